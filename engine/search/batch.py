"""One batch of starts of the `auto` search, all fitted at once by least squares.

They are first fitted to the opening of the record alone, then to more and more of it, which
keeps them in phase with it. The worst are then dropped by stages, and the last few run to the end.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.work import Arrays
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.problem.sustain import BLOCKS, Sustain, keeps_cycling
from trapline.engine.search.descent import LEADERS, Descent
from trapline.engine.search.guesses.alignment import aligned
from trapline.engine.search.guesses.starts import balanced, spread
from trapline.engine.search.long_records import tolerance_for
from trapline.engine.search.results import best_by_turn, piece_result
from trapline.engine.solve.solutions import Solutions

DRAWS = 4
"""Points screened for each start."""
GROWING_STEPS = 5
COARSE = 1e-3
OUT_OF_REACH = 1.2
"""A batch ends early if its best still has this many times the error to beat."""
CONFIRMED = 10
STAGES = ((1.0, 5, COARSE, 1), (0.4, 8, 3e-4, 2), (0.16, 12, 1e-4, 4), (0.07, 12, 1e-4, BLOCKS))
"""Each stage's share of the starts, steps, solver tolerance, and blocks of a sustained search."""


@dataclass(frozen=True)
class Sampler:
    """A way to draw starts: round the model's values or the balanced point, and how widely."""

    width: float
    balanced: bool = False
    aligned: bool = False

    @property
    def far(self) -> bool:
        return self.width >= 1


@dataclass(frozen=True)
class StartBatch:
    problem: Problem
    """Its values are the centre that the starts are drawn round."""
    samplers: tuple[Sampler, ...]
    seed: tuple[int, ...]
    size: int
    iterations: int | None
    sustained: bool
    to_beat: float
    """The least error of the rounds before."""
    seeded: bool
    """Whether the model's own values are one of the starts."""


def run_batch(batch: StartBatch) -> Iterator[Arrays]:
    return _Halving(batch).run()


class _Halving:
    def __init__(self, batch: StartBatch) -> None:
        self.batch, self.problem = batch, batch.problem
        self.space = Space(self.problem.model)
        self.period = self.problem.period
        self.steps, self.converged = 0, False
        # A pass waits for its slowest lane, so one that needs far more steps is given up.
        self.least_budget = 40 + 16 * self.problem.span / self.period
        centre = self.solved(self.space.centre[None], COARSE, None).step_counts[0]
        self.budget = max(self.least_budget, 2 * centre)
        # Each start's best point on the whole record, so that any moment can be the last.
        self.best, self.far = self.draw_starts()
        first = self.solved(self.best, COARSE, self.budget)
        self.best_errors = self.problem.errors(first.observed)
        self.budget = max(self.least_budget, 2.5 * float(np.median(first.step_counts)))
        self.budgets = np.full(len(self.best), self.budget)
        """Each start's own, for the whole record at COARSE. It grows as the start presses on it."""

    def run(self) -> Iterator[Arrays]:
        points, lanes = self.best.copy(), np.arange(len(self.best))
        yield self.report()
        for horizon in self.horizons():
            descent = self.descent(self.problem.until(horizon), lanes, points, COARSE, 1e-2, 0.02)
            for _ in range(GROWING_STEPS):
                _advance(descent)
            points = descent.points
            self.steps += GROWING_STEPS
            yield self.report()
        if self.batch.seeded:
            points[0] = self.space.centre
        yield from self.stages(points)
        if self.batch.sustained:
            self.insist()
        self.confirm()
        yield self.report()

    def descent(
        self,
        problem: Problem,
        lanes: Ints,
        points: Floats,
        tolerance: float,
        gain: float,
        damping: Floats | float,
        penalty: Sustain | None = None,
    ) -> Descent:
        tolerance = tolerance_for(problem, tolerance)
        objective = Objective(problem, self.space, tolerance, penalty=penalty)
        length = objective.times[-1] / self.problem.span
        self.share = (COARSE / tolerance) ** 0.2 * max(length, 0.2 + 0.8 * length)
        budget = self.share * self.budgets[lanes]
        return Descent(objective, points, gain=gain, left=gain / 3, budget=budget, damping=damping)

    def insist(self) -> None:
        """The best may trade a little of the penalty for a closer fit, and so just fail to last."""
        lanes = np.argsort(self.best_errors, kind="stable")[:2]
        lanes = lanes[self.best_errors[lanes] < self.batch.to_beat]
        for strictness in () if self.batch.iterations else (4.0, 16.0):
            if not lanes.size or self.cycles(self.best[lanes[0]]):
                return
            penalty = replace(Sustain.over(self.problem, BLOCKS), strictness=strictness)
            descent = self.descent(self.problem, lanes, self.best[lanes], 1e-5, 1e-3, 0.3, penalty)
            self.best[lanes] = descent.run(8).points

    def confirm(self) -> None:
        """Score the starts again, as a search is quick to profit from a coarse solver's errors."""
        batch, coarse = self.batch, self.best_errors.copy()
        lanes = np.argsort(coarse, kind="stable")[: min(CONFIRMED, np.isfinite(coarse).sum())]
        if batch.sustained:
            cycling = (lane for lane in lanes if self.cycles(self.best[lane]))
            lanes = np.array(list(islice(cycling, 3)), dtype=int)
            if batch.seeded and 0 not in lanes and self.cycles(self.space.centre):
                self.best[0], lanes = self.space.centre, np.append(lanes, 0)
            self.best_errors[:] = np.inf
        if lanes.size:
            tolerance = tolerance_for(self.problem, 1e-6)
            exact = self.solved(self.best[lanes], tolerance, 8 * self.budgets[lanes])
            errors = self.problem.errors(exact.observed)
            # The rest keep their coarse errors, but cannot lead on them.
            self.best_errors = np.maximum(self.best_errors, 1.02 * errors.min())
            self.best_errors[lanes] = errors

    def cycles(self, point: Floats) -> bool:
        return keeps_cycling(self.problem, self.space.parameters(point[None])[:, 0])

    def solved(self, points: Floats, tolerance: float, budget: Floats | float | None) -> Solutions:
        system, parameters = self.problem.system, self.space.parameters(points)
        return Solutions(
            system,
            parameters,
            self.problem.times,
            tolerance,
            budget,
        )

    def draw_starts(self) -> tuple[Floats, Floats]:
        """The starts, and which are far.

        Each sampler keeps its own best draws. Ranked together, those near the guess would
        crowd out the rest.
        """
        batch, space = self.batch, self.space
        random = np.random.default_rng(batch.seed)
        chosen, far = ([space.centre[None]], [False]) if batch.seeded else ([], [])
        shares = np.array_split(np.arange(batch.size - batch.seeded), len(batch.samplers))
        counts = [
            (s, len(share)) for s, share in zip(batch.samplers, shares, strict=True) if share.size
        ]
        draws = [self.draw(sampler, random, DRAWS * count) for sampler, count in counts]
        if draws:
            errors = self.problem.errors(
                self.solved(np.vstack(draws), COARSE, self.budget).observed
            )
        for (sampler, count), points in zip(counts, draws, strict=True):
            own, errors = errors[: len(points)], errors[len(points) :]
            chosen.append(points[np.argsort(own, kind="stable")[:count]])
            far += [sampler.far] * count
        return np.vstack(chosen), np.array(far, dtype=float)

    def draw(self, sampler: Sampler, random: np.random.Generator, count: int) -> Floats:
        problem, space = self.problem, self.space
        centre = balanced(problem, self.period / 10) if sampler.balanced else problem.model.vector
        points = spread(space, centre, sampler.width, random, count)
        if not sampler.aligned:
            return points
        opening = problem.until(max(3.2 * self.period, problem.times[:8][-1]))
        budget = self.least_budget * opening.span / problem.span
        return space.clip(space.point(aligned(opening, space.parameters(points), budget)))

    def horizons(self) -> list[float]:
        """From under half a cycle, growing by half at first and later doubling."""
        times = self.problem.times
        horizons, horizon = [], max(times[0] + 0.45 * self.period, times[:4][-1])
        while horizon < 0.8 * self.problem.span:
            horizons.append(horizon)
            horizon *= 1.65 if horizon < 3 * self.period else 2.2
        enough = (self.batch.iterations or math.inf) >= 2 * GROWING_STEPS * len(horizons)
        return horizons if enough else []

    def stages(self, points: Floats) -> Iterator[Arrays]:
        batch, lanes = self.batch, np.arange(len(points))
        damping, costs = np.full(len(points), 0.1), np.zeros(len(points))
        for share, steps, tolerance, blocks in STAGES:
            keep = self.survivors(points, costs, max(3, round(share * batch.size)))
            penalty = Sustain.over(self.problem, blocks) if batch.sustained else None
            restart = np.minimum(damping[keep], 1)
            lanes, points = lanes[keep], points[keep]
            descent = self.descent(self.problem, lanes, points, tolerance, 1e-4, restart, penalty)
            if batch.sustained:
                # Errors under a shorter penalty are not to be compared with these.
                self.best_errors[:] = np.inf
            self.note(lanes, descent)
            for _ in range(steps + steps // 2 if batch.sustained else steps):
                if descent.settled.all() or self.steps == batch.iterations:
                    break
                _advance(descent)
                self.steps += 1
                self.note(lanes, descent)
                yield self.report()
            points, costs, damping = descent.points, descent.costs, descent.damping
            self.budgets[lanes] = np.maximum(
                self.budgets[lanes], 2 * descent.step_counts / self.share
            )
            if share < 1 and costs.min() > (OUT_OF_REACH * batch.to_beat) ** 2:
                return
            self.converged = bool(descent.settled[costs.argmin()])

    def survivors(self, points: Floats, costs: Floats, count: int) -> Ints:
        """The best, and the best of each chirality."""
        order = np.argsort(costs, kind="stable")
        if count >= order.size:
            return order
        ahead = best_by_turn(self.problem, self.space.parameters(points), costs)
        return np.union1d(order[:count], np.array([lane for lane, _ in ahead.values()], dtype=int))

    def note(self, lanes: Ints, descent: Descent) -> None:
        errors = np.sqrt(descent.costs)
        better = errors < self.best_errors[lanes]
        self.best[lanes[better]] = descent.points[better]
        self.best_errors[lanes[better]] = errors[better]

    def report(self) -> Arrays:
        parameters, errors = self.space.parameters(self.best), self.best_errors.copy()
        return piece_result(
            parameters, errors, self.batch.size, self.steps, self.converged, self.far
        )


def _advance(descent: Descent) -> None:
    """A few stiff starts would double the time of a pass, so they go on only if they do well."""
    if descent.stiff.mean() < 0.3:
        best_quarter = np.sort(descent.costs)[max(LEADERS, descent.costs.size // 4) - 1 :][:1]
        descent.settled |= descent.stiff & (descent.costs > best_quarter.min(initial=np.inf))
    descent.run(1)
