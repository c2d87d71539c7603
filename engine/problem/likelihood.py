"""The likelihood of a model with ~ on its observe or noise lines, on the scale of the counts."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.solutions import Solutions
from trapline.engine.solve.system import system_with_arguments
from trapline.engine.stats import distributions

TOLERANCE = 1e-6


def log_likelihood(problem: Problem, parameters: Floats, tolerance: float = TOLERANCE) -> Floats:
    """For parameters as (all the model's values, lanes). It is −inf where a lane fails."""
    values, arguments = _at_points(problem, parameters, tolerance)
    total = np.zeros(parameters.shape[1])
    with np.errstate(all="ignore"):
        for place in problem.observations:
            mine, family = problem.series == place, _family(problem, place)
            centre = distributions.location(family, values[:, mine])
            added = distributions.added_variance(family, arguments[:, mine])
            counts = problem.counts[mine]
            total += distributions.log_density(family, counts, 0, centre, None, added).sum(axis=1)
    return np.where(np.isfinite(total), total, -np.inf)


def draw_counts(problem: Problem, parameters: Floats, random: np.random.Generator) -> Floats:
    """A record that each lane could have given, as (lanes, points), like `problem.counts`."""
    values, arguments = _at_points(problem, parameters, TOLERANCE)
    with np.errstate(all="ignore"):
        for place in problem.observations:
            mine, family = problem.series == place, _family(problem, place)
            centre = distributions.location(family, values[:, mine])
            added = distributions.added_variance(family, arguments[:, mine])
            values[:, mine] = distributions.draw(family, centre, added, random)
    return values


def _family(problem: Problem, place: int) -> str:
    counting = problem.model.equations.counting[place]
    if counting is None or problem.model.noisy:
        raise InputError("Give every observe line a ~, and remove the noise lines.")
    return counting.family


def _at_points(problem: Problem, parameters: Floats, tolerance: float) -> tuple[Floats, Floats]:
    system, count = system_with_arguments(problem.model), len(problem.model.observations)
    observed = Solutions(system, parameters, problem.times, tolerance).observed
    return problem.points(observed), observed[count + problem.series, problem.rows].T
