"""The batched integrators, made to start afresh at each break.

A delay reads the quartics of earlier steps. A step that is longer than a delay reads itself, so it
is repeated until its end stays put.
"""

from functools import partial

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.models.layers import Call
from trapline.engine.solve.equations.readings import Path, same_time
from trapline.engine.solve.equations.system import LARGEST_LOG, System
from trapline.engine.solve.ode.explicit import NODES, DormandPrince
from trapline.engine.solve.ode.implicit import Rodas
from trapline.engine.solve.ode.lanes import Lanes
from trapline.engine.solve.ode.paths import Paths
from trapline.engine.solve.piecewise.breaks import breaks, input_times
from trapline.engine.solve.piecewise.history import History
from trapline.engine.solve.piecewise.switches import LOOKS, first_crossing, switches_of

WORTH_REPEATING, REPEATS = 3.5, 3
"""A step is longer than a delay only if by so many times, as it must be taken so many more."""
FEWEST_STEPS = 40
"""With a switch, which may come and go while the states change too simply to shorten a step."""
_SHARES = np.array(NODES)[:, None]
_LOOKS = np.arange(LOOKS + 1)[:, None] / LOOKS
Some = Ints | slice
ALL = slice(None)


class Piecewise(Lanes):
    per_lane = (*Lanes.per_lane, "labels", "delays", "sliding")

    def __init__(
        self, system: System, parameters: Floats, span: float, tolerance: float, limits: Floats
    ) -> None:
        super().__init__(system, parameters, span, tolerance, limits)
        self.layout = layout = system.layout
        self.near = same_time(span, layout.origin)
        self.delays = system.delays(parameters, parameters[:0])
        self.limits = limits + input_times(system, span).size
        self.stops, self.labels = breaks(system, parameters, self.delays, self.stops, span, limits)
        self.too_many_stops = np.isnan(self.stops[0])
        self.sources = sorted({row for _, row, _ in layout.pasts if isinstance(row, int)})
        """The states whose past is read."""
        self.terms_of_sources = np.arange(5 * system.size).reshape(5, -1)[:, self.sources].ravel()
        self.history = History(self.point[self.sources], span)
        self.switches = switches_of(system) if layout.switches else None
        self.only_kinks = not (
            layout.events or layout.timed or layout.switches or layout.equations.inputs
        )
        """Whether the states and their rates are continuous, so that a break needs no new start."""
        self.sliding = np.zeros((len(layout.switches), limits.size), dtype=bool)
        self.last = np.zeros((1 + system.size, limits.size))
        """The time and point at which each lane ended."""
        self.floor[layout.count :] = np.inf
        self.floor[system.keep_sign] = 1e-300
        self.stop = self.stops[0]
        self.arrive(~self.too_many_stops, first=True)
        self.rate = self.present_rates()
        units = np.where(system.logged[:, None], 1.0, np.abs(self.point) + 1e3 * self.floor)
        pace = np.nan_to_num(np.abs(self.rate) / units).max(axis=0)
        self.size = np.clip(0.5 * tolerance**0.2 / pace, 1e-9 * span, span / 50)
        self.size[self.too_many_stops] = np.nan

    def present_rates(self) -> Floats:
        return self.system.rates(self.parameters, self.system.states(self.point), self.time)

    def restart(self, lanes: Bools) -> None:
        """Forget what the method carries over from the last step of these lanes."""

    def past_values(self, times: Floats, nudge: Floats | float, lanes: Some = ALL) -> list[Floats]:
        found = []
        for (_, source, _), delay in zip(self.layout.pasts, self.delays, strict=True):
            then = times - delay[lanes]
            if isinstance(source, int):
                values = self.history.at(self.sources.index(source), self.ids[lanes], then, nudge)
                found.append(np.exp(values) if self.system.logged[source] else values)
            else:
                found.append(source.read(self.layout.origin + then, nudge)[0])
        return found

    def inward(self, shares: Floats) -> Floats:
        """A step's ends read the past from inside the step, as the past may jump just there."""
        return self.near * (1 - 2 * shares)

    def tried(self, size: Floats) -> tuple[Floats, Floats, Floats]:
        end, errors, quartic = self.attempt(size)
        return end, self.measured(end, errors), quartic

    def _step(self) -> tuple[Ints, Floats, Floats, Bools, Floats]:
        start, wanted = self.time, self.size
        size = np.minimum(wanted, self.stop - start)
        if self.switches:
            size = np.minimum(size, self.span / FEWEST_STEPS)
        if self.sources:
            shortest = self.delays.min(axis=0)
            size = np.where(size < WORTH_REPEATING * shortest, np.minimum(size, shortest), size)
        end, error, quartic = self.tried(size)
        kept = error <= 1
        if self.sources:
            self.history.write(self.ids, start, size, quartic[self.terms_of_sources])
            taken = kept & (size > 0)
            self.history.keep(self.ids[taken])
            self.history.discard(self.ids[~taken])
        share = self.crossings(start, size, quartic, kept) if self.switches else 1.0
        self.accept(end, kept)
        self.time = start + size * kept * share
        self.size = self.next_size(size, error)
        if self.switches:
            self.switch(start, size, quartic, np.asarray(share))
        arrived = kept & (self.time >= self.stop - self.near) & self.running
        if arrived.any():
            self.size = np.where(arrived, np.maximum(wanted, self.size), self.size)
            if self.only_kinks:
                self.time = np.where(arrived, self.stop, self.time)
                self.pass_breaks(arrived)
            else:
                self.arrive(arrived)
                self.restart(arrived)
        return self.ids, start, size, kept, quartic

    def arrive(self, lanes: Bools, first: bool = False) -> None:
        """Take these lanes through every break at their present time."""
        system, point, parameters = self.system, self.point, self.parameters
        self.time = time = np.where(lanes, self.stop, self.time)
        before = self.switches.tests(parameters, point, time) if self.switches else np.empty(0)
        for row, each in self.layout.inputs:
            np.copyto(
                point[row : row + 2], each.read(self.layout.origin + time, self.near), where=lanes
            )
        self.read_past(lanes, -self.near)
        self.pass_breaks(lanes)
        self.read_past(lanes, self.near)
        if rows := [each.row for each in self.layout.timed]:
            sides = system.timed_tests(parameters, point, (time + self.stop) / 2) > 0
            point[rows] = np.where(lanes, sides, point[rows])
        if self.switches:
            self.switches.settle(
                parameters, point, time, before + np.nan if first else before, self.sliding
            )
            self.let_go()

    def pass_breaks(self, lanes: Bools) -> None:
        """Move these lanes on to their next later break, with the events on the way."""
        system, point, parameters, time = self.system, self.point, self.parameters, self.time
        columns, due = np.arange(lanes.size), lanes & (time < self.span)
        while due.any():
            labels = np.where(due, self.labels[self.place, columns], -1)
            for event in set(labels.tolist()) - {-1}:
                states, program = system.events[event]
                changed = program(parameters, system.states(point), time)
                point[states] = np.where(labels == event, changed, point[states])
            self.place = self.place + due
            self.stop = np.where(due, self.stops[self.place, columns], self.stop)
            due &= (self.stop <= time + self.near) & (self.stop < self.span)

    def read_past(self, lanes: Bools, nudge: float) -> None:
        for past, values in zip(self.layout.pasts, self.past_values(self.time, nudge), strict=True):
            np.copyto(self.point[past.row], values, where=lanes)

    def within(
        self, lanes: Some, start: Floats, size: Floats, quartic: Floats, shares: Floats
    ) -> tuple[Floats, Floats]:
        """The points, as (rows, shares, lanes), and the times at these shares of a step."""
        terms, times = (
            quartic[:, lanes].reshape(5, self.system.size, 1, -1),
            start[lanes] + shares * size[lanes],
        )
        points = terms[4]
        for term in terms[3::-1]:
            points = points * shares + term
        pasts = self.past_values(times, self.inward(shares), lanes)
        for past, values in zip(self.layout.pasts, pasts, strict=True):
            points[past.row] = values
        return points, times

    def crossings(self, start: Floats, size: Floats, quartic: Floats, kept: Bools) -> Floats:
        """The share of each step before a switch changes sides; which do is left in `crossed`."""
        assert self.switches
        switches, sides = self.switches, (1 - 2 * self.point[self.switches.rows]) * ~self.sliding

        def excess(lanes: Some, shares: Floats) -> Floats:
            points, times = self.within(lanes, start, size, quartic, shares)
            return sides[:, None, lanes] * switches.tests(self.parameters[:, lanes], points, times)

        looks = excess(ALL, _LOOKS)
        # One that has just stopped sliding may start a rounding error on the wrong side.
        allowed = np.maximum(looks[:, :1], 0)
        lanes = np.flatnonzero((looks > allowed).any(axis=(0, 1)) & kept & (size > 0))
        share, self.crossed = np.ones(size.size), np.zeros(sides.shape, dtype=bool)
        if lanes.size:
            allowed = allowed[..., lanes]
            share[lanes] = first_crossing(
                lambda at: (excess(lanes, at) > allowed).max(axis=0), lanes.size
            )
            self.crossed[:, lanes] = (excess(lanes, share[None, lanes]) > allowed)[:, 0]
        return share

    def switch(self, start: Floats, size: Floats, quartic: Floats, share: Floats) -> None:
        """Take the lanes that crossed back to where they did, and change sides there."""
        assert self.switches
        switches, point, cut = self.switches, self.point, self.crossed.any(axis=0) | (share < 1)
        if cut.any():
            lanes = np.flatnonzero(cut)
            point[:, lanes] = self.within(lanes, start, size, quartic, share[None, lanes])[0][:, 0]
            before = switches.tests(self.parameters, point, self.time)
            point[switches.rows] = np.where(
                self.crossed, 1 - point[switches.rows], point[switches.rows]
            )
            switches.settle(self.parameters, point, self.time, before, self.sliding)
            self.sliding |= self.crossed & switches.held(self.parameters, point, self.time)
        self.let_go()
        if cut.any():
            self.restart(cut)

    def let_go(self) -> None:
        """Set the shares of the switches that slide. One at 0 or 1 has left its threshold."""
        if self.switches and self.sliding.any():
            self.switches.slide(self.parameters, self.point, self.time, self.sliding)
            shares = self.point[self.switches.rows]
            self.sliding &= (shares > 0) & (shares < 1)

    def _retire(self, over: Bools) -> None:
        # A logarithm can go on rising, in ever shorter steps, after its state has overflowed.
        over = over | (self.point[self.system.logged] > LARGEST_LOG).any(axis=0)
        ended = over & self.running
        if ended.any():
            self.last[:, self.ids[ended]] = np.vstack([self.time, self.point])[:, ended]
        super()._retire(over)


class ExplicitPieces(Piecewise, DormandPrince):
    per_lane = (*Piecewise.per_lane, "slope", "at_the_edge")

    def bind(self) -> None:
        self.past = np.empty((len(self.layout.pasts), len(NODES), self.ids.size))
        self.nudges = self.inward(_SHARES)
        super().bind()

    def before_rates(self, stage: int) -> list[Call]:
        calls: list[Call] = [
            partial(np.copyto, self.trial[past.row], values[stage])
            for past, values in zip(self.layout.pasts, self.past, strict=True)
        ]
        return [*calls, partial(self.slide, NODES[stage])] if self.switches else calls

    def slide(self, share: float) -> None:
        if self.switches and self.sliding.any():
            time = self.time + share * self.sizes[0]
            self.switches.slide(self.parameters, self.trial, time, self.sliding)

    def restart(self, lanes: Bools) -> None:
        np.copyto(self.slope, self.present_rates(), where=lanes)

    def tried(self, size: Floats) -> tuple[Floats, Floats, Floats]:
        if not self.layout.pasts:
            return super().tried(size)
        times = self.time + _SHARES * size
        self.past[:] = self.past_values(times, self.nudges)
        end, error, quartic = super().tried(size)
        long = size > self.delays.min(axis=0)
        if self.sources and long.any():
            lanes = self.ids[long]
            for _ in range(REPEATS):
                own = quartic[self.terms_of_sources][:, long]
                self.history.write(lanes, self.time[long], size[long], own)
                self.past[:], earlier = self.past_values(times, self.nudges), end.copy()
                end, error, quartic = super().tried(size)
            error = np.maximum(error, self.measured(end, (end - earlier) / self.tolerance))
        return end, error, quartic

    def stiff(self, steps_left: Floats) -> Bools:
        """The implicit method needs the rates' Jacobian, which omits delays and sliding."""
        if self.layout.pasts or self.switches:
            return np.zeros(self.ids.size, dtype=bool)
        return super().stiff(steps_left)


class ImplicitPieces(Piecewise, Rodas):
    pass


def as_path(system: System, parameters: Floats, paths: Paths) -> Path:
    """At the time of an event it gives the states before, and before the start the initial ones."""
    near, start = same_time(paths.span, system.layout.origin), system.start(parameters)[:, None]
    start = np.where(paths.finished, start, np.nan)

    def path(times: Floats) -> Floats:
        later = paths.at(np.fmin(np.fmax(times, 2 * near), paths.span), early=near)
        return system.states(np.where(times > near, later, start))

    return path
