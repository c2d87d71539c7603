"""A problem's posterior as a batched log-density, and where to begin looking for its peaks.

A model with no ~ takes its likelihood from the loss. Each series' sd is then drawn too, with a
lognormal prior round USUAL_NOISE, which under the peak and plain losses is a share of its largest
count. Under negbin, each size has one round USUAL_SIZE.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Key, Outcome, Piece, Progress, Runner, Stage
from trapline.engine.inference.posterior.modes import affordable_starts
from trapline.engine.inference.posterior.priors import Unknown, default, unknowns_of
from trapline.engine.models.groups import GroupedModel
from trapline.engine.problem.likelihood import draw_counts, log_likelihood
from trapline.engine.problem.problem import Problem
from trapline.engine.search.search import search
from trapline.engine.search.steps import SearchOptions
from trapline.engine.solve.solutions import FEW, Solutions
from trapline.engine.stats import distributions

FAMILIES = {"log": "lognormal", "poisson": "poisson", "negbin": "negbin"}
"""What each loss takes the counts to be. The others take them to be normal."""
USUAL_NOISE, USUAL_SIZE = 0.2, 10.0
MOST_ENTRIES = 2_000_000
"""Lanes times counts, in one batch."""
MOST_OPTIMA = 8
MOST_UNKNOWNS = 100
"""Finding a peak takes half the square of this in lanes."""


@dataclass(frozen=True, eq=False)
class Target:
    """Points are (lanes, unknowns): the model's free values, then any that the loss brings."""

    problem: Problem
    unknowns: tuple[Unknown, ...]
    tolerance: float = 1e-5

    @classmethod
    def of(cls, problem: Problem) -> "Target":
        unknowns = (*unknowns_of(problem.model), *_noise_unknowns(problem))
        if not unknowns:
            raise InputError(
                f"Every value is held, so there is nothing to draw. Let some vary with "
                f"{spell('free')}."
            )
        if len(unknowns) > MOST_UNKNOWNS:
            raise InputError(
                f"There are {len(unknowns)} values to draw, and the limit is {MOST_UNKNOWNS}. "
                f"Hold some with {spell('fix')}, or share more of them among the groups."
            )
        return cls(problem, unknowns)

    @property
    def key(self) -> Key:
        priors = [(u.name, u.prior.family, u.prior.arguments, u.sign) for u in self.unknowns]
        return {**self.problem.key, "priors": priors}

    def __call__(self, points: Floats) -> Floats:
        total = self.log_prior(points)
        possible = np.flatnonzero(np.isfinite(total))
        batches = -(-possible.size * self.problem.counts.size // MOST_ENTRIES)
        for lanes in np.array_split(possible, batches) if batches else ():
            found = self._log_likelihood(self.values(points[lanes]))
            total[lanes] += np.where(np.isfinite(found), found, np.nan)
        return total

    def log_prior(self, points: Floats) -> Floats:
        pairs = zip(self.unknowns, points.T, strict=True)
        return np.asarray(np.sum([each.log_density(column) for each, column in pairs], axis=0))

    def values(self, points: Floats) -> Floats:
        """As (unknowns, lanes)."""
        with np.errstate(over="ignore"):
            return np.array([u.value(x) for u, x in zip(self.unknowns, points.T, strict=True)])

    def parameters(self, values: Floats) -> Floats:
        """All the model's values, as (values, lanes)."""
        model = self.problem.model
        parameters = np.repeat(model.vector[:, None], values.shape[1], axis=1)
        parameters[_free_rows(self.problem)] = values[: len(model.free)]
        return parameters

    def counts(self, values: Floats, random: np.random.Generator) -> Floats:
        """A record that each lane could have given, as (lanes, points)."""
        if self.problem.model.has_likelihood:
            return draw_counts(self.problem, self.parameters(values), random)
        with np.errstate(all="ignore"):
            return distributions.draw(*self._scatter(values), random)

    def _log_likelihood(self, values: Floats) -> Floats:
        if self.problem.model.has_likelihood:
            return log_likelihood(self.problem, self.parameters(values), self.tolerance)
        with np.errstate(all="ignore"):
            family, centre, added = self._scatter(values)
            each = distributions.log_density(family, self.problem.counts, 0, centre, None, added)
            return np.asarray(each.sum(axis=1))

    def _scatter(self, values: Floats) -> tuple[str, Floats, Floats]:
        """The loss's family, and each point's location and added variance."""
        problem, family = self.problem, FAMILIES.get(self.problem.loss, "normal")
        predicted = self._predicted(self.parameters(values))
        arguments = np.ones(predicted.shape)
        if family != "poisson":
            arguments = values[len(problem.model.free) :][_noise_names(problem)[1]].T
            arguments = arguments * _noise_units(problem)
        centre = distributions.location(family, predicted)
        return family, centre, distributions.added_variance(family, arguments)

    def _predicted(self, parameters: Floats) -> Floats:
        problem = self.problem
        solved = Solutions(problem.system, parameters, problem.times, self.tolerance)
        return problem.points(solved.observed)

    def points_at(self, parameters: Floats) -> Floats:
        """For these values of the model's, brought within the priors, with noise to suit them."""
        problem, values = self.problem, list(parameters[_free_rows(self.problem)])
        if len(values) < len(self.unknowns):
            with np.errstate(all="ignore"):
                misses = problem.scorer.residuals(self._predicted(parameters))
            misses = misses[:, : problem.counts.size]
            misses = (
                misses * problem.peaks / _noise_units(problem) if problem.loss == "peak" else misses
            )
            names, places = _noise_names(problem)
            for place in range(len(names)):
                spread = np.sqrt(np.mean(misses[:, places == place] ** 2, axis=1))
                values.append(
                    np.full(spread.size, USUAL_SIZE) if problem.loss == "negbin" else spread
                )
        columns = []
        for unknown, value in zip(self.unknowns, values, strict=True):
            low, middle, high = unknown.quantiles(np.array([0.01, 0.5, 0.99]))
            columns.append(
                np.nan_to_num(unknown.coordinate(value), nan=middle, neginf=low, posinf=high)
            )
        return np.transpose(columns)

    def fine_enough(self, best: Floats) -> "Target":
        """With the coarsest solver whose error does not show in the density at the best values."""
        # A filter chooses its step by the problem's own values.
        coarse = replace(self, problem=self.problem.with_vector(best))
        lanes = np.tile(self.points_at(best[:, None]), (FEW + 1, 1))
        height = coarse(lanes)[0]
        for tolerance in (1e-6, 1e-7, 1e-8, 1e-9):
            finer = replace(coarse, tolerance=tolerance)
            if not abs((better := finer(lanes)[0]) - height) > 0.003:
                break
            coarse, height = finer, better
        return coarse

    def starts(self, optima: Floats, seed: int) -> Floats:
        """The search's optima, and the likeliest of some draws from the priors."""
        random, known = np.random.default_rng([seed, 0, 1]), self.points_at(optima)
        count = max(affordable_starts(len(self.unknowns)) - len(known), 3)
        # Draws from a default prior are mostly absurd, and slow to solve.
        drawn = np.transpose(
            [
                each.quantiles(random.uniform(0.05, 0.95, 3 * count))
                if each.stated or each.prior.family != "lognormal"
                else best + random.normal(0, 0.7, 3 * count)
                for each, best in zip(self.unknowns, known[0], strict=True)
            ]
        )
        likeliest = np.argsort(-self(drawn), kind="stable")[: 2 * count : 2]
        return np.vstack([known, drawn[likeliest]])


def optima(problem: Problem, seed: int, progress: Progress, runner: Runner) -> Floats:
    """The default search's best values, then its other optima, as (values, optima)."""
    listener, step = _Listener(runner), None
    for step in search(problem, SearchOptions(seed=seed), listener):
        progress(step.share, "looking for the best fits")
    assert step is not None
    found = [np.array(list(step.values.values()))]
    # A search by group also fits each group alone, with fewer values.
    whole = (end for end in listener.ends if end[1].size == found[0].size)
    for _, vector in sorted(whole, key=lambda end: end[0]):
        unlike = (np.abs(vector - each) > 0.1 * (np.abs(vector) + np.abs(each)) for each in found)
        if len(found) < MOST_OPTIMA and all(each.any() for each in unlike):
            found.append(vector)
    return np.transpose([*found, problem.model.vector])


class _Listener(Runner):
    """Notes the error and the values at which each start ended. A search keeps only its best."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.ends: list[tuple[float, Floats]] = []

    def __call__(
        self, stage: Stage, work: Callable[[Piece], Iterator[Arrays]], pieces: Sequence[Piece]
    ) -> Iterator[Outcome]:
        for outcome in self._runner(stage, work, pieces):
            if outcome.finished and {"errors", "parameters"} <= outcome.arrays.keys():
                ends = zip(outcome.arrays["errors"], outcome.arrays["parameters"].T, strict=True)
                self.ends += [end for end in ends if np.isfinite(end[0])]
            yield outcome


def _free_rows(problem: Problem) -> list[int]:
    return [row for row, p in enumerate(problem.model.parameters.values()) if p.free]


def _noise_names(problem: Problem) -> tuple[list[str], Ints]:
    """What the model observes, and each point's place among those. Groups share their noise."""
    model = problem.model
    names = (model.base if isinstance(model, GroupedModel) else model).observations
    used, places = np.unique(problem.series % len(names), return_inverse=True)
    return [names[place] for place in used], places


def _noise_units(problem: Problem) -> Floats:
    """What each point's sd is a multiple of."""
    if problem.loss == "relative":
        return np.abs(problem.counts)
    by_peak = problem.loss == "peak" and problem.grouping
    return problem.peaks if by_peak else np.ones(problem.counts.size)


def _noise_unknowns(problem: Problem) -> Iterator[Unknown]:
    """Each series' sd, or its size under negbin, where the model does not say how it is counted."""
    if problem.model.has_likelihood or problem.loss == "poisson":
        return
    names, places = _noise_names(problem)
    for place, observation in enumerate(names):
        name, usual = f"sd_{observation}", USUAL_NOISE
        if problem.loss == "negbin":
            name, usual = f"k_{observation}", USUAL_SIZE
        elif problem.loss in ("peak", "plain"):
            usual *= float((problem.peaks / _noise_units(problem))[places == place].max()) or 1.0
        while name in problem.model.parameters or name in problem.model.terms:
            name += "_"
        yield default(name, usual)
