"""What the reports of the time-series analyses have in common."""

from collections.abc import Callable, Collection, Mapping, Sequence
from inspect import signature
from typing import TypeVar

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.tui.analyses.common.analysis import Inputs

T = TypeVar("T")
LONG_SERIES = 2000


def call(function: Callable[..., T], inputs: Inputs, options: object, **converted: object) -> T:
    """Call an engine function with each input and option that is named like one of its arguments.

    One that is blank gives way to the function's default. `converted` takes precedence.
    """
    given = {**vars(inputs), "record": inputs.record, **vars(options)}
    taken = {name: given.get(name) for name in signature(function).parameters}
    return function(**{k: v for k, v in taken.items() if v not in (None, "", ())} | converted)


def plotted(usable: Collection[str], chosen: Sequence[str]) -> list[str]:
    """The series to draw: those chosen, or else both of a pair or the first of many."""
    default = list(usable)[: 2 if len(usable) == 2 else 1]
    return [name for name in chosen if name in usable] or default


def closing(record: Record, usable: Collection[str]) -> list[str]:
    """How to see the series that were not drawn, and how the record was prepared."""
    hint = f"{spell('plot')} chooses which series are drawn." if len(usable) > 2 else ""
    return [paragraph for paragraph in (hint, " ".join(record.notes)) if paragraph]


def listed(names: Collection[str], most: int = 4) -> str:
    """The names as a phrase, such as "a, b and c", with a count in place of a long tail."""
    *others, last = (
        names
        if len(names) <= most
        else [*list(names)[: most - 1], f"{len(names) - most + 1} others"]
    )
    return f"{', '.join(others)} and {last}" if others else last


def left_out(skipped: Mapping[str, str]) -> list[str]:
    return [f"Skipped: {reason}" for reason in skipped.values()]


def warn_if_long(inputs: Inputs) -> None:
    longest = max(int(np.isfinite(values).sum()) for values in inputs.record.series.values())
    if longest > LONG_SERIES:
        inputs.warn(
            f"The kernel methods compare every pair of values, so {longest:,} values will take "
            f"about {(longest / 1000) ** 2:,.0f} times as long as 1,000. "
            f"{spell('years')} takes a part."
        )
