"""The Morlet wavelet transform, as Torrence and Compo (1998) define it. Times are in steps.

At scale s, W is the series filtered by √(2πs) π^−¼ exp(−(sω − ω₀)²/2) at positive frequencies ω,
with ω₀ = 6. White noise then has a mean power |W|² equal to its variance, at every scale.
"""

import numpy as np
from numpy.typing import NDArray

from trapline.engine.core.arrays import Floats

Complex = NDArray[np.complex128]

OMEGA = 6.0
PERIOD_PER_SCALE = float(4 * np.pi / (OMEGA + np.sqrt(2 + OMEGA**2)))
"""A sine of this period has its greatest power at a scale of 1."""
_REACH = 6.0
"""Beyond this many standard deviations the filter is below 2e-8, and is taken as zero."""


def bridged(values: Floats) -> Floats:
    """Gaps crossed by straight lines, less the mean, and zero before and after the series."""
    seen = np.flatnonzero(np.isfinite(values))
    span = np.arange(seen[0], seen[-1] + 1)
    line = np.interp(span, seen, values[seen])
    filled = np.zeros(values.size)
    filled[span] = line - line.mean()
    return filled


def morlet(values: Floats, scales: Floats) -> Complex:
    """W by scale and step, for a series with NaN for a gap."""
    from scipy import fft

    transform = np.empty((scales.size, values.size), dtype=complex)
    filled, spectra = bridged(values), {}
    for row, scale in enumerate(scales.tolist()):
        size = _padded(values.size, scale)
        if size not in spectra:
            spectra[size] = fft.rfft(filled, size)
        per_bin = 2 * np.pi * scale / size
        bins = np.arange(1, min(size // 2, int((OMEGA + _REACH) / per_bin)) + 1)
        gain = np.sqrt(2 * np.sqrt(np.pi) * scale) * np.exp(-0.5 * (bins * per_bin - OMEGA) ** 2)
        filtered = np.zeros(size, dtype=complex)
        filtered[bins] = spectra[size][bins] * gain
        transform[row] = fft.ifft(filtered, overwrite_x=True)[: values.size]
    return transform


def smoothed(rows: Floats | Complex, scales: Floats) -> Complex:
    """Each row averaged over time by the envelope of its own wavelet, with zero past the ends."""
    from scipy import fft

    result = np.empty(rows.shape, dtype=complex)
    for row, scale in enumerate(scales.tolist()):
        size = _padded(rows.shape[1], scale)
        per_bin = 2 * np.pi * scale / size
        most = min((size - 1) // 2, int(_REACH / per_bin))
        bins, filtered = np.arange(-most, most + 1), np.zeros(size, dtype=complex)
        filtered[bins] = fft.fft(rows[row], size)[bins] * np.exp(-0.5 * (bins * per_bin) ** 2)
        result[row] = fft.ifft(filtered, overwrite_x=True)[: rows.shape[1]]
    return result


def amplitude(power: Floats, scales: Floats) -> Floats:
    """That of a sine with this power. Power grows with the scale, and this does not (Liu 2007)."""
    return np.asarray(np.sqrt(2 / np.sqrt(np.pi) * (power.T / scales)).T)


def _padded(steps: int, scale: float) -> int:
    """A quick length of FFT, with enough zeros that the end does not wrap round to the start."""
    from scipy.fft import next_fast_len

    return int(next_fast_len(steps + (1 << int(_REACH * scale + 64).bit_length())))
