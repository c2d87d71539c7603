"""A test of the whole picture: does any stretch of time hold a peak at any period?

Noise with no cycle, however smooth, has no less power at longer periods than at shorter ones. So a
cycle is a band of periods with more power than a band of longer ones, within one stretch of time.
The stretches are the whole series, its halves, its quarters and so on, each overlapping the next
by half. Bands are taken from each stretch's periodogram: its components are independent, as a
wavelet's are not, and so the ratio of two bands is F in white noise.

White noise is the hardest case, since any redder noise lowers every ratio. The statistic is the
least p-value of all, times the number of tries at that length of stretch and the number of lengths.
That product is itself a cautious p-value (Bonferroni). Where it is in doubt, a short series is
shuffled to get the true one.

A short record has few longer periods to compare with, so that search misses plain cycles in it.
It therefore shares the 5% with `cycle_test`, which is keen for a cycle that lasts.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.stats.morlet import PERIOD_PER_SCALE, bridged
from trapline.engine.stats.red_noise import cycle_test

FEWEST_CYCLES = 3
SHORTEST_STRETCH = 24
LEAST_SEEN = 0.6
"""The share of a stretch that must have been counted."""
USUAL_KURTOSIS = 4
"""Normal noise has 3, and seldom more than this."""
LONGEST_SHUFFLED = 1000
LONGEST_HELPED = 3000
"""Beyond this many steps, `cycle_test` would take longer than the transform."""
SHUFFLES = 499
BEYOND_DOUBT = 1e-4


@dataclass(frozen=True)
class Patch:
    """A stretch, from step `first` to `last`, and the period of a peak in it, in steps."""

    first: int
    last: int
    period: float


@dataclass(frozen=True, eq=False)
class _Stretches:
    """Those of one length, and the pairs of bands to compare in them."""

    length: int
    starts: Ints
    bands: Ints
    """Four rows of components, in cycles a stretch: the longer band's ends, then the peak's."""

    @property
    def freedoms(self) -> tuple[Ints, Ints]:
        low, high, first, last = self.bands
        return 2 * (last - first), 2 * (high - low)

    def power(self, series: Floats) -> Floats:
        """The periodograms, by series, stretch and component."""
        from scipy.fft import rfft

        parts = rfft(series[:, self.starts[:, None] + np.arange(self.length)])
        # The floor keeps rounding from making peaks where the series is flat.
        return np.asarray(parts.real**2 + parts.imag**2 + 1e-9 * self.length)

    def ratios(self, series: Floats) -> Floats:
        """F by series, stretch and pair of bands."""
        sums = np.cumsum(self.power(series)[..., 1:], axis=2)
        sums = np.concatenate([np.zeros((*sums.shape[:2], 2)), sums], axis=2)
        low, high, first, last = self.bands
        peak = (sums[..., last] - sums[..., first]) / (last - first)
        ratios = peak / (sums[..., high] - sums[..., low]) * (high - low)
        return np.asarray(ratios ** np.sqrt(self._evenness(series))[..., None])

    def _evenness(self, series: Floats) -> Floats:
        """1, or less where a few spikes hold the variance, as in counts that are mostly zero.

        Two spikes make ripples across a whole periodogram, whose components then count for less.
        """
        squares = np.diff(series, prepend=series[:, :1]) ** 2
        sums = np.cumsum([squares, squares**2], axis=2)
        second, fourth = sums[..., self.starts + self.length - 1] - sums[..., self.starts] + 1e-12
        kurtosis = (self.length - 1) * fourth / second**2
        return np.asarray(np.minimum(USUAL_KURTOSIS / kurtosis, 1))


def peak_test(
    values: Floats, periods: Floats, rng: np.random.Generator
) -> tuple[float, Patch | None]:
    """The p-value of no cycle at these periods, and the clearest patch. NaN if it is untestable."""
    start, end = np.flatnonzero(np.isfinite(values))[[0, -1]].tolist()
    own = values[start : end + 1]
    tests = [_search(own, periods, rng)]
    if own.size <= LONGEST_HELPED:
        lasting = cycle_test(own)
        if periods[0] / PERIOD_PER_SCALE <= lasting.period <= periods[-1]:
            tests.append((lasting.p_value, Patch(0, own.size - 1, lasting.period)))
    made = [(p_value, patch) for p_value, patch in tests if patch]
    if not made:
        return np.nan, None
    p_value, patch = min(made, key=lambda test: test[0])
    return min(1.0, 2 * p_value), Patch(start + patch.first, start + patch.last, patch.period)


def _search(
    values: Floats, periods: Floats, rng: np.random.Generator
) -> tuple[float, Patch | None]:
    from scipy.special import fdtrc

    levels = _stretches(np.isfinite(values), float(periods[0]), float(periods[-1]))
    if not levels:
        return np.nan, None
    series = _level(values[None])
    tries = [len(levels) * each.starts.size * each.bands.shape[1] for each in levels]
    ratios = [each.ratios(series)[0] for each in levels]
    bounds = [
        count * fdtrc(*each.freedoms, ratio.max(axis=0))
        for each, count, ratio in zip(levels, tries, ratios, strict=True)
    ]
    which = int(np.argmin([bound.min() for bound in bounds]))
    pair = int(np.lexsort((-ratios[which].max(axis=0), bounds[which]))[0])
    least = float(bounds[which][pair])
    p_value = min(least, 1.0)
    if least > BEYOND_DOUBT and values.size <= LONGEST_SHUFFLED:
        p_value = _shuffled_p(values, levels, tries, least, rng)
    return p_value, _patch(levels[which], series, int(ratios[which][:, pair].argmax()), pair)


def _level(series: Floats) -> Floats:
    """Each row with its gaps bridged and its straight trend removed, in units of its spread."""
    if np.isnan(series[0]).any():
        series = np.array([bridged(row) for row in series])
    time = np.linspace(-1, 1, series.shape[1])
    series = series - series.mean(axis=1, keepdims=True)
    level = series - np.outer(series @ time / (time @ time), time)
    return np.asarray(level / series.std(axis=1, keepdims=True))


def _stretches(seen: Bools, shortest: float, longest: float) -> list[_Stretches]:
    counted, found = np.concatenate([[0], np.cumsum(seen)]), []
    for halvings in range(max(seen.size // SHORTEST_STRETCH, 1).bit_length()):
        length = seen.size >> halvings
        starts = np.linspace(0, seen.size - length, 2 ** (halvings + 1) - 1).astype(int)
        starts = starts[counted[starts + length] - counted[starts] >= LEAST_SEEN * length]
        bands = _bands(length)
        bands = bands[:, (length / bands[2] >= shortest) & (length / (bands[3] - 1) <= longest)]
        if starts.size and bands.size:
            found.append(_Stretches(length, starts, bands))
    return found


@lru_cache(maxsize=64)
def _bands(length: int) -> Ints:
    """Peaks of several widths, each against all the longer periods or only the nearer of them."""
    end, found = (length + 1) // 2, set()
    for first in np.unique(np.rint(FEWEST_CYCLES * 2 ** np.arange(0, np.log2(end), 0.2))):
        # Leave a margin, where the peak's own flank lies.
        high = max(np.floor(0.85 * first + 0.5), 3)
        for last in (np.ceil(1.15 * first), np.ceil(1.35 * first), 2 * first):
            for low in (1, np.ceil(first / 4), np.ceil(first / 2)):
                if high - low >= 2 and first < end:
                    found.add((low, high, first, min(last, end)))
    return np.array(sorted(found), dtype=int).reshape(-1, 4).T


def _critical(stretches: _Stretches, chance: float) -> Floats:
    """The ratio that each pair of bands passes with this chance, in white noise."""
    from scipy.special import fdtri

    peak, longer = stretches.freedoms
    return np.asarray(1 / fdtri(longer, peak, min(chance, 0.999)))


def _shuffled_p(
    values: Floats,
    levels: list[_Stretches],
    tries: list[int],
    least: float,
    rng: np.random.Generator,
) -> float:
    """How often the counts in random order, with the same gaps, hold as clear a peak."""
    limits = [_critical(each, least / count) for each, count in zip(levels, tries, strict=True)]
    seen, drawn, passed = np.isfinite(values), 0, 0
    # Once 20 have passed, more shuffles would not change the verdict (Besag and Clifford 1991).
    while drawn < SHUFFLES and passed < 20:
        series = np.tile(values, (min(50, SHUFFLES - drawn), 1))
        series[:, seen] = rng.permuted(series[:, seen], axis=1)
        series = _level(series)
        beyond = [
            (each.ratios(series) >= limit).any(axis=(1, 2))
            for each, limit in zip(levels, limits, strict=True)
        ]
        drawn, passed = drawn + len(series), passed + int(np.any(beyond, axis=0).sum())
    p_value = (1 + passed) / (1 + drawn)
    return p_value if passed else min(p_value, least)


def _patch(stretches: _Stretches, series: Floats, stretch: int, pair: int) -> Patch:
    first, last = stretches.bands[2:, pair].tolist()
    top = first + int(stretches.power(series)[0, stretch, first:last].argmax())
    begins, length = int(stretches.starts[stretch]), stretches.length
    return Patch(begins, begins + length - 1, length / top)
