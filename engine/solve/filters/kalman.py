"""An extended Kalman filter on a batch of parameter sets, and its smoother.

The states are taken to be normal in the coordinates of `system`. That is exact for a map that
is linear in them, with normal or lognormal counts. A Poisson, negative binomial or censored count
is brought in by matching moments, so a count of 0 is scored as what it is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.solve.filters.course import NEWTON_STEPS, Batch, Course, plan_course
from trapline.engine.solve.filters.scoring import Counts
from trapline.engine.stats import distributions


@dataclass(frozen=True, eq=False)
class Predictions:
    """What is expected of each count from those before it, as (points, lanes).

    Its location has this `centre` and `variance`, and counting adds `added`: see `distributions`.
    """

    centre: Floats
    variance: Floats
    added: Floats


@lru_cache(maxsize=8)
def course_of(problem: Counts, halvings: int, extra: tuple[float, ...] = ()) -> Course:
    """With the usual time between counts halved so many times for a step, and `extra` stops."""
    usual = float(np.median(np.diff(problem.times, prepend=0.0)[int(problem.times[0] == 0) :]))
    return plan_course(problem.model, np.append(problem.times, extra), usual / 2**halvings)


def points_by_stop(problem: Counts, course: Course) -> dict[int, list[int]]:
    """Those that set a state come first."""
    assert problem.scoring
    found: dict[int, list[int]] = {}
    stops = course.stops(problem.times[problem.rows]).tolist()
    for point in np.argsort(~problem.scoring.starting, kind="stable").tolist():
        found.setdefault(stops[point], []).append(point)
    return found


class Filter(Batch):
    """Its rows are the mean and then the covariance. `counts` is (points, lanes or 1)."""

    def __init__(
        self, problem: Counts, course: Course, parameters: Floats, counts: Floats | None = None
    ) -> None:
        assert problem.scoring
        system, self.scoring, self._offset = course.system, problem.scoring, problem.offset
        super().__init__(course, system.moments, parameters, system.size + system.pairs[0].size)
        self.counts = problem.counts[:, None] if counts is None else counts
        self.points = points_by_stop(problem, course)
        self.mean, self.spread = self.rows[: system.size], self.rows[system.size :]
        self.found = Predictions(*np.zeros((3, problem.counts.size, parameters.shape[1])))
        self._exact = [each is None for each in problem.model.equations.counting]

    def run(self, last: int | None = None) -> Predictions:
        """As far as the counts at the stop `last`, or else to the end."""
        with np.errstate(all="ignore"):
            for stop in range(self.course.times.size if last is None else last + 1):
                if stop:
                    self.advance(stop - 1)
                for point in self.points.get(stop, ()):
                    self.count(point, stop)
        return self.found

    def advance(self, stop: int) -> None:
        self.jump(stop)
        self.drift(*self.course.steps_after(stop))

    def covariance(self) -> Floats:
        """Of the first lane."""
        matrix = np.zeros((self.system.size, self.system.size))
        matrix[self.system.pairs] = matrix.T[self.system.pairs] = self.spread[:, 0]
        return matrix

    def count(self, point: int, stop: int) -> None:
        scoring, (rows, columns) = self.scoring, self.system.pairs
        place = int(scoring.series[point])
        if scoring.starting[point]:
            self._set_state(point, place, stop)
            return
        family, reading = scoring.families[place], self.read(place, stop)
        centre, variance, gains = reading[0], np.maximum(reading[2], 0), reading[3:]
        if self._offset:
            share = 1 / (1 + self._offset * np.exp(-centre))
            centre, variance, gains = centre - np.log(share), variance * share**2, gains * share
        added = distributions.added_variance(family, reading[1] * scoring.factors[point])
        found = self.found
        found.centre[point], found.variance[point], found.added[point] = centre, variance, added
        if stop or not self._exact[place]:
            side, count = int(scoring.sides[point]), self.counts[point]
            slope, curvature = distributions.update(family, count, side, centre, variance, added)
            self.mean += gains * slope
            self.spread -= (gains * curvature)[rows] * gains[columns]

    def _set_state(self, point: int, place: int, stop: int) -> None:
        """By Newton's method: with a variance of 1 of its own, hᵀPh is h² and Ph is h."""
        row, (rows, columns) = self.system.state_read[place], self.system.pairs
        target = distributions.location(self.scoring.families[place], self.counts[point])
        own = (rows == row) | (columns == row)
        self.spread[own] = (rows == columns)[own, None]
        for _ in range(NEWTON_STEPS):
            reading = self.read(place, stop)
            self.mean += reading[3:] * (miss := target - reading[0]) / reading[2]
            if not (np.abs(miss) > 1e-12 * np.abs(target)).any():
                break
        self.spread[own] = 0


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Means and standard deviations given all the counts, as (2, rows, times)."""

    coordinates: Floats
    locations: Floats
    """Of the observations."""


def smooth(problem: Counts, halvings: int, times: Floats) -> Smoothed:
    """By Rauch, Tung and Striebel's smoother, at these `times` since the start."""
    course = course_of(problem, halvings, tuple(times.tolist()))
    size, stops = course.system.size, course.stops(times)
    forward = Filter(problem, course, problem.model.vector[:, None].repeat(size + 1, axis=1))
    with np.errstate(all="ignore"):
        means, covariances, links = _forward(forward)
        for stop in range(len(means) - 2, -1, -1):
            transition, mean, covariance = links[stop]
            scales = np.sqrt(
                np.where(covariance.diagonal() > 1e-14 * mean**2, covariance.diagonal(), np.inf)
            )
            scaled = np.nan_to_num(covariance / scales / scales[:, None])
            inverse = np.linalg.pinv(scaled, 1e-9, hermitian=True) / scales / scales[:, None]
            gain = covariances[stop] @ transition.T @ inverse
            means[stop] += gain @ (means[stop + 1] - mean)
            covariances[stop] += gain @ (covariances[stop + 1] - covariance) @ gain.T
        locations = np.empty((2, len(problem.model.observations), stops.size))
        for column, stop in enumerate(stops.tolist()):
            forward.rows[:] = np.append(means[stop], covariances[stop][course.system.pairs])[
                :, None
            ]
            for place in range(locations.shape[1]):
                locations[:, place, column] = forward.read(place, stop)[[0, 2], 0]
    coordinates = np.array([[means[k], covariances[k].diagonal()] for k in stops]).transpose(
        1, 2, 0
    )
    for each in (coordinates, locations):
        each[1] = np.sqrt(each[1].clip(0))
    return Smoothed(coordinates, locations)


def _forward(
    forward: Filter,
) -> tuple[list[Floats], list[Floats], list[tuple[Floats, Floats, Floats]]]:
    """The filtered moments, and for each interval its Jacobian and the moments that it predicts.

    The Jacobian comes from the further lanes, each with one coordinate moved.
    """
    system, starting = forward.system, forward.scoring.starting
    means, covariances, links = list[Floats](), list[Floats](), []
    transition = np.zeros((system.size, system.size))
    for stop in range(forward.course.times.size):
        if stop:
            sizes = np.abs(means[-1]) + np.sqrt(covariances[-1].diagonal().clip(0))
            steps = 1e-6 * np.where(system.logged, 1.0, sizes + 1e-100)
            forward.mean[:, 1:] += np.diag(steps)
            forward.advance(stop - 1)
            transition = np.nan_to_num((forward.mean[:, 1:] - forward.mean[:, :1]) / steps)
            forward.rows[:] = forward.rows[:, :1]
        points = forward.points.get(stop, [])
        for point in (point for point in points if starting[point]):
            forward.count(point, stop)
            transition[system.state_read[forward.scoring.series[point]]] = 0
        links.append((transition, forward.mean[:, 0].copy(), forward.covariance()))
        for point in (point for point in points if not starting[point]):
            forward.count(point, stop)
        means.append(forward.mean[:, 0].copy())
        covariances.append(forward.covariance())
    return means, covariances, links[1:]
