"""What a model does once the data have ended, and whether it keeps cycling.

It is run on for 200 years after a window of 28, and in proportion for any other. It is sustained
if each observed series stays between a thousandth of and three times its largest count, and in
the last quarter of that run still swings widely: its maximum is 1.5 times its minimum, or it
covers half the range of its later counts. A slow trend could pass that, so each must also turn.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.problem.clock import forcing_period
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import Run, run_model
from trapline.engine.solve.maps import grid_to
from trapline.engine.stats.repetition import exact_period, turning_points

RUN_ON = 200 / 28
FLOOR, CEILING, SWING = 1e-3, 3.0, 1.5
STEADY = 1e-3
"""A series is steady within this share of its level, and ten times it of its counts' range."""
FADED = 0.9
"""Swings are fading if the last quarter's are under this share of those in the quarter before."""
DRIFT = 0.03
"""A repeating run is not solved further if it would drift by less than this share of its range."""
FEWEST_STEPS = 60
"""That a map is run on for, so that a quarter of the run holds several swings."""

Kind = Literal[
    "cycles", "collapses", "explodes", "settles", "drifts", "breaks down", "swings", "fades"
]


@dataclass(frozen=True)
class Fate:
    """What a model does beyond the data.

    Attributes:
        kind: Of those that stay in range, "swings" is a lasting cycle too small to be sustained,
            and "fades" is a damped one.
        series: The series that leaves its range first, or else one that does not keep cycling.
        time: When it leaves its range.
        returns: Whether it is later within its range, and above a tenth of its largest count.
        low, high: If it stays in range, its least and greatest in the last quarter of the run.
        cycling: The other series that do keep cycling.
        repeat: The time after which a map repeats exactly, if it comes to.
    """

    kind: Kind
    series: str | None = None
    time: float | None = None
    returns: bool = False
    low: float | None = None
    high: float | None = None
    cycling: tuple[str, ...] = ()
    repeat: float | None = None


def later_times(problem: Problem, count: int) -> Floats:
    """Even times over the run beyond the data, counted from t0."""
    window = problem.times[-1] - problem.times[0] or problem.span
    return np.linspace(problem.span, problem.span + RUN_ON * window, count + 1)[1:]


def reference_levels(problem: Problem) -> tuple[Floats, Floats]:
    """Each matched series' zero and largest count. Data that go negative get a zero below them."""
    table = np.array([problem.record.series[name] for name in problem.pairs.values()])
    low, high = np.nanmin(table, axis=1), np.nanmax(table, axis=1)
    zero = np.where(low < 0, low - (high - low), 0.0)
    return zero, np.where(high > zero, high, zero + 1)


def fate(problem: Problem, curve: Run | None = None) -> Fate:
    """`curve` is the run over the data, if that is at hand: it may show the answer already."""
    return fate_of(problem, run_on(problem, curve))


def run_on(problem: Problem, curve: Run | None = None) -> Run | None:
    """The run beyond the data; None if it plainly stays on a cycle."""
    system = problem.system
    forced = system.uses_time
    season = forcing_period(problem.model) if forced else None
    may_repeat = season or (not forced and system.size > 1 and problem.cycle)
    smooth = system.kind == "smooth"
    if smooth and may_repeat and _plainly_cycles(problem, curve, season):
        return None
    if step := problem.model.step:
        last = max(later_times(problem, 1)[0], problem.span + FEWEST_STEPS * step)
        time = grid_to(last, step)[round(problem.span / step) + 1 :]
        return run_model(problem.model, problem.t0, problem.t0 + time, problem.pairs)
    # With forcing counted as a state, one state cannot turn, and two cannot be chaotic.
    freedom = system.size + forced if smooth else math.inf
    count = 2000 if freedom == 1 else int(np.clip(40 * problem.times.size, 4000, 40_000))
    time = problem.t0 + later_times(problem, count)
    tolerance = 1e-6 if freedom <= 2 else 1e-8
    return run_model(problem.model, problem.t0, time, problem.pairs, tolerance=tolerance)


def fate_of(problem: Problem, run: Run | None) -> Fate:
    """From what `run_on` gave."""
    if run is None:
        return Fate("cycles")
    shares = _shares(problem, run)
    found = _exit(problem, run.time, shares) or _within_range(problem, run, shares)
    if problem.model.step and found.kind in ("cycles", "swings"):
        late = np.array(list(run.observed.values()))[:, -(run.time.size // 3) :]
        if steps := exact_period(late):
            return replace(found, repeat=steps * problem.model.step)
    return found


def _shares(problem: Problem, run: Run) -> Floats:
    """Of each series' largest count, as (series, times)."""
    zero, peak = (each[:, None] for each in reference_levels(problem))
    shares: Floats = ([run.observed[name] for name in problem.pairs.values()] - zero) / (
        peak - zero
    )
    return shares


def _ranges(problem: Problem) -> Floats:
    """Of the later half of each series' counts, as a share of the largest of all."""
    zero, peak = reference_levels(problem)
    seen = (y[np.isfinite(y)] for y in problem.record.series.values())
    ranges: Floats = [np.ptp(y[y.size // 2 :]) for y in seen] / (peak - zero)
    return ranges


def _wide(problem: Problem, shares: Floats, margin: float = 1.0) -> Bools:
    low, high, ranges = shares.min(axis=1), shares.max(axis=1), _ranges(problem)
    like_counts = (high - low >= margin * ranges / 2) & (ranges > 10 * STEADY)
    wide: Bools = (high >= margin * SWING * low) | like_counts
    return wide


def _exit(problem: Problem, time: Floats, shares: Floats) -> Fate | None:
    # A crash often follows one last boom, and is the greater news.
    exits: dict[Kind, Bools] = {
        "collapses": shares < FLOOR,
        "explodes": shares > CEILING,
        "breaks down": np.isnan(shares),
    }
    for kind, outside in exits.items():
        if outside.any():
            row = outside.any(axis=0).argmax()
            series = int(outside[:, row].argmax())
            later = shares[series, row:]
            returns = bool(((later > 0.1) & (later < CEILING)).any())
            return Fate(kind, list(problem.pairs.values())[series], float(time[row]), returns)
    return None


def _within_range(problem: Problem, run: Run, shares: Floats) -> Fate:
    quarter, names = shares.shape[1] // 4, list(problem.pairs.values())
    kinds = list(map(_kind, shares, _wide(problem, shares[:, -quarter:]), _ranges(problem)))
    cycling = tuple(name for name, kind in zip(names, kinds, strict=True) if kind == "cycles")
    liveliest_first: tuple[Kind, ...] = "swings", "fades", "drifts", "settles"
    for kind in liveliest_first:
        if kind in kinds:
            name = names[kinds.index(kind)]
            late = run.observed[name][-quarter:]
            return Fate(kind, name, None, False, float(late.min()), float(late.max()), cycling)
    return Fate("cycles")


def _kind(shares: Floats, wide: bool, range_of_counts: float) -> Kind:
    quarter = shares.size // 4
    last, before = shares[-quarter:], shares[-2 * quarter : -quarter]
    swing = float(np.ptp(last))
    if swing <= STEADY * np.clip(10 * range_of_counts, 0.01 * last.mean(), last.mean()):
        return "settles"
    turns = turning_points(shares, 0.05 * swing)
    overdue = turns.size < 2 or shares.size - turns[-1] > 2 * np.diff(turns).max() + quarter / 4
    if overdue or turns[-1] < 2 * quarter:
        return "drifts"
    if wide:
        return "cycles"
    # A quarter that is shorter than a swing does not show its height.
    heights = np.abs(np.diff(shares[turns]))
    if np.count_nonzero(turns >= 3 * quarter) < 3:
        return "fades" if heights.size > 2 and heights[-1] < FADED * heights[-3] else "swings"
    return "fades" if swing < FADED * np.ptp(before) else "swings"


def _plainly_cycles(problem: Problem, curve: Run | None, season: float | None) -> bool:
    """Whether the run is on a cycle well inside the limits, by the data's end or soon after."""
    if curve and _repeats(problem, curve, curve.time.size // 3, season):
        return True
    further = 4 * (season or problem.period)
    # More states seldom settle so soon, and the try would be wasted.
    if problem.system.size > 3 or further > problem.span * RUN_ON / 3:
        return False
    time = problem.t0 + problem.span + np.linspace(0, further, 801)
    run = run_model(problem.model, problem.t0, time, problem.pairs, tolerance=1e-6)
    return _repeats(problem, run, 0, season)


def _repeats(problem: Problem, run: Run, first: int, season: float | None) -> bool:
    """Whether, from row `first` on, every state comes back, hidden ones too.

    They are noted every second `season`, as a forced cycle often takes two. Without one, they are
    noted each time that the first state rises past its mean.
    """
    time, logged = run.time[first:], problem.system.logged
    states = np.array(list(run.states.values()))[:, first:]
    with np.errstate(all="ignore"):
        states[logged] = np.log(states[logged])
    if not np.isfinite(states).all():
        return False
    if season:
        places = np.arange(0, time.size - 0.999, max(2 * season / (time[1] - time[0]), 1))
    else:
        lead = states[0] - states[0].mean()
        rises = np.flatnonzero((lead[:-1] <= 0) & (lead[1:] > 0))
        places = rises + lead[rises] / (lead[rises] - lead[rises + 1])
    if places.size < 2 or np.diff(places).min() < (50 if season else 25):
        return False
    section = np.array([np.interp(places, np.arange(time.size), row) for row in states])
    times_over = RUN_ON * problem.span / ((places[-1] - places[0]) * (time[1] - time[0]))
    moves = np.maximum(times_over * np.abs(section[:, -1] - section[:, 0]), np.ptp(section, axis=1))
    if season and places.size > 2:
        # A transient that halves from one note to the next has little way left to go.
        before, last = np.abs(np.diff(section[:, -3:], axis=1)).T
        moves = np.where(last < before / 2, np.minimum(moves, 3 * last), moves)
    shares = _shares(problem, run)[:, first + int(places[-2]) : first + int(places[-1]) + 2]
    return bool(
        np.all(moves <= DRIFT * np.ptp(states, axis=1))
        and np.all((shares > 2 * FLOOR) & (shares < CEILING / 1.2))
        and _wide(problem, shares, 1.2).all()
    )
