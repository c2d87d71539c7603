"""The exact likelihood of a vector autoregression with gaps, and its gradient.

The states have a block-tridiagonal precision matrix Q. Write them as x = r − D u, where r is the
data less its mean (0 in a gap), and u is standard normal with D = √R at an observation, and
unconstrained with D = 1 in a gap. Integrating u out, with M = D Q D + diag(observed),

    −2 ln L = n ln 2π − ln|Q| + ln|M| + x̂' Q x̂ + Σ_observed û²,   û = M⁻¹ D Q r.

This is what a Kalman filter gives, but with one banded Cholesky factor in place of a loop over
time, only for the times at which something is unknown, and without trouble at R = 0. The gradient
is the expected gradient of the complete data's likelihood (Fisher's identity).

Covariates shift the mean of each state, and so only change r. Their values before the record are
unknown, and add to the variance of the first state as white noise would.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.timeseries.var.process import Process, solve_lyapunov


@dataclass(frozen=True, eq=False)
class Likelihood:
    value: float
    by_transition: Floats
    by_sigma: Floats
    by_mean: Floats
    by_error_sd: Floats
    by_drive: Floats
    last: Floats
    last_variance: Floats
    """The mean and variance of the final state, given the data."""


@dataclass(frozen=True, eq=False)
class _Unknowns:
    """The distribution of D u given the data, summed over time where only sums are needed."""

    mean: Floats
    penalty: float
    """ln|M| + Σ û²."""
    first: Floats
    last: Floats
    total: Floats
    lagged: Floats
    """Σ cov(x_t, x_{t−1})."""
    by_error_sd: Floats


class Observations:
    """A table of values, a row a step and a column a series, with NaN for a gap.

    The `covariates` are a table too, in standard units and without gaps.
    """

    def __init__(self, values: Floats, covariates: Floats | None = None) -> None:
        self.values = values
        self.covariates = np.empty((len(values), 0)) if covariates is None else covariates
        self._covariance = self.covariates.T @ self.covariates / len(values)
        self.seen = np.isfinite(values)
        self.count = int(self.seen.sum())
        self._incomplete = np.flatnonzero(~self.seen.all(axis=1))

    def likelihood(self, process: Process) -> Likelihood | None:
        """None where the process is not stationary, or is too nearly singular to judge."""
        try:
            with np.errstate(all="ignore"):
                found = self._likelihood(process) if process.modulus < 1 - 1e-9 else None
        except np.linalg.LinAlgError:
            return None
        return found if found and np.isfinite(found.value) else None

    def _likelihood(self, process: Process) -> Likelihood:
        b, steps = process.transition, self.values.shape[0] - 1
        drive = np.empty((len(b), 0)) if process.drive is None else process.drive
        gamma = solve_lyapunov(b, process.sigma + drive @ self._covariance @ drive.T)
        shift = _accumulated(b, self.covariates[1:] @ drive.T) if drive.size else 0.0
        both = np.array([process.sigma, gamma])
        noise, start = np.linalg.inv(both)
        roots = np.log(np.linalg.cholesky(both).diagonal(0, 1, 2)).sum(axis=1)
        r = np.where(self.seen, self.values - process.mean - shift, 0.0)
        unknown = self._unknowns(r, process, noise, start)
        x = r - unknown.mean
        e = x[1:] - x[:-1] @ b.T
        squares = e.T @ e
        misfit = np.vdot(noise, squares) + x[0] @ start @ x[0] + unknown.penalty
        value = -(self.count * np.log(2 * np.pi) + misfit) / 2 - steps * roots[0] - roots[1]

        carried = unknown.lagged - b @ (unknown.total - unknown.last)
        squares += unknown.total - unknown.first - carried @ b.T - b @ unknown.lagged.T
        by_gamma = (start @ (np.outer(x[0], x[0]) + unknown.first) @ start - start) / 2
        through_gamma = solve_lyapunov(b.T, by_gamma)
        states = x + shift
        weighted_sum = noise @ e.sum(axis=0)
        return Likelihood(
            float(value),
            noise @ (e.T @ states[:-1] + carried) + 2 * through_gamma @ b @ gamma,
            (noise @ squares @ noise - steps * noise) / 2 + through_gamma,
            weighted_sum - b.T @ weighted_sum + start @ x[0],
            unknown.by_error_sd,
            noise @ e.T @ self.covariates[1:] + 2 * through_gamma @ drive @ self._covariance,
            states[-1] + process.mean,
            unknown.last,
        )

    def _unknowns(self, r: Floats, process: Process, noise: Floats, start: Floats) -> _Unknowns:
        size, k = r.shape
        b, zero = process.transition, np.zeros((k, k))
        times = np.arange(size) if process.error.any() else self._incomplete
        if not times.size:
            return _Unknowns(np.zeros_like(r), 0.0, zero, zero, zero, zero, np.zeros(k))
        seen = self.seen[times]
        d = np.where(seen, np.sqrt(process.error), 1.0)
        is_first, is_last = times[0] == 0, times[-1] == size - 1
        q_diagonal = np.tile(noise + b.T @ noise @ b, (times.size, 1, 1))
        q_diagonal[0] += is_first * (start - noise)
        q_diagonal[-1] -= is_last * (b.T @ noise @ b)
        q_below = -(noise @ b) * (np.diff(times) == 1)[:, None, None]
        square, across = d[:, :, None] * d[:, None], d[1:, :, None] * d[:-1, None]
        u, log_determinant, same, following = _solve(
            q_diagonal * square + seen[:, :, None] * np.eye(k),
            q_below * across,
            d * _times_precision(r, b, noise, start)[times],
        )
        mean = np.zeros_like(r)
        mean[times] = d * u
        # E[u (Q x)], whose sum over a series' observations is the slope in its √R.
        slope = u * _times_precision(r - mean, b, noise, start)[times]
        slope -= np.einsum("tij,tij,tj->ti", same, q_diagonal, d)
        slope[1:] -= np.einsum("tij,tij,tj->ti", following, q_below, d[:-1])
        slope[:-1] -= np.einsum("tji,tji,tj->ti", following, q_below, d[1:])
        variance = same * square
        return _Unknowns(
            mean,
            log_determinant + float(np.sum(u[seen] ** 2)),
            variance[0] * is_first,
            variance[-1] * is_last,
            variance.sum(axis=0),
            (following * across).sum(axis=0),
            np.sum(slope * seen, axis=0),
        )


def _accumulated(b: Floats, forcing: Floats) -> Floats:
    """The path d_t = B d_{t−1} + forcing_t from d_0 = 0. Each pass doubles the terms summed."""
    path, power, width = np.vstack([np.zeros(len(b)), forcing]), b, 1
    while width < len(path):
        path[width:] += path[:-width] @ power.T
        power, width = power @ power, 2 * width
    return path


def _times_precision(x: Floats, b: Floats, noise: Floats, start: Floats) -> Floats:
    """Q x."""
    weighted = (x[1:] - x[:-1] @ b.T) @ noise
    product = np.vstack([start @ x[0], weighted])
    product[:-1] -= weighted @ b
    return product


def _solve(diagonal: Floats, below: Floats, right: Floats) -> tuple[Floats, float, Floats, Floats]:
    """For a block-tridiagonal M: M⁻¹ right, ln|M|, and the same blocks of M⁻¹."""
    from scipy.linalg.lapack import dpbtrf, dpbtrs

    count, k = right.shape
    columns = np.zeros((count, 3 * k, k))
    columns[:, :k], columns[:-1, k : 2 * k] = diagonal, below
    column = np.arange(k)[:, None]
    row = column + np.arange(2 * k)
    factor, failure = dpbtrf(columns[:, row, column].reshape(-1, 2 * k).T, lower=1)
    if failure:
        raise np.linalg.LinAlgError
    solution = dpbtrs(factor, right.reshape(-1, 1), lower=1)[0].reshape(count, k)
    columns[:] = 0
    columns[:, row, column] = factor.T.reshape(count, k, 2 * k)
    inverse = np.linalg.inv(columns[:, :k])
    # V_t = C_t + J_t' V_{t+1} J_t runs back from the end; each pass doubles its reach.
    link = -columns[:, k : 2 * k] @ inverse
    same, reach, width = inverse.swapaxes(1, 2) @ inverse, link.copy(), 1
    while width < count and np.abs(reach[:-width]).max() > 1e-12:
        same[:-width] += reach[:-width].swapaxes(1, 2) @ same[width:] @ reach[:-width]
        reach[:-width] = reach[width:] @ reach[:-width]
        width *= 2
    return solution, 2 * float(np.log(factor[0]).sum()), same, same[1:] @ link[:-1]
