"""One solution of any kind of model, finer than a search's, and where and why it breaks down."""

from typing import NamedTuple

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.solve import maps
from trapline.engine.solve.equations.readings import Path
from trapline.engine.solve.equations.system import System
from trapline.engine.solve.ode import reference
from trapline.engine.solve.ode.reference import UNDEFINED, Breakdown, without_limit
from trapline.engine.solve.piecewise.blocks import in_blocks
from trapline.engine.solve.piecewise.lanes import ExplicitPieces, ImplicitPieces, Piecewise, as_path
from trapline.engine.solve.solutions import EVALUATIONS_A_STEP, Solutions

QUICK_TOLERANCE, QUICK_BUDGET = 1e-7, 40_000


class Single(NamedTuple):
    """As (states or observations, times), and NaN after a breakdown."""

    states: Floats
    observed: Floats
    breakdown: Breakdown | None


def solve_one(
    system: System, parameters: Floats, times: Floats, tolerance: float, budget: int, quick: bool
) -> Single:
    """`quick` is for redrawing: coarser, and without SciPy unless the batch gives up."""
    column = parameters[:, None]
    if system.kind == "smooth":
        batch = quick and Solutions(system, column, times, QUICK_TOLERANCE, 1500, batched=True)
        if batch and batch.step_counts[0]:
            return Single(batch.states[..., 0], batch.observed[..., 0], None)
        budget = QUICK_BUDGET if quick else budget
        coordinates, breakdown = reference.solve(system, parameters, times, tolerance, budget)
        states = system.states(coordinates)
        return Single(states, system.observed(column, states, times), breakdown)
    with np.errstate(all="ignore"):
        if step := system.layout.equations.step:
            path, breakdown = _iterated(system, column, times[-1], step)
            times = maps.last_step(times, step)
        else:
            tolerance, budget = (
                (QUICK_TOLERANCE, 4 * QUICK_BUDGET) if quick else (tolerance, budget)
            )
            path, breakdown = _in_pieces(system, column, times[-1], tolerance, budget)
        states = path(times[:, None])[: system.layout.count, :, 0]
        return Single(states, system.readings(column, path, times[:, None])[..., 0], breakdown)


def _iterated(
    system: System, column: Floats, span: float, step: float
) -> tuple[Path, Breakdown | None]:
    found, breakdown = maps.iterate(system, column, span), None
    if (failed := np.argwhere(~np.isfinite(found[: system.layout.count, :, 0].T))).size:
        steps, state = failed[0].tolist()
        huge = np.isinf(found[state, steps, 0]) or np.abs(found[:, steps - 1]).max() > 1e150
        cause = without_limit(found[state, steps, 0]) if huge else UNDEFINED
        breakdown = Breakdown(state, steps * step, cause)
    return maps.as_path(found, step), breakdown


def _in_pieces(
    system: System, column: Floats, span: float, tolerance: float, budget: int
) -> tuple[Path, Breakdown | None]:
    limits = np.array([budget / EVALUATIONS_A_STEP])
    if solved := next(in_blocks(system, column, span, tolerance, limits), None):
        return lambda times: system.states(solved.coordinates(times)), None
    for method in (ExplicitPieces, ImplicitPieces):
        solver = method(system, column, span or 1e-9, tolerance, limits)
        solver.keeps_failures = True
        paths = solver.solve()
        if not solver.turned_stiff[0]:
            break
    if paths.finished[0]:
        return as_path(system, column, paths), None
    breakdown = _breakdown(solver, column, paths.attempts[0] >= limits[0])
    paths.finished = paths.steps > 0
    partial = as_path(system, column, paths)
    return lambda times: np.where(times < breakdown.time, partial(times), np.nan), breakdown


def _breakdown(solver: Piecewise, column: Floats, spent: bool) -> Breakdown:
    system, time, count = solver.system, float(solver.last[0, 0]), solver.layout.count
    too_long = "needs more steps than the limit allows"
    if solver.too_many_stops[0]:
        return Breakdown(0, 0.0, too_long)
    rows = system.states(solver.last[1:])
    states, rates = rows[:count, 0], system.rates(column, rows, time)[:count, 0]
    if np.isnan(states).any():
        return Breakdown(int(np.isnan(states).argmax()), time, UNDEFINED)
    if np.abs(states).max() > 1e150:
        largest = int(np.abs(states).argmax())
        return Breakdown(largest, time, without_limit(states[largest]))
    if not np.isfinite(rates).all():
        return Breakdown(int(np.isfinite(rates).argmin()), time, UNDEFINED)
    growth = np.nan_to_num(rates / np.where(system.logged[:count], 1, states))
    fastest = int(np.abs(growth).argmax())
    abrupt = without_limit(states[fastest]) if growth[fastest] > 0 else "changes too abruptly"
    return Breakdown(fastest, time, too_long if spent else abrupt)
