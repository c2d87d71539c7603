"""The losses, each as residuals whose squares sum to the squared error.

`peak` is Deng's E. For the likelihoods the residuals are those of the deviance, so the squared
error is twice the log-likelihood lost against a Poisson model that meets every count.
"""

import math
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

LossName = Literal["peak", "relative", "plain", "log", "poisson", "negbin"]

LOG_SIZES = np.linspace(math.log(0.02), math.log(1e8), 46)
"""Where the negative binomial's size is looked for; the top is as good as Poisson."""


class Loss:
    """Compares predictions with `counts`, each (lanes, points); `series` tells whose a point is."""

    def __init__(self, counts: Floats, series: Ints) -> None:
        self.counts, self.series = counts, series

    def residuals(self, predicted: Floats) -> Floats:
        raise NotImplementedError

    def derivatives(self, predicted: Floats) -> Floats:
        """The derivative of each point's residual by its prediction."""
        raise NotImplementedError

    def precisions(self, predicted: Floats) -> Floats:
        """One over each count's standard deviation, or under least squares a multiple of that."""
        return self.derivatives(predicted)


class Weighted(Loss):
    def __init__(self, counts: Floats, series: Ints, scales: Floats) -> None:
        super().__init__(counts, series)
        self.weights = 1 / scales

    def residuals(self, predicted: Floats) -> Floats:
        return (predicted - self.counts) * self.weights

    def derivatives(self, predicted: Floats) -> Floats:
        return np.broadcast_to(self.weights, predicted.shape)


class Logarithmic(Loss):
    def residuals(self, predicted: Floats) -> Floats:
        return np.log(predicted / self.counts)

    def derivatives(self, predicted: Floats) -> Floats:
        return 1 / predicted


class Poisson(Loss):
    def residuals(self, predicted: Floats) -> Floats:
        return _signed_root(predicted - self.counts, _deviance(self.counts, predicted))

    def derivatives(self, predicted: Floats) -> Floats:
        return _deviance_derivatives(predicted, self.counts, self.residuals(predicted), predicted)

    def precisions(self, predicted: Floats) -> Floats:
        return np.where(predicted > 0, predicted**-0.5, 0.0)


class NegativeBinomial(Loss):
    """Variance μ + μ²/k, with each series' size k at its best for the predictions at hand.

    After the points' residuals comes one for each series: what its dispersion costs in
    likelihood. As k is at an optimum, the gradient may treat it as a constant.
    """

    def sizes(self, predicted: Floats) -> Floats:
        """Each series' k, as (lanes, series)."""
        step, found = LOG_SIZES[1] - LOG_SIZES[0], []
        for mine in self._members():
            y, mu = self.counts[..., mine], predicted[:, mine]
            # As many sizes at once as keep the arrays small.
            blocks = np.array_split(np.exp(LOG_SIZES), min(1 + mu.size // 1000, LOG_SIZES.size))
            coarse = np.vstack([_negbin_cost(y, mu, block[:, None, None]) for block in blocks])
            size = LOG_SIZES[np.nan_to_num(coarse, nan=np.inf).argmin(axis=0)]
            for h in (step, step / 10):
                low, mid, high = _negbin_cost(
                    y, mu, np.exp(np.add.outer([-h, 0, h], size))[..., None]
                )
                bend = np.maximum(low - 2 * mid + high, 1e-6)
                size = size + h * np.clip(np.nan_to_num((low - high) / (2 * bend)), -1, 1)
            found.append(np.exp(size))
        return np.transpose(found)

    def residuals(self, predicted: Floats) -> Floats:
        points, k = self._points(predicted)
        penalty = _dispersion_penalty(self.counts, k)
        extra = [np.maximum(penalty[:, mine].sum(axis=1), 0) for mine in self._members()]
        return np.hstack([points, np.sqrt(np.transpose(extra))])

    def derivatives(self, predicted: Floats) -> Floats:
        points, k = self._points(predicted)
        return _deviance_derivatives(
            predicted, self.counts, points, predicted * (1 + predicted / k)
        )

    def precisions(self, predicted: Floats) -> Floats:
        variance = predicted * (1 + predicted / self._points(predicted)[1])
        return np.where(predicted > 0, variance**-0.5, 0.0)

    def _members(self) -> list[Ints]:
        return [np.flatnonzero(self.series == each) for each in np.unique(self.series)]

    def _points(self, predicted: Floats) -> tuple[Floats, Floats]:
        k = self.sizes(predicted)[:, np.unique(self.series, return_inverse=True)[1]]
        deviance = _negbin_deviance(self.counts, predicted, k)
        return _signed_root(predicted - self.counts, deviance), k


def not_counts(values: Floats) -> Bools:
    """Where a value is negative or not whole. A gap is neither."""
    faulty: Bools = (values < 0) | (np.abs(values - np.rint(values)) > 1e-9)
    return faulty


def check_counts(record: Record, name: str, loss: LossName) -> None:
    values = record.series[name]
    if np.isnan(values).all():
        raise InputError(
            f"'{name}' has no counts in {record.span}. Choose another window or series."
        )
    if loss == "peak" and not np.nanmax(np.abs(values)):
        raise InputError(
            f"'{name}' is 0 throughout, so it has no peak to scale by. "
            f"Use {spell('loss', 'plain')}."
        )
    gaps = (
        f"Use {spell('zeros', 'missing')}, {spell('zeros')} with a number to add, "
        f"or {spell('loss', 'peak')}."
    )
    counts_only = f"For values below 0, use {spell('loss', 'peak')} or plain."
    counted = (
        not_counts(values),
        "whole counts",
        f"Use {spell('loss', 'peak')} or log.",
    )
    rules = {
        "log": (values <= 0, "positive counts", counts_only if (values < 0).any() else gaps),
        "relative": (values == 0, "counts other than 0", gaps),
        "poisson": counted,
        "negbin": counted,
    }
    if loss in rules and rules[loss][0].any():
        faulty, needs, cure = rules[loss]
        row = faulty.argmax()
        raise InputError(
            f"'{name}' is {values[row]:g} at {record.time[row]:.10g}, and the {loss} loss needs "
            f"{needs}. {cure}"
        )


def make_loss(name: LossName, counts: Floats, series: Ints, peaks: Floats) -> Loss:
    """`peaks` is the largest count of each point's series."""
    scales = {"peak": peaks, "relative": np.abs(counts), "plain": np.ones(1)}
    if name in scales:
        return Weighted(counts, series, scales[name])
    kinds = {"log": Logarithmic, "poisson": Poisson, "negbin": NegativeBinomial}
    return kinds[name](counts, series)


def _y_log_ratio(y: Floats, mu: Floats) -> Floats:
    # Rounding may leave a hair below zero where nothing has happened yet; more is impossible.
    return np.where(y > 0, y * np.log(y / mu), np.where(mu > -1e-9, 0.0, np.nan))


def _deviance(y: Floats, mu: Floats) -> Floats:
    return 2 * (_y_log_ratio(y, mu) - (y - mu))


def _negbin_deviance(y: Floats, mu: Floats, k: Floats) -> Floats:
    return 2 * (_y_log_ratio(y, mu) - (y + k) * np.log1p((y - mu) / (mu + k)))


def _dispersion_penalty(y: Floats, k: Floats) -> Floats:
    """Twice the log-likelihood of a count at its own mean, under Poisson less under size k."""
    from scipy.special import gammaln

    # Stirling's series takes over before the difference of two huge log-gammas loses its digits.
    exact = gammaln(y + k) - gammaln(k) - y * np.log(y + k) - k * np.log1p(y / k) + y
    series = -0.5 * np.log1p(y / k) + (1 / (y + k) - 1 / k) / 12
    return -2 * np.where(k > 100, series, exact)


def _negbin_cost(y: Floats, mu: Floats, k: Floats) -> Floats:
    total: Floats = (_negbin_deviance(y, mu, k) + _dispersion_penalty(y, k)).sum(axis=-1)
    return total


def _signed_root(sign: Floats, deviance: Floats) -> Floats:
    return np.copysign(np.sqrt(np.maximum(deviance, 0)), sign)


def _deviance_derivatives(mu: Floats, y: Floats, residuals: Floats, variance: Floats) -> Floats:
    derivatives = np.where(
        np.abs(residuals) > 1e-3, (mu - y) / (variance * residuals), variance**-0.5
    )
    return np.where(variance > 0, derivatives, 0.0)
