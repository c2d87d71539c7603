"""What the counts and the priors together say of each value."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.notebook import Result
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, Runner, no_progress, part_of, serial
from trapline.engine.fitting.signs import freeing, may_be_negative
from trapline.engine.inference.derived import Term
from trapline.engine.inference.posterior.diagnostics import Diagnosis, diagnose
from trapline.engine.inference.posterior.marginals import Marginal, marginal
from trapline.engine.inference.posterior.predictive import Prediction, Quantiles, predict
from trapline.engine.inference.posterior.priors import Unknown
from trapline.engine.inference.posterior.sampler import CHAINS, DRAWS, Plan, Sample, Sampler
from trapline.engine.inference.posterior.target import Target, optima
from trapline.engine.models.library import ModelSource
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Fitted, Problem, build_problem

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data

MOST_UNSOLVED = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Draws from the posterior, and what they say. Use them only if `converged`.

    Attributes:
        target: The `problem`, with its priors.
        plan: The `chains`, `draws`, `steps` and `seed` that were asked for.
        sample: The chains as the sampler has them, with the `steps` that each took.
    """

    command = "posterior"
    target: Target
    plan: Plan
    sample: Sample

    @property
    def problem(self) -> Problem:
        """The model, the data and the `loss`."""
        return self.target.problem

    @property
    def seed(self) -> int:
        return self.plan.seed

    @property
    def converged(self) -> bool:
        """Whether the run came to its end, and passed every check."""
        return self.sample.converged

    @property
    def priors(self) -> dict[str, Unknown]:
        """Each value's prior: its `text`, and whether the model `stated` it."""
        return {each.name: each for each in self.target.unknowns}

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each value's draws and then each derived term's, as (chains, draws)."""
        model, found = self.problem.model, dict(zip(self.priors, self._values, strict=True))
        parameters = self.target.parameters(self._values)
        for name in model.terms:
            if (term := Term(model, name)).inputs & {*model.free}:
                with np.errstate(all="ignore"):
                    found[name] = term(parameters)
        return {name: each.reshape(self.sample.heights.shape) for name, each in found.items()}

    @cached_property
    def values(self) -> dict[str, Marginal]:
        """Each value's `mean`, `sd`, `q5`, `q50`, `q95`, `rhat` and `ess`, by name."""
        diagnoses = dict(zip(self.priors, self.sample.diagnoses, strict=False))
        return {name: self._marginal(name, diagnoses.get(name)) for name in self.priors}

    @cached_property
    def derived(self) -> dict[str, Marginal]:
        """The same for each term of parameters alone, such as R0, that a free value enters."""
        return {name: self._marginal(name, None) for name in self.draws if name not in self.priors}

    @cached_property
    def correlation(self) -> Floats:
        """Between the values, in order; of their logarithms, where they keep their sign."""
        points = self.sample.points.reshape(-1, len(self.priors))
        with np.errstate(all="ignore"):
            return np.atleast_2d(np.corrcoef(points.T))

    @property
    def bands(self) -> dict[str, Quantiles]:
        """For each series, where new counts would lie: `time`, `q5`, `q50` and `q95`."""
        return self._prediction.bands

    @property
    def curves(self) -> dict[str, Quantiles]:
        """The same for the model's own curve. A model with process noise has none."""
        return self._prediction.curves

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before using the result, besides whether it `converged`."""
        return (*self._prediction.doubts, *self._warnings()) if self.sample.finished else ()

    @cached_property
    def _values(self) -> Floats:
        return self.target.values(self.sample.points.reshape(-1, len(self.priors)))

    @cached_property
    def _log_prior(self) -> Floats:
        points = self.sample.points.reshape(-1, len(self.priors))
        return self.target.log_prior(points).reshape(self.sample.heights.shape)

    @cached_property
    def _prediction(self) -> Prediction:
        return predict(self.target, self._values, self.seed, rough=not self.sample.finished)

    def _marginal(self, name: str, known: Diagnosis | None) -> Marginal:
        draws = self.draws[name]
        if not np.isfinite(draws).all():
            return Marginal(np.nan, np.nan, np.nan, np.nan, np.nan)
        diagnosis = known or (diagnose(draws) if self.sample.diagnoses else None)
        return marginal(draws, self._log_prior, diagnosis)

    def _warnings(self) -> Iterator[str]:
        if self.sample.unsolved > MOST_UNSOLVED:
            yield (
                f"For {self.sample.unsolved:.0%} of the values tried, the model could not be "
                "solved, or could not have given the counts. They were taken as impossible."
            )
        for name, p in self.problem.model.parameters.items():
            if p.prior and p.held_at_zero:
                yield f"{name} is 0 and has no bounds, so it is held, and its prior is not used."
            elif p.prior and p.free and not p.bounds and self._cut_short(name):
                yield (
                    f"{name} comes close to 0, where its prior was cut, as a value without "
                    f"bounds keeps its sign. If the other sign makes sense, {freeing(name)}."
                )
        for name in self.derived:
            if lost := np.mean(~np.isfinite(self.draws[name])):
                yield f"{name} has no value in {lost:.2%} of the draws, so it has no summary."

    def _cut_short(self, name: str) -> bool:
        """Whether the prior goes on past 0, and the posterior is still dense there."""
        low, high = self.priors[name].prior.support
        sizes = np.abs(self.draws[name])
        signed = low < 0 < high and may_be_negative(self.problem, name)
        return signed and bool(np.mean(sizes < 0.2 * sizes.std()) > 0.02)


def posterior(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    loss: LossName | None = None,
    chains: int = CHAINS,
    draws: int = DRAWS,
    steps: int | None = None,
    seed: int = 0,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    by: str | None = None,
    progress: Progress = no_progress,
    watch: Callable[[Posterior], None] | None = None,
    runner: Runner = serial,
) -> Posterior:
    """Draw the free values from their posterior, under the priors in the model's text.

    Args:
        model: A model, its name or its path; or a fit, which brings its data and options.
        record: A record, a DataFrame, a bundled record's name or a path.
        loss: Gives the likelihood, if the model has no ~ on an observe or noise line.
        chains: How many chains, a multiple of 16, from 64. Each 256 can have a core of their own.
        draws: How many draws to keep from each chain.
        steps: The most that a chain may take to converge. By default 1,000, or 10 for each draw.
        watch: Called after each round with the posterior so far, which has not `converged`.
        seed, zeros, mapping, t0, by, progress, runner: As for `fit`.
    """
    problem = build_problem(model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0, by=by)
    plan, target = Plan(chains, draws, steps, seed), Target.of(problem)
    runner.claim({"analysis": "posterior", "problem": target.key, **vars(plan)})
    found = optima(problem, seed, part_of(progress, 0, 0.15), runner)
    target = target.fine_enough(found[:, 0])
    key, tick = {**target.key, "tolerance": target.tolerance}, part_of(progress, 0.15, 1)
    for sample in Sampler(target, target.starts(found, seed), plan, key, tick, runner):
        result = Posterior(target, plan, sample)
        if watch and not sample.finished:
            watch(result)
    return result
