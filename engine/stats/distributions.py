"""How counts scatter round a model's value.

Each works on its own scale: `location` is the model's value under "normal", and its logarithm
under the others. `argument` is a standard deviation, or the negative binomial's size k. A `side`
of −1 or 1 says that the count is known only to be at most, or at least, its value.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from trapline.engine.core.arrays import Floats

DISCRETE = ("poisson", "negbin")
NODES = 15
LEAST_VARIANCE = 1e-9
_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


def location(family: str, value: Floats) -> Floats:
    if family in DISCRETE:
        # Rounding may leave a hair below zero where nothing has happened yet.
        return np.log(np.where(value > -1e-9, np.maximum(value, 0), np.nan))
    return value if family == "normal" else np.log(value)


def added_variance(family: str, argument: Floats) -> Floats:
    """What the argument adds to a count's variance, on the family's scale."""
    if family == "poisson":
        return np.zeros(argument.shape)
    return np.where(argument >= 0, 1 / argument if family == "negbin" else argument**2, np.nan)


def log_density(
    family: str, count: Floats, side: int, centre: Floats, variance: Floats | None, added: Floats
) -> Floats:
    """Of the count itself, where the location is normal with this `centre` and `variance`."""
    if family not in DISCRETE:
        return _normal(family, count, side, centre, added if variance is None else variance + added)
    if variance is None:
        return _discrete(family, count, side, centre, added)
    return _by_quadrature(family, count, side, centre, variance, added)[0]


def update(
    family: str, count: Floats, side: int, centre: Floats, variance: Floats, added: Floats
) -> tuple[Floats, Floats]:
    """The slope g of `log_density` by the centre, and its curvature c with the sign changed.

    Given the count, the location has mean centre + variance·g and variance variance − variance²·c.
    That is Kalman's update for a normal count, and matches the first two moments for any other.
    """
    if family in DISCRETE:
        return _by_quadrature(family, count, side, centre, variance, added)[1:]
    total, miss = variance + added, location(family, count) - centre
    if not side:
        return miss / total, 1 / total
    z = -side * miss / np.sqrt(total)
    mills = np.exp(-0.5 * z**2 - _HALF_LOG_TAU - _normal(family, count, side, centre, total))
    return side * mills / np.sqrt(total), mills * (mills + z) / total


def draw(family: str, centre: Floats, added: Floats, random: "np.random.Generator") -> Floats:
    """A count for each location; NaN where that or the added variance has no value."""
    if family not in DISCRETE:
        drawn = centre + np.sqrt(added) * random.standard_normal(centre.shape)
        return drawn if family == "normal" else np.exp(drawn)
    known = (centre < 40) & np.isfinite(added)
    mean = np.exp(np.where(known, centre, 0))
    if family == "negbin":
        size = 1 / np.where(known, added, 1).clip(1e-12)
        mean = random.gamma(size, mean / size).clip(0, 1e18)
    return np.where(known, random.poisson(mean), np.nan)


def _normal(family: str, count: Floats, side: int, centre: Floats, total: Floats) -> Floats:
    own = location(family, count)
    z = (own - centre) / np.sqrt(total)
    if side:
        from scipy.special import log_ndtr

        return np.asarray(log_ndtr(-side * z))
    jacobian = own if family == "lognormal" else 0.0
    return np.asarray(-0.5 * (z * z + np.log(total)) - (_HALF_LOG_TAU + jacobian))


def _discrete(family: str, count: Floats, side: int, log_mean: Floats, added: Floats) -> Floats:
    from scipy.special import betainc, betaln, gammainc, gammaincc, gammaln

    mean, size = np.exp(log_mean), 1 / np.maximum(added, 1e-12)
    if side:
        edge = count + (side < 0)
        if family == "poisson":
            return np.asarray(np.log((gammaincc if side < 0 else gammainc)(edge, mean)))
        shapes = (size, edge, size) if side < 0 else (edge, size, mean)
        return np.asarray(np.log(betainc(*shapes[:2], shapes[2] / (size + mean))))
    kernel = count * np.where((count > 0) | np.isnan(log_mean), log_mean, 0)
    if family == "poisson":
        return np.asarray(kernel - mean - gammaln(count + 1))
    ways = -betaln(count + 1, size) - np.log(count + size) - count * np.log(size)
    return np.asarray(kernel + ways - (count + size) * np.log1p(mean / size))


@cache
def _hermite() -> tuple[Floats, Floats]:
    rule: Callable[[int], tuple[Floats, Floats]] = np.polynomial.hermite_e.hermegauss
    nodes, weights = rule(NODES)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _by_quadrature(
    family: str, count: Floats, side: int, centre: Floats, variance: Floats, added: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log density, g and c, by Gauss–Hermite quadrature round Laplace's approximation."""
    variance, centre = np.maximum(variance, LEAST_VARIANCE), np.maximum(centre, -700)
    shift, precision = np.zeros(np.broadcast(centre, count, added).shape), 1 / variance
    if not side:
        guess = 1 / (1 / (count + 0.5) + added)
        shift = (np.log(count + 0.5) - centre) * guess / (guess + precision)
        for _ in range(3):
            mean = np.exp(centre + shift)
            spread = 1 + added * mean
            precision = 1 / variance + mean * (1 + added * count) / spread**2
            shift = shift + (((count - mean) / spread - shift / variance) / precision).clip(-2, 2)
    nodes, log_weights = (each.reshape(-1, *[1] * shift.ndim) for each in _hermite())
    shifts = shift + nodes / np.sqrt(precision)
    terms = _discrete(family, count, side, centre + shifts, added) - shifts**2 / (2 * variance)
    terms += log_weights
    top = terms.max(axis=0)
    weights = np.exp(terms - top)
    total = weights.sum(axis=0)
    moved = (weights * shifts).sum(axis=0) / total
    left = (weights * (shifts - moved) ** 2).sum(axis=0) / total
    density = top + np.log(total) - 0.5 * np.log(variance * precision)
    return density, moved / variance, (1 - left / variance) / variance
