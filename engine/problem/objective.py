"""Residuals and their Jacobian at many points of a search, in one batch."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.problem.fisher import Scores
from trapline.engine.problem.likelihood import scoring_of
from trapline.engine.problem.losses import Loss, make_loss
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.problem.sustain import Sustain
from trapline.engine.solve.solutions import Solutions, usual_budget


@dataclass(frozen=True, eq=False)
class Objective:
    problem: Problem
    space: Space
    tolerance: float
    counts: Floats | None = None
    """Other counts for each search, as (searches, points): a bootstrap's replicates."""
    penalty: Sustain | None = None

    @property
    def times(self) -> Floats:
        own = self.problem.times
        return np.concatenate([own, self.penalty.times]) if self.penalty else own

    def scorer(self, searches: Ints) -> Loss:
        problem = self.problem
        if self.counts is None:
            return problem.scorer
        return make_loss(problem.loss, self.counts[searches], problem.series, problem.peaks)

    def __call__(
        self,
        points: Floats,
        searches: Ints | None = None,
        budget: Floats | float = np.inf,
        stiff: Bools | bool = False,
    ) -> "Trials":
        """Try each point, on behalf of the search of that number."""
        searches = np.arange(len(points)) if searches is None else searches
        budget = np.minimum(budget, usual_budget(self.times, self.tolerance))
        if self.problem.scoring:
            counts = None if self.counts is None else self.counts[searches].T
            values = self.space.parameters(points)
            scores = Scores(self.problem, values, self.tolerance, budget, stiff, counts)
            return LikelihoodTrials(self, points, searches, scores)
        parameters, system = self.space.parameters(points), self.problem.system
        solutions = Solutions(
            system, parameters, self.times, self.tolerance, budget, stiff=stiff, jacobian=True
        )
        return Trials(self, points, searches, solutions)


class Trials:
    """`residuals` is (trials, residuals). `costs` are their sums of squares, or infinite."""

    def __init__(
        self, objective: Objective, points: Floats, searches: Ints, solutions: Solutions
    ) -> None:
        problem = objective.problem
        self.objective, self.points, self.searches = objective, points, searches
        self.solutions = solutions
        self.step_counts, self.stiff = solutions.step_counts, solutions.stiff
        self.predicted = problem.points(self.solutions.observed)
        with np.errstate(all="ignore"):
            self.residuals = objective.scorer(searches).residuals(self.predicted)
            if objective.penalty:
                later = self.solutions.observed[:, problem.times.size :]
                self.residuals = np.hstack([self.residuals, objective.penalty.residuals(later)])
            costs = np.einsum("lr,lr->l", self.residuals, self.residuals)
        self.costs: Floats = np.where(np.isnan(costs), np.inf, costs)

    def jacobian(self, trials: Ints) -> Floats:
        """The derivatives of these trials' residuals, as (trials, residuals, free values)."""
        objective = self.objective
        problem, space = objective.problem, objective.space
        chain = space.derivatives(self.points[trials])
        derivatives = self.solutions.observed_jacobian(trials, space.rows, chain)
        jacobian = np.zeros((trials.size, self.residuals.shape[1], chain.shape[1]))
        with np.errstate(all="ignore"):
            weights = objective.scorer(self.searches[trials]).derivatives(self.predicted[trials])
            at_points = derivatives[:, problem.rows, problem.series]
            jacobian[:, : problem.counts.size] = weights[:, :, None] * at_points
            if objective.penalty:
                first = problem.times.size
                later = self.solutions.observed[:, first:, trials]
                extra = objective.penalty.jacobian(later, derivatives[:, first:])
                jacobian[:, -extra.shape[1] :] = extra
            jacobian *= chain[:, None]
        return np.where(np.abs(jacobian) < 1e100, jacobian, 0.0)


class LikelihoodTrials(Trials):
    """For a model with a ~. Its residuals give the cost's gradient, but do not sum to it."""

    def __init__(
        self, objective: Objective, points: Floats, searches: Ints, scores: Scores
    ) -> None:
        self.objective, self.points, self.searches = objective, points, searches
        self._scores, self.step_counts, self.stiff = scores, scores.step_counts, scores.stiff
        scoring = scoring_of(objective.problem)
        self.costs = scoring.cost(scores.loglik)
        self._factors = np.sqrt(scoring.slope(scores.loglik))[:, None]
        self.residuals = self._factors * scores.residuals.clip(-1e100, 1e100)

    def jacobian(self, trials: Ints) -> Floats:
        space = self.objective.space
        chain = space.derivatives(self.points[trials])
        jacobian = self._scores.jacobian(trials, space.rows, chain)
        return jacobian * (self._factors[trials] * chain)[:, None]
