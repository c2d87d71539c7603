"""What `compare` gives: each model's part, and the weights and claims that follow."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from trapline.engine.core.notebook import Result
from trapline.engine.core.record import Record
from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.evidence import Evidence, better_p, drifting_p, fitted_size
from trapline.engine.inference.holdout import HeldOut
from trapline.engine.problem.losses import LossName
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stats.claims import LEVEL, Claim

TIE = 0.005
"""Gaps in AICc below this are the search's rounding."""


@dataclass(frozen=True, eq=False)
class ComparedModel:
    """One model's part in a comparison.

    Attributes:
        fit: Its fit to the series that all the models observe.
        determinable: How many of its values the data can determine.
        aicc: None where there are too few counts for so many values.
        without: Its long run with the chosen state starting at zero, if it has that state.
        elsewhere: Its fit to the other record, with only the initial values refitted.
        held_out: Its error on counts of the other record that no fit saw.
        corrected: Its AICc allowing for correlated residuals, and their correlation.
        loglik: On the scale of the counts, if any of the models has a ~.
    """

    fit: Fit
    determinable: int
    aicc: float | None
    without: LongRun | None = None
    elsewhere: Fit | None = None
    held_out: HeldOut | None = None
    corrected: Evidence | None = None
    loglik: float | None = None

    @property
    def aic(self) -> float | None:
        """From `loglik`, counting the determinable values and any variance that a loss implies."""
        return (
            None
            if self.loglik is None
            else 2 * (fitted_size(self.fit, self.determinable) - self.loglik)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Models ranked on the same counts. `behind`, `weights` and `claims` rest on AICc.

    Attributes:
        record: The series that every model was fitted to.
        loss, seed, without: As they were given.
        starts: The most starts that any model had.
        models: Each model's `ComparedModel`, least error first; or with a ~ among them, the
            greatest `loglik`.
        failed: Why each other model has no entry.
        warnings: What to know before using the result.
    """

    command = "compare"
    record: Record
    loss: LossName
    starts: int
    seed: int
    models: dict[str, ComparedModel]
    failed: dict[str, str]
    warnings: tuple[str, ...]
    without: str | None = None

    @property
    def by_likelihood(self) -> bool:
        """Whether a model with a ~ takes part. The errors then do not compare; `loglik` does."""
        return any(each.loglik is not None for each in self.models.values())

    @property
    def behind(self) -> dict[str, float]:
        """Each AICc less the least, least first."""
        known = {name: each.aicc for name, each in self.models.items() if each.aicc is not None}
        least = min(known.values(), default=0.0)
        return {name: known[name] - least for name in sorted(known, key=known.__getitem__)}

    @property
    def corrected_behind(self) -> dict[str, float]:
        """The same, allowing for correlated residuals."""
        field = self._field
        return {name: each.aicc - next(iter(field.values())).aicc for name, each in field.items()}

    @property
    def withheld(self) -> Literal["no rival", "correlated residuals", "possible drift"] | None:
        """Why the weights are NaN, if they are. The residuals are the favoured model's."""
        if len(self._field) < 2:
            return "no rival"
        if next(iter(self._field.values())).correlated:
            return "correlated residuals"
        return "possible drift" if self._cycles and self.open_to_drift else None

    @property
    def weights(self) -> dict[str, float]:
        """Akaike's weights from `corrected_behind`, which sum to 1 unless they are `withheld`."""
        odds = {name: math.exp(-gap / 2) for name, gap in self.corrected_behind.items()}
        total = math.nan if self.withheld else sum(odds.values())
        return {name: each / total for name, each in odds.items()}

    @property
    def ruled_out(self) -> dict[str, float]:
        """The models that the favoured one clearly beats, each with its p-value."""
        tests = {name: max(both) if self._cycles else both[0] for name, both in self._tests.items()}
        return {name: p for name, p in tests.items() if p <= LEVEL}

    @property
    def open_to_drift(self) -> list[str]:
        """The models that are clearly beaten, unless drift accounts for their misses."""
        return [name for name, (p, drifting) in self._tests.items() if p <= LEVEL < drifting]

    @property
    def _cycles(self) -> bool:
        """Only repeats can tell drift from a model's shape. Without them drift is a caveat."""
        return next(iter(self.models.values())).fit.verdict.data_period is not None

    @property
    def tied(self) -> list[str]:
        """The favoured model, and any others with the same corrected AICc."""
        return [name for name, gap in self.corrected_behind.items() if gap < TIE]

    @property
    def claims(self) -> tuple[Claim, ...]:
        """A "better_model", if every other that was fitted is `ruled_out`."""
        beaten = self.ruled_out
        if not beaten or len(beaten) < len(self.models) - 1:
            return ()
        best = next(iter(self._field))
        return (Claim("better_model", self.record.names, max(beaten.values()), best),)

    @cached_property
    def _tests(self) -> dict[str, tuple[float, float]]:
        """Each rival's p-value without and with drift, allowing for the choice among them all."""
        field, tests = self._field, {}
        if len(field) < 2 or next(iter(field.values())).correlated:
            return {}
        best, *rivals = field
        fits = {name: (each.fit, each.determinable) for name, each in self.models.items()}
        for name in rivals:
            p = drifting = len(rivals) * better_p(field[best], field[name])
            if p <= LEVEL:
                drifting = len(rivals) * drifting_p(
                    fits[best], fits[name], whole=self.by_likelihood
                )
            tests[name] = p, drifting
        return tests

    @property
    def _field(self) -> dict[str, Evidence]:
        known = {name: each.corrected for name, each in self.models.items() if each.corrected}
        return dict(sorted(known.items(), key=lambda pair: pair[1].aicc))
