"""Kernel autoregression and its leave-one-out errors (Cheng and Tong 1992; Fan 1992).

Row j has weight w = exp(−|x_j − x|² / 2h²) at the lags x. The Nadaraya–Watson estimate is the
weighted mean of the responses; the local linear one is the weighted regression plane, at x.
Time is quadratic in the number of rows. Memory is linear, as rows are predicted in blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats

Estimator = Literal["kernel", "local_linear"]

WIDTHS = np.geomspace(0.1, 10, 30)
"""The widths h that are tried, in standard deviations of the series."""

BLOCK_VALUES = 250_000
RIDGE = 1e-8
"""Keeps a plane through too few neighbours finite; its large errors then rule it out."""


@dataclass(frozen=True, eq=False)
class BestWidth:
    width: float
    errors: Floats
    """For each row, its response less the estimate made without that row."""


def best_widths(lags: Floats, response: Floats) -> dict[Estimator, BestWidth]:
    """For each estimator, the width with the least leave-one-out error."""
    rows = response.size
    products = _products(lags, response)
    errors = np.empty((2, WIDTHS.size, rows))
    for block in _blocks(rows, rows):
        distance = _distances(lags[block], lags)
        distance[np.arange(len(distance)), np.arange(rows)[block]] = np.inf
        moments = np.array([weights @ products for weights in _weights(distance, WIDTHS)])
        errors[:, :, block] = response[block] - _estimates(moments, lags[block])
    best = (errors**2).mean(axis=2).argmin(axis=1)
    return {
        "kernel": BestWidth(float(WIDTHS[best[0]]), errors[0, best[0]]),
        "local_linear": BestWidth(float(WIDTHS[best[1]]), errors[1, best[1]]),
    }


def estimate(
    estimator: Estimator, lags: Floats, response: Floats, width: float, at: Floats
) -> Floats:
    """The regression of `response` on `lags`, at each row of `at`."""
    products = _products(lags, response)
    result = np.empty(len(at))
    for block in _blocks(len(at), len(lags)):
        weights = next(_weights(_distances(at[block], lags), np.array([width])))
        result[block] = _estimates(weights @ products, at[block])[int(estimator != "kernel")]
    return result


def _blocks(rows: int, columns: int) -> Iterator[slice]:
    size = max(1, BLOCK_VALUES // columns)
    return (slice(first, first + size) for first in range(0, rows, size))


def _distances(at: Floats, lags: Floats) -> Floats:
    squares: Floats = (at**2).sum(axis=1)[:, None] + (lags**2).sum(axis=1) - 2 * at @ lags.T
    return squares


def _weights(distance: Floats, widths: Floats) -> Iterator[Floats]:
    """Weights relative to the nearest neighbour's, so that a lone point still has one."""
    beyond = distance - distance.min(axis=1, keepdims=True)
    for width in widths:
        # The floor keeps clear of subnormal numbers, which are many times slower.
        yield np.exp(np.maximum(beyond * (-0.5 / width**2), -200))


def _products(lags: Floats, response: Floats) -> Floats:
    """Every product of two of (1, lags, response), flattened, for each row."""
    terms = np.column_stack([np.ones(response.size), lags, response])
    return (terms[:, :, None] * terms[:, None, :]).reshape(response.size, -1)


def _estimates(moments: Floats, at: Floats) -> Floats:
    """The weighted mean and the local plane at `at`, from weighted sums of `_products`."""
    order = at.shape[1]
    means = (moments / moments[..., :1]).reshape(*moments.shape[:-1], order + 2, order + 2)
    centre = means[..., 0, 1:]
    spread = means[..., 1:, 1:] - centre[..., :, None] * centre[..., None, :]
    slopes = np.linalg.solve(spread[..., :-1, :-1] + RIDGE * np.eye(order), spread[..., :-1, -1:])
    level = centre[..., -1]
    return np.array([level, level + ((at - centre[..., :-1]) * slopes[..., 0]).sum(axis=-1)])
