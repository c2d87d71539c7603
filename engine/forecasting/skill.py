"""Whether a model's lead over a simple guess is more than luck.

The guess's errors are regressed on how far the model departed from that guess. The model has the
smaller squared error exactly when the slope is over ½, so that is tested: Diebold and Mariano's
(1995) hypothesis. Only forecasts of one step are used, as longer ones overlap. The series are
pooled, but each origin counts once, as they may move together. The t is set against the largest
that all the models would give by luck, given how alike their forecasts are (White 2000).
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.autoregression import bootstrap_p

FEWEST_ORIGINS = 4
DRAWS = 9999


def skill_p(actual: Floats, models: Floats, guess: Floats) -> float:
    """For the first of the `models`. NaN if the origins are too few.

    Each table is [origin, series], with NaN for a gap in `actual`.
    """
    from scipy.special import stdtr

    seen = np.isfinite(actual + guess)
    missed, departures = (np.where(seen, each - guess, 0.0) for each in (actual, models))
    size = np.linalg.norm(missed, axis=0)
    missed, departures = (x[..., size > 0] / size[size > 0] for x in (missed, departures))
    df, spread = int(seen.any(axis=1).sum()) - 1, float(np.sum(departures[0] ** 2))
    if df + 1 < FEWEST_ORIGINS:
        return np.nan
    if spread < 1e-20:
        return 1.0
    slope = np.sum(missed * departures[0]) / spread
    left = missed - slope * departures[0]
    # The robust variance is too small on few origins, and the usual one if errors move together.
    robust = np.sum(np.sum(left * departures[0], axis=1) ** 2) * (df + 1) / df
    usual = np.sum(left**2) / (seen[:, size > 0].sum() - 1) * spread
    t = float((slope - 0.5) * spread / np.sqrt(max(robust, usual, 1e-300)))
    # Bonferroni's bound is the smaller only beyond the reach of the draws.
    return min(bootstrap_p(t, _largest_t(departures, df)), len(models) * float(stdtr(df, -t)))


def _largest_t(departures: Floats, df: int) -> Floats:
    rng, flat = np.random.default_rng(0), departures.reshape(len(departures), -1)
    flat = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    root = np.linalg.qr(flat.T, mode="r")
    largest = (rng.standard_normal((DRAWS, len(root))) @ root).max(axis=1)
    return np.asarray(largest / np.sqrt(rng.chisquare(df, DRAWS) / df))
