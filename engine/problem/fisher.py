"""A likelihood as residuals and a Jacobian, so that least squares takes Fisher's scoring steps.

Each count's log density ℓ depends on a few numbers u: the centre of its prediction, and its
variance. Each u gives a residual r = −(∂ℓ/∂u)/√w and a row J = √w ∂u/∂p, where w is about the
information that the count holds on u. Then Jᵀr is exactly the gradient of −ℓ, whatever w is, and
JᵀJ is Fisher's information. The squares of r do not sum to the cost, which is kept apart.
"""

from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.problem.likelihood import (
    densities,
    from_solutions,
    guarded,
    outputs_of,
    predict,
    scoring_of,
    total,
)
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.equations.system import system_with_arguments
from trapline.engine.solve.filters.kalman import Predictions
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stats.distributions import DISCRETE

NUDGE = 1e-7
"""Of a value's scale, for the filter's derivatives."""
DISPERSION = 0.1
"""The information on a negative binomial's 1/k besides what it adds to the variance, as a share."""


class Scores:
    """A batch of parameter sets. `residuals` is (lanes, rows), and `counts` (points, lanes)."""

    def __init__(
        self,
        problem: Problem,
        parameters: Floats,
        tolerance: float,
        budget: Floats | float | None = None,
        stiff: Bools | bool = False,
        counts: Floats | None = None,
    ) -> None:
        self.problem, self.parameters, self._tolerance = problem, parameters, tolerance
        self._counts, self._solutions, lanes = counts, None, parameters.shape[1]
        if problem.model.noisy:
            found = guarded(problem, predict(problem, parameters, tolerance, counts))
            self.step_counts, self.stiff = np.ones(lanes), np.zeros(lanes, dtype=bool)
        else:
            system = system_with_arguments(problem.model)
            self._solutions = solved = Solutions(
                system, parameters, problem.times, tolerance, budget, stiff=stiff, jacobian=True
            )
            found = from_solutions(problem, solved.observed)
            self.step_counts, self.stiff = solved.step_counts, solved.stiff
        self.found, self.loglik = found, total(problem, found, counts)
        with np.errstate(all="ignore"):
            slopes, weights = self._slopes_and_weights()
            self._roots = np.sqrt(np.nan_to_num(weights, posinf=0.0))
            residuals = np.where(self._roots > 0, -slopes / self._roots, 0.0)
        self.residuals: Floats = np.nan_to_num(residuals).reshape(-1, lanes).T

    def jacobian(self, lanes: Ints, rows: Ints, scales: Floats) -> Floats:
        """By these `rows` of the parameters, as (lanes, residuals, rows).

        `scales`, as (lanes, rows), is what counts as a large change in each.
        """
        with np.errstate(all="ignore"):
            changes = (self._of_solutions if self._solutions else self._of_filter)(
                lanes, rows, scales
            )
            jacobian = self._roots[..., lanes, None] * changes[: len(self._roots)]
        jacobian = jacobian.reshape(self.residuals.shape[1], lanes.size, rows.size).swapaxes(0, 1)
        return np.where(np.abs(jacobian) < 1e100, jacobian, 0.0)

    def _of_filter(self, lanes: Ints, rows: Ints, scales: Floats) -> Floats:
        """The derivatives of the centre, the whole variance and the added, by further lanes."""
        problem, steps = self.problem, NUDGE * np.abs(scales)
        moved = np.repeat(self.parameters[:, lanes, None], rows.size + 1, axis=2)
        moved[rows, :, np.arange(rows.size)] += steps.T
        counts = None if self._counts is None else self._counts[:, lanes].repeat(rows.size + 1, 1)
        found = predict(problem, moved.reshape(len(moved), -1), self._tolerance, counts)
        found = guarded(problem, found)
        table = np.array([found.centre, found.variance + found.added, found.added])
        table = table.reshape(3, problem.counts.size, *moved.shape[1:])
        return np.asarray((table[..., :-1] - table[..., -1:]) / steps)

    def _of_solutions(self, lanes: Ints, rows: Ints, scales: Floats) -> Floats:
        problem, scoring, solved = self.problem, scoring_of(self.problem), self._solutions
        assert solved
        by_values = solved.observed_jacobian(lanes, rows, scales).transpose(2, 1, 0, 3)
        families = np.array(scoring.families)[problem.series, None]
        logged = np.where(families == "normal", 1.0, np.exp(-self.found.centre[:, lanes]))
        values, own = ((outputs, problem.rows) for outputs in outputs_of(problem))
        powers = np.where(families == "negbin", -1, 2) * self.found.added[:, lanes]
        added = np.nan_to_num(powers / solved.observed[own][:, lanes])[..., None] * by_values[own]
        return np.array([logged[..., None] * by_values[values], added, added])

    def _slopes_and_weights(self) -> tuple[Floats, Floats]:
        """For the centre, the whole variance and any 1/k, as (2 or 3, points, lanes)."""
        problem, found, scoring = self.problem, self.found, scoring_of(self.problem)
        families = np.array(scoring.families)[problem.series, None]
        discrete, negbin = np.isin(families, DISCRETE), families == "negbin"
        spread = found.variance + found.added + np.where(discrete, np.exp(-found.centre), 0)
        if discrete.any() or scoring.sides.any():
            slopes = self._slopes_by_differences(
                np.minimum(spread, np.where(discrete, 1, np.inf)), negbin
            )
        else:
            counts = problem.counts[:, None] if self._counts is None else self._counts
            slope = (np.where(families == "normal", counts, np.log(counts)) - found.centre) / spread
            slopes = np.array([slope, (slope**2 - 1 / spread) / 2])
        # The mean of the expected and the observed information, so that a count far from its
        # prediction cannot ask for a huge step in the variance.
        squares = np.minimum(slopes[0] ** 2 * spread, np.where(discrete, 1, np.inf))
        on_variance = np.where(discrete, 2, 1 + squares) / (4 * spread**2)
        weights = np.array([1 / spread, on_variance, DISPERSION * on_variance * negbin])
        if (censored := scoring.sides != 0).any():
            # Far inside its limit a censored count tells nothing.
            inside = np.exp(densities(problem, found, self._counts)[censored])
            weights[:, censored] *= np.maximum(1 - inside**2, 1e-6)
        return slopes, weights[: len(slopes)] * scoring.scored[:, None]

    def _slopes_by_differences(self, spread: Floats, negbin: Bools) -> Floats:
        found, noisy = self.found, self.problem.model.noisy

        def logs(**changes: Floats) -> Floats:
            moved: Predictions = replace(found, **changes)
            return densities(self.problem, moved, self._counts)

        step = 1e-3 * np.sqrt(spread)
        own, up, down = (logs(centre=found.centre + way * step) for way in (0, 1, -1))
        slope, small = (up - down) / (2 * step), 1e-4 * found.added
        # The heat equation: blurring by a variance v changes a density by v/2 times its curvature.
        by_variance = ((up - 2 * own + down) / step**2 + slope**2) / 2
        if not negbin.any():
            return np.array([slope, by_variance])
        by_added = (logs(added=found.added + small) - logs(added=found.added - small)) / (2 * small)
        if not noisy:
            by_variance = np.where(negbin, by_added, by_variance)
        return np.array([slope, by_variance, np.where(negbin, by_added - by_variance, 0)])
