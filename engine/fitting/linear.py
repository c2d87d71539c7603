"""A fit as a linear model of its values: its standard errors, and where to look for faults.

One solution with its derivatives shows which values are sharply determined, so that the verdict
need solve again only for the others.

For n counts and k determinable values, σ² is E²/(n − k). Under the poisson and negbin losses the
errors come from Fisher's information, as in a generalised linear model.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.scalings import silent_scalings
from trapline.engine.problem.clock import dates
from trapline.engine.problem.fisher import Scores
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import at_points
from trapline.engine.problem.simulation import Simulation
from trapline.engine.problem.space import Space
from trapline.engine.solve.solutions import Solutions

TOLERANCE = 1e-6
SINGULAR = 1e-7
"""Unit columns are dependent if a singular value is under this share of the largest."""
NEARLY_SINGULAR = 1e-2
"""A scaling of the equations always gives one under this, however coarse the derivatives."""
INFLATED, USELESS = 100.0, 10.0
"""A value is undetermined if the others make its standard error INFLATED times what it would be
alone, and USELESS times the value."""
EXACT = 1e-4
"""An error under this share of the problem's scale is no worse than the search's tolerance."""


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The columns of `jacobian` and `information` are all the values, in their own units."""

    problem: Problem
    error: float
    residuals: Floats
    jacobian: Floats
    """Of the points' residuals."""
    information: Floats
    """Of the points over their standard deviations: the root of Fisher's information."""
    steps: float
    """What the solver spent on it."""

    def columns(self, names: Collection[str]) -> list[int]:
        places = {name: place for place, name in enumerate(self.problem.model.parameters)}
        return [places[name] for name in names]

    def has_slope(self, name: str) -> bool:
        """A date's may be the solver's own error, so it must matter across the run."""
        length = np.linalg.norm(self.jacobian[:, self.columns([name])])
        if name in dates(self.problem.model):
            return bool(length * self.problem.span > 0.01 * self.error)
        return bool(length)

    def variance(self, error: float) -> float:
        """Of one residual, in a fit with this error."""
        problem = self.problem
        if problem.scoring:
            return problem.scoring.variance(error)
        if problem.loss in ("poisson", "negbin"):
            return 1.0
        spare = max(problem.counts.size - len(problem.model.free), 1)
        return max(error**2 / spare, (EXACT * problem.scale) ** 2)

    def step(self, names: Collection[str]) -> tuple[Floats, float]:
        """The least-squares change in these values, and its fall in the squared error."""
        own = self.jacobian[:, self.columns(names)]
        lengths = np.linalg.norm(own, axis=0) + 1e-300
        change = np.linalg.lstsq(own / lengths, -self.residuals, rcond=1e-3)[0]
        return change / lengths, float(np.sum((own / lengths @ change) ** 2))


def linear_fit(problem: Problem, simulation: Simulation) -> LinearFit | None:
    """None if its derivatives cannot be had."""
    parameters = problem.model.vector[:, None]
    if problem.scoring:
        scores, error = Scores(problem, parameters, TOLERANCE), simulation.error or 0.0
        scales, space = np.where(parameters == 0, 1.0, parameters), Space(problem.model)
        scales[space.rows, 0] = space.derivatives(space.centre)
        information = scores.jacobian(np.arange(1), np.arange(len(parameters)), scales.T)[0]
        sd, steps = math.sqrt(problem.scoring.variance(error)), float(scores.step_counts[0])
        return LinearFit(
            problem, error, sd * scores.residuals[0], sd * information, information, steps
        )
    solved = Solutions(problem.system, parameters, problem.times, TOLERANCE, jacobian=True)
    if not solved.step_counts[0]:
        return None
    by_values = solved.observed_jacobian(np.arange(1))[0, problem.rows, problem.series]
    predicted, scorer = problem.points(at_points(problem, simulation)), problem.scorer
    with np.errstate(all="ignore"):
        residuals = scorer.residuals(predicted)[0, : problem.counts.size]
        jacobian = scorer.derivatives(predicted).T * by_values
        information = scorer.precisions(predicted).T * by_values
    if not (np.abs(jacobian).max(initial=0) < 1e150 and np.isfinite(information).all()):
        return None
    error, steps = simulation.error or 0.0, float(solved.step_counts[0])
    return LinearFit(problem, error, residuals, jacobian, information, steps)


def scaled_together(linear: LinearFit) -> list[dict[str, float]]:
    """For each scaling that leaves the observations as they are, the powers of its values."""
    problem, model = linear.problem, linear.problem.model
    own = linear.jacobian[:, linear.columns(model.free)]
    sizes = np.linalg.svd(own / (np.linalg.norm(own, axis=0) + 1e-300), compute_uv=False)
    if sizes.size == len(model.free) and sizes.min(initial=1) > NEARLY_SINGULAR:
        return []
    rows = silent_scalings(model, problem.observations)[:, len(model.states) :]
    return [
        {n: x for n, x in zip(model.parameters, row, strict=True) if x} for row in rows.tolist()
    ]


def standard_errors(
    linear: LinearFit, stuck: Collection[str], scalings: list[dict[str, float]]
) -> dict[str, float] | None:
    """From σ² (JᵀJ)⁻¹, for the values that it tells the truth about; None if it does not apply.

    The `stuck` values, on a bound or idle, are held. Values that are confounded get none, but
    still vary, so that the others' errors allow for them.
    """
    problem, values = linear.problem, linear.problem.model.values
    names = [name for name in problem.model.free if name not in stuck and linear.has_slope(name)]
    # Away from a minimum, as where a search was stopped or held to a cycle, there are none.
    slack = max(4 * linear.variance(linear.error), 0.01 * linear.error**2)
    if not names or linear.step(names)[1] > slack:
        return None
    # A value may sit on its bound merely because a ridge ends there. Holding it would hide that.
    on_a_ridge = [name for name in stuck if _stood_in_for(linear, name, names)]
    names += on_a_ridge
    own = linear.information[:, linear.columns(names)]
    lengths = np.linalg.norm(own, axis=0) + 1e-300
    own = own / lengths
    # Derivatives show a scaling only to their own precision, so it is taken out exactly.
    exact = [
        [each.get(name, 0) * values[name] for name in names] * lengths
        for each in scalings
        if each and each.keys() <= {*names}
    ]
    if exact:
        basis = np.linalg.qr(np.transpose(exact))[0]
        own -= own @ basis @ basis.T
    _, sizes, directions = np.linalg.svd(own, full_matrices=False)
    kept = sizes > SINGULAR * sizes[0]
    spare = problem.counts.size - np.count_nonzero(kept)
    likelihood = problem.loss in ("poisson", "negbin") or problem.scoring
    if not likelihood and spare < 1:
        return None
    sigma = 1.0 if likelihood else linear.error / math.sqrt(spare)
    inflation = np.linalg.norm(directions[kept] / sizes[kept, None], axis=0)
    confounded = 1 - np.sum(directions[kept] ** 2, axis=0) > 1e-6
    found, useless, calendar = {}, 0.0 if on_a_ridge else USELESS, dates(problem.model)
    for name, factor, length, lost in zip(names, inflation, lengths, confounded, strict=True):
        error = float(sigma * factor / length)
        size = problem.span if name in calendar else abs(values[name])
        if not (lost or (factor > INFLATED and error > useless * size)):
            found[name] = error
    unknown = {*stuck, *(name for each in scalings for name in each)}
    return {name: x for name, x in found.items() if name not in unknown}


def _stood_in_for(linear: LinearFit, name: str, others: list[str]) -> bool:
    """Whether the others can undo all that this value does."""
    columns = linear.information[:, linear.columns([name, *others])]
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns / (lengths + 1e-300)
    undone = columns[:, 1:] @ np.linalg.lstsq(columns[:, 1:], columns[:, 0], rcond=1e-6)[0]
    return bool(lengths[0] and np.linalg.norm(columns[:, 0] - undone) < NEARLY_SINGULAR / 2)
