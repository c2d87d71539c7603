"""Ordinary least squares, as the lag models use it."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import InputError

NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Regression:
    coefficients: Floats
    covariance: Floats
    residuals: Floats
    """One for every row given, with NaN where a row was left out."""
    used: Bools
    """The rows that had no gap."""
    rss: float

    @property
    def rows(self) -> int:
        return int(self.used.sum())

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return self.rows - self.coefficients.size

    @property
    def variance(self) -> float:
        """The residual mean square."""
        return self.rss / self.df

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


def regress(design: Floats, response: Floats, what: str = "The model") -> Regression:
    """Fit `response` to the columns of `design`, leaving out every row with a NaN.

    No constant is added. `what` opens any error message, as in "An AR(2) of 'lynx'".
    """
    used = np.isfinite(response) & np.isfinite(design).all(axis=1)
    x, y = design[used], response[used]
    rows, width = x.shape
    if rows <= width:
        raise InputError(
            f"{what} has {width} coefficients and needs at least {width + 1} usable rows, but has "
            f"{rows}. Use a longer series or a smaller model."
        )
    # Columns of one size, so that the units of a series never decide its rank.
    scale = np.abs(x).max(axis=0)
    scale[scale == 0] = 1
    left, singular, right = np.linalg.svd(x / scale, full_matrices=False)
    if singular[-1] <= 1e-10 * singular[0]:
        raise InputError(
            f"{what} cannot be fitted, as one of its terms is constant or a sum of the others. "
            "Use a series that varies more, or a smaller model."
        )
    root = right.T / singular / scale[:, None]
    coefficients = root @ (left.T @ y)
    residuals = np.full(response.size, np.nan)
    residuals[used] = y - x @ coefficients
    rss = float(residuals[used] @ residuals[used])
    return Regression(coefficients, root @ root.T * rss / (rows - width), residuals, used, rss)


def f_test(reduced_rss: float, full: Regression, terms: int) -> tuple[float, float]:
    """F and its p-value for the `terms` coefficients that `full` adds, on the same rows."""
    from scipy.special import fdtrc

    gain = max(reduced_rss - full.rss, 0.0)
    if not full.rss:
        return (np.inf, 0.0) if gain else (0.0, 1.0)
    ratio = gain / terms / full.variance
    return ratio, float(fdtrc(terms, full.df, ratio))


def with_constant(columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns)), columns])


def orthonormal_basis(design: Floats) -> Floats:
    """Orthonormal columns that span the design's, however many of those are redundant."""
    left, singular, _ = np.linalg.svd(design, full_matrices=False)
    basis: Floats = left[:, singular > 1e-10 * singular[0]]
    return basis


def residualise(values: Floats, basis: Floats) -> Floats:
    """What is left of the values after regression on orthonormal columns."""
    return values - basis @ (basis.T @ values)
