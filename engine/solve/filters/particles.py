"""Random runs of a model with process noise, and the particle filter that weighs them by counts.

A rate's step takes half of its noise, then the drift, then the other half. The last of the noise is
held back until a count is met, and is then drawn towards that count, with a weight to match. So
the filter still works where counts are precise, or exact.
"""

import math
from collections.abc import Iterator

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.solve.filters.course import NEWTON_STEPS, Batch, Course
from trapline.engine.solve.filters.kalman import points_by_stop
from trapline.engine.solve.filters.scoring import Counts
from trapline.engine.stats import distributions

FILTERS = 4
"""Independent ones, whose scatter gives the standard error."""


class Runs(Batch):
    """Each lane is a run. `held` is the variance of the noise that each row has yet to get."""

    def __init__(self, course: Course, parameters: Floats, random: "np.random.Generator") -> None:
        super().__init__(course, course.system.single, parameters, course.system.size)
        self.random, self.held = random, np.zeros(self.rows.shape)

    def steps(self, stop: int) -> Iterator[tuple[float, Floats]]:
        """Go on to the next stop. After each step, give the time and the variance that it adds."""
        self.release()
        self.jump(stop)
        start, length, count = self.course.steps_after(stop)
        for time in (start + length * k for k in range(count)):
            if self.system.step:
                whole = self.evaluate(self.system.sds, time) ** 2
                self.drift(time, length, 1)
                self.held += whole
            else:
                self.held += self.evaluate(self.system.sds, time) ** 2 * (length / 2)
                self.release()
                self.drift(time, length, 1)
                whole = self.evaluate(self.system.sds, time + length) ** 2 * length
                self.held += whole / 2
            yield time + length, whole

    def advance(self, stop: int) -> None:
        for _ in self.steps(stop):
            pass

    def release(self) -> None:
        for row, held in zip(self.rows, self.held, strict=True):
            if held.any():
                row += np.sqrt(held) * self.random.standard_normal(held.size)
                held.fill(0)

    def counted(self, place: int, stop: int, offset: float = 0.0, factor: float = 1.0) -> Floats:
        """A count of this observation in each run, with any `offset` added."""
        family = self.system.families[place]
        centre, added = self.expected(place, stop, offset, factor)
        return distributions.draw(family, centre, added, self.random)

    def expected(
        self, place: int, stop: int, offset: float, factor: float
    ) -> tuple[Floats, Floats]:
        reading = self.read(place, stop)
        centre = np.logaddexp(reading[0], math.log(offset)) if offset else reading[0].copy()
        return centre, distributions.added_variance(
            self.system.families[place], reading[1] * factor
        )

    def meet(self, place: int, stop: int, count: float) -> tuple[Floats, Floats]:
        """Move the one state that an exact count reads. Gives the move, and the slope there."""
        row = self.system.state_read[place]
        assert row is not None
        before = self.rows[row].copy()
        target = distributions.location(self.system.families[place], np.array(count))
        for _ in range(NEWTON_STEPS):
            reading = self.read(place, stop)
            self.rows[row] += (miss := target - reading[0]) / reading[2 + row]
            if not (np.abs(miss) > 1e-12 * np.abs(target)).any():
                break
        self.held[row] = 0
        return self.rows[row] - before, reading[2 + row]


def particle_loglik(
    problem: Counts, course: Course, particles: int, seed: int = 0
) -> tuple[float, float]:
    """The log-likelihood and its standard error; NaN if the runs cannot meet the counts."""
    assert problem.scoring
    each, random = particles // FILTERS, np.random.default_rng([seed, 1])
    runs = Runs(course, problem.model.vector[:, None].repeat(each * FILTERS, axis=1), random)
    points, totals = points_by_stop(problem, course), np.zeros(FILTERS)
    with np.errstate(all="ignore"):
        for stop in range(course.times.size):
            if stop:
                runs.advance(stop - 1)
            for point in points.get(stop, ()):
                if (logs := _log_weights(problem, runs, point, stop)) is None:
                    continue
                logs = np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf).reshape(FILTERS, each)
                top = logs.max(axis=1, keepdims=True)
                if not np.isfinite(top).all():
                    return math.nan, math.nan
                sums = np.exp(logs - top).cumsum(axis=1)
                totals += problem.scoring.scored[point] * (top[:, 0] + np.log(sums[:, -1] / each))
                _resample(runs, sums / sums[:, -1:])
    mean = float(totals.max() + np.log(np.exp(totals - totals.max()).mean()))
    return mean, float(totals.std(ddof=1)) / math.sqrt(FILTERS)


def _resample(runs: Runs, shares: Floats) -> None:
    """Systematically, within each filter, from the cumulative shares of its weights."""
    each, filters = shares.shape[1], np.arange(FILTERS)[:, None]
    marks = filters + (np.arange(each) + runs.random.random((FILTERS, 1))) / each
    chosen = np.searchsorted((filters + shares).ravel(), marks.ravel())
    runs.rows[:], runs.held[:] = runs.rows[:, chosen], runs.held[:, chosen]


def _log_weights(problem: Counts, runs: Runs, point: int, stop: int) -> Floats | None:
    """Bring in one count. None if it leaves every run as likely as before."""
    scoring, place, count = problem.scoring, int(problem.series[point]), problem.counts[point]
    assert scoring
    family, side, row = (
        scoring.families[place],
        int(scoring.sides[point]),
        runs.system.state_read[place],
    )
    exact, none = problem.model.equations.counting[place] is None, np.zeros(runs.rows.shape[1])
    options = problem.offset, float(scoring.factors[point])
    if scoring.starting[point]:
        runs.meet(place, stop, count)
        return None
    if exact and not stop:
        return None
    if exact and not side and row is not None:
        variance = runs.held[row].copy()
        move, slope = runs.meet(place, stop, count)
        unit = count if family == "lognormal" else 1.0
        return _log_normal(move, variance) - np.log(np.abs(slope) * unit)
    correction = none
    if row is not None and not exact and not side and runs.held[row].all():
        correction = _guide(runs, row, count, place, stop, options)
    if row is None:
        runs.release()
    else:
        runs.rows[row] += np.sqrt(runs.held[row]) * runs.random.standard_normal(none.size)
        runs.held[row] = 0
    centre, added = runs.expected(place, stop, *options)
    return correction + distributions.log_density(family, count, side, centre, None, added)


def _guide(
    runs: Runs, row: int, count: float, place: int, stop: int, options: tuple[float, float]
) -> Floats:
    """Draw a state's held noise towards a count, and give the logarithm of the weight for that."""
    family, variance = runs.system.families[place], runs.held[row].copy()
    centre, added = runs.expected(place, stop, *options)
    slope = runs.read(place, stop)[2 + row] * (
        1 - options[0] * np.exp(-centre) if options[0] else 1
    )
    if family in distributions.DISCRETE:
        # Wider than the count's own scatter, or a few runs might take all the weight.
        count, added = count + 0.5, 2 * (added + 1 / (count + 0.5))
    gain = variance / (slope**2 * variance + added)
    noise = np.sqrt(gain * added) * runs.random.standard_normal(variance.size)
    move = gain * slope * (distributions.location(family, np.array(count)) - centre) + noise
    runs.rows[row] += move
    runs.held[row] = 0
    return _log_normal(move, variance) - _log_normal(noise, gain * added)


def _log_normal(value: Floats, variance: Floats) -> Floats:
    return np.asarray(-0.5 * (value**2 / variance + np.log(2 * np.pi * variance)))
