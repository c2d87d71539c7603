"""Long records are searched on a sample of their times, so that memory stays bounded."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent

MOST_TIMES, TIMES_A_CYCLE = 600, 10


def sample_of(problem: Problem) -> Problem:
    """Evenly thinned times; and only the first of them, if more would miss the cycles."""
    count = problem.times.size
    if count <= MOST_TIMES:
        return problem
    a_cycle = count * problem.period / problem.span
    keep = np.zeros(problem.counts.size, dtype=bool)
    last = MOST_TIMES * max(1, a_cycle / TIMES_A_CYCLE)
    for observation in problem.observations:
        # Each series is thinned by itself, so that one with few counts keeps them all.
        mine = np.flatnonzero(problem.series == observation)
        early = mine[: max(TIMES_A_CYCLE, np.count_nonzero(problem.rows[mine] < last))]
        keep[early[:: -(-early.size // MOST_TIMES)]] = True
    return problem.subset(keep)


def tolerance_for(problem: Problem, tolerance: float) -> float:
    """A solver's error in phase grows with the square of the number of cycles."""
    return max(tolerance * min(1, 20 * problem.period / problem.span) ** 2, 2e-9)


def extended(problem: Problem, space: Space, points: Floats, horizon: float) -> Floats:
    """Points that fit up to `horizon`, refitted to more and more, so that they stay in phase."""
    while horizon < problem.span:
        part = problem.until(horizon)
        objective = Objective(part, space, tolerance_for(part, 5e-5))
        points, horizon = (
            Descent(objective, points, gain=1e-2, damping=0.02).run(6).points,
            3 * horizon,
        )
    return points
