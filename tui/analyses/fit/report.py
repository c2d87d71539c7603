"""`fit`: search for the values that bring a model closest to the data."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.fitting.fit import Fit, FitInterrupted, fit_problem
from trapline.engine.models.parameters import Parameter
from trapline.engine.problem.assessment import smoothed
from trapline.engine.problem.clock import dates
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import build_problem
from trapline.engine.search.steps import MOST_STARTS, Method, SearchOptions
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.fit import groups
from trapline.tui.analyses.fit.checks import not_determined
from trapline.tui.analyses.fit.finding import explained_sentence
from trapline.tui.analyses.simulate import noise
from trapline.tui.analyses.simulate import report as simulate
from trapline.tui.analyses.simulate.figures import (
    MISSES,
    phase_figure,
    residual_figure,
    series_figure,
)
from trapline.tui.analyses.simulate.groups import small_multiples
from trapline.tui.analyses.simulate.unmatched import unmatched
from trapline.tui.report.content import Axis, Block, Figure, Layer, Report, Table
from trapline.tui.report.text import DATE_DIGITS


@dataclass(frozen=True)
class Options:
    method: Method = option(
        "auto",
        "auto tries many starts; local is least squares from the model's values; "
        "line and gradient are Deng's searches",
    )
    loss: LossName = option("peak", simulate.LOSS_HELP)
    starts: int | None = option(
        None,
        "How many starts to try. Default: auto decides, and the other methods take one",
        metavar="N",
        least=1,
        most=MOST_STARTS,
    )
    iterations: int | None = option(None, "The most steps from any one start", metavar="N", least=1)
    seed: int = option(0, "The same seed gives the same fit", metavar="N", least=0)
    sustained: bool = option(False, "Search only among fits that keep cycling")

    @property
    def search_options(self) -> SearchOptions:
        return SearchOptions(self.method, self.starts, self.iterations, self.seed, self.sustained)


def run(inputs: Inputs, options: Options) -> Report:
    problem = build_problem(
        inputs.model,
        inputs.counts,
        loss=options.loss,
        zeros=inputs.loss_zeros,
        mapping=inputs.mapping,
        t0=inputs.t0,
        by=inputs.by,
    )
    try:
        found = fit_problem(problem, options.search_options, inputs.progress, inputs.runner)
    except FitInterrupted as stopped:
        return replace(fit_report(stopped.fit), failed=True)
    return fit_report(found)


def fit_report(fit: Fit) -> Report:
    simulation, model, record = fit.simulation, fit.model, fit.simulation.record
    assert record is not None
    first, *rest = fit.verdict.sentences
    first = " ".join([first, *groups.difference_sentences(fit)])
    blocks: list[Block | None] = [
        " ".join(rest) or None,
        _scale_sentence(fit),
        search_sentence(fit),
        noise.likelihood_sentence(simulation),
        _parameter_table(fit),
        groups.difference_table(fit),
        _derived_table(fit) if fit.derived else None,
        _explained_table(fit),
        *_pictures(fit),
        residual_figure(simulation, fit.residuals) if not simulation.groups else None,
        starts_figure(fit.errors, fit.agreed)
        if fit.errors.size > 1 and not simulation.groups
        else None,
        _chirality_table(fit)
        if fit.rivals and fit.verdict.data_period and not model.noisy
        else None,
        noise.smoothed_table(simulation, fit.smoothed) if model.noisy else None,
    ]
    if fit.dispersion:
        rows = list(fit.dispersion.items())
        blocks.append(Table("Dispersion", ("series", "k"), rows, "The variance is μ + μ²/k."))
    state = "" if fit.converged else ", and the search has not converged"
    score = f"{simulation.loss} error is {fit.error:.5g}"
    if fit.loglik is not None:
        score = f"log-likelihood is {fit.loglik:.2f} (AIC {fit.aic:.2f})"
    return Report(
        f"{model.name} fitted to {record.name}, {record.span}",
        f"The {score}{state}. {first}",
        [block for block in blocks if block],
        simulate.run_data(simulation) | _search_data(fit),
        [*fit.warnings, *unmatched(simulation)],
        model_text=model.text_fitted_to(record),
    )


def _pictures(fit: Fit) -> Sequence[Block | None]:
    run = fit.simulation
    if run.groups:
        return [groups.group_table(fit), *small_multiples(run.groups)]
    if fit.model.noisy:
        return noise.smoothed_figures(run, smoothed(fit.problem, run.time)[1], fit.smoothed)
    return [series_figure(run), phase_figure(run, loops=fit.verdict.period is not None)]


def _scale_sentence(fit: Fit) -> str | None:
    """What the error means, and what it can be measured against."""
    problem = fit.problem
    if problem.scoring or problem.loss not in MISSES:
        return None
    return (
        f"{explained_sentence(fit.explained, problem.loss)} The error is the root of the summed "
        f"squares of every {MISSES[problem.loss]}. A perfect fit has 0, and a level line through "
        f"each series {problem.error_of_the_mean:.3g}."
    )


def search_sentence(fit: Fit) -> str:
    if not fit.model.free:
        return fit.stop
    if fit.starts == 1:
        steps = f"{fit.iterations} step{'' if fit.iterations == 1 else 's'}"
        return f"The {fit.method} search took {steps}. {fit.stop}"
    agreed = f"{fit.agreed} of {fit.starts:,} starts came within 1% of this error"
    return f"{agreed} (seed {fit.seed}). {fit.stop}"


def starts_figure(errors: Floats, agreed: int) -> Figure:
    ranks = np.arange(1.0, errors.size + 1)
    layers = [
        Layer("line", ranks, errors, colour=2),
        Layer("points", ranks[:agreed], errors[:agreed], "within 1% of the best", 3),
    ]
    log = bool(errors[0] > 0 and errors[-1] > 20 * errors[0])
    # From zero, so that starts which agree look as if they do.
    axis = Axis("error", log, None if log else (0.0, 1.1 * float(errors[-1]) or 1.0))
    return Figure("Errors of the starts, sorted", layers, Axis("rank"), axis)


def _derived_table(fit: Fit) -> Table:
    return Table("Derived", ("name", "value"), list(fit.derived.items()), digits=5)


def _explained_table(fit: Fit) -> Table:
    scale = " of the logarithms" if fit.simulation.loss == "log" else ""
    worse = any(share is not None and share < -1e-4 for share in fit.explained.values())
    note = "Below 0, the series' own mean does better." if worse else ""
    rows = list(fit.explained.items())
    ahead = " by the counts before" if fit.model.noisy else ""
    return Table(f"Variance{scale} explained{ahead}", ("series", "share"), rows, note)


def _parameter_table(fit: Fit) -> Table:
    def note_on(p: Parameter) -> str:
        if not p.free:
            return "held at 0" if p.held_at_zero else "fixed"
        if p.name in fit.verdict.on_bounds:
            return "at its bound"
        if p.name in fit.verdict.idle:
            return "no effect"
        return "not determined" if p.name in loose else ""

    parameters, loose = fit.model.parameters.values(), not_determined(fit)
    rows = [(p.name, p.value, fit.se.get(p.name), note_on(p), p.description) for p in parameters]
    notes = []
    if any(fit.se.values()) and fit.model.noisy:
        notes.append("Standard errors are from the likelihood's curvature; intervals does better.")
    elif any(fit.se.values()):
        notes.append("Standard errors take the misses as independent; intervals checks that.")
    if any(p.held_at_zero for p in parameters):
        notes.append("A value of exactly 0 is held there unless it has bounds.")
    columns = "name", "value", "s.e.", "note", "meaning"
    digits = DATE_DIGITS if dates(fit.model) else 5
    return Table("Parameters", columns, rows, " ".join(notes), digits=digits)


def _chirality_table(fit: Fit) -> Table:
    return Table(
        "The best fit found that turns each way",
        ("turns", "error", "chirality"),
        [(rival.turn, rival.error, rival.chirality) for rival in fit.rivals],
        "Their values are in the JSON, under by_chirality. Only the best of all is polished.",
    )


def _search_data(fit: Fit) -> dict[str, object]:
    names = (
        "converged",
        "stop",
        "method",
        "seed",
        "iterations",
        "starts",
        "agreed",
        "errors",
        "dispersion",
        "se",
        "explained",
        "residuals",
        "warnings",
    )
    return {
        **{name: getattr(fit, name) for name in names},
        **({"loglik": fit.loglik, "aic": fit.aic} if fit.loglik is not None else {}),
        **({"smoothed": fit.smoothed} if fit.model.noisy else {}),
        **(groups.group_data(fit) if fit.problem.grouping else {}),
        "free": fit.model.free,
        "held_at_zero": [name for name, p in fit.model.parameters.items() if p.held_at_zero],
        "verdict": asdict(fit.verdict),
        "by_chirality": [asdict(rival) for rival in fit.rivals],
    }


ANALYSIS = Analysis(
    "fit",
    "Fit a model to data, and say how far to trust it",
    Options,
    run,
    model="required",
    divisible=True,
    example="trapline fit hlct leigh --years 1875:1903",
    report=fit_report,
)
