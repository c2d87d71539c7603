"""The period and the direction of turn of a fit and of its data, where they have them."""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import Simulation
from trapline.engine.stats.chirality import Chirality
from trapline.engine.stats.periodogram import periodogram
from trapline.engine.stats.repetition import repeats, sine_fit, stands_out

SAME_PERIOD = 0.1
VISIBLE = 0.02
"""A fit's swings count from this share of the range of the counts."""
LEAST_LAG = 0.1
"""In radians: series closer than this to rising together, or in opposition, make no loop."""


@dataclass(frozen=True)
class Rhythm:
    period: float | None = None
    data_period: float | None = None
    turn: str | None = None
    data_turn: str | None = None

    @property
    def same_period(self) -> bool | None:
        if not (self.period and self.data_period):
            return None
        return abs(math.log(self.period / self.data_period)) <= SAME_PERIOD

    @property
    def same_turn(self) -> bool | None:
        return self.turn == self.data_turn if self.turn and self.data_turn else None


def rhythm(problem: Problem, simulation: Simulation) -> Rhythm:
    """Both at the times of the counts, in the series with the clearest cycle."""
    if not problem.cycle:
        return Rhythm()
    (name, peak), record = problem.cycle, problem.record
    time, counts = record.time, record.series[name]
    if not (repeats(time, counts, peak) and stands_out(time, counts, peak)):
        return Rhythm()
    fitted = np.where(np.isfinite(counts), simulation.observed[name], np.nan)
    period = periodogram(time, fitted).peak
    if not (period and _range(fitted) > VISIBLE * _range(counts) and repeats(time, fitted, period)):
        return Rhythm(None, peak)
    data, own = simulation.chirality.data, simulation.chirality.observed
    if not (data and own):
        return Rhythm(period, peak)
    return Rhythm(
        period,
        peak,
        _turn(own, time, [simulation.observed[axis] for axis in own.axes], period, errors=0),
        _turn(data, time, [record.series[axis] for axis in data.axes], peak, errors=1.5),
    )


def _range(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _turn(
    chirality: Chirality, time: Floats, pair: list[Floats], period: float, errors: float
) -> str | None:
    """The direction, if the lag between the two cycles bears it out by so many standard `errors`.

    Chirality comes from differences, so in dense or noisy counts its sign may be the noise's.
    """
    (share, first, error), (other_share, second, other_error) = (
        sine_fit(time, values, period) for values in pair
    )
    lag = math.sin(second - first) * np.sign(chirality.mean)
    cycling = min(share, other_share) > 0.1
    clear = cycling and lag > max(LEAST_LAG, errors * math.hypot(error, other_error))
    return chirality.direction if clear else None
