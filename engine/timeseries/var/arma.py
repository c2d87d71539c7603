"""Two species seen one at a time: an ARMA(2,1) for each, and the test that their AR parts agree.

If one vector autoregression drives both, each alone is an ARMA(2,1) with the same AR coefficients
(Vik et al. 2008). The test compares the product of the two exact likelihoods with and without
that restriction. An ARMA(2,1) is itself the first series of a vector autoregression with
B = [[φ₁, 1], [φ₂, 0]] and Σ = v [[1, c], [c, 1]], so the same likelihood serves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.timeseries.var.bfgs import Maximum, covariance, maximise
from trapline.engine.timeseries.var.likelihood import Observations
from trapline.engine.timeseries.var.process import Arma, Process, SkeletonPeriod, ar_period
from trapline.engine.timeseries.var.ratio_tests import RatioTest, ratio_test

MOST_CORRELATION = 1 - 1e-7


@dataclass(frozen=True, eq=False)
class ArmaFit:
    """One series' ARMA(2,1), or several with shared AR coefficients."""

    arma: tuple[Arma, ...]
    ar_covariance: Floats
    period: SkeletonPeriod | None
    loglik: float

    @property
    def ar(self) -> tuple[float, float]:
        return self.arma[0].ar


@dataclass(frozen=True, eq=False)
class SingleSpecies:
    alone: tuple[ArmaFit, ...]
    shared: ArmaFit
    test: RatioTest


def single_species(values: Floats, joint: Process, step: float) -> SingleSpecies:
    """Fit each column of `values`, starting among other places from what `joint` implies."""
    spread = np.nanstd(values, axis=0)
    data = [_observed(column) for column in ((values - np.nanmean(values, axis=0)) / spread).T]
    alone = []
    for index, each in enumerate(data):
        implied = joint.arma(index)
        starts = [
            [*implied.ar, *_own_parameters(implied.ma, implied.variance / spread[index] ** 2)]
        ]
        starts += [
            [*ar, *_own_parameters(ma, 0.4)] for ar, ma in (((0.5, 0), 0.2), ((1.4, -0.8), -0.5))
        ]
        alone.append(_best([each], starts))
    own = np.concatenate([maximum.point[2:] for maximum in alone])
    shared = _best(data, [[*maximum.point[:2], *own] for maximum in alone])
    # The shared fit may have found a maximum that a series alone missed.
    for index, each in enumerate(data):
        again = _best([each], [shared.point[_indices(index)].tolist()])
        alone[index] = max(alone[index], again, key=lambda maximum: maximum.loglik)
    gain = sum(maximum.loglik for maximum in alone) - shared.loglik
    return SingleSpecies(
        tuple(_arma_fit(alone[i], [each], spread[[i]], step) for i, each in enumerate(data)),
        _arma_fit(shared, data, spread, step),
        ratio_test("equal AR coefficients", gain, 2),
    )


def _observed(values: Floats) -> Observations:
    first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
    return Observations(np.column_stack([values, values * np.nan])[first : last + 1])


def _own_parameters(ma: float, variance: float) -> list[float]:
    """The parameters after the AR pair: an angle whose sine is c, ln v and the mean."""
    return [np.arcsin(0.99 * 2 * ma / (1 + ma**2)), np.log(variance * (1 + ma**2) / 2), 0.0]


def _indices(index: int) -> list[int]:
    return [0, 1, *range(2 + 3 * index, 5 + 3 * index)]


def _process(point: Floats) -> Process:
    first, second, angle, log_variance, mean = point
    c = MOST_CORRELATION * np.sin(angle)
    sigma = np.exp(np.clip(log_variance, -25, 25)) * np.array([[1, c], [c, 1]])
    return Process(np.array([[first, 1], [second, 0]]), sigma, np.array([mean, 0]), np.zeros(2))


def _objective(data: Sequence[Observations], point: Floats) -> tuple[float, Floats] | None:
    total, gradient = 0.0, np.zeros(point.size)
    for index, each in enumerate(data):
        own = point[_indices(index)]
        process = _process(own)
        if (found := each.likelihood(process)) is None:
            return None
        across = found.by_sigma[0, 1] + found.by_sigma[1, 0]
        total += found.value
        gradient[_indices(index)] += [
            *found.by_transition[:, 0],
            across * process.sigma[0, 0] * MOST_CORRELATION * np.cos(own[2]),
            np.vdot(found.by_sigma, process.sigma),
            found.by_mean[0],
        ]
    return total, gradient


def _information(data: Sequence[Observations], point: Floats) -> Floats:
    whole = np.zeros((point.size, point.size))
    for index, each in enumerate(data):
        process = _process(own := point[_indices(index)])
        noise, gamma = 2 * process.sigma[0, 0], process.covariance
        lag = (process.transition @ gamma)[0, 0]
        block = np.diag([0, 0, 0.3, 0.5, (1 - own[0] - own[1]) ** 2 / noise + 0.01])
        block[:2, :2] = np.array([[gamma[0, 0], lag], [lag, gamma[0, 0]]]) / noise
        whole[np.ix_(_indices(index), _indices(index))] += each.count * block
    return whole


def _best(data: Sequence[Observations], starts: Sequence[Sequence[float]]) -> Maximum:
    objective, information = partial(_objective, data), partial(_information, data)
    maxima = (maximise(objective, np.array(start), information) for start in starts)
    return max(maxima, key=lambda maximum: maximum.loglik)


def _arma_fit(
    maximum: Maximum, data: Sequence[Observations], spread: Floats, step: float
) -> ArmaFit:
    point = maximum.point
    ar = (float(point[0]), float(point[1]))
    ar_covariance = covariance(partial(_objective, data), point, _information(data, point))[:2, :2]
    sigmas = [_process(point[_indices(i)]).sigma * spread[i] ** 2 for i in range(len(data))]
    return ArmaFit(
        tuple(Arma.with_moments(ar, 2 * sigma[0, 0], sigma[0, 1]) for sigma in sigmas),
        ar_covariance,
        ar_period(ar, ar_covariance, step),
        maximum.loglik - float(np.log(spread) @ [each.count for each in data]),
    )
