"""Choices in a rate that depend on the states.

A step keeps each `if` on one side, so that it sees smooth rates, and is cut short where a test
changes sign. There the solution usually crosses. But if the rates on both sides lead back to the
threshold, as when a harvest starts above some density, it stays there: the two sides are mixed in
the share that holds the test at zero (Filippov's sliding solution), until one of them lets go.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.calculus import by_time, derivatives, substituted
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.system import System

LOOKS, SECTIONS, ROUNDS = 8, 64, 7
"""Points at which a step is looked at; and the parts, and rounds, of the search for a crossing."""
SWEEPS = 12
"""Rounds in which the shares of several thresholds are brought to agree."""


class Switches:
    """Points are coordinates, with the lanes on their last axis."""

    def __init__(self, system: System) -> None:
        layout, graph = system.layout, system.layout.graph
        self._system, self.rows = system, [each.row for each in layout.switches]
        tests, rates = [each.test for each in layout.switches], layout.equations.rates
        self._tests = Program(graph, tests)
        seeds = {graph.leaf("state", row): (row, graph.one) for row in range(system.size)}
        self._pushes = []
        """For each, how fast its test rises with the `if` on its lower side, and on its upper."""
        slopes, pasts = derivatives(graph, tests, seeds), {each.row for each in layout.pasts}
        for row, pace, by_row in zip(self.rows, by_time(graph, tests), slopes, strict=True):
            for other, slope in by_row.items():
                pace = graph.apply("add", pace, graph.apply("mul", slope, rates[other]))
            # How fast a past value moves is not known here, so a test of one never slides.
            pace = graph.zero if pasts & by_row.keys() else pace
            leaf = graph.leaf("state", row)
            sides = [
                substituted(graph, [pace], {leaf: side})[0] for side in (graph.zero, graph.one)
            ]
            self._pushes.append(Program(graph, sides))

    def tests(self, parameters: Floats, point: Floats, time: Floats) -> Floats:
        return self._tests(parameters, self._system.states(point), time)

    def slide(self, parameters: Floats, point: Floats, time: Floats, sliding: Bools) -> None:
        """Set the shares of those that slide."""
        for _ in range(SWEEPS if sliding.sum(axis=0).max() > 1 else 1):
            before = point[self.rows]
            for k in np.flatnonzero(sliding.any(axis=1)):
                lower, upper = self._pushes[k](parameters, self._system.states(point), time)
                share = np.where(upper >= 0, 1, np.where(lower <= 0, 0, lower / (lower - upper)))
                np.copyto(point[self.rows[k]], share, where=sliding[k])
            if np.abs(point[self.rows] - before).max() < 1e-13:
                return

    def held(self, parameters: Floats, point: Floats, time: Floats) -> Bools:
        """Whether both sides of each lead back to its threshold."""
        states = self._system.states(point)
        pushes = np.array([each(parameters, states, time) for each in self._pushes])
        return (pushes[:, 0] > 0) & (pushes[:, 1] < 0)

    def settle(
        self, parameters: Floats, point: Floats, time: Floats, before: Floats, sliding: Bools
    ) -> None:
        """Put each whose test has jumped from `before` on its proper side. That may move others."""
        for _ in self.rows:
            tests = self.tests(parameters, point, time)
            jumped = tests != before
            if not jumped.any():
                return
            point[self.rows] = np.where(jumped, tests > 0, point[self.rows])
            sliding &= ~jumped
            before = tests


def first_crossing(beyond: Callable[[Floats], Bools], count: int) -> Floats:
    """The least share of a step at which `beyond` holds, in lanes where it does at some look."""
    low, width = np.zeros(count), 1.0
    for parts in (LOOKS, *[SECTIONS] * ROUNDS):
        width /= parts
        crossed = beyond(low + width * np.arange(1, parts + 1)[:, None])
        crossed[-1] = True
        low = low + width * crossed.argmax(axis=0)
    return low + width


switches_of = lru_cache(maxsize=32)(Switches)
