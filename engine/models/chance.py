"""What follows a ~: how a series is counted, a state's process noise, or a value's prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from trapline.engine.core.errors import InputError, nearest
from trapline.engine.models.equations import Distribution
from trapline.engine.models.grammar import Statement, Tilde
from trapline.engine.models.scope import Scope
from trapline.engine.models.timing import refuse_change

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
