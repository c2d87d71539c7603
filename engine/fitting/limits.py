"""Values on a bound, values with no effect, and values with far too much.

The derivatives only choose what to try. Each claim rests on a solution, and one that fails
claims nothing.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from trapline.engine.fitting.linear import TOLERANCE, LinearFit
from trapline.engine.models.parameters import Parameter
from trapline.engine.problem.clock import dates
from trapline.engine.problem.likelihood import errors_of
from trapline.engine.solve.solutions import Solutions

NUDGE = 1e-4
FAR = 1e10
"""A factor that stands for "all the way", towards zero or towards infinity."""
BETWEEN = (0.1, 0.5, 0.9, 1.1, 2.0, 10.0)
"""Factors at which a value must have no effect either: a pulse has none at either end of time."""
SHARP = 30.0
"""A side is not tried if the curvature alone gives so many times the rise that counts as none."""


@dataclass(frozen=True)
class Limits:
    on_bounds: dict[str, float] = field(default_factory=dict)
    idle: tuple[str, ...] = ()
    fragile: tuple[str, ...] = ()


def limits(linear: LinearFit) -> Limits:
    problem, error = linear.problem, linear.error
    none, spoilt = 1e-4 * error + 1e-5 * problem.scale, 0.1 * error + 0.02 * problem.scale
    free = [problem.model.parameters[name] for name in problem.model.free]
    columns = linear.jacobian.T[linear.columns(problem.model.free)]
    sides, nudges, calendar = {}, {}, dates(problem.model)
    for p, column in zip(free, columns, strict=True):
        length = float(np.linalg.norm(column))
        sides[p.name] = {
            end: _towards(p, end)
            for end in _ends(p)
            if math.hypot(error, length * min(abs(end - p.value), abs(p.value)))
            < error + SHARP * none
        }
        moved = NUDGE * p.value * column
        expected = max(np.linalg.norm(linear.residuals + way * moved) for way in (-1, 1))
        if expected > np.linalg.norm(linear.residuals) + spoilt / 3 and p.name not in calendar:
            nudges[p.name] = [p.value * (1 - NUDGE), p.value * (1 + NUDGE)]
    trials = [(name, x) for name, ends in sides.items() for x in ends.values()]
    rises = _rises(linear, trials + [(name, x) for name, pair in nudges.items() for x in pair])
    flat = {n: [end for end, x in ends.items() if rises[n, x] <= none] for n, ends in sides.items()}
    between = {p.name: _between(p) for p in free if len(flat[p.name]) == 2}
    rises |= _rises(linear, [(name, x) for name, values in between.items() for x in values])
    return Limits(
        {name: ends[0] for name, ends in flat.items() if len(ends) == 1},
        tuple(
            name
            for name, values in between.items()
            if all(abs(rises[name, x]) <= none for x in (*values, *sides[name].values()))
        ),
        tuple(name for name, pair in nudges.items() if any(rises[name, x] > spoilt for x in pair)),
    )


def _ends(parameter: Parameter) -> tuple[float, float]:
    return parameter.bounds or (0.0, math.copysign(math.inf, parameter.value))


def _towards(p: Parameter, end: float) -> float:
    """Far from 1 as well as from the value, which a search may have left next to nothing."""
    if math.isinf(end):
        return math.copysign(FAR * max(abs(p.value), 1), end)
    return end if p.bounds else math.copysign(min(abs(p.value), 1) / FAR, p.value)


def _between(p: Parameter) -> list[float]:
    low, high = sorted(_ends(p))
    even = np.linspace(low, high, 7)[1:-1].tolist() if math.isfinite(high - low) else []
    return [min(max(p.value * factor, low), high) for factor in BETWEEN] + even


def _rises(linear: LinearFit, trials: list[tuple[str, float]]) -> dict[tuple[str, float], float]:
    """The rise in error with one value changed at a time; NaN where it cannot be solved."""
    if not trials:
        return {}
    problem, (names, values) = linear.problem, zip(*trials, strict=True)
    # The last lane is the fit itself, so that the solver's own error cancels.
    parameters = np.repeat(problem.model.vector[:, None], len(trials) + 1, axis=1)
    parameters[linear.columns(names), np.arange(len(trials))] = values
    budget = np.append(np.full(len(trials), 3 * linear.steps + 100), 30 * linear.steps + 1000)
    solved = Solutions(problem.system, parameters, problem.times, TOLERANCE, budget)
    usable = (solved.step_counts > 0) | problem.model.noisy
    errors = np.where(usable, errors_of(problem, solved, TOLERANCE), np.nan)
    with np.errstate(invalid="ignore"):
        return dict(zip(trials, (errors[:-1] - errors[-1]).tolist(), strict=True))
