"""What the batched integrators share: a lane for each trial, with its own time and step size.

numpy's cost is per call, so all lanes move through the same calls, and one that explodes fails
alone. Steps ignore the times wanted: each leaves its interpolating polynomial in a `Paths`.
"""

from typing import ClassVar

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.solve.equations.system import System
from trapline.engine.solve.ode.paths import Paths

ROUND = 6
"""Steps between looks at which lanes have finished or failed."""


def sizes_for_zeros(sizes: Floats, rates: Floats, span: float) -> Floats:
    """A state that starts at zero is given a size from its first rate, within the others' sizes."""
    least, most = np.where(sizes > 0, sizes, np.inf).min(axis=0), sizes.max(axis=0)
    likely = np.fmin(np.fmax(1e-3 * span * np.abs(rates), least), most)
    return np.where(sizes > 0, sizes, np.where(most > 0, likely, 1.0))


def floors(sizes: Floats, rates: Floats, span: float) -> Floats:
    """Below its floor, a state that is not logged is held to an absolute error instead."""
    return np.where(sizes > 0, 1e-3, 1e-6) * sizes_for_zeros(sizes, rates, span)


class Lanes:
    """A subclass is one method. It lays out its buffers in `bind`, and steps in `attempt`."""

    order: ClassVar[int]
    """The power of the step size in its error estimate."""
    cost: ClassVar[float] = 1.0
    """What a step counts for in a budget."""
    per_lane: ClassVar[tuple[str, ...]] = (
        *("ids", "running", "time", "size", "limits", "place"),
        *("parameters", "point", "floor", "stops"),
    )
    """The arrays with a lane on their last axis."""
    keeps_failures = False
    """Whether the paths keep the steps of a lane that did not finish."""

    def __init__(
        self, system: System, parameters: Floats, span: float, tolerance: float, limits: Floats
    ) -> None:
        self.system, self.parameters, self.limits = system, parameters, limits
        self.span, self.tolerance = span, tolerance
        self.ids = np.arange(limits.size)
        self.running = np.ones(limits.size, dtype=bool)
        self.turned_stiff = np.zeros(limits.size, dtype=bool)
        self.time, self.place = np.zeros(limits.size), np.zeros(limits.size, dtype=np.intp)
        self.stops = system.stops(parameters, span, int(limits.max()))
        self.stop = self.stops[0]
        self.too_many_stops = np.isnan(self.stops[0])
        self.point = system.start(parameters)
        self.plain = np.flatnonzero(~system.logged)
        sizes = np.abs(system.states(self.point))
        self.rate = system.rates(parameters, system.states(self.point))
        self.floor = floors(sizes, self.rate, span)
        pace = np.abs(self.rate) / np.where(system.logged[:, None], 1, 1e3 * self.floor)
        self.size = np.clip(tolerance**0.2 / pace.max(axis=0), 1e-9 * span, span / 10)

    def bind(self) -> None:
        raise NotImplementedError

    def attempt(self, size: Floats) -> tuple[Floats, Floats, Floats]:
        """Where a step ends, its error over the tolerance, and the coefficients of its quartic."""
        raise NotImplementedError

    def accept(self, end: Floats, kept: Bools) -> None:
        np.copyto(self.point, end, where=kept)

    def stiff(self, steps_left: Floats) -> Bools:
        """The lanes that another method would solve more cheaply."""
        return np.zeros(self.ids.size, dtype=bool)

    def solve(self) -> Paths:
        log: list[tuple[Ints, Floats, Floats, Bools, Floats]] = []
        finished, attempts = np.zeros(self.ids.size, dtype=bool), np.zeros(self.ids.size)
        self.bind()
        while self.ids.size:
            log += [self._step() for _ in range(ROUND)]
            spent = self.cost * len(log)
            attempts[self.ids[self.running]] = spent
            done = self.time >= self.span * (1 - 1e-13)
            finished[self.ids[done]] = True
            stiff = self.stiff(self.limits - spent) & self.running & ~done
            self.turned_stiff[self.ids[stiff]] = True
            self._retire(done | stiff | (spent >= self.limits) | ~(self.size > 1e-13 * self.span))
        ids, starts, sizes, kept, quartics = (
            np.concatenate(part, axis=-1) for part in zip(*log, strict=True)
        )
        kept &= (sizes > 0) & (finished[ids] | self.keeps_failures)
        return Paths(self.span, finished, attempts, ids, starts, sizes, kept, quartics)

    def _step(self) -> tuple[Ints, Floats, Floats, Bools, Floats]:
        start, wanted = self.time, self.size
        size = np.minimum(wanted, self.stop - start)
        end, errors, quartic = self.attempt(size)
        error = self.measured(end, errors)
        kept = error <= 1
        self.accept(end, kept)
        self.time = start + size * kept
        self.size = self.next_size(size, error)
        if len(self.stops) > 1:
            arrived = kept & (self.time >= self.stop * (1 - 1e-13)) & self.running
            self.size = np.where(arrived, np.maximum(wanted, self.size), self.size)
            self.place = np.minimum(self.place + arrived, len(self.stops) - 1)
            self.stop = np.where(arrived, self.stops[self.place, np.arange(size.size)], self.stop)
        return self.ids, start, size, kept, quartic

    def measured(self, end: Floats, errors: Floats) -> Floats:
        """Each lane's largest error, relative to its state. A step is kept up to 1."""
        errors = np.abs(errors)
        if self.plain.size:
            reach = np.maximum(np.abs(self.point), np.abs(end))
            errors[self.plain] /= (reach + self.floor)[self.plain]
        largest: Floats = np.maximum.reduce(errors)
        return largest

    def next_size(self, size: Floats, error: Floats) -> Floats:
        # fmax turns the NaN of an exploded trial into the sharpest cut.
        return size * np.minimum(np.fmax(0.8 * error ** (-1 / self.order), 0.2), 4.0)

    def _retire(self, over: Bools) -> None:
        """Stop these lanes, and drop the stopped ones once that saves more than it costs."""
        self.running &= ~over
        self.stop = np.where(self.running, self.stop, self.time)
        keep = self.running
        idle = keep.size - np.count_nonzero(keep)
        if idle == keep.size:
            self.ids = self.ids[:0]
        elif idle > max(48 / self.cost**2, keep.size // 4):
            for name in (*self.per_lane, "stop"):
                setattr(self, name, getattr(self, name).compress(keep, axis=-1))
            self.bind()
