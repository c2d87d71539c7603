"""Values that matter although they have no slope, such as a threshold in an event."""

from collections.abc import Sequence

import numpy as np

from trapline.engine.problem.clock import dates
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.solutions import Solutions

FACTORS = (0.01, 0.1, 0.5, 0.8, 1.25, 2.0, 10.0, 100.0)


def stepwise(problem: Problem, flat: Sequence[str]) -> tuple[str, ...]:
    """Those of the values with no slope that change an observation if they are moved further."""
    model = problem.model
    if model.kind == "smooth" or not flat:
        return ()
    parameters = np.tile(model.vector[:, None, None], (1, len(flat), 1 + len(FACTORS)))
    across = problem.t0 + np.linspace(0, problem.span, len(FACTORS))
    for place, name in enumerate(flat):
        p = model.parameters[name]
        tried = across if name in dates(model) else np.multiply(FACTORS, p.value or 1.0)
        row = list(model.parameters).index(name)
        parameters[row, place, 1:] = np.clip(tried, *(p.bounds or (-np.inf, np.inf)))
    solved = Solutions(problem.system, parameters.reshape(len(parameters), -1), problem.times, 1e-8)
    counted = problem.points(solved.observed).reshape(len(flat), 1 + len(FACTORS), -1)
    with np.errstate(all="ignore"):
        changes = np.abs(counted[:, 1:] - counted[:, :1]) > 1e-5 * np.abs(counted[:, :1]).max()
    return tuple(name for name, each in zip(flat, changes, strict=True) if each.any())
