"""Bounded least squares from the model's own values."""

from collections.abc import Iterator
from dataclasses import replace

from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent
from trapline.engine.search.steps import Step, largest_move, out_of_steps, stalled


def single_descent(
    objective: Objective, gain: float, steps: int, damping: float = 0.3
) -> Iterator[Descent]:
    """The search at its start and after each step."""
    descent = Descent(objective, objective.space.centre[None], gain=gain, damping=damping)
    yield descent
    for _ in range(steps):
        if descent.settled[0]:
            return
        descent.step()
        yield descent


def local_search(problem: Problem, iterations: int | None) -> Iterator[Step]:
    limit, space = iterations or 500, Space(problem.model)
    descents = single_descent(Objective(problem, space, 1e-8), 2e-5, limit)
    descent = next(descents)
    step = Step(0, float(descent.costs[0] ** 0.5), problem.model.values, "starting")
    yield step
    for count, descent in enumerate(descents, 1):
        error, values = float(descent.costs[0] ** 0.5), space.values(descent.points[0])
        if error < step.error:
            moved, doing = largest_move(step.values, values)
            step = Step(count, error, values, doing, count / min(limit, count + 30), moved)
            yield step
    converged = bool(descent.settled[0] and not descent.stalled())
    ended = stalled() if descent.settled[0] else out_of_steps()
    stop = "The error has stopped falling." if converged else ended
    yield replace(step, stop=stop, converged=converged, share=1.0)
