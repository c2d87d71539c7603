"""The period and the direction of turn of a fit and of its data, where they have them."""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import Simulation
from trapline.engine.stats.chirality import Chirality
from trapline.engine.stats.periodogram import periodogram, typical_step
from trapline.engine.stats.repetition import repeating_period, sine_fit, stands_out, turning_points

SAME_PERIOD = 0.1
VISIBLE = 0.02
"""A fit's swings count from this share of the range of the counts."""
LEAST_LAG = 0.1
"""In radians: series closer than this to rising together, or in opposition, make no loop."""
FEWEST_COUNTS = 2.3
"""In a period: a two-cycle goes back and forth along a line, and has no direction."""
SHRUNK, FAR_SHRUNK = 0.85, 0.6
"""The counts' swings shrink if those of their later cycles are under this share of the earlier."""
CONVINCING = 0.7
"""A fit that explains this share of the variance vouches for its own swings."""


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


def rhythm(problem: Problem, simulation: Simulation, repeat: float | None = None) -> Rhythm:
    """Both at the times of the counts, in the series with the clearest cycle.

    `repeat` is the time after which a map is known to repeat exactly.
    """
    if not problem.cycle:
        return Rhythm()
    (name, peak), record = problem.cycle, problem.record
    time, counts = record.time, record.series[name]
    theirs = repeating_period(time, counts, peak)
    if not (theirs and stands_out(time, counts, peak)):
        return Rhythm()
    fitted = np.where(np.isfinite(counts), simulation.observed[name], np.nan)
    highest = periodogram(time, fitted).peak
    visible = _range(fitted) > VISIBLE * _range(counts)
    period = repeating_period(time, fitted, highest) if highest and visible else None
    if not period:
        return Rhythm(None, theirs)
    # Counts that are several steps apart make a short cycle look like a long one.
    period = min(period, repeat or math.inf)
    data, own = simulation.chirality.data, simulation.chirality.observed
    if not (data and own) or min(period, peak) < FEWEST_COUNTS * typical_step(np.unique(time)):
        return Rhythm(period, theirs)
    return Rhythm(
        period,
        theirs,
        _turn(
            own, time, [simulation.observed[axis] for axis in own.axes], highest or period, errors=0
        ),
        _turn(data, time, [record.series[axis] for axis in data.axes], peak, errors=1.5),
    )


def counts_fade(problem: Problem, simulation: Simulation, period: float) -> bool:
    """Whether every series' swings shrink, and a close fit shows that it is not by chance."""
    time, series = problem.record.time, problem.record.series
    shrink = all(_later_swings(time, counts, period) < SHRUNK for counts in series.values())
    return shrink and _is_close(problem, simulation)


def outlasts_counts(problem: Problem, simulation: Simulation, period: float) -> bool:
    """Whether every series' swings shrink far more than the fit's do."""
    time = problem.record.time
    return all(
        _later_swings(time, counts, period)
        < FAR_SHRUNK * min(_later_swings(time, simulation.observed[name] + 0 * counts, period), 1)
        for name, counts in problem.record.series.items()
    )


def _later_swings(time: Floats, values: Floats, period: float) -> float:
    """The spread in the last whole cycles over that in as many of the first; NaN if unknown."""
    half, seen = max((time[-1] - time[0]) / 2 // period, 1) * period, np.isfinite(values)
    early, late = values[seen & (time < time[0] + half)], values[seen & (time > time[-1] - half)]
    if min(early.size, late.size) < 3 or not early.std():
        return math.nan
    return float(late.std() / early.std())


def _is_close(problem: Problem, simulation: Simulation) -> bool:
    return (simulation.error or 0.0) ** 2 < (1 - CONVINCING) * problem.error_of_the_mean**2


def may_follow_noise(problem: Problem, simulation: Simulation) -> bool:
    """For counts with no clear cycle: whether a loose fit swings by itself, twice or more."""
    equations = problem.model.equations
    driven = equations.inputs or equations.events or problem.model.noisy
    if driven or _is_close(problem, simulation):
        return False
    for name, counts in problem.record.series.items():
        fitted = simulation.observed[name][np.isfinite(counts)]
        if turning_points(fitted, 0.1 * _range(counts)).size >= 4:
            return True
    return False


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
