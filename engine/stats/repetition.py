"""Whether a series really repeats at the period where its periodogram peaks.

Any series has such a peak: a decay, a trend, one outbreak and noise all do.
"""

import math
from collections.abc import Sequence

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.stats.periodogram import is_constant, periodogram

LEAST_SWING = 0.15
"""A rise or a fall counts if it covers this share of the series' range."""
FALSE_ALARM = 0.01
LEAST_CORRELATION = 0.2


def turning_points(values: Floats, least: float) -> Ints:
    """The places of the peaks and troughs with a move of more than `least` on either side."""
    rising = np.diff(values) > 0
    places = np.concatenate([[0], np.flatnonzero(np.diff(rising)) + 1, [values.size - 1]])
    heights = values[places].tolist()
    found, way, low, high = [], 0, 0, 0
    for place, height in enumerate(heights):
        low, high = (
            (place if height < heights[low] else low),
            (place if height > heights[high] else high),
        )
        if way <= 0 and height - heights[low] > least:
            found += [low] if way else []
            way, high = 1, place
        elif way >= 0 and heights[high] - height > least:
            found += [high] if way else []
            way, low = -1, place
    return places[np.array(found, dtype=np.intp)]


def goes_round(time: Floats, pair: Sequence[Floats], *, noisy: bool) -> bool:
    """Whether both series rise and fall again and again. In `noisy` counts, one must repeat."""
    seen = [values[np.isfinite(values)] for values in pair]
    if any(is_constant(y) or turning_points(y, 1e-3 * np.ptp(y)).size < 2 for y in seen):
        return False
    peaks = ((y, periodogram(time, y).peak) for y in pair)
    return not noisy or any(peak and repeating_period(time, y, peak) for y, peak in peaks)


def exact_period(rows: Floats, longest: int = 64) -> int | None:
    """The fewest steps after which every row of (series, steps) comes back, three times over."""
    if not np.isfinite(rows).all():
        return None
    # Measured against the swings, so that a slowly fading one is not taken for a cycle.
    near = 1e-4 * np.ptp(rows, axis=1, keepdims=True) + 1e-9 * np.abs(rows[:, -1:])
    back = (np.abs(rows - rows[:, -1:]) <= near).all(axis=0)[::-1]
    for steps in np.flatnonzero(back[: min(longest, back.size // 3) + 1])[1:].tolist():
        if back[::steps].all() and (np.abs(rows[:, steps:] - rows[:, :-steps]) <= near).all():
            return int(steps)
    return None


def repeating_period(time: Floats, values: Floats, peak: float) -> float | None:
    """The periodogram's `peak`, or the least multiple of it after which the series repeats.

    Under a season, outbreaks may come every second or third year while the peak stays at one.
    """
    multiples = [k * peak for k in (2, 3) if k * peak <= (time[-1] - time[0]) / 2.5]
    return next((each for each in (peak, *multiples) if repeats(time, values, each)), None)


def repeats(time: Floats, values: Floats, period: float) -> bool:
    """Whether it turns twice or more, and is like itself a period later. NaN is a gap."""
    seen = np.isfinite(values)
    # Means over a sixth of a period keep noise from passing for swings.
    bins = np.unique(np.floor((time[seen] - time[0]) * 6 / period), return_inverse=True)[1]
    time, values = (np.bincount(bins, each[seen]) / np.bincount(bins) for each in (time, values))
    early = time + period <= time[-1]
    if early.sum() < 3 or turning_points(values, LEAST_SWING * np.ptp(values)).size < 2:
        return False
    now, later = values[early], np.interp(time[early] + period, time, values)
    now, later = now - now.mean(), later - later.mean()
    return bool(now @ later > LEAST_CORRELATION * np.linalg.norm(now) * np.linalg.norm(later))


def sine_fit(time: Floats, values: Floats, period: float) -> tuple[float, float, float]:
    """The share of variance that a sine explains, its phase, and that phase's standard error."""
    seen = np.isfinite(values)
    angle, y = 2 * np.pi * time[seen] / period, values[seen] - values[seen].mean()
    if y.size < 4 or not y.any():
        return 0.0, 0.0, math.inf
    terms = np.array([np.cos(angle), np.sin(angle)]).T
    terms -= terms.mean(axis=0)
    y = y / np.abs(y).max()
    weights = np.linalg.lstsq(terms, y, rcond=None)[0]
    share = float(np.clip((terms @ weights) @ y / (y @ y), 1e-12, 1))
    return share, math.atan2(*weights[::-1]), math.sqrt((1 - share) / (share * (y.size - 3)))


def stands_out(time: Floats, values: Floats, period: float) -> bool:
    """Whether independent noise would seldom give so high a peak, at any of its frequencies.

    Sharp peaks are more like a sine in their logarithms, so both scales are tried.
    """
    count = int(np.isfinite(values).sum())
    scales = [values, np.log(values)] if np.nanmin(values) > 0 else [values]
    share = max(sine_fit(time, each, period)[0] for each in scales)
    return bool(count * (1 - share) ** ((count - 3) / 2) < FALSE_ALARM)
