"""Which way a pair of series turns in its plane (Deng 2018, section 2.5).

With secants v_i = (x_i − x_{i−1}, y_i − y_{i−1}), the chirality at point i is the cross product
c_i = v_i × v_{i+1}, and the average is Σ c_i Δt_i / (t_n − t_0). With the prey on the x axis, a
positive value is the counter-clockwise turn of a predator following its prey.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Chirality:
    axes: tuple[str, str]
    time: Floats
    points: Floats
    """The chirality at each time; NaN at the ends and beside a gap."""
    mean: float

    @property
    def direction(self) -> str:
        if self.mean == 0:
            return "neither way"
        return "counter-clockwise" if self.mean > 0 else "clockwise"

    @property
    def largest(self) -> float:
        """The size of the sharpest turn, by which a plot scales them all; 1 if there is none."""
        return float(np.nanmax(np.abs(self.points))) or 1.0

    @property
    def leader(self) -> str | None:
        """The series whose peaks come first."""
        return None if self.mean == 0 else self.axes[0 if self.mean > 0 else 1]


def turns(time: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Point and mean chirality. Time is the first axis; any further axes are a batch."""
    with np.errstate(all="ignore"):
        dx, dy = np.diff(x, axis=0), np.diff(y, axis=0)
        ahead, behind = dx[:-1] * dy[1:], dy[:-1] * dx[1:]
        # Points on a straight line must not get a direction from rounding.
        cross = np.where(np.abs(ahead - behind) <= 1e-12 * np.abs(ahead), 0.0, ahead - behind)
        steps = np.diff(time).reshape(-1, *[1] * (x.ndim - 1))
        span = np.sum(steps * np.isfinite(dx + dy), axis=0)
        mean = np.nansum(cross * steps[:-1], axis=0) / span
    return cross, np.where(np.isfinite(cross).any(axis=0), mean, np.nan)


def chirality(time: Floats, series: Mapping[str, Floats]) -> Chirality | None:
    """The chirality of the first two series, or None without three common points in a row.

    Values at a repeated time are averaged, so that the order of rows does not matter.
    """
    if len(series) < 2:
        return None
    first, second, *_ = series
    times, rows = np.unique(time, return_inverse=True)
    x, y = (group_means(series[name], rows) for name in (first, second))
    cross, mean = turns(times, x, y)
    if not np.isfinite(mean):
        return None
    return Chirality((first, second), times, np.r_[np.nan, cross, np.nan], float(mean))


def group_means(values: Floats, rows: Ints) -> Floats:
    """The mean of the values that `rows` sends to each place, gaps aside."""
    seen = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(rows, np.where(seen, values, 0.0)) / np.bincount(rows, seen)
