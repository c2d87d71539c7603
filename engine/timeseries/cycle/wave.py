"""The average oscillation that Bulmer's (1974) mixed model implies (his Eqs. A5–A8).

Without noise, x_t = α₁ sin θt + α₂ cos θt + β x_{t−1} settles on a sine whose complex amplitude
is (α₁ + iα₂)/(1 − β e^−iθ). In its squared modulus each squared estimate has its variance taken
off, which removes the bias. Standard errors are by the delta method.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.timeseries.cycle.models import CycleModel


@dataclass(frozen=True)
class Wave:
    amplitude: float
    amplitude_se: float
    peak: float
    """The time of one peak."""
    peak_se: float
    beta: float
    beta_se: float


def average_wave(model: CycleModel, period: float, step: float) -> Wave:
    """For a mixed model, or for a plain sine, whose β is 0."""
    first, count = model.terms.trend + 1, 2 + model.terms.order
    estimates, covariance = np.zeros(3), np.zeros((3, 3))
    estimates[:count] = model.fit.coefficients[first:]
    covariance[:count, :count] = model.fit.covariance[first:, first:]
    delay = np.exp(-2j * np.pi * step / period)
    beta = estimates[2]
    forcing, damping = complex(*estimates[:2]), 1 - beta * delay
    wave = forcing / damping
    # The logarithm of the wave has ln amplitude as its real part and phase as its imaginary.
    slopes = np.array([1, 1j, delay * wave]) / (forcing or 1e-100)
    relative_se, angle_se = (np.sqrt(g @ covariance @ g) for g in (slopes.real, slopes.imag))
    power = max(abs(forcing) ** 2 - covariance[0, 0] - covariance[1, 1], 0)
    # Where β is too uncertain for its own correction, that would inflate the result wildly.
    loss = max(abs(damping) ** 2 - covariance[2, 2], abs(damping) ** 2 / 2)
    return Wave(
        amplitude=float(np.sqrt(power / loss)),
        amplitude_se=float(abs(wave) * relative_se),
        peak=float(model.terms.origin + period * (0.25 - np.angle(wave) / (2 * np.pi))),
        peak_se=float(period * angle_se / (2 * np.pi)),
        beta=float(beta),
        beta_se=float(np.sqrt(covariance[2, 2])),
    )
