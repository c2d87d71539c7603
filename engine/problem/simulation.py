"""One run of a model as it stands, alone or against a record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.notebook import Result
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.models.groups import by_group
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.inputs import (
    interval_notes,
    require_inputs,
    with_equations,
)
from trapline.engine.problem.binding.timing import check_events_happen, check_run
from trapline.engine.problem.clock import clock_note
from trapline.engine.problem.counting import censored_notes
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import (
    CURVE_POINTS,
    Run,
    assumptions,
    at_points,
    run_and_curve,
    side_by_side,
)
from trapline.engine.stats.chirality import Chirality, chirality

# What only a model with noise needs is imported when one is run, for a quick start.
if TYPE_CHECKING:
    from trapline.engine.problem.assessment import Assessment
    from trapline.engine.problem.random_runs import RandomRuns

COARSE = (
    "It swings too often for a plot of so long a run, which shows a false shape. "
    "Run it for a shorter time."
)


@dataclass(frozen=True)
class Chiralities:
    data: Chirality | None
    observed: Chirality | None
    states: Chirality | None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result, Run):
    """A run at the record's times, or at even steps where there is no record.

    Attributes:
        time: The time of each row.
        states: Each state's value at those times.
        observed: Each observation's value, under the name of the series that it matches.
        failure: Why the solution ends early, if it does.
        coarse: True of a `curve` whose points are too far apart to show its swings.
        model: The model that was run.
        curve: The same solution finely sampled, for drawing.
        chirality: Which way the data, the observations and the states turn.
        record: The series that were matched.
        loss: How the misses were scored.
        error: The root of the sum of the squared residuals.
        warnings: What to know before using the result.
        t0: When the initial state holds.
        likelihood: For a model with a ~ and data: `loglik`, the residuals and the particles' check.
        runs: The random runs, if any were asked for. All else here is without noise.
        groups: Each group's own `Simulation`, if there are groups.
    """

    command = "simulate"
    model: Model
    curve: Run
    chirality: Chiralities
    record: Record | None = None
    loss: LossName | None = None
    error: float | None = None
    warnings: tuple[str, ...] = ()
    t0: float = 0.0
    likelihood: "Assessment | None" = None
    runs: "RandomRuns | None" = None
    groups: "dict[str, Simulation]" = field(default_factory=dict)

    @property
    def loglik(self) -> float | None:
        """For a model with a ~ and data, the log-likelihood on the scale of the counts."""
        return self.likelihood.loglik if self.likelihood else None

    @property
    def bands(self) -> dict[str, dict[str, Floats]]:
        """The `q5`, `q50` and `q95` of the random runs of each observation and state."""
        return self.runs.bands if self.runs else {}

    @property
    def risk(self) -> dict[str, Floats]:
        """The share of the random runs that have been under each level by each time."""
        return self.runs.risk if self.runs else {}

    @property
    def measure(self) -> str:
        """What the `error` comes from: the loss, or "likelihood"."""
        return "likelihood" if self.likelihood else str(self.loss)


def simulate_alone(
    model: Model, start: float, time: Floats, pairs: Mapping[str, str], *, quick: bool = False
) -> Simulation:
    """As `simulate_problem`, without data."""
    require_inputs(model)
    check_run(model, start, time, time[-1])
    check_events_happen(model, start, time[-1])
    if model.equations.has_change:
        model = with_equations(model, rows=tuple(time.tolist()))
    run, curve = run_and_curve(model, start, time, time[-1], pairs, quick=quick)
    turns = Chiralities(
        None,
        _true_turn(chirality(time, run.observed), curve, curve.observed),
        _true_turn(chirality(time, run.states), curve, curve.states),
    )
    notes = (*assumptions(model, start, time[-1]), *([COARSE] if curve.coarse else []))
    return Simulation(
        time,
        run.states,
        run.observed,
        run.failure,
        model,
        curve,
        turns,
        warnings=notes,
        t0=start,
    )


def _true_turn(
    at_rows: Chirality | None, curve: Run, series: Mapping[str, Floats]
) -> Chirality | None:
    """Rows that are over half a cycle apart seem to go round backwards, so the curve decides."""
    along = None if curve.coarse else chirality(curve.time, series)
    return at_rows if at_rows and along and at_rows.direction == along.direction else along


def simulate_problem(
    problem: Problem, until: float | None = None, *, quick: bool = False
) -> Simulation:
    """Never raises for a model that breaks down: `failure` says where, and the error is infinite.

    `quick` is for redrawing: it leaves SciPy unloaded unless the batched integrator gives up.
    """
    record, model = problem.record, problem.model
    if problem.parts:
        runs = {n: simulate_problem(own, until, quick=quick) for n, own in problem.parts.items()}
        return joined_groups(model, runs, problem)
    if until is not None and not record.time[-1] <= until < math.inf:
        raise InputError(
            f"{spell('until')} must not be before the last count, at {record.time[-1]:.10g}."
        )
    last = float(record.time[-1]) if until is None else until
    if until is not None and not quick:
        check_run(model, problem.t0, problem.t0 + problem.times, last)
    run, curve = run_and_curve(model, problem.t0, record.time, last, problem.pairs, quick)
    notes = [
        None if quick else clock_note(problem),
        *assumptions(model, problem.t0, last),
        *interval_notes(model, record, problem.t0),
    ]
    likelihood = None
    if problem.scoring:
        from trapline.engine.problem.assessment import assess

        likelihood, failure = assess(problem, quick=quick)
        error = math.sqrt(problem.scoring.cost(np.array(likelihood.guarded)))
        if run.failure and model.noisy and not failure:
            notes.append(f"The run without noise ends early. {run.failure}")
        else:
            failure = run.failure or failure
        notes += likelihood.warnings
    else:
        observed = at_points(problem, run)
        error = float(problem.errors(observed)[0])
        failure = run.failure or (None if math.isfinite(error) else _unscored(problem, observed))
        notes += censored_notes(record)
    # The data's axes are the model's first two observations, so that the two can be compared.
    axes = {name: record.series[name] for name in list(run.observed)[:2] if name in record.series}
    turns = Chiralities(
        *(chirality(record.time, each) for each in (axes, run.observed, run.states))
    )
    return Simulation(
        run.time,
        run.states,
        run.observed,
        failure,
        model,
        curve,
        turns,
        record,
        problem.loss,
        error,
        tuple(filter(None, notes)),
        problem.t0,
        likelihood,
    )


def joined_groups(
    model: Model, runs: dict[str, Simulation], problem: Problem | None = None
) -> Simulation:
    every = np.unique(np.concatenate([run.time for run in runs.values()]))
    pairs = problem.pairs if problem else {}
    whole = side_by_side(runs, problem.record.time if problem else every, pairs)
    ends = np.concatenate([run.curve.time[[0, -1]] for run in runs.values()])
    fine = np.linspace(ends.min(), ends.max(), 2 * CURVE_POINTS)
    if model.step:
        fine = np.unique(np.concatenate([run.curve.time for run in runs.values()]))
    curves = {name: run.curve for name, run in runs.items()}
    notes = by_group({name: run.warnings for name, run in runs.items()})
    likelihood, error = None, None
    if problem and problem.scoring:
        from trapline.engine.problem.assessment import assess

        likelihood = assess(problem)[0]
        error = math.sqrt(problem.scoring.cost(np.array(likelihood.loglik)))
    elif problem:
        error = float(problem.errors(at_points(problem, whole))[0])
    return Simulation(
        whole.time,
        whole.states,
        whole.observed,
        whole.failure,
        model,
        side_by_side(curves, fine, pairs, between=True),
        Chiralities(None, None, None),
        problem.record if problem else None,
        problem.loss if problem else None,
        error,
        (*(problem.grouping.notes if problem and problem.grouping else ()), *notes),
        min(run.t0 for run in runs.values()),
        likelihood,
        groups=runs,
    )


def _unscored(problem: Problem, observed: Floats) -> str:
    predicted = problem.points(observed)
    with np.errstate(all="ignore"):
        squares = problem.scorer.residuals(predicted)[0, : predicted.size] ** 2
    point = int(np.isfinite(squares).argmin())
    name = problem.model.observations[problem.series[point]]
    return (
        f"The model gives {name} = {predicted[0, point] - problem.offset:g} at time "
        f"{problem.t0 + problem.times[problem.rows[point]]:.10g}, which the {problem.loss} loss "
        "cannot score. Change the values or the loss."
    )
