"""Changes to one parameter."""

import math
import re
from dataclasses import replace

from trapline.engine.core.errors import InputError
from trapline.tui.analyses.common.options import parse_number
from trapline.tui.analyses.common.request import ModelChoice, adjust
from trapline.tui.state.setup import Setup


def nudged(setup: Setup, name: str, factor: float) -> Setup:
    """Upwards for a factor above 1. A value whose bounds lie either side of 0 can cross it."""
    parameter = setup.model.parameter(name)
    value, (lower, upper) = parameter.value, parameter.bounds or (-math.inf, math.inf)
    if not value or (lower < 0 < upper and math.isfinite(upper - lower)):
        reach = upper - lower if math.isfinite(upper - lower) else 1.0
        value += math.log(factor) * reach / 2
    else:
        value *= factor if value > 0 else 1 / factor
    value = min(max(float(f"{value:.10g}"), lower), upper)
    if value == parameter.value:
        raise InputError(f"{name} is at its bound. Widen the bounds to go further.")
    return setup.with_values({name: value})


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
