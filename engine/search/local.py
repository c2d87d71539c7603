"""Bounded least squares from the model's own values: the `local` search, and a final polish."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.work import Arrays
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.problem.sustain import BLOCKS, Sustain, keeps_cycling
from trapline.engine.search.descent import MANY_VALUES, Descent
from trapline.engine.search.long_records import extended, tolerance_for
from trapline.engine.search.results import piece_result
from trapline.engine.search.steps import Step, largest_move, out_of_steps, stalled

BETWEEN_CHECKS = 4
"""Steps of a sustained polish between checks that it still cycles, each a long run."""


def single_descent(
    objective: Objective, gain: float, steps: int, damping: float = 0.3, left: float = 2e-9
) -> Iterator[Descent]:
    """The search at its start and after each step."""
    descent = Descent(
        objective, objective.space.centre[None], gain=gain, left=left, damping=damping
    )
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


@dataclass(frozen=True)
class Polish:
    problem: Problem
    sustained: bool
    steps: int
    gain: float
    fitted_span: float
    """How much of the record its values have been fitted to."""


def run_polish(piece: Polish) -> Iterator[Arrays]:
    problem, space = piece.problem, Space(piece.problem.model)
    if piece.fitted_span < problem.span:
        point = extended(problem, space, space.centre[None], piece.fitted_span)
        problem = problem.with_vector(space.parameters(point)[:, 0])
        space = Space(problem.model)
    penalty = Sustain.over(problem, BLOCKS) if piece.sustained else None
    tolerance = 1e-6 if penalty or len(space.names) >= MANY_VALUES else 3e-7
    objective = Objective(problem, space, tolerance_for(problem, tolerance), penalty=penalty)
    checked: Arrays = {}
    misses = 0
    for taken, descent in enumerate(single_descent(objective, piece.gain, piece.steps, 0.05, 2e-8)):
        parameters, done = space.parameters(descent.points), bool(descent.settled[0])
        if penalty and checked:
            if taken % BETWEEN_CHECKS and not done and taken < piece.steps:
                continue
            misses = 0 if keeps_cycling(problem, parameters[:, 0]) else misses + 1
            if misses:
                if misses < 5 and not done and taken < piece.steps:
                    continue
                # The edge of the fits that keep cycling is as far as this search may go.
                yield piece_result(checked["parameters"], checked["errors"], 0, taken, True)
                return
        own = descent.residuals[:, : descent.residuals.shape[1] - (penalty.size if penalty else 0)]
        errors = np.nan_to_num(np.linalg.norm(own, axis=1), nan=np.inf)
        yield (checked := piece_result(parameters, errors, 0, taken, done))
    if not penalty and descent.settled[0] and descent.stalled():
        yield {**piece_result(parameters, errors, 0, taken, False), "stalled": np.ones(1)}
