"""A model with process noise, as equations for one random run and for a mean and covariance.

A run's coordinates x are its states, a map's lags, and what each `change` last read. Those that
stay positive are taken as logarithms, so lognormal noise is added to them. With A the Jacobian of
the drift f and Q the noise's variances, the moments of an extended Kalman filter follow

    x′ = f(x),  P′ = AP + PAᵀ + Q  in a rate,     x ← f(x),  P ← APAᵀ + Q  in a map or an event.

They are written as further nodes of the graph, so a step of the filter costs as few numpy calls as
a step of the model.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from trapline.engine.models.calculus import derivatives, per_capita, substituted
from trapline.engine.models.equations import Equations, Input
from trapline.engine.models.layers import Layers
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.layout import Layout
from trapline.engine.solve.equations.positivity import Signs, signs_of

TIE = 1e-12
"""A count that equals a threshold must not cross it by the rounding of exp(log(count))."""
LEAST_MEAN = 1e-100


class Forms(NamedTuple):
    """Each reads the rows that are carried, and then the inputs."""

    drift: Layers
    jumps: list[Layers]
    """For each event, and last for the end of a `change`'s interval."""
    readings: list[Layers]
    """For each observation: its location, its argument, and then what an update needs."""


class NoisySystem:
    def __init__(self, equations: Equations, signs: Signs) -> None:
        layout = Layout(equations.with_arguments)
        self.graph = graph = layout.graph
        self.step, self.origin, self._signs = equations.step, layout.origin, signs
        count, lagged = len(equations.observed), layout.carried
        drift = [*substituted(graph, equations.rates, layout.lags)]
        drift += layout.equations.rates[layout.count : lagged]
        starts = list(layout.equations.starts[:lagged])
        events = [
            {state: substituted(graph, [node], layout.lags)[0] for state, node in each.changes}
            for each in equations.events
        ]
        self.inputs: list[tuple[Input, Program]] = []
        """Each with its delay."""
        read, totals = self._without_changes(layout.observed, lagged)
        self.size = lagged + len(totals)
        self._x = x = [graph.leaf("state", row) for row in range(self.size)]
        drift += x[lagged:] if self.step else [graph.zero] * len(totals)
        at_start = {graph.leaf("time"): graph.zero, **dict(zip(x, starts, strict=False))}
        starts += substituted(graph, totals, at_start)
        events.append(dict(enumerate(totals, lagged)))
        self.state_read = [self._only_state(layout, node) for node in read[:count]]
        """For each observation, the one state that it reads, if it reads nothing else carried."""
        self.longest_lag = {
            state: max((lag for own, lag in self._lags(layout) if own == state), default=0)
            for state in range(layout.count)
        }
        self._families = {state: each.family for state, each in equations.noise}
        self.logged = self._choose_logs(layout, drift)
        outputs = [*drift, *read, *starts, *(node for each in events for node in each.values())]
        self._leaves = self._input_leaves(equations, outputs) | self._exponentials(self.logged)
        self._drift = [self._coordinate_drift(row, node) for row, node in enumerate(drift)]
        self._jumps = [
            [self._coordinate(row, each[row]) if row in each else x[row] for row in range(len(x))]
            for each in events
        ]
        self.starts = Program(graph, [self._coordinate(*each) for each in enumerate(starts)])
        read = self._lowered(read)
        values, self._arguments = read[:count], read[count : 2 * count]
        sds = dict(zip(self._families, read[2 * count :], strict=True))
        self._sds = [sds.get(row, graph.zero) for row in range(self.size)]
        self.families = tuple(
            each.family if each else "lognormal" if self._positive(node) else "normal"
            for each, node in zip(equations.counting, values, strict=True)
        )
        """An exact count is normal with no added variance, on the scale that suits it."""
        self._locations = list(map(self._location, self.families, values))
        self.pairs = np.triu_indices(self.size)
        """The entries of P, in the order in which they follow x."""

    @cached_property
    def single(self) -> Forms:
        """For runs. An observation's location and argument are followed by its gradient."""
        return self._forms(
            self.size,
            self._drift,
            self._jumps,
            [
                [centre, argument, *self._gradient(centre)]
                for centre, argument in zip(self._locations, self._arguments, strict=True)
            ],
        )

    @cached_property
    def sds(self) -> Layers:
        """Of each coordinate's noise, in one step of a map or one unit of time."""
        return self._layers(self._sds, self.size)

    @cached_property
    def tests(self) -> Layers:
        """Those of each `if`, which hold where they are above 0."""
        nodes, outputs = self.graph.nodes, [*self._drift, *self._sds, *self._locations]
        found = [nodes[n].args[0] for n in self.graph.needed(outputs) if nodes[n].op == "if"]
        return self._layers(found or [self.graph.zero], self.size)

    @cached_property
    def moments(self) -> Forms:
        """For x and P. A location and argument are followed by hᵀPh and Ph, for its gradient h."""
        graph, covariance, readings = self.graph, self._covariance, []
        variances = [graph.apply("mul", sd, sd) for sd in self._sds]
        for centre, argument in zip(self._locations, self._arguments, strict=True):
            gradient = self._gradient(centre)
            gains = [self._dot(row, gradient) for row in covariance]
            readings.append([centre, argument, self._dot(gains, gradient), *gains])
        drift = self._with_covariance(self._drift, variances, jump=bool(self.step))
        none = [graph.zero] * self.size
        jumps = [self._with_covariance(each, none, jump=True) for each in self._jumps]
        return self._forms(len(drift), drift, jumps, readings)

    @cached_property
    def _covariance(self) -> list[list[int]]:
        places = np.zeros((self.size, self.size), dtype=int)
        places[self.pairs] = places.T[self.pairs] = self.size + np.arange(self.pairs[0].size)
        return [[self.graph.leaf("state", place) for place in row] for row in places.tolist()]

    def _with_covariance(self, means: list[int], variances: list[int], *, jump: bool) -> list[int]:
        jacobian, found = [self._gradient(node) for node in means], list(means)
        product = [[self._dot(row, column) for column in self._covariance] for row in jacobian]
        for i, j in zip(*(each.tolist() for each in self.pairs), strict=True):
            own = (
                self._dot(product[i], jacobian[j])
                if jump
                else self.graph.apply("add", product[i][j], product[j][i])
            )
            found.append(self.graph.apply("add", own, variances[i]) if i == j else own)
        return found

    def _forms(
        self, rows: int, drift: list[int], jumps: list[list[int]], readings: list[list[int]]
    ) -> Forms:
        return Forms(
            self._layers(drift, rows),
            [self._layers(each, rows) for each in jumps],
            [self._layers(each, rows) for each in readings],
        )

    def _layers(self, outputs: list[int], rows: int) -> Layers:
        graph, count = self.graph, len(self.inputs)
        leaves = {graph.leaf("input", i): graph.leaf("state", rows + i) for i in range(count)}
        return Layers(graph, substituted(graph, outputs, leaves), rows + count)

    def _gradient(self, node: int) -> list[int]:
        graph = self.graph
        (row,) = derivatives(graph, [node], {x: (i, graph.one) for i, x in enumerate(self._x)})
        return [row.get(i, graph.zero) for i in range(self.size)]

    def _dot(self, left: Iterable[int], right: Iterable[int]) -> int:
        graph = self.graph
        terms = (graph.apply("mul", a, b) for a, b in zip(left, right, strict=True))
        return reduce(lambda total, term: graph.apply("add", total, term), terms, graph.zero)

    def _without_changes(self, observed: list[int], first: int) -> tuple[list[int], list[int]]:
        """The observations with a row for the last value of each running total; and the totals."""
        graph = self.graph
        changes = [node for node in graph.needed(observed) if graph.nodes[node].op == "change"]
        totals = [graph.nodes[node].args[0] for node in changes]
        rises = {
            node: graph.apply("sub", total, graph.leaf("state", row))
            for row, (node, total) in enumerate(zip(changes, totals, strict=True), first)
        }
        return substituted(graph, observed, rises), totals

    def _input_leaves(self, equations: Equations, outputs: list[int]) -> dict[int, int]:
        """Inputs are numbered afresh, one for each delay at which they are read."""
        graph, found = self.graph, {}
        for node in graph.needed(outputs):
            op, args, _ = graph.nodes[node]
            if op in ("input", "past"):
                source, delay = args or (node, graph.zero)
                delay = graph.apply("mul", delay, graph.number(self.step or 1.0))
                found[node] = graph.leaf("input", len(self.inputs))
                given = equations.inputs[int(graph.nodes[source].value)]
                self.inputs.append((given, Program(graph, [delay])))
        return found

    def _lags(self, layout: Layout) -> list[tuple[int, int]]:
        nodes = self.graph.nodes
        args = (nodes[node].args for node in layout.lags)
        return [(int(nodes[state].value), int(nodes[lag].value)) for state, lag in args]

    @staticmethod
    def _only_state(layout: Layout, node: int) -> int | None:
        rows = layout.rows_in(node)
        return min(rows) if len(rows) == 1 and min(rows) < layout.count else None

    def _choose_logs(self, layout: Layout, drift: list[int]) -> list[bool]:
        """Where the noise is lognormal, and where there is none and a state stays positive."""
        graph, starts = self.graph, self._signs.starts
        logged = [
            row < layout.carried
            and (row >= layout.count or (starts[row] == "+" and row not in layout.assigned))
            for row in range(self.size)
        ]
        for row, family in self._families.items():
            logged[row] = family == "lognormal"
        while True:
            lowered = substituted(graph, drift, self._exponentials(logged))
            stays = (
                map(self._positive, lowered)
                if self.step
                else (
                    per_capita(graph, *each) is not None
                    for each in zip(drift, self._x, strict=True)
                )
            )
            kept = [logged[i] and (ok or i in self._families) for i, ok in enumerate(stays)]
            if kept == logged:
                return logged
            logged = kept

    def _exponentials(self, logged: list[bool]) -> dict[int, int]:
        return {
            x: self.graph.apply("exp", x) for x, log in zip(self._x, logged, strict=True) if log
        }

    def _lowered(self, outputs: Sequence[int]) -> list[int]:
        """In terms of the coordinates."""
        graph, ties = self.graph, {}
        for op, args, _ in [graph.nodes[node] for node in graph.needed(outputs)]:
            if op == "if" and (test := graph.nodes[args[0]]).op == "sub":
                size = graph.apply("abs", min(test.args, key=graph.varies.__getitem__))
                ties[args[0]] = graph.apply(
                    "sub", args[0], graph.apply("mul", graph.number(TIE), size)
                )
        return substituted(graph, substituted(graph, outputs, ties), self._leaves)

    def _coordinate(self, row: int, value: int) -> int:
        (value,) = self._lowered([value])
        return self._logarithm(value) if self.logged[row] else value

    def _coordinate_drift(self, row: int, node: int) -> int:
        if self.step:
            return self._coordinate(row, node)
        if self.logged[row]:
            share = per_capita(self.graph, node, self._x[row])
            node = self.graph.apply("div", node, self._x[row]) if share is None else share
        return self._lowered([node])[0]

    def _location(self, family: str, value: int) -> int:
        if family == "normal":
            return value
        if not self._positive(value):
            value = self.graph.apply("max", value, self.graph.number(LEAST_MEAN))
        return self._logarithm(value)

    def _positive(self, node: int) -> bool:
        graph, found = self.graph, set[int]()
        for each in graph.needed([node]):
            op, args, value = graph.nodes[each]
            own = [arg in found for arg in args]
            if (
                op == "exp"
                or (op == "number" and value > 0)
                or (op == "parameter" and self._signs.parameters[int(value)] == "+")
                or (op in ("add", "mul", "div", "min", "sqrt", "if") and all(own[-2:]))
                or (op == "max" and any(own))
                or (op == "pow" and own[0])
            ):
                found.add(each)
        return node in found

    def _logarithm(self, node: int) -> int:
        """Taken through products and powers, so that a log-linear map is linear."""
        graph, log = self.graph, self._logarithm
        op, args, _ = graph.nodes[node]
        if op == "exp":
            return args[0]
        if graph.varies[node] and op in ("mul", "div") and any(map(self._positive, args)):
            return graph.apply("add" if op == "mul" else "sub", *map(log, args))
        if graph.varies[node] and op == "pow" and self._positive(args[0]):
            return graph.apply("mul", args[1], log(args[0]))
        if op == "if":
            return graph.apply(op, args[0], log(args[1]), log(args[2]))
        return graph.apply("log", node)


_compiled = lru_cache(maxsize=16)(NoisySystem)


def noisy_system(model: Model) -> NoisySystem:
    return _compiled(model.equations, signs_of(model))
