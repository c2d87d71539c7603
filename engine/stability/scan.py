"""The long run as values change, and where the equilibria with every state present change.

Between two values of the scan at which those equilibria differ, each is followed by Newton's
method over ever finer divisions. A pair of complex eigenvalues that crosses the imaginary axis is
a Hopf point, where a cycle is born or dies. In a map, a multiplier leaves the unit circle: at −1
the period doubles, and a complex pair is a Neimark–Sacker point.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.stability import orbits
from trapline.engine.stability.equilibria import Equilibrium, EquilibriumSearch
from trapline.engine.stability.long_run import LongRun, is_driven, long_runs, with_exponents
from trapline.engine.stability.orbits import Ending, Orbits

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
    kind: Literal["Hopf", "stability", "existence"] | Ending
    value: float
    period: float | None
    """That of the small cycles that are born there, if any are."""
    steps: int = 1
    """In the map's cycle that changes; 1 for an equilibrium."""


@dataclass(frozen=True, eq=False)
class Scan:
    course: ScanPath
    moved: dict[str, Floats]
    runs: tuple[LongRun, ...]
    """Each from the model's initial state."""
    equilibria: tuple[list[Equilibrium], ...]
    """At each value, those with every state present that is present at the start."""
    bifurcations: tuple[Bifurcation, ...]
    orbits: Orbits | None = None
    searched: bool = True
    """Whether bifurcations were looked for. A model that is driven by time has no equilibria."""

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
        own_runs = long_runs(model, block, until, span=float(own.time[-1]))
        runs += with_exponents(model, block, own_runs, precise=False)
    moved, driven = course.values(shares), is_driven(model)
    diagram, endings = orbits.peak_orbits(next(iter(moved.values())), runs), []
    if model.step:
        fine = np.linspace(0, 1, orbits.VALUES)
        span = until or min(float(run.time[-1]) for run in runs)
        values = next(iter(course.values(fine).values()))
        diagram, late = orbits.map_orbits(model, values, course.parameters(fine), span)
        if not (driven or model.inputs):
            endings = orbits.cycle_endings(model, course.parameters, late)
    if driven:
        return Scan(course, moved, tuple(runs), ([],) * points, (), diagram, searched=False)
    found = _equilibria(search, parameters, runs)
    changes: list[Bifurcation] = []
    # A value that falls exactly on a bifurcation is passed over, so that its neighbours bracket it.
    clear = [
        (share, own)
        for share, own in zip(shares.tolist(), found, strict=True)
        if share in (0, 1) or all(each.growth != 0 for each in own)
    ]
    for (a, here), (b, there) in pairwise(clear):
        if sorted(each.growing for each in here) != sorted(each.growing for each in there):
            followed = [_change(search, course, each, a, b) for each in here]
            followed += [_change(search, course, each, b, a) for each in there]
            apart = 1e-3 * abs(course.leading(b) - course.leading(a))
            for change in filter(None, followed):
                if all(abs(change.value - old.value) > apart for old in changes):
                    changes.append(change)
    width = abs(course.leading(1) - course.leading(0))
    for kind, share, steps in endings:
        value = round(course.leading(share), 8 - math.ceil(math.log10(width)))
        born = 2 * steps * (model.step or 1) if kind == "period doubling" else None
        if all(abs(value - old.value) > 1e-5 * width for old in changes):
            changes.append(Bifurcation(kind, value, born, steps))
    changes.sort(key=lambda change: change.value)
    return Scan(course, moved, tuple(runs), found, tuple(changes), diagram)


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
        return int(np.count_nonzero(each.exponents.real > 0))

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
    # Further roots cross as an unstable equilibrium grows more so, and no run shows it.
    if (known.delayed or known.step) and unstable(start) and unstable(beyond):
        return None
    place = np.abs(known.exponents.real).argmin()
    crossing, root = known.exponents[place], known.eigenvalues[place]
    # At the threshold of an `if`, stability can change with no root near the edge.
    if not crossing.imag or abs(crossing.real) > 1e-3 * abs(crossing.imag):
        return Bifurcation("stability", value, None)
    period = float(2 * np.pi / abs(crossing.imag))
    if known.step:
        return Bifurcation("Neimark–Sacker" if root.imag else "period doubling", value, period)
    return Bifurcation("Hopf", value, period)
