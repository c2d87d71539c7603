"""A stationary first-order vector autoregression, and what follows from it (Vik et al. 2008).

    X_t − μ = B (X_{t−1} − μ) + ε_t,   var ε = Σ,   Y_t = X_t + η_t,   var η = diag(R)

Covariates z, in standard units, add C z_t to the first equation.

Vik's interaction matrix is A = B − I. The variance of X solves Γ = B Γ B' + Σ. With two series
each alone is an ARMA(2,1) whose AR coefficients are the trace of B and minus its determinant.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.periodogram import peak_position
from trapline.engine.stats.regression import NORMAL_95


@dataclass(frozen=True)
class Arma:
    """x_t = φ₁ x_{t−1} + φ₂ x_{t−2} + e_t + θ e_{t−1}, with |θ| ≤ 1."""

    ar: tuple[float, float]
    ma: float
    variance: float

    @classmethod
    def with_moments(cls, ar: tuple[float, float], lag0: float, lag1: float) -> "Arma":
        """The one whose moving-average part has these autocovariances."""
        variance = float(lag0 * (1 + np.sqrt(max(1 - (2 * lag1 / lag0) ** 2, 0))) / 2)
        return cls(ar, float(lag1 / variance), variance)

    def density(self, frequency: Floats) -> Floats:
        """The one-sided spectral density, at frequencies in cycles a step."""
        z = np.exp(-2j * np.pi * frequency)
        gain: Floats = np.abs((1 + self.ma * z) / (1 - self.ar[0] * z - self.ar[1] * z**2))
        return 2 * self.variance * gain**2


@dataclass(frozen=True, eq=False)
class Process:
    transition: Floats
    """B = I + A. For logged counts, [i, j] is the elasticity of i to last step's j."""
    sigma: Floats
    mean: Floats
    error: Floats
    """The variance of each series' observation error."""
    drive: Floats | None = None
    """C: [i, j] is the effect on series i of covariate j. All else holds them at their means."""

    @property
    def modulus(self) -> float:
        """The share of a disturbance that is left after one step, in the long run."""
        return float(np.abs(np.linalg.eigvals(self.transition)).max())

    @property
    def covariance(self) -> Floats:
        return solve_lyapunov(self.transition, self.sigma)

    @property
    def noise_correlation(self) -> Floats:
        spread: Floats = np.sqrt(np.diag(self.sigma))
        return self.sigma / spread / spread[:, None]

    @property
    def r_squared(self) -> Floats:
        """[i, j] is var(B_ij X_j)/var(X_i), as Vik et al. have it; j = −1 is all the terms."""
        variance = np.diag(self.covariance)
        singly = self.transition**2 * variance / variance[:, None]
        return np.column_stack([singly, 1 - np.diag(self.sigma) / variance])

    @property
    def noise_shares(self) -> Floats:
        """[i, j] is the share of i's variance due to the noise in j that no other shares."""
        own = np.diag(1 / np.diag(np.linalg.inv(self.noise_correlation)) * np.diag(self.sigma))
        parts = [np.diag(solve_lyapunov(self.transition, np.diag(noise))) for noise in own]
        return np.column_stack(parts) / np.diag(self.covariance)[:, None]

    @property
    def ar(self) -> tuple[float, float]:
        """For two series, the AR coefficients that they share."""
        return float(np.trace(self.transition)), -float(np.linalg.det(self.transition))

    def arma(self, index: int) -> Arma:
        """For two series, the process that one follows alone, observation error aside."""
        # By Cayley–Hamilton, (1 − φ₁L − φ₂L²) X_t = ε_t + (B − φ₁I) ε_{t−1}.
        earlier = (self.transition - self.ar[0] * np.eye(2))[index]
        lag0 = self.sigma[index, index] + earlier @ self.sigma @ earlier
        return Arma.with_moments(self.ar, lag0, earlier @ self.sigma[:, index])

    def density(self, frequency: Floats) -> Floats:
        """The one-sided spectral density of each observed series, a column a series."""
        z = np.exp(-2j * np.pi * frequency)[:, None, None]
        gain = np.linalg.inv(np.eye(self.mean.size) - z * self.transition)
        process: Floats = np.sum((gain @ self.sigma) * gain.conj(), axis=2).real
        return 2 * (process + self.error)

    def rescaled(self, centre: Floats, spread: Floats) -> "Process":
        """The process of centre + spread × X."""
        return Process(
            self.transition * spread[:, None] / spread,
            self.sigma * np.outer(spread, spread),
            centre + spread * self.mean,
            self.error * spread**2,
            None if self.drive is None else self.drive * spread[:, None],
        )

    def paths(
        self, start: Floats, doubt: Floats, steps: int, count: int, rng: np.random.Generator
    ) -> Floats:
        """Values [path, step, series] after a state of mean `start` and variance `doubt`."""

        def draws(covariance: Floats, *shape: int) -> Floats:
            # Unlike Cholesky's, this root exists for a variance of zero.
            spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
            values, vectors = np.linalg.eigh(covariance / spread / spread[:, None])
            root = spread[:, None] * vectors * np.sqrt(np.maximum(values, 0))
            normal: Floats = rng.normal(size=(*shape, start.size)) @ root.T
            return normal

        state, x = start - self.mean + draws(doubt, count), draws(self.sigma, count, steps)
        for step in range(steps):
            state = x[:, step] = state @ self.transition.T + x[:, step]
        return self.mean + x + np.sqrt(self.error) * rng.normal(size=x.shape)


def solve_lyapunov(transition: Floats, noise: Floats) -> Floats:
    """Σ Bᵏ Q B'ᵏ over all k, which solves Γ = B Γ B' + Q. Each pass doubles the terms summed."""
    total, power = noise, transition
    for _ in range(60):
        total = total + power @ total @ power.T
        power = power @ power
        if np.abs(power).max() < 1e-9:
            break
    return total


def spectral_peak(arma: Arma, by_period: bool) -> float:
    """The period, in steps, of the density's highest local peak; NaN if it has none.

    `by_period` takes the density per unit of period, f² times that per unit of frequency.
    """
    frequency = np.linspace(0, 0.5, 2001)
    density = arma.density(frequency) * (frequency**2 if by_period else 1)
    inner = density[1:-1]
    peaks = np.flatnonzero((inner > density[:-2]) & (inner >= density[2:]))
    if not peaks.size:
        return np.nan
    top = peaks[inner[peaks].argmax()]
    return float(1 / ((top + peak_position(density[top : top + 3])) * frequency[1]))


@dataclass(frozen=True)
class SkeletonPeriod:
    """The period of a linear model without its noise, with a 95% interval.

    Eigenvalues ρ e^±iθ turn once in 2π/θ steps; for an AR(2), cos θ = φ₁/2√−φ₂. The interval is
    Wald's for cos θ, which gives the lopsided intervals of Vik et al. (2008). `high` is infinite
    when the data allow a model that does not oscillate.
    """

    value: float
    low: float
    high: float


def dominant_cosine(transition: Floats) -> float:
    """cos θ of the longest-lived oscillation; NaN if nothing oscillates."""
    roots = np.linalg.eigvals(transition)
    roots = roots[roots.imag > 0]
    return float(np.cos(np.angle(roots[np.abs(roots).argmax()]))) if roots.size else np.nan


def skeleton_period(cosine: float, se: float, step: float) -> SkeletonPeriod | None:
    if not abs(cosine) < 1:
        return None
    angles = np.arccos(np.clip([cosine, cosine - NORMAL_95 * se, cosine + NORMAL_95 * se], -1, 1))
    with np.errstate(divide="ignore"):
        return SkeletonPeriod(*(2 * np.pi * step / angles).tolist())


def ar_period(ar: tuple[float, float], covariance: Floats, step: float) -> SkeletonPeriod | None:
    if ar[1] >= 0:
        return None
    cosine = ar[0] / (2 * np.sqrt(-ar[1]))
    slope = np.array([1 / (2 * np.sqrt(-ar[1])), -cosine / (2 * ar[1])])
    return skeleton_period(cosine, np.sqrt(slope @ covariance @ slope), step)
