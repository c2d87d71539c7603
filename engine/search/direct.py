"""The first rounds of the `auto` search: least squares from the guess, and from collocation.

They take a few hundredths of a second, and most problems need no more.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.work import Arrays
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.guesses.collocation import Collocation, opening
from trapline.engine.search.guesses.starts import balanced, spread
from trapline.engine.search.long_records import extended, tolerance_for
from trapline.engine.search.results import piece_result
from trapline.engine.stats.repetition import repeats

FIRST_WEIGHT, LAST_WEIGHT = 0.2, 3000.0
MOST_ITERATIONS = 45
SAME_POINT, SAME_COST = 0.05, 0.003
"""Collocated starts this close in every coordinate or in log cost, or nearly so in both, share
one descent."""
MOST_DESCENTS, MOST_FROM_THE_GUESS = 3, 30
FAR_FROM_ITS_PATH = 2.0
TOLERANCE = 5e-5


@dataclass(frozen=True)
class DirectStarts:
    problem: Problem
    seed: tuple[int, ...]
    size: int
    width: float
    iterations: int | None
    seeded: bool
    """Whether the problem's own values are one of the starts."""


def has_cycles(problem: Problem) -> bool:
    """Cycles give the error many minima, so that a descent from the guess is seldom enough."""
    if not problem.cycle:
        return False
    (name, period), record = problem.cycle, problem.record
    return problem.span > 1.5 * period and repeats(record.time, record.series[name], period)


def run_guess(problem: Problem) -> Iterator[Arrays]:
    space = Space(problem.model)
    objective = Objective(problem, space, TOLERANCE)
    descent = Descent(objective, space.centre[None], gain=1e-3, left=1e-4, damping=0.1)
    for taken in range(MOST_FROM_THE_GUESS):
        done = bool(descent.settled[0])
        yield piece_result(space.parameters(descent.points), np.sqrt(descent.costs), 1, taken, done)
        if done:
            return
        descent.step()


def run_direct(piece: DirectStarts) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    random = np.random.default_rng(piece.seed)
    points = spread(space, problem.model.vector, piece.width, random, piece.size)
    far = np.ones(piece.size)
    if piece.size > 2:
        points[-1] = spread(space, balanced(problem, problem.period / 10), 0.0, random, 1)[0]
    if piece.seeded:
        points[0], far[0] = space.centre, 0
    first = opening(problem)
    collocation = Collocation(first, space, points, troughs=piece.seeded)
    costs = _anneal(collocation, FIRST_WEIGHT, LAST_WEIGHT, MOST_ITERATIONS)
    leaders, leader_of = _distinct(collocation, costs)
    points, misfit = collocation.points[leaders], collocation.misfits()[leaders[0]]
    solved = Objective(first, space, TOLERANCE)(points[:1]).costs[0]
    if not solved < (FAR_FROM_ITS_PATH * misfit) ** 2:
        # The solution parts from the path, as the grid's small errors have grown along it.
        collocation.refine(leaders[:1], 4)
        _anneal(collocation, LAST_WEIGHT, 125 * LAST_WEIGHT, 12)
        if Objective(first, space, TOLERANCE)(collocation.points).costs[0] < solved:
            points[0] = collocation.points[0]
    if piece.seeded and np.count_nonzero(leader_of == 0) < 3 and leader_of[0] != 0:
        # Collocation is unsure, so the guess descends as it stands.
        points, leader_of[0] = np.vstack([points, space.centre]), len(points)
    points, tolerance = (
        extended(problem, space, points, first.span),
        tolerance_for(problem, TOLERANCE),
    )
    descent = Descent(
        Objective(problem, space, tolerance), points, gain=2e-4, left=1e-4, damping=0.02
    )
    for taken in range(min(piece.iterations or 60, 60) + 1):
        errors = np.where(leader_of >= 0, np.sqrt(descent.costs)[leader_of], np.inf)
        done = bool(descent.settled[descent.costs.argmin()])
        parameters = space.parameters(descent.points[leader_of])
        yield piece_result(parameters, errors, piece.size, taken, done, far)
        # One that has all but caught the best has confirmed it.
        caught = descent.costs < 1.005 * descent.costs.min()
        caught[descent.costs.argmin()] = False
        descent.settled |= caught & (descent.expected < 0.01 * descent.costs)
        if taken >= 2:
            # Once the best is finished or near its path, one that cannot catch it is left alone.
            least = descent.costs.min()
            hopeless = descent.costs - descent.expected > 1.1 * least
            near_its_path = least < (1.2 * misfit) ** 2 * problem.counts.size / first.counts.size
            descent.settled |= done & (hopeless | (taken > 25))
            descent.settled |= near_its_path & (descent.costs > 2 * least)
        if descent.settled.all():
            return
        descent.step()


def _anneal(collocation: Collocation, first: float, last: float, iterations: int) -> Floats:
    """Raise each start's λ whenever its steps stop gaining. Gives the costs at the last λ."""
    weights = np.full(len(collocation.points), first)
    done = np.zeros(weights.size, dtype=bool)
    for _ in range(iterations):
        gains = collocation.step(weights)
        level = ((gains > -1e-3) & (gains < 0.05)) | (collocation.damping > 1e3)
        done |= level & (weights == last)
        weights = np.minimum(weights * np.where(level, np.where(gains < 0.01, 12, 5), 1), last)
        if done.mean() > 0.7:
            break
    return collocation.now.costs(np.full(weights.size, last))


def _distinct(collocation: Collocation, costs: Floats) -> tuple[list[int], Ints]:
    """The best few starts that differ, and which of them each start is the same as, or −1."""
    leaders, leader_of = list[int](), np.full(costs.size, -1)
    with np.errstate(all="ignore"):
        points, scores = collocation.points, np.log([costs, collocation.misfits() ** 2]).T
    scores[~np.isfinite(scores)] = np.nan
    for start in np.argsort(costs, kind="stable").tolist():
        apart = np.abs(points[leaders] - points[start]).max(axis=1)
        # Along a ridge the values differ, but neither the cost nor the misfit does.
        unlike = np.abs(scores[leaders] - scores[start]).max(axis=1)
        same = np.where(apart < 4 * SAME_POINT, unlike < 10 * SAME_COST, unlike < SAME_COST)
        same |= apart < SAME_POINT
        if same.any():
            leader_of[start] = same.argmax()
        elif len(leaders) < MOST_DESCENTS:
            leader_of[start] = len(leaders)
            leaders.append(start)
    return leaders, leader_of
