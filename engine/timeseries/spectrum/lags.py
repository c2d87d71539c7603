"""Correlations at a lag: the correlogram of one series, and who leads whom in a pair.

The correlogram is r(s) = c(s)/c(0), with c(s) = Σ (x_t − x̄)(x_{t+s} − x̄) / (pairs + s); without
gaps the divisor is n. The cross-correlation is Pearson's, over the pairs at each lag, so that an
exact copy of a series scores 1 at its delay. Bartlett's formula, var r = Σ r_x(s) r_y(s) / n,
says how well two unrelated series with these correlograms could line up by chance.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.claims import LEVEL, either_p
from trapline.engine.timeseries.spectrum.lead import drives_p, lead_p, prewhitened

FEWEST_PAIRS = 5


@dataclass(frozen=True, eq=False)
class CrossCorrelation:
    names: tuple[str, str]
    lag: Floats
    """In units of time; positive where the first series comes earlier."""
    correlation: Floats
    pairs: int
    """How many times the two series share."""
    best_lag: float
    best_correlation: float
    chance: float
    """Unrelated series with these correlograms pass this, at any lag, at most 1 time in 20."""
    p_value: float = np.nan
    """Of no lead on the side of the best lag, allowing for every lag. NaN if that lag is 0."""

    @property
    def related(self) -> bool:
        """Whether the best correlation is more than white noise would give at any of these lags."""
        # Series that are opposed at every lag match at none, whatever their residuals do.
        least = 0 if self.p_value <= LEVEL else _chance(self.pairs, self.lag.size)
        return self.best_correlation > least

    @property
    def order(self) -> tuple[str, str] | None:
        """Which is ahead in this record, and which behind; None if together or unrelated."""
        if not self.related or not self.best_lag:
            return None
        return self.names if self.best_lag > 0 else (self.names[1], self.names[0])


def correlogram(values: Floats, most: int) -> Floats:
    """Serial correlations at lags 0 to `most`, for values at equal steps with NaN for a gap."""
    x, seen = _centred(values)
    pairs = np.rint(_lagged_sums(seen, seen, most)[most:])
    covariance = _lagged_sums(x, x, most)[most:] / (pairs + np.arange(most + 1))
    return np.where(pairs > 0, np.clip(covariance / covariance[0], -1, 1), np.nan)


def cross_correlation(
    names: tuple[str, str], first: Floats, second: Floats, step: float, most: int
) -> CrossCorrelation | None:
    """The correlation of `first` now with `second` up to `most` steps earlier or later."""
    shared = int(np.isfinite(first + second).sum())
    if shared < FEWEST_PAIRS:
        return None
    most = max(1, min(most, shared // 2))
    correlation, pairs = _pearson(first, second, most)
    if np.isnan(correlation).all():
        return None
    own = np.array([correlogram(x, min(2 * most, first.size - 2)) for x in (first, second)])
    chance = _chance(shared / _inflation(own[:, : most + 1]), correlation.size)
    best = _best_lag(correlation, pairs, _cycle_length(own.mean(axis=0)))
    lag = step * np.arange(-most, most + 1.0)
    leader, follower = (first, second) if best > most else (second, first)
    p_value = np.nan if best == most else _lead_p(leader, follower, most)
    return CrossCorrelation(
        names, lag, correlation, shared, float(lag[best]), float(correlation[best]), chance, p_value
    )


def _inflation(correlograms: Floats) -> float:
    """Bartlett's factor, by which two series' own dynamics raise the variance of a correlation."""
    return max(1.0, 2 * float(np.nansum(correlograms.prod(axis=0))) - 1)


def _chance(independent: float, lags: int) -> float:
    from scipy.special import ndtri

    return float(np.tanh(-ndtri(LEVEL / lags) / np.sqrt(max(independent - 3, 1))))


def _lead_p(leader: Floats, follower: Floats, most: int) -> float:
    residuals = prewhitened(leader), prewhitened(follower)
    correlation, pairs = _pearson(*residuals, most)
    inflation = _inflation(np.array([correlogram(each, most) for each in residuals]))
    surprises = lead_p(correlation[most + 1 :], pairs[most + 1 :], inflation)
    return either_p(surprises, drives_p(leader, follower))


def _pearson(first: Floats, second: Floats, most: int) -> tuple[Floats, Floats]:
    (x, has_x), (y, has_y) = _centred(first), _centred(second)
    pairs = np.rint(_lagged_sums(has_x, has_y, most))
    n = np.maximum(pairs, 1)
    mean_x, mean_y = _lagged_sums(x, has_y, most) / n, _lagged_sums(has_x, y, most) / n
    var_x = _lagged_sums(x**2, has_y, most) / n - mean_x**2
    var_y = _lagged_sums(has_x, y**2, most) / n - mean_y**2
    usable = (pairs >= FEWEST_PAIRS) & (var_x > 1e-10) & (var_y > 1e-10)
    spread = np.sqrt(np.where(usable, var_x * var_y, np.nan))
    return np.clip((_lagged_sums(x, y, most) / n - mean_x * mean_y) / spread, -1, 1), pairs


def _cycle_length(serial: Floats) -> float:
    """The lag at which a correlogram first recovers from a trough; infinite if it does not."""
    fallen = np.minimum.accumulate(np.nan_to_num(serial))[1:-1] < -0.1
    inner = serial[1:-1]
    peaks = np.flatnonzero(fallen & (inner > 0.1) & (inner >= serial[:-2]) & (inner > serial[2:]))
    return float(peaks[0] + 1) if peaks.size else np.inf


def _best_lag(correlation: Floats, pairs: Floats, cycle: float) -> int:
    """The best peak within half a `cycle` of lag 0, or beyond that if it is almost exact."""
    height = np.nan_to_num(correlation, nan=-2.0)
    beside = np.pad(height, 1, constant_values=-2.0)
    is_peak = (height >= beside[:-2]) & (height >= beside[2:])
    # Of two peaks, the one that rests on more pairs is the better evidence.
    evidence = np.where(is_peak, height * pairs / pairs.max(), height - 2)
    distance = np.abs(np.arange(height.size) - height.size // 2)
    anywhere = int(np.nanargmax(np.where(np.isnan(correlation), np.nan, evidence)))
    near = int(np.argmax(np.where(distance <= cycle / 2, evidence, -np.inf)))
    is_copy = height[anywhere] > max(0.95, height[near] + 0.05)
    return anywhere if is_copy or np.isnan(correlation[near]) else near


def _centred(values: Floats) -> tuple[Floats, Floats]:
    """Standardised values with 0 in the gaps, and 1 wherever there is a value."""
    standard = (values - np.nanmean(values)) / (np.nanstd(values) or 1)
    return np.nan_to_num(standard), np.isfinite(values).astype(float)


def _lagged_sums(x: Floats, y: Floats, most: int) -> Floats:
    """Σ x(t) y(t + s) for s from −most to most."""
    size = 1 << (x.size + most).bit_length()
    sums = np.fft.irfft(np.fft.rfft(x, size).conj() * np.fft.rfft(y, size), size)
    return sums[np.arange(-most, most + 1)]
