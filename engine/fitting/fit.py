"""A fit: a search run to its end, checked by the reference solver, and judged."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING
from warnings import warn

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.notebook import Result
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.record import Moment, Record
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, Runner, no_progress, serial
from trapline.engine.fitting.differences import Difference, differences
from trapline.engine.fitting.groups import judge_groups
from trapline.engine.fitting.linear import linear_fit, scaled_together, standard_errors
from trapline.engine.fitting.noisy import with_sd_raised
from trapline.engine.fitting.verdict import Verdict, judge, with_undetermined
from trapline.engine.models.chance import thresholds
from trapline.engine.models.library import ModelSource
from trapline.engine.models.model import Model
from trapline.engine.problem.assessment import Bands, smoothed
from trapline.engine.problem.binding.inputs import input_notes
from trapline.engine.problem.binding.timing import check_run
from trapline.engine.problem.counting import from_first_counts
from trapline.engine.problem.losses import LossName, NegativeBinomial
from trapline.engine.problem.problem import Fitted, Problem, build_problem
from trapline.engine.problem.run import at_points, run_model
from trapline.engine.problem.simulation import Simulation, simulate_problem
from trapline.engine.search.search import search
from trapline.engine.search.steps import Method, Rival, SearchOptions, Step

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A model fitted to a record. Other analyses take it in place of a model and data.

    Attributes:
        model: The model with the fitted values.
        error: The root of the sum of the squared residuals, confirmed by a second solver. For a
            model with a ~, the error at which least squares would have the same likelihood.
        simulation: The fitted model's run at the times of the counts.
        verdict: How far to trust the fit, as facts and as `sentences`.
        converged: Whether the error had stopped falling.
        stop: Why the search ended.
        method, seed: As they were given.
        iterations, starts: How many steps the search took, and from how many starts.
        agreed: How many starts ended within 1% of the best error.
        errors: Those of the starts, sorted, each as it stood when it was dropped or ended.
        rivals: The best fit found that turns each way in the phase plane.
        dispersion: Under the negbin loss, each series' size k, for a variance of μ + μ²/k.
        warnings: What to know before using the result.
        problem: The data, `loss`, `zeros`, mapping (`pairs`) and start (`t0`) of the fit.
        se: Each free value's standard error; None if it is on a bound or is not determined.
    """

    command = "fit"
    model: Model
    error: float
    simulation: Simulation
    verdict: Verdict
    converged: bool
    stop: str
    method: Method
    seed: int
    iterations: int
    starts: int
    agreed: int
    errors: Floats
    rivals: tuple[Rival, ...]
    dispersion: dict[str, float]
    warnings: tuple[str, ...]
    problem: Problem
    se: dict[str, float | None] = field(default_factory=dict)

    @property
    def derived(self) -> dict[str, float]:
        """The value of each term of parameters alone, such as R0, by name."""
        return self.model.derived

    @cached_property
    def differences(self) -> dict[str, Difference]:
        """For each value marked `each`, the test of whether it needs to differ among the groups."""
        return differences(self.problem, self.simulation, self.converged)

    @property
    def loglik(self) -> float | None:
        """For a model with a ~, the log-likelihood on the scale of the counts."""
        return self.simulation.loglik

    @property
    def aic(self) -> float | None:
        """Akaike's criterion: twice the number of free values, less twice `loglik`."""
        return None if self.loglik is None else 2 * len(self.model.free) - 2 * self.loglik

    @cached_property
    def smoothed(self) -> Bands:
        """With noise, each state's `median`, `low` and `high` (95%) given all the counts."""
        return smoothed(self.problem, self.simulation.time)[0] if self.model.noisy else {}

    @property
    def explained(self) -> dict[str, float | None]:
        """Each series' share of variance explained: under the log loss, that of its logarithms.

        It is negative where the mean does better, and None for a constant series. With process
        noise, it is what the prediction of each count from those before explains.
        """
        if self.model.noisy and self.simulation.likelihood:
            return self.problem.explained(self.simulation.likelihood.expected)
        return self.problem.explained(self.simulation.observed)

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, by name."""
        return self.model.values

    @property
    def residuals(self) -> dict[str, Floats]:
        """Each series' residual under the loss at `simulation.time`: model less count.

        Their squares sum to `error` squared, less under "negbin" a term for the dispersion. For
        a model with a ~ they are in standard deviations, and from the counts before each.
        """
        if self.simulation.likelihood:
            return self.simulation.likelihood.residuals
        return self.problem.residuals_by_row(self.simulation.observed)

    def predict(self, times: Iterable[Moment] | Moment) -> Record:
        """What the model would have us count at these `times`, on the record's own clock.

        They are numbers, or dates if the record had dates. The rows come back in order of time.
        With process noise, they are medians given all the counts.
        """
        problem, record = self.problem, self.problem.record
        given = times if isinstance(times, Iterable) and not isinstance(times, str) else [times]
        time = np.array([record.moment(each) for each in given])
        if not time.size:
            raise InputError("Give one time or more.")
        if (np.diff(time) < 0).any():
            warn("The times are not in order, and the prediction's rows will be.", stacklevel=2)
            time.sort()
        if time[0] < problem.t0:
            raise InputError(
                f"Give times from {problem.t0:.10g} on: the fit starts then. "
                "They are on the record's clock, not counted from the start."
            )
        check_run(self.model, problem.t0, time, time[-1])
        if self.model.noisy:
            observed = {name: own["median"] for name, own in smoothed(problem, time)[1].items()}
        elif (run := run_model(self.model, problem.t0, time, problem.pairs)).failure:
            raise WorkError(run.failure)
        else:
            observed = run.observed
        name = f"{self.model.name} fitted to {record.name}"
        return Record(
            time, observed, name, "", record.time_unit, record.unit, origin=record.origin
        ).noted(input_notes(self.model, problem.t0, time[-1]))


class FitInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `fit` is the best so far; `interrupted_fit()` gives it too."""

    def __init__(self, problem: Problem, options: SearchOptions, step: Step) -> None:
        super().__init__("trapline.engine.interrupted_fit() gives the best fit so far.")
        self._state = problem, options, step

    @cached_property
    def fit(self) -> Fit:
        return finish_fit(*self._state)


_interruptions: list[FitInterrupted] = []


def interrupted_fit() -> Fit:
    """The best that the last search stopped by Ctrl-C had found."""
    if not _interruptions:
        raise InputError("No fit has been interrupted, or the last had found nothing yet.")
    return _interruptions[-1].fit


def fit(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    method: Method = "auto",
    loss: LossName | None = None,
    starts: int | None = None,
    iterations: int | None = None,
    seed: int = 0,
    sustained: bool = False,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    by: str | None = None,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Fit:
    """Fit a model's free values to a record. After Ctrl-C, see `interrupted_fit`.

    Args:
        model: A model, its name or its path; or a fit, which brings its data and options.
        record: A record, a DataFrame, a bundled record's name or a path.
        method: "auto" needs no good guess. "local" is least squares from the model's values.
            "line" and "gradient" are the searches of Deng (2018).
        loss: How a miss is scored: "peak" (the default), "relative", "plain", "log", "poisson"
            or "negbin". A model with a ~ is scored by its own likelihood instead.
        starts: How many starts to try. By default "auto" decides, and the others take one.
        iterations: The most steps from any one start.
        seed: One seed gives one answer, under any runner.
        sustained: Search only among fits that keep cycling.
        zeros: Under the log or relative loss, "missing", or a number to add to the counts and
            to the model.
        mapping: Each observation's series, where their names differ; a list for replicates.
        t0: When the initial state holds. By default, the model's `start`, or the first time.
        by: The column that names groups, or "series". Each group has its own initial values,
            and its own of those marked `each`.
        progress: Called with the share done and a few words.
        runner: From `trapline.data.open_runner`, for cores, clusters and checkpoints.
    """
    problem = build_problem(model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0, by=by)
    options = SearchOptions(method, starts, iterations, seed, sustained)
    return fit_problem(problem, options, progress, runner)


def fit_problem(
    problem: Problem,
    options: SearchOptions,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Fit:
    step = None
    try:
        for step in search(problem, options, runner):
            progress(step.share, f"error {step.error:.5g}, {step.doing}")
        assert step is not None
        return finish_fit(problem, options, step)
    except KeyboardInterrupt:
        _interruptions.clear()
        if step is None:
            raise
        _interruptions[:] = [FitInterrupted(problem, options, step)]
        raise _interruptions[0] from None


def finish_fit(problem: Problem, options: SearchOptions, step: Step) -> Fit:
    """The fit that any step amounts to. Unless it is the search's last, it has not converged."""
    guess = problem.model
    model = guess.with_values(step.values).as_fitted(problem.record, problem.loss)
    problem = with_sd_raised(from_first_counts(replace(problem, model=model)))
    simulation = simulate_problem(problem)
    if simulation.failure or simulation.error is None:
        raise WorkError(f"The search found no values that can be solved. {simulation.failure}")
    linear, warnings = linear_fit(problem, simulation), list(step.notes)
    scalings = scaled_together(linear) if linear else []
    at_minimum = step.converged and not options.sustained
    verdict = (judge_groups if problem.grouping else judge)(
        problem, simulation, linear, scalings, guess, at_minimum=at_minimum
    )
    stuck = [*verdict.on_bounds, *verdict.idle, *thresholds(model)]
    errors = standard_errors(linear, stuck, scalings) if linear and not verdict.fragile else None
    if linear and errors is not None:
        told = {*stuck, *errors, *(name for each in scalings for name in each)}
        # Nothing makes up for a value that has no slope.
        told |= {n for n in model.free if not linear.has_slope(n)}
        verdict = with_undetermined(verdict, model, [n for n in model.free if n not in told])
    if step.stop and abs(simulation.error - step.error) > 0.02 * step.error + 1e-4 * problem.scale:
        warnings.append(
            f"The search had an error of {step.error:.5g}, but the reference solver gives "
            f"{simulation.error:.5g}. The solution is too sensitive to be trusted."
        )
    return Fit(
        model=problem.model,
        error=simulation.error,
        simulation=simulation,
        verdict=verdict,
        converged=step.converged,
        stop=step.stop or "It was stopped early; these are the best values so far.",
        method=options.method,
        seed=options.seed,
        iterations=step.iteration,
        starts=step.starts,
        agreed=step.agreed,
        errors=step.errors,
        rivals=step.rivals,
        dispersion=_dispersion(problem, simulation),
        warnings=tuple(warnings),
        problem=problem,
        se={name: (errors or {}).get(name) for name in model.free},
    )


def _dispersion(problem: Problem, simulation: Simulation) -> dict[str, float]:
    if problem.scoring or not isinstance(problem.scorer, NegativeBinomial):
        return {}
    observed = at_points(problem, simulation)
    with np.errstate(all="ignore"):
        sizes = problem.scorer.sizes(problem.points(observed))[0]
    return dict(zip(problem.pairs.values(), sizes.tolist(), strict=True))
