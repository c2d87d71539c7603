"""Times that a solver must step onto, so that it cannot step over a pulse or a short season.

An adaptive solver sees only the times that it samples. But the parts of the equations that depend
on time alone are known before solving, and a narrow feature needs some inner part of them to cross
zero or to turn: t − T in exp(−((t − T)/w)²), or the sine in max(0, sin(2πt) − 0.99). Those times
are the stops. Between two of them each part is monotonic, so a step's ends bound what it covers.
"""

from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.calculus import by_time, substituted
from trapline.engine.models.graph import Graph
from trapline.engine.models.program import Program

CELLS = 48
"""Even cells in which sign changes are looked for, besides those between the stops so far."""
_NEAR_AN_END = 4.0 ** -np.arange(1, 14)
_SHARES = np.sort([*_NEAR_AN_END, 0.5, *(1 - _NEAR_AN_END)])[:, None, None]
_NO_STATES = np.empty(0)


class Stops:
    def __init__(self, graph: Graph, rates: list[int], starts: dict[int, int]) -> None:
        """`starts` has the initial value of each state that nothing but its rate changes."""
        time = graph.leaf("time")
        # A state with a constant rate is a clock by another name.
        clocks = {
            graph.leaf("state", index): graph.apply(
                "add", start, graph.apply("mul", rates[index], time)
            )
            for index, start in starts.items()
            if not graph.varies[rates[index]]
        }
        rates = substituted(graph, rates, clocks)
        timed, with_state = {time}, set[int]()
        mixed, passing = set[int](), list[int]()
        angles, switches, forcings = list[int](), list[int](), list[int]()
        for node in graph.needed(rates):
            op, args, _ = graph.nodes[node]
            inner = [arg for arg in args if arg in timed]
            if op == "state" or with_state.intersection(args):
                with_state.add(node)
                forcings += inner
            elif inner:
                timed.add(node)
            if op in ("add", "sub") and node in with_state:
                if inner or mixed.intersection(args):
                    mixed.add(node)
            elif op == "mul" and not graph.varies[args[0]]:
                if args[1] in mixed:
                    mixed.add(node)
            elif op != "mul" or args[0] == args[1]:
                passing += mixed.intersection(args)
            if not inner:
                continue
            if op in ("sin", "cos"):
                angles += inner
            elif op in ("min", "max"):
                switches += [graph.apply("sub", *args)] if node in timed else inner
            elif op not in ("add", "sub", "mul") or (op == "mul" and len(inner) == 2):
                switches += inner
            if len(set(inner)) == 2 and op in ("add", "sub", "mul", "div"):
                switches += by_time(graph, [node])
        forcings += timed.intersection(rates)
        switches = [node for node in dict.fromkeys(switches) if graph.varies[node]]
        self._angles = [
            (Program(graph, [angle]), not graph.varies[by_time(graph, [angle])[0]])
            for angle in dict.fromkeys(angles)
        ]
        self.moving = Program(graph, list(dict.fromkeys(passing)))
        """Sums of time and states, such as t − T − cN. Only a solution shows where they cross 0."""
        self._switches = [Program(graph, [node]) for node in switches]
        self._forcings = [Program(graph, [node]) for node in set(forcings) if switches]
        inputs = graph.needed([*angles, *switches, *(forcings if switches else [])])
        self._rows = [int(graph.nodes[n].value) for n in inputs if graph.nodes[n].op == "parameter"]
        self._shared = lru_cache(maxsize=16)(self._for_all_lanes)

    def __bool__(self) -> bool:
        return bool(self._angles or self._switches)

    def __call__(self, parameters: Floats, span: float, most: int) -> Floats:
        """A rising column for each lane, ending in `span`. It is NaN if it needs over `most`."""
        count = parameters.shape[1]
        if not self:
            return np.full((1, count), span)
        own = parameters[self._rows]
        if (own == own[:, :1]).all():
            shared = self._shared(tuple(own[:, 0]), len(parameters), span, most)
            return shared.repeat(count, axis=1)
        return self._find(parameters, span, most)

    def _for_all_lanes(self, own: tuple[float, ...], size: int, span: float, most: int) -> Floats:
        parameters = np.zeros((size, 1))
        parameters[self._rows, 0] = own
        return self._find(parameters, span, most)

    def _find(self, parameters: Floats, span: float, most: int) -> Floats:
        even = np.linspace(0, span, CELLS + 1)[:, None].repeat(parameters.shape[1], axis=1)
        stops, too_many = even[-1:], np.zeros(parameters.shape[1], dtype=bool)
        with np.errstate(all="ignore"):
            for angle, linear in self._angles:
                grid = even[[0, -1]] if linear else np.linspace(even[0], even[-1], 2049)
                quarters = angle(parameters, _NO_STATES, grid)[0] / (np.pi / 2)
                too_many |= np.nansum(np.abs(np.diff(quarters, axis=0)), axis=0) > most
                quarters[:, too_many] = 0
                stops = _merged(stops, _whole_numbers(grid, quarters))
            for switch in self._switches:
                grid = np.sort(np.vstack([even, stops]), axis=0)
                stops = _merged(stops, _roots(switch, parameters, grid))
            for forcing in self._forcings:
                stops = _merged(stops, _peaks(forcing, parameters, np.vstack([even[:1], stops])))
        stops[:, too_many] = np.nan
        return stops


def _merged(stops: Floats, more: Floats) -> Floats:
    """Sorted and without repeats. NaN in `more` is no stop."""
    span = stops[-1, 0]
    inside = (more > 1e-10 * span) & (more < (1 - 1e-10) * span)
    both = np.sort(np.vstack([stops, np.where(inside, more, span)]), axis=0)
    both[1:][np.diff(both, axis=0) < 1e-10 * span] = span
    both.sort(axis=0)
    return both[: (both < span).sum(axis=0).max() + 1]


def _whole_numbers(grid: Floats, values: Floats) -> Floats:
    """Where `values`, taken as straight between the rows of `grid`, pass a whole number."""
    before, after = np.nan_to_num(values[:-1]), np.nan_to_num(values[1:])
    first = np.ceil(np.minimum(before, after))
    count = int((np.maximum(before, after) - first).max()) + 1
    shares = (first + np.arange(count)[:, None, None] - before) / (after - before)
    times = np.where(
        (shares >= 0) & (shares <= 1), grid[:-1] + shares * np.diff(grid, axis=0), np.nan
    )
    return times.reshape(-1, grid.shape[1])


def _roots(function: Program, parameters: Floats, grid: Floats) -> Floats:
    """A root in each cell where the sign changes, by the Illinois kind of false position."""
    values = function(parameters, _NO_STATES, grid)[0].clip(-1e150, 1e150)
    cells, lanes = np.nonzero(np.abs(np.diff(np.sign(values), axis=0)) > 0)
    a, b, own = grid[cells, lanes], grid[cells + 1, lanes], parameters[:, lanes]
    at_a, at_b = values[cells, lanes], values[cells + 1, lanes]
    for _ in range(40):
        new = np.where(at_a == at_b, b, b - at_b * (b - a) / (at_b - at_a))
        if not (np.abs(new - b) > 1e-11 * grid[-1, 0]).any():
            break
        at_new = function(own, _NO_STATES, new)[0].clip(-1e150, 1e150)
        crossed = np.sign(at_new) != np.sign(at_b)
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = new, at_new
    roots = np.full(values.shape, np.nan)
    roots[cells, lanes] = b
    return roots


def _peaks(function: Program, parameters: Floats, grid: Floats) -> Floats:
    """Where in each cell it goes furthest beyond its values at the ends, as t·exp(−kt) does."""
    ends = function(parameters, _NO_STATES, grid)[0]
    times = grid[:-1] + _SHARES * np.diff(grid, axis=0)
    values = function(parameters, _NO_STATES, times)[0]
    low, high = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
    beyond = np.nan_to_num(np.maximum(low - values, values - high))
    furthest = np.take_along_axis(times, beyond.argmax(axis=0)[None], axis=0)[0]
    return np.where(beyond.max(axis=0) > 1e-6 * (np.abs(low) + np.abs(high)), furthest, np.nan)
