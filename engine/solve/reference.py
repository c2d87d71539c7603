"""The reference solve: SciPy's LSODA, which turns to implicit steps where a model is stiff."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.solve.lsoda import odeint
from trapline.engine.solve.system import System

TOLERANCE = 1e-10
MOST_EVALUATIONS = 1_000_000
UNDEFINED = "is undefined (0/0, a division by zero, or a root or log of a negative number)"


@dataclass(frozen=True)
class Breakdown:
    """Where a solution could go no further."""

    state: int
    time: float
    cause: str


class _Halt(Exception):
    pass


def solve(
    system: System,
    parameters: Floats,
    times: Floats,
    tolerance: float = TOLERANCE,
    budget: int = MOST_EVALUATIONS,
    *,
    partial: bool = True,
) -> tuple[Floats, Breakdown | None]:
    """Coordinates as (states, times), for increasing times from 0; NaN after any breakdown.

    Without `partial`, no work is spent on the times before a breakdown, which are NaN too.
    """
    start = system.start(parameters)
    result = np.full((system.size, times.size), np.nan)
    if not np.isfinite(start).all():
        return result, Breakdown(int(np.isfinite(start).argmin()), 0.0, "has no initial value")
    sizes = np.abs(system.states(start))
    least = min(sizes[sizes > 0], default=1.0)
    floors = np.where(system.logged, 1.0, 1e-6 * np.where(sizes > 0, sizes, least))
    rates = _Rates(system, parameters, budget)
    grid, breakdown, fewest_steps = np.concatenate([[0.0], times]), None, 20
    # odeint gives nothing back from a solve that fails, so it is asked again for less.
    while grid[-1] > 0:
        rates.reset()
        try:
            found, report = odeint(
                rates,
                start,
                grid,
                rtol=tolerance * np.where(system.logged, 0.1, 1.0),
                atol=tolerance * floors,
                mxstep=budget,
                hmax=grid[-1] / fewest_steps,
                tcrit=grid[-1:],
                full_output=True,
            )
            if report["message"] == "Integration successful.":
                result[:, : grid.size - 1] = found[1:].T
                break
        except _Halt:
            pass
        failure = rates.breakdown()
        if failure.cause == UNDEFINED and partial and fewest_steps == 20:
            # A long trial step may have overshot into values that the solution never takes.
            fewest_steps = 4000
            continue
        breakdown = breakdown or failure
        if not partial:
            break
        grid = grid[: max(1, np.searchsorted(grid, 0.98 * min(failure.time, grid[-1])))]
    result[:, times == 0] = start[:, None]
    return result, breakdown


class _Rates:
    """The right-hand side, watching for the signs of a solution that has ceased to exist."""

    def __init__(self, system: System, parameters: Floats, budget: int) -> None:
        self.evaluate = system.rates.on_floats(parameters)
        self.logged = system.logged.tolist()
        self.budget = budget
        self.reset()

    def reset(self) -> None:
        self.calls = 0
        self.marks = deque([-math.inf] * 2, maxlen=2)
        self.last: tuple[float, list[float], list[float]] = (0.0, [], [])

    def __call__(self, point: Floats, time: float) -> list[float]:
        states = [
            (math.exp(y) if y < 700 else math.inf) if logged else y
            for y, logged in zip(point.tolist(), self.logged, strict=True)
        ]
        rates = self.evaluate(states, time)
        self.calls += 1
        self.last = time, states, rates
        if not math.isfinite(sum(rates) + sum(states)) or self.calls > self.budget:
            raise _Halt
        if self.calls % 5000 == 0:
            if 0 <= time - self.marks[0] <= 1e-9 * time:
                raise _Halt
            self.marks.append(time)
        return rates

    def breakdown(self) -> Breakdown:
        time, states, rates = self.last
        if not states:
            return Breakdown(0, 0.0, "cannot be solved from these values")
        sizes, paces = np.abs(states), np.abs(rates)
        if not np.isfinite(sizes).all() or sizes.max() > 1e150:
            return Breakdown(int(sizes.argmax()), time, "grows without limit")
        if not np.isfinite(paces).all():
            return Breakdown(int(np.isfinite(paces).argmin()), time, UNDEFINED)
        with np.errstate(all="ignore"):
            fastest = int(np.nan_to_num(paces / np.where(self.logged, 1, sizes)).argmax())
        if self.calls > self.budget:
            return Breakdown(fastest, time, f"needs more than {self.budget:,} evaluations")
        rising = rates[fastest] * (1 if self.logged[fastest] else states[fastest]) > 0
        return Breakdown(fastest, time, "grows without limit" if rising else "changes too abruptly")
