"""Whether one series leads another, by the correlation of their surprises (Haugh 1976).

Smooth or cyclic series line up at some lag by chance. So each is first *prewhitened*: only what
its trend and its last two values fail to predict is kept. The correlation of those residuals is
tested at every lag on the leader's side. Each lag gets a share of the 5% in proportion to 1/lag,
counting both sides, as a lead is more often short than long.

Prewhitening also removes most of what a prey's numbers say about next year's predators. So a second
test asks whether the leader raises the follower a step later, or the follower lowers the leader
(`granger`). The two tests share the level.
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.autoregression import complete_rows
from trapline.engine.stats.granger import effect_tests
from trapline.engine.stats.nulls import ROWS_A_LAG, detrended

NO_NOISE = 1e-6
"""Residuals below this share of the variance are rounding, and tell nothing."""


def prewhitened(values: Floats) -> Floats:
    """The residuals of an AR(2), or of a lower order where gaps or an exact fit forbid that."""
    values = detrended(values)
    for order in (2, 1):
        rows = complete_rows(values, order)
        if len(rows) > max(ROWS_A_LAG * order, np.isfinite(values).sum() / 3):
            rows = rows - rows.mean(axis=0)
            slopes = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-9)[0]
            residuals: Floats = lagged(values, order) @ np.r_[1, -slopes]
            if np.nanvar(residuals) > NO_NOISE * np.nanvar(values):
                return residuals
    return values


def lead_p(correlation: Floats, pairs: Floats, inflation: float) -> float:
    """From the residuals' correlations at lags 1, 2, …, whose variance is `inflation`/pairs."""
    from scipy.special import stdtr

    df = np.maximum(pairs / inflation - 2, 1)
    t = correlation * np.sqrt(df / np.maximum(1 - correlation**2, 1e-12))
    shares = 1 / np.arange(1, correlation.size + 1)
    p_values = stdtr(df, -t) * 2 * shares.sum() / shares
    return float(min(np.nanmin(p_values), 1.0)) if np.isfinite(p_values).any() else np.nan


def drives_p(leader: Floats, follower: Floats) -> float:
    """That the leader's last value does not raise the follower, nor the follower's lower it."""
    t, p_values = effect_tests(np.column_stack([leader, follower]))
    tested = [p_values[at] if sign * t[at] > 0 else 1.0 for at, sign in (((1, 0), 1), ((0, 1), -1))]
    return float(min(tested)) if np.isfinite(t).any() else np.nan
