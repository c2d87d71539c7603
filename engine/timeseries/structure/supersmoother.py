"""Additive fits by Friedman's (1984) supersmoother, the smoother of Breiman and Friedman's ACE.

Running lines over 5%, 20% and 50% of the points are compared by their leave-one-out errors, and
each point takes the span that does best near it. The lags are smoothed in turn (backfitting).
"""

import numpy as np

from trapline.engine.core.arrays import Floats

SPANS = np.array([0.05, 0.2, 0.5])
PASSES = 20
"""S-PLUS's limit. The spans follow the data, so the passes need not converge."""


class _RunningLine:
    """A straight line through the neighbours of each of some sorted values."""

    def __init__(self, x: Floats, span: float) -> None:
        half = max(2, int(0.5 * span * x.size + 0.5))
        self._width = min(2 * half + 1, x.size)
        self._first = np.clip(np.arange(x.size) - half, 0, x.size - self._width)
        self._x = x[:, None]
        self._centre = self._means(self._x)
        spread = self._means(self._x**2) - self._centre**2
        # Where the neighbours are all tied, the line is flat.
        self._gain = (self._x - self._centre) / np.where(spread > 1e-9, spread, np.inf)
        self.leverage = (1 + self._gain * (self._x - self._centre)) / self._width

    def _means(self, columns: Floats) -> Floats:
        sums = np.zeros((len(columns) + 1, columns.shape[1]))
        np.cumsum(columns, axis=0, out=sums[1:])
        return ((sums[self._width :] - sums[: -self._width]) / self._width)[self._first]

    def __call__(self, columns: Floats) -> Floats:
        means = self._means(columns)
        return means + self._gain * (self._means(self._x * columns) - self._centre * means)


class Supersmoother:
    """Smooths each column of a table against one variable."""

    def __init__(self, x: Floats) -> None:
        self._order = np.argsort(x, kind="stable")
        standard = (x[self._order] - x.mean()) / (x.std() or 1.0)
        self._lines = [_RunningLine(standard, span) for span in SPANS]

    def __call__(self, columns: Floats) -> Floats:
        y, (short, middle, _) = columns[self._order], self._lines
        fits = [line(y) for line in self._lines]
        errors = [
            middle(np.abs(y - fit) / np.maximum(1 - line.leverage, 1e-3))
            for line, fit in zip(self._lines, fits, strict=True)
        ]
        beyond = middle(SPANS[np.argmin(errors, axis=0)]).clip(SPANS[0], SPANS[2]) - SPANS[1]
        longer, shorter = beyond / (SPANS[2] - SPANS[1]), beyond / (SPANS[0] - SPANS[1])
        shift = np.where(beyond > 0, longer * (fits[2] - fits[1]), shorter * (fits[0] - fits[1]))
        smooth = np.empty_like(y)
        smooth[self._order] = short(fits[1] + shift)
        return smooth


def additive_residuals(lags: Floats, columns: Floats) -> Floats:
    """What is left of each column after its own additive fit to the lags."""
    smoothers = [Supersmoother(lag) for lag in lags.T]
    left, terms = columns - columns.mean(axis=0), np.zeros((len(smoothers), *columns.shape))
    for _ in range(PASSES):
        for term, smoother in zip(terms, smoothers, strict=True):
            partial = left + term
            term[:] = smoother(partial)
            term -= term.mean(axis=0)
            left = partial - term
    return np.asarray(left)
