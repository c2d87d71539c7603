"""The three models of a cycle that Bulmer (1974) compares, each fitted by least squares.

    sine    x_t = trend + α₁ sin 2πωt + α₂ cos 2πωt + e_t
    ar2     x_t = trend + β₁ x_{t−1} + β₂ x_{t−2} + e_t
    mixed   x_t = trend + α₁ sin 2πωt + α₂ cos 2πωt + β x_{t−1} + e_t

The trend is a polynomial of degree 0, 1 or 2. A value whose lag is missing is never a dependent
variate, which is Bulmer's rule for gaps. Time is counted from the middle of the series.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged
from trapline.engine.stats.regression import Regression, regress


@dataclass(frozen=True)
class Terms:
    """The columns of a model: the trend, then the sine and cosine, then the lags."""

    trend: int
    period: float | None
    order: int
    origin: float

    def of_time(self, time: Floats) -> Floats:
        t = time - self.origin
        columns = [t**power for power in range(self.trend + 1)]
        if self.period:
            columns += [np.sin(2 * np.pi * t / self.period), np.cos(2 * np.pi * t / self.period)]
        return np.column_stack(columns)

    def design(self, time: Floats, values: Floats) -> Floats:
        return np.column_stack([self.of_time(time), lagged(values, self.order)[:, 1:]])

    def fit(self, time: Floats, values: Floats, what: str) -> "CycleModel":
        return CycleModel(self, time, values, regress(self.design(time, values), values, what))


@dataclass(frozen=True, eq=False)
class CycleModel:
    terms: Terms
    time: Floats
    values: Floats
    fit: Regression

    @property
    def slopes(self) -> Floats:
        """The coefficients of the lagged values."""
        return self.fit.coefficients[self.fit.coefficients.size - self.terms.order :]

    @property
    def period(self) -> float | None:
        """The period of the sine, or of the AR(2)'s damped oscillation if it has one."""
        if self.terms.order < 2:
            return self.terms.period
        first, second = self.slopes
        if first**2 + 4 * second >= 0:
            return None
        return float(2 * np.pi * self._step / np.arccos(first / (2 * np.sqrt(-second))))

    def predict(self, steps: int) -> Floats:
        """The expected values, transformed, at the `steps` times after the record's last."""
        return self._project(steps, 1, None).ravel()

    def simulate(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Possible futures with normal noise, a row a path and a column a step."""
        return self._project(steps, paths, rng)

    @property
    def _step(self) -> float:
        return float(self.time[-1] - self.time[0]) / (self.time.size - 1)

    def _project(self, steps: int, paths: int, rng: np.random.Generator | None) -> Floats:
        # Start from the last full set of lags, so that a gap near the end is crossed too.
        start = int(np.flatnonzero(self.fit.used)[-1]) + 1
        order = self.terms.order
        time = np.r_[self.time[start:], self.time[-1] + self._step * np.arange(1, steps + 1)]
        timed = self.terms.of_time(time)
        drive = timed @ self.fit.coefficients[: timed.shape[1]]
        noise = np.zeros((time.size, 1)) if rng is None else rng.normal(size=(time.size, paths))
        x = np.tile(np.r_[self.values[start - order :], np.full(steps, np.nan)][:, None], paths)
        for row in np.flatnonzero(np.isnan(x[order:, 0])):
            pull = self.slopes[::-1] @ x[row : row + order]
            x[row + order] = drive[row] + pull + np.sqrt(self.fit.variance) * noise[row]
        return x[x.shape[0] - steps :].T
