"""Refits from near a minimum, as profiles and the bootstrap need by the hundred."""

import math

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.search.descent import Descent


def converge(descent: Descent, enough: float, steps: int) -> Descent:
    """Run each search until a step gains less than `enough`, and far less than the one before."""
    before = np.zeros(descent.costs.size)
    for _ in range(steps):
        if descent.settled.all():
            break
        costs = descent.costs.copy()
        descent.step()
        with np.errstate(invalid="ignore"):
            gain = costs - descent.costs
        # A refused step gains nothing, and says nothing of how near the minimum is.
        descent.settled |= (gain > 0) & (gain < np.minimum(enough, 0.1 * before))
        before = np.where(gain > 0, gain, before)
    return descent


def remaining_gain(descent: Descent, rows: Ints) -> Floats:
    """What these searches could still gain, by the linear model, in a step of modest length.

    It is nothing at a minimum, but not where a search has merely stalled in a narrow valley.
    """
    if not rows.size:
        return np.empty(0)
    points = descent.points[rows]
    trials = descent.objective(points, descent.searches[rows], descent.budget)
    solved, gains = np.flatnonzero(np.isfinite(trials.costs)), np.full(rows.size, np.inf)
    if solved.size:
        inside = (points > descent.lower[rows]) & (points < descent.upper[rows])
        left, sizes, _ = np.linalg.svd(trials.jacobian(solved) * inside[solved, None], False)
        along = np.einsum("lrp,lr->lp", left, trials.residuals[solved])
        shares = sizes**2 / (sizes**2 + trials.costs[solved, None] + 1e-300)
        gains[solved] = np.sum(along**2 * shares, axis=1)
    return gains


def step_budget(step_counts: float) -> float:
    """The solver steps allowed to a trial, from the fit's own. A slow one delays its batch."""
    return 5 * step_counts + 150 if step_counts else math.inf
