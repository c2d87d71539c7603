"""The results of many starts, gathered as pieces of work come in."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays
from trapline.engine.problem.problem import Problem
from trapline.engine.search.steps import Rival, Step, Turn
from trapline.engine.solve.solutions import Solutions
from trapline.engine.stats.chirality import turns

AGREEMENT = 0.01
DECIDED = 1 / 3
"""A loop has a direction if its net turning is this share of all its turning; else it is mixed."""


def piece_result(
    parameters: Floats,
    errors: Floats,
    starts: int,
    steps: int,
    converged: bool,
    far: Floats | float = 0.0,
) -> Arrays:
    """What a piece reports: its starts' values, a column each, their errors, and which are far."""
    counts = np.array([starts, steps, converged], dtype=float)
    return {
        "parameters": parameters,
        "errors": errors,
        "far": far + np.zeros(errors.size),
        "counts": counts,
    }


@dataclass(frozen=True, eq=False)
class MultistartResults:
    """Sorted, best first. Only the leaders' values are kept."""

    problem: Problem
    parameters: Floats
    errors: Floats = field(default_factory=lambda: np.empty(0))
    far: Floats = field(default_factory=lambda: np.empty(0))
    """The errors of the starts that were drawn far from any guess."""
    starts: int = 0
    steps: int = 0
    converged: bool = False
    rivals: tuple[Rival, ...] = ()

    @classmethod
    def empty(cls, problem: Problem) -> "MultistartResults":
        return cls(problem, problem.model.vector[:, None])

    @property
    def best(self) -> float:
        return float(self.errors.min(initial=np.inf))

    @property
    def agreed(self) -> int:
        return self.within(AGREEMENT)

    @property
    def far_agreed(self) -> int:
        return self.within(AGREEMENT, self.far)

    @property
    def explains(self) -> bool:
        """Whether the best is clearly better than a level line, to which many failures come."""
        return self.best < 0.95 * self.problem.error_of_the_mean + 1e-4 * self.problem.scale

    def within(self, share: float, errors: Floats | None = None) -> int:
        """How many of these errors, or of all, exceed the best by no more than this share."""
        errors = self.errors if errors is None else errors
        near = errors <= self.best * (1 + share) + 1e-4 * self.problem.scale
        return int(np.count_nonzero(near & np.isfinite(errors)))

    def joined(
        self, arrays: Arrays, finished: bool, sample: Problem | None = None
    ) -> "MultistartResults":
        """With a piece's starts, which it may have fitted to a `sample` of the record."""
        errors, (starts, steps, converged) = arrays["errors"], arrays["counts"]
        leads = errors.min() < self.best
        return MultistartResults(
            self.problem,
            arrays["parameters"][:, [errors.argmin()]] if leads else self.parameters,
            np.sort(np.concatenate([self.errors, errors[np.isfinite(errors)]]), kind="stable"),
            np.concatenate([self.far, errors[arrays["far"] > 0]]),
            self.starts + int(starts),
            self.steps + int(steps),
            bool(converged) if leads else self.converged,
            _rivals(sample or self.problem, arrays, self.rivals) if finished else self.rivals,
        )

    def scaled_to(self, best: float) -> "MultistartResults":
        """From errors on a sample of the record to those on the whole, whose least is known."""
        factor = best / self.best if self.best and math.isfinite(best) else 1.0
        rivals = tuple(replace(rival, error=factor * rival.error) for rival in self.rivals)
        return replace(self, errors=factor * self.errors, far=factor * self.far, rivals=rivals)

    def polished(self, arrays: Arrays, finished: bool) -> "MultistartResults":
        """With the leader replaced by what further work has made of it."""
        if not np.isfinite(arrays["errors"][0]):
            return self
        joined = replace(self, errors=self.errors[1:], rivals=self.rivals[1:]).joined(
            arrays, finished
        )
        return replace(
            joined,
            parameters=arrays["parameters"],
            errors=np.maximum(joined.errors, arrays["errors"][0]),
            converged=bool(arrays["counts"][2]),
            # A far start that led has been polished with it.
            far=np.where(self.far == self.best, arrays["errors"][0], self.far),
        )

    def step(self, doing: str, share: float, stop: str | None = None) -> Step:
        values = _named(self.problem, self.parameters[:, 0])
        return Step(
            iteration=self.steps,
            error=self.best,
            values=values,
            doing=doing,
            share=share,
            errors=self.errors,
            starts=self.starts,
            agreed=self.agreed,
            rivals=self.rivals,
            stop=stop,
            converged=self.converged and stop is not None,
        )


def best_by_turn(
    problem: Problem, parameters: Floats, errors: Floats
) -> dict[Turn, tuple[int, float]]:
    """For each way of turning, the column with the least error, and its mean chirality."""
    lanes = np.flatnonzero(np.isfinite(errors))
    if len(problem.model.observations) < 2 or problem.times.size < 3 or not lanes.size:
        return {}
    if problem.grouping:
        return {}
    lanes = lanes[np.unique(errors[lanes], return_index=True)[1]]
    system = problem.system
    observed = Solutions(system, parameters[:, lanes], problem.times, 1e-4).observed
    points, means = turns(problem.times, observed[0], observed[1])
    found: dict[Turn, tuple[int, float]] = {}
    for lane, along, mean in zip(lanes.tolist(), points.T, means.tolist(), strict=True):
        if math.isfinite(mean) and mean:
            mixed = abs(along.sum()) < DECIDED * np.abs(along).sum()
            turn: Turn = "mixed" if mixed else "counter-clockwise" if mean > 0 else "clockwise"
            found.setdefault(turn, (lane, mean))
    return found


def _rivals(problem: Problem, arrays: Arrays, known: tuple[Rival, ...]) -> tuple[Rival, ...]:
    parameters, errors = arrays["parameters"], arrays["errors"]
    fresh = [
        Rival(turn, float(errors[lane]), mean, _named(problem, parameters[:, lane]))
        for turn, (lane, mean) in best_by_turn(problem, parameters, errors).items()
    ]
    best: dict[Turn, Rival] = {}
    for rival in sorted([*known, *fresh], key=lambda rival: rival.error):
        best.setdefault(rival.turn, rival)
    return tuple(best.values())


def _named(problem: Problem, vector: Floats) -> dict[str, float]:
    return dict(zip(problem.model.parameters, vector.tolist(), strict=True))
