"""The model on screen, solved quickly enough to follow a key: against its data, or alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trapline.engine.core.errors import InputError, TraplineError
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import Run
from trapline.engine.problem.simulation import Simulation, simulate_alone, simulate_problem
from trapline.tui.state.setup import Setup

_POINTS = 601
_CYCLES_SHOWN = 5
_USUAL_SPAN = 100.0
_MAP_STEPS = 50


@dataclass(frozen=True)
class LiveRun:
    simulation: Simulation | None
    failure: str
    problem: Problem | None = None
    """None without data."""


@lru_cache(maxsize=16)
def live_run(setup: Setup, loss: LossName, beyond: bool) -> LiveRun:
    try:
        if setup.alone:
            problem, simulation = (
                None,
                _alone(setup.model, setup.origin, setup.alone * (3 if beyond else 1)),
            )
        else:
            problem = setup.problem(loss)
            until = extended_end(setup) if beyond else None
            simulation = simulate_problem(problem, until, quick=True)
    except TraplineError as error:
        return LiveRun(None, str(error))
    return LiveRun(simulation, simulation.failure or "", problem)


def extended_end(setup: Setup) -> float:
    """Where the view beyond the last count ends: two lengths of the record later."""
    if setup.alone:
        return setup.origin + 3 * setup.alone
    time = setup.record.time
    return float(time[-1] + 2 * (time[-1] - time[0]))


def _alone(model: Model, start: float, span: float) -> Simulation:
    since = np.linspace(0, span, _POINTS)
    if step := model.step:
        steps = max(round(span / step), 1)
        since = step * np.arange(0.0, steps + 1, math.ceil(steps / _POINTS))
    return simulate_alone(model, start, start + since, {}, quick=True)


def natural_span(model: Model) -> float:
    """A round length of time that shows a few cycles, or the whole approach to a steady level."""
    if model.step:
        return _MAP_STEPS * model.step
    span = least = _USUAL_SPAN
    for _ in range(4):
        try:
            factor = _better_share(_alone(model, model.origin, span))
        except InputError:  # An event may lie beyond this span.
            span = least = 5 * span
            continue
        if factor is None:
            return least
        span = max(span * factor, least if model.equations.events else 0)
        if 0.2 < factor < 2:
            break
    power = 10.0 ** math.floor(math.log10(span))
    return next(step * power for step in (1, 2, 3, 5, 10) if step * power >= 0.9 * span)


def _better_share(run: Run) -> float | None:
    """By how much to stretch this run's span; None if no span is better than another."""
    states = np.array(list(run.states.values()))
    solved = np.isfinite(states).all(axis=0)
    if not solved.all():
        return max(0.9 * float(solved.mean()), 0.01)
    ranges = np.ptp(states, axis=1, keepdims=True)
    moves = ranges[:, 0] > 1e-9 * np.abs(states).max(axis=1)
    if not moves.any():
        return None
    shares = (states[moves] - states[moves, -1:]) / ranges[moves]
    unsettled = (np.flatnonzero((np.abs(shares) > 0.01).any(axis=0))[-1] + 1) / _POINTS
    middle = shares[:, 1:-1]
    peaks = (middle > shares[:, :-2]) & (middle > shares[:, 2:]) & (np.abs(middle) > 0.01)
    if (count := int(peaks.sum(axis=1).max())) >= 2:
        return float(min(_CYCLES_SHOWN * unsettled / count, 1.5 * unsettled))
    if unsettled < 0.8:
        return float(1.5 * unsettled)
    # Growth that is mostly in the last tenth hides all that came before.
    return 0.3 if np.abs(shares[:, -_POINTS // 10]).max() > 0.6 and not count else 5.0
