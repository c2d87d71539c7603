"""Which series of a record a time-series method can use."""

from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.per_series import each_series
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Transform, Zeros, transformed
from trapline.engine.stats.periodogram import is_constant


def transformable(
    record: Record, transform: Transform, zeros: Zeros
) -> tuple[Record, dict[str, str]]:
    """The series that can take the transform, and why the others cannot.

    Half of a pair is too much to go on without, so there a refusal stops the analysis.
    """
    if len(record.series) <= 2:
        return transformed(record, transform, zeros), {}
    series, skipped = each_series(
        record.names, lambda name: transformed(record.select(name), transform, zeros).series[name]
    )
    return replace(record, series=series), skipped


def require_variation(name: str, values: Floats, fewest: int, method: str) -> None:
    """Refuse a series that is too short or constant, or whose squares would not be numbers."""
    seen = values[np.isfinite(values)]
    if seen.size > 1 and is_constant(seen):
        raise InputError(f"'{name}' is constant, so it has no cycle. Choose a series that varies.")
    if seen.size < fewest:
        raise InputError(
            f"{method} needs at least {fewest} values of '{name}', which has {seen.size}. "
            "Use a longer series or a wider window."
        )
    if not 1e-50 < np.abs(seen).max() < 1e50:
        raise InputError(f"'{name}' is too large or small to square. Rescale it, or take logs.")


def varying(grid: Record, name: str, transform: Transform, zeros: Zeros) -> tuple[slice, Floats]:
    """The rows from a series' first value to its last, and those values on the chosen scale."""
    values = transformed(grid.select(name), transform, zeros).series[name]
    require_variation(name, values, 3, "A lag model")
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    return slice(first, last + 1), values[first : last + 1]
