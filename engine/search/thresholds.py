"""A map's thresholds, which have no derivative, and so are scanned."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.likelihood import scoring_of
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.solve.filters.course import Batch
from trapline.engine.solve.filters.kalman import course_of, smooth

LEAST_SHARE = 0.15
"""Of the steps, on either side. A few steps with an sd of their own could be met exactly."""
MOST_TRIED, STEPS, GRID, MOST_TIMES = 100, 5, 1000, 300
REACH = 2.5
"""In the search's coordinates, where the counts do not show the range."""


def candidates(problem: Problem, name: str) -> Floats:
    """Values of the threshold, in order: one for each way to split the steps."""
    space = Space(problem.model)
    place = space.names.index(name)
    grid = np.linspace(space.lower[place], space.upper[place], GRID)
    for _ in range(2 if problem.model.noisy else 0):
        shares = _shares(problem, space, place, grid)
        allowed = np.flatnonzero(np.abs(shares - 0.5) <= 0.5 - LEAST_SHARE)
        if not allowed.size:
            break
        _, firsts, counts = np.unique(shares[allowed], return_index=True, return_counts=True)
        middles = np.sort(grid[allowed[firsts + counts // 2]])
        ends = grid[np.clip(allowed[[0, -1]] + [-1, 1], 0, GRID - 1)]
        if grid[0] > space.lower[place] or np.array_equal(ends, grid[[0, -1]]):
            return np.asarray(_values(space, place, middles)[space.rows[place]])
        grid = np.linspace(ends[0] + 1e-9, ends[1], GRID)
    near = space.centre[place] + np.linspace(-REACH, REACH, 4 * MOST_TRIED)
    return np.asarray(_values(space, place, near)[space.rows[place]])


def scanned(problem: Problem, name: str) -> Problem:
    """With the best value of this threshold, the other values being refitted to each."""
    values = candidates(problem, name)
    while True:
        space, stride = Space(problem.model), -(-values.size // MOST_TRIED)
        parameters = np.repeat(problem.model.vector[:, None], values[::stride].size, axis=1)
        parameters[space.rows[space.names.index(name)]] = values[::stride]
        objective = Objective(problem, space, 1e-5)
        descent = Descent(objective, space.point(parameters), damping=1e-4).run(STEPS)
        best = int(descent.costs.argmin())
        problem = problem.with_values(space.values(descent.points[best]))
        if stride == 1:
            return problem
        values = values[max(best - 2, 0) * stride : (best + 2) * stride + 1]


def _values(space: Space, place: int, coordinates: Floats) -> Floats:
    points = np.tile(space.centre, (coordinates.size, 1))
    points[:, place] = coordinates
    return space.parameters(points)


def _shares(problem: Problem, space: Space, place: int, grid: Floats) -> Floats:
    """The share of the steps at which the test that reads this threshold holds, for each value."""
    course = course_of(problem, 0)
    times = np.unique(problem.times[problem.rows][scoring_of(problem).scored])
    times = (times[times > 0] - (problem.model.step or 0))[:: times.size // MOST_TIMES + 1]
    states, system = smooth(problem, 0, times).coordinates[0], course.system
    batch = Batch(course, system.single, _values(space, place, grid), system.size)
    held = np.zeros((1, grid.size))
    with np.errstate(all="ignore"):
        for time, column in zip(times.tolist(), states.T, strict=True):
            batch.rows[:] = column[:, None]
            held = held + (batch.evaluate(system.tests, time) > 0)
    shares: Floats = held[np.ptp(held, axis=1).argmax()] / times.size
    return shares
