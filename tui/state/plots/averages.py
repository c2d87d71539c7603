"""The level about which each of a model's curves swings."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.simulation import Simulation


def averages(simulation: Simulation) -> dict[str, float]:
    curve = simulation.curve
    return {name: cycle_average(curve.time, values) for name, values in curve.observed.items()}


def cycle_average(time: Floats, values: Floats) -> float:
    """Over whole cycles, since a part of one would bias it; without any, over the whole run."""
    if time.size < 2 or not np.isfinite(values).all():
        return float("nan")
    above = values - (values.min() + values.max()) / 2
    rises = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
    crossings = time[rises] - above[rises] * np.diff(time)[rises] / np.diff(above)[rises]
    first, *_, last = (crossings if rises.size > 1 else time).tolist()
    times = np.r_[first, time[(time > first) & (time < last)], last]
    heights = np.asarray(np.interp(times, time, values))
    return float(np.diff(times) @ (heights[1:] + heights[:-1]) / 2 / (last - first))
