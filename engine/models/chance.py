"""What follows a ~: how a series is counted, a state's process noise, or a value's prior."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.errors import InputError, nearest
from trapline.engine.models.equations import Distribution
from trapline.engine.models.grammar import Statement, Tilde
from trapline.engine.models.graph import Graph
from trapline.engine.models.program import Program
from trapline.engine.models.scope import Scope
from trapline.engine.models.timing import refuse_change

if TYPE_CHECKING:
    from trapline.engine.models.model import Model

COUNTING = {"normal": ("sd",), "lognormal": ("sd of logs",), "poisson": (), "negbin": ("k",)}
PROCESS = {"normal": ("sd",), "lognormal": ("sd of logs",)}
PRIORS = {
    "normal": ("mean", "sd"),
    "lognormal": ("mean of logs", "sd"),
    "uniform": ("lower", "upper"),
    "exponential": ("rate",),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
}


@dataclass(frozen=True)
class Prior:
    """What is believed of a value before the data. Only `posterior` reads it.

    Attributes:
        family, arguments: normal(mean, sd), lognormal(mean of logs, sd), uniform(lower, upper),
            exponential(rate), gamma(shape, rate) or beta(a, b).
    """

    family: str
    arguments: tuple[float, ...]
    written: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, value in zip(PRIORS[self.family], self.arguments, strict=True):
            if not value > 0 and not name.startswith(("mean", "lower", "upper")):
                raise InputError(f"The {name} of a {self.family} prior is {value:g}. Make it > 0.")
        if not self.support[0] < self.support[1]:
            raise InputError("A uniform prior runs from its lower end to its upper. Swap the two.")

    @property
    def support(self) -> tuple[float, float]:
        """The least and the most that it allows."""
        if self.family == "uniform":
            return self.arguments[0], self.arguments[1]
        return {"normal": (-math.inf, math.inf), "beta": (0, 1)}.get(self.family, (0, math.inf))

    def allows(self, value: float) -> bool:
        low, high = self.support
        return low <= value <= high and (value > 0 or self.family != "lognormal")

    @property
    def text(self) -> str:
        """What follows its ~ in a model file."""
        return self.written or f"{self.family}({', '.join(map(repr, self.arguments))})"


def check_form(tilde: Tilde, known: Mapping[str, tuple[str, ...]], what: str) -> None:
    def form(name: str) -> str:
        return f"{name}({', '.join(known[name])})" if known[name] else name

    name = tilde.family.text
    if name not in known:
        guess = f" Did you mean {near}?" if (near := nearest(name, known)) else ""
        raise tilde.family.fault(f"{what} is one of {', '.join(map(form, known))}.{guess}")
    if len(tilde.arguments) != len(known[name]):
        centred = "" if known is PRIORS else " It is centred on the model's own value."
        raise tilde.family.fault(f"Here, write {form(name)}.{centred}")


def read_counting(line: Statement, scope: Scope) -> Distribution | None:
    return _distribution(line.tilde, scope, COUNTING, "A series' noise") if line.tilde else None


def read_noise(
    lines: Mapping[str, Statement], scope: Scope, states: list[str]
) -> tuple[tuple[int, Distribution], ...]:
    found = []
    for name, line in lines.items():
        if name not in states:
            raise line.at.fault(
                f"Only a state can have process noise: {', '.join(states)}. For noise in the "
                "counts, put the ~ at the end of an observe line."
            )
        assert line.tilde
        noise = _distribution(line.tilde, scope, PROCESS, "Process noise")
        refuse_change(scope, line, noise.argument)
        found.append((states.index(name), noise))
    return tuple(sorted(found, key=lambda pair: pair[0]))


def _distribution(
    tilde: Tilde, scope: Scope, known: Mapping[str, tuple[str, ...]], what: str
) -> Distribution:
    check_form(tilde, known, what)
    node = scope.lower(tilde.arguments[0]) if tilde.arguments else scope.graph.zero
    return Distribution(tilde.family.text, node, tilde.family)


def check_arguments(model: "Model") -> None:
    """Refuse a standard deviation or a size that the model's values make impossible."""
    equations = model.equations
    if not model.has_likelihood:
        return
    graph, counting = Graph(equations.nodes), [each for each in equations.counting if each]
    for place, each in enumerate([*counting, *(noise for _, noise in equations.noise)]):
        if each.family == "poisson" or graph.varies[each.argument]:
            continue
        value = float(Program(graph, [each.argument])(model.vector, np.empty(0))[0])
        if not (value > 0 or (value == 0 and place >= len(counting))):
            what = "size" if each.family == "negbin" else "sd"
            exact = " For exact counts, remove the ~." if model.noisy and value == 0 else ""
            raise each.at.fault(f"The {what} here is {value:g}. Make it more than 0.{exact}")
    starts = Program(graph, equations.starts)(model.vector, np.empty(0))
    for state, noise in equations.noise:
        if noise.family == "lognormal" and not starts[state] > 0:
            raise noise.at.fault(
                f"Lognormal noise multiplies {model.states[state]}, which starts at "
                f"{starts[state]:g}. Start it above 0, or add the noise with normal(s)."
            )


def parameters_in(model: "Model", nodes: Iterable[int]) -> list[str]:
    graph, names = Graph(model.equations.nodes), list(model.parameters)
    read = (graph.nodes[node] for node in graph.needed(nodes))
    return [names[int(node.value)] for node in read if node.op == "parameter"]


def noise_values(model: "Model") -> tuple[list[str], list[str]]:
    """The free values that set only the noise in the counts, and only the process noise."""
    if members := model.members:
        found = [noise_values(own) for own in members.values()]
        stems = (dict.fromkeys(name for own in found for name in own[kind]) for kind in (0, 1))
        counting, process = (
            [p.name for n in own for p in model.named(n) if p.free] for own in stems
        )
        return counting, process
    equations = model.equations
    events = (n for e in equations.events for n in (*e.times, *(new for _, new in e.changes)))
    others = [*equations.rates, *equations.starts, *equations.observed, *events]
    own = {*model.free} - {*parameters_in(model, others)}
    counting = parameters_in(model, [each.argument for each in equations.counting if each])
    process = parameters_in(model, [each.argument for _, each in equations.noise])
    return [n for n in counting if n in own], [n for n in process if n in own and n not in counting]


def thresholds(model: "Model") -> list[str]:
    """The free values that a map reads only in the test of an `if`. They have no derivative."""
    if members := model.members:
        found = dict.fromkeys(name for own in members.values() for name in thresholds(own))
        return [p.name for name in found for p in model.named(name) if p.free]
    nodes, equations = model.equations.nodes, model.equations.with_arguments
    if not model.step or not any(node.op == "if" for node in nodes):
        return []
    outputs = [*equations.rates, *equations.starts, *equations.observed]
    smooth = {*outputs, *(new for event in equations.events for _, new in event.changes)}
    for place in range(len(nodes) - 1, -1, -1):
        if place in smooth:
            op, args, _ = nodes[place]
            smooth.update(args[1:] if op == "if" else args)
    names = list(model.parameters)
    moving = {names[int(nodes[n].value)] for n in smooth if nodes[n].op == "parameter"}
    return [name for name in parameters_in(model, outputs) if name in {*model.free} - moving]
