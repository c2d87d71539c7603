"""Whether a model keeps cycling once the data have ended.

It is run on for 200 years after a window of 28, and in proportion for any other. It is sustained
if each observed series stays between a thousandth of and three times its largest count, and in
the last quarter of that run its maximum is still 1.5 times its minimum. A slow trend could pass
that, so each must also change direction at least twice.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import run_model

RUN_ON = 200 / 28
FLOOR, CEILING, SWING = 1e-3, 3.0, 1.5

Kind = Literal["cycles", "collapses", "explodes", "settles", "drifts", "breaks down"]


@dataclass(frozen=True)
class Fate:
    kind: Kind
    series: str | None = None
    """The series that leaves its range first."""
    time: float | None = None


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


def fate(problem: Problem) -> Fate:
    time = problem.t0 + later_times(problem, int(np.clip(40 * problem.times.size, 4000, 40_000)))
    run = run_model(problem.model, problem.t0, time, problem.pairs, tolerance=1e-8)
    names = list(problem.pairs.values())
    zero, peak = reference_levels(problem)
    shares = (np.array([run.observed[name] for name in names]).T - zero) / (peak - zero)
    # A crash often follows one last boom, and is the greater news.
    exits: dict[Kind, Bools] = {
        "collapses": shares < FLOOR,
        "explodes": shares > CEILING,
        "breaks down": np.isnan(shares),
    }
    for kind, outside in exits.items():
        if outside.any():
            row, column = np.argwhere(outside)[0]
            return Fate(kind, names[column], float(time[row]))
    last = shares[-time.size // 4 :]
    flat = last.max(axis=0) < SWING * last.min(axis=0)
    if flat.any():
        return Fate("settles", names[flat.argmax()])
    turns = np.count_nonzero(np.diff(np.diff(shares, axis=0) > 0, axis=0), axis=0)
    return Fate("drifts", names[turns.argmin()]) if turns.min() < 2 else Fate("cycles")
