"""The coherence and phase of two series through time, and a test of whether one leads.

Coherence is |S(W₁W₂*/s)|² / (S(|W₁|²/s) S(|W₂|²/s)), where S smooths over the wavelet's envelope
in time and 0.6 of an octave in scale (Torrence and Webster 1999). Phase is the numerator's angle.

Two cycles of one period keep a steady phase for a while by chance, so the test of a lead uses what
each series' own past does not predict. A lead puts part of their cross-spectrum a quarter of a
cycle out of step. The statistic is the greatest such part over bands of periods. Shuffling the
times of both together keeps any correlation at one time, and destroys any lead.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.autoregression import BATCH_VALUES
from trapline.engine.stats.morlet import Complex, smoothed
from trapline.engine.stats.nulls import fit_null, tail_p
from trapline.engine.stats.together import FEWEST_SHARED, prewhitened

SCALE_WINDOW = 0.6
COHERENCE_LEVEL = 0.76
"""Unrelated series pass this at about 1 point in 20."""
BAND_WIDTH = 0.4
"""The standard deviation of the test's bands, in the logarithm of the period."""
SHUFFLES = 199


@dataclass(frozen=True)
class LeadTest:
    p_value: float
    """Of no lead at any period; NaN if they share under three cycles, or one has no noise."""
    row: int
    """The place among the periods at which the two have most power together."""
    phase: float
    """There, over all times. Positive when the first series is ahead."""


def coherence(first: Complex, second: Complex, scales: Floats) -> tuple[Floats, Floats]:
    """The squared coherence and the phase, by scale and step."""
    apart = np.abs(np.log2(scales[:, None] / scales))
    spacing = apart[0, 1]
    window = np.clip((SCALE_WINDOW / 2 - apart) / spacing + 0.5, 0, 1) / scales

    def smooth(rows: Complex) -> Complex:
        return np.asarray(window @ smoothed(rows, scales).view(float)).view(complex)

    cross = smooth(first * second.conj())
    # Each power is real, so one complex transform smooths both.
    powers = [np.abs(each) ** 2 for each in (first, second)]
    one, other = (each.mean() for each in powers)
    both = smooth(powers[0] / one + 1j * powers[1] / other)
    spread = np.maximum(both.real, 1e-14) * np.maximum(both.imag, 1e-14)
    return np.minimum(np.abs(cross / np.sqrt(one * other)) ** 2 / spread, 1), np.angle(cross)


def lead_test(
    values: Floats, cross: Complex, periods: Floats, usable: Bools, rng: np.random.Generator
) -> LeadTest:
    """For two rows of `values`. `cross` is their mean W₁W₂*/s, at the periods that are `usable`.

    A lead must hold at the period that the two share most, which is the one reported.
    """
    from scipy.special import ndtr

    # A trend has most power of all, so a peak at a usable period is preferred.
    size = np.pad(np.abs(cross), 1, constant_values=(0, np.inf))
    peaks = usable & (size[1:-1] >= size[:-2]) & (size[1:-1] >= size[2:])
    peaks &= 2 * size[1:-1] >= size[1:-1].max()
    row = int(np.where(peaks | ~peaks.any(), size[1:-1], -1).argmax())
    phase = float(np.angle(cross[row]))
    noise = np.array([prewhitened(each) for each in values])
    shared = np.isfinite(noise).all(axis=0)
    if shared.sum() < 2 * FEWEST_SHARED or not usable[row] or not noise[:, shared].std(1).all():
        return LeadTest(np.nan, row, phase)
    span = slice(shared.argmax(), shared.size - shared[::-1].argmax())
    noise, shared = _standard(noise[:, span]), shared[span]
    centres = np.exp(np.arange(np.log(periods[0]), np.log(periods[usable][-1]) + 0.1, 0.25))
    bands = _bands(np.append(centres, periods[row]), shared.size)
    observed = _out_of_step(noise[None], bands)[0]
    null, batch = [], max(1, BATCH_VALUES // shared.size)
    for done in range(0, SHUFFLES, batch):
        places = np.tile(np.arange(shared.size), (min(batch, SHUFFLES - done), 1))
        places[:, shared] = rng.permuted(places[:, shared], axis=1)
        null.append(np.abs(_out_of_step(noise[:, places].swapaxes(0, 1), bands)).max(axis=1))
    p_value = tail_p(abs(observed[-1]), np.concatenate(null))
    ahead = np.sign(np.sin(phase)) * _in_one_filter(values[:, span], bands[:, -1])
    return LeadTest(max(p_value, float(ndtr(-ahead))), row, phase)


def _standard(noise: Floats) -> Floats:
    """In standard units where both rows are known, and zero elsewhere."""
    noise = np.where(np.isfinite(noise).all(axis=0), noise, np.nan)
    noise = noise - np.nanmean(noise, axis=1, keepdims=True)
    spread = np.maximum(np.nanstd(noise, axis=1, keepdims=True), 1e-300)
    return np.asarray(np.nan_to_num(noise / spread))


def _bands(periods: Floats, steps: int) -> Floats:
    """Weights by Fourier component, from the first, and band. Each band's squares sum to 1."""
    size = _padded(steps)
    own = size / np.arange(1, size // 2 + 1)
    weights = np.exp(-0.5 * (np.log(own[:, None] / periods) / BAND_WIDTH) ** 2)
    return np.asarray(weights / np.linalg.norm(weights, axis=0))


def _padded(steps: int) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(steps, real=True))


def _components(series: Floats) -> Complex:
    from scipy.fft import rfft

    return np.asarray(rfft(series, _padded(series.shape[-1]))[..., 1:])


def _out_of_step(pairs: Floats, bands: Floats) -> Floats:
    parts = _components(pairs)
    return np.asarray((parts[:, 0] * parts[:, 1].conj()).imag @ bands)


def _in_one_filter(values: Floats, band: Floats) -> float:
    """The part that is out of step over its standard error, with both series filtered alike.

    Each series' own filter shifts its phase, and so can make a lead between series that have none.
    """
    slopes = [fit_null(each).slopes for each in values]
    common = np.mean([np.pad(each, (0, 2 - each.size)) for each in slopes], axis=0)
    filtered = np.array([lagged(each, 2) @ np.append(1, -common) for each in values])
    if np.isfinite(filtered).all(axis=0).sum() < FEWEST_SHARED:
        return 0.0
    first, second = _components(_standard(filtered))
    cross, weights = first * second.conj(), band**2
    spread = (weights @ np.abs(first) ** 2) * (weights @ np.abs(second) ** 2)
    variance = max(spread - (weights @ cross.real) ** 2, 1e-9 * spread, 1e-300) / 2
    variance *= _padded(values.shape[1]) / values.shape[1]
    return float(band @ cross.imag / np.sqrt(variance))
