"""Evenly spaced times for the lag methods, so that a missing row is a gap and never a lag."""

from collections import Counter
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

MOST_STEPS = 2_000_000
NEARLY_EVEN = 0.15
"""The mean distance from a grid, in steps. Times drawn at random lie 0.25 from any grid."""


def on_grid(record: Record) -> Record:
    """The record with one row for every step from its first time to its last."""
    try:
        return _on_grid(record)
    except InputError:
        # Rows that only other series filled say nothing about the steps of these.
        used = np.isfinite(list(record.series.values())).any(axis=0)
        if used.all() or not used.any():
            raise
    series = {name: values[used] for name, values in record.series.items()}
    return _on_grid(replace(record, time=record.time[used], series=series))


def _on_grid(record: Record) -> Record:
    time = record.time
    gaps = np.diff(time)
    if not gaps.size:
        return record
    if not gaps.all():
        raise InputError(
            f"The time {time[gaps.argmin()]:.10g} appears twice, and a lag model needs one row "
            f"for each. If the rows are replicates, {spell('grid', 'auto')} averages them."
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
            f"needs equal steps. If they are nearly even, {spell('grid', 'auto')} moves them to a "
            "grid. `spectrum`, `fit` and `simulate` accept uneven times."
        )
    index = rows.astype(int)
    grid = time[0] + step * np.arange(index[-1] + 1)
    grid[index] = time
    series = {name: np.full(grid.size, np.nan) for name in record.series}
    for name, values in series.items():
        values[index] = record.series[name]
    return replace(record, time=grid, series=series)


def gridded(record: Record, step: float | None = None) -> Record:
    """The record at even times: each value moves to the nearest, and those that meet are averaged.

    Nothing is interpolated, since that would add correlation between neighbours. Without a
    `step`, the typical one is taken. What was changed is told in the record's cautions.
    """
    if step is not None and not 0 < step < np.inf:
        raise InputError(f"The step of a grid must be a positive number, not {step}.")
    table = np.array(list(record.series.values()))
    used = record.counted()
    time, table = record.time[used], table[:, used]
    seen = np.isfinite(table)
    if np.unique(time).size < 2:
        raise InputError("A grid needs values at two times or more. Choose a longer window.")
    steps = [step] if step else _likely_steps([np.unique(time[each]) for each in seen], time)
    if np.ptp(time) / min(steps) * len(table) > MOST_STEPS + table.size:
        raise InputError(f"A step of {min(steps):g} makes too many rows. Choose a longer one.")
    step, origin = _nearest_grid(np.unique(time), steps)
    position = (time - origin) / step
    nearest = np.floor(position + 0.5)
    rows, moved = (nearest - nearest[0]).astype(int), np.abs(position - nearest)
    tallies = np.array([np.bincount(rows, each) for each in seen])
    sums = np.array([np.bincount(rows, each) for each in np.where(seen, table, 0)])
    means = np.divide(sums, tallies, out=np.full(sums.shape, np.nan), where=tallies > 0)
    grid = origin + step * (nearest[0] + np.arange(rows[-1] + 1))
    shift = (
        f"Values moved to the nearest step, by at most {record.duration(step * moved.max())}."
        if moved.max() > 1e-6
        else "No value moved."
    )
    note = (
        f"The times were put on a grid with steps of {record.duration(step)}. {shift} "
        f"Of its {grid.size:,} times, {(tallies > 1).any(axis=0).sum():,} have the mean of "
        f"several values and {(tallies == 0).all(axis=0).sum():,} have no value."
    )
    if moved.mean() > NEARLY_EVEN:
        note += (
            f" The times lay far from the grid, {moved.mean():.0%} of a step on average, so "
            "results at short lags are blurred."
        )
    series = dict(zip(record.series, means, strict=True))
    even, censored = replace(record, time=grid, series=series), {}
    moved_to = dict(zip(np.flatnonzero(used).tolist(), rows.tolist(), strict=True))
    for name in record.censored:
        cells = [(moved_to[row], cell) for row, cell in record.censored_rows(name).items()]
        sharing = Counter(row for row, _ in cells)
        alone = {row for row in sharing if sharing[row] == 1 and np.isnan(series[name][row])}
        censored[name] = tuple(
            replace(c, time=float(grid[row])) for row, c in cells if row in alone
        )
        lost = [cell for row, cell in cells if row not in alone]
        even = even.losing_censored(name, lost, "met others on the grid, and are not in their mean")
    even = replace(even, censored=censored)
    # Every report shows the cautions, and a reader must know that the values are not as counted.
    changed = moved.max() > 1e-6 or tallies.max() > 1
    return replace(even, cautions=(*even.cautions, note)) if changed else even.noted([note])


def _likely_steps(each_series: list[Floats], time: Floats) -> list[float]:
    """The typical interval within a series: in round numbers first, then as measured."""
    gaps = np.concatenate([np.diff(own) for own in each_series])
    gaps = gaps if gaps.size else np.diff(np.unique(time))
    median = float(np.sort(gaps)[(gaps.size - 1) // 2])
    mean = float(gaps.sum() / np.rint(gaps / median).sum())
    rounded = (float(f"{step:.{digits}g}") for digits in (1, 2, 3) for step in (mean, median))
    return [step for step in rounded if abs(step / mean - 1) < 0.1] + [mean, median]


def _nearest_grid(time: Floats, steps: list[float]) -> tuple[float, float]:
    """The step and origin that move the times least; of those nearly as good, the roundest."""
    grids, distances = [], []
    for step in steps:
        phase = np.angle(np.exp(2j * np.pi * (time - time[0]) / step).sum()) / (2 * np.pi)
        centred = float(time[0] + step * phase)
        for origin in (0.0, float(round(time[0])), float(time[0]), centred):
            position = (time - origin) / step
            grids.append((step, origin))
            distances.append(np.abs(position - np.rint(position)).mean())
    return grids[int(np.argmax(np.array(distances) <= 1.25 * min(distances) + 1e-9))]


def step_of(time: Floats) -> float:
    """The interval between evenly spaced times."""
    return float(time[-1] - time[0]) / max(time.size - 1, 1)


def lagged(values: Floats, order: int) -> Floats:
    """Columns x(t), x(t−1), …, x(t−order), a row for every t, with NaN before the start."""
    padded = np.concatenate([np.full(order, np.nan), values])
    return np.lib.stride_tricks.sliding_window_view(padded, order + 1)[:, ::-1].copy()
