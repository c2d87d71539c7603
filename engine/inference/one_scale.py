"""Models with and without a ~ on one scale: the log-likelihood of the same counts.

A loss implies a likelihood too, with its variance at the best value. A count that any model does
not score is scored by none. A model with process noise still reads it, to know where it is.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Bools
from trapline.engine.core.errors import InputError
from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.noise import RESOLUTION
from trapline.engine.problem.problem import Problem
from trapline.engine.stats.distributions import DISCRETE, log_density

SMALL_COUNT = 10
Cell = tuple[str, float, bool]
"""A series, a time on the record's clock, and whether the count there is censored."""


def loglik(fit: Fit) -> float:
    """On the scale of the counts. A first count that the fit can meet exactly earns it nothing."""
    if fit.simulation.likelihood:
        return fit.simulation.likelihood.guarded
    problem, counts = fit.problem, fit.problem.counts
    if problem.loss in DISCRETE:
        with np.errstate(divide="ignore"):
            best = log_density("poisson", counts, 0, np.log(counts), None, np.zeros(1))
        return float(best.sum()) - fit.error**2 / 2
    units = {"peak": problem.peaks, "plain": np.ones(1)}.get(problem.loss, np.abs(counts))
    variance = max(fit.error, RESOLUTION * problem.scale) ** 2 / counts.size
    return -counts.size / 2 * math.log(2 * math.pi * math.e * variance) - float(np.log(units).sum())


def on_common_counts(problems: Mapping[str, Problem]) -> tuple[dict[str, Problem], list[str]]:
    """The problems, and notes on what that took. Without a ~ among them, they stay as they are."""
    if not any(each.scoring for each in problems.values()):
        return dict(problems), []
    cells = {name: cells_of(each) for name, each in problems.items()}
    scored = [
        {cell for i, cell in enumerate(cells[name]) if not each.scoring or each.scoring.scored[i]}
        for name, each in problems.items()
    ]
    common, notes = set.intersection(*scored), []
    if len({time for _, time, _ in common}) < 2:
        raise InputError("The models score too few counts in common. Use a longer record.")
    if left := sorted({time for _, time, _ in set.union(*scored) - common}):
        listed = ", ".join(f"{time:.10g}" for time in left[:6]) + (", ..." if left[6:] else "")
        notes.append(f"Not every model scores all the counts at {listed}, so none scores those.")
    whole = [_whole(each) for each in problems.values()]
    if any(whole) and set.union(*whole) != set.intersection(*whole):
        notes.append(
            "Some models give the chance of a whole count, and others a density. With counts under "
            f"{SMALL_COUNT}, as here, the two compare only roughly."
        )
    kept = {name: np.array([cell in common for cell in own]) for name, own in cells.items()}
    return {name: _scoring_only(each, kept[name]) for name, each in problems.items()}, notes


def cells_of(problem: Problem) -> list[Cell]:
    names = dict(zip(problem.observations, problem.pairs.values(), strict=True))
    times = (problem.t0 + problem.times[problem.rows]).tolist()
    sides = problem.scoring.sides if problem.scoring else np.zeros(len(times))
    return [
        (names[place], float(f"{time:.12g}"), bool(side))
        for place, time, side in zip(problem.series.tolist(), times, sides, strict=True)
    ]


def _whole(problem: Problem) -> set[str]:
    """The series with small counts that it takes to be whole numbers."""
    scoring = problem.scoring
    return {
        name
        for place, name in zip(problem.observations, problem.pairs.values(), strict=True)
        if (scoring.families[place] if scoring else problem.loss) in DISCRETE
        and np.nanmin(problem.given.series[name]) < SMALL_COUNT
    }


def _scoring_only(problem: Problem, keep: Bools) -> Problem:
    if scoring := problem.scoring:
        return replace(
            problem, scoring=replace(scoring, scored=keep, guarded=scoring.guarded & keep)
        )
    times, series = problem.times[problem.rows], dict(problem.record.series)
    for place, name in zip(problem.observations, problem.pairs.values(), strict=True):
        dropped = np.isin(
            problem.record.time - problem.t0, times[~keep & (problem.series == place)]
        )
        series[name] = np.where(dropped, np.nan, series[name])
    return replace(problem.subset(keep), record=replace(problem.record, series=series))
