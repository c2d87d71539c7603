"""Starts along the valley of a minimum, where the counts determine some values poorly.

Such a valley often has several minima a few percent apart, and starts from afar all end in the
widest. So each poorly determined value is moved a long way, up and down, with the others following
as the covariance says they should. That keeps the fit in phase with the counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.evidence import covariance
from trapline.engine.search.long_records import tolerance_for
from trapline.engine.search.results import piece_result

POORLY_DETERMINED = 0.2
MOST_MOVED, DRAWS = 6, 28
STAGES = ((DRAWS, 7), (5, 8), (2, 20))
"""The most starts that go on in each stage, and its steps."""


@dataclass(frozen=True)
class Hops:
    problem: Problem
    """At a minimum."""
    guess: Floats
    """The values that the whole search began with."""
    seed: tuple[int, ...]
    at_random: bool
    """Whether to draw from a widened covariance, in place of moving one value at a time."""


def run_hops(piece: Hops) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    objective = Objective(problem, space, tolerance_for(problem, 1e-4))
    here, random = objective(space.centre[None]), np.random.default_rng(piece.seed)
    matrix = covariance(here)
    if piece.at_random:
        draws = random.multivariate_normal(np.zeros(len(matrix)), matrix, DRAWS, method="eigh")
        points = space.centre + (draws * random.uniform(2, 4, (DRAWS, 1))).clip(-3, 3)
    else:
        points = _one_at_a_time(piece, space, matrix, random)
    budget = 4 * here.step_counts[0] + 60
    descent = Descent(objective, points, gain=5e-4, left=1e-4, budget=budget, damping=0.02)
    taken = 0
    for most, steps in STAGES:
        going = np.flatnonzero(~descent.settled)
        behind = going[np.argsort(descent.costs[going])][most:]
        descent.settled[behind] = True
        for _ in range(steps):
            done = bool(descent.settled[descent.costs.argmin()])
            parameters, errors = space.parameters(descent.points), np.sqrt(descent.costs)
            yield piece_result(parameters, errors, len(points), taken, done)
            # One that has come back to where it began has nothing more to tell.
            back = np.abs(descent.points - space.centre).max(axis=1) < 0.3
            descent.settled |= back & (np.abs(descent.costs / here.costs[0] - 1) < 0.01)
            if descent.settled.all():
                return
            descent.step()
            taken += 1


def _one_at_a_time(
    piece: Hops, space: Space, matrix: Floats, random: np.random.Generator
) -> Floats:
    spreads = np.sqrt(matrix.diagonal())
    order = np.argsort(-spreads * random.uniform(0.5, 1, spreads.size))
    moved = order[spreads[order] >= min(POORLY_DETERMINED, spreads.max())][:MOST_MOVED]
    moves = (matrix[moved] / matrix.diagonal()[moved, None]).clip(-1.5, 1.5)
    # A value that has run off along a ridge is brought all the way back.
    back = (space.clip(space.point(piece.guess[:, None]))[0] - space.centre)[moved]
    lengths = np.maximum(random.uniform(2, 3.5, 2 * moved.size), np.concatenate([back, -back]))
    return np.asarray(space.centre + np.vstack([moves, -moves]) * lengths[:, None])
