"""Bringing starts into step with the data, by the moves that need no new solve.

A start that cycles at the wrong period, phase or height has a large error and no slope towards
the right one. But sliding along its own orbit, stretching time and scaling each series all turn
one solution into another, wherever the equations allow them. So one solve scores hundreds of
variants of a start, and the best one is taken.
"""

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.scalings import scalings
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions

STRETCHES = 2.0 ** np.linspace(-1, 1, 17)
SLIDES = np.linspace(0, 0.4, 20)
"""As shares of the window."""
GRID = 320


def typical_counts(problem: Problem) -> Floats:
    """The mean size of each matched series."""
    sizes = [np.nanmean(np.abs(problem.record.series[name])) for name in problem.pairs.values()]
    return np.array([size or 1.0 for size in sizes])


def rescaled(problem: Problem, parameters: Floats, factors: Floats) -> Floats:
    """Values that scale each series, and last of all time, by these factors, as far as can be."""
    with np.errstate(all="ignore"):
        logs = np.nan_to_num(np.log(factors), nan=0, posinf=0, neginf=0)
        scaled: Floats = parameters * np.exp((_scaling_matrix(problem)[0] @ logs).clip(-200, 200))
    return scaled


def aligned(problem: Problem, parameters: Floats, budget: float) -> Floats:
    """Each column of `parameters`, replaced by its variant that best matches the counts."""
    model, system = problem.model, system_of(problem.model)
    initials = {state: model.parameters[name] for state, name in model.initials.items()}
    can_slide = (
        system.kind == "smooth"
        and not system.rates.uses_time
        and len(initials) == system.size
        and all(p.free for p in initials.values())
    )
    stretches = STRETCHES if _scaling_matrix(problem)[1] else np.ones(1)
    stretch, slide = (
        each.ravel() for each in np.meshgrid(stretches, SLIDES if can_slide else [0.0])
    )
    reach = stretch.max() * (1 + slide.max())
    grid = np.linspace(0, reach * problem.span, GRID)
    solutions = Solutions(system, parameters, grid, 1e-3, budget * reach)
    # Where each point of the data falls on the grid, under each variant.
    shares = stretch[:, None] * (slide[:, None] + problem.times[problem.rows] / problem.span)
    places = np.rint(shares / reach * (GRID - 1)).astype(int)
    heights, scores = [], np.zeros((stretch.size, parameters.shape[1]))
    with np.errstate(all="ignore"):
        for observation in problem.observations:
            mine = problem.series == observation
            counts, curve = problem.counts[mine] - problem.offset, solutions.observed[observation]
            cross = _gathered(places[:, mine], counts) @ curve
            heights.append(cross / (_gathered(places[:, mine], np.ones(counts.size)) @ curve**2))
            scores += np.nan_to_num(
                heights[-1] * np.maximum(cross, 0) / (counts @ counts), posinf=0
            )
    best, lanes = scores.argmax(axis=0), np.arange(parameters.shape[1])
    found = scores[best, lanes] > 0
    moved = parameters.copy()
    if can_slide:
        start = np.rint(stretch[best] * slide[best] / reach * (GRID - 1)).astype(int)
        rows = [list(model.parameters).index(initials[state].name) for state in model.states]
        moved[rows] = solutions.states[:, start, lanes]
    factors = np.array([*(height[best, lanes] for height in heights), 1 / stretch[best]])
    return np.where(found, rescaled(problem, moved, factors), parameters)


def _gathered(places: Ints, weights: Floats) -> Floats:
    """The matrix that sums a curve on the grid at each variant's places, with these weights."""
    return np.array([np.bincount(row, weights, GRID) for row in places])


def _scaling_matrix(problem: Problem) -> tuple[Floats, bool]:
    """The change in log values that scales each series and time, and whether time can be."""
    allowed = scalings(problem.model)
    effects = np.vstack([allowed.observed[problem.observations], allowed.time])
    effects[np.abs(effects) < 1e-9] = 0
    inverse = np.linalg.pinv(effects, rcond=1e-7)
    return allowed.parameters @ inverse, bool((effects @ inverse)[-1, -1] > 0.99)
