"""The regular cycle, such as the seasons, that would best account for all the series at once.

Two series that follow one such cycle help to predict each other, as each shows where in the cycle
they are. So each is regressed on a trend, any covariates, its own last two values and a sine, and
the period is that of the greatest likelihood over them all. A cycle is seldom a pure sine, so it
gets as many harmonics as Schwarz's criterion supports.

A sine also fits part of a cycle that noise drives. So it counts against the effects only if that
criterion prefers it to the others' last values: for all the series, or for the one acted on.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.grid import lagged
from trapline.engine.stats.nulls import detrended, trend_basis
from trapline.engine.stats.periodogram import oversampled, sine_shares
from trapline.engine.stats.regression import orthonormal_basis, residualise

MOST_HARMONICS = 4
TINY = 1e-12
ROWS_A_HARMONIC = 10
FINER = np.linspace(-1, 1, 21)
"""Places between a peak's neighbours. In clean counts, a slightly wrong period leaves a cycle."""


@dataclass(frozen=True, eq=False)
class SharedCycle:
    period: float
    """In steps."""
    waves: Floats
    """The sine and cosine of each harmonic, with a row for each step."""
    preferred: Bools
    """For each series, whether the cycle accounts for it better than the other series do."""


@dataclass(frozen=True, eq=False)
class _Rows:
    """The `steps` of one series that can be used, its values there, and what else predicts them."""

    steps: Ints
    values: Floats
    own: Floats

    def schwarz(self, terms: Floats) -> float:
        """With these further terms, which have a row for every step."""
        basis = orthonormal_basis(np.column_stack([self.own, terms[self.steps]]))
        left, count = residualise(self.values, basis), self.steps.size
        return float(count * np.log(left @ left + TINY) + basis.shape[1] * np.log(count))

    def gains(self, size: int) -> Floats:
        """Twice the log-likelihood that a sine adds, at each frequency of `sine_shares`."""
        shares = sine_shares(self.steps.astype(float), self.values, size, self.own)
        return np.asarray(-self.steps.size * np.log(np.maximum(1 - shares, TINY)))


def shared_cycle(values: Floats, covariates: Floats) -> SharedCycle | None:
    """For tables with a row for each step. None if there is no such cycle to allow for."""
    length, size = len(values), oversampled(len(values))
    x = np.column_stack([detrended(each) for each in values.T])
    x = (x - np.nanmean(x, axis=0)) / np.nanstd(x, axis=0)
    usable = {i: rows for i, each in enumerate(x.T) if (rows := _rows(each, covariates))}
    if not usable:
        return None
    # A cycle must fit twice into the record.
    first = int(np.ceil(2 * size / length))
    gains = np.sum([rows.gains(size) for rows in usable.values()], axis=0)
    periods = size / (first + gains[first:].argmax() + FINER)
    fewest = min(rows.steps.size for rows in usable.values())
    harmonics = range(1, min(fewest // ROWS_A_HARMONIC, MOST_HARMONICS) + 1)

    def scores(period: float, count: int) -> Floats:
        waves = _waves(length, period, count)
        return np.array([rows.schwarz(waves) for rows in usable.values()])

    period, count = min(product(periods.tolist(), harmonics), key=lambda at: scores(*at).sum())
    last = np.nan_to_num(np.roll(x, 1, axis=0))
    ahead = [rows.schwarz(last) for rows in usable.values()] - scores(period, count)
    # The period is one more value that was fitted.
    preferred = np.full(x.shape[1], ahead.sum() > np.log(length))
    preferred[list(usable)] |= ahead > np.log(length)
    waves = _waves(length, period, count)
    return SharedCycle(period, waves, preferred) if preferred.any() else None


def _rows(values: Floats, covariates: Floats) -> _Rows | None:
    rows = lagged(values, 2)
    # As in `granger`, an older value that is missing is taken to be the one after it.
    rows[:, 2] = np.where(np.isnan(rows[:, 2]), rows[:, 1], rows[:, 2])
    steps = np.flatnonzero(np.isfinite(rows).all(axis=1))
    if steps.size < ROWS_A_HARMONIC or not rows[steps, 0].any():
        return None
    own = np.column_stack([trend_basis(steps), covariates[steps], rows[steps, 1:]])
    return _Rows(steps, rows[steps, 0], orthonormal_basis(own))


def _waves(steps: int, period: float, harmonics: int) -> Floats:
    """Orthonormal, as at a period of few steps some harmonics repeat others."""
    angles = 2 * np.pi * np.outer(np.arange(steps), np.arange(1, harmonics + 1)) / period
    return orthonormal_basis(np.hstack([np.sin(angles), np.cos(angles)]))
