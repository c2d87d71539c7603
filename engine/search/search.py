"""A search as an iterator of steps, for a progress bar or the workbench to consume."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.errors import WorkError
from trapline.engine.core.work import Arrays, Runner, Stage, serial
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.simulation import simulate_problem
from trapline.engine.search.auto import auto_search
from trapline.engine.search.gradient import gradient_search
from trapline.engine.search.groups import grouped_search
from trapline.engine.search.guesses.starts import uniform_starts
from trapline.engine.search.likelihood import likelihood_search
from trapline.engine.search.line import line_search
from trapline.engine.search.local import local_search
from trapline.engine.search.results import MultistartResults, piece_result
from trapline.engine.search.saved import NOTE, saved_best
from trapline.engine.search.steps import VERSION, SearchOptions, Step, out_of_steps

SINGLE = {"local": local_search, "line": line_search, "gradient": gradient_search}


def search(problem: Problem, options: SearchOptions, runner: Runner = serial) -> Iterator[Step]:
    """Steps with a finite error, the last of which says why it stopped."""
    begun = MultistartResults.empty(problem)
    divided = options.method == "auto" or options.starts
    if saved := saved_best(problem, options, runner) if divided else None:
        begun = begun.joined(saved, finished=True)
    if not problem.model.free:
        error = simulate_problem(problem).error or 0.0
        stop = "Every value is fixed, so there was nothing to search."
        steps = iter([Step(0, error, problem.model.values, "done", 1.0, stop=stop, converged=True)])
    elif options.method == "auto" and problem.scoring:
        steps = likelihood_search(begun, options, runner)
    elif options.method == "auto":
        steps = (grouped_search if problem.grouping else auto_search)(begun, options, runner)
    elif options.starts is None:
        steps = SINGLE[options.method](problem, options.iterations)
    else:
        steps = _many_starts(begun, options, options.starts, runner)
    for step in steps:
        if math.isfinite(step.error):
            yield replace(step, notes=(NOTE,)) if saved else step
        elif step.stop:
            alone = options.method != "auto" and options.starts is None
            lead = (
                "The search cannot start from these values."
                if alone
                else "No start could be solved."
            )
            cure = " The auto method needs no good guess." if alone else ""
            raise WorkError(f"{lead} {simulate_problem(problem).failure or ''}".strip() + cure)


@dataclass(frozen=True)
class Start:
    problem: Problem
    options: SearchOptions
    number: int


def _many_starts(
    results: MultistartResults, options: SearchOptions, count: int, runner: Runner
) -> Iterator[Step]:
    problem = results.problem
    # A start does not depend on how many there are.
    pieces = [Start(problem, replace(options, starts=None), number) for number in range(count)]
    for outcome in runner(Stage("starts", VERSION, problem.key, options.key), _one_start, pieces):
        shown = results.joined(outcome.arrays, outcome.finished)
        results = shown if outcome.finished else results
        yield shown.step(f"start {outcome.index + 1} of {count}", results.starts / count)
    stop = "Every start has been run."
    if not results.converged:
        stop += " " + out_of_steps()
    yield results.step("done", 1.0, stop)


def _one_start(start: Start) -> Iterator[Arrays]:
    """As in the paper: drawn from 0 to twice each value; a gradient search finishes a line."""
    problem, options = start.problem, start.options
    drawn = uniform_starts(problem.model, np.random.default_rng([options.seed, start.number]), 1)[
        :, 0
    ]
    problem = problem.with_vector(drawn)
    taken = 0
    for method in ("line", "gradient") if options.method == "line" else (options.method,):
        for step in SINGLE[method](problem, options.iterations):
            values = np.array(list(step.values.values()))[:, None]
            yield piece_result(
                values, np.array([step.error]), 1, taken + step.iteration, step.converged
            )
        problem, taken = problem.with_values(step.values), taken + step.iteration
