"""Whether the residuals of a vector autoregression are the noise that it assumes.

Ljung and Box (1978) test for autocorrelation, and Jarque and Bera (1980) for skew and long tails.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats

FEWEST_RESIDUALS = 10
MOST_LAGS = 10


@dataclass(frozen=True)
class ResidualTest:
    """One series' residuals. Every figure is NaN if they are too few.

    Attributes:
        autocorrelation: Of each with the one before.
        lags, independent_p: The longest lag in Ljung and Box's test, and its p-value.
        normal_p: Jarque and Bera's p-value.
    """

    autocorrelation: float
    lags: int
    independent_p: float
    normal_p: float


def residual_test(residuals: Floats, observation_error: bool) -> ResidualTest:
    """Observation error is shared by neighbouring residuals, so with it lag 1 is not tested."""
    from scipy.special import chdtrc

    seen = np.isfinite(residuals)
    n = int(seen.sum())
    if n < FEWEST_RESIDUALS or not np.nanstd(residuals):
        return ResidualTest(np.nan, 0, np.nan, np.nan)
    z = np.nan_to_num((residuals - np.nanmean(residuals)) / np.nanstd(residuals))
    lags = range(1, int(np.clip(n // 5, 2, MOST_LAGS)) + 1)
    serial = np.array([z[lag:] @ z[:-lag] / n for lag in lags])
    pairs = np.array([np.sum(seen[lag:] & seen[:-lag]) for lag in lags])
    terms = n * (n + 2) * serial**2 / np.maximum(pairs, 1)
    if observation_error:
        terms = terms[1:] / (1 + 2 * serial[0] ** 2)
    shape = n / 6 * ((np.sum(z**3) / n) ** 2 + (np.sum(z**4) / n - 3) ** 2 / 4)
    # Either the fitted lag or the untested one costs a degree of freedom.
    independent = float(chdtrc(len(lags) - 1, terms.sum()))
    return ResidualTest(float(serial[0]), len(lags), independent, float(chdtrc(2, shape)))
