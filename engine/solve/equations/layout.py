"""Maps and piecewise rates, rewritten with further rows after their states.

What the equations read besides the states becomes a row like a state, which the solver sets: a
past value, an input and its slope, or the side that an `if` is on. The rest of the engine then
sees ordinary equations. A map's lags pass from row to row, so its rows are its whole state.
"""

from dataclasses import replace
from typing import NamedTuple

from trapline.engine.models.calculus import substituted
from trapline.engine.models.equations import Equations, Input
from trapline.engine.models.graph import Graph


class Past(NamedTuple):
    row: int
    source: int | Input
    """The row of a state, or an input."""
    delay: int
    """The node of its length in time."""


class Switch(NamedTuple):
    """An `if` in a rate. Its row is 1 while the node `test` is above 0, and otherwise 0."""

    row: int
    test: int


class Layout:
    def __init__(self, equations: Equations) -> None:
        self.graph = graph = Graph(equations.nodes)
        self._given = equations
        self._rates, self._starts = list(equations.rates), list(equations.starts)
        self.count = len(equations.rates)
        """How many of the rows are the model's own states."""
        self.origin = equations.origin or 0.0
        self.pasts: list[Past] = []
        self.inputs: list[tuple[int, Input]] = []
        """The row of each, which that of its slope follows."""
        self.timed: list[Switch] = []
        self.switches: list[Switch] = []
        """Those that depend on time alone, and the others."""
        self.assigned = sorted({state for e in equations.events for state, _ in e.changes})
        self.lags = lags = self._lag_rows() if equations.step else {}
        """The leaf of the row that holds each lag in a map."""
        self.carried = len(self._rates)
        """How many of the rows are states or lags."""
        changes = [node for event in equations.events for _, node in event.changes]
        rows = lags | self._reading_rows(substituted(graph, [*equations.rates, *changes], lags))
        self.events = [
            {state: substituted(graph, [node], rows)[0] for state, node in event.changes}
            for event in equations.events
        ]
        self.observed = substituted(graph, equations.observed, lags)
        self.unswitched = substituted(graph, equations.rates, rows)
        """The states' rates, with each `if` as it was written."""
        own = self.unswitched if equations.step else self._switch_rows(self.unswitched)
        rates = (*own, *self._rates[self.count :])
        self.equations = replace(
            equations, nodes=tuple(graph.nodes), rates=rates, starts=tuple(self._starts)
        )

    def _add(self, rate: int | None = None, start: int | None = None) -> int:
        """The leaf of a new row."""
        self._rates.append(self.graph.zero if rate is None else rate)
        self._starts.append(self.graph.zero if start is None else start)
        return self.graph.leaf("state", len(self._rates) - 1)

    def _lag_rows(self) -> dict[int, int]:
        graph, found = self.graph, {}
        given = {(state, back): node for state, back, node in self._given.earlier}
        chains: dict[int, list[int]] = {}
        for node, (op, args, _) in enumerate(self._given.nodes):
            if op == "past" and graph.nodes[args[0]].op == "state":
                state, lag = (int(graph.nodes[arg].value) for arg in args)
                chain = chains.setdefault(state, [args[0]])
                for back in range(len(chain), lag + 1):
                    start = given.get((state, back), self._starts[state])
                    chain.append(self._add(chain[-1], start))
                found[node] = chain[lag]
        return found

    def _reading_rows(self, outputs: list[int]) -> dict[int, int]:
        graph, step, found = self.graph, self._given.step, {}
        needed = graph.needed(outputs)
        direct = {arg for n in needed if graph.nodes[n].op != "past" for arg in graph.nodes[n].args}
        for node in needed:
            op, args, value = graph.nodes[node]
            row = len(self._rates)
            if op == "past":
                kind, _, index = graph.nodes[args[0]]
                source = self._given.inputs[int(index)] if kind == "input" else int(index)
                delay = graph.apply("mul", args[1], graph.number(step or 1.0))
                self.pasts.append(Past(row, source, delay))
                found[node] = self._add()
            elif op == "input" and (node in direct or node in outputs):
                self.inputs.append((row, self._given.inputs[int(value)]))
                found[node] = self._add(graph.leaf("state", row + 1))
                self._add()
        return found

    def _switch_rows(self, rates: list[int]) -> list[int]:
        graph, held, leaves = self.graph, dict[int, int](), dict[int, int]()
        for node in graph.needed(rates):
            op, args, _ = graph.nodes[node]
            if op != "if" or not graph.varies[args[0]]:
                continue
            test, yes, no = substituted(graph, args, held)
            # N < c and N > c are one threshold, and a state that stays on it must move both.
            if (opposite := self._opposite(test)) in leaves:
                test, yes, no = opposite, no, yes
            if test not in leaves:
                if graph.uses(args[0], "state"):
                    self.switches.append(Switch(len(self._rates), test))
                else:
                    self.timed.append(Switch(len(self._rates), args[0]))
                leaves[test] = self._add()
            held[node] = graph.apply("mix", leaves[test], test, yes, no)
        return substituted(graph, rates, held)

    def rows_in(self, node: int) -> set[int]:
        nodes = (self.graph.nodes[each] for each in self.graph.needed([node]))
        return {int(value) for op, _, value in nodes if op == "state"}

    def _opposite(self, test: int) -> int:
        op, args, _ = self.graph.nodes[test]
        if min(self.rows_in(test), default=self.count) >= self.count:
            return -1
        return (
            self.graph.apply("sub", *args[::-1]) if op == "sub" else self.graph.apply("neg", test)
        )
