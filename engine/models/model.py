"""A model: equations, what is observed of them, and values that can be changed and saved."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from textwrap import shorten
from typing import Literal, Self

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, ModelError, unknown
from trapline.engine.core.record import Record
from trapline.engine.core.work import Key
from trapline.engine.models.equations import Equations, Kind
from trapline.engine.models.graph import Graph, Node
from trapline.engine.models.own_values import name_and_group, written
from trapline.engine.models.parameters import Bounds, Parameter, Place, StartLine, exact_text
from trapline.engine.models.program import Program
from trapline.engine.models.tokens import split_lines

Window = tuple[str, float, float]
"""A record's name, with a first and a last time."""
OUTDATED = ("# Fitted to:", "# Values:")
"""Comments on where a file's values came from, which a new fit makes untrue."""


@dataclass(frozen=True)
class Model:
    """Equations with their values, from `load_model` or `parse_model`. A change gives a new one.

    Attributes:
        name: What reports call it.
        title: The comment on its first line.
        states: The quantities that have an equation.
        observations: The names of its `observe` lines, or the states if it has none.
        parameters: Each named number, with its value, bounds and whether it is fixed.
        initials: For each state, the parameter that holds its initial value, if one does.
        start: When the initial state holds, on the record's clock, if it was given a start.
        fitted_to: The record and the window that its values came from, by a fit or by its file.
        fitted_under: The loss, if `fit` gave the values.
        own: The values that single groups were given, under names such as "r[warm]".
    """

    name: str = field(compare=False)
    states: tuple[str, ...]
    observations: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    initials: Mapping[str, str]
    equations: Equations = field(repr=False, compare=False)
    formulas: tuple[str, ...] = field(repr=False)
    """The tokens of every statement but the parameters': what tells one model from another."""
    title: str = field(compare=False)
    fitted_to: Window | None = field(compare=False)
    source: str = field(repr=False, compare=False)
    places: tuple[Place, ...] = field(repr=False, compare=False)
    fitted_under: str | None = field(default=None, repr=False, compare=False)
    """The loss of the fit that gave these values."""
    fitted_before: tuple[Window, ...] = field(default=(), repr=False, compare=False)
    """Where the values that the fit began with came from."""
    terms: Mapping[str, int] = field(default_factory=dict, repr=False, compare=False)
    """The node of each named term of parameters alone."""
    start: float | None = None
    start_line: StartLine | None = field(default=None, repr=False, compare=False)
    own: Mapping[str, Parameter] = field(default_factory=dict, repr=False)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.values.items())
        return f"<Model {self.name!r} of {', '.join(self.states)}: {shorten(values, 300)}>"

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's value, by name."""
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def vector(self) -> Floats:
        return np.array(list(self.values.values()), dtype=float)

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the parameters that a fit may change."""
        return tuple(name for name, parameter in self.parameters.items() if parameter.free)

    @property
    def derived(self) -> dict[str, float]:
        """The value of each term of parameters alone, such as R0, by name."""
        if not self.terms:
            return {}
        program = Program(Graph(self.equations.nodes), list(self.terms.values()))
        return dict(zip(self.terms, program(self.vector, np.empty(0)).tolist(), strict=True))

    @cached_property
    def members(self) -> "dict[str, Model]":
        """Each group's own model, if this is one of a fit by group."""
        return {}

    def term_rows(self, name: str) -> Ints:
        """The place in `vector` of each parameter that the graph of this term may read."""
        return np.arange(len(self.parameters))

    @property
    def kind(self) -> Kind:
        """A "map"; "smooth" rates; or "piecewise" rates, as with delays, events or inputs."""
        return self.equations.kind

    @property
    def noisy(self) -> bool:
        """Whether it has process noise."""
        return bool(self.equations.noise)

    @property
    def has_likelihood(self) -> bool:
        """Whether a ~ on an observe or noise line says how it is to be scored."""
        return self.noisy or any(self.equations.counting)

    @property
    def step(self) -> float | None:
        """The time between a map's values. Rates have none."""
        return self.equations.step

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the series that drive it."""
        return tuple(each.name for each in self.equations.inputs)

    @property
    def starting(self) -> tuple[str, ...]:
        """The parameters that are initial values, or a map's values before the start."""
        return (*self.initials.values(), *(name for name in self.parameters if "(-" in name))

    @property
    def reads_clock(self) -> bool:
        """Whether it uses the record's own clock: in `time`, an event, an input or a `change`."""
        return self.equations.origin is not None

    @property
    def origin(self) -> float:
        """The time on the record's clock at which a run without data begins."""
        origin = self.equations.origin
        return float((self.start or 0.0) if origin is None else origin)

    @property
    def key(self) -> Key:
        """The equations and values, without comments or layout."""
        values = [(p.name, p.value, p.bounds, p.fixed) for p in self.parameters.values()]
        equations = self.equations
        return {
            "formulas": self.formulas,
            "parameters": values,
            "grouping": [(p.name, p.grouping) for p in self.parameters.values() if p.grouping]
            or None,
            "inputs": [np.array([each.times, each.values]) for each in equations.inputs] or None,
            "rows": np.array(equations.rows) if equations.rows else None,
        }

    @property
    def text(self) -> str:
        """The model file, as it was typed but with the present values."""
        lines, every = split_lines(self.source), {**self.parameters, **self.own}
        edits = [
            (place.first, place.stop, parameter.text)
            for place in self.places
            if (parameter := every.get(place.read.name, place.read)) != place.read
        ]
        read = {place.read.name for place in self.places}
        added = [f"{written(n)} = {p.text}" for n, p in self.own.items() if n not in read]
        start = "" if self.start is None else f"start {exact_text(self.start)}"
        if self.start_line and self.start_line.read != self.start:
            edits.append((self.start_line.first, self.start_line.stop, start))
        for (top, left), (bottom, right), text in sorted(edits, reverse=True):
            lines[top : bottom + 1] = [lines[top][:left] + text + lines[bottom][right:]]
        if start and not self.start_line:
            added.insert(0, start)
        excluded = any(p.outside_prior for p in every.values())
        if excluded and not any(line.startswith(OUTDATED) for line in lines):
            added.append("# Values: some lie outside their priors")
        end = len(lines) - (not lines[-1])
        return "\n".join([*lines[:end], *added, *lines[end:]])

    def text_fitted_to(self, record: Record) -> str:
        """The model file, with a comment that names the data its values came from."""
        name = "".join(letter if letter.isprintable() else "?" for letter in record.name)
        note = f"# Fitted to: {name} {record.time[0]:.10g}:{record.time[-1]:.10g}"
        lines = [line for line in self.text.split("\n") if not line.startswith(OUTDATED)]
        lines.insert(1 if self.title else 0, note)
        return "\n".join(lines)

    def parameter(self, name: str) -> Parameter:
        """The parameter of that name. An initial value answers to H(0) as well as H0."""
        stem, group = name_and_group(name)
        if group:
            common = self.parameter(stem)
            if not self.differs(common.name):
                raise InputError(
                    f"The groups share {stem}, so there is no {name}. To let it differ, "
                    "write each after its value in the model."
                )
            name = f"{common.name}[{group}]"
            return self.own.get(name) or replace(common, name=name, grouping=None)
        if name.endswith("(0)"):
            name = self.initials.get(name.removesuffix("(0)"), name)
        if name not in self.parameters:
            raise unknown(f"parameter of {self.name}", name, self.parameters)
        return self.parameters[name]

    def named(self, name: str) -> list[Parameter]:
        """The parameter of that `name`, and those that single groups have in its place."""
        first = self.parameter(name)
        return [first, *(p for n, p in self.own.items() if name_and_group(n)[0] == first.name)]

    def differs(self, name: str) -> bool:
        """Whether each group has its own value of the parameter of this `name`."""
        grouping = self.parameters[name].grouping
        return grouping == "each" or (grouping is None and name in self.starting)

    def fault_at(self, name: str, problem: str) -> ModelError:
        """An error that points to where this parameter's value was written."""
        line, column = next(place.first for place in self.places if place.read.name == name)
        return ModelError(problem, line + 1, column + 1, split_lines(self.source)[line])

    def with_values(self, values: Mapping[str, float]) -> Self:
        """The model with these `values`, by name, and the rest as they are."""
        changed = (replace(p, value=float(x)) for n, x in values.items() for p in self.named(n))
        return replace(self._with(changed), fitted_under=None)

    def _with(self, changed: Iterable[Parameter]) -> Self:
        parameters, own = dict(self.parameters), dict(self.own)
        for p in changed:
            (parameters if p.name in parameters else own)[p.name] = p
        return replace(self, parameters=parameters, own=own)

    def with_start(self, start: float | None) -> Self:
        """The model whose initial state holds at `start`, or with None at the first count."""
        if start is None:
            return replace(self, start=None)
        if not math.isfinite(start):
            raise InputError(f"The start must be a finite time, not {start}.")
        return replace(self.with_origin(start), start=float(start))

    def with_origin(self, origin: float) -> Self:
        """The model whose `time` reads `origin` at t = 0. Its text stays as it is."""
        if not self.reads_clock or origin == self.origin:
            return self
        moved = Node("origin", (), float(origin))
        nodes = tuple(moved if node.op == "origin" else node for node in self.equations.nodes)
        return replace(self, equations=replace(self.equations, nodes=nodes))

    def as_fitted(self, record: Record, loss: str) -> Self:
        """The model, marked as having got its values from this `record` under this `loss`."""
        window = record.name, float(record.time[0]), float(record.time[-1])
        before = tuple(dict.fromkeys(filter(None, (*self.fitted_before, self.fitted_to))))
        return replace(self, fitted_to=window, fitted_under=loss, fitted_before=before)

    def with_parameter(
        self,
        name: str,
        *,
        value: float | None = None,
        fixed: bool | None = None,
        bounds: Bounds | Literal["same"] | None = "same",
    ) -> Self:
        """The model with a new `value`, `fixed` or `bounds` for the parameter of this `name`.

        `bounds=None` removes its bounds.
        """
        return self._with(
            replace(
                old,
                value=old.value if value is None else float(value),
                fixed=old.fixed if fixed is None else fixed,
                bounds=old.bounds if bounds == "same" else bounds,
            )
            for old in self.named(name)
        )
