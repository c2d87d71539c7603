"""How each count enters the likelihood of a model with a ~, and the error that stands for it.

The searches lower a squared error, so a log-likelihood L of n counts is turned into one:

    E² = n/(2πe) · exp(−2(L + Σ ln u)/n),

where u is each count's unit: itself on a log scale, or else its series' largest. That is the sum of
squares with which least squares would reach the same likelihood. With one free standard deviation
it is the "log" or the "peak" error. Far from any fit it goes on in a straight line, to stay finite.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.work import Key
from trapline.engine.models.model import Model

STRAIGHT_FROM = math.log(9)
"""The logarithm of E²/n."""


@dataclass(frozen=True, eq=False)
class Scoring:
    """Each array has an entry for each of a problem's points."""

    families: tuple[str, ...]
    """Of each of the model's observations."""
    series: Ints
    sides: Ints
    """−1 or 1 where the count is known only to be at most, or at least, its value."""
    scored: Bools
    """The others still tell the filter where the states are."""
    starting: Bools
    """Exact counts that a state is set to."""
    guarded: Bools
    """First counts that a free initial value could meet exactly: see `likelihood.guarded`."""
    factors: Floats
    """On a count's argument, where replicates at one time have different known errors."""
    units: Floats

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.scored))

    @property
    def key(self) -> Key:
        return {name: 1.0 * getattr(self, name) for name in ("sides", "scored", "factors")}

    @cached_property
    def groups(self) -> list[tuple[str, int, Ints]]:
        """The scored points that share a family and a side."""
        families = np.array(self.families)[self.series]
        kinds = dict.fromkeys(zip(families.tolist(), self.sides.tolist(), strict=True))
        return [
            (
                family,
                side,
                np.flatnonzero((families == family) & (self.sides == side) & self.scored),
            )
            for family, side in kinds
        ]

    def subset(self, keep: Bools) -> Self:
        arrays = {f.name: getattr(self, f.name)[keep] for f in fields(self)[1:]}
        return replace(self, **arrays)

    @classmethod
    def of_groups(cls, parts: Sequence[Self], series: Ints) -> Self:
        """Their points in turn. `series` gives each one's place among all the groups'."""
        names = [f.name for f in fields(cls)[2:]]
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return cls(parts[0].families * len(parts), series, **arrays)

    def cost(self, loglik: Floats) -> Floats:
        """E², which is infinite where the likelihood has no value."""
        level = self._level(loglik)
        cost = np.exp(np.minimum(level, STRAIGHT_FROM)) * (1 + np.maximum(level - STRAIGHT_FROM, 0))
        return np.where(np.isfinite(level), self.count * cost, np.inf)

    def slope(self, loglik: Floats) -> Floats:
        """Of E² by −2L. It plays the part of a residual's variance."""
        return np.exp(np.minimum(self._level(loglik), STRAIGHT_FROM))

    def loglik(self, error: float) -> float:
        """The log-likelihood that this error stands for."""
        share, bend = error**2 / self.count, math.exp(STRAIGHT_FROM)
        level = math.log(share or 1e-300) if share < bend else STRAIGHT_FROM + share / bend - 1
        return (float(self._level(np.zeros(()))) - level) * self.count / 2

    def variance(self, error: float) -> float:
        """The `slope` at this error."""
        return min(error**2 / self.count, math.exp(STRAIGHT_FROM))

    def _level(self, loglik: Floats) -> Floats:
        logs = float(np.log(self.units[self.scored]).sum())
        return -2 * (loglik + logs) / self.count - math.log(2 * math.pi * math.e)


class Counts(Protocol):
    """A `Problem`, to the layer below its own."""

    @property
    def model(self) -> Model: ...
    @property
    def times(self) -> Floats: ...
    @property
    def rows(self) -> Ints: ...
    @property
    def series(self) -> Ints: ...
    @property
    def counts(self) -> Floats: ...
    @property
    def offset(self) -> float: ...
    @property
    def scoring(self) -> Scoring | None: ...
    def __hash__(self) -> int: ...
