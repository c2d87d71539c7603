"""What a solver needs of a model: its graph, its events, and the inputs that a record gave it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import Graph, Node
from trapline.engine.models.tokens import Token

Kind = Literal["smooth", "piecewise", "map"]
"""Piecewise rates have delays, events, inputs, an `if` that switches, or a `change`."""


@dataclass(frozen=True)
class Event:
    """Its times are nodes, counted from the start. `changes` pairs a state with its new value."""

    first: int
    every: int | None
    until: int | None
    changes: tuple[tuple[int, int], ...]
    at: Token = field(compare=False)

    @property
    def times(self) -> list[int]:
        return [node for node in (self.first, self.every, self.until) if node is not None]


@dataclass(frozen=True)
class Distribution:
    """Of a series' counts, or of a state's process noise."""

    family: str
    argument: int
    """The node of its standard deviation or size; of 0 if it has neither."""
    at: Token = field(compare=False)


@dataclass(frozen=True)
class Input:
    """A series that drives a model. It has no values until the model meets a record."""

    name: str
    steps: bool
    at: Token = field(compare=False)
    series: str = ""
    times: tuple[float, ...] = field(default=(), repr=False)
    """On the record's clock."""
    values: tuple[float, ...] = field(default=(), repr=False)
    gaps: tuple[float, ...] = field(default=(), repr=False, compare=False)

    @cached_property
    def table(self) -> Floats:
        """Rows of times, values and slopes. The first column stands for all earlier times."""
        times, values = (np.array([each[0], *each]) for each in (self.times, self.values))
        slopes = np.zeros(times.size)
        if not self.steps:
            slopes[1:-1] = np.diff(values[1:]) / np.diff(times[1:])
        return np.array([times, values, slopes])

    def read(self, time: Floats, nudge: Floats | float) -> tuple[Floats, Floats]:
        """Values and slopes. The sign of `nudge` says which side of a listed time is meant."""
        times, values, slopes = self.table[:, self.table[0, 1:].searchsorted(time + nudge, "right")]
        return values + slopes * (time - times), slopes


@dataclass(frozen=True)
class Equations:
    """A model's graph, and the node of each state's rate and start and of each observation.

    A map has a `step`, and its `rates` are the next values.
    """

    nodes: tuple[Node, ...]
    rates: tuple[int, ...]
    starts: tuple[int, ...]
    observed: tuple[int, ...]
    step: float | None = None
    earlier: tuple[tuple[int, int, int], ...] = ()
    """A map's values before the start, each as a state, the steps back and a node."""
    events: tuple[Event, ...] = ()
    inputs: tuple[Input, ...] = ()
    rows: tuple[float, ...] = ()
    """The times on the record's clock between which `change` is taken."""
    delays: tuple[tuple[int, Token], ...] = field(default=(), compare=False)
    """The node of each delay in a rate, and where it was written."""
    counting: tuple[Distribution | None, ...] = ()
    """What follows the ~ of each observation, if anything does."""
    noise: tuple[tuple[int, Distribution], ...] = ()
    """Each state that has process noise, with that noise."""

    @cached_property
    def with_arguments(self) -> "Equations":
        """These, also observing each observation's argument, and then each noise's."""
        zero = self.nodes.index(Node("number", (), 0.0))
        arguments = [each.argument if each else zero for each in self.counting]
        arguments += [each.argument for _, each in self.noise]
        return replace(self, observed=(*self.observed, *arguments))

    @property
    def origin(self) -> float | None:
        """The record's time at t = 0, if anything here reads that clock."""
        return next((node.value for node in self.nodes if node.op == "origin"), None)

    @cached_property
    def has_change(self) -> bool:
        read = [*self.observed, *(each.argument for each in self.counting if each)]
        return any(self.nodes[n].op == "change" for n in Graph(self.nodes).needed(read))

    @cached_property
    def kind(self) -> Kind:
        if self.step is not None:
            return "map"
        graph = Graph(self.nodes)
        in_rates = (graph.nodes[node] for node in graph.needed(self.rates))
        switches = any(op == "if" and graph.varies[args[0]] for op, args, _ in in_rates)
        others = self.events or self.inputs or self.delays or self.has_change
        return "piecewise" if switches or others else "smooth"
