"""The floating-mean Lomb–Scargle periodogram (Zechmeister and Kürster 2009).

The power at frequency f is the share of the variance that c + a cos 2πft + b sin 2πft explains
by least squares. It needs only the sums Σ y exp(2πift), Σ exp(2πift) and Σ exp(4πift), which a
few FFTs give for all frequencies at once, however the times are spaced.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trapline.engine.core.arrays import Floats, plain_median, sorted_distinct

FEWEST_TIMES = 5
MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Periodogram:
    period: Floats
    """Ascending, from two typical steps to the length of the series. Empty without a peak."""
    power: Floats
    """The share of the variance that a sine of each period explains."""
    peak: float | None
    """The period of most power; None for a constant or very short series."""


def periodogram(time: Floats, values: Floats) -> Periodogram:
    """Power against period. NaN is a gap; times may be uneven, unsorted or repeated."""
    seen = np.isfinite(values)
    time, values = time[seen], values[seen]
    distinct = sorted_distinct(time)
    if distinct.size < FEWEST_TIMES or is_constant(values):
        return Periodogram(np.empty(0), np.empty(0), None)
    step = typical_step(distinct)
    steps = (distinct[-1] - distinct[0]) / step + 1
    size = oversampled(steps)
    first = int(np.ceil(size / steps))
    power = sine_shares((time - distinct[0]) / step, values, size)[first:]
    peak = size * step / (first + peak_position(power))
    period = size * step / np.arange(first, first + power.size)
    return Periodogram(*_thinned(period[::-1], power[::-1]), float(peak))


def is_constant(values: Floats) -> bool:
    """Whether the values, gaps aside, differ by no more than rounding."""
    seen = values[np.isfinite(values)]
    return not seen.size or bool(seen.max() / 2 - seen.min() / 2 <= 1e-12 * np.abs(seen).max())


def peak_position(values: Floats) -> float:
    """The index of the greatest value, placed between samples by a parabola."""
    top = int(values.argmax())
    if not 0 < top < values.size - 1:
        return top
    left, middle, right = values[top - 1 : top + 2]
    return top + float((left - right) / (2 * (left - 2 * middle + right)))


def typical_step(distinct: Floats) -> float:
    """The median interval between sorted, distinct times."""
    # A few tight clusters of times must not ask for millions of frequencies.
    least = float(distinct[-1] - distinct[0]) / (2 * distinct.size + 2000)
    return max(plain_median(np.diff(distinct)), least)


def oversampled(steps: float) -> int:
    """A length of FFT that puts several frequencies on each peak of a series this long."""
    return 1 << int(np.ceil(np.log2(max(512, steps * (8 if steps < 10_000 else 2.5)))))


def sine_shares(position: Floats, values: Floats, size: int, terms: Floats | None = None) -> Floats:
    """The share of variance that a sine of k/size cycles a step explains, for k up to size/2.

    It is fitted beside the columns of `terms`, a constant by default, and the share is of what
    they leave.
    """
    basis = np.linalg.qr(np.ones((values.size, 1)) if terms is None else terms)[0]
    y = values / np.abs(values).max()
    y -= basis @ (basis.T @ y)
    signal, *overlaps = _sums(position, np.vstack([y / (np.linalg.norm(y) or 1), basis.T]), size)
    total = np.full(signal.size, float(y.size))
    skew = _sums(2 * position, np.ones((1, y.size)), size)[0]
    for overlap in overlaps:
        total -= np.abs(overlap) ** 2
        skew -= overlap**2
    # Turning the phase by half the angle of `skew` makes the sine and cosine uncorrelated.
    turned = signal * np.exp(-0.5j * np.angle(skew))
    shares = np.zeros(signal.size)
    for part, sign in ((turned.real, 1), (turned.imag, -1)):
        squares = (total + sign * np.abs(skew)) / 2
        shares += np.divide(part**2, squares, np.zeros(part.size), where=squares > 1e-6 * y.size)
    return np.minimum(shares, 1.0)


def _sums(position: Floats, weights: Floats, size: int) -> NDArray[np.complex128]:
    """Σ w exp(−2πi k position/size) for each row w, by a Taylor series about whole positions."""
    nearest = np.rint(position)
    offset, cell = position - nearest, nearest.astype(np.intp) % size
    rate = -2j * np.pi * np.arange(size // 2 + 1) / size
    count, reach = len(weights), np.pi * float(np.abs(offset).max())
    cells = (cell + size * np.arange(count)[:, None]).ravel()
    total, factor = np.zeros((count, rate.size), complex), np.ones_like(rate)
    order, remainder = 0, 1.0
    while remainder > 1e-9:
        binned = np.bincount(cells, weights.ravel(), count * size).reshape(count, size)
        total += factor * np.fft.rfft(binned)
        order += 1
        weights, factor = weights * offset, factor * rate / order
        remainder *= reach / order
    return total


def _thinned(period: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, keeping the highest of each narrow band of periods."""
    if period.size <= MOST_POINTS:
        return period, power
    edges = np.geomspace(period[0], period[-1], MOST_POINTS, endpoint=False)
    starts = np.unique(np.searchsorted(period, edges))
    highest = np.repeat(np.maximum.reduceat(power, starts), np.diff(starts, append=power.size))
    keep = np.flatnonzero(power == highest)
    keep = keep[np.searchsorted(keep, starts)]
    return period[keep], power[keep]
