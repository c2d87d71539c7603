"""Changes to one parameter."""

import math
import re
from dataclasses import replace

from trapline.engine.core.errors import InputError
from trapline.tui.analyses.common.options import parse_number
from trapline.tui.analyses.common.request import ModelChoice, adjust
from trapline.tui.state.setup import Setup

_NEAR_ZERO = 0.01
"""Within this share of its range from 0, a value's steps stop shrinking, so that it can cross."""


def nudged(setup: Setup, name: str, factor: float) -> Setup:
    """Upwards for a factor above 1. A value whose bounds lie either side of 0 can cross it."""
    parameter = setup.model.parameter(name)
    value, (lower, upper) = parameter.value, parameter.bounds or (-math.inf, math.inf)
    reach = upper - lower if math.isfinite(upper - lower) else 1.0
    if parameter.bounds and lower < 0 < upper:
        value = _across_zero(value, math.log(factor), _NEAR_ZERO * reach)
    elif not value:
        value = math.log(factor) * reach / 2
    else:
        value *= factor if value > 0 else 1 / factor
    value = min(max(float(f"{value:.10g}"), lower), upper)
    if value == parameter.value:
        raise InputError(f"{name} is at its bound. Widen the bounds to go further.")
    return setup.with_values({name: value})


def _across_zero(value: float, step: float, near: float) -> float:
    """A step along a scale that is even within `near` of 0, and logarithmic beyond."""
    size = abs(value) / near
    place = math.copysign(size if size <= 1 else 1 + math.log(size), value) + step
    size = abs(place) if abs(place) <= 1 else math.exp(min(abs(place) - 1, 700))
    return math.copysign(size * near, place) if size > 1e-7 else 0.0


def typed(setup: Setup, name: str, text: str) -> Setup:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        raise InputError("Type a number, such as 2.5 or 1e-4.") from None
    exact = setup.model.parameter(name).value
    return setup if text == f"{exact:.10g}" else setup.with_values({name: value})


def with_span(setup: Setup, text: str) -> Setup:
    span = parse_number(text)
    if span is None or not 1e-9 * max(abs(setup.origin), 1) < span < 1e12:
        raise InputError("Type a length of time above 0, such as 50.")
    return replace(setup, alone=span)


def bounded(setup: Setup, name: str, text: str) -> Setup:
    """`text` is two ends, as in 50:2000 or [50, 2000], or nothing for no bounds."""
    ends = re.sub(r"\s*[,:]\s*|\s+(?:to\s+)?", ":", text.strip("[] ")) or "none"
    if ends != "none" and not re.fullmatch(r"[^:]+:[^:]+", ends):
        raise InputError("Type both ends, as in 50:2000, or nothing for no bounds.")
    return replace(setup, model=adjust(setup.model, ModelChoice(bounds=(f"{name}={ends}",))))


def fixed_or_freed(setup: Setup, name: str) -> Setup:
    fixed = not setup.model.parameter(name).fixed
    return replace(setup, model=setup.model.with_parameter(name, fixed=fixed))
