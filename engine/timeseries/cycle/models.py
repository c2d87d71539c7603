"""The three models of a cycle that Bulmer (1974) compares, each fitted by least squares.

    sine    x_t = trend + α₁ sin 2πωt + α₂ cos 2πωt + e_t
    ar2     x_t = trend + β₁ x_{t−1} + β₂ x_{t−2} + e_t
    mixed   x_t = trend + α₁ sin 2πωt + α₂ cos 2πωt + β x_{t−1} + e_t

The trend is a polynomial of degree 0, 1 or 2. A value whose lag is missing is never a dependent
variate, which is Bulmer's rule for gaps. Time is counted from the middle of the series.

Unlike the paper's, a corrected squared amplitude is never below 0, and the correction for β can at
most halve its denominator.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.grid import lagged, step_of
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
        return float(2 * np.pi * step_of(self.time) / np.arccos(first / (2 * np.sqrt(-second))))

    def predict(self, steps: int) -> Floats:
        """The expected values, transformed, at the `steps` times after the record's last."""
        return self._project(steps, 1, None).ravel()

    def simulate(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Possible futures with normal noise, a row a path and a column a step."""
        return self._project(steps, paths, rng)

    def _project(self, steps: int, paths: int, rng: np.random.Generator | None) -> Floats:
        # Start from the last full set of lags, so that a gap near the end is crossed too.
        start = int(np.flatnonzero(self.fit.used)[-1]) + 1
        order = self.terms.order
        time = np.r_[
            self.time[start:], self.time[-1] + step_of(self.time) * np.arange(1, steps + 1)
        ]
        columns = self.terms.of_time(time)
        forcing = columns @ self.fit.coefficients[: columns.shape[1]]
        noise = np.zeros((time.size, 1)) if rng is None else rng.normal(size=(time.size, paths))
        x = np.tile(np.r_[self.values[start - order :], np.full(steps, np.nan)][:, None], paths)
        for row in np.flatnonzero(np.isnan(x[order:, 0])):
            from_lags = self.slopes[::-1] @ x[row : row + order]
            x[row + order] = forcing[row] + from_lags + np.sqrt(self.fit.variance) * noise[row]
        return x[x.shape[0] - steps :].T


@dataclass(frozen=True)
class Wave:
    amplitude: float
    amplitude_se: float
    peak: float
    peak_se: float
    beta: float
    beta_se: float


def average_wave(model: CycleModel, period: float, step: float) -> Wave:
    """The oscillation that a mixed model implies (Bulmer's Eqs. A5–A8). A plain sine has β = 0.

    Without noise, x_t = α₁ sin θt + α₂ cos θt + β x_{t−1} settles on a sine whose complex amplitude
    is (α₁ + iα₂)/(1 − β e^−iθ). In its squared modulus each squared estimate has its variance taken
    off, which removes the bias. Standard errors are by the delta method.
    """
    first, count = model.terms.trend + 1, 2 + model.terms.order
    estimates, covariance = np.zeros(3), np.zeros((3, 3))
    estimates[:count] = model.fit.coefficients[first:]
    covariance[:count, :count] = model.fit.covariance[first:, first:]
    delay = np.exp(-2j * np.pi * step / period)
    beta = estimates[2]
    forcing, damping = complex(*estimates[:2]), 1 - beta * delay
    wave = forcing / damping
    # The logarithm of the wave has ln amplitude as its real part and phase as its imaginary.
    gradient = np.array([1, 1j, delay * wave]) / (forcing or 1e-100)
    relative_se, angle_se = (np.sqrt(g @ covariance @ g) for g in (gradient.real, gradient.imag))
    power = max(abs(forcing) ** 2 - covariance[0, 0] - covariance[1, 1], 0)
    # Where β is too uncertain for its own correction, that would inflate the result wildly.
    attenuation = max(abs(damping) ** 2 - covariance[2, 2], abs(damping) ** 2 / 2)
    return Wave(
        amplitude=float(np.sqrt(power / attenuation)),
        amplitude_se=float(abs(wave) * relative_se),
        peak=float(model.terms.origin + period * (0.25 - np.angle(wave) / (2 * np.pi))),
        peak_se=float(period * angle_se / (2 * np.pi)),
        beta=float(beta),
        beta_se=float(np.sqrt(covariance[2, 2])),
    )
