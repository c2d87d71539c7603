"""How a column's values follow one another: what tells times from counts."""

import numpy as np

from trapline.engine.core.arrays import Floats


def rises(values: Floats) -> bool:
    seen = values[np.isfinite(values)]
    return bool(seen.size and (seen[1:] > seen[:-1]).all())


def runs_forward(values: Floats) -> bool:
    """Whether the values rise, but for starting again, as the times of stacked experiments do."""
    seen = values[np.isfinite(values)]
    up, down = seen[1:] > seen[:-1], seen[1:] < seen[:-1]
    # Counts that cycle take several steps to fall; times fall back in one.
    return bool(up.sum() >= max(2, 3 * down.sum()) and not (down[1:] & down[:-1]).any())


def steps_evenly(values: Floats) -> bool:
    """Whether the distinct values mostly go up by one step, as times do and counts do not."""
    seen = values[np.isfinite(values)]
    distinct, repeats = np.unique(seen, return_counts=True)
    if distinct.size < 2 or np.abs(distinct).max() > 1e15:
        return False
    steps = np.diff(distinct)
    even = np.abs(steps - steps.min()) <= 0.05 * steps.min()
    # Small counts also fill 0, 1, 2, …, but unlike times they repeat unequally and in no order.
    orderly = np.mean(repeats == np.median(repeats)) >= 0.8 or np.mean(np.diff(seen) >= 0) > 0.9
    return bool(even.mean() >= 0.6 and orderly and (steps.size > 1 or steps[0] == 1))


def fills_range(values: Floats) -> bool:
    """Whether the values are whole, and fill most of their range."""
    distinct = np.unique(values[np.isfinite(values)])
    return bool(
        distinct.size > 1
        and not (distinct % 1).any()
        and distinct[-1] < distinct[0] + 1.5 * distinct.size
    )


def in_step(first: Floats, second: Floats) -> bool:
    """Whether two columns are one clock with different zeros or units, up to rounding."""
    both = np.isfinite(first) & np.isfinite(second)
    if not both.any() or max(np.abs(first[both]).max(), np.abs(second[both]).max()) > 1e15:
        return False
    first, second = first[both], second[both]
    low, high = first.argmin(), first.argmax()
    if first[high] == first[low] or second[high] <= second[low]:
        return False
    slope = (second[high] - second[low]) / (first[high] - first[low])
    error = np.abs(second - second[low] - slope * (first - first[low])).max()
    return bool(error <= 0.15 * np.median(np.diff(np.unique(second))))


def counts_rows(values: Floats) -> bool:
    """Whether the values are 1, 2, 3, … or 0, 1, 2, …"""
    return bool(values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(values.size)))
