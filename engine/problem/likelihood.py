"""The likelihood of a model with ~ on its observe or noise lines, on the scale of the counts.

Parameters are (all the model's values, lanes). Without process noise the likelihood comes from the
ordinary solution; with it, from the filter's prediction of each count from those before.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.equations.system import system_with_arguments
from trapline.engine.solve.filters.kalman import Filter, Predictions, course_of, points_by_stop
from trapline.engine.solve.filters.particles import Runs
from trapline.engine.solve.filters.scoring import Scoring
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stats import distributions

TOLERANCE, FINE = 1e-6, 1e-9
MOST_HALVINGS, UNSOLVED_HALVINGS, RANDOM_HALVINGS = 8, 3, 3
GUARD = 0.2
"""The least sd of a guarded first count, as a share of that of the later counts' predictions."""
MOST_ENTRIES = 2_000_000
"""Points times lanes in one batch."""


def log_likelihood(problem: Problem, parameters: Floats, tolerance: float = TOLERANCE) -> Floats:
    """Of each lane; −inf where it fails. A noisy rate's step suits the problem's own values."""
    entries = parameters.shape[1] * problem.counts.size
    blocks = np.array_split(parameters, entries // MOST_ENTRIES + 1, axis=1)
    return np.concatenate([total(problem, predict(problem, each, tolerance)) for each in blocks])


def likelihood_errors(problem: Problem, parameters: Floats, tolerance: float = TOLERANCE) -> Floats:
    """The error that a fit lowers: see `scoring`."""
    found = guarded(problem, predict(problem, parameters, tolerance))
    return np.sqrt(scoring_of(problem).cost(total(problem, found)))


def errors_of(problem: Problem, solved: Solutions, tolerance: float) -> Floats:
    """The error of each lane that was solved, whether by a loss or by the likelihood."""
    if problem.scoring is None:
        return problem.errors(solved.observed)
    return likelihood_errors(problem, solved.parameters, tolerance)


def draw_counts(problem: Problem, parameters: Floats, random: "np.random.Generator") -> Floats:
    """A record that each lane could have given, as (lanes, points), like `problem.counts`.

    The exact counts that start a state are kept. A censored count is drawn like any other.
    """
    scoring = scoring_of(problem)
    drawn = np.repeat(problem.counts[:, None], parameters.shape[1], axis=1)
    with np.errstate(all="ignore"):
        if not problem.model.noisy:
            found = predict(problem, parameters, TOLERANCE)
            for place in problem.observations:
                mine, family = problem.series == place, scoring.families[place]
                drawn[mine] = distributions.draw(
                    family, found.centre[mine], found.added[mine], random
                )
            return drawn.T
        course = course_of(problem, random_halvings(problem))
        runs, points = Runs(course, parameters, random), points_by_stop(problem, course)
        for stop in range(course.times.size):
            if stop:
                runs.advance(stop - 1)
                runs.release()
            for point in points.get(stop, ()):
                place = int(problem.series[point])
                if scoring.starting[point]:
                    runs.meet(place, stop, problem.counts[point])
                else:
                    drawn[point] = runs.counted(place, stop, problem.offset, scoring.factors[point])
    return drawn.T


def scoring_of(problem: Problem) -> Scoring:
    assert problem.scoring, "The model has no ~ on an observe or noise line."
    return problem.scoring


def predict(
    problem: Problem, parameters: Floats, tolerance: float, counts: Floats | None = None
) -> Predictions:
    """`counts`, as (points, lanes), replace the problem's own."""
    if problem.model.noisy:
        course = course_of(problem, halvings(problem, tolerance < TOLERANCE / 2))
        return Filter(problem, course, parameters, counts).run()
    system = system_with_arguments(problem.model)
    return from_solutions(problem, Solutions(system, parameters, problem.times, tolerance).observed)


def outputs_of(problem: Problem) -> tuple[Ints, Ints]:
    """Where each point's value and its argument are. A group's arguments follow its own values."""
    count = len(problem.model.equations.observed)
    values = problem.series + problem.series // count * count
    return values, values + count


def from_solutions(problem: Problem, observed: Floats) -> Predictions:
    """From the observations and then their arguments, as (outputs, times, lanes)."""
    scoring, (values, arguments) = scoring_of(problem), outputs_of(problem)
    centre = observed[values, problem.rows] + problem.offset
    added = observed[arguments, problem.rows] * scoring.factors[:, None]
    with np.errstate(all="ignore"):
        for place in problem.observations:
            mine, family = problem.series == place, scoring.families[place]
            centre[mine] = distributions.location(family, centre[mine])
            added[mine] = distributions.added_variance(family, added[mine])
    return Predictions(centre, np.zeros(centre.shape), added)


def densities(problem: Problem, found: Predictions, counts: Floats | None = None) -> Floats:
    """Each count's logarithm of it, as (points, lanes); 0 where it is not scored."""
    counts = problem.counts[:, None] if counts is None else counts
    logs = np.zeros(found.centre.shape)
    with np.errstate(all="ignore"):
        for family, side, mine in scoring_of(problem).groups:
            variance = found.variance[mine] if problem.model.noisy else None
            logs[mine] = distributions.log_density(
                family, counts[mine], side, found.centre[mine], variance, found.added[mine]
            )
    return logs


def total(problem: Problem, found: Predictions, counts: Floats | None = None) -> Floats:
    with np.errstate(all="ignore"):
        sums = densities(problem, found, counts).sum(axis=0)
    return np.where(np.isfinite(sums), sums, -np.inf)


def guarded(problem: Problem, found: Predictions) -> Predictions:
    """With a floor under the variance of each first count that a fit could meet exactly.

    Without it the likelihood grows without bound as the counts' sd goes to 0. The floor is
    rounded off, and has all but no effect from 1.5 times its height.
    """
    scoring = scoring_of(problem)
    if not scoring.guarded.any():
        return found
    variance = found.variance.copy()
    with np.errstate(all="ignore"):
        for point in np.flatnonzero(scoring.guarded):
            later = (problem.series == problem.series[point]) & ~scoring.guarded
            usual = np.log(found.variance[later] + found.added[later]).mean(axis=0)
            own, least = np.log(found.added[point]), usual + 2 * np.log(GUARD)
            variance[point] = np.exp(np.logaddexp(8 * own, 8 * least) / 8) - found.added[point]
    return replace(found, variance=variance)


def one_step_residuals(problem: Problem, found: Predictions) -> tuple[Floats, Floats]:
    """For the first lane: each count's prediction, and that less the count in standard deviations.

    The residual is NaN for a count that is censored or not scored.
    """
    centre, variance, added = found.centre[:, 0], found.variance[:, 0], found.added[:, 0]
    expected, residuals = problem.counts.copy(), np.full(centre.size, np.nan)
    with np.errstate(all="ignore"):
        for family, side, mine in scoring_of(problem).groups:
            own, counts, spread = centre[mine], problem.counts[mine], variance[mine] + added[mine]
            expected[mine] = own if family == "normal" else np.exp(own)
            if family in distributions.DISCRETE:
                own = np.exp(own + variance[mine] / 2)
                spread = own + own**2 * ((1 + added[mine]) * np.exp(variance[mine]) - 1) + 1e-300
            else:
                counts = distributions.location(family, counts)
            residuals[mine] = np.nan if side else (own - counts) / np.sqrt(spread)
    return expected - problem.offset, residuals


def random_halvings(problem: Problem) -> int:
    """Random runs need short steps for their noise, even where the drift does not."""
    return max(halvings(problem, False), RANDOM_HALVINGS) if not problem.model.step else 0


def halvings(problem: Problem, fine: bool) -> int:
    """How often the time between counts is halved, for a step that suits the problem's values."""
    if problem.model.step:
        return 0
    allowed = (0.003 if fine else 0.03) * max(1, problem.counts.size / 50)
    for count in range(MOST_HALVINGS):
        (coarse, misfit), (finer, _) = _trial(problem, count), _trial(problem, count + 1)
        if abs(coarse - finer) < allowed * misfit:
            return count
        # Shorter steps cure a stiff model's failures, but not one that has no solution.
        if count >= UNSOLVED_HALVINGS and not np.isfinite([finer, _trial(problem, 6)[0]]).any():
            return UNSOLVED_HALVINGS
    return MOST_HALVINGS


@lru_cache(maxsize=32)
def _trial(problem: Problem, count: int) -> tuple[float, float]:
    """The log-likelihood with this step, and the mean squared residual if that is over 1."""
    found = Filter(problem, course_of(problem, count), problem.model.vector[:, None]).run()
    squares = np.nan_to_num(one_step_residuals(problem, found)[1]).clip(-30, 30) ** 2
    return float(total(problem, found)[0]), max(1.0, float(squares.mean()))
