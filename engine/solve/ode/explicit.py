"""The batched explicit integrator: Dormand and Prince's (1980) 5(4) pair.

Its last two stages are at one time, so their difference measures the fastest rate λ. Steps that
stay near the edge of stability, hλ ≈ 3.3, show that a lane has turned stiff (Hairer and Wanner
1996, section IV.2).
"""

from functools import partial

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.layers import Call
from trapline.engine.solve.ode.lanes import Lanes
from trapline.engine.solve.ode.paths import Paths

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
LAST_TWO = np.subtract(STAGES[-1], (*STAGES[-2], 0))
WORTH_CHANGING = 400
"""The steps still to go at which a stiff lane is better started again by an implicit method."""


def _quartic() -> Floats:
    """Rows that give y(θ)'s coefficients: Hermite's cubic plus θ²(1 − θ)² times the bulge."""
    start, first, *_, last = np.eye(8)
    rise, bulge = np.array([0, *STAGES[-1][1:], 0]), np.array([0, *BULGE])
    square, cube = 3 * rise - 2 * first - last + bulge, first + last - 2 * rise - 2 * bulge
    return np.array([start, first, square, cube, bulge])


QUARTIC = _quartic()


class DormandPrince(Lanes):
    order = 5
    per_lane = (*Lanes.per_lane, "slope", "at_the_edge")

    def solve(self) -> Paths:
        self.slope, self.at_the_edge = self.rate, np.zeros(self.ids.size)
        self.error_row = np.array([0, *ERROR]) / self.tolerance
        return super().solve()

    def bind(self) -> None:
        """Lay out one step as a list of calls on fixed buffers."""
        system, shape = self.system, self.point.shape
        self.terms = np.empty((8, *shape))
        self.terms[0] = self.point
        self.point, self.flat = self.terms[0], self.terms.reshape(8, -1)
        self.trial, self.clock, self.rate, rates = system.bind(self.parameters)
        self.sizes = np.empty(shape)
        self.calls: list[Call] = [partial(np.multiply, self.slope, self.sizes, self.terms[1])]
        for stage, (node, row) in enumerate(zip(NODES, STAGES, strict=True), 2):
            self.calls.append(partial(np.array(row).dot, self.flat[:stage], self.trial.reshape(-1)))
            if system.rates.uses_time:
                self.calls.append(partial(self.set_clock, node))
            self.calls += [*self.before_rates(stage - 2), *rates]
            self.calls.append(partial(np.multiply, self.rate, self.sizes, self.terms[stage]))

    def before_rates(self, stage: int) -> list[Call]:
        """Calls that complete `trial` at this one of the NODES."""
        return []

    def set_clock(self, node: float) -> None:
        np.add(self.time, node * self.sizes[0], self.clock)

    def attempt(self, size: Floats) -> tuple[Floats, Floats, Floats]:
        self.sizes[:] = size
        for call in self.calls:
            call()
        errors = self.error_row.dot(self.flat).reshape(self.point.shape)
        return self.trial, errors, QUARTIC.dot(self.flat).reshape(-1, size.size)

    def accept(self, end: Floats, kept: Bools) -> None:
        np.copyto(self.point, end, where=kept)
        np.copyto(self.slope, self.rate, where=kept)

    def stiff(self, steps_left: Floats) -> Bools:
        apart = np.abs(LAST_TWO.dot(self.flat[:7])).reshape(self.point.shape).max(axis=0)
        at_the_edge = np.abs(self.terms[7] - self.terms[6]).max(axis=0) > 2.2 * apart
        self.at_the_edge = np.where(at_the_edge, self.at_the_edge + 1, self.at_the_edge / 2)
        to_go = (self.span - self.time) / self.size
        stiff: Bools = (self.at_the_edge > 2.4) & (to_go > np.minimum(steps_left, WORTH_CHANGING))
        return stiff
