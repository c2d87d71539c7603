"""How a forecaster did on the held-out values, and its intervals mended by that."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.forecasting.scale import Scale


@dataclass(frozen=True, eq=False)
class Projection:
    """Beyond the record, in counts."""

    median: Floats
    lower: Floats
    upper: Floats
    widened: float
    """By how much the model's own interval was stretched, to suit its held-out errors."""


@dataclass(frozen=True, eq=False)
class Score:
    """One forecaster on one series. Errors are root mean squares on the scored scale."""

    error: float
    by_horizon: Floats
    relative: float
    """`error` over that of the last value."""
    coverage: float
    """The share of held-out values inside its own intervals."""
    failures: int
    """Origins from which it gave no forecast, and the last value stood in."""
    predicted: Floats
    """By origin and step, on the scored scale."""
    projection: Projection | None
    """None if it could not be fitted to the whole record."""


def score(
    bands: Floats, last: Floats, actual: Floats, ahead: int, level: float, scale: Scale
) -> Score | None:
    """None if it failed from most origins. `bands` and `last` are from `rolling_forecasts`."""
    horizon = actual.shape[1]
    own, fallback = bands[:-1, :, :horizon], last[:-1, :, :horizon]
    failed = np.asarray(~np.isfinite(own).all(axis=(1, 2)))
    if failed.mean() > 0.5:
        return None
    lower, median, upper = np.moveaxis(np.where(failed[:, None, None], fallback, own), 1, 0)
    errors, seen = actual - median, np.isfinite(actual)
    error, usual = _rms(errors[seen]), _rms((actual - fallback[:, 1])[seen])
    reach = np.where(errors > 0, upper - median, median - lower)[seen]
    # Exact fits have intervals of no width, which rounding alone would miss.
    reach = np.maximum(reach, 1e-9 * usual + np.finfo(float).tiny ** 0.25)
    return Score(
        error,
        np.array([_rms(each[np.isfinite(each)]) for each in errors.T]),
        error / usual if usual else (np.inf if error else 1.0),
        float(np.mean(np.abs(errors[seen]) <= reach)),
        int(failed.sum()),
        median,
        _projection(bands[-1, :, :ahead], errors[seen], reach, level, scale),
    )


def overall(scores: Mapping[str, Score]) -> float:
    """The geometric mean over the series of the error relative to the last value's."""
    ratios = np.clip([each.relative for each in scores.values()], 1e-9, 1e9)
    return float(np.exp(np.mean(np.log(ratios))))


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


def _projection(
    band: Floats, errors: Floats, reach: Floats, level: float, scale: Scale
) -> Projection | None:
    """A model's own intervals ignore that it was estimated and may be wrong; its errors do not."""
    from scipy.special import ndtri

    if not np.isfinite(band).all():
        return None
    widened = max(1.0, _rms(errors) / _rms(reach) * float(ndtri(0.5 + level / 2)))
    lower, median, upper = scale.counts(band[1] + widened * (band - band[1]))
    return Projection(median, lower, upper, widened)
