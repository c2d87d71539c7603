"""A threshold model's skeleton: where it goes with the noise switched off (Tong 1990)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.timeseries.threshold.setar import Setar

STEPS = 3000
KEPT = 600
SHOWN = 60


@dataclass(frozen=True, eq=False)
class Skeleton:
    kind: Literal["cycle", "irregular", "equilibrium", "diverges"]
    period: float
    """The mean time from one rise through its mean to the next; NaN if it does not swing."""
    repeats: int | None
    """The steps after which a cycle repeats exactly. They may hold several swings."""
    path: Floats
    """Its last values, on the transformed scale; empty if it diverges."""


def skeleton(fit: Setar, values: Floats, step: float, covariate_mean: float = 0.0) -> Skeleton:
    """Run on from the series' last values. Any covariate is held at its mean."""
    seen = values[np.isfinite(values)]
    centre, spread = float(seen.mean()), float(seen.std())
    lower, upper = (
        [float(b[0] + b[3:].sum() * covariate_mean), float(b[1]), float(b[2])]
        for b in (fit.lower.coefficients, fit.upper.coefficients)
    )
    path = seen.tolist()
    for _ in range(STEPS):
        constant, lag1, lag2 = upper if path[-fit.delay] > fit.threshold else lower
        path.append(constant + lag1 * path[-1] + lag2 * path[-2])
        if abs(path[-1] - centre) > 1e3 * spread:
            return Skeleton("diverges", np.nan, None, np.empty(0))
    late = np.array(path[-KEPT:])
    if np.ptp(late) < 1e-4 * spread:
        return Skeleton("equilibrium", np.nan, None, late[-SHOWN:])
    rises = np.flatnonzero((late[:-1] <= late.mean()) & (late[1:] > late.mean()))
    if rises.size < 2:
        return Skeleton("diverges", np.nan, None, np.empty(0))
    for repeats in range(2, KEPT // 2):
        if np.abs(late[repeats:] - late[:-repeats]).max() < 1e-6 * spread:
            swings = np.count_nonzero(rises < rises[0] + repeats)
            return Skeleton("cycle", float(step * repeats / swings), repeats, late[-SHOWN:])
    return Skeleton("irregular", step * float(np.diff(rises).mean()), None, late[-SHOWN:])
