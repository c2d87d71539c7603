"""The batched integrator: Dormand and Prince's (1980) 5(4) pair, with a lane for each trial.

numpy's cost is per call, so all lanes move through the same calls. Each has its own time, step
size and budget of steps, and one that explodes or turns stiff fails alone. Steps ignore the times
wanted: each leaves its interpolating quartic in a `Paths`, which is read afterwards in one go.
"""

from functools import partial

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.models.layers import Call
from trapline.engine.solve.paths import Paths
from trapline.engine.solve.system import System

NODES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0, 1.0)
# Each row combines the step's first point and the slopes so far, all times the step size.
STAGES = (
    (1, 1 / 5),
    (1, 3 / 40, 9 / 40),
    (1, 44 / 45, -56 / 15, 32 / 9),
    (1, 19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (1, 9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (1, 35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
BULGE = (
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
ROUND = 6
"""Steps between looks at which lanes have finished or failed."""


def _quartic() -> Floats:
    """Rows that give y(θ)'s coefficients: Hermite's cubic plus θ²(1 − θ)² times the bulge."""
    start, first, *_, last = np.eye(8)
    rise, bulge = np.array([0, *STAGES[-1][1:], 0]), np.array([0, *BULGE])
    square, cube = 3 * rise - 2 * first - last + bulge, first + last - 2 * rise - 2 * bulge
    return np.array([start, first, square, cube, bulge])


QUARTIC = _quartic()


def integrate(
    system: System, parameters: Floats, span: float, tolerance: float, budget: Floats | float
) -> Paths:
    """Solve from 0 to `span` for each column of `parameters`.

    `tolerance` bounds each step's relative error. A lane fails once it is clearly too slow to
    finish in its `budget` of attempted steps.
    """
    count = parameters.shape[1]
    limits = np.broadcast_to(np.asarray(budget, dtype=float), count)
    log: list[tuple[Ints, Floats, Floats, Bools, Floats]] = []
    finished, attempts = np.zeros(count, dtype=bool), np.zeros(count)
    with np.errstate(all="ignore"):
        lanes = _Lanes(system, parameters, span, tolerance)
        while lanes.ids.size:
            log += [lanes.step() for _ in range(ROUND)]
            attempts[lanes.ids[lanes.running]] = len(log)
            done = lanes.time >= span * (1 - 1e-13)
            finished[lanes.ids[done]] = True
            # The first third of the budget is free, for a sharp start; then it must keep pace.
            behind = lanes.time < span * (1.5 * len(log) / limits[lanes.ids] - 0.5)
            lanes.retire(done | behind | ~(lanes.size > 1e-13 * span))
    ids, starts, sizes, kept, quartics = (
        np.concatenate(part, axis=-1) for part in zip(*log, strict=True)
    )
    return Paths(span, finished, attempts, ids, starts, sizes, kept & (sizes > 0), quartics)


class _Lanes:
    """The lanes still running, and the buffers that a step works in."""

    def __init__(self, system: System, parameters: Floats, span: float, tolerance: float) -> None:
        self.system, self.parameters = system, parameters
        self.error_row = np.array([0, *ERROR]) / tolerance
        self.ids = np.arange(parameters.shape[1])
        self.running = np.ones(self.ids.size, dtype=bool)
        self.time, self.end = np.zeros(self.ids.size), np.full(self.ids.size, span)
        self.point = system.start(parameters)
        self.slope = system.rates(parameters, system.states(self.point))
        # Below its floor, a state that is not logged is held to an absolute error instead.
        sizes = np.abs(system.states(self.point))
        least = np.where(sizes > 0, sizes, np.inf).min(axis=0)
        self.floor = np.where(sizes > 0, 1e-3 * sizes, 1e-6 * np.where(least < np.inf, least, 1))
        pace = np.abs(self.slope) / np.where(system.logged[:, None], 1, 1e3 * self.floor)
        self.size = np.clip(tolerance**0.2 / pace.max(axis=0), 1e-9 * span, span / 10)
        self.bind()

    def bind(self) -> None:
        """Lay out one step as a list of calls on fixed buffers."""
        system, shape = self.system, self.point.shape
        self.terms = np.empty((8, *shape))
        self.terms[0] = self.point
        self.point, self.flat = self.terms[0], self.terms.reshape(8, -1)
        states, self.clock, self.rate, rates = system.layers.bind(self.parameters)
        self.trial = np.empty(shape) if system.logged.any() else states
        self.sizes = np.empty(shape)
        logs: list[Call] = []
        if system.logged.all():
            logs = [partial(np.exp, self.trial, states)]
        elif system.logged.any():
            logs = [partial(np.copyto, states, self.trial)]
            logs += [partial(np.exp, states[i], states[i]) for i in np.flatnonzero(system.logged)]
        self.calls: list[Call] = [partial(np.multiply, self.slope, self.sizes, self.terms[1])]
        for stage, (node, row) in enumerate(zip(NODES, STAGES, strict=True), 2):
            self.calls.append(partial(np.array(row).dot, self.flat[:stage], self.trial.reshape(-1)))
            if system.rates.uses_time:
                self.calls.append(partial(self.set_clock, node))
            self.calls += [*logs, *rates]
            self.calls.append(partial(np.multiply, self.rate, self.sizes, self.terms[stage]))
        self.plain = np.flatnonzero(~system.logged)

    def set_clock(self, node: float) -> None:
        np.add(self.time, node * self.sizes[0], self.clock)

    def step(self) -> tuple[Ints, Floats, Floats, Bools, Floats]:
        """Try a step in every lane: its start, its size, whether it was kept, and its quartic."""
        start = self.time
        size = np.minimum(self.size, self.end - start)
        self.sizes[:] = size
        for call in self.calls:
            call()
        errors = np.abs(self.error_row.dot(self.flat)).reshape(self.point.shape)
        if self.plain.size:
            reach = np.maximum(np.abs(self.point), np.abs(self.trial))
            errors[self.plain] /= (reach + self.floor)[self.plain]
        error = np.maximum.reduce(errors)
        kept = error <= 1
        quartic = QUARTIC.dot(self.flat).reshape(-1, size.size)
        np.copyto(self.point, self.trial, where=kept)
        np.copyto(self.slope, self.rate, where=kept)
        self.time = start + size * kept
        # fmax turns the NaN of an exploded trial into the sharpest cut.
        self.size = size * np.minimum(np.fmax(0.8 * error**-0.2, 0.2), 4.0)
        return self.ids, start, size, kept, quartic

    def retire(self, over: Bools) -> None:
        """Stop these lanes, and drop the stopped ones once that saves more than it costs."""
        self.running &= ~over
        self.end = np.where(self.running, self.end, self.time)
        keep = self.running
        idle = keep.size - np.count_nonzero(keep)
        if idle == keep.size:
            self.ids = self.ids[:0]
        elif idle > max(48, keep.size // 4):
            self.ids, self.running = self.ids[keep], keep[keep]
            self.time, self.end, self.size = self.time[keep], self.end[keep], self.size[keep]
            self.parameters, self.point, self.slope, self.floor = (
                rows.compress(keep, axis=1)
                for rows in (self.parameters, self.point, self.slope, self.floor)
            )
            self.bind()
