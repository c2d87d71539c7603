"""Evenly spaced times for the lag methods, so that a missing row is a gap and never a lag."""

from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record

MOST_STEPS = 2_000_000


def on_grid(record: Record) -> Record:
    """The record with one row for every step from its first time to its last."""
    time = record.time
    gaps = np.diff(time)
    if not gaps.size:
        return record
    if not gaps.all():
        raise InputError(
            f"The time {time[gaps.argmin()]:.10g} appears twice, and a lag model needs one row "
            "for each. Remove or average the repeated row."
        )
    rows = np.concatenate([[0], np.cumsum(np.rint(gaps / gaps.min()))])
    if np.median(gaps) < 1.2 * gaps.min():
        # The median is the truer step where times are rounded, or months differ in length.
        rows = np.concatenate([[0], np.cumsum(np.rint(gaps / np.median(gaps)))])
    step = (time[-1] - time[0]) / rows[-1]
    off = np.abs((time - time[0]) / step - rows)
    if off.max() > 0.1 or rows[-1] > min(MOST_STEPS, 10 * time.size):
        raise InputError(
            f"The times are uneven (steps from {gaps.min():g} to {gaps.max():g}), and a lag model "
            "needs equal steps. `spectrum`, `fit` and `simulate` accept uneven times."
        )
    index = rows.astype(int)
    grid = time[0] + step * np.arange(index[-1] + 1)
    grid[index] = time
    series = {name: np.full(grid.size, np.nan) for name in record.series}
    for name, values in series.items():
        values[index] = record.series[name]
    return replace(record, time=grid, series=series)


def step_of(time: Floats) -> float:
    """The interval between evenly spaced times."""
    return float(time[-1] - time[0]) / max(time.size - 1, 1)


def lagged(values: Floats, order: int) -> Floats:
    """Columns x(t), x(t−1), …, x(t−order), a row for every t, with NaN before the start."""
    padded = np.concatenate([np.full(order, np.nan), values])
    return np.lib.stride_tricks.sliding_window_view(padded, order + 1)[:, ::-1].copy()
