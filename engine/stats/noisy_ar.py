"""An autoregression seen with white error, fitted by least squares on its best linear predictor.

The model gives the series' autocorrelations, and they give the best prediction from the last few
values. Its sum of squares needs only the products of the rows, so gaps and length cost nothing.
The autoregression is searched by its partial autocorrelations, which keep it stationary.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats

MOST_ERROR = 0.6
"""Beyond this share of the variance, a narrow peak could be fitted to any accident of the noise."""
ROUNDS, DRAWS, KEPT = 7, 80, 10


@dataclass(frozen=True, eq=False)
class NoisyAr:
    rss: float
    partial: Floats
    share: float
    """Of the variance, that is error."""


def fit_noisy_ar(
    rows: Floats, order: int, allowed: Callable[[Floats], Floats] = np.asarray
) -> NoisyAr:
    """From centred rows x(t), x(t−1), …, by drawing ever nearer to the best draws.

    `allowed` moves each row of partial autocorrelations to the nearest that may be used.
    """
    rng, products = np.random.default_rng(0), rows.T @ rows
    draws = rng.normal(0, 1.2, (3 * DRAWS, order + 1))
    # The same miss costs more likelihood in a longer series.
    for _ in range(ROUNDS + 2 * (len(rows) // 200).bit_length()):
        partial = allowed(np.tanh(draws[:, :-1].clip(-4, 4)))
        share = MOST_ERROR * np.sin(draws[:, -1] / 2) ** 2
        weights = predictors(partial, share, len(products) - 1)
        rss = np.sum(weights @ products * weights, axis=1)
        ranked = np.argsort(rss)[:KEPT]
        kept = draws[ranked]
        steps = rng.normal(0, 1.3 / np.sqrt(KEPT), (DRAWS, KEPT)) @ (kept - kept.mean(axis=0))
        draws = np.vstack([kept, kept[0] + steps])
    return NoisyAr(float(rss[ranked[0]]), partial[ranked[0]], float(share[ranked[0]]))


def predictors(partial: Floats, share: Floats, lags: int) -> Floats:
    """For each row of partial autocorrelations, the weights that turn a row into its residual."""
    count, order = partial.shape
    serial, slopes, left = np.ones((count, lags + 1)), np.empty((count, 0)), np.ones(count)
    for lag in range(1, lags + 1):
        serial[:, lag] = np.sum(slopes * serial[:, lag - 1 :: -1][:, : slopes.shape[1]], axis=1)
        if lag <= order:
            # Durbin and Levinson's recursion.
            step = partial[:, lag - 1 : lag]
            serial[:, lag] += step[:, 0] * left
            slopes = np.hstack([slopes - step * slopes[:, ::-1], step])
            left = left * (1 - step[:, 0] ** 2)
    serial[:, 1:] *= 1 - share[:, None]
    apart = np.abs(np.subtract.outer(np.arange(lags), np.arange(lags)))
    best = np.linalg.solve(serial[:, apart], serial[:, 1:, None])[..., 0]
    return np.column_stack([np.ones(count), -best])
