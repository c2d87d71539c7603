"""Series that share a record's own dynamics and gaps, but hold nothing else: null hypotheses.

Each is an autoregression x(t) = a1 x(t−1) + … + ap x(t−p) + e(t) about its mean, with normal noise.
Least squares makes a short series look less persistent than it is, so its bias is taken off
(Shaman and Stine 1988).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import lagged
from trapline.engine.stats.autoregression import (
    BURN_IN,
    EXACT,
    bootstrap_p,
    complete_rows,
    stationary,
)
from trapline.engine.stats.regression import orthonormal_basis, regress, with_constant

ROWS_A_LAG = 4
DICKEY_FULLER_95 = -3.45
"""For a series whose straight trend has been removed."""
TAIL = 0.1
"""The share of a bootstrap's statistics that its tail is fitted to."""
LEAST_TAIL = 10
ROWS_A_DEGREE = 12
HIGHEST_DEGREE = 5


@dataclass(frozen=True, eq=False)
class Null:
    """An autoregression, with the series that it was fitted to."""

    values: Floats
    """At equal steps, with NaN for a gap."""
    slopes: Floats
    """By lag. Their roots lie inside the unit circle."""

    @property
    def residuals(self) -> Floats:
        """The series prewhitened, with NaN where it or a lag is missing."""
        rows = lagged(self.values, self.slopes.size)
        left: Floats = rows[:, 0] - rows[:, 1:] @ self.slopes
        return left - float(np.nanmean(left))

    @property
    def sd(self) -> float:
        """Of the noise."""
        return float(np.nanstd(self.residuals))

    def density(self, frequency: Floats) -> Floats:
        """The one-sided spectral density, at frequencies in cycles a step."""
        turns = np.exp(-2j * np.pi * np.outer(frequency, np.arange(1, self.slopes.size + 1)))
        return np.asarray(2 * self.sd**2 / np.abs(1 - turns @ self.slopes) ** 2)

    def simulate(self, count: int, rng: np.random.Generator) -> Floats:
        """Series with the same mean and gaps, one a row."""
        return simulate_together([self], count, rng)[:, 0]


def fit_null(values: Floats, order: int = 2) -> Null:
    """The autoregression of this order, or of a lower one if few values follow each other."""
    while order and len(complete_rows(values, order)) < ROWS_A_LAG * order + 1:
        order -= 1
    if not order:
        return Null(values, np.empty(0))
    rows = complete_rows(values, order)
    rows = rows - rows.mean(axis=0)
    a = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-9)[0].astype(float)
    if order <= 2:
        a = a + (1 + 3 * a if order == 1 else np.array([1 + a.sum(), 2 + 4 * a[1]])) / len(rows)
    return Null(values, stationary(a))


def trend_basis(steps: Ints, rows_a_degree: int = ROWS_A_DEGREE) -> Floats:
    """Orthonormal columns for a constant and a polynomial trend, with a row for each step.

    It bends more in a longer series, but too slowly to absorb a cycle that repeats often.
    """
    degree = int(np.clip(steps.size // rows_a_degree, 1, HIGHEST_DEGREE))
    return orthonormal_basis(np.vander((steps - steps.mean()) / (np.ptp(steps) or 1), degree + 1))


def detrended(values: Floats) -> Floats:
    """Less the least-squares line, with the gaps kept. A series that is only a line stays so."""
    steps, seen = np.arange(values.size, dtype=float), np.isfinite(values)
    if seen.sum() < 3:
        return values
    steps -= steps[seen].mean()
    left: Floats = values - steps * (steps[seen] @ values[seen]) / (steps[seen] @ steps[seen])
    return left if np.nanvar(left) > EXACT * np.nanvar(values) else values


def trending(values: Floats) -> bool:
    """Whether a straight line holds most of the variance."""
    return bool(2 * np.nanvar(detrended(values)) < np.nanvar(values))


def cautious_null(values: Floats, order: int = 2) -> Null:
    """For the series less its trend: a random walk, unless Dickey and Fuller's test rules one out.

    A walk's fitted root falls short of 1, and a null that returns to its mean is too easy to beat.
    """
    values = detrended(values)
    null = fit_null(values, order)
    rows = complete_rows(values, null.slopes.size)
    changes = rows[:, :-1] - rows[:, 1:]
    if not changes.size:
        return null
    try:
        fit = regress(with_constant(np.column_stack([rows[:, 1], changes[:, 1:]])), changes[:, 0])
    except InputError:
        return null
    if fit.coefficients[1] <= DICKEY_FULLER_95 * fit.se[1]:
        return null
    slopes = np.linalg.lstsq(changes[:, 1:], changes[:, 0], rcond=1e-9)[0]
    return Null(values, stationary(-np.convolve([1, -1], np.r_[1, -slopes])[1:]))


def simulate_together(
    nulls: Sequence[Null],
    count: int,
    rng: np.random.Generator,
    correlation: Floats | None = None,
    steps: slice = slice(None),
) -> Floats:
    """Values [replicate, series, step] for series of one length. Their noises may be correlated.

    `steps` takes a part of a long record, with that part's gaps.
    """
    values = np.array([null.values[steps] for null in nulls])
    means = [np.nanmean(null.values) for null in nulls]
    order = max(null.slopes.size for null in nulls)
    slopes = np.array([np.pad(null.slopes, (0, order - null.slopes.size)) for null in nulls]).T
    paths = rng.standard_normal((BURN_IN + values.shape[1], count, len(nulls)))
    if correlation is not None:
        # Correlations taken a pair at a time need not have a Cholesky factor.
        sizes, axes = np.linalg.eigh(correlation)
        root = axes * np.sqrt(np.maximum(sizes, 1e-6))
        paths = paths @ (root / np.linalg.norm(root, axis=1, keepdims=True)).T
    for step in range(order, len(paths)):
        for lag in range(order):
            paths[step] += slopes[lag] * paths[step - 1 - lag]
    series = paths[BURN_IN:] * [null.sd for null in nulls] + means
    return np.where(np.isnan(values), np.nan, series.transpose(1, 2, 0))


def tail_p(observed: float, null: Floats) -> float:
    """A bootstrap's p-value, carried below 1/replicates by an exponential tail.

    Allowing for many series multiplies a p-value, and a count alone could then never pass.
    """
    null = null[np.isfinite(null)]
    top = np.sort(null)[-max(int(TAIL * null.size) + 1, LEAST_TAIL) :]
    if (
        null.size < 2 * LEAST_TAIL - 1
        or np.count_nonzero(null >= observed) >= 5
        or top[-1] == top[0]
    ):
        return bootstrap_p(observed, null)
    # The tail's scale is an estimate, and averaging over its error gives this power law.
    excess = (observed - top[0]) / np.sum(top - top[0])
    return float((top.size - 1) / null.size * (1 + excess) ** (1 - top.size))
