"""A fitted model scored on other counts: with new initial values, and with nothing refitted."""

from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.errors import TraplineError
from trapline.engine.core.record import Record
from trapline.engine.fitting.fit import fit_problem
from trapline.engine.inference.identifiability import holding
from trapline.engine.models.model import Model
from trapline.engine.problem.problem import Problem, build_problem
from trapline.engine.problem.simulation import simulate_problem
from trapline.engine.search.steps import SearchOptions

FEWEST_TO_SPLIT = 4


@dataclass(frozen=True)
class HeldOut:
    """The error on counts that no fit saw.

    Attributes:
        error, span: Under the fit's loss, and the times scored. Infinite if the run breaks down.
        started_on: The times that gave new initial values; None if the fit was simply run on.
    """

    error: float
    span: str
    started_on: str | None


def only_initials_free(model: Model) -> Model:
    return holding(model, set(model.free) - set(model.starting))


def moved(problem: Problem, record: Record, t0: float | None = None) -> Problem:
    """The problem of finding new initial values for another record."""
    model, pairs = only_initials_free(problem.model).with_start(None), problem.pairs
    return build_problem(
        model, record, loss=problem.loss, zeros=problem.zeros, mapping=pairs, t0=t0
    )


def held_out(fitted: Problem, other: Record, seed: int) -> HeldOut | None:
    """None if `other` has too few counts that the fit did not see.

    The fit is run on into the later times of its own record. It cannot reach earlier times or
    another population, so there the first half gives initial values, and the second is scored.
    """
    other = other.keeping_all().select_keeping_replicates(*fitted.pairs.values())
    time = other.time[np.isfinite(list(other.series.values())).any(axis=0)]
    first, last = fitted.record.time[[0, -1]]
    try:
        if _same_population(fitted.given, other):
            if (later := time[time > last]).size:
                other = replace(other, uncut=_continued(fitted.record.uncut, other.uncut or other))
                return _scored(fitted, other.between(later[0], later[-1]), None)
            time = time[time < first]
        if (time := np.unique(time)).size < FEWEST_TO_SPLIT:
            return None
        half = time.size // 2
        start = other.between(time[0], time[half - 1])
        started = fit_problem(moved(fitted, start), SearchOptions(seed=seed)).problem
        return _scored(started, other.between(time[half], time[-1]), start.span)
    except TraplineError:
        return None


def _continued(own: Record | None, later: Record) -> Record:
    """`later`, after the rows of `own` that precede it, so that the inputs cover the whole run."""
    if own is None:
        return later
    early = own.time < later.time[0]
    gap = np.full(own.time.size, np.nan)
    series = {n: np.append(own.series.get(n, gap)[early], y) for n, y in later.series.items()}
    return replace(later, time=np.append(own.time[early], later.time), series=series)


def _same_population(own: Record, other: Record) -> bool:
    """Whether they bear one name, and agree at any times that they share."""
    _, mine, theirs = np.intersect1d(own.time, other.time, return_indices=True)
    agree = all(
        np.array_equal(own.series[name][mine], counts[theirs], equal_nan=True)
        for name, counts in other.series.items()
        if name in own.series
    )
    return agree and (own.name == other.name or mine.size == own.time.size)


def _scored(fitted: Problem, record: Record, started_on: str | None) -> HeldOut:
    error = simulate_problem(moved(fitted, record, fitted.t0)).error
    return HeldOut(np.inf if error is None else error, record.span, started_on)
