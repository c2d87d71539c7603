"""Refits from near a minimum, as profiles and the bootstrap need by the hundred."""

import math

import numpy as np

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


def step_budget(step_counts: float) -> float:
    """The solver steps allowed to a trial, from the fit's own. A slow one delays its batch."""
    return 5 * step_counts + 150 if step_counts else math.inf
