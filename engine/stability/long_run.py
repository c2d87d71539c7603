"""Where a solution ends up: at rest, on a cycle, or neither.

A run is judged by its second half, and is made longer until it has settled or takes too many steps.
Each time that the state that varies most rises through its mean, all the states are noted
(a Poincaré section). The run is on a cycle if those points repeat, and the period is the time
that they take to. A map is on a cycle if its values themselves repeat.

The period of an irregular run is the mean time between those rises. Chirality is Σc/Σ|c|, which
unlike Deng's mean has no unit, and so compares along a scan.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.model import Model
from trapline.engine.problem.lyapunov import ENOUGH_SWINGS, Lyapunov, exponents
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.maps import grid_to
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stability.resting import at_rest
from trapline.engine.stats.chirality import turns
from trapline.engine.stats.repetition import exact_period, turning_points

Kind = Literal["steady", "cycle", "irregular", "fading", "drifting", "unbounded", "unsolved"]

UNSETTLED = ("irregular", "fading", "drifting")
SAMPLES = 8001
STEPS = 9000
"""The most that a run may take, unless its length was asked for."""
MAP_STEPS, MAP_ROUNDS = 3000, 3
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
    lyapunov: Lyapunov | None = None
    step: float | None = None
    """A map's."""

    @property
    def chaotic(self) -> bool:
        return bool(self.lyapunov and self.lyapunov.chaotic)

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
        # A two-cycle goes back and forth along a line.
        if self.step and self.period < 2.3 * self.step:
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
    system, step = system_of(model), model.step
    span = MAP_STEPS * step if step else span or _first_span(at_rest(model))
    span = until or max(span, _time_for_the_past_and_dates(model, parameters))
    tolerance = 1e-7 if model.kind == "smooth" else 1e-6
    runs: dict[int, LongRun] = {}
    live = np.arange(parameters.shape[1])
    budget = STEPS * (5 if until else 1.5)
    for _ in range(1 if until else MAP_ROUNDS if step else ROUNDS):
        time = grid_to(span, step) if step else np.linspace(0, span, SAMPLES)
        solved = Solutions(system, parameters[:, live], time, tolerance, budget)
        cheap, again = LONGER * solved.step_counts < STEPS, np.zeros(live.size, dtype=bool)
        for place, lane in enumerate(live.tolist()):
            run = _classified(model, solved, place)
            swings = span / 2 / run.period if run.period else 0
            affordable = cheap[place] or not swings
            again[place] = run.kind in UNSETTLED and swings < 60 and affordable
            if step:
                again[place] = run.kind in ("fading", "drifting")
            # Swings that take too many steps to follow further are still swings.
            if run.kind != "unsolved" or lane not in runs or not runs[lane].period:
                runs[lane] = run
        live, span = live[again], LONGER * span
        if not live.size:
            break
    return list(runs.values())


def with_exponents(
    model: Model, parameters: Floats, runs: list[LongRun], *, precise: bool
) -> list[LongRun]:
    """The runs, each with its Lyapunov exponent. If `precise`, that comes from a longer run.

    Rates that come to rest are left without: theirs is the growth at their equilibrium.
    """
    runs, groups = list(runs), dict[float, list[int]]()
    for lane, run in enumerate(runs):
        if run.kind in ("unbounded", "unsolved") or not (model.step or run.period):
            continue
        if run.kind == "cycle" and not model.step and not is_driven(model):
            # A shift along a cycle neither grows nor shrinks.
            runs[lane] = replace(run, lyapunov=Lyapunov(0.0))
        elif model.step or precise or run.kind in ("irregular", "drifting"):
            groups.setdefault(float(run.time[-1]), []).append(lane)
    for span, lanes in groups.items():
        swing, own = float(np.median([_swing(runs[lane]) for lane in lanes])), parameters[:, lanes]
        path = np.hstack([list(runs[lane].states.values()) for lane in lanes])
        longer, found = ENOUGH_SWINGS[model.kind] * swing, []
        if precise and runs[lanes[0]].kind == "irregular" and longer > span:
            found = exponents(model, own, longer, swing, path)
        if not any(found):
            found = exponents(model, own, span, swing, path)
        for lane, each in zip(lanes, found, strict=True):
            runs[lane] = replace(runs[lane], lyapunov=each)
    return runs


def _swing(run: LongRun) -> float:
    """The time between peaks, which is less than the period if the run crosses its mean seldom."""
    time, late = run.time[run.late], [values[run.late] for values in run.states.values()]
    turns = max(turning_points(values, 0.02 * np.ptp(values)).size for values in late)
    swing = min(2 * float(time[-1] - time[0]) / max(turns, 1), run.period or math.inf)
    return min(swing, 10 * run.step) if run.step else swing


def is_driven(model: Model) -> bool:
    """Whether time stands in its equations, or its events never end."""
    events = model.equations.events
    endless = any(each.every is not None and each.until is None for each in events)
    return endless or system_of(model).rates.uses_time or bool(system_of(model).layout.timed)


def _time_for_the_past_and_dates(model: Model, parameters: Floats) -> float:
    """Long enough for many delays and repeated events, and to leave single dates well behind."""
    if model.kind == "smooth":
        return 0.0
    system, far = system_of(model), 1e7
    spans = [0.0, *(40 * system.delays(parameters, parameters[:0])).ravel()]
    if model.equations.events:
        first, every, counts = system.schedule.counts(parameters, far)
        last = first + np.where(counts > 1, every * (counts - 1), 0)
        spans += [*np.where(last + every < far, 4 * last, 0).ravel()]
        spans += [*np.where(counts > 1, 4 * first + 60 * every, 4 * first * counts).ravel()]
    times = np.geomspace(1e-3, far, 500)
    for sides in system.timed_tests(model.vector, np.empty(0), times) > 0:
        changes = times[1:][np.diff(sides)]
        spans += [4 * changes[-1]] if 0 < changes.size < 5 else []
    return float(f"{np.nanmax(spans):.2g}")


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
    time, states, count = solved.times, solved.states[..., lane], len(model.states)
    coordinates, logged = solved.coordinates[:count, :, lane], solved.system.logged[:count]
    sizes, half = np.abs(states), time.size // 2
    run = LongRun(
        "unsolved",
        time,
        dict(zip(model.states, states, strict=True)),
        dict(zip(model.observations, solved.observed[..., lane], strict=True)),
        slice(half, None),
        step=model.step,
    )
    if not (model.step or np.isfinite(coordinates).all()):
        return run
    if np.any(sizes > 1e30 * (sizes[:, 0].max() or 1)):
        return replace(run, kind="unbounded")
    if not np.isfinite(coordinates).all():
        return run
    gone = _dying(logged, coordinates, sizes)
    # A state that has been negative is no population, and zero is just a value to it.
    died = gone & (states.min(axis=1) >= -EXTINCT * sizes.max(axis=1))
    run = replace(run, extinct=tuple(compress(model.states, died)))
    late = coordinates[~gone, half:]
    swing = np.ptp(late, axis=1) / np.where(logged, 1.0, sizes.max(axis=1))[~gone]
    if np.all(swing <= STEADY):
        return replace(run, kind="steady")
    if model.step and (steps := exact_period(late[swing > STEADY])):
        return replace(run, kind="cycle", period=steps * model.step)
    lead = late[swing.argmax()]
    level = lead.mean()
    rises = np.flatnonzero((lead[:-1] <= level) & (lead[1:] > level))
    if rises.size < 4:
        return replace(run, kind="drifting")
    places = rises + (level - lead[rises]) / (lead[rises + 1] - lead[rises])
    if model.step:
        kind, swings = _map_pattern(lead), 1
    else:
        kind, swings = _pattern(model, late[swing > STEADY], lead, places)
    places = places[(places.size - 1) % swings :: swings]
    period = float(time[1] * np.diff(places).mean())
    cut = slice(half + int(places[0]), half + int(places[-1]) + 2)
    return replace(run, kind=kind, late=cut, period=period)


def _map_pattern(lead: Floats) -> Kind:
    """Of a map that swings without repeating exactly."""
    parts = np.array_split(lead, 8)
    heights = np.array([np.ptp(part) for part in parts])
    if np.all(np.diff(heights) < 0) and heights[-1] < (1 - REPEATS) * heights[0]:
        return "fading"
    ends = np.diff([(part.min(), part.max()) for part in parts], axis=0)
    one_way = np.abs(np.sign(ends).sum(axis=0)) == len(ends)
    return "drifting" if one_way.any() else "irregular"


def _dying(logged: Bools, coordinates: Floats, sizes: Floats) -> Bools:
    """States that are absent, or far below their peak and still falling."""
    heights = np.where(logged[:, None], coordinates, sizes)
    third, fourth = (part.max(axis=1) for part in np.array_split(heights, 4, axis=1)[2:])
    peaks, last = sizes.max(axis=1), sizes[:, -sizes.shape[1] // 4 :].max(axis=1)
    # Only a logarithm shows whether a tiny state is on its way back.
    falling = ~logged | (fourth < third - 0.1)
    gone: Bools = (peaks == 0) | ((last < EXTINCT * peaks) & falling)
    return gone


def _pattern(model: Model, late: Floats, lead: Floats, places: Floats) -> tuple[Kind, int]:
    """What the section at these places shows, and the swings in a period."""
    heights = np.array([np.ptp(part) for part in np.split(lead, places.astype(int))[1:-1]])
    if np.all(np.diff(heights) < 0) and heights[-1] < (1 - REPEATS) * heights[0]:
        return "fading", 1
    section = np.array([np.interp(places, np.arange(row.size), row) for row in late])
    section /= np.ptp(late, axis=1)[:, None]
    if model.kind != "smooth":
        # The states alone do not fix the future, so the length of each swing must repeat too.
        lengths = np.diff(places)
        rows = [lengths / max(lengths.mean(), 2 / REPEATS)]
        rows += [] if model.equations.events else [heights / np.ptp(lead) / 2]
        section = np.vstack([section[:, 1:], *rows])
    for swings in range(1, min(MOST_SWINGS, (places.size - 1) // 3) + 1):
        if all(np.ptp(section[:, k::swings], axis=1).max() < REPEATS for k in range(swings)):
            return "cycle", swings
    moves = np.diff(section, axis=1)
    one_way = (np.abs(moves.sum(axis=1)) > 0.9 * np.abs(moves).sum(axis=1) + REPEATS / 2).any()
    return "drifting" if one_way else "irregular", 1
