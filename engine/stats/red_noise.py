"""Whether a series cycles, or only wanders.

Red noise is any x(t) = a1 x(t−1) + a2 x(t−2) + e(t) whose spectrum has no peak between its ends,
which is so where a2 ≥ −|a1|/(4 − |a1|). It covers white noise, an AR(1), a random walk and every
AR(2) with real roots. The best such model is tested against three kinds of cycle, each at 5%/3:

- One that drifts: an AR(2) with a peak. That frees one bound, so the F test is one-sided.
- The same seen with error, which hides a peak from two lags. The red noise may have error too.
- One that keeps time: a sine beside the red noise. Where its period is searched for, Baluev (2008)
  bounds the p-value by 1 − (1 − p) e^−τ, for τ expected chance peaks as high as the one found.

A cycle must fit twice into the record. Anything slower cannot be told from a trend. Where a
trend holds most of the variance, the cycle must pass both with and without a line beside it.
"""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.autoregression import stationary
from trapline.engine.stats.claims import LEVEL
from trapline.engine.stats.noisy_ar import fit_noisy_ar
from trapline.engine.stats.nulls import Null, trending
from trapline.engine.stats.periodogram import oversampled, peak_position, sine_shares
from trapline.engine.stats.regression import orthonormal_basis, residualise

FEWEST_DF = 3
SAME_PERIOD = 0.3
EXACT_SHARE = 1e-14
"""The least share of the variance that a model is taken to leave, so that ratios are finite."""
_A1 = np.linspace(-2, 2, 2001)
BOUNDARY = np.array([_A1, -np.abs(_A1) / (4 - np.abs(_A1))])
"""The coefficients at which a spectral peak is about to appear."""


@dataclass(frozen=True)
class CycleTest:
    """A series against red noise. Both are NaN if it is too short to test.

    Attributes:
        p_value: Of no cycle, allowing for any search for its period.
        period: Of the cycle that the test found most likely, in steps.
    """

    p_value: float
    period: float

    def is_of(self, period: float) -> bool:
        """Whether that period, in steps, is near enough to be an estimate of the same cycle."""
        return bool(abs(np.log(period / self.period)) < SAME_PERIOD)


def cycle_test(values: Floats, period: float | None = None, trend: int = 0) -> CycleTest:
    """For values at equal steps with NaN for a gap. A known `period` is in steps."""
    found = _against_red_noise(values, period, trend)
    if trend or np.isnan(found.p_value) or not trending(values):
        return found
    beside_line = _against_red_noise(values, period, 1)
    return beside_line if beside_line.p_value > found.p_value else found


def _against_red_noise(values: Floats, period: float | None, trend: int) -> CycleTest:
    from scipy.special import fdtrc, stdtr

    position, rows = _rows(values)
    df = len(rows) - trend - 3
    if df - 2 < FEWEST_DF:
        return CycleTest(np.nan, np.nan)
    longest = (np.ptp(np.flatnonzero(np.isfinite(values))) + 1) / 2
    level = np.vander((position - position.mean()) / np.ptp(position), trend + 1)
    left = residualise(rows, orthonormal_basis(level))
    floor = EXACT_SHARE * len(rows)
    red = max(_red_fit(left)[0], floor)

    def with_sine(steps: float) -> float:
        angle = 2 * np.pi * position / steps
        terms = np.column_stack([level, np.sin(angle), np.cos(angle)])
        return max(_red_fit(residualise(rows, orthonormal_basis(terms)))[0], floor)

    tried = [period] if period else _likely_periods(position, rows, level, longest)
    rss, steps = min((with_sine(each), each) for each in tried)
    f_ratio = max(red - rss, 0) / 2 / (rss / (df - 2))
    p_sine = float(fdtrc(2, df - 2, f_ratio))
    if period:
        return CycleTest(p_sine, period)
    tests = [(searched_p_value(p_sine, f_ratio, df - 2, position), steps)]
    free, (a1, a2) = _free_fit(left)
    if _has_peak(a1, a2):
        apart = np.diff(position).mean() if _skips_gaps(values) else 1
        turn = apart * _period(a1, a2)
        t = np.sqrt(max(red - free, 0) / (max(free, floor) / df))
        tests += [(float(stdtr(df, -t)), float(turn))] if turn <= longest else []
    tests += [each for each in _through_error(values, trend) if each[1] <= longest]
    p_value, steps = min(tests)
    # A sine fixes the period far better than two lags do.
    return CycleTest(min(1.0, 3 * p_value), tests[0][1] if 3 * tests[0][0] <= LEVEL else steps)


def red_noise(values: Floats) -> Null:
    """The red noise that fits best; white if too few values follow each other."""
    if _skips_gaps(values) or len(rows := _rows(values)[1]) < FEWEST_DF + 3:
        return Null(values, np.empty(0))
    return Null(values, stationary(_red_fit(rows - rows.mean(axis=0))[1]))


def searched_p_value(p_value: float, f_ratio: float, df: int, position: Floats) -> float:
    """The p-value of a sine's F test, allowing for a search over all periods above two steps."""
    if not np.isfinite(f_ratio):
        return 0.0
    share = 2 * f_ratio / (2 * f_ratio + df)
    bandwidth = np.sqrt(np.pi * position.var())
    gamma = np.exp(lgamma((df + 2) / 2) - lgamma((df + 1) / 2))
    peaks = gamma * bandwidth * np.sqrt(share) * (1 - share) ** ((df - 1) / 2)
    # The bound is for high peaks, and would fall again towards F = 0.
    return 1.0 if f_ratio < 1 else float(p_value - (1 - p_value) * np.expm1(-peaks))


def _through_error(values: Floats, trend: int) -> list[tuple[float, float]]:
    """The p-value and period of an AR(2) with a peak that is seen with error, if one fits best."""
    from scipy.special import fdtrc

    count = int(np.isfinite(values).sum())
    rows = lagged(values / (np.nanstd(values) or 1), int(np.clip(count // 10, 4, 8)))
    position = np.flatnonzero(np.isfinite(rows).all(axis=1))
    df = position.size - trend - 4
    if df < max(4 * FEWEST_DF, count / 3):
        return []
    level = np.vander((position - position.mean()) / np.ptp(position), trend + 1)
    rows = residualise(rows[position], orthonormal_basis(level))
    free = fit_noisy_ar(rows, 2)
    a1, a2 = free.partial[0] * (1 - free.partial[1]), free.partial[1]
    if not _has_peak(a1, a2):
        return []
    red = min(fit_noisy_ar(rows, 2, _without_peak).rss, _red_fit(rows[:, :3])[0])
    f_ratio = max(red - free.rss, 0) / (max(free.rss, EXACT_SHARE) / df)
    return [(float(fdtrc(1, df, f_ratio)), _period(a1, a2))]


def _without_peak(partial: Floats) -> Floats:
    """The same bound, for partial autocorrelations."""
    first = np.abs(partial[:, 0])
    least = -first / (2 - first + 2 * np.sqrt(1 - first))
    return np.column_stack([partial[:, 0], np.maximum(partial[:, 1], least)])


def _period(a1: float, a2: float) -> float:
    return float(2 * np.pi / np.arccos(a1 / (2 * np.sqrt(-a2))))


def _skips_gaps(values: Floats) -> bool:
    """Whether gaps would cost over half the rows, so that the last values seen serve as lags."""
    complete = np.isfinite(lagged(values, 2)).all(axis=1).sum()
    return bool(2 * complete < np.isfinite(values).sum() - 2)


def _rows(values: Floats) -> tuple[Floats, Floats]:
    """The steps that can be used, and there the standardised x(t), x(t−1) and x(t−2)."""
    kept = np.isfinite(values) | (not _skips_gaps(values))
    rows = lagged((values[kept] - np.nanmean(values)) / (np.nanstd(values) or 1), 2)
    complete = np.isfinite(rows).all(axis=1)
    return np.flatnonzero(kept)[complete].astype(float), rows[complete]


def _has_peak(a1: float, a2: float) -> bool:
    return bool(abs(a1) < 2 and a2 < -abs(a1) / (4 - abs(a1)))


def _free_fit(rows: Floats) -> tuple[float, Floats]:
    slopes = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-9)[0].astype(float)
    return float(np.sum((rows[:, 0] - rows[:, 1:] @ slopes) ** 2)), slopes


def _red_fit(rows: Floats) -> tuple[float, Floats]:
    """The least sum of squares of any red noise, and its coefficients."""
    rss, slopes = _free_fit(rows)
    if not _has_peak(*slopes):
        return rss, slopes
    away = BOUNDARY - slopes[:, None]
    excess = np.sum(away * (rows[:, 1:].T @ rows[:, 1:] @ away), axis=0)
    return rss + float(excess.min()), BOUNDARY[:, excess.argmin()]


def _likely_periods(position: Floats, rows: Floats, level: Floats, longest: float) -> list[float]:
    """The best period beside no lag, one and two. The best beside red noise is near one of them."""
    size = oversampled(2 * longest)
    first, periods = min(int(np.ceil(size / longest)), size // 2 - 1), []
    for order in range(3):
        terms = orthonormal_basis(np.column_stack([level, rows[:, 1 : order + 1]]))
        # The constant among the terms absorbs the 1, which keeps the values from being all zero.
        shares = sine_shares(position - position[0], rows[:, 0] + 1, size, terms)[first:-1]
        periods.append(size / (first + peak_position(shares)))
    return periods
