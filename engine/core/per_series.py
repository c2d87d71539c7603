"""A method applied to each series of a record, so that one bad series spoils only itself."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Progress, no_progress

T = TypeVar("T")


def each_series(
    names: Iterable[str], analyse: Callable[[str], T], progress: Progress = no_progress
) -> tuple[dict[str, T], dict[str, str]]:
    """The result for each usable series, and why each other was skipped. One must be usable."""
    names = list(names)
    results, skipped = {}, {}
    for done, name in enumerate(names):
        progress(done / len(names), name)
        try:
            results[name] = analyse(name)
        except InputError as error:
            skipped[name] = str(error)
    if not results:
        reasons = " ".join(list(dict.fromkeys(skipped.values()))[:4])
        raise InputError(reasons if len(names) == 1 else f"No series can be used. {reasons}")
    return results, skipped


def whole_number(option: str, value: int, least: int, most: float = np.inf) -> None:
    """Refuse an option that is not a whole number in its range."""
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        span = f"from {least} to {most}" if np.isfinite(most) else f"of at least {least}"
        raise InputError(f"{spell(option)} must be a whole number {span}, not {value}.")
