"""The period of a linear model's skeleton, with a 95% interval.

A complex pair of eigenvalues ρ e^±iθ turns once in 2π/θ steps; for an AR(2), cos θ = φ₁/2√−φ₂.
The interval is Wald's for cos θ, which reproduces the lopsided intervals of Vik et al. (2008).
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.timeseries.spectrum.lags import NORMAL_95


@dataclass(frozen=True)
class SkeletonPeriod:
    value: float
    low: float
    high: float
    """Infinite when the data allow a model that does not oscillate."""


def turning(transition: Floats) -> float:
    """cos θ of the longest-lived oscillation; NaN if nothing oscillates."""
    roots = np.linalg.eigvals(transition)
    roots = roots[roots.imag > 0]
    return float(np.cos(np.angle(roots[np.abs(roots).argmax()]))) if roots.size else np.nan


def skeleton_period(cosine: float, se: float, step: float) -> SkeletonPeriod | None:
    if not abs(cosine) < 1:
        return None
    angles = np.arccos(np.clip([cosine, cosine - NORMAL_95 * se, cosine + NORMAL_95 * se], -1, 1))
    with np.errstate(divide="ignore"):
        return SkeletonPeriod(*(2 * np.pi * step / angles).tolist())


def ar_period(ar: tuple[float, float], covariance: Floats, step: float) -> SkeletonPeriod | None:
    if ar[1] >= 0:
        return None
    cosine = ar[0] / (2 * np.sqrt(-ar[1]))
    slope = np.array([1 / (2 * np.sqrt(-ar[1])), -cosine / (2 * ar[1])])
    return skeleton_period(cosine, np.sqrt(slope @ covariance @ slope), step)
