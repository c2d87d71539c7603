"""How series move together, once each one's own dynamics are taken out."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.autoregression import EXACT, aic_by_order, complete_rows
from trapline.engine.stats.nulls import fit_null, trend_basis
from trapline.engine.stats.regression import orthonormal_basis, residualise

FEWEST_SHARED = 10
"""Two series with fewer times in common are not compared."""
ROWS_A_DEGREE = 6
"""The trend is supple, as what is left of a shared one adds up over every pair in a panel."""


def whitening_order(values: Floats) -> int:
    """From 2, for a cycle, to 6: error in the counts needs further lags. AIC decides."""
    most = int(np.clip(np.isfinite(values).sum() // 12, 2, 6))
    rows = complete_rows(values, most)
    return max(2, int(aic_by_order(rows).argmin()) + 1) if len(rows) > 6 * most else 2


def prewhitened(values: Floats) -> Floats:
    """What the series' trend and own past do not predict, in its standard deviations.

    It is NaN where a value or a lag is missing, and throughout if only rounding is left.
    """
    order = fit_null(values, whitening_order(values)).slopes.size
    # A null's slopes are drawn towards stability, which would leave part of a regular cycle in.
    rows = lagged(values, order)
    used, left = np.isfinite(rows).all(axis=1), np.full(values.size, np.nan)
    rows = (rows[used] - np.nanmean(values)) / np.nanstd(values)
    terms = np.hstack([trend_basis(np.flatnonzero(used), ROWS_A_DEGREE), rows[:, 1:]])
    left[used] = residualise(rows[:, 0], orthonormal_basis(terms))
    return left if np.nanvar(left) > EXACT else np.full(values.size, np.nan)


def correlations(series: Floats) -> Floats:
    """Pearson's r for each pair of rows on the times that both have; NaN where those are too few.

    There may be leading axes of replicates, which must share their gaps.
    """
    seen = np.isfinite(series[(0,) * (series.ndim - 2)]).astype(float)
    shared = seen @ seen.T
    x = np.nan_to_num(series)
    x = (x - x.sum(axis=-1, keepdims=True) / np.maximum(seen.sum(axis=1), 1)[:, None]) * seen
    with np.errstate(all="ignore"):
        sums, squares = x @ seen.T, x**2 @ seen.T
        spread = squares - sums**2 / shared
        spread = np.where(spread > 1e-12 * squares, spread, np.nan)
        products = x @ x.swapaxes(-1, -2) - sums * sums.swapaxes(-1, -2) / shared
        r = products / np.sqrt(spread) / np.sqrt(spread.swapaxes(-1, -2))
    return np.where(shared >= FEWEST_SHARED, np.clip(r, -1, 1), np.nan)


def noise_root(correlation: Floats) -> Floats:
    """L, such that L L′ is a true correlation matrix near this one. Unknown entries are zero.

    Correlations taken a pair at a time need not be possible together.
    """
    known = np.nan_to_num(correlation)
    np.fill_diagonal(known, 1)
    sizes, axes = np.linalg.eigh(known)
    root = axes * np.sqrt(np.maximum(sizes, 1e-6))
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
