"""One solution of a model, under the names of its states and observations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from trapline.engine.core.arrays import Floats, sorted_distinct
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.inputs import (
    input_notes,
    require_inputs,
)
from trapline.engine.problem.binding.timing import event_notes
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.maps import grid_to
from trapline.engine.solve.ode import reference
from trapline.engine.solve.single import solve_one

CURVE_POINTS, MOST_CURVE_POINTS = 400, 5000
PROBES = 40


@dataclass(frozen=True, eq=False)
class Run:
    """A solution at some times. Observations bear the names of the series that they match."""

    time: Floats
    states: dict[str, Floats]
    observed: dict[str, Floats]
    failure: str | None
    """Why the solution ends early, after which it is NaN."""
    coarse: bool = field(default=False, kw_only=True)
    """Whether it swings between its times, so that joining them up gives a false shape."""


def assumptions(model: Model, t0: float, last: float) -> list[str]:
    """What a run from `t0` to `last` takes for granted about its inputs and events."""
    return [*input_notes(model, t0, last), *event_notes(model, t0, last)]


def at_points(problem: Problem, run: Run) -> Floats:
    """A run at the record's times, as the one lane of observations that a problem can score."""
    rows = np.searchsorted(run.time - problem.t0, problem.times)
    return np.array(list(run.observed.values()))[:, rows, None]


def run_model(
    model: Model,
    t0: float,
    time: Floats,
    pairs: Mapping[str, str] | None = None,
    *,
    quick: bool = False,
    tolerance: float = reference.TOLERANCE,
    budget: int = reference.MOST_EVALUATIONS,
) -> Run:
    """The solution at increasing times, from its initial state at `t0`."""
    if isinstance(model, GroupedModel):
        runs = {}
        for group, own in zip(model.groups, model.members.values(), strict=True):
            named = {
                o: s for o in own.observations if (s := (pairs or {}).get(f"{o}[{group.name}]"))
            }
            later = np.append(group.start, time[time > group.start])
            runs[group.name] = run_model(
                own, group.start, later, named, quick=quick, tolerance=tolerance, budget=budget
            )
        return side_by_side(runs, time, pairs or {})
    system, parameters, since = system_of(model.with_origin(t0)), model.vector, time - t0
    require_inputs(model)
    states, observed, breakdown = solve_one(system, parameters, since, tolerance, budget, quick)
    failure = None
    if breakdown:
        cure = "Run it for a shorter time, or check" if breakdown.out_of_budget else "Check"
        failure = (
            f"The equation for {model.states[breakdown.state]} {breakdown.cause} at time "
            f"{t0 + breakdown.time:.6g}. {cure} that equation and its values."
        )
    pairs = pairs or {}
    taken = set(pairs.values())
    names = [pairs.get(n) or (f"{n} (model)" if n in taken else n) for n in model.observations]
    return Run(
        time,
        dict(zip(model.states, states, strict=True)),
        dict(zip(names, observed, strict=True)),
        failure,
    )


def run_and_curve(
    model: Model, t0: float, time: Floats, until: float, pairs: Mapping[str, str], quick: bool
) -> tuple[Run, Run]:
    """The run at `time` and the curve to `until`, from one solve unless that curve is coarse."""
    wanted = max(CURVE_POINTS, 4 * time.size) * (until - t0) / (time[-1] - t0)
    most = max(MOST_CURVE_POINTS, time.size)
    run, curve = _with_curve(model, t0, time, until, min(int(wanted), most), pairs, quick)
    if curve.coarse and wanted < most:
        return _with_curve(model, t0, time, until, most, pairs, quick)
    return run, curve


def _with_curve(
    model: Model,
    t0: float,
    time: Floats,
    until: float,
    count: int,
    pairs: Mapping[str, str],
    quick: bool,
) -> tuple[Run, Run]:
    fine = np.linspace(t0, until, count)
    if model.step:
        fine = t0 + grid_to(until - t0, model.step)
    elif model.equations.has_change:
        # Before the first row there is only a part of an interval.
        fine = np.linspace(time[0], until, count)
    probes = fine[:0]
    if not (model.step or model.equations.has_change):
        # At the golden section of a step, with which no cycle can keep in time.
        probes = fine[: -1 : max(fine.size // PROBES, 1)] + 0.382 * (fine[1] - fine[0])
    every = sorted_distinct(np.concatenate([time, fine, probes]))
    whole = run_model(model, t0, every, pairs, quick=quick)

    def part(wanted: Floats) -> Run:
        rows = np.searchsorted(whole.time, wanted)
        states = {name: values[rows] for name, values in whole.states.items()}
        observed = {name: values[rows] for name, values in whole.observed.items()}
        broken = np.isnan(list(states.values())).any()
        return Run(wanted, states, observed, whole.failure if broken else None)

    curve = part(fine)
    return part(time), replace(curve, coarse=bool(probes.size) and _strays(part(probes), curve))


def _strays(probes: Run, curve: Run) -> bool:
    """Whether a state is often far from the line that joins its neighbours on the curve."""
    for name, values in curve.states.items():
        off = np.abs(probes.states[name] - np.interp(probes.time, curve.time, values))
        seen = np.isfinite(off)
        if seen.any():
            finite = values[np.isfinite(values)]
            far = off[seen] > 0.1 * np.ptp(finite) + 1e-4 * np.abs(finite).max()
            if far.mean() > 0.2:
                return True
    return False


def side_by_side(
    runs: Mapping[str, Run], time: Floats, pairs: Mapping[str, str], *, between: bool = False
) -> Run:
    """The groups' runs at `time`, under names like N[warm]. Each is NaN but at its own times.

    With `between`, it is interpolated between those.
    """
    states, observed = dict[str, Floats](), dict[str, Floats]()
    for group, run in runs.items():
        wanted = between | np.isin(time, run.time)
        for own, whole in ((run.states, states), (run.observed, observed)):
            for name, values in own.items():
                placed = np.interp(time, run.time, values, np.nan, np.nan)
                named = whole is observed and name in pairs.values()
                whole[name if named else f"{name}[{group}]"] = np.where(wanted, placed, np.nan)
    failures = (
        f"In the group {group}: {run.failure}" for group, run in runs.items() if run.failure
    )
    return Run(time, states, observed, next(failures, None))
