"""How the variance of a series is spread over frequencies, and which of two series leads.

For N equal steps, component k of the periodogram is the sum of squares that a sine of k/N cycles
a step explains, and the components add up to the total (Bulmer 1974, Table 1). With gaps or
uneven times each is fitted by least squares instead (Lomb–Scargle), and they no longer add up.

Densities are one-sided: the area from frequency 0 to half a cycle a step is the variance. The
smoothed one weights the autocovariances by Parzen's window, cut off at M = 2√N lags, and its band
takes ν f̂/f to be χ² on ν = 3.709 N/M degrees of freedom (as in Vik et al. 2008).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import on_grid
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.stats.chirality import Chirality, chirality, group_means
from trapline.engine.stats.claims import LEVEL, Claim, claims_among, holm
from trapline.engine.stats.periodogram import (
    FEWEST_TIMES,
    Periodogram,
    periodogram,
    sine_shares,
    typical_step,
)
from trapline.engine.stats.red_noise import CycleTest, cycle_test, red_noise
from trapline.engine.stats.usable import require_variation, transformable
from trapline.engine.timeseries.spectrum.lags import (
    CrossCorrelation,
    correlogram,
    cross_correlation,
)


@dataclass(frozen=True, eq=False)
class Smoothed:
    frequency: Floats
    density: Floats
    low: Floats
    high: Floats
    """The 95% band, a frequency at a time."""
    window: int
    df: float


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectrum of one series.

    Attributes:
        period: That of the sine that fits best.
        frequency, squares: The Fourier frequencies, and the sum of squares that each explains.
        total: The sum of squares about the mean.
        smoothed, lomb_scargle: The smoothed density with its 95% band, and the power by period.
        correlogram: The serial correlations at lags of 0, 1, 2, ... steps.
        rows, steps, step: The number of values, the length with gaps included, and the interval.
        even: Whether every time falls on its own step. If not, lags are rounded to the nearest.
        values: The series at those steps, with NaN for a gap.
    """

    rows: int
    step: float
    steps: int
    even: bool
    total: float
    frequency: Floats
    squares: Floats
    smoothed: Smoothed
    lomb_scargle: Periodogram
    period: float
    correlogram: Floats
    values: Floats

    @cached_property
    def test(self) -> CycleTest:
        """Whether the series cycles, against red noise."""
        return cycle_test(self.values)

    def red_noise_limit(self, frequency: Floats) -> Floats:
        """The density that the periodogram of red noise stays below 95% of the time."""
        # At each frequency, the periodogram is exponential about the true density.
        density = self.step * red_noise(self.values).density(frequency * self.step)
        return -float(np.log(LEVEL)) * density

    @property
    def complete(self) -> bool:
        return self.even and self.rows == self.steps

    @property
    def share(self) -> float:
        """The share of the variance that the best sine explains."""
        return float(max(self.lomb_scargle.power.max(), self.squares.max() / self.total))

    @property
    def recurring_period(self) -> float | None:
        """The highest peak that the series repeats at least three times, unlike a trend's."""
        period, power = self.lomb_scargle.period[1:-1], self.lomb_scargle.power
        peaks = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
        peaks &= 3 * period <= self.steps * self.step
        return float(period[peaks][power[1:-1][peaks].argmax()]) if peaks.any() else None

    @property
    def density(self) -> Floats:
        """The periodogram as variance per unit of frequency."""
        area = float(self.squares.sum()) / (self.steps * self.step)
        return self.squares / area * (self.total / self.rows)

    @property
    def cumulative(self) -> Floats:
        """The share of the variance at each frequency and below."""
        return np.cumsum(self.squares) / float(self.squares.sum())


@dataclass(frozen=True, eq=False, repr=False)
class Spectra(Result):
    """The spectra of a record's series, and the lags between them.

    Attributes:
        series: Each series' `Spectrum`, by name.
        skipped: Why each other series could not be used.
        cross: The cross-correlation of the first series with each other one that it overlaps.
        chirality: Which way the counts of the first two series turn in their plane.
        transform, record: As they were given.
    """

    command = "spectrum"
    series: Mapping[str, Spectrum]
    skipped: Mapping[str, str]
    cross: tuple[CrossCorrelation, ...]
    chirality: Chirality | None
    transform: Transform
    record: Record

    @cached_property
    def claims(self) -> tuple[Claim, ...]:
        """Each "cycle" and "lead" that passes its test, allowing for every series and pair."""
        cycles = {(name,): each.test.p_value for name, each in self.series.items()}
        pairs = ((cross.order, self.lead_p[cross.names[1]]) for cross in self.cross)
        leads = [Claim("lead", order, p) for order, p in pairs if order and p <= LEVEL]
        return (*claims_among("cycle", cycles), *leads)

    @property
    def lead_p(self) -> dict[str, float]:
        """Of no lead between the first series and each other, allowing for every pair."""
        # A pair that matches best with no lag was searched too.
        return holm({c.names[1]: c.p_value if c.best_lag else 1.0 for c in self.cross})


def spectrum(
    record: Data,
    *,
    transform: Transform = "log10",
    zeros: Zeros = None,
    lags: int | None = None,
    window: int | None = None,
) -> Spectra:
    """The correlogram and spectra of each series, and the lag between the first and the others.

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        lags: The longest lag to correlate, in steps.
        window: The lags in Parzen's window; fewer is smoother. By default 2√N.
    """
    record = as_record(record)
    if lags is not None:
        whole_number("lags", lags, 1)
    if window is not None:
        whole_number("window", window, 2)
    scaled, refused = transformable(record, transform, zeros)
    series, skipped = each_series(
        scaled.names, lambda name: sample_spectrum(scaled, name, lags, window)
    )
    first, *others = series
    most = series[first].correlogram.size - 1
    cross = (_cross(scaled.select(first, other), most) for other in others)
    turn = chirality(*_shared_grid(record.select(first, others[0]))) if others else None
    return Spectra(series, refused | skipped, tuple(filter(None, cross)), turn, transform, record)


def sample_spectrum(
    record: Record, name: str, lags: int | None = None, window: int | None = None
) -> Spectrum:
    """The spectrum of one series, already on its final scale."""
    require_variation(name, record.series[name], FEWEST_TIMES, "A spectrum")
    seen = np.isfinite(record.series[name])
    time, values = record.time[seen], record.series[name][seen]
    fine = periodogram(time, values)
    if fine.peak is None:
        raise InputError(f"A spectrum needs '{name}' at {FEWEST_TIMES} or more different times.")
    position, step, even = _positions(time)
    steps = round(position[-1]) + 1
    total = float(values.var() * values.size)
    # A third of the series, from 10 to 60 lags; more where three periods need it.
    most = lags or max(min(max(steps // 3, 10), 60), round(min(3 * fine.peak / step, steps / 3)))
    binned = _binned(position, values)
    return Spectrum(
        rows=values.size,
        step=step,
        steps=steps,
        even=even,
        total=total,
        frequency=np.arange(1, steps // 2 + 1) / (steps * step),
        squares=total * sine_shares(position, values, steps)[1:],
        smoothed=_parzen(position, values, step, window),
        lomb_scargle=fine,
        period=fine.peak,
        correlogram=correlogram(binned, min(most, steps - 2)),
        values=binned,
    )


def _positions(time: Floats) -> tuple[Floats, float, bool]:
    """Times as steps from the first, the step, and whether all are whole and different."""
    with suppress(InputError):
        grid = on_grid(Record(time, {"time": time}))
        if grid.time.size <= 3 * time.size:
            position = np.flatnonzero(np.isfinite(grid.series["time"])).astype(float)
            return position, float(time[-1] - time[0]) / (grid.time.size - 1), True
    step = typical_step(np.unique(time))
    return (time - time[0]) / step, step, False


def _binned(position: Floats, values: Floats) -> Floats:
    """The mean of the values nearest each whole step."""
    return group_means(values, np.rint(position).astype(np.intp))


def _parzen(position: Floats, values: Floats, step: float, window: int | None) -> Smoothed:
    from scipy.special import chdtri

    steps = round(position[-1]) + 1
    window = min(window or round(2 * np.sqrt(steps)), steps)
    size = 1 << (2 * steps).bit_length()
    if np.array_equal(position, np.arange(steps)):
        raw = np.abs(np.fft.rfft(values - values.mean(), size)) ** 2
    else:
        raw = sine_shares(position, values, size)
    covariance = np.fft.irfft(raw)[:window]
    u = np.arange(window) / window
    weighted = covariance * np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
    weighted *= values.var() / covariance[0]
    points = max(256, 2 * window)
    density = 2 * step * np.maximum(2 * np.fft.rfft(weighted, points).real - weighted[0], 0)
    df = 3.709 * min(values.size, steps) / window
    low, high = (density * df / chdtri(df, tail) for tail in (0.025, 0.975))
    return Smoothed(np.linspace(0, 0.5 / step, density.size), density, low, high, window, df)


def _occupied(pair: Record) -> tuple[Floats, Floats, Floats]:
    """The times at which either of two series has a value, and both series there."""
    first, second = pair.series.values()
    either = np.isfinite(first) | np.isfinite(second)
    return pair.time[either], first[either], second[either]


def _shared_grid(pair: Record) -> tuple[Floats, Mapping[str, Floats]]:
    """The pair with absent rows made gaps where its times are even, so that none is bridged."""
    time, *values = _occupied(pair)
    pair = Record(time, dict(zip(pair.names, values, strict=True)))
    if _positions(time)[2]:
        pair = on_grid(pair)
    return pair.time, pair.series


def _cross(pair: Record, most: int) -> CrossCorrelation | None:
    time, first, second = _occupied(pair)
    position, step, _ = _positions(time)
    names = (pair.names[0], pair.names[1])
    return cross_correlation(names, _binned(position, first), _binned(position, second), step, most)
