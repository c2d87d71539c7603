"""What `forecast` gives: each model's scores, and whether the best beats the baselines."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.notebook import Result
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Transform
from trapline.engine.forecasting.methods import BASELINES
from trapline.engine.forecasting.scores import Projection, Score
from trapline.engine.forecasting.skill import skill_p
from trapline.engine.stats.claims import LEVEL, Claim


@dataclass(frozen=True, eq=False)
class ModelScores:
    """One model's `scores` by series, and why it is `absent` from the others.

    `leak` says how the held-out values may have reached its starting values.
    """

    scores: Mapping[str, Score]
    absent: Mapping[str, str]
    leak: str | None

    @property
    def relative(self) -> float:
        """The geometric mean of the series' `relative` errors; NaN if any is absent, or all NaN."""
        ratios = [max(s.relative, 1e-9) for s in self.scores.values() if np.isfinite(s.relative)]
        return np.nan if self.absent or not ratios else float(np.exp(np.mean(np.log(ratios))))

    @property
    def rank(self) -> tuple[bool, float, float]:
        """What orders the models. Where there is no ratio, the errors themselves do."""
        total = sum(each.error for each in self.scores.values())
        return bool(self.absent), float(np.nan_to_num(self.relative, nan=np.inf)), total


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Each model's errors on the held-out values, and a forecast by one of them.

    Attributes:
        entrants: Each model's scores, the best first, and last those that miss a series.
        picked, projections: The model chosen, and its forecast of each series in counts.
        time, level: The times of that forecast, and the share that its intervals should hold.
        record: The counts of the series that were scored, with a row for every step.
        skipped: Why each other series could not be used.
        origins: The last time that each round of fits could see.
        actual, scored: The held-out values by origin and step, and the scale that they are on.
        leaks: How the record's preparation may have used the held-out values.
        notes: What to know about the run folder.
        transform, seed: As they were given.
    """

    command = "forecast"
    record: Record
    skipped: Mapping[str, str]
    entrants: Mapping[str, ModelScores]
    picked: str
    origins: Floats
    actual: Mapping[str, Floats]
    time: Floats
    transform: Transform
    scored: Transform
    level: float
    leaks: tuple[str, ...]
    seed: int
    notes: tuple[str, ...]

    @property
    def projections(self) -> dict[str, Projection]:
        scores = self.entrants[self.picked].scores
        return {name: each.projection for name, each in scores.items() if each.projection}

    @cached_property
    def skill_p(self) -> float:
        """That the best model is no better than both baselines, allowing for its choice.

        NaN if a baseline is best, too few values were held out, or the model may have seen them.
        """
        best, scores = next(iter(self.entrants.items()))
        if best in BASELINES or scores.leak:
            return np.nan
        actual = np.array([values[:, 0] for values in self.actual.values()]).T
        first_steps = {
            model: np.array([each.scores[name].predicted[:, 0] for name in self.actual]).T
            for model, each in self.entrants.items()
            if not each.absent
        }
        guesses = [first_steps.pop(name) for name in BASELINES]
        models = np.array(list(first_steps.values()))
        return float(np.max([skill_p(actual, models, guess) for guess in guesses]))

    @property
    def claims(self) -> tuple[Claim, ...]:
        """The "skill" of the best model, if it passes."""
        claim = Claim("skill", self.record.names, self.skill_p, next(iter(self.entrants)))
        return (claim,) if claim.p_value <= LEVEL else ()
