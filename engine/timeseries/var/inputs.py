"""Which series a vector autoregression can use, and the cost of their transform."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import on_grid
from trapline.engine.core.per_series import each_series
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.stats.usable import require_variation, transformable

FEWEST_VALUES = 6
FEWEST_SHARED = 4
MOST_SERIES = 20


def usable_table(
    record: Record, transform: Transform, zeros: Zeros, observation_error: bool
) -> tuple[Record, dict[str, str]]:
    """The series that vary and overlap, transformed and at equal steps, and why not others."""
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
    _require_rows(table, observation_error)
    return table, skipped


def _require_rows(table: Record, observation_error: bool) -> None:
    k = len(table.series)
    # With fewer, some blend of the series can be predicted exactly and Σ is singular.
    needed = 2 * k + 2 + observation_error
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
