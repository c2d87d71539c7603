"""The three scales of a forecast: the counts, the one models are fitted on, and the one scored.

The last two are the same, except under `ranks`. Ranks depend on every value, so they are taken
afresh from the past of each origin, and forecasts are carried back to natural logs to be scored.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import LOGARITHMIC, Transform, Zeros, positive, transformed


@dataclass(frozen=True)
class ForecastScale:
    transform: Transform
    zeros: Zeros

    @property
    def scored(self) -> Transform:
        return "log" if self.transform == "ranks" else self.transform

    @property
    def logarithmic(self) -> bool:
        return self.transform in LOGARITHMIC

    @property
    def offset(self) -> float:
        """What is added before a logarithm, to the counts and to a model's curve alike."""
        added = self.zeros if self.logarithmic else None
        return 0.0 if added is None or isinstance(added, str) else added

    def for_fitting(self, counts: Record) -> Record:
        return transformed(counts, self.transform, self.zeros)

    def for_scoring(self, counts: Record) -> Record:
        return transformed(counts, self.scored, self.zeros)

    def for_equations(self, counts: Record) -> Record:
        """Equations are fitted to counts, with the same gaps as the other models see."""
        return positive(counts, self.zeros) if self.logarithmic and not self.offset else counts

    def unranked(self, values: Floats, past: Record) -> Floats:
        """From the fitted scale to the scored one, for the one series whose counts are `past`."""
        if self.transform != "ranks":
            return values
        (ranks,), (logs,) = (
            r.series.values() for r in (self.for_fitting(past), self.for_scoring(past))
        )
        ranks, logs = np.sort(ranks[np.isfinite(ranks)]), np.sort(logs[np.isfinite(logs)])
        # Ranks have the spread of the logs, so beyond the data the two rise together.
        inside = np.clip(values, ranks[0], ranks[-1])
        return np.asarray(np.interp(inside, ranks, logs) + values - inside)

    def applied(self, values: Floats) -> Floats:
        """A model's output on the scored scale, with NaN where it has no value there."""
        with np.errstate(all="ignore"):
            if self.logarithmic:
                values = values + self.offset
                values = np.log10(values) if self.scored == "log10" else np.log(values)
            elif self.scored == "sqrt":
                values = np.sqrt(values)
        return np.where(np.isfinite(values), values, np.nan)

    def counts(self, values: Floats) -> Floats:
        """From the scored scale back to counts."""
        if not self.logarithmic:
            return np.maximum(values, 0) ** 2 if self.scored == "sqrt" else values
        logs = np.minimum(values * (np.log(10) if self.scored == "log10" else 1), 700)
        return np.asarray(np.maximum(np.exp(logs) - self.offset, 0))
