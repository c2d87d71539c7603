"""One value's estimate, put together from its profile, the covariance and the bootstrap.

A standard error is kept only if the profile closes on both sides, and its longer side is within a
factor of AGREE of t standard errors.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Self, get_args

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays, Progress, Runner, Stage
from trapline.engine.inference.noise import Noise
from trapline.engine.inference.profiles import STRIDE, Ending, ProfileBatch, trace
from trapline.engine.problem.objective import Objective

PROFILES_VERSION = 2
BATCH = 24
"""Values profiled in one batch."""
AGREE = 2.0
"""A standard error stands if the profile's reach is within this factor of what it predicts."""


@dataclass(frozen=True, eq=False)
class Interval:
    """One value's estimate. Its interval is from `low` to `high`, which are None where open.

    Attributes:
        value, se, bootstrap: The estimate, and its standard error and bootstrap interval if any.
        reached: How far down and up the profile was followed.
        endings: Why it went no further: it closed, met a bound, stayed flat, or was lost.
        trail, rises: The profile's values, and its rise at each; 1 ends the interval.
    """

    value: float
    reached: tuple[float, float] = (np.nan, np.nan)
    endings: tuple[Ending, Ending] = ("undetermined", "undetermined")
    se: float | None = None
    bootstrap: tuple[float, float] | None = None
    trail: Floats = field(default_factory=lambda: np.empty(0))
    rises: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def low(self) -> float | None:
        return self.reached[0] if self.endings[0] == "closed" else None

    @property
    def high(self) -> float | None:
        return self.reached[1] if self.endings[1] == "closed" else None

    @property
    def open(self) -> bool:
        return self.endings != ("closed", "closed")

    def with_draws(self, draws: Floats, level: float) -> Self:
        """Refits stop short along a flat valley, so an open interval gets no bootstrap's."""
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="weibull")
        return self if self.open else replace(self, bootstrap=(float(low), float(high)))

    def stopped_at_zero(self) -> Self:
        """With 0 as the bound on its side nearer to 0."""
        (low, high), (down, up) = self.reached, self.endings
        if self.value > 0:
            return replace(self, reached=(0.0, high), endings=("bound", up))
        return replace(self, reached=(low, 0.0), endings=(down, "bound"))

    def times(self, factor: float) -> "Interval":
        """The estimate of this value times a constant."""
        way = 1 if factor > 0 else -1

        def scaled(ends: tuple[float, float]) -> tuple[float, float]:
            return factor * ends[::way][0], factor * ends[::way][1]

        return Interval(
            factor * self.value,
            scaled(self.reached),
            (self.endings[::way][0], self.endings[::way][1]),
            self.se and abs(factor) * self.se,
            self.bootstrap and scaled(self.bootstrap),
            factor * self.trail[::way],
            self.rises[::way],
        )


@dataclass(frozen=True, eq=False)
class Linearised:
    """The fit as a linear model in the search's coordinates."""

    covariance: Floats
    damped: Floats
    """The covariance if no value could change more than e-fold, which sets the first steps."""
    alone: Floats
    """Each coordinate's standard error with the others held."""
    signs: Floats
    """Whether each value rises or falls with its coordinate."""

    def correlation(self, places: list[int]) -> Floats:
        covariance = self.covariance[np.ix_(places, places)]
        scales = np.sqrt(np.diag(covariance)) * self.signs[places]
        matrix: Floats = (covariance / np.outer(scales, scales)).clip(-1, 1)
        return matrix


def linearised(objective: Objective, sigma: float) -> Linearised:
    space, problem = objective.space, objective.problem
    fine = replace(objective, tolerance=min(objective.tolerance, 1e-9))
    trials = fine(space.centre[None])
    jacobian = trials.jacobian(np.arange(1))[0, : None if problem.scoring else problem.counts.size]
    lengths = np.linalg.norm(jacobian, axis=0) + 1e-100
    root = sigma * np.linalg.pinv(jacobian / lengths, rcond=1e-9) / lengths[:, None]
    damped = np.linalg.pinv(np.vstack([jacobian / sigma, np.eye(lengths.size)]))
    return Linearised(
        root @ root.T, damped @ damped.T, sigma / lengths, np.sign(space.derivatives(space.centre))
    )


def estimates(
    objective: Objective,
    linear: Linearised,
    names: list[str],
    noise: Noise,
    level: float,
    progress: Progress,
    runner: Runner,
) -> tuple[dict[str, Interval], float | None]:
    """Each of these values profiled, and any clearly lower error met on the way."""
    allowance = noise.allowance(level, objective.problem.counts.size)
    quantile = noise.quantile(level)
    errors = np.sqrt(np.diag(linear.covariance))
    stride, variances = STRIDE * quantile, np.diag(linear.damped) + 1e-300
    directions = linear.damped / variances[:, None]
    # A value that a fit left next to nothing needs a long first step to have any effect.
    first = np.maximum(
        np.minimum(stride * variances**0.5, 0.3), np.log1p(stride * linear.alone).clip(0, 45)
    )
    places = np.array([objective.space.names.index(name) for name in names], dtype=np.intp)
    groups = np.array_split(places, math.ceil(places.size / BATCH)) if names else []
    pieces = [
        ProfileBatch(objective, group, allowance, first[group], directions[group])
        for group in groups
    ]
    found, lowest = {}, np.inf
    stage = Stage(
        "profiles", PROFILES_VERSION, objective.problem.key, {"names": names, "level": level}
    )
    for outcome in runner(stage, trace, pieces):
        progress((outcome.index + float(outcome.arrays["share"][0])) / len(pieces), "profiles")
        if outcome.finished:
            lowest = min(lowest, float(outcome.arrays["lowest"][0]))
            for number, place in enumerate(groups[outcome.index].tolist()):
                pair = {
                    key: rows[2 * number : 2 * number + 2] for key, rows in outcome.arrays.items()
                }
                name = objective.space.names[place]
                found[name] = _estimate(objective, place, pair, float(errors[place]), quantile)
    least = float(objective(objective.space.centre[None]).costs[0])
    return found, lowest**0.5 if lowest < least - 0.25 * allowance else None


def _estimate(
    objective: Objective, place: int, sides: Arrays, error: float, quantile: float
) -> Interval:
    space = objective.space
    origin, slope = space.centre[place], float(space.derivatives(space.centre)[place])

    def values(coordinates: Floats) -> Floats:
        points = np.tile(space.centre, (coordinates.size, 1))
        points[:, place] = coordinates
        found: Floats = space.parameters(points)[space.rows[place]]
        return found

    seen = np.isfinite(sides["rises"])
    trail = values(np.append(sides["trail"][seen], origin))
    rises = np.append(sides["rises"][seen], 0)
    way, order = (1 if slope > 0 else -1), np.argsort(trail)
    low, high = values(sides["ends"])[::way].tolist()
    down, up = (get_args(Ending)[int(ending)] for ending in sides["endings"][::way])
    value = objective.problem.model.values[space.names[place]]
    estimate = Interval(value, (low, high), (down, up), None, None, trail[order], rises[order])
    reaches = np.array([value - low, high - value]) / (abs(slope) * quantile * error + 1e-300)
    agrees = not estimate.open and 1 / AGREE <= reaches.max() <= AGREE
    return replace(estimate, se=abs(slope) * error) if agrees else estimate
