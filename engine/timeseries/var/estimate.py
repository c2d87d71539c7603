"""Maximum likelihood for a vector autoregression of standardised series.

The parameters are B, the Cholesky factor of Σ, the means, the square roots of the observation
variances and the effects of any covariates. A variance of zero is then an ordinary point, which the
search can reach and cross.

With observation error the likelihood can have several maxima, so the best of several searches that
converge is kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.timeseries.var.bfgs import Maximum, covariance, maximise
from trapline.engine.timeseries.var.likelihood import Observations
from trapline.engine.timeseries.var.process import Process

FLOOR = 1e-8
"""Added to each noise variance, so that Σ always has an inverse."""
ZERO = 1e-6
"""A smaller share of a series' variance counts as none."""
DIFFERENCE_STEP = 1e-4
"""How many standard errors each of `VarEstimate.perturbations` lies from the estimate."""


@dataclass(frozen=True, eq=False)
class VarEstimate(Maximum):
    model: "VarModel"
    process: Process

    def perturbations(self) -> list[tuple[Process, Process]] | None:
        """Processes either side along each independent axis of error; None at no true maximum."""
        model = self.model
        inverse = covariance(model.objective, self.point, model.information(self.point))
        if np.isnan(inverse).any():
            return None
        spread = np.sqrt(np.diag(inverse))
        values, vectors = np.linalg.eigh(inverse / np.outer(spread, spread))
        axes = DIFFERENCE_STEP * spread[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        return [(model.process(self.point + a), model.process(self.point - a)) for a in axes.T]


class VarModel:
    """A choice of which effects and observation errors are free; the rest are zero."""

    def __init__(
        self, data: Observations, links: Bools | None = None, errors: Bools | None = None
    ) -> None:
        self.data, self.k = data, data.values.shape[1]
        self.links = np.ones((self.k, self.k), dtype=bool) if links is None else links
        self.errors = np.zeros(self.k, dtype=bool) if errors is None else errors
        self.lower = np.tri(self.k, dtype=bool)
        driven = np.ones(self.k * data.covariates.shape[1], dtype=bool)
        self.free = np.r_[
            self.links.ravel(), self.lower.ravel(), [True] * self.k, self.errors, driven
        ]

    @property
    def size(self) -> int:
        return int(self.free.sum())

    def fit(self, *starts: Process) -> VarEstimate:
        """The best of the maxima reached from `starts`, by default from moment estimates."""
        maxima = [self._maximise(start) for start in starts or _first_guesses(self.data)]
        # A search that never converges is on a ridge towards infinite effects and a singular Σ.
        best = max(maxima, key=lambda maximum: (maximum.converged, maximum.loglik))
        return VarEstimate(best.point, best.loglik, best.converged, self, self.process(best.point))

    def process(self, point: Floats) -> Process:
        b, root, mean, sd, drive = self._unpacked(point)
        return Process(
            b, root @ root.T + FLOOR * np.eye(self.k), mean, sd**2, drive if drive.size else None
        )

    def objective(self, point: Floats) -> tuple[float, Floats] | None:
        found = self.data.likelihood(self.process(point))
        if found is None:
            return None
        _, root, _, sd, _ = self._unpacked(point)
        by_root, by_sd = 2 * found.by_sigma @ root, found.by_error_sd * np.sign(sd)
        return found.value, self._packed(
            found.by_transition, by_root, found.by_mean, by_sd, found.by_drive
        )

    def information(self, point: Floats) -> Floats:
        """Roughly what complete data would give, taking the kinds of parameter apart."""
        process, k = self.process(point), self.k
        n, gamma = self.data.count / k, process.covariance
        # Observation error hides the noise, however small that is.
        noise = np.linalg.inv(process.sigma + np.diag(process.error))
        level = np.eye(k) - process.transition
        whole = np.zeros((self.free.size, self.free.size))
        a, b, c = k * k, 2 * k * k, 2 * k * k + k
        whole[:a, :a] = n * np.kron(noise, gamma)
        whole[a:b, a:b] = n * (np.kron(noise, np.eye(k)) + np.diag(np.diag(np.diag(noise)).ravel()))
        whole[b:c, b:c] = n * level.T @ noise @ level + np.linalg.inv(gamma)
        whole[c : c + k, c : c + k] = n * np.diag(np.diag(noise))
        whole[c + k :, c + k :] = np.kron(self.data.covariates.T @ self.data.covariates, noise)
        return whole[self.free][:, self.free]

    def _maximise(self, start: Process) -> Maximum:
        b = _stationary(start.transition * self.links)
        root = np.linalg.cholesky(start.sigma + FLOOR * np.eye(self.k)).astype(float)
        drive = np.zeros((self.k, self.data.covariates.shape[1]))
        if start.drive is not None and start.drive.shape == drive.shape:
            drive = start.drive
        point = self._packed(b, root, start.mean, np.sqrt(start.error), drive)
        return maximise(self.objective, point, self.information)

    def _packed(self, b: Floats, root: Floats, mean: Floats, sd: Floats, drive: Floats) -> Floats:
        return np.concatenate([b.ravel(), root.ravel(), mean, sd, drive.T.ravel()])[self.free]

    def _unpacked(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        whole = np.zeros(self.free.size)
        whole[self.free] = point
        rows, k = whole.reshape(-1, self.k), self.k
        return rows[:k], rows[k : 2 * k], rows[2 * k], rows[2 * k + 1], rows[2 * k + 2 :].T


def with_errors(plain: VarEstimate, errors: Bools, *nested: VarEstimate) -> VarEstimate:
    """The fit with observation error on some series, never worse than the fits nested in it."""
    base = plain.process
    starts = []
    for share in (0.1, 0.6):
        kept, hidden = np.sqrt(1 - share * errors), share * errors * np.diag(base.sigma) / 2
        starts.append(replace(base, sigma=base.sigma * np.outer(kept, kept), error=hidden))
    if errors.all():
        starts += [_almost_deterministic(base), _from_lagged_covariances(plain.model.data)]
    model = VarModel(plain.model.data, errors=errors)
    best = model.fit(*starts)
    simpler = max((plain, *nested), key=lambda each: each.loglik)
    return best if best.loglik > simpler.loglik else model.fit(simpler.process)


def _almost_deterministic(base: Process) -> Process:
    """A barely damped process with much error, where short series often have a maximum."""
    b = base.transition * (0.97 / max(base.modulus, 0.1))
    return Process(b, 0.05 * base.sigma, base.mean, np.diag(base.sigma) / 2)


def _from_lagged_covariances(data: Observations) -> Process:
    """B from the covariances at lags 1 to 4, which observation error leaves alone."""
    k = data.values.shape[1]
    x, seen = np.nan_to_num(data.values), data.seen.astype(float)
    lags = [x[s:].T @ x[:-s] / np.maximum(seen[s:].T @ seen[:-s], 1) for s in range(1, 5)]
    b = np.linalg.lstsq(np.hstack(lags[:-1]).T, np.hstack(lags[1:]).T, rcond=1e-6)[0].T
    return Process(b, 0.2 * np.eye(k), np.zeros(k), np.full(k, 0.3))


def _first_guesses(data: Observations) -> list[Process]:
    """Least squares on the complete steps, and where those are few, the Yule–Walker estimate."""
    size, k = data.values.shape
    guesses = []
    pairs = np.hstack([data.values[:-1], data.values[1:]])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) > 2 * k + 1:
        centred = pairs - pairs.mean(axis=0)
        b = _stationary(np.linalg.lstsq(centred[:, :k], centred[:, k:], rcond=1e-6)[0].T)
        sigma = np.cov((centred[:, k:] - centred[:, :k] @ b.T).T, ddof=0)
        guesses.append(Process(b, sigma, np.zeros(k), np.zeros(k)))
    if len(pairs) < min(size - 1, 8 * k) or not guesses:
        guesses.append(_yule_walker(data))
    return guesses


def _yule_walker(data: Observations) -> Process:
    k = data.values.shape[1]
    x = np.nan_to_num(data.values) / np.sqrt(data.seen.sum(axis=0))
    gamma = x.T @ x + 1e-3 * np.eye(k)
    b = np.linalg.solve(gamma, x[:-1].T @ x[1:]).T
    # Without neighbouring values B = 0 is a saddle, which the search could not leave.
    start = b if b.any() else np.eye(k) / 2
    return Process(start, gamma - b @ gamma @ b.T, np.zeros(k), np.zeros(k))


def _stationary(b: Floats) -> Floats:
    modulus = float(np.abs(np.linalg.eigvals(b)).max())
    return b if modulus < 1 - 1e-7 else b * (0.99 / modulus)
