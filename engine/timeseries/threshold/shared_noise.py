"""The correlation between the residuals of several threshold models, and what it changes."""

from collections.abc import Sequence

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.regression import orthonormal_basis, residualise
from trapline.engine.stats.together import correlations, noise_root
from trapline.engine.timeseries.threshold.setar import Setar


class SharedNoise:
    """For fits whose series begin at these steps of one time axis."""

    def __init__(self, fits: Sequence[Setar], starts: Sequence[int]) -> None:
        self._fits = fits
        self._steps = [
            start + np.flatnonzero(fit.lower.used | fit.upper.used)
            for fit, start in zip(fits, starts, strict=True)
        ]
        self._length = 1 + max(int(steps[-1]) for steps in self._steps)
        residuals = np.full((len(fits), self._length), np.nan)
        for row, fit, start in zip(residuals, fits, starts, strict=True):
            for regime in fit.regimes:
                standard = regime.residuals[regime.used] / np.sqrt(regime.variance)
                row[start + np.flatnonzero(regime.used)] = standard
        paired = correlations(residuals)
        known = paired[np.triu(np.isfinite(paired), 1)]
        self.mean = float(known.mean()) if known.size else np.nan
        """Over the pairs that overlap; NaN if none does."""
        self._root = noise_root(paired)
        self.correlation = self._root @ self._root.T

    def draw(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """Standard normal noise for each series, by replicate and row of its fit."""
        noise = self._root @ rng.standard_normal((count, len(self._fits), self._length))
        return [noise[:, series, steps] for series, steps in enumerate(self._steps)]

    def saved(self, side: int, lags: list[int]) -> float:
        """How many coefficients it saves, in effect, to share these lags of one regime.

        That is (series − 1) × lags for independent series, and nothing for copies of one.
        """
        scores = np.zeros((len(self._fits), self._length, len(lags)))
        for own, fit, steps in zip(scores, self._fits, self._steps, strict=True):
            inside = (fit.sample.switches[fit.delay] > fit.threshold) == side
            design = fit.sample.design[inside]
            alone = residualise(design[:, lags], orthonormal_basis(np.delete(design, lags, axis=1)))
            own[steps[inside]] = alone / np.sqrt(fit.regimes[side].variance)
        flat = scores.reshape(-1, len(lags))
        linked = np.tensordot(self.correlation, scores, axes=1).reshape(flat.shape)
        kept = np.trace(np.linalg.solve(flat.T @ flat, flat.T @ linked))
        return float(len(self._fits) * len(lags) - kept)

    def pooled(self, estimates: Floats, errors: Floats) -> tuple[float, float]:
        """The mean of one estimate from each series, weighted by precision, and its standard error.

        Two estimates are taken to be correlated as the noise is, times the share of rows in common.
        """
        seen = np.zeros((len(self._fits), self._length))
        for row, steps in zip(seen, self._steps, strict=True):
            row[steps] = steps.size**-0.5
        weights = errors**-2 / np.sum(errors**-2)
        spread = weights * errors
        variance = spread @ (self.correlation * (seen @ seen.T)) @ spread
        return float(weights @ estimates), float(np.sqrt(variance))
