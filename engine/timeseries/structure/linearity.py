"""Tests of a linear or an additive autoregression of order p. Each gives a p-value, or NaN where
the rows are too few or the null model leaves no noise to test.

Tsay (1986): regress the AR residuals on the full quadratic in the lags. With m = p(p+1)/2,
F = ((RSS0 − RSS1)/m) / (RSS1/(n − m − 1)), the form behind Stenseth et al.'s (1997) Table 1.
The textbook has n − p − m − 1.

Hjellvik and Tjøstheim (1995): the mean squared gap between a kernel estimate of
E[x(t) | x(t−k)] and the linear one, summed over k = 1…p, against a bootstrap of the fitted AR.

Chen, Liu and Tsay (1995): take the K = p(p−1)(p+7)/6 products of two or three lags that are not
powers of one, remove the additive fit from each, and regress the additive residuals on them.
(n − q) R² is χ² on K degrees of freedom, where the additive fit has q coefficients.
Their own form fits by ACE's supersmoother and takes n R². At order 3 it is the nearest of some
300 forms to Stenseth et al.'s column, but its size is not controlled as the first form's is.
Additivity is tested at the model's order if that is higher than p, up to 4, as a lag left out would
pass for an interaction.
"""

from itertools import combinations_with_replacement

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.autoregression import EXACT, bootstrap_p, complete_rows, surrogates
from trapline.engine.stats.regression import (
    Regression,
    orthonormal_basis,
    residualise,
    with_constant,
)
from trapline.engine.timeseries.structure.additive import Smoother
from trapline.engine.timeseries.structure.supersmoother import additive_residuals

ACE_ORDER = 3
BINS = np.linspace(-3, 3, 61)
"""Where the kernel estimate is made, in standard deviations. Binning keeps the cost linear."""


def tsay(values: Floats, order: int) -> float:
    from scipy.special import fdtrc

    rows = complete_rows(values, order)
    linear, squares = with_constant(rows[:, 1:]), _products(rows[:, 1:], 2, powers=True)
    terms = squares.shape[1]
    if len(rows) <= order + terms + 1:
        return np.nan
    before = residualise(rows[:, 0], orthonormal_basis(linear))
    after = residualise(before, orthonormal_basis(np.column_stack([linear, squares])))
    if _exact(before, values):
        return np.nan
    df = len(rows) - terms - 1
    gain = max(before @ before - after @ after, 0) / terms
    return float(fdtrc(terms, df, gain / max(after @ after / df, EXACT * gain)))


def additivity(values: Floats, order: int) -> float:
    from scipy.special import chdtrc

    if order < 2:
        return np.nan
    rows = complete_rows(values, order)
    lags = rows[:, 1:]
    mixed = np.column_stack([_products(lags, size, powers=False) for size in (2, 3)])
    # Unpenalised curves, so that removing the fit is a projection and leaves no smoothing bias.
    # Products of correlated lags mimic any curvature left over, so long series get more curves.
    freedom = min(int(np.clip(len(rows) // 25, 4, 9)), (len(rows) - mixed.shape[1]) // (2 * order))
    if freedom < 1:
        return np.nan
    curves = [Smoother(lag).design[:, :freedom] for lag in lags.T]
    additive = orthonormal_basis(with_constant(np.column_stack(curves)))
    before = residualise(rows[:, 0], additive)
    both = orthonormal_basis(np.column_stack([additive, mixed]))
    terms = both.shape[1] - additive.shape[1]
    if _exact(before, values) or not terms:
        return np.nan
    explained = np.sum((both.T @ before) ** 2) / (before @ before)
    return float(chdtrc(terms, (len(rows) - additive.shape[1]) * explained))


def ace_additivity(values: Floats, order: int = ACE_ORDER) -> float:
    from scipy.special import chdtrc

    rows = complete_rows(values, order)
    mixed = np.column_stack([_products(rows[:, 1:], size, powers=False) for size in (2, 3)])
    if len(rows) < 2 * mixed.shape[1] + order:
        return np.nan
    left = additive_residuals(rows[:, 1:], np.column_stack([rows[:, 0], mixed]))
    if _exact(left[:, 0], values) or not left[:, 1:].any():
        return np.nan
    basis = orthonormal_basis(left[:, 1:])
    explained = np.sum((basis.T @ left[:, 0]) ** 2) / (left[:, 0] @ left[:, 0])
    return float(chdtrc(basis.shape[1], len(rows) * explained))


def hjellvik_tjostheim(
    values: Floats, order: int, null: Regression, replicates: int, rng: np.random.Generator
) -> float:
    """`null` is the autoregression to bootstrap, which may be of another order."""
    if not replicates or _exact(null.residuals[null.used], values):
        return np.nan
    gaps = [mean_squared_gap(batch, order) for batch in surrogates(values, null, replicates, rng)]
    return bootstrap_p(mean_squared_gap(values[None], order)[0], np.concatenate(gaps))


def mean_squared_gap(series: Floats, order: int) -> Floats:
    """Hjellvik and Tjøstheim's statistic for each row of `series`, which share their gaps.

    The kernel smooths the residuals from the line. That is the gap between the two estimates
    without the kernel's own bias, which would swamp it where the line is steep.
    """
    series = series - np.nanmean(series, axis=1, keepdims=True)
    series = series / np.nanstd(series, axis=1, keepdims=True)
    total = np.zeros(len(series))
    for lag in range(1, order + 1):
        pairs = np.isfinite(series[0, lag:] + series[0, :-lag])
        x, y = series[:, :-lag][:, pairs], series[:, lag:][:, pairs]
        dx, dy = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
        slope = (dx * dy).sum(axis=1) / np.maximum((dx**2).sum(axis=1), EXACT)
        counts, sums = _binned(x, np.ones_like(x)), _binned(x, dy - slope[:, None] * dx)
        kernel = np.exp(-0.5 * ((BINS[:, None] - BINS) / x.shape[1] ** -0.2) ** 2)
        gap = sums @ kernel / np.maximum(counts @ kernel, EXACT)
        total += (counts * gap**2).sum(axis=1) / x.shape[1]
    return total


def _binned(x: Floats, weights: Floats) -> Floats:
    """For each row, the sum of the weights nearest each bin. Values beyond the bins are dropped."""
    nearest = np.rint((x - BINS[0]) / (BINS[1] - BINS[0])).astype(int)
    inside = (nearest >= 0) & (nearest < BINS.size)
    cells = (nearest + BINS.size * np.arange(len(x))[:, None])[inside]
    sums = np.bincount(cells, weights[inside], len(x) * BINS.size)
    return sums.reshape(len(x), BINS.size).astype(float)


def _products(lags: Floats, size: int, *, powers: bool) -> Floats:
    choices = combinations_with_replacement(range(lags.shape[1]), size)
    kept = [list(each) for each in choices if powers or len(set(each)) > 1]
    return np.column_stack([lags[:, each].prod(axis=1) for each in kept])


def _exact(residuals: Floats, values: Floats) -> bool:
    return bool(np.mean(residuals**2) <= EXACT * np.nanvar(values))
