"""Where searches start.

`auto` needs no good guess, as it draws round two centres: the model's own values, rescaled to the
data's units, and a balanced point that owes nothing to them.
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.models.scalings import dimensions
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.guesses.alignment import rescaled, typical_counts
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions


def uniform_starts(model: Model, random: np.random.Generator, count: int) -> Floats:
    """Each free value uniform between 0 and twice itself, within its bounds (Deng 2018)."""
    parameters = np.repeat(model.vector[:, None], count, axis=1)
    for row, p in zip(parameters, model.parameters.values(), strict=True):
        if p.free:
            lower, upper = p.bounds or (-np.inf, np.inf)
            low, high = np.clip(sorted((0, 2 * p.value)) if p.value else (-1, 1), lower, upper)
            row[:] = random.uniform(low, high, count)
    return parameters


def scattered(model: Model, random: np.random.Generator) -> Model:
    """The model with each free value moved up or down by 10 to 20%, within its bounds."""
    values = {}
    for name in model.free:
        p = model.parameters[name]
        moved = p.value * (1 + random.choice([-1, 1]) * random.uniform(0.1, 0.2))
        values[name] = float(np.clip(moved, *p.bounds)) if p.bounds else moved
    return model.with_values(values)


def balanced(problem: Problem, time_scale: float) -> Floats:
    """Values at which every term matters, and the observations have the size of the counts.

    The terms of each sum are made alike in size, and each state changes by its own size in
    `time_scale`. These conditions are linear in the logarithms; least squares settles conflicts,
    and whatever they leave open stays as the model has it.
    """
    model, found = problem.model, dimensions(problem.model)
    values, count = model.vector, len(model.parameters)
    forms = np.vstack([found.conditions, found.observed[problem.observations]])
    wanted = np.concatenate([np.zeros(len(found.conditions)), np.log(typical_counts(problem))])
    logs = np.zeros(forms.shape[1])
    logs[:count] = np.log(np.abs(np.where(values == 0, 1.0, values)))
    logs[-2:] = np.log(time_scale), 1.0
    logs[:-2] += np.linalg.lstsq(forms[:, :-2], wanted - forms @ logs, rcond=1e-9)[0]
    sizes: Floats = np.exp(logs[:count].clip(-300, 300))
    return np.where(values < 0, -sizes, sizes)


def spread(
    space: Space, centre: Floats, width: float, random: np.random.Generator, count: int
) -> Floats:
    """Points round these values, each coordinate with this standard deviation."""
    middle = space.clip(space.point(centre[:, None]))
    points = middle + width * random.standard_normal((count, middle.size))
    # Reflecting off a bound keeps the starts from piling up on it.
    return space.clip(2 * space.clip(points) - points)


def in_data_units(problem: Problem) -> Problem:
    """The problem with its values rescaled, if they miss the size of the counts threefold."""
    model = problem.model
    run = Solutions(system_of(model), model.vector[:, None], problem.times, 1e-4)
    sizes = np.abs(run.observed[problem.observations, :, 0]).mean(axis=1)
    if not np.isfinite(sizes).all():
        sizes = np.abs(system_of(model).first_observed(model.vector)[problem.observations])
    with np.errstate(all="ignore"):
        factors = typical_counts(problem) / sizes
        if not (np.abs(np.log(factors)) > np.log(3)).any():
            return problem
    return problem.with_vector(rescaled(problem, model.vector, np.append(factors, 1.0)))
