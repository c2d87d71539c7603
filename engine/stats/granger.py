"""Whether one series helps to predict another, beyond that one's own past (Granger 1969).

Each series is regressed on its own last few values, the others' last values, any covariates and
a polynomial in time. Without that, any series with a trend would help to predict any other.
The t of each effect is set against the largest t in series simulated from separate
autoregressions, which have the record's gaps and the correlation of its noises. That allows for
every pair (Westfall and Young 1993), and for series that wander, whose t is not Student's.
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.nulls import (
    cautious_null,
    detrended,
    simulate_together,
    tail_p,
    trend_basis,
)

REPLICATES = 199
SIMULATED_STEPS = 300
"""The null distribution of t hardly changes beyond this length, so no more is simulated."""
FEWEST_DF = 3
VALUES_A_LAG = 20
"""Error in the counts makes older values matter, so long series get up to five lags."""


def effect_tests(values: Floats, covariates: Floats | None = None) -> tuple[Floats, Floats]:
    """Each t and p, as [i, j] for the effect on series i of j, with the covariates as the last j.

    The tables have a row for each step. NaN marks a series' effect on itself, or too few rows.
    """
    z = np.empty((len(values), 0)) if covariates is None else _standardised(covariates.T).T
    orders = _orders(values)
    nulls = [cautious_null(x, order) for x, order in zip(values.T, orders, strict=True)]
    observed = effect_t(values, z)
    noise = np.array([null.residuals for null in nulls])
    seen, noise = np.isfinite(noise).astype(float), _standardised(noise)
    correlation = noise @ noise.T / np.maximum(seen @ seen.T, 1)
    np.fill_diagonal(correlation, 1)
    fullest = np.convolve(seen.sum(axis=0), np.ones(min(SIMULATED_STEPS, len(values))), "valid")
    part = slice(start := int(fullest.argmax()), start + SIMULATED_STEPS)
    simulated = simulate_together(nulls, REPLICATES, np.random.default_rng(0), correlation, part)
    largest = np.nan_to_num(_t_values(simulated, z[part], orders) ** 2).max(axis=(1, 2))
    p_values = [tail_p(t**2, largest) if np.isfinite(t) else np.nan for t in observed.ravel()]
    return observed, np.reshape(p_values, observed.shape)


def effect_t(values: Floats, covariates: Floats) -> Floats:
    """The t of `effect_tests` alone, which needs no simulation."""
    # Without their trends, so that a gap, which takes the mean, lies on the trend.
    series = np.array([[detrended(x) for x in values.T]])
    return np.asarray(_t_values(series, _standardised(covariates.T).T, _orders(values))[0])


def _orders(values: Floats) -> list[int]:
    return [int(np.clip(np.isfinite(x).sum() // VALUES_A_LAG, 2, 5)) for x in values.T]


def _standardised(series: Floats) -> Floats:
    """Along the last axis. A gap takes the mean, so that a ragged record keeps its rows."""
    seen = np.isfinite(series)
    counts = np.maximum(seen.sum(axis=-1, keepdims=True), 1)
    x = np.where(seen, series - np.sum(series, axis=-1, keepdims=True, where=seen) / counts, 0.0)
    return np.asarray(x / np.maximum(np.sqrt(np.sum(x**2, -1, keepdims=True) / counts), 1e-300))


def _t_values(series: Floats, covariates: Floats, orders: list[int]) -> Floats:
    """From values [replicate, series, step], which all have the same gaps."""
    count, k, size = series.shape
    seen, x = np.isfinite(series[0]), _standardised(series)
    causes = k + covariates.shape[1]
    found = np.full((count, k, causes), np.nan)
    for i, order in enumerate(orders):
        steps = np.flatnonzero(seen[i, 2:] & seen[i, 1:-1]) + 2
        if not steps.size:
            continue
        trend = trend_basis(steps)
        df = steps.size - (causes - 1) - order - trend.shape[1]
        if df < FEWEST_DF:
            continue
        # An older value that is missing is taken to be the one after it.
        following = np.minimum.accumulate(np.where(seen[i], np.arange(size), size)[::-1])[::-1]
        older = following[np.maximum(steps - np.arange(2, order + 1)[:, None], 0)]
        driven = np.broadcast_to(covariates[steps].T, (count, causes - k, steps.size))
        terms = np.hstack([x[:, :, steps - 1], driven, x[:, i, older], x[:, i : i + 1, steps]])
        terms -= terms @ trend @ trend.T
        products = terms @ terms.swapaxes(1, 2)
        # The inverse holds the partial correlation of the response with each term.
        inverse = np.linalg.inv(products + 1e-9 * steps.size * np.eye(terms.shape[1]))
        diagonal = inverse.diagonal(0, 1, 2)
        r = -inverse[:, -1, :causes] / np.sqrt(diagonal[:, :causes] * diagonal[:, -1:])
        found[:, i] = r * np.sqrt(df / np.maximum(1 - r**2, 1e-12))
        found[:, i, i] = np.nan
    return found
