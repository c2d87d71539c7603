"""Signs, at a minimum, that no much better one is to be found."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.objective import Objective, Trials
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space

RUNS_OF_MISSES = 2.5
"""The lag-1 correlation, in standard errors, from which residuals do not look like noise."""
LEAST_EXPLAINED = 0.6
UNKNOWN = 2.0
WIDEST = 0.25
"""The standard error, in a search's coordinates, up to which a value counts as determined."""


@dataclass(frozen=True)
class Evidence:
    noise: bool = False
    """Whether the fit explains most of the variance, and leaves residuals that look like noise."""
    determined: bool = False
    """Whether the counts determine every value."""
    error: float = 0.0
    """Of the fit that was judged."""


def evidence(problem: Problem, tolerance: float) -> Evidence:
    space = Space(problem.model)
    trials = Objective(problem, space, tolerance)(space.centre[None])
    if not np.isfinite(cost := trials.costs[0]):
        return Evidence()
    residuals = trials.residuals[0, : problem.counts.size]
    exact = cost < (1e-4 * problem.scale) ** 2
    # A few large misses would otherwise decide alone.
    tempered = np.sign(residuals) * np.sqrt(np.abs(residuals))
    same_series = np.diff(problem.series) == 0
    correlation = max(_lag_one(each, same_series) for each in (residuals, tempered))
    explains = cost < (1 - LEAST_EXPLAINED) * problem.error_of_the_mean**2
    noise = exact or (explains and correlation < RUNS_OF_MISSES)
    determined = exact or covariance(trials).diagonal().max() < WIDEST**2
    return Evidence(bool(noise), bool(determined), float(np.sqrt(cost)))


def covariance(trials: Trials) -> Floats:
    """Of the first trial's coordinates, if none were known beforehand to better than UNKNOWN."""
    cost, size = trials.costs[0], trials.points.shape[1]
    if not 0 < cost < np.inf:
        return UNKNOWN**2 * np.eye(size)
    variance = cost / max(trials.objective.problem.counts.size - size, 1)
    jacobian = trials.jacobian(np.arange(1))[0]
    sizes, vectors = np.linalg.eigh(jacobian.T @ jacobian / variance)
    return np.asarray(vectors / (sizes.clip(0) + UNKNOWN**-2) @ vectors.T)


def _lag_one(residuals: Floats, pairs: np.typing.NDArray[np.bool_]) -> float:
    """Scaled by the products' own spread, so that unequal variances do not inflate it."""
    products = (residuals[1:] * residuals[:-1])[pairs]
    return float(products.sum() / (np.linalg.norm(products) or 1))
