"""A commented first model of each kind, to edit. It observes the record's series at their sizes."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.record import Record
from trapline.tui.state.setup import Setup


@dataclass(frozen=True)
class Template:
    """In `text`, {0} and {1} are the series' names, and the rest is from `_numbers`."""

    name: str
    about: str
    series: tuple[str, ...]
    """What it calls its series where the data have none for them."""
    text: str


TEMPLATES = (
    Template(
        "predator-prey",
        "Two populations, in continuous time",
        ("prey", "predator"),
        """\
# Prey H and predator P
# Each equation gives a rate of change: gains less losses.
dH/dt = r*H - a*H*P
dP/dt = b*H*P - d*P

# What is counted. It may be a formula, such as q*H.
observe {0} = H
observe {1} = P

# A fit moves each value, unless "fixed" follows it.
r = {rate:.3g}  # growth rate of the prey
a = {rate_per_size[1]:.3g}  # attack rate
b = {rate_per_size[0]:.3g}  # predators born per meeting
d = {rate:.3g}  # death rate of the predator
H(0) = {start[0]:.4g}  # prey at the start
P(0) = {start[1]:.4g}  # predators at the start
""",
    ),
    Template(
        "logistic",
        "One population that levels off",
        ("count",),
        """\
# Logistic growth
# The equation gives the rate of change of N.
dN/dt = r*N*(1 - N/K)

# What is counted. It may be a formula, such as q*N.
observe {0} = N

# A fit moves each value, unless "fixed" follows it.
r = {rate:.3g}  # growth rate
K = {size[0]:.3g}  # carrying capacity
N(0) = {start[0]:.4g}  # population at the start
""",
    ),
    Template(
        "seasonal",
        "One population driven by a repeating season",
        ("count",),
        """\
# Growth in a seasonal environment
# t is the time since the start. A named term keeps an equation short.
capacity = K*(1 + swing*sin(2*pi*t/period))
dN/dt = r*N*(1 - N/capacity)

observe {0} = N

r = {rate:.3g}  # growth rate
K = {size[0]:.3g}  # mean carrying capacity
swing = 0.5 in [0, 0.95]  # strength of the seasons
period = {period:.3g}  # length of one round of seasons
N(0) = {start[0]:.4g}  # population at the start
""",
    ),
)


def templates_for(setup: Setup) -> list[Template]:
    """Those that need no more series than the data have come first."""
    have = len(setup.record.names)
    return sorted(TEMPLATES, key=lambda each: not setup.alone and len(each.series) > have)


def filled(template: Template, setup: Setup) -> str:
    """The template's text for these data. Series that are already matched keep their order."""
    record = setup.record
    own = [] if setup.alone else list(dict.fromkeys([*setup.pairs.values(), *record.names]))
    own = [name for name in own if name in record.series][: len(template.series)]
    spare = [name if name not in own else f"other_{name}" for name in template.series[len(own) :]]
    numbers = _numbers(record, own, len(template.series))
    return template.text.format(*map(_quoted, [*own, *spare]), **numbers)


def _numbers(record: Record, names: list[str], count: int) -> dict[str, object]:
    series = [record.series[name] for name in names]
    counts = [y[y > 0] if (y > 0).any() else np.ones(1) for y in series]
    counts += [np.array([10.0, 90.0])] * (count - len(counts))
    span = (float(np.ptp(record.time)) or 1) if names else 24
    size = [float(each.mean()) for each in counts]
    return {
        "rate": 12 / span,
        "period": span / 3,
        "size": size,
        "start": [float(each[0]) for each in counts],
        "rate_per_size": [12 / span / each for each in size],
    }


def _quoted(name: str) -> str:
    plain = name.isidentifier() and name.isascii()
    return name if plain else '"{}"'.format(name.replace('"', '""'))
