"""One solution at a time, by SciPy's LSODA, which turns to implicit steps where a model is stiff.

It checks every reported error. It is also quicker than the batch for a handful of lanes, as it
calls one plain Python function of floats, written from the model's graph.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.solve.equations.system import System
from trapline.engine.solve.ode.lanes import sizes_for_zeros
from trapline.engine.solve.ode.lsoda import odeint

TOLERANCE = 1e-10
MOST_EVALUATIONS = 1_000_000
BETWEEN_CHECKS = 5000
MOST_REPEATS = 12
"""Of a solution whose pulses move with its states, each time stepping onto those last found."""
UNDEFINED = "is undefined (0/0, a division by zero, or a root or log of a negative number)"
_TINY = 1e-5
"""A start this small, beside the other states and its own change, is sized as zero is. Held finely
to a share of it, LSODA can stick at tiny steps for ever."""

_TEMPLATE = """
def bind(tried, most, check, by_numpy, {constants}):
    note = tried.extend
    def rates(point, t):
        {states} = point.tolist()
        note((t, {states}))
        if len(tried) > most:
            check()
        try:
            {statements}
            total = {total}
            if total - total == 0:
                return [{outputs}]
        except (ArithmeticError, ValueError):
            pass
        return by_numpy(point, t)
    return rates
"""


def without_limit(state: float) -> str:
    return "is below zero, and falls without limit" if state < 0 else "grows without limit"


@dataclass(frozen=True)
class Breakdown:
    """Where a solution could go no further."""

    state: int
    time: float
    cause: str
    out_of_budget: bool = False


class _Halt(Exception):
    pass


def solve(
    system: System,
    parameters: Floats,
    times: Floats,
    tolerance: float = TOLERANCE,
    budget: int = MOST_EVALUATIONS,
) -> tuple[Floats, Breakdown | None]:
    """Coordinates as (states, times), for increasing times from 0; NaN after any breakdown."""
    start = system.start(parameters)
    result = np.full((system.size, times.size), np.nan)
    if not np.isfinite(start).all():
        return result, Breakdown(int(np.isfinite(start).argmin()), 0.0, "has no initial value")
    wanted, breakdown, fewest_steps = times, None, 20
    crossings, repeats = np.empty(0), 0
    # odeint gives nothing back from a solve that fails, so it is asked again for less.
    while wanted.size and wanted[-1] > 0:
        attempt = Attempt(system, parameters, budget, keep=bool(system.stops.moving.outputs))
        if (found := attempt.solve(start, wanted, tolerance, fewest_steps, crossings)) is not None:
            result[:, : wanted.size] = found
            more = attempt.crossings()
            apart = np.abs(more[:, None] - crossings).min(axis=1, initial=np.inf)
            if (repeats := repeats + 1) > MOST_REPEATS or not (apart > 1e-5 * wanted[-1]).any():
                break
            crossings = np.union1d(crossings, more)
            continue
        failure = attempt.breakdown()
        if failure.cause == UNDEFINED and fewest_steps == 20:
            # A long trial step may have overshot into values that the solution never takes.
            fewest_steps = 4000
            continue
        breakdown = breakdown or failure
        wanted = wanted[: np.searchsorted(wanted, 0.98 * min(failure.time, wanted[-1]))]
    result[:, times == 0] = start[:, None]
    return result, breakdown


class Attempt:
    """One call of LSODA, watched for the signs of a solution that has ceased to exist.

    With `keep`, every time and point that LSODA tried is kept for `steps`.
    """

    def __init__(self, system: System, parameters: Floats, budget: int, keep: bool = False) -> None:
        self.system, self.parameters, self.budget, self.keep = system, parameters, budget, keep
        self.stiff = False
        self._log: list[float] = []
        self._earlier: list[Floats] = []
        self._width, self._checked = system.size + 1, 0
        self._times_at_checks = [-math.inf] * 2

    @property
    def evaluations(self) -> int:
        return self._checked + len(self._log) // self._width

    def solve(
        self,
        start: Floats,
        times: Floats,
        tolerance: float,
        fewest_steps: int = 8,
        more_stops: Floats | None = None,
    ) -> Floats | None:
        system, span = self.system, float(times[-1])
        stops = system.stops(self.parameters[:, None], span, self.budget // 4)[:, 0]
        if np.isnan(stops[0]):
            self._checked = self.budget + 1
            return None
        if more_stops is not None:
            stops = np.union1d(stops, more_stops[(more_stops > 0) & (more_stops < span)])
        grid = np.concatenate([[0.0], times])
        if stops.size > 1:
            # odeint heeds a critical time only if it is also a time of output.
            grid = np.union1d(grid, stops)
        sizes = np.abs(start) * ~system.logged + np.exp(start.clip(max=700)) * system.logged
        tiny = (_TINY if tolerance <= 1e-8 else 0.0) * sizes.max()
        if (sizes[~system.logged] <= tiny).any():
            first = system.rates(self.parameters, system.states(start))
            fleeting = ~system.logged & (sizes < np.fmin(_TINY * span * np.abs(first), tiny))
            sizes = sizes_for_zeros(np.where(fleeting, 0.0, sizes), first, span)
        floors = np.where(system.logged, 1.0, 1e-6 * sizes)
        most = self._width * min(BETWEEN_CHECKS, self.budget)
        constants = system.rates.constants(self.parameters)
        rates = _function(system)(self._log, most, self._check, self._by_numpy, *constants)
        try:
            found, report = odeint(
                rates,
                start,
                grid,
                rtol=tolerance * np.where(system.logged, 0.1, 1.0),
                atol=tolerance * floors,
                mxstep=self.budget,
                hmax=span / fewest_steps,
                tcrit=stops,
                full_output=True,
            )
        except _Halt:
            return None
        if report["message"] != "Integration successful.":
            return None
        self.stiff = bool(report["nje"][-1])
        coordinates: Floats = found[
            np.searchsorted(grid, times) if stops.size > 1 else slice(1, None)
        ].T
        return coordinates

    def steps(self) -> Floats:
        """The time and coordinates after each step that was not taken back, a row each."""
        tried = np.concatenate([*self._earlier, self._log]).reshape(-1, self._width)
        soonest_after = np.minimum.accumulate(tried[:0:-1, 0])[::-1]
        kept: Floats = tried[np.append(tried[:-1, 0] < soonest_after, True)]
        return kept

    def crossings(self) -> Floats:
        """Where the sums of time and states passed zero."""
        if not self.keep:
            return np.empty(0)
        steps, system = self.steps().T, self.system
        values = system.stops.moving(self.parameters[:, None], system.states(steps[1:]), steps[0])
        which, step = np.nonzero(values[:, :-1] * values[:, 1:] < 0)
        share = values[which, step] / (values[which, step] - values[which, step + 1])
        return np.asarray(steps[0, step] + share * np.diff(steps[0])[step])

    def _check(self) -> None:
        log, width = self._log, self._width
        time = log[-width]
        stalled = 0 <= time - self._times_at_checks[-2] <= 1e-9 * time
        if stalled or self.evaluations > self.budget:
            raise _Halt
        self._times_at_checks.append(time)
        self._checked += len(log) // width - 1
        if self.keep:
            self._earlier.append(np.array(log[:-width]))
        del log[:-width]

    def _by_numpy(self, point: Floats, time: float) -> Floats:
        """Python raises where numpy gives an infinity, which may yet lead to a finite rate."""
        states = self.system.states(point)
        rates = self.system.rates(self.parameters, states, time)
        if not (np.isfinite(rates).all() and np.isfinite(states).all()):
            raise _Halt
        return rates

    def breakdown(self) -> Breakdown:
        system, too_long = self.system, f"needs more than {self.budget:,} evaluations"
        if not self._log:
            cause = too_long if self._checked else "cannot be solved from these values"
            return Breakdown(0, 0.0, cause)
        time, *point = self._log[-self._width :]
        states = system.states(np.array(point))
        rates = system.rates(self.parameters, states, time)
        sizes, paces = np.abs(states), np.abs(rates)
        if not np.isfinite(sizes).all() or sizes.max() > 1e150:
            return Breakdown(int(sizes.argmax()), time, without_limit(states[sizes.argmax()]))
        if not np.isfinite(paces).all():
            return Breakdown(int(np.isfinite(paces).argmin()), time, UNDEFINED)
        with np.errstate(all="ignore"):
            fastest = int(np.nan_to_num(paces / np.where(system.logged, 1, sizes)).argmax())
        if self.evaluations > self.budget:
            return Breakdown(fastest, time, too_long, out_of_budget=True)
        rising = rates[fastest] * (1 if system.logged[fastest] else states[fastest]) > 0
        cause = without_limit(states[fastest]) if rising else "changes too abruptly"
        return Breakdown(fastest, time, cause)


@lru_cache(maxsize=32)
def _function(system: System) -> Callable[..., Callable[[Floats, float], object]]:
    constants, statements, outputs = system.rates.python()
    states = [f"x{index}" for index in range(system.size)]
    logged = [states[index] for index in np.flatnonzero(system.logged)]
    clipped = [states[index] for index in np.flatnonzero(system.clipped)]
    first = [f"{x} = exp({x})" for x in logged] + [
        f"{x} = {x} if {x} > 0 else 0.0" for x in clipped
    ]
    source = _TEMPLATE.format(
        constants=", ".join(constants),
        states=", ".join(states) + ",",
        statements="\n            ".join([*first, *statements, "pass"]),
        total=" + ".join(outputs),
        outputs=", ".join(outputs),
    )
    scope = dict(vars(math))
    exec(source, scope)
    bind: Callable[..., Callable[[Floats, float], object]] = scope["bind"]
    return bind
