"""How a forecaster did on the held-out values, and its intervals widened to suit."""

from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.forecasting.scale import ForecastScale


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
    """One model on one series. Errors are root mean squares on the scored scale.

    Attributes:
        error, by_horizon, relative: Its error overall, by step, and over the last value's.
            That ratio is NaN where the last value made no error.
        coverage: The share of held-out values inside its own intervals.
        failures: The origins from which it gave no forecast, and the last value stood in.
        predicted: Its forecasts by origin and step, on the scored scale.
        projection: Its forecast beyond the record; None if it fails on the whole record.
    """

    error: float
    by_horizon: Floats
    relative: float
    coverage: float
    failures: int
    predicted: Floats
    projection: Projection | None


def score(
    bands: Floats, last: Floats, actual: Floats, ahead: int, level: float, scale: ForecastScale
) -> Score | None:
    """None if it failed from most origins. `bands` and `last` are from `rolling_forecasts`."""
    horizon = actual.shape[1]
    own, fallback = bands[:-1, :, :horizon], last[:-1, :, :horizon]
    failed = np.asarray(~np.isfinite(own).all(axis=(1, 2)))
    if failed.mean() > 0.5:
        return None
    lower, median, upper = np.moveaxis(np.where(failed[:, None, None], fallback, own), 1, 0)
    errors, seen = actual - median, np.isfinite(actual)
    error, baseline = rms(errors[seen]), rms((actual - fallback[:, 1])[seen])
    half_width = np.where(errors > 0, upper - median, median - lower)[seen]
    # Exact fits have intervals of no width, which rounding alone would miss.
    half_width = np.maximum(half_width, 1e-9 * baseline + np.finfo(float).tiny ** 0.25)
    projection = _projection(bands[-1, :, :ahead], errors[seen], half_width, level, scale)
    counts = scale.counts(actual[seen])
    if projection and (counts == np.abs(np.rint(counts))).all() and projection.median.min() >= 0:
        # Widening must not take an interval for whole counts below 0.
        projection = replace(projection, lower=np.maximum(projection.lower, 0))
    return Score(
        error,
        np.array([rms(each[np.isfinite(each)]) for each in errors.T]),
        error / baseline if baseline > 1e-12 * np.abs(actual[seen]).max() else np.nan,
        float(np.mean(np.abs(errors[seen]) <= half_width)),
        int(failed.sum()),
        median,
        projection,
    )


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


def _projection(
    band: Floats, errors: Floats, half_width: Floats, level: float, scale: ForecastScale
) -> Projection | None:
    """A model's own intervals ignore that it was estimated and may be wrong; its errors do not."""
    from scipy.special import ndtri

    if not np.isfinite(band).all():
        return None
    widened = max(1.0, rms(errors) / rms(half_width) * float(ndtri(0.5 + level / 2)))
    lower, median, upper = scale.counts(band[1] + widened * (band - band[1]))
    return Projection(median, lower, upper, widened)
