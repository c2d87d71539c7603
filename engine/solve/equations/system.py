"""A model made ready to integrate.

A state whose equation is the state times a rate is integrated as its logarithm. It then stays
positive through the deepest trough, and the steps can be long while it rises or falls steadily.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property, lru_cache, partial
from typing import Literal, NamedTuple

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.calculus import derivatives, per_capita
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import Graph
from trapline.engine.models.groups import MOST_GROUPS, GroupedModel
from trapline.engine.models.layers import Bound, Call, Layers
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.layout import Layout
from trapline.engine.solve.equations.positivity import (
    Sign,
    Signs,
    signs_of,
    stay_positive,
    under_fractional_powers,
)
from trapline.engine.solve.equations.readings import Readings
from trapline.engine.solve.equations.schedule import Schedule
from trapline.engine.solve.equations.stops import Stops

Logs = bool | Literal["wherever positive"]

LARGEST_LOG = 710.0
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


class Member(NamedTuple):
    """One of several groups. Its `delay` and `times` count from the start of the earliest."""

    system: "System"
    rows: Ints
    """Where its parameters are among those of all the groups."""
    delay: float
    times: Floats


class System:
    """Arrays have states or parameters on their first axis, and any batch after it.

    Unless its `kind` is "smooth", it has further rows after the model's states, which `layout`
    describes, and its observations come from `readings`.
    """

    members: tuple[Member, ...] = ()
    """If there are groups, `Solutions` solves these. The rest then describes the first alone."""

    def __init__(self, equations: Equations, signs: Signs, logs: Logs) -> None:
        self.kind, self.layout = equations.kind, Layout(equations)
        self._graph = graph = self.layout.graph
        equations, logs = self.layout.equations, logs if self.kind != "map" else False
        # An event may take a state across zero, and a row that a solver sets may be anything.
        own: list[Sign] = [
            "any" if i in self.layout.assigned else sign for i, sign in enumerate(signs.starts)
        ]
        own += ["any" for _ in equations.rates[len(own) :]]
        signs = signs._replace(starts=tuple(own))
        self._equations, self._count = equations, len(signs.parameters)
        self.size = len(equations.rates)
        self._states = [graph.leaf("state", index) for index in range(self.size)]
        shares = [
            per_capita(graph, rate, state) if logs and sign in ("+", "0") else None
            for rate, state, sign in zip(equations.rates, self._states, signs.starts, strict=True)
        ]
        rooted = under_fractional_powers(graph, equations)
        never_negative = np.zeros(self.size, dtype=bool)
        if logs == "wherever positive" or (rooted.any() and self.kind != "map"):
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
        self._starts = Program(graph, equations.starts)

    @cached_property
    def observed(self) -> Program:
        return Program(self._graph, self._equations.observed)

    @cached_property
    def uses_time(self) -> bool:
        """Whether `t` or `time` stands in an equation or an observation."""
        return self.rates.uses_time or any(
            self._graph.uses(n, "time") for n in self.layout.observed
        )

    @cached_property
    def readings(self) -> Readings:
        return Readings(self._graph, self.layout.observed, self._equations)

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self._equations)

    @cached_property
    def events(self) -> list[tuple[list[int], Program]]:
        """The states that each event changes, and their new values."""
        return [(list(new), Program(self._graph, list(new.values()))) for new in self.layout.events]

    @cached_property
    def delays(self) -> Program:
        return Program(self._graph, [each.delay for each in self.layout.pasts])

    @cached_property
    def timed_tests(self) -> Program:
        return Program(self._graph, [each.test for each in self.layout.timed])

    @cached_property
    def keep_sign(self) -> list[int]:
        """States that events change, but that cannot reach zero between them."""
        graph, rates = self._graph, self._equations.rates
        assigned = self.layout.assigned
        return [i for i in assigned if per_capita(graph, rates[i], self._states[i]) is not None]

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
        start = self.states(self.start(parameters))[:, None, None]
        return self.readings(parameters[:, None], lambda _: start, np.zeros((1, 1)))[:, 0, 0]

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
        layout = self.layout
        if self.kind == "map":
            return Stops(self._graph, [], {})
        starts = {
            i: layout.equations.starts[i] for i in range(layout.count) if i not in layout.assigned
        }
        return Stops(self._graph, layout.unswitched, starts)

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


_compiled = lru_cache(maxsize=32 + 2 * MOST_GROUPS)(System)


def system_of(model: Model, *, logs: Logs = True) -> System:
    """The model's system. With `logs=False`, its coordinates are the states themselves."""
    if not isinstance(model, GroupedModel):
        return _compiled(model.equations, signs_of(model), logs)
    return _of_groups(model, partial(system_of, logs=logs))


def _of_groups(model: GroupedModel, system_for: Callable[[Model], System]) -> System:
    t0 = min(group.start for group in model.groups)
    members = tuple(
        Member(system_for(own), rows, group.start - t0, np.array(group.times) - t0)
        for group, own, rows in zip(
            model.groups, model.members.values(), model.rows.values(), strict=True
        )
    )
    system = copy(members[0].system)
    system.members = members
    return system


def system_with_arguments(model: Model) -> System:
    """The same, which also observes the argument of each ~: see `Equations.with_arguments`."""
    if isinstance(model, GroupedModel):
        return _of_groups(model, system_with_arguments)
    return _compiled(model.equations.with_arguments, signs_of(model), True)
