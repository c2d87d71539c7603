"""The additive autoregression x(t) = c + f1(x(t−1)) + … + fd(x(t−d)) + e(t).

Eq. 1 of Stenseth et al. (1997), after Hastie and Tibshirani (1990). Each f is a natural cubic
spline, penalised by λ ∫f″², with λ set so that its smoother has the stated degrees of freedom
beyond the constant: 0 drops the lag and 1 is a straight line. One linear solve gives the fit that
backfitting converges to. It is linear in the response, so with leverages h the leave-one-out
errors are exactly e / (1 − h).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from trapline.engine.core.arrays import Floats

FREEDOMS = (0, 1, 2, 4)
KNOTS = 10


class Smoother:
    """Splines in one lag: a line, then ever rougher curves, orthonormal and centred on the data."""

    def __init__(self, values: Floats) -> None:
        from scipy.interpolate import CubicSpline
        from scipy.linalg import eigh

        self.values = values
        self._centre, self._length = values.mean(), np.linalg.norm(values - values.mean()) or 1.0
        self._roughness, self._curves = np.empty(0), None
        resolution = (values.std() or 1.0) / 50
        knots = np.unique(np.rint(values / resolution)) * resolution
        knots = knots[np.rint(np.linspace(0, knots.size - 1, min(KNOTS, knots.size))).astype(int)]
        self._ends = knots[0], knots[-1]
        if knots.size > 2:
            self._curves = CubicSpline(knots, np.eye(knots.size), bc_type="natural")
            cardinal, second = self._curves_at(values), self._curves(knots, 2)
            roughness, vectors = eigh(
                second.T @ _gram_matrix(knots) @ second, cardinal.T @ cardinal
            )
            # The first two have no roughness: they are the constant and the line.
            self._roughness = roughness[2:]
            self._curves = CubicSpline(knots, vectors[:, 2:], bc_type="natural")
        self.design = self.columns(values)
        self.penalty = cache(self._penalty)

    def columns(self, at: Floats) -> Floats:
        return np.column_stack([(at - self._centre) / self._length, self._curves_at(at)])

    def _curves_at(self, at: Floats) -> Floats:
        """The curves, continued as straight lines beyond the last knots."""
        if self._curves is None:
            return np.empty((at.size, 0))
        inside = np.clip(at, *self._ends)
        return np.asarray(self._curves(inside) + self._curves(inside, 1) * (at - inside)[:, None])

    def _penalty(self, freedom: int) -> Floats:
        """The penalty on each of the leading columns that this freedom uses."""
        # Few distinct values allow few curves.
        freedom = min(freedom, max(1, self._roughness.size))
        if freedom < 2:
            return np.zeros(freedom)
        logs = np.linspace(-np.log(self._roughness[0]) + 5, -np.log(self._roughness[-1]) - 5, 400)
        freedoms = 1 + (1 / (1 + np.exp(logs)[:, None] * self._roughness)).sum(axis=1)
        return np.concatenate([[0], np.exp(np.interp(freedom, freedoms, logs)) * self._roughness])


def _gram_matrix(knots: Floats) -> Floats:
    """R, such that ∫f″² = g′Rg where f″ runs straight between its values g at the knots."""
    gaps = np.diff(knots)
    middle = np.concatenate([gaps, [0]]) + np.concatenate([[0], gaps])
    return np.diag(middle / 3) + np.diag(gaps / 6, 1) + np.diag(gaps / 6, -1)


@dataclass(frozen=True, eq=False)
class LagFunction:
    """One f over the range of its lag, with its standard error and partial residuals."""

    at: Floats
    value: Floats
    se: Floats
    lag: Floats
    partial: Floats


class Additive:
    """The fit for given freedoms, one for each smoother."""

    def __init__(
        self, smoothers: Sequence[Smoother], response: Floats, freedoms: Sequence[int]
    ) -> None:
        self.smoothers, self.freedoms = smoothers, tuple(freedoms)
        penalties = [each.penalty(df) for each, df in zip(smoothers, freedoms, strict=True)]
        edges = np.cumsum([1, *(penalty.size for penalty in penalties)])
        self._parts = [slice(*edges[lag : lag + 2]) for lag in range(len(smoothers))]
        used = [each.design[:, : p.size] for each, p in zip(smoothers, penalties, strict=True)]
        self._design = np.column_stack([np.ones(response.size), *used])
        # The small ridge settles lags that are exact combinations of one another.
        ridge = np.concatenate([[0], *penalties]) + 1e-11
        inverse = np.linalg.inv(self._design.T @ self._design + np.diag(ridge))
        self._weights = inverse @ self._design.T
        self._coefficients = self._weights @ response
        self.leverage: Floats = np.einsum("ij,ji->i", self._design, self._weights)
        self.residuals: Floats = response - self._design @ self._coefficients

    @property
    def errors(self) -> Floats:
        """The leave-one-out errors."""
        return self.residuals / np.maximum(1 - self.leverage, 1e-9)

    def term(self, lag: int, at: Floats) -> Floats:
        """f at these values, for the lag counted from 0."""
        return self._columns(lag, at) @ self._coefficients[self._parts[lag]]

    def predict(self, lags: Floats) -> Floats:
        terms = [self.term(lag, values) for lag, values in enumerate(lags.T)]
        return np.asarray(self._coefficients[0] + np.sum(terms, axis=0))

    def lag_function(self, lag: int) -> LagFunction:
        values, weights = self.smoothers[lag].values, self._weights[self._parts[lag]]
        at = np.linspace(values.min(), values.max(), 61)
        variance = self.residuals @ self.residuals / max((1 - self.leverage).sum(), 1)
        columns = self._columns(lag, at)
        spread = ((columns @ (weights @ weights.T)) * columns).sum(axis=1)
        se = np.sqrt(variance * np.maximum(spread, 0))
        partial = self.term(lag, values) + self.residuals
        return LagFunction(at, self.term(lag, at), se, values, partial)

    def equilibrium(self) -> float:
        """The x = c + Σ f(x) nearest the mean, or NaN if none lies within the data."""
        values = self.smoothers[0].values
        at = np.linspace(values.min(), values.max(), 1001)
        excess = self.predict(np.tile(at[:, None], len(self.smoothers))) - at
        before = np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))
        if not before.size:
            return np.nan
        roots = at[before] + (at[1] - at[0]) * excess[before] / -np.diff(excess)[before]
        return float(roots[np.abs(roots - values.mean()).argmin()])

    def slopes(self, at: float) -> Floats:
        """Each f′ at one value."""
        step = 1e-5 * self.smoothers[0].values.std()
        ends = [self.term(lag, at + np.array([-step, step])) for lag in range(len(self.smoothers))]
        return np.asarray(np.diff(ends)[:, 0] / (2 * step))

    def _columns(self, lag: int, at: Floats) -> Floats:
        part = self._parts[lag]
        return self.smoothers[lag].columns(at)[:, : part.stop - part.start]


def best_by_order(lags: Floats, response: Floats, exhaustive: int = 4) -> list[Additive]:
    """For each order from 1, the freedoms with the least leave-one-out error.

    Every combination is tried up to the order `exhaustive`; then one more lag at a time.
    """
    smoothers = [Smoother(values) for values in lags.T]
    best: list[Additive] = []
    for order in range(1, len(smoothers) + 1):
        heads = product(FREEDOMS, repeat=order - 1) if order <= exhaustive else [best[-1].freedoms]
        choices = [(*head, last) for head in heads for last in FREEDOMS[1:]]
        # Curves may use up to half the rows; the plainest choice is always allowed.
        allowed = [each for each in choices if 2 * sum(each) <= response.size] or choices[:1]
        fits = (Additive(smoothers[:order], response, freedoms) for freedoms in allowed)
        best.append(min(fits, key=lambda fit: float(fit.errors @ fit.errors)))
    return best
