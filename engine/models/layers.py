"""Nodes of a graph in as few numpy calls as can be, for the integrator's inner loop.

numpy's cost is per call. So each linear combination becomes one sum with ready-made coefficients,
and operations of one kind that do not depend on each other share their calls: a gather of their
operands from one table of rows, then the operation. Deng's 38 operations take 8 calls.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import UFUNCS, Graph
from trapline.engine.models.program import Program

Call = Callable[[], object]

LONGEST_SUM = 8
"""The sums of a layer are padded to one length, so a longer one is summed in parts."""


class Row(NamedTuple):
    level: int
    op: str
    """A key of UFUNCS, "sum", "rates" for the last sums, or "given"."""
    args: tuple[int, ...] = ()
    """The rows that it is made from."""
    factors: tuple[int, ...] = ()
    """Nodes that are fixed along a solution: a sum's coefficients."""


class Bound(NamedTuple):
    """Fill `states` and `time`, make the calls, and read `rates`."""

    states: Floats
    time: Floats
    rates: Floats
    calls: list[Call]


class Layers:
    def __init__(self, graph: Graph, rates: Sequence[int], states: int | None = None) -> None:
        """By default there are as many `states` as `rates`."""
        self._graph, self._size = graph, len(rates) if states is None else states
        leaves = [graph.leaf("state", index) for index in range(self._size)]
        self._row_of = {
            node: row for row, node in enumerate([*leaves, graph.leaf("time"), graph.one])
        }
        self._ones = self._row_of[graph.one]
        self._rows = [Row(0, "given")] * len(self._row_of)
        self._forms: dict[int, dict[int, int]] = {}
        for node in graph.needed(rates):
            self._forms[node] = self._form(node)
        last = [self._sum(self._forms[node]) for node in rates]
        level = max(row.level for row in last)
        self._rows += [row._replace(level=level, op="rates") for row in last]
        # Each layer's rows lie together, so that one call can write them all.
        order = sorted(range(len(self._rows)), key=lambda row: self._rows[row][:2])
        self._place = np.argsort(order)
        self._layers = [
            list(rows)
            for _, rows in groupby((self._rows[row] for row in order), key=lambda row: row[:2])
        ][1:]
        factors = [factor for layer in self._layers for factor in self._padded(layer)[1]]
        self._factors = Program(graph, factors)

    def bind(self, parameters: Floats) -> Bound:
        table = np.ones((len(self._rows), parameters.shape[1]))
        factors, start = self._factors(parameters, parameters[:0]), self._ones + 1
        rates, calls = table[:0], list[Call]()
        for layer in self._layers:
            out, op = table[start : start + len(layer)], layer[0].op
            start += len(layer)
            sources = self._place[self._padded(layer)[0]].reshape(-1, len(layer))
            operands = np.empty((*sources.shape, table.shape[1]))
            gather = partial(table.take, sources, 0, operands, "clip")
            if op in ("sum", "rates"):
                own, factors = (
                    factors[: sources.size].reshape(operands.shape),
                    factors[sources.size :],
                )
                total = partial(
                    np.ones(len(sources)).dot, operands.reshape(len(sources), -1), out.reshape(-1)
                )
                calls += [gather, partial(np.multiply, operands, own, operands), total]
                rates = out if op == "rates" else rates
            elif len(layer) == 1:
                calls.append(
                    partial(UFUNCS[op], *(table[row] for row in sources[:, 0]), out=out[0])
                )
            else:
                calls += [gather, partial(UFUNCS[op], *operands, out=out)]
        return Bound(table[: self._size], table[self._size], rates, calls)

    def _padded(self, layer: list[Row]) -> tuple[list[int], list[int]]:
        """The layer's first operands, then its second, and so on; and likewise its factors."""
        places = [(row, k) for k in range(max(len(row.args) for row in layer)) for row in layer]
        args = [row.args[k] if k < len(row.args) else self._ones for row, k in places]
        factors = [
            row.factors[k] if k < len(row.args) else self._graph.zero
            for row, k in places
            if row.factors
        ]
        return args, factors

    def _form(self, node: int) -> dict[int, int]:
        """The node as a linear combination: each row's coefficient."""
        graph = self._graph
        op, args, _ = graph.nodes[node]
        if not graph.varies[node]:
            return {self._ones: node}
        if op in ("add", "sub"):
            form = dict(self._forms[args[0]])
            for row, factor in self._forms[args[1]].items():
                form[row] = graph.apply(op, form.get(row, graph.zero), factor)
            return form
        if op == "mul" and not graph.varies[args[0]]:
            return {
                row: graph.apply(op, args[0], factor)
                for row, factor in self._forms[args[1]].items()
            }
        if args:
            operands = tuple(map(self._operand, args))
            self._row_of[node] = self._add(Row(self._above(operands, parity=0), op, operands))
        return {self._row_of[node]: graph.one}

    def _operand(self, node: int) -> int:
        if node not in self._row_of:
            self._row_of[node] = self._add(self._sum(self._forms[node]))
        return self._row_of[node]

    def _sum(self, form: dict[int, int]) -> Row:
        terms = list(form.items())
        while len(terms) > LONGEST_SUM:
            part = self._add(self._sum(dict(terms[:LONGEST_SUM])))
            terms = [*terms[LONGEST_SUM:], (part, self._graph.one)]
        rows, factors = zip(*terms, strict=True)
        return Row(self._above(rows, parity=1), "sum", rows, factors)

    def _above(self, rows: tuple[int, ...], parity: int) -> int:
        """Sums take the odd levels and all else the even, so that like falls in with like."""
        level = max(self._rows[row].level for row in rows) + 1
        return level + (level - parity) % 2

    def _add(self, row: Row) -> int:
        self._rows.append(row)
        return len(self._rows) - 1
