"""A model with a ~ as it stands: its likelihood, its residuals, and the particles' check."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem import likelihood
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.filters.kalman import course_of, smooth
from trapline.engine.solve.filters.particles import particle_loglik

PARTICLES = 2000
APART = 1.0
"""A gap in log-likelihood that matters: it is the price of one value in an AIC."""
Bands = dict[str, dict[str, Floats]]


@dataclass(frozen=True, eq=False)
class Assessment:
    """How likely the counts are under a model.

    Attributes:
        loglik: The log-likelihood, on the scale of the counts. With process noise, the filter's.
        guarded: The same, with a floor under the sd of a first count that a fit could meet exactly.
        scored: How many counts it is of.
        expected: At each row, each series' prediction from the counts before it.
        residuals: That less the count, in standard deviations; NaN if it is censored or not scored.
        particles, particles_se: The log-likelihood by a particle filter, and its standard error.
    """

    loglik: float
    guarded: float
    scored: int
    expected: dict[str, Floats]
    residuals: dict[str, Floats]
    particles: float | None = None
    particles_se: float | None = None

    @property
    def warnings(self) -> list[str]:
        floored = (
            "A free initial value can meet the first count exactly, so the likelihood grows "
            "without limit as the sd of the counts goes to 0. These values are near that case. So "
            "the search and compare score the first count with an sd of at least "
            f"{likelihood.GUARD:g} times that of the later predictions. That gives "
            f"{self.guarded:.2f} in place of {self.loglik:.2f}, and is the fairer figure to set "
            "against another model's. Fix the sd if it is known, or remove its ~ to take the "
            "counts as exact."
        )
        floor_matters = abs(self.loglik - self.guarded) > 0.01
        return [floored, *self._check()] if floor_matters else self._check()

    def _check(self) -> list[str]:
        if self.particles is None or self.particles_se is None:
            return []
        lead = f"The log-likelihood, {self.loglik:.2f}, comes from an approximate filter"
        if math.isnan(self.particles):
            return [f"{lead}, and could not be checked: no random run met all the counts."]
        other = f"{self.particles:.2f} ± {self.particles_se:.2f}"
        # Too few particles give too low a figure, by about half the variance of one filter's.
        gap = self.particles - self.loglik
        if abs(gap) > APART + 3 * self.particles_se + 2 * self.particles_se**2 * (gap < 0):
            return [
                f"{lead}, and a particle filter gives {other}. They disagree, so the values, "
                "their intervals and the AIC are rough. Large noise in a model far from linear "
                "does this."
            ]
        if abs(gap) > 2 * APART:
            return [f"{lead}. A particle filter gives {other}, which is too rough to check it."]
        return []


def assess(problem: Problem, *, quick: bool = False) -> tuple[Assessment, str | None]:
    """And why the likelihood has no value, if it has none. `quick` leaves out the particles."""
    scoring, tolerance = (
        likelihood.scoring_of(problem),
        likelihood.TOLERANCE if quick else likelihood.FINE,
    )
    found = likelihood.predict(problem, problem.model.vector[:, None], tolerance)
    guarded = likelihood.guarded(problem, found)
    expected, residuals = likelihood.one_step_residuals(problem, guarded)
    result = Assessment(
        float(likelihood.total(problem, found)[0]),
        float(likelihood.total(problem, guarded)[0]),
        scoring.count,
        _by_row(problem, np.where(scoring.scored, expected, np.nan)),
        _by_row(problem, residuals),
    )
    if not math.isfinite(result.loglik):
        return result, _failure(
            problem,
            likelihood.densities(problem, found)[:, 0],
            found.variance[:, 0] + found.added[:, 0],
        )
    if problem.model.noisy and not quick and _can_be_checked(problem):
        course = course_of(problem, likelihood.random_halvings(problem))
        mean, error = particle_loglik(problem, course, PARTICLES)
        result = replace(result, particles=mean, particles_se=error)
    return result, None


def smoothed(problem: Problem, time: Floats, level: float = 0.95) -> tuple[Bands, Bands]:
    """The `median`, `low` and `high` of the states, and of the series, given all the counts."""
    from scipy.special import ndtri

    model, spread = problem.model, float(ndtri((1 + level) / 2))
    found = smooth(problem, likelihood.halvings(problem, False), time - problem.t0)
    system = course_of(problem, 0).system

    def band(moments: Floats, logged: bool) -> dict[str, Floats]:
        ends = moments[0] + np.outer([0, -spread, spread], moments[1])
        with np.errstate(over="ignore"):
            return dict(
                zip(("median", "low", "high"), np.exp(ends) if logged else ends, strict=True)
            )

    return (
        {
            name: band(found.coordinates[:, i], system.logged[i])
            for i, name in enumerate(model.states)
        },
        {
            name: band(found.locations[:, i], system.families[i] != "normal")
            for i, name in zip(problem.observations, problem.pairs.values(), strict=True)
        },
    )


def _can_be_checked(problem: Problem) -> bool:
    """Runs can be made to meet an exact count only through the noise of the one state it reads."""
    equations, read = problem.model.equations, course_of(problem, 0).system.state_read
    noisy = {state for state, _ in equations.noise}
    return all(equations.counting[i] or read[i] in noisy for i in problem.observations)


def _by_row(problem: Problem, values: Floats) -> dict[str, Floats]:
    """From a value for each point to one for each row of the record."""
    record, plain, found = problem.record, likelihood.scoring_of(problem).sides == 0, {}
    for place, name in zip(problem.observations, problem.pairs.values(), strict=True):
        counts = record.series[name]
        order = np.lexsort((counts, record.time))
        found[name] = np.full(counts.size, np.nan)
        found[name][order[np.isfinite(counts[order])]] = values[plain & (problem.series == place)]
    return found


def _failure(problem: Problem, densities: Floats, variances: Floats) -> str:
    faulty = np.flatnonzero(~np.isfinite(densities))
    point = int(faulty[problem.rows[faulty].argmin()]) if faulty.size else 0
    place, time = int(problem.series[point]), problem.t0 + problem.times[problem.rows[point]]
    counting = problem.model.equations.counting
    name, own = problem.model.observations[place], counting[place % len(counting)]
    if own is None and not variances[point] > 0 and np.isfinite(variances[point]):
        return (
            f"{name} is counted exactly, but no noise has reached it by {time:.10g}, so any miss "
            "is impossible. Give its state a noise line, or its observe line a ~."
        )
    return (
        f"The model gives the count of {name} at {time:.10g} no likelihood: its value or its noise "
        "is impossible there, as 0 or less is under a logarithm. Change the values or the noise."
    )
