"""Lagged correlations between the residuals of several series (Bulmer 1974, Discussion).

Residuals are each year's innovations, with the shared cycle removed. A shock to one species
that follows a shock to another suggests a direct effect. Each is Pearson's r with its t test.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.per_series import whole_number


@dataclass(frozen=True, eq=False)
class ResidualCorrelations:
    """Each array's [lag, i, j] is for series i with series j `lag` steps earlier."""

    names: tuple[str, ...]
    correlation: Floats
    p_value: Floats
    pairs: Floats


def residual_correlations(residuals: Mapping[str, Floats], lags: int) -> ResidualCorrelations:
    from scipy.special import betainc

    table = np.column_stack(list(residuals.values()))
    rows = table.shape[0]
    whole_number("lags", lags, 0, rows - 1)
    found = np.array([_pairwise(table[lag:], table[: rows - lag]) for lag in range(lags + 1)])
    r, pairs = found[:, 0], found[:, 1]
    p_value = betainc(np.maximum(pairs - 2, 1) / 2, 0.5, 1 - r**2)
    return ResidualCorrelations(tuple(residuals), r, p_value, pairs)


def _pairwise(later: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """The correlation of each column of `later` with each of `earlier`, and their shared rows."""
    x, y = np.nan_to_num(later).T, np.nan_to_num(earlier)
    has_x, has_y = np.isfinite(later).T.astype(float), np.isfinite(earlier).astype(float)
    n, sum_x, sum_y = has_x @ has_y, x @ has_y, has_x @ y
    with np.errstate(all="ignore"):
        spread = np.sqrt(n * (x**2 @ has_y) - sum_x**2) * np.sqrt(n * (has_x @ y**2) - sum_y**2)
        r = (n * (x @ y) - sum_x * sum_y) / spread
    return np.where((n >= 4) & (spread > 0), np.clip(r, -1, 1), np.nan), n
