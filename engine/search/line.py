"""Deng's line search (2018, section 2.2).

Along every coordinate take 2N + 1 points from 0 to twice its value, move to the best point of
them all, and repeat. A whole sweep is one batch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.parameters import Parameter
from trapline.engine.problem.likelihood import errors_of
from trapline.engine.problem.problem import Problem
from trapline.engine.search.steps import Section, Step, largest_move, out_of_steps
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions

N = 10
TOLERANCE = 1e-5
LEAST_GAIN = 1e-4
"""A smaller share of the error is no step: it is too near the solver's own error."""


def grid(parameter: Parameter) -> Floats:
    """The 2N + 1 points, with the present value in the middle. From 0 they span the bounds."""
    if parameter.value or not parameter.bounds:
        return parameter.value * (np.arange(2 * N + 1) / N)
    lower, upper = np.nan_to_num(parameter.bounds, posinf=1, neginf=-1)
    return np.concatenate([np.linspace(lower, 0, N + 1), np.linspace(0, upper, N + 1)[1:]])


def sweep(problem: Problem, names: Sequence[str]) -> list[Section]:
    """The section along each of these values."""
    return solved_sweep(problem, names)[0]


def solved_sweep(problem: Problem, names: Sequence[str]) -> tuple[list[Section], Solutions]:
    """The sections, and their solutions, whose lanes `by_section` puts in order."""
    model = problem.model
    grids = np.array([grid(model.parameter(name)) for name in names])
    # The first lane is the centre, which all the sections share.
    parameters = np.repeat(model.vector[:, None], 1 + 2 * N * len(names), axis=1)
    for place, name in enumerate(names):
        row = list(model.parameters).index(model.parameter(name).name)
        parameters[row, 1 + 2 * N * place :][: 2 * N] = np.delete(grids[place], N)
    solutions = Solutions(system_of(model), parameters, problem.times, TOLERANCE)
    errors = by_section(errors_of(problem, solutions, TOLERANCE))
    sections = []
    for name, values, along in zip(names, grids, errors, strict=True):
        lower, upper = model.parameter(name).bounds or (-np.inf, np.inf)
        sections.append(
            Section(name, values, np.where((values < lower) | (values > upper), np.inf, along))
        )
    return sections, solutions


def by_section(found: Floats) -> Floats:
    """From a figure for each lane of a sweep to a row for each section."""
    return np.insert(found[1:].reshape(-1, 2 * N), N, found[0], axis=1)


def line_search(problem: Problem, iterations: int | None) -> Iterator[Step]:
    limit = iterations or 500
    sections = sweep(problem, problem.model.free)
    step = Step(0, float(sections[0].errors[N]), problem.model.values, "starting")
    yield step
    while True:
        best = min(sections, key=lambda section: section.errors.min())
        error = float(best.errors.min())
        if not error < step.error * (1 - LEAST_GAIN):
            stop = (
                f"It stalled: no one value, moved by {100 // N}% or more, lowers the error. "
                "A valley may still run between the axes."
            )
            yield replace(step, stop=stop, converged=True, share=1.0)
            return
        if step.iteration == limit:
            yield replace(step, stop=out_of_steps(), share=1.0)
            return
        problem = problem.with_values({best.name: best.values[best.errors.argmin()]})
        values, count = problem.model.values, step.iteration + 1
        moved, doing = largest_move(step.values, values)
        step = Step(count, error, values, doing, count / min(limit, count + 20), moved, best)
        yield step
        sections = sweep(problem, problem.model.free or [best.name])
