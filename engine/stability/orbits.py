"""The orbit diagram of a scan, and where a map's cycles are born, double or break up.

A cycle of p steps is a fixed point of the map applied p times. Each one that the diagram shows is
followed by Newton's method to where it stops being stable, and its largest multiplier there names
the bifurcation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.system import System, system_of
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stats.repetition import exact_period, turning_points

Ending = Literal["period doubling", "Neimark–Sacker", "fold", "border"]

VALUES, SHOWN = 401, 96
LONGEST, MOST_CYCLES = 8, 10
"""The steps in a cycle that is followed, and how many are, widest first."""
HALVINGS = 26


@dataclass(frozen=True, eq=False)
class Orbits:
    """The late values of a map's first observation, or the late peaks of a rate's."""

    series: str
    values: Floats
    points: Floats
    """As (values, points), padded with NaN."""


def peak_orbits(values: Floats, runs: Sequence[LongRun]) -> Orbits:
    series, points = next(iter(runs[0].observed)), np.full((len(runs), SHOWN), np.nan)
    for row, run in zip(points, runs, strict=True):
        late = run.observed[series][run.time.size // 2 :]
        if run.kind == "steady":
            row[0] = late[-1]
        elif run.period:
            turns = turning_points(late, 1e-3 * np.ptp(late))
            peaks = late[turns[late[turns] > late[turns - 1]]][-SHOWN:]
            row[: peaks.size] = peaks
    return Orbits(series, values, points)


def map_orbits(
    model: Model, values: Floats, parameters: Floats, span: float
) -> tuple[Orbits, Floats]:
    """The diagram, and the last rows of each run as (rows, steps, values)."""
    step = model.step or 1.0
    last = round(span / step)
    time = step * np.arange(max(last // 2, last - SHOWN + 1), last + 1, dtype=float)
    solved = Solutions(system_of(model), parameters, time, 1e-7)
    points = solved.observed[0].T
    start = np.abs(system_of(model).start(parameters)).max(axis=0)
    bounded = np.abs(solved.states).max(axis=(0, 1)) < 1e12 * np.where(start > 0, start, 1)
    points = np.where(bounded[:, None], points, np.nan)
    return Orbits(model.observations[0], values, points), solved.coordinates


def cycle_endings(
    model: Model, parameters: Callable[[Floats], Floats], late: Floats
) -> list[tuple[Ending, float, int]]:
    """How each cycle ends, at what share of the scan, and its steps. `late` is at even shares."""
    system, shares = system_of(model), np.linspace(0, 1, late.shape[2])
    periods = [exact_period(late[..., k], LONGEST) or 0 for k in range(shares.size)]
    stretches = [(p, list(own)) for p, own in groupby(range(shares.size), periods.__getitem__)]
    stretches = sorted((each for each in stretches if each[0] > 1), key=lambda each: -len(each[1]))
    found = []
    for period, places in stretches[:MOST_CYCLES]:

        def follow(share: float, start: Floats, period: int = period) -> _Cycle | None:
            return _stable_cycle(system, parameters(np.array([share]))[:, 0], start, period)

        for edge, way in ((places[0], -1), (places[-1], 1)):
            if ending := _ending(follow, late[:, -1, edge], shares[edge::way].tolist()):
                found.append((*ending, period))
    return found


@dataclass(frozen=True, eq=False)
class _Cycle:
    point: Floats
    multiplier: complex
    halves_apart: float
    """How far it is from repeating in half its steps, as a share of its size."""


def _ending(
    follow: Callable[[float, Floats], _Cycle | None], start: Floats, shares: list[float]
) -> tuple[Ending, float] | None:
    near, known = shares[0], follow(shares[0], start)
    if known is None:
        return None
    for far in shares[1:]:
        if (cycle := follow(far, known.point)) is None:
            break
        near, known = far, cycle
    else:
        return None
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        if cycle := follow(middle, known.point):
            near, known = middle, cycle
        else:
            far = middle
    multiplier = known.multiplier
    if abs(multiplier) < 0.98:
        return "border", near
    if abs(multiplier.imag) > 1e-6:
        return "Neimark–Sacker", near
    if multiplier.real < 0:
        return "period doubling", near
    # A cycle that merges into one of half its length is that one's doubling.
    return ("fold", near) if known.halves_apart > 1e-2 else None


def _stable_cycle(system: System, parameters: Floats, point: Floats, period: int) -> _Cycle | None:
    unit = np.eye(system.size)
    for _ in range(25):
        orbit, product = [point], unit
        for _ in range(period):
            orbit.append(system.rates(parameters, orbit[-1]))
        path = np.array(orbit).T
        slopes = system.rate_jacobian(parameters[:, None], path[:, :-1])[:, : system.size]
        if not (np.isfinite(slopes).all() and np.abs(path).max() < 1e100):
            return None
        # An absent state stays absent, even if it could invade.
        slopes[:, ~path.any(axis=1)] = 0
        for k in range(period):
            product = slopes[..., k] @ product
        sizes = np.abs(path).max(axis=1, keepdims=True)
        apart = (np.abs(path - path[:, :1]) / (sizes + 1e-12 * sizes.max() + 1e-300)).max(axis=0)
        if not np.isfinite(product).all():
            return None
        if apart[-1] < 1e-11:
            roots = np.linalg.eigvals(product)
            largest = complex(roots[np.abs(roots).argmax()])
            if abs(largest) >= 1 or apart[1:-1].min() < 1e-5:
                return None
            return _Cycle(point, largest, float(apart[period // 2]))
        point = point - np.linalg.lstsq(product - unit, orbit[-1] - point, rcond=None)[0]
    return None
