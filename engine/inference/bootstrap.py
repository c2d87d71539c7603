"""The parametric bootstrap: counts drawn from the fit and its noise, refitted in batches.

The size of the noise is drawn too. The intervals are percentiles, and the band is pointwise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.work import Arrays, Progress, Runner, Stage
from trapline.engine.inference.noise import Noise
from trapline.engine.inference.refitting import converge, step_budget
from trapline.engine.problem.objective import Objective, Trials
from trapline.engine.problem.problem import Problem
from trapline.engine.search.descent import LONGEST_STEP, Descent
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions

PLAIN_STEPS, STEPS = 6, 25
FEWEST_REPLICATES = 20
BOOTSTRAP_VERSION = 2
MOST_LANES, MOST_ENTRIES = 1600, 2_000_000
"""The most in one piece of work: replicates times free values, and that times the counts."""


@dataclass(frozen=True, eq=False)
class Replicates:
    """A piece of work: so many records, drawn round the `fitted` counts and refitted."""

    objective: Objective
    noise: Noise
    fitted: Floats
    count: int
    seed: list[int]


@dataclass(frozen=True, eq=False)
class Band:
    """Where the fitted curve lies, time by time. Single counts scatter more widely."""

    time: Floats
    low: dict[str, Floats]
    high: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Of the replicates that could be refitted."""

    parameters: Floats
    """As (values, replicates)."""
    curves: Floats
    """As (observations, times, replicates)."""
    unconverged: int
    """How many stopped short of their minimum."""

    @property
    def converged(self) -> bool:
        count = self.parameters.shape[1]
        return bool(count >= FEWEST_REPLICATES and self.unconverged <= count / 10)

    def band(self, problem: Problem, level: float) -> Band | None:
        curves = self.curves[problem.observations]
        solved = np.isfinite(curves)
        # A group has no curve outside its own times.
        solved |= bool(problem.grouping) & ~solved.any(axis=2, keepdims=True)
        curves = curves[..., solved.all(axis=(0, 1))]
        if curves.shape[-1] < FEWEST_REPLICATES:
            return None
        ends = np.quantile(curves, [(1 - level) / 2, (1 + level) / 2], axis=-1, method="weibull")
        low, high = (dict(zip(problem.pairs.values(), end, strict=True)) for end in ends)
        return Band(problem.t0 + band_times(problem), low, high)


def bootstrap(whole: Replicates, progress: Progress, runner: Runner) -> Bootstrap:
    values = max(whole.objective.space.centre.size, 1)
    width = int(np.clip(min(MOST_LANES, MOST_ENTRIES / whole.fitted.size) // values, 10, 200))
    pieces = [
        replace(whole, count=min(width, whole.count - first), seed=[*whole.seed, first])
        for first in range(0, whole.count, width)
    ]
    found = []
    inputs = {"replicates": whole.count, "seed": whole.seed}
    stage = Stage("bootstrap", BOOTSTRAP_VERSION, whole.objective.problem.key, inputs)
    for outcome in runner(stage, _refits, pieces):
        if outcome.finished:
            found.append(outcome.arrays)
            progress(len(found) / len(pieces), f"bootstrap, part {len(found)} of {len(pieces)}")
    parameters, curves, settled = (
        np.concatenate([arrays[key] for arrays in found], axis=-1)
        for key in ("parameters", "curves", "settled")
    )
    return Bootstrap(parameters, curves, int(np.count_nonzero(settled == 0)))


def refit(objective: Objective, counts: Floats, sigma: float) -> tuple[Floats, Floats]:
    """The point that fits each row of `counts`, and whether it converged: 1, 0, or NaN if lost."""
    own = objective(objective.space.centre[None])
    budget = step_budget(float(own.step_counts[0]))
    objective = replace(objective, counts=counts)
    if objective.problem.scoring:
        points, done = np.tile(own.points, (len(counts), 1)), np.zeros(len(counts), dtype=bool)
    else:
        points, done = _gauss_newton(objective, own, 0.02 * sigma**2, budget)
    converged, rest = done.astype(float), np.flatnonzero(~done)
    if rest.size:
        gain = 0.05 / counts.shape[1]
        descent = Descent(
            objective, points[rest], gain=gain, searches=rest, budget=budget, damping=0.03
        )
        points[rest] = converge(descent, 1e-3 * sigma**2, STEPS).points
        near = descent.remaining_gain(np.arange(rest.size)) < 0.25 * sigma**2
        converged[rest] = np.where(np.isfinite(descent.costs), near, np.nan)
    return points, converged


def _gauss_newton(
    objective: Objective, own: Trials, enough: float, budget: float
) -> tuple[Floats, Bools]:
    """Gauss–Newton steps, which fit most replicates at a third of the cost of `Descent`'s.

    All share the fit's solution and Jacobian for the first. A step that promises less than
    `enough` is the last, and is taken untried. A replicate whose error rises is left where it was.
    """
    assert objective.counts is not None
    live, space = np.arange(len(objective.counts)), objective.space
    points, done = np.tile(space.centre, (live.size, 1)), np.zeros(live.size, dtype=bool)
    with np.errstate(all="ignore"):
        residuals = objective.scorer(live).residuals(own.predicted.repeat(live.size, axis=0))
    jacobians = own.jacobian(np.arange(1))
    for taken in range(PLAIN_STEPS):
        costs = np.einsum("lr,lr->l", residuals, residuals)
        gradients = (residuals[:, None] @ jacobians)[:, 0]
        normal = jacobians.transpose(0, 2, 1) @ jacobians
        ridge = 0.01 * costs + 1e-14 * np.einsum("lpp->l", normal) + 1e-300
        damped = normal + ridge[:, None, None] * np.eye(space.centre.size)
        steps = np.nan_to_num(np.linalg.solve(damped, -gradients[..., None])[..., 0])
        ahead = space.clip(points[live] + steps.clip(-LONGEST_STEP, LONGEST_STEP))
        last = (taken > 0) & (-np.einsum("lp,lp->l", gradients, steps) < enough)
        points[live[last]], done[live[last]] = ahead[last], True
        if last.all():
            break
        trials = objective(ahead[~last], live[~last], budget)
        better = np.flatnonzero(trials.costs < costs[~last])
        live = live[~last][better]
        points[live] = trials.points[better]
        if not live.size:
            break
        residuals, jacobians = trials.residuals[better], trials.jacobian(better)
    return points, done


def band_times(problem: Problem) -> Floats:
    first = problem.times[0] if problem.model.equations.has_change else 0
    return np.linspace(first, problem.span, int(np.clip(4 * problem.times.size, 200, 1000)))


def _refits(piece: Replicates) -> Iterator[Arrays]:
    objective = piece.objective
    counts = piece.noise.draw(objective.problem, piece.fitted, piece.count, piece.seed)
    points, converged = refit(objective, counts, piece.noise.sigma)
    parameters, solved = objective.space.parameters(points), np.isfinite(converged)
    system, times = system_of(objective.problem.model), band_times(objective.problem)
    curves = Solutions(system, parameters, times, objective.tolerance)
    yield {
        "parameters": parameters[:, solved],
        "curves": curves.observed[..., solved],
        "settled": converged[solved],
    }
