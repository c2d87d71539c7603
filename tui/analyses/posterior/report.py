"""`posterior`: what the counts and the priors together say of each value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from trapline import engine
from trapline.engine.inference.posterior import sampler
from trapline.engine.inference.posterior.marginals import Marginal
from trapline.engine.inference.posterior.posterior import Posterior
from trapline.engine.problem.clock import dates
from trapline.engine.problem.losses import LossName
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.posterior import figures, words
from trapline.tui.analyses.simulate.report import LOSS_HELP
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import DATE_DIGITS


@dataclass(frozen=True)
class Options:
    loss: LossName = option("peak", LOSS_HELP)
    chains: int = option(
        sampler.CHAINS,
        f"How many chains: a multiple of 16, from {sampler.FEWEST_CHAINS}; each 256 can use a core",
        metavar="N",
        least=sampler.FEWEST_CHAINS,
        most=sampler.MOST_CHAINS,
    )
    draws: int = option(
        sampler.DRAWS,
        "Draws kept from each chain; a .csv file gets them all",
        metavar="N",
        least=sampler.FEWEST_DRAWS,
        most=sampler.MOST_DRAWS,
    )
    steps: int | None = option(
        None, "The most steps of a chain. Default: 1000, or 10 a draw", metavar="N", least=1
    )
    seed: int = option(0, "The same seed gives the same draws", metavar="N", least=0)


def run(inputs: Inputs, options: Options) -> Report:
    latest: list[Posterior] = []

    def watch(so_far: Posterior) -> None:
        latest[:] = [so_far]
        inputs.show(partial(posterior_report, so_far))

    try:
        found = engine.posterior(
            inputs.model,
            inputs.counts,
            **vars(options),
            zeros=inputs.loss_zeros,
            mapping=inputs.mapping,
            t0=inputs.t0,
            by=inputs.by,
            progress=inputs.progress,
            watch=watch,
            runner=inputs.runner,
        )
    except KeyboardInterrupt:
        if not latest:
            raise
        return posterior_report(latest[0], stopped=True)
    return posterior_report(found)


def posterior_report(found: Posterior, stopped: bool = False) -> Report:
    model, record, ended = found.problem.model, found.problem.record, found.sample.finished
    blocks: list[Block] = [
        _table(found),
        words.likelihood(found),
        _prior_table(found),
        *figures.band_figures(found),
        *figures.marginal_figures(found),
        *figures.pair_figures(found),
    ]
    warnings = [*words.failures(found), *found.warnings]
    return Report(
        f"Posterior of {model.name} on {record.name}, {record.span}",
        words.lead(found, stopped),
        blocks,
        _data(found, warnings),
        warnings,
        failed=stopped,
        bulk=_draws(found) if ended or stopped else None,
    )


def _table(found: Posterior) -> Table:
    def row(name: str, each: Marginal) -> list[Cell]:
        ess = round(each.ess) if math.isfinite(each.ess) else None
        return [name, each.mean, each.sd, each.q5, each.q50, each.q95, each.rhat, ess]

    chains, draws = found.sample.heights.shape
    note = (
        f"{chains:,} chains of {draws:,} draws (seed {found.seed}). R-hat is near 1 if chains that "
        "began apart agree. ESS is how many independent draws they are worth."
    )
    rows = [row(name, each) for name, each in (found.values | found.derived).items()]
    columns = ["name", "mean", "sd", "5%", "50%", "95%", "R-hat", "ESS"]
    return Table("Posterior", columns, rows, note, DATE_DIGITS if dates(found.problem.model) else 4)


def _prior_table(found: Posterior) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            prior.text,
            "model" if prior.stated else "default",
            round(found.values[name].prior_share, 2),
            round(found.values[name].prior_shift, 2) + 0.0,
        ]
        for name, prior in found.priors.items()
    ]
    note = (
        "Share is how much of the value's variance the priors set. Shift is how far they move it, "
        "in standard deviations."
    )
    if not all(prior.stated for prior in found.priors.values()):
        note += " To replace a default, end the value's line as in ~ normal(1, 0.5)."
    return Table("Priors", ["name", "prior", "from", "share", "shift"], rows, note, digits=2)


def _draws(found: Posterior) -> Table:
    numbers = np.indices(found.sample.heights.shape) + 1
    rows = np.reshape([*numbers, *found.draws.values()], (len(found.draws) + 2, -1)).T
    names = [f"{name}_" if name in ("chain", "draw") else name for name in found.draws]
    return Table("Draws", ["chain", "draw", *names], cast(Sequence[Sequence[Cell]], rows))


def _data(found: Posterior, warnings: list[str]) -> dict[str, object]:
    problem, sample = found.problem, found.sample
    return {
        "model": problem.model.name,
        "posterior": {name: vars(each) for name, each in (found.values | found.derived).items()},
        "converged": found.converged,
        "derived": {name: vars(each) for name, each in found.derived.items()},
        "priors": {n: {"prior": p.text, "stated": p.stated} for n, p in found.priors.items()},
        "prior_decided": words.decided(found),
        "likelihood": words.likelihood(found),
        "loss": None if problem.model.has_likelihood else problem.loss,
        "t0": problem.t0,
        "correlation": {"names": list(found.values), "matrix": found.correlation},
        "bands": {name: vars(each) for name, each in found.bands.items()},
        "curves": {name: vars(each) for name, each in found.curves.items()},
        "chains": found.plan.chains,
        "draws": sample.heights.shape[1],
        "steps": sample.steps,
        "seed": found.seed,
        "warnings": warnings,
    }


ANALYSIS = Analysis(
    "posterior",
    "What the counts and the priors together say of each value",
    Options,
    run,
    model="required",
    divisible=True,
    example="trapline posterior lotka-volterra textbook --loss log",
    report=posterior_report,
)
