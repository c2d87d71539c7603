"""The long run as values change, and where the equilibria with every state present change.

Between two values of the scan at which those equilibria differ, each is followed by Newton's
method over ever finer divisions. A pair of complex eigenvalues that crosses the imaginary axis is
a Hopf point, where a cycle is born or dies.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.stability.equilibria import Equilibrium, EquilibriumSearch
from trapline.engine.stability.long_run import LongRun, long_runs

STARTS = 24
HALVINGS = 30
BATCH = 64


@dataclass(frozen=True)
class ScanPath:
    """Values that move together, each between its own two ends, as a share goes from 0 to 1."""

    model: Model
    ends: dict[str, tuple[float, float]]

    @property
    def geometric(self) -> bool:
        """Whether they move by equal factors, as suits a wide range, and not by equal amounts."""
        ends = np.array(list(self.ends.values()))
        return bool(np.all(ends > 0) and np.any(ends.max(axis=1) > 10 * ends.min(axis=1)))

    def values(self, shares: Floats) -> dict[str, Floats]:
        if self.geometric:
            return {name: a * (b / a) ** shares for name, (a, b) in self.ends.items()}
        return {name: a + (b - a) * shares for name, (a, b) in self.ends.items()}

    def parameters(self, shares: Floats) -> Floats:
        moved = self.model.values | self.values(shares)
        return np.array([np.broadcast_to(value, shares.shape) for value in moved.values()])

    def leading(self, share: float) -> float:
        """The first value, by which a place along the scan is known."""
        return float(next(iter(self.values(np.array(share)).values())))


@dataclass(frozen=True)
class Bifurcation:
    kind: Literal["Hopf", "stability", "existence"]
    value: float
    period: float | None
    """At a Hopf point, that of the smallest cycles."""


@dataclass(frozen=True, eq=False)
class Scan:
    course: ScanPath
    moved: dict[str, Floats]
    runs: tuple[LongRun, ...]
    """Each from the model's initial state."""
    equilibria: tuple[list[Equilibrium], ...]
    """At each value, those with every state present that is present at the start."""
    bifurcations: tuple[Bifurcation, ...]

    @property
    def name(self) -> str:
        return next(iter(self.moved))

    @property
    def values(self) -> Floats:
        return self.moved[self.name]

    @property
    def reversals(self) -> list[tuple[float, float]]:
        """The neighbouring values between which the observed loop changes direction."""
        turning = [
            (float(value), turn > 0)
            for value, run in zip(self.values, self.runs, strict=True)
            if (turn := run.chirality(run.observed))
        ]
        return [(a, b) for (a, before), (b, after) in pairwise(turning) if before != after]


def scan_along(
    course: ScanPath, points: int, own: LongRun, until: float | None, search: EquilibriumSearch
) -> Scan:
    shares = np.linspace(0, 1, points)
    model, parameters = course.model, course.parameters(shares)
    runs: list[LongRun] = []
    for first in range(0, points, BATCH):
        block = parameters[:, first : first + BATCH]
        runs += long_runs(model, block, until, span=float(own.time[-1]))
    if search.system.rates.uses_time:
        return Scan(course, course.values(shares), tuple(runs), ([],) * points, ())
    found = _equilibria(search, parameters, runs)
    changes: list[Bifurcation] = []
    for (a, here), (b, there) in pairwise(zip(shares.tolist(), found, strict=True)):
        if sorted(each.growing for each in here) != sorted(each.growing for each in there):
            followed = [_change(search, course, each, a, b) for each in here]
            followed += [_change(search, course, each, b, a) for each in there]
            apart = 1e-3 * abs(course.leading(b) - course.leading(a))
            for change in filter(None, followed):
                if all(abs(change.value - old.value) > apart for old in changes):
                    changes.append(change)
    changes.sort(key=lambda change: change.value)
    return Scan(course, course.values(shares), tuple(runs), found, tuple(changes))


def _equilibria(
    search: EquilibriumSearch, parameters: Floats, runs: list[LongRun]
) -> tuple[list[Equilibrium], ...]:
    count, absent = len(runs), search.logged & (search.path[:, :1] == 0)
    starts = np.tile(search.starts(STARTS), count)
    with np.errstate(all="ignore"):
        means = np.array([[y[run.late].mean() for y in run.states.values()] for run in runs]).T
    starts[:, ::STARTS] = np.where(search.logged, np.fmax(means, 1e-9 * search.scale), means)
    points = search.solve(parameters.repeat(STARTS, axis=1), np.where(absent, 0, starts))
    points = points.reshape(-1, count, STARTS)
    # What was found at one value is a good start at its neighbours.
    near = np.concatenate([np.roll(points, shift, axis=1) for shift in (0, 1, -1)], axis=2)
    points = search.solve(parameters.repeat(3 * STARTS, axis=1), near.reshape(len(near), -1))
    return tuple(
        search.distinct(parameters[:, [place]], part)
        for place, part in enumerate(np.split(points, count, axis=1))
    )


def _change(
    search: EquilibriumSearch, course: ScanPath, start: Equilibrium, near: float, far: float
) -> Bifurcation | None:
    """Where an equilibrium at `near` changes on the way to `far`, by bisection."""

    def moved(known: Equilibrium, share: float) -> Equilibrium | None:
        parameters = course.parameters(np.array([share]))
        point = search.solve(parameters, np.array(list(known.states.values()))[:, None])
        return search.classify(parameters, point) if np.isfinite(point).all() else None

    def unstable(each: Equilibrium) -> int:
        return int(np.count_nonzero(each.eigenvalues.real > 0))

    if start.dimension or start.kind in ("centre", "undecided", "undefined"):
        return None
    known, past = start, 1e-4 * (far - near)
    places = 8 - math.ceil(math.log10(abs(course.leading(far) - course.leading(near))))
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        found = moved(known, middle)
        if found and unstable(found) == unstable(start):
            near, known = middle, found
        else:
            far = middle
    beyond, value = moved(known, far + past), round(course.leading((near + far) / 2), places)
    if beyond is None:
        return Bifurcation("existence", value, None)
    if unstable(beyond) == unstable(start):
        return None
    crossing = known.eigenvalues[np.abs(known.eigenvalues.real).argmin()]
    if crossing.imag:
        return Bifurcation("Hopf", value, float(2 * np.pi / abs(crossing.imag)))
    return Bifurcation("stability", value, None)
