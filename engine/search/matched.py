"""The first rounds of the `auto` search for maps and piecewise rates, which cannot be collocated.

Starts come from `increments`. Matched increments say nothing of the initial values, which set the
phase of the whole run, so many variants of each are solved, and the best descend. Half do so on
the whole record at once. The others begin with its opening, which suits a run that drifts.
"""

import math
from collections.abc import Iterator

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.direct import DirectStarts
from trapline.engine.search.guesses.increments import Increments, scanned
from trapline.engine.search.guesses.starts import spread
from trapline.engine.search.long_records import tolerance_for
from trapline.engine.search.results import piece_result
from trapline.engine.solve.solutions import Solutions

STARTS = 16
SCANNED, VARIANTS = 32, 384
COARSE = 1e-3
FAR_APART = math.log(2)
STAGES = ((1.0, 5, COARSE), (0.5, 6, COARSE), (0.3, 30, 5e-5))
"""Each stage's share of the starts, steps and solver tolerance."""


def run_matched(piece: DirectStarts) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    points, taken = _starts(piece, space), 0
    errors, lanes = np.full(len(points), np.inf), np.arange(len(points))
    damping, first = np.full(len(points), 0.1), points.copy()

    def result(errors: Floats, done: bool) -> Arrays:
        far = 1.0 * (np.abs(first - first[errors.argmin()]).max(axis=1) > FAR_APART)
        return piece_result(space.parameters(points), errors, piece.size, taken, done, far)

    for share, steps, tolerance in STAGES:
        lanes = lanes[np.argsort(errors[lanes], kind="stable")[: max(3, round(share * piece.size))]]
        objective = Objective(problem, space, tolerance_for(problem, tolerance))
        descent = Descent(objective, points[lanes], gain=2e-4, left=1e-4, damping=damping[lanes])
        for left in range(steps, -1, -1):
            points[lanes], errors[lanes] = descent.points, np.sqrt(descent.costs)
            done = bool(descent.settled[descent.costs.argmin()])
            yield result(errors.copy(), done)
            descent.settled |= done & (descent.costs - descent.expected > 1.1 * descent.costs.min())
            if not left or descent.settled.all():
                break
            descent.step()
            taken += 1
        damping[lanes] = np.minimum(descent.damping, 1)
    # A search is quick to profit from a coarse solver's errors.
    yield result(_errors(problem, space, points, 1e-5), done)


def _starts(piece: DirectStarts, space: Space) -> Floats:
    problem, random = piece.problem, np.random.default_rng(piece.seed)
    increments, vector = Increments(problem, space), problem.model.vector
    rows, firsts = increments.starting_rows(problem.model)
    points = scanned(
        problem, space, spread(space, vector, 0.6 * piece.width, random, VARIANTS), random
    )
    matched = np.empty((0, points.shape[1]))
    if increments.possible:
        matched, costs = increments.fitted(points[:SCANNED])
        parameters = space.parameters(matched[np.argsort(costs, kind="stable")])
        parameters[rows] = firsts[:, None]
        matched = space.clip(space.point(parameters))
        # Most variants are of the best matches. A quarter owe nothing to any.
        count = 3 * VARIANTS // 4
        variants = matched[(SCANNED * random.random(count) ** 3).astype(int)]
        noise, initial = random.standard_normal(variants.shape), np.isin(space.rows, rows)
        variants += random.random((count, 1)) * np.where(initial, 0.0, 0.4) * noise
        variants[::2, initial] = (space.centre + 1.5 * noise[::2])[:, initial]
        points[:count] = space.clip(variants)
    points = np.vstack([space.centre[None], matched[:1], points])
    best = points[np.argsort(_errors(problem, space, points, COARSE), kind="stable")]
    grown = np.vstack([matched[:2], space.centre[None], best[: piece.size]])[: piece.size // 3]
    return np.vstack([_grown(problem, space, grown), best[: piece.size - len(grown)]])


def _grown(problem: Problem, space: Space, points: Floats) -> Floats:
    """The points fitted to more and more of the record."""
    times = problem.times
    horizon = max(times[0] + problem.period, times[: 2 * points.shape[1]][-1])
    while len(points) and horizon < 0.7 * problem.span:
        objective = Objective(problem.until(horizon), space, COARSE)
        points = Descent(objective, points, gain=1e-2, damping=0.02).run(4).points
        horizon *= 2.2
    return points


def _errors(problem: Problem, space: Space, points: Floats, tolerance: float) -> Floats:
    """A pass waits for its slowest lane, so one that needs far more steps than the first fails."""
    parameters = space.parameters(points)
    first = Solutions(problem.system, parameters[:, :1], problem.times, tolerance).step_counts[0]
    budget = 4 * first + 40 * problem.span / problem.period + 100 if first else None
    solutions = Solutions(problem.system, parameters, problem.times, tolerance, budget)
    return problem.errors(solutions.observed)
