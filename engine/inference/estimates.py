"""One value's estimate, put together from its profile, the covariance and the bootstrap."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays, Progress, Runner, Stage
from trapline.engine.inference import profiles
from trapline.engine.inference.noise import Noise
from trapline.engine.problem.objective import Objective

Ending = Literal["closed", "bound", "flat", "lost", "undetermined"]
ENDINGS: dict[int, Ending] = {
    profiles.CLOSED: "closed",
    profiles.BOUNDED: "bound",
    profiles.FLAT: "flat",
    profiles.LOST: "lost",
}
PROFILES_VERSION = 1
PIECE = 24
"""Values profiled in one batch."""
AGREE = 2.0
"""A standard error stands if the profile's reach is within this factor of what it predicts."""


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    reached: tuple[float, float] = (np.nan, np.nan)
    """How far down and up the profile was followed."""
    endings: tuple[Ending, Ending] = ("undetermined", "undetermined")
    """Why it went no further: it closed, met a bound, stayed flat, or could not be followed."""
    se: float | None = None
    bootstrap: tuple[float, float] | None = None
    trail: Floats = field(default_factory=lambda: np.empty(0))
    rises: Floats = field(default_factory=lambda: np.empty(0))
    """The profile at the values of `trail`, as a share of the rise that ends the interval."""

    @property
    def low(self) -> float | None:
        """None where the interval is open."""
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

    def times(self, factor: float) -> "Estimate":
        """The estimate of this value times a constant."""
        way = 1 if factor > 0 else -1

        def scaled(ends: tuple[float, float]) -> tuple[float, float]:
            return factor * ends[::way][0], factor * ends[::way][1]

        return Estimate(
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
    cautious: Floats
    """The covariance if no value could change more than e-fold: a guide for the first steps."""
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
    trials = replace(objective, tolerance=min(objective.tolerance, 1e-9), stiff_fallback=True)(
        space.centre[None]
    )
    jacobian = trials.jacobian(np.arange(1))[0, : problem.counts.size]
    lengths = np.linalg.norm(jacobian, axis=0) + 1e-100
    root = sigma * np.linalg.pinv(jacobian / lengths, rcond=1e-9) / lengths[:, None]
    guide = np.linalg.pinv(np.vstack([jacobian / sigma, np.eye(lengths.size)]))
    return Linearised(
        root @ root.T, guide @ guide.T, sigma / lengths, np.sign(space.derivatives(space.centre))
    )


def estimates(
    objective: Objective,
    linear: Linearised,
    names: list[str],
    noise: Noise,
    level: float,
    progress: Progress,
    runner: Runner,
) -> tuple[dict[str, Estimate], float | None]:
    """Each of these values profiled, and any clearly lower error met on the way."""
    allowance, quantile = (
        noise.allowance(level, objective.problem.counts.size),
        noise.quantile(level),
    )
    errors = np.sqrt(np.diag(linear.covariance))
    stride, guides = profiles.STRIDE * quantile, np.diag(linear.cautious) + 1e-300
    headings = linear.cautious / guides[:, None]
    # A value that a fit left next to nothing needs a long first step to have any effect.
    first = np.maximum(
        np.minimum(stride * guides**0.5, 0.3), np.log1p(stride * linear.alone).clip(0, 45)
    )
    places = np.array([objective.space.names.index(name) for name in names], dtype=np.intp)
    groups = np.array_split(places, -(-places.size // PIECE)) if names else []
    pieces = [
        profiles.Walks(objective, group, allowance, first[group], headings[group])
        for group in groups
    ]
    found, lowest = {}, np.inf
    stage = Stage(
        "profiles", PROFILES_VERSION, objective.problem.key, {"names": names, "level": level}
    )
    for outcome in runner(stage, profiles.walk, pieces):
        progress((outcome.index + float(outcome.arrays["share"][0])) / len(pieces), "profiles")
        if outcome.finished:
            lowest = min(lowest, float(outcome.arrays["lowest"][0]))
            for number, place in enumerate(groups[outcome.index].tolist()):
                pair = {key: rows[2 * number :][:2] for key, rows in outcome.arrays.items()}
                name = objective.space.names[place]
                found[name] = _estimate(objective, place, pair, float(errors[place]), quantile)
    least = float(objective(objective.space.centre[None]).costs[0])
    return found, lowest**0.5 if lowest < least - 0.25 * allowance else None


def _estimate(
    objective: Objective, place: int, walks: Arrays, error: float, quantile: float
) -> Estimate:
    space = objective.space
    origin, slope = space.centre[place], float(space.derivatives(space.centre)[place])

    def values(coordinates: Floats) -> Floats:
        points = np.tile(space.centre, (coordinates.size, 1))
        points[:, place] = coordinates
        found: Floats = space.parameters(points)[space.rows[place]]
        return found

    seen = np.isfinite(walks["rises"])
    trail, rises = (
        values(np.append(walks["trail"][seen], origin)),
        np.append(walks["rises"][seen], 0),
    )
    way, order = (1 if slope > 0 else -1), np.argsort(trail)
    low, high = values(walks["ends"])[::way].tolist()
    down, up = (ENDINGS[int(ending)] for ending in walks["endings"][::way])
    value = objective.problem.model.values[space.names[place]]
    estimate = Estimate(value, (low, high), (down, up), None, None, trail[order], rises[order])
    reaches = np.array([value - low, high - value]) / (abs(slope) * quantile * error + 1e-300)
    honest = not estimate.open and 1 / AGREE <= reaches.max() <= AGREE
    return replace(estimate, se=abs(slope) * error) if honest else estimate
