"""Deng's gradient search (2018, section 2.2 and appendix).

It follows d(p, x₀)/ds = −∇E², with the gradient from the variational equations. The values differ
by many orders of magnitude, so the path is taken in their logarithms. Each step tries a range of
lengths in one batch and keeps the best, so the error always falls.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.steps import Step, largest_move, out_of_steps, stalled

LENGTHS = 2.0 ** np.arange(-12, 6)
LEAST_GAIN = 1e-7


def gradient_search(problem: Problem, iterations: int | None) -> Iterator[Step]:
    limit, space = iterations or 200, Space(problem.model)
    objective = Objective(problem, space, 1e-7)
    trials, best, length = objective(space.centre[None]), 0, 0.02
    step = Step(0, float(trials.costs[0] ** 0.5), problem.model.values, "starting")
    yield step
    for count in range(1, limit + 1):
        point, cost = trials.points[best], trials.costs[best]
        if not np.isfinite(cost):
            break
        downhill = -trials.residuals[best] @ trials.jacobian(np.array([best]))[0]
        downhill[np.where(downhill < 0, point <= space.lower, point >= space.upper)] = 0
        if not downhill.any():
            break
        lengths = np.minimum(length * LENGTHS, 2.0)
        trials = objective(space.clip(point + np.outer(lengths, downhill / np.abs(downhill).max())))
        best = int(trials.costs.argmin())
        if not trials.costs[best] < cost * (1 - LEAST_GAIN):
            break
        values, length = space.values(trials.points[best]), lengths[best]
        moved, doing = largest_move(step.values, values)
        step = Step(count, float(trials.costs[best] ** 0.5), values, doing, count / limit, moved)
        yield step
    else:
        yield replace(step, stop=out_of_steps(), share=1.0)
        return
    converged = not Descent(objective, point[None]).stalled()
    stop = "No step down the gradient lowers the error any further." if converged else stalled()
    yield replace(step, stop=stop, converged=converged, share=1.0)
