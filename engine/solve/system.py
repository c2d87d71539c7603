"""A model made ready to integrate.

A state whose equation is the state times a rate is integrated as its logarithm. It then stays
positive through the deepest trough, and the steps can be long while it rises or falls steadily.
"""

from functools import cached_property, lru_cache, partial
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.calculus import derivatives, per_capita
from trapline.engine.models.graph import Graph
from trapline.engine.models.layers import Bound, Call, Layers
from trapline.engine.models.model import Equations, Model
from trapline.engine.models.program import Program
from trapline.engine.solve.positivity import Signs, signs_of, stay_positive, under_fractional_powers
from trapline.engine.solve.stops import Stops

Logs = bool | Literal["wherever positive"]

LOG_OF_ZERO = -1e300
"""Absorbs any rate, so that zero stays zero, yet makes no NaN as minus infinity would."""


class Jacobian:
    """Derivatives of some outputs by the integrated coordinates, then by the parameters."""

    def __init__(self, graph: Graph, outputs: list[int], seeds: dict[int, tuple[int, int]]) -> None:
        rows = derivatives(graph, outputs, seeds)
        self._shape = len(outputs), len(seeds)
        self._cells = [(i, j) for i, row in enumerate(rows) for j in row]
        self._places = np.array([i * len(seeds) + j for i, j in self._cells], dtype=np.intp)
        self._program = Program(graph, [rows[i][j] for i, j in self._cells])

    def __call__(self, parameters: Floats, states: Floats, time: Floats | float = 0.0) -> Floats:
        batch = np.broadcast_shapes(parameters.shape[1:], states.shape[1:], np.shape(time))
        matrix = np.zeros((*self._shape, *batch))
        for cell, value in zip(
            self._cells, self._program.each(parameters, states, time), strict=True
        ):
            matrix[cell] = value
        return matrix

    def by_lane(self, parameters: Floats, states: Floats, time: Floats) -> Floats:
        """From states as (states, times, lanes) to (lanes, times, outputs, columns), all finite."""
        values = self._program(parameters, states, time)
        # Terms such as x^p · log x have no value at x = 0, where their limit is zero.
        if not np.isfinite(values.sum()):
            values[~np.isfinite(values)] = 0
        matrix = np.zeros((*states.shape[:0:-1], self._shape[0] * self._shape[1]))
        matrix[..., self._places] = values.T
        return matrix.reshape(*matrix.shape[:2], *self._shape)


class System:
    """Arrays have states or parameters on their first axis, and any batch after it."""

    def __init__(self, equations: Equations, signs: Signs, logs: Logs) -> None:
        self._graph = graph = Graph(equations.nodes)
        self._equations, self._count = equations, len(signs.parameters)
        self.size = len(equations.rates)
        self._states = [graph.leaf("state", index) for index in range(self.size)]
        shares = [
            per_capita(graph, rate, state) if logs and sign in ("+", "0") else None
            for rate, state, sign in zip(equations.rates, self._states, signs.starts, strict=True)
        ]
        rooted = under_fractional_powers(graph, equations)
        never_negative = np.zeros(self.size, dtype=bool)
        if logs == "wherever positive" or rooted.any():
            never_negative = stay_positive(graph, equations, signs)
        for index in np.flatnonzero(never_negative) if logs == "wherever positive" else ():
            if shares[index] is None and signs.starts[index] == "+":
                shares[index] = graph.apply("div", equations.rates[index], self._states[index])
        self.logged = np.array([share is not None for share in shares])
        self.clipped = rooted & never_negative & ~self.logged
        """States that may reach zero, where a solver's overshoot would make a root undefined."""
        self._rates = [r if s is None else s for r, s in zip(equations.rates, shares, strict=True)]
        self.rates = Program(graph, self._rates)
        """The coordinates' rates of change, from the states."""
        self.observed = Program(graph, equations.observed)
        self._starts = Program(graph, equations.starts)

    def start(self, parameters: Floats) -> Floats:
        """The initial coordinates."""
        start = self._starts(parameters, parameters[:0])
        with np.errstate(all="ignore"):
            start[self.logged] = np.maximum(np.log(start[self.logged]), LOG_OF_ZERO)
        return start

    def states(self, coordinates: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.logged.all():
                return np.exp(coordinates)
            states = coordinates.copy()
            states[self.logged] = np.exp(coordinates[self.logged])
            states[self.clipped] = np.maximum(coordinates[self.clipped], 0)
        return states

    def first_observed(self, parameters: Floats) -> Floats:
        return self.observed(parameters, self.states(self.start(parameters)))

    def start_jacobian(self, parameters: Floats) -> Floats:
        """Derivatives of the initial coordinates by the parameters."""
        start = self._starts(parameters, parameters[:0])
        jacobian = self._initial_jacobian(parameters, start)[:, self.size :]
        jacobian[self.logged] /= np.where(start > 0, start, np.inf)[self.logged, None]
        return jacobian

    def bind(self, parameters: Floats) -> Bound:
        """`rates` as calls on fixed buffers, the first of which takes the coordinates."""
        bound = self._layers.bind(parameters)
        if not (self.logged | self.clipped).any():
            return bound
        point, states = np.empty(bound.states.shape), bound.states
        calls: list[Call] = [partial(np.exp, point, states)]
        if not self.logged.all():
            calls = [partial(np.copyto, states, point)]
            calls += [partial(np.exp, point[i], states[i]) for i in np.flatnonzero(self.logged)]
            calls += [
                partial(np.maximum, point[i], 0.0, out=states[i])
                for i in np.flatnonzero(self.clipped)
            ]
        return bound._replace(states=point, calls=calls + bound.calls)

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self._graph, self._rates)

    @cached_property
    def stops(self) -> Stops:
        return Stops(self._graph, list(self._equations.rates), list(self._equations.starts))

    @cached_property
    def linearised(self) -> Jacobian:
        """Derivatives of the rates by the coordinates, and then by time."""
        seeds = self._seeds() | {self._graph.leaf("time"): (self.size, self._graph.one)}
        return Jacobian(self._graph, self._rates, seeds)

    @cached_property
    def rate_jacobian(self) -> Jacobian:
        return self._jacobian(self._rates)

    @cached_property
    def observed_jacobian(self) -> Jacobian:
        return self._jacobian(list(self._equations.observed))

    @cached_property
    def _initial_jacobian(self) -> Jacobian:
        return self._jacobian(list(self._equations.starts))

    def _seeds(self) -> dict[int, tuple[int, int]]:
        """Each state's column, and its derivative by its coordinate."""
        graph, seeds = self._graph, {}
        for i, x in enumerate(self._states):
            own = x if self.logged[i] else graph.apply("sign", x) if self.clipped[i] else graph.one
            seeds[x] = i, own
        return seeds

    def _jacobian(self, outputs: list[int]) -> Jacobian:
        graph = self._graph
        seeds = self._seeds()
        for index in range(self._count):
            seeds[graph.leaf("parameter", index)] = (self.size + index, graph.one)
        return Jacobian(graph, outputs, seeds)


_compiled = lru_cache(maxsize=32)(System)


def system_of(model: Model, *, logs: Logs = True) -> System:
    """The model's system. With `logs=False`, its coordinates are the states themselves."""
    return _compiled(model.equations, signs_of(model), logs)
