"""Many random runs of a model: where they lie, and how many have fallen under a level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.spelling import spell
from trapline.engine.models.model import Model
from trapline.engine.problem.counting import check_noise, families_of
from trapline.engine.problem.likelihood import TOLERANCE, halvings, random_halvings
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.equations.system import system_of, system_with_arguments
from trapline.engine.solve.filters.course import plan_course
from trapline.engine.solve.filters.kalman import Filter, course_of
from trapline.engine.solve.filters.particles import Runs
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stats import distributions

MOST_RUNS, MOST_STEPS, MOST_WORK = 100_000, 500_000, 2e9
QUANTILES = {"q5": 0.05, "q50": 0.5, "q95": 0.95}
PATHS = 5
SHORT = 0.15
"""A step, as a share of the quickest time scale. A variance is then wrong by under 1%."""
Moment = tuple[Floats, Floats, Floats]
"""At one time, with a column for each run: states, counts, and the chance of having been under."""


@dataclass(frozen=True, eq=False)
class RandomRuns:
    """What many runs with noise do. An observation includes the noise in its counts.

    Attributes:
        time, count, seed: The times, how many runs there were, and their seed.
        bands: For each observation and state, the `q5`, `q50` and `q95` of the runs at each time.
        paths: For the same, a few of the runs, a row each.
        below, risk: Each level, and the share of runs that have been under it by each time.
        lost: How many runs broke down. The bands are of those that had not yet.
    """

    time: Floats
    count: int
    seed: int
    bands: dict[str, dict[str, Floats]]
    paths: dict[str, Floats]
    below: dict[str, float]
    risk: dict[str, Floats]
    lost: int


def random_runs(
    model: Model,
    t0: float,
    time: Floats,
    observed: list[str],
    count: int,
    below: Mapping[str, float],
    seed: int,
    most_steps: int = MOST_STEPS,
) -> RandomRuns:
    """From the initial state at `t0`. `observed` are the names to give the observations."""
    whole_number("runs", count, 1, MOST_RUNS)
    whole_number("seed", seed, 0, 2**63)
    if not model.has_likelihood:
        raise InputError(
            f"{model.name} has no noise, so all its runs are the same. Add a line such as "
            f"noise {model.states[0]} ~ lognormal(0.1), or leave out {spell('runs')}."
        )
    check_noise(model)
    model, levels = model.with_origin(t0), _levels(model, observed, below)
    random = np.random.default_rng(seed)
    # An exact count of a state is that state; any other count takes the name, as in the data.
    counted = {name for name, own in zip(observed, model.equations.counting, strict=True) if own}
    names = [f"{n} (state)" if n in counted else n for n in model.states] + observed
    quantiles = np.full((len(names), len(QUANTILES), time.size), np.nan)
    paths = np.empty((len(names), min(PATHS, count), time.size))
    risk, lost = np.empty((len(levels), time.size)), 0
    given = model, time - t0, count, levels, random
    moments = _noisy(*given, most_steps) if model.noisy else _counted(*given)
    with np.errstate(all="ignore"):
        for column, (states, counts, under) in enumerate(moments):
            values, alive = np.vstack([states, counts]), np.isfinite(states).all(axis=0)
            for row, own in enumerate(values):
                if (own := own[alive & np.isfinite(own)]).size:
                    quantiles[row, :, column] = np.quantile(own, list(QUANTILES.values()))
            paths[..., column] = np.where(alive, values, np.nan)[:, :PATHS]
            risk[:, column], lost = under.mean(axis=1), count - int(alive.sum())
    return RandomRuns(
        time,
        count,
        seed,
        {n: dict(zip(QUANTILES, q, strict=True)) for n, q in zip(names, quantiles, strict=True)},
        dict(zip(names, paths, strict=True)),
        {name: float(level) for name, level in below.items()},
        dict(zip(below, risk, strict=True)),
        lost,
    )


def _levels(
    model: Model, observed: list[str], below: Mapping[str, float]
) -> list[tuple[int, float]]:
    """Each with its place among the states and then the observations."""
    size = len(model.states)
    places = {n: size + i for own in (observed, model.observations) for i, n in enumerate(own)}
    places |= {name: i for i, name in enumerate(model.states)}
    if not isinstance(below, Mapping):
        raise InputError(f"{spell('below')} takes a dict, as in {{{model.states[0]!r}: 20}}.")
    for name, level in below.items():
        if name not in places:
            raise unknown("state or observation", name, places)
        if not (isinstance(level, Real) and math.isfinite(level)):
            raise InputError(f"The level for {name} must be a finite number, not {level!r}.")
    return [(places[name], level) for name, level in below.items()]


def _counted(
    model: Model,
    since: Floats,
    count: int,
    levels: list[tuple[int, float]],
    random: "np.random.Generator",
    offset: float = 0.0,
) -> Iterator[Moment]:
    """Without process noise, all the runs are one, and only their counts differ."""
    fine = np.union1d(since, np.linspace(0, since[-1], 2000))
    solved = Solutions(system_with_arguments(model), model.vector[:, None], fine, TOLERANCE)
    families, both = families_of(model), np.vstack([solved.states, solved.observed])
    least = np.minimum.accumulate(both, axis=1)
    for row in fine.searchsorted(since):
        values, counts = solved.observed[:, row].repeat(count, axis=1), []
        for place, family in enumerate(families):
            added = distributions.added_variance(family, values[len(families) + place])
            centre = distributions.location(family, values[place] + offset)
            counts.append(distributions.draw(family, centre, added, random) - offset)
        under = [least[place, row] < level for place, level in levels]
        yield (
            solved.states[:, row].repeat(count, axis=1),
            np.array(counts),
            np.reshape(under, (-1, 1)),
        )


def _noisy(
    model: Model,
    since: Floats,
    count: int,
    levels: list[tuple[int, float]],
    random: "np.random.Generator",
    most_steps: int,
) -> Iterator[Moment]:
    step = model.step or _short_step(model, float(since[-1]))
    steps = max(since[-1] / step, since.size)
    if steps > most_steps or steps * count > MOST_WORK:
        raise InputError(
            f"{count:,} runs of {steps:,.0f} steps are too many. Ask for fewer {spell('runs')}, or "
            f"an earlier {spell('until')}. A stiff model needs very short steps."
        )
    course = plan_course(model, since, step)
    runs = Runs(course, model.vector[:, None].repeat(count, axis=1), random)
    watch, at = _Watch(runs, len(model.states), levels), 0
    watch.look(0.0)
    for stop in course.stops(since).tolist():
        for earlier in range(at, stop):
            for time, variance in runs.steps(earlier):
                if levels:
                    runs.release()
                    watch.look(time, None if model.step else variance)
        runs.release()
        at, logged = stop, np.array(course.system.logged)[:, None]
        states = np.where(logged, np.exp(runs.rows), runs.rows)[: len(model.states)]
        counts = [runs.counted(place, stop) for place in range(len(model.observations))]
        yield states, np.array(counts), 1 - watch.safe


class _Watch:
    """`safe` is each run's chance of never having been under each level.

    A state may dip under and return within a step. A Brownian bridge gives the chance of that.
    """

    def __init__(self, runs: Runs, states: int, levels: list[tuple[int, float]]) -> None:
        self.runs, self.states, self.levels = runs, states, levels
        self.safe, self.heights = np.ones((2, len(levels), runs.rows.shape[1]))

    def look(self, time: float, variances: Floats | None = None) -> None:
        runs, system = self.runs, self.runs.system
        for safe, before, (place, level) in zip(self.safe, self.heights, self.levels, strict=True):
            if place < self.states:
                value, logged, slopes = (
                    runs.rows[place],
                    system.logged[place],
                    np.eye(system.size)[place, :, None],
                )
            else:
                reading = runs.evaluate(system.single.readings[place - self.states], time)
                value, slopes = reading[0], reading[2:]
                logged = system.families[place - self.states] != "normal"
            height = value - (level if not logged else math.log(level) if level > 0 else -np.inf)
            if variances is not None:
                spread = (slopes**2 * variances).sum(axis=0)
                safe *= 1 - np.nan_to_num(np.exp(-2 * (before * height).clip(0) / spread))
            safe[height < -1e-12], before[:] = 0, height


def _short_step(model: Model, span: float) -> float:
    """By the run without noise: its quickest time scale, and the steps that its solver needs."""
    system, column = system_of(model), model.vector[:, None]
    times = np.linspace(0, span, 200)
    solved = Solutions(system, column, times, TOLERANCE, batched=True)
    with np.errstate(all="ignore"):
        states = system.states(solved.coordinates[..., 0])
        jacobians = np.nan_to_num(system.linearised(column, states, times)[:, :-1], False, 0, 0, 0)
    quickest = float(np.abs(np.linalg.eigvals(jacobians.transpose(2, 0, 1))).max())
    return min(span / max(400, 2 * float(solved.step_counts[0])), SHORT / (quickest or 1e-300))


def later_counts(
    problem: Problem, later: Floats, count: int, random: "np.random.Generator"
) -> Floats:
    """Counts that may follow the problem's, as (observations, `later` times, runs)."""
    if problem.model.noisy:
        return onward(problem, later, count, random, counted=True)
    with np.errstate(all="ignore"):
        moments = _counted(problem.model, later, count, [], random, problem.offset)
        return np.stack([counts for _, counts, _ in moments], axis=1)


def onward(
    problem: Problem, later: Floats, count: int, random: "np.random.Generator", *, counted: bool
) -> Floats:
    """Runs from where the counts leave a noisy model, as (observations, `later` times, runs).

    They are counts, or without `counted` the locations that these would scatter round.
    """
    times = tuple(later.tolist())
    course = course_of(
        problem, random_halvings(problem) if counted else max(halvings(problem, False), 2), times
    )
    past = Filter(
        problem, course_of(problem, halvings(problem, False), times), problem.model.vector[:, None]
    )
    past.run(at := int(course.stops(problem.times[-1:])[0]))
    if not np.isfinite(past.rows).all():
        raise WorkError("The filter breaks down on these counts. Check the model's values.")
    runs = Runs(course, past.parameters.repeat(count, axis=1), random)
    sizes, axes = np.linalg.eigh(past.covariance())
    runs.rows[:] = past.mean + axes * np.sqrt(sizes.clip(0)) @ random.standard_normal(
        runs.rows.shape
    )
    found = np.empty((len(problem.model.observations), later.size, count))
    with np.errstate(all="ignore"):
        for column, stop in enumerate(course.stops(later).tolist()):
            for earlier in range(at, stop):
                runs.advance(earlier)
            runs.release()
            at = stop
            for place, own in enumerate(found):
                own[column] = (
                    runs.counted(place, stop, problem.offset) - problem.offset
                    if counted
                    else runs.read(place, stop)[0]
                )
    return found
