"""The linear autoregression x(t) = c + a1 x(t−1) + … + ap x(t−p) + e(t), by least squares.

It is the simplest lag model, and the null hypothesis of the bootstrap tests. Its order by AIC
minimises n ln(RSS/n) + 2k, for k coefficients, with every order scored on the same n rows.
"""

from collections.abc import Iterator

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.regression import (
    Regression,
    orthonormal_basis,
    regress,
    residualise,
    with_constant,
)

EXACT = 1e-18
"""A residual variance below this share of the series' own is rounding, not noise."""

BURN_IN = 100
BATCH_VALUES = 100_000


def complete_rows(values: Floats, order: int) -> Floats:
    """The rows x(t), x(t−1), …, x(t−order) that have no gap."""
    rows = lagged(values, order)
    complete: Floats = rows[np.isfinite(rows).all(axis=1)]
    return complete


def autoregress(values: Floats, order: int, what: str = "The autoregression") -> Regression:
    """The fit whose coefficients are the constant, then each lag."""
    rows = lagged(values, order)
    return regress(with_constant(rows[:, 1:]), rows[:, 0], what)


def aic_by_order(rows: Floats) -> Floats:
    """AIC for orders 1 and up, from rows x(t), x(t−1), … that have no gap."""
    response, scores = rows[:, 0], []
    for order in range(1, rows.shape[1]):
        residuals = residualise(response, orthonormal_basis(with_constant(rows[:, 1 : order + 1])))
        variance = max(float(np.mean(residuals**2)), EXACT * response.var(), np.finfo(float).tiny)
        scores.append(response.size * np.log(variance) + 2 * (order + 2))
    return np.array(scores)


def dominant_root(slopes: Floats) -> tuple[float, float]:
    """The factor by which a disturbance shrinks each step, and its period in steps, or NaN."""
    roots = np.roots([1, *-slopes])
    root = roots[np.abs(roots).argmax()]
    angle = abs(np.angle(root))
    return float(abs(root)), float(2 * np.pi / angle) if angle > 1e-6 else np.nan


def stationary(slopes: Floats) -> Floats:
    """An explosive fit would overflow, so its roots are drawn just inside the unit circle."""
    shrink = 0.995 / max(dominant_root(slopes)[0], 0.995)
    return np.asarray(slopes * shrink ** np.arange(1, slopes.size + 1))


def surrogates(
    values: Floats, fit: Regression, count: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Batches of series, one a row, from the fit's resampled residuals, with the data's gaps."""
    slopes = stationary(fit.coefficients[1:])
    order = slopes.size
    shocks = fit.residuals[fit.used] * np.sqrt(fit.rows / fit.df)
    batch = max(1, 10 * BATCH_VALUES // values.size)
    for first in range(0, count, batch):
        paths = rng.choice(shocks, (BURN_IN + values.size, min(batch, count - first)))
        for step in range(order, len(paths)):
            paths[step] += slopes[::-1] @ paths[step - order : step]
        series = np.where(np.isnan(values), np.nan, paths[BURN_IN:].T + np.nanmean(values))
        # Stepping is cheapest in wide batches; the statistics need narrower ones.
        yield from np.array_split(series, min(len(series), 1 + series.size // BATCH_VALUES))


def bootstrap_p(observed: float, null: Floats) -> float:
    """The share of statistics at least as large, counting the observed one among them."""
    return float((1 + np.count_nonzero(null >= observed)) / (1 + null.size))
