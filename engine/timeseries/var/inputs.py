"""Which series a vector autoregression can use, and the cost of their transform."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import lagged, on_grid
from trapline.engine.core.per_series import each_series
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.stats.periodogram import is_constant
from trapline.engine.stats.usable import require_variation, transformable

FEWEST_VALUES = 6
FEWEST_SHARED = 4
MOST_SERIES = 20
COPY = 1e-5
"""A series is a copy if others explain all but this share of its variance."""


def usable_table(
    record: Record, transform: Transform, zeros: Zeros, extra: int
) -> tuple[Record, dict[str, str]]:
    """The series that vary and overlap, transformed and at equal steps, and why not others.

    `extra` is how many values each series needs beyond those for its effects.
    """
    if len(record.series) < 2:
        raise InputError(
            f"A vector autoregression needs two or more series, and only '{record.names[0]}' was "
            f"given. Add another with {spell('series')} or {spell('join')}, "
            "or use `structure` for one."
        )
    scaled, refused = transformable(record, transform, zeros)
    grid = on_grid(scaled)
    usable, skipped = each_series(
        grid.names,
        lambda name: require_variation(name, grid.series[name], FEWEST_VALUES, "The model"),
    )
    skipped |= refused
    if len(usable) > MOST_SERIES:
        raise InputError(
            f"{len(usable)} series would need {len(usable) ** 2} effects. Choose at most "
            f"{MOST_SERIES} with {spell('series')}."
        )
    kept: list[str] = []
    for name in sorted(usable, key=lambda name: np.isnan(grid.series[name]).sum()):
        shared = {o: int(np.isfinite(grid.series[name] + grid.series[o]).sum()) for o in kept}
        if unlinked := [other for other in kept if shared[other] < FEWEST_SHARED]:
            skipped[name] = (
                f"'{name}' and '{unlinked[0]}' share {shared[unlinked[0]]} times, and at least "
                f"{FEWEST_SHARED} are needed to link them. Choose series that overlap."
            )
        else:
            kept.append(name)
    if len(kept) < 2:
        raise InputError(next(iter(skipped.values())))
    table = grid.select(*(name for name in grid.names if name in kept))
    _require_rows(table, extra)
    _refuse_copies(table.series)
    return table, skipped


def split_covariates(record: Record, names: Sequence[str], lag: int) -> tuple[Record, Record]:
    """The other series, and the covariates moved `lag` steps later, over the times they cover."""
    names = list(dict.fromkeys(map(record.find, names)))
    others = [name for name in record.names if name not in names]
    if len(others) < 2:
        raise InputError(
            f"A vector autoregression needs two or more series besides {', '.join(names)}. "
            f"Add another with {spell('series')} or {spell('join')}."
        )
    grid = on_grid(record)
    table = np.column_stack([lagged(grid.series[name], lag)[:, lag] for name in names])
    counted = np.asarray(np.isfinite([grid.series[name] for name in others]).any(axis=0))
    # The first step has no step before it to be driven from, so it needs no covariate.
    known = np.flatnonzero(np.isfinite(table[1:]).all(axis=1) & counted[1:]) + 1
    if known.size < FEWEST_VALUES:
        raise InputError(
            f"{', '.join(names)} and the counts share only {known.size} times. "
            "Check that they are dated alike."
        )
    first, last = known[0] - 1, known[-1]
    for name, values in zip(names, table[first + 1 : last + 1].T, strict=True):
        if np.isnan(values).any():
            missing = grid.time[first + 1 + np.isnan(values).argmax() - lag]
            raise InputError(
                f"The covariate '{name}' has no value at {missing:.10g}, and may have no gaps. "
                f"Use {spell('interpolate')}, or a window without one with {spell('years')}."
            )
        if is_constant(values):
            raise InputError(
                f"The covariate '{name}' is constant, so it explains nothing. Drop it."
            )
    covariates = Record(grid.time, dict(zip(names, table.T, strict=True)))
    span = grid.time[first], grid.time[last]
    return grid.between(*span).select(*others), covariates.between(*span)


def covariate_table(covariates: Record, table: Record) -> Floats:
    """The covariates at the table's times. A missing first row takes the mean of the others."""
    rows = np.searchsorted(covariates.time, table.time - 1e-6 * np.diff(table.time).min())
    z: Floats = np.column_stack(list(covariates.series.values()))[rows]
    z[0] = np.where(np.isnan(z[0]), z[1:].mean(axis=0), z[0])
    named = dict(zip(covariates.names, z[1:].T, strict=True))
    for rest in (slice(1, None), slice(None, -1)):
        _refuse_copies({name: x[rest] for name, x in table.series.items()} | named)
    return z


def _refuse_copies(series: Mapping[str, Floats]) -> None:
    """A copy in other units, or a sum of others, leaves the effects undetermined."""
    for names in (*combinations(series, 2), tuple(series)):
        x = np.column_stack([series[name] for name in names])
        x = x[np.isfinite(x).all(axis=1)]
        if len(x) < len(names) + 3 or not x.std(axis=0).all():
            continue
        sizes, blends = np.linalg.eigh(np.corrcoef(x.T))
        if sizes[0] < COPY / 2:
            *others, last = (
                f"'{n}'" for n, w in zip(names, blends[:, 0], strict=True) if abs(w) > 0.01
            )
            relation = "a copy of" if len(others) == 1 else "a weighted sum of"
            raise InputError(
                f"On this scale {last} is {relation} {' and '.join(others)}, so their effects "
                f"cannot be told apart. Leave one out with {spell('series')}."
            )


def _require_rows(table: Record, extra: int) -> None:
    k = len(table.series)
    # With fewer, some blend of the series can be predicted exactly and Σ is singular.
    needed = 2 * k + 2 + extra
    name = max(table.names, key=lambda name: np.isnan(table.series[name]).sum())
    if (count := int(np.isfinite(table.series[name]).sum())) < needed:
        raise InputError(
            f"With {k} series the model needs at least {needed} values of each, and '{name}' has "
            f"{count}. Use a longer record, or fewer series with {spell('series')}."
        )


def log_jacobian(values: Floats, transform: Transform) -> float | None:
    """Σ ln |dy/dx|, from transformed values y; None where the transform has no derivative."""
    y = values[np.isfinite(values)]
    match transform:
        case "none":
            return 0.0
        case "log":
            return -float(y.sum())
        case "log10":
            return -float(np.log(10) * y.sum() + y.size * np.log(np.log(10)))
        case "sqrt" if y.min() > 0:
            return -float(np.log(2 * y).sum())
    return None
