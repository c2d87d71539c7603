"""The method of steps: a whole delay's length of every lane is solved at once.

Within one delay the past is known. Many delay models are then linear in each state's present
value, x' = a(t) x + g(t), so x = exp(A) (x0 + ∫ exp(−A) g) with A = ∫ a. Those integrals take a
few numpy calls for a whole block, where a Runge-Kutta method takes a round of calls for each step.

A block is cut into equal panels, each with Lobatto's five nodes. Every block has the same nodes,
so a delayed value is the last block's own, and the kinks at whole delays fall between blocks.
"""

from collections.abc import Iterator
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.models.calculus import derivatives, per_capita, substituted
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.readings import Path
from trapline.engine.solve.equations.system import LARGEST_LOG, System
from trapline.engine.solve.ode.lanes import floors

NODES = 0.5 + 0.5 * np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])
QUARTIC = np.linalg.inv(np.vander(NODES, increasing=True))
"""From the values at a panel's nodes to the coefficients of the quartic through them."""
INTEGRAL = np.vander(NODES, 6, increasing=True)[:, 1:] / np.arange(1, 6) @ QUARTIC
"""From the same to the integral from the panel's start to each node."""
ERROR = 1e-3 * QUARTIC[4]
"""From a rate's values to twice what a quartic misses of its integral, the quintic term."""
KINKED = {"if", "min", "max", "abs", "sign"}
MOST_BLOCKS, MOST_PANELS = 2000, 400_000
"""For one lane; and panels for all the lanes that are solved together."""
PANELS_A_STEP, SLACK = 4, 4
"""What counts as one step of a budget; and how far panels may exceed it, as they cost so little."""


class Linear(NamedTuple):
    """One state's rate. The program gives g, and then a unless that is 0."""

    state: int
    terms: Program
    steady: bool
    """Whether a is the same at all times."""


@lru_cache(maxsize=32)
def linear_rates(system: System) -> tuple[Linear, ...]:
    """In an order in which each reads only the present of those before it; empty if there is none.

    There must be one delay, and nothing that jumps or depends on time.
    """
    layout, graph = system.layout, system.layout.graph
    rates = layout.equations.rates[: layout.count]
    if (
        system.kind == "map"
        or len({past.delay for past in layout.pasts}) != 1
        or layout.events
        or layout.equations.inputs
        or any(graph.nodes[n].op in {*KINKED, "mix", "time"} for n in graph.needed(rates))
    ):
        return ()
    found, reads = {}, {}
    for state, rate in enumerate(rates):
        leaf = graph.leaf("state", state)
        own = per_capita(graph, rate, leaf) if system.logged[state] else rate
        if own is None:
            return ()
        a = derivatives(graph, [own], {leaf: (0, graph.one)})[0].get(0, graph.zero)
        if state in layout.rows_in(own if system.logged[state] else a):
            return ()
        terms = substituted(graph, [own], {leaf: graph.zero}) + [a] * (a != graph.zero)
        found[state] = Linear(state, Program(graph, terms), not graph.varies[a])
        reads[state] = {row for row in layout.rows_in(own) - {state} if row < layout.count}
    try:
        return tuple(found[state] for state in TopologicalSorter(reads).static_order())
    except CycleError:
        return ()


def _integral(values: Floats) -> Floats:
    """From the block's start to each node, in panels, of values as (nodes, panels, lanes)."""
    found: Floats = INTEGRAL.dot(values.reshape(5, -1)).reshape(values.shape)
    found[:, 1:] += found[4, :-1].cumsum(axis=0)
    return found


class Blocks:
    """Lanes solved with so many panels to a delay. Their `lengths`, of a block, must rise."""

    def __init__(
        self, system: System, parameters: Floats, lengths: Floats, span: float, panels: int
    ) -> None:
        self._system, self._span, self._panels = system, span, panels
        self._widths = lengths / panels
        self.used = np.ceil(span / self._widths - 1e-9).astype(np.intp)
        """How many panels each lane needs to reach the span."""
        self._start = system.start(parameters)
        blocks = -(-self.used // panels)
        # A lane with a longer delay ends sooner, so those of each block are the first so many.
        self._live = np.searchsorted(-blocks, -np.arange(blocks[0])).repeat(panels)
        self._first = np.cumsum(self._live) - self._live
        """Where each panel's lanes begin on the last axis of `_values`: (states, nodes, all)."""
        self._values, misses = self._solve(parameters)
        self.errors, self.finite = self._errors(misses)
        """Each lane's largest in a panel, relative to the state, while it stayed finite."""

    def _solve(self, parameters: Floats) -> tuple[Floats, Floats]:
        system, equations, panels = self._system, linear_rates(self._system), self._panels
        pasts = [(row, source) for row, source, _ in system.layout.pasts if isinstance(source, int)]
        points, logged = list(self._start), system.logged.tolist()
        rows: Any = list(system.states(self._start))
        found = np.empty((system.layout.count, 5, self._live.sum()))
        misses, growths = np.empty(found[:, 0].shape), {}
        for first, live in zip(
            self._first[::panels].tolist(), self._live[::panels].tolist(), strict=True
        ):
            own, widths = parameters[:, :live], self._widths[:live]
            place, rate = slice(first, first + panels * live), np.empty((5, panels, live))
            for row, source in pasts:
                rows[row] = rows[source][..., :live]
            for state, terms, steady in equations:
                rate[:], *a = terms.each(own, rows, 0.0)
                if a:
                    if not (steady and first):
                        growths[state] = np.exp(_integral(np.zeros(rate.shape) + a[0] * widths))
                    growth = growths[state][..., :live]
                    values = growth * (points[state][:live] + widths * _integral(rate / growth))
                    rate += a[0] * values
                else:
                    values = points[state][:live] + widths * _integral(rate)
                found[state, :, place] = values.reshape(5, -1)
                misses[state, place] = ERROR.dot(rate.reshape(5, -1))
                points[state] = values[4, -1]
                rows[state] = np.exp(values) if logged[state] else values
        return found, np.abs(misses)

    def _errors(self, misses: Floats) -> tuple[Floats, Bools]:
        panel = np.repeat(np.arange(self._live.size), self._live)
        lane = np.arange(panel.size) - self._first[panel]
        sizes = np.abs(self._system.states(self._start))
        floor = floors(sizes, np.zeros(sizes.shape), self._span)
        for state, values in enumerate(self._values):
            if self._system.logged[state]:
                misses[state, ~(values[4] < LARGEST_LOG)] = np.nan
            else:
                reach = np.maximum(np.abs(values[0]), np.abs(values[4]))
                misses[state] /= reach + floor[state, lane]
        largest = np.where(panel < self.used[lane], misses.max(axis=0), 0)
        lost, errors = ~np.isfinite(largest), np.zeros(self._widths.size)
        np.maximum.at(errors, lane, np.where(lost, 0, largest))
        finite = np.bincount(lane[lost], minlength=self._widths.size) == 0
        return errors * self._widths, finite

    def coordinates(self, lanes: Ints) -> Path:
        widths, last, count = self._widths[lanes], self.used[lanes] - 1, len(self._values)
        start = self._start[:, None, lanes]

        def path(times: Floats) -> Floats:
            place = np.fmin(np.fmax(times, 0), self._span) / widths
            number = np.minimum(place.astype(np.intp), last)
            terms = QUARTIC @ self._values.take((self._first[number] + lanes).ravel(), axis=2)
            share, values = (place - number).ravel(), terms[:, 4]
            for power in (3, 2, 1, 0):
                values = values * share + terms[:, power]
            rows = np.repeat(start, len(place), axis=1)
            np.copyto(rows[:count], values.reshape(count, *place.shape), where=place > 0)
            return rows

        return path


class Solved(NamedTuple):
    lanes: Ints
    steps: Floats
    """What each spent of its budget."""
    coordinates: Path


def in_blocks(
    system: System, parameters: Floats, span: float, tolerance: float, limits: Floats
) -> Iterator[Solved]:
    """The lanes that this method settles, some at a time. The rest are left to the others.

    A lane whose error is too large goes again, with its panels doubled as often as that asks for.
    """
    if not linear_rates(system) or not span > 0:
        return
    lengths = np.minimum(system.delays(parameters, parameters[:0])[0], span)
    blocks = np.ceil(span / lengths)
    lanes = np.argsort(lengths, kind="stable")
    lanes = lanes[((lengths > 0) & (blocks <= np.minimum(limits, MOST_BLOCKS)))[lanes]]
    wanted = np.full(limits.size, np.ceil(2 * tolerance**-0.2))
    most = np.minimum(SLACK * PANELS_A_STEP * limits, MOST_PANELS // system.size)
    while (lanes := lanes[(wanted * blocks <= most)[lanes]]).size:
        panels = int(wanted[lanes].min())
        now = lanes[wanted[lanes] == panels]
        now = now[np.cumsum(blocks[now]) * panels * system.size <= MOST_PANELS]
        solved = Blocks(system, parameters[:, now], lengths[now], span, panels)
        excess = solved.errors / tolerance
        # Far too few panels can make a lane explode, and its error then says little.
        doublings = np.minimum(np.ceil(np.log2(excess) / 5), np.where(solved.finite, np.inf, 2))
        wanted[now] = np.where(excess <= 1, np.inf, panels * 2**doublings)
        if (good := np.flatnonzero((excess <= 1) & solved.finite)).size:
            steps = blocks[now] + solved.used // PANELS_A_STEP
            yield Solved(now[good], steps[good], solved.coordinates(good))
