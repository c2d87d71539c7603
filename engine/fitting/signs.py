"""Where it matters that a value without bounds keeps its sign, or stays at exactly 0.

The linear model picks the suspects, and a short search from the other side confirms them.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from trapline.engine.core.spelling import spell
from trapline.engine.fitting.linear import LinearFit
from trapline.engine.models.chance import noise_values
from trapline.engine.models.model import Model
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent

CLEAR = 4.0
"""A fall in the squared error counts from so many variances of a residual: about p = 0.05."""
MOST_TRIED, STEPS = 2, 12


def may_be_negative(problem: Problem, name: str) -> bool:
    """A population that starts below zero is no cure for counts that are never below it."""
    if any(name in group for group in noise_values(problem.model)):
        return False
    initial = name in problem.model.initials.values()
    return not initial or bool(problem.counts.min() < problem.offset)


def refitted(problem: Problem, model: Model, enough: float = 0.0) -> tuple[Model, float]:
    """After a few steps of least squares from `model`, or fewer once its error is `enough`."""
    space = Space(model)
    objective = Objective(problem.with_model(model), space, 1e-6)
    descent = Descent(objective, space.centre[None], gain=1e-3, damping=0.03)
    for _ in range(STEPS):
        if descent.costs[0] > enough**2:
            descent.run(1)
    return model.with_values(space.values(descent.points[0])), float(descent.costs[0]) ** 0.5


def freeing(name: str, low: float = -math.inf) -> str:
    """The two ways to give a value bounds."""
    option = spell("bounds", {name: (low, math.inf)})
    return f"give it bounds: {option}, or in [{low:g}, inf] after its value in the model"


def sign_notes(
    linear: LinearFit, on_bounds: Collection[str], at_zero: Collection[str], guess: Model
) -> list[str]:
    """A sentence for each value whose sign, or whose being 0, keeps the error clearly higher."""
    problem, notes = linear.problem, []
    suspects = sorted(_suspects(linear, on_bounds, at_zero), reverse=True)
    tries = [(name, start, problem.model) for _, name, start in suspects[:MOST_TRIED]]
    if not tries and linear.error > 0.5 * problem.error_of_the_mean:
        # A wrong sign may drag other values off with it, so a poor fit goes back to the guess.
        tries = [
            (name, -guess.values[name], guess) for name in _shrunk(problem, guess)[:MOST_TRIED]
        ]
    for name, start, others in tries:
        model, error = refitted(problem, others.with_values({name: start}))
        if not linear.error**2 - error**2 > CLEAR * linear.variance(error):
            continue
        fall = f"With {name} = {model.values[name]:.3g} the error falls to {error:.3g}."
        if problem.model.parameters[name].held_at_zero:
            cure = freeing(name, 0 if start > 0 else -math.inf)
            rule = f"{name} was held at 0, as a value of exactly 0 without bounds is."
            notes.append(f"{rule} {fall} To fit it, {cure}.")
        else:
            sign = "positive" if start < 0 else "negative"
            rule = f"{name} was kept {sign}, as a value without bounds keeps its sign."
            notes.append(f"{rule} {fall} If that sign makes sense, {freeing(name)}.")
    return notes


def _shrunk(problem: Problem, guess: Model) -> list[str]:
    """The values without bounds that the search took towards 0, the furthest first."""
    shares = {
        name: problem.model.values[name] / guess.values[name]
        for name in problem.model.free
        if not guess.parameters[name].bounds and may_be_negative(problem, name)
    }
    return sorted((name for name in shares if shares[name] < 1e-3), key=shares.__getitem__)


def _suspects(
    linear: LinearFit, on_bounds: Collection[str], at_zero: Collection[str]
) -> Iterator[tuple[float, str, float]]:
    """What each might take off the squared error, its name, and a value to start from."""
    problem, model = linear.problem, linear.problem.model
    held = [name for name, p in model.parameters.items() if p.held_at_zero]
    kept = [name for name in at_zero if model.parameters[name].bounds is None]
    if not held and not kept:
        return
    others = [name for name in model.free if name not in on_bounds]
    without = linear.step(others)[1]
    for name in (*kept, *held):
        change, gain = linear.step([*others, name])
        value, gain = model.values[name], gain - without
        start = value + float(change[-1])
        if name in held and name in model.initials.values() and not start:
            # A population that is absent has no derivative, and yet may be what is missing.
            yield linear.error**2, name, 0.1 * float(np.abs(problem.counts).mean()) or 1.0
            continue
        allowed = start > 0 or may_be_negative(problem, name)
        clear = gain > linear.variance(max(linear.error**2 - gain, 0) ** 0.5)
        if start and start * value <= 0 and allowed and clear:
            yield gain, name, start
