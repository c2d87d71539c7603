"""Where a solution ends up: at rest, on a cycle, or neither.

A run is judged by its second half, and is made longer until it has settled or takes too many steps.
Each time that the state that varies most rises through its mean, all the states are noted
(a Poincaré section). The run is on a cycle if those points repeat, and the period is the time
that they take to.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.model import Model
from trapline.engine.solve.solutions import Solutions
from trapline.engine.solve.system import System, system_of
from trapline.engine.stats.chirality import turns

Kind = Literal["steady", "cycle", "irregular", "fading", "drifting", "unbounded", "unsolved"]

UNSETTLED = ("irregular", "fading", "drifting")
SAMPLES = 8001
STEPS = 9000
"""The most that a run may take, unless its length was asked for."""
LONGER, ROUNDS = 3, 14
STEADY, REPEATS, EXTINCT = 1e-4, 0.01, 1e-6
"""The shares within which a state is constant, a cycle repeats, and a state is gone."""
MOST_SWINGS = 8
"""Within one period."""


@dataclass(frozen=True, eq=False)
class LongRun:
    kind: Kind
    """`fading` swings are still shrinking; a `drifting` run has not settled in any other way."""
    time: Floats
    states: dict[str, Floats]
    observed: dict[str, Floats]
    """These three hold the whole run."""
    late: slice = field(default_factory=lambda: slice(SAMPLES // 2, None))
    """The part that is described: the second half, cut to whole swings."""
    period: float | None = None
    extinct: tuple[str, ...] = ()

    @property
    def cycles(self) -> bool:
        """Whether it swings without fading, be that regularly or not."""
        return self.kind in ("cycle", "irregular", "drifting") and self.period is not None

    def ranges(self, series: dict[str, Floats]) -> dict[str, tuple[float, float]]:
        """The least and greatest late value of each of `states` or `observed`."""
        return {
            n: (float(y[self.late].min()), float(y[self.late].max())) for n, y in series.items()
        }

    def chirality(self, series: dict[str, Floats]) -> float | None:
        """Σc/Σ|c| of the first two: from −1, always clockwise, to 1, always counter-clockwise."""
        if self.period is None or len(series) < 2:
            return None
        pair = np.array(list(series.values())[:2])
        late = pair[:, self.late]
        sizes = np.abs(late).max(axis=1, keepdims=True)
        if np.any(sizes[:, 0] <= EXTINCT * np.abs(pair).max(axis=1)):
            return None
        points = turns(self.time[self.late], *late / sizes)[0]
        total = np.abs(points).sum()
        return float(points.sum() / total) if total else None


def long_run(model: Model, until: float | None = None) -> LongRun:
    return long_runs(model, model.vector[:, None], until)[0]


def long_runs(
    model: Model,
    parameters: Floats,
    until: float | None,
    *,
    span: float = 0.0,
) -> list[LongRun]:
    """For each column of `parameters`: to `until`, or from `span` up for as long as it needs."""
    system, span = system_of(model), until or span or _first_span(model)
    runs: dict[int, LongRun] = {}
    live = np.arange(parameters.shape[1])
    budget = STEPS * (5 if until else 1.5)
    for _ in range(1 if until else ROUNDS):
        time = np.linspace(0, span, SAMPLES)
        solved = Solutions(system, parameters[:, live], time, 1e-7, budget)
        cheap, again = LONGER * solved.step_counts < STEPS, np.zeros(live.size, dtype=bool)
        for place, lane in enumerate(live.tolist()):
            run = _classified(model, solved, place)
            swings = span / 2 / run.period if run.period else 0
            affordable = cheap[place] or not swings
            again[place] = run.kind in UNSETTLED and swings < 60 and affordable
            # Swings that take too many steps to follow further are still swings.
            if run.kind != "unsolved" or lane not in runs or not runs[lane].period:
                runs[lane] = run
        live, span = live[again], LONGER * span
        if not live.size:
            break
    return list(runs.values())


def _first_span(model: Model) -> float:
    """Some dozens of the model's own time scale, as it is at the start."""
    system, parameters = system_of(model), model.vector
    start = system.states(system.start(parameters))
    with np.errstate(all="ignore"):
        matrix = system.rate_jacobian(parameters, start)[:, : system.size]
        speeds = system.rates(parameters, start) / np.where(system.logged, 1, start)
    eigenvalues = np.linalg.eigvals(np.nan_to_num(matrix, posinf=0, neginf=0))
    speeds = np.abs(np.concatenate([eigenvalues, speeds]))
    speed = speeds[np.isfinite(speeds)].max(initial=0) or 1.0
    return float(f"{100 / speed:.1g}")


def _classified(model: Model, solved: Solutions, lane: int) -> LongRun:
    time, states = solved.times, solved.states[..., lane]
    coordinates = solved.coordinates[..., lane]
    whole = (
        time,
        dict(zip(model.states, states, strict=True)),
        dict(zip(model.observations, solved.observed[..., lane], strict=True)),
    )
    if not np.isfinite(coordinates).all():
        return LongRun("unsolved", *whole)
    sizes, half = np.abs(states), SAMPLES // 2
    if sizes.max() > 1e30 * (sizes[:, 0].max() or 1):
        return LongRun("unbounded", *whole)
    gone = _dying(solved.system, coordinates, sizes)
    # A state that has been negative is no population, and zero is just a value to it.
    died = gone & (states.min(axis=1) >= -EXTINCT * sizes.max(axis=1))
    extinct = tuple(name for name, dead in zip(model.states, died, strict=True) if dead)
    late = coordinates[~gone, half:]
    units = np.where(solved.system.logged, 1.0, sizes.max(axis=1))[~gone]
    swing = np.ptp(late, axis=1) / units
    if np.all(swing <= STEADY):
        return LongRun("steady", *whole, extinct=extinct)
    lead = late[swing.argmax()]
    level = lead.mean()
    rises = np.flatnonzero((lead[:-1] <= level) & (lead[1:] > level))
    if rises.size < 4:
        return LongRun("drifting", *whole, extinct=extinct)
    places = rises + (level - lead[rises]) / (lead[rises + 1] - lead[rises])
    kind, swings = _pattern(late[swing > STEADY], lead, places)
    places = places[(places.size - 1) % swings :: swings]
    period = float(time[1] * np.diff(places).mean())
    cut = slice(half + int(places[0]), half + int(places[-1]) + 2)
    return LongRun(kind, *whole, cut, period, extinct)


def _dying(system: System, coordinates: Floats, sizes: Floats) -> Bools:
    """States that are absent, or far below their peak and still falling."""
    heights = np.where(system.logged[:, None], coordinates, sizes)
    third, fourth = (part.max(axis=1) for part in np.array_split(heights, 4, axis=1)[2:])
    peaks, last = sizes.max(axis=1), sizes[:, -SAMPLES // 4 :].max(axis=1)
    # Only a logarithm shows whether a tiny state is on its way back.
    falling = ~system.logged | (fourth < third - 0.1)
    gone: Bools = (peaks == 0) | ((last < EXTINCT * peaks) & falling)
    return gone


def _pattern(late: Floats, lead: Floats, places: Floats) -> tuple[Kind, int]:
    """What the section at these places shows, and the swings in a period."""
    heights = np.array([np.ptp(part) for part in np.split(lead, places.astype(int))[1:-1]])
    if np.all(np.diff(heights) < 0) and heights[-1] < (1 - REPEATS) * heights[0]:
        return "fading", 1
    section = np.array([np.interp(places, np.arange(row.size), row) for row in late])
    section /= np.ptp(late, axis=1)[:, None]
    for swings in range(1, min(MOST_SWINGS, (places.size - 1) // 3) + 1):
        if all(np.ptp(section[:, k::swings], axis=1).max() < REPEATS for k in range(swings)):
            return "cycle", swings
    moves = np.diff(section, axis=1)
    one_way = (np.abs(moves.sum(axis=1)) > 0.9 * np.abs(moves).sum(axis=1) + REPEATS / 2).any()
    return "drifting" if one_way else "irregular", 1
