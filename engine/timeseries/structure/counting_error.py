"""Whether error in the counts could explain an order.

A count with error is a poor guide to the population, so older counts help to predict the next.
An AR(p) seen with error therefore looks like a higher order. Each lower order is fitted with white
error added, and set against the chosen order on the same rows.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.autoregression import complete_rows
from trapline.engine.stats.noisy_ar import fit_noisy_ar

EXTRA_LAGS = 2
HIGHEST_TRIED = 3
ALLOWANCE = 4.0
"""A lower order is in the running unless its AIC is worse by more than this."""
LEAST_SHARE = 0.01


@dataclass(frozen=True)
class CountingError:
    """A lower `order` that fits about as well, if this `share` of the variance is error."""

    order: int
    share: float


def counting_error(values: Floats, order: int) -> CountingError | None:
    """The lowest order that could give rise to `order`; None if none could."""
    lags = order + EXTRA_LAGS
    while lags > order and len(complete_rows(values, lags)) < 3 * lags:
        lags -= 1
    rows = complete_rows(values, lags)
    rows = rows - rows.mean(axis=0)
    slopes = np.linalg.lstsq(rows[:, 1 : order + 1], rows[:, 0], rcond=1e-9)[0]
    chosen = max(float(np.sum((rows[:, 0] - rows[:, 1 : order + 1] @ slopes) ** 2)), 1e-12)
    for lower in range(1, min(order, HIGHEST_TRIED + 1)):
        fit = fit_noisy_ar(rows, lower)
        excess = len(rows) * np.log(max(fit.rss, 1e-12) / chosen) + 2 * (lower + 1 - order)
        if excess <= ALLOWANCE and fit.share >= LEAST_SHARE:
            return CountingError(lower, fit.share)
    return None
