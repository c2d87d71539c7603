"""Priors, cut to each value's sign or bounds, and the coordinates in which chains move.

A coordinate runs over all numbers: it is the logarithm of the distance from one limit, or the
logit between two. A density in coordinates includes the Jacobian of that change.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.models.chance import Prior
from trapline.engine.models.model import Model
from trapline.engine.models.own_values import name_and_group
from trapline.engine.models.parameters import allowed_range

DEFAULT_SPREAD = 2.3
"""Of the logarithm: a factor of 10."""


@dataclass(frozen=True)
class Unknown:
    """A value to be drawn, with its prior.

    Attributes:
        prior, low, high: The prior, and the limits that it is cut to.
        stated: Whether the model gave the prior. If not, it is the default.
        sign: −1 if the prior is that of minus the value.
    """

    name: str
    prior: Prior
    low: float
    high: float
    stated: bool
    sign: int = 1

    @property
    def text(self) -> str:
        """As in "normal(1, 0.5), above 0"."""
        least, most = sorted(self.sign * end for end in self.prior.support)
        cuts = [f"above {self.low:g}"] if self.low > least else []
        cuts += [f"below {self.high:g}"] if self.high < most else []
        return ", ".join([("minus " if self.sign < 0 else "") + self.prior.text, *cuts])

    def value(self, coordinate: Floats) -> Floats:
        low, high = self.low, self.high
        if math.isfinite(high - low):
            near = (high - low) / (1 + np.exp(np.abs(coordinate)))
            return np.where(coordinate < 0, low + near, high - near)
        if math.isfinite(low) or math.isfinite(high):
            return low + np.exp(coordinate) if math.isfinite(low) else high - np.exp(-coordinate)
        mean, spread = self.prior.arguments
        return mean + spread * coordinate

    def coordinate(self, value: Floats) -> Floats:
        """It is not finite on the limits, or outside them."""
        if math.isinf(self.low) and math.isinf(self.high):
            mean, spread = self.prior.arguments
            return (value - mean) / spread
        with np.errstate(all="ignore"):
            above = np.log(np.maximum(value - self.low, 0)) if math.isfinite(self.low) else 0.0
            below = np.log(np.maximum(self.high - value, 0)) if math.isfinite(self.high) else 0.0
        return np.asarray(above - below)

    def log_slope(self, coordinate: Floats) -> Floats:
        """The log of the Jacobian: of the value's derivative by its coordinate."""
        if math.isfinite(width := self.high - self.low):
            size = np.abs(coordinate)
            return np.asarray(math.log(width) - size - 2 * np.log1p(np.exp(-size)))
        if math.isfinite(self.low) or math.isfinite(self.high):
            return coordinate if math.isfinite(self.low) else -coordinate
        return np.full(coordinate.shape, math.log(self.prior.arguments[1]))

    def log_density(self, coordinate: Floats) -> Floats:
        """Of the coordinate, up to a constant."""
        with np.errstate(all="ignore"):
            own = _log_kernel(self.prior, self.sign * self.value(coordinate))
            total = own + self.log_slope(coordinate)
        return np.where(np.isfinite(total), total, -np.inf)

    def density(self, values: Floats) -> Floats:
        """Of the value itself, for drawing."""
        coordinate = self.coordinate(values)
        with np.errstate(all="ignore"):
            logs = self.log_density(coordinate) - self.log_slope(coordinate) - self._table[2]
            return np.nan_to_num(np.exp(logs))

    def quantiles(self, shares: Floats) -> Floats:
        """Of the coordinate, roughly."""
        return np.asarray(np.interp(shares, self._table[1], self._table[0]))

    @cached_property
    def _table(self) -> tuple[Floats, Floats, float]:
        """A grid of coordinates, the share of the prior below each, and the log of its total."""
        grid = np.linspace(-300, 300, 1201)
        for _ in range(4):
            logs = self.log_density(grid)
            inside = np.flatnonzero(logs >= logs.max() - 20)
            ends = grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, grid.size - 1)]
            grid = np.linspace(*ends, 401)
        logs = self.log_density(grid)
        sums = np.exp(logs - logs.max()).cumsum()
        return grid, sums / sums[-1], float(logs.max() + np.log(sums[-1] * (grid[1] - grid[0])))


def unknowns_of(model: Model) -> list[Unknown]:
    """The free values. A default prior lies round the value that the model's text was given.

    A fit's own value would count the data twice, and may be next to 0.
    """
    written = {place.read.name: place.read.value for place in model.places}
    found = []
    for name in model.free:
        p = model.parameters[name]
        low, high = allowed_range(p)
        if p.prior is None:
            size = written.get(name) or written.get(name_and_group(name)[0]) or p.value
            found.append(default(name, abs(size) or 1.0, low, high))
            continue
        least, most = max(low, p.prior.support[0]), min(high, p.prior.support[1])
        if not least < most:
            raise InputError(
                f"The prior of {name}, {p.prior.text}, allows nothing within its "
                f"{'bounds' if p.bounds else 'sign'}, from {low:g} to {high:g}. Change one of them."
            )
        found.append(Unknown(name, p.prior, least, most, stated=True))
    return found


def default(name: str, size: float, low: float = 0, high: float = math.inf) -> Unknown:
    """Even between two bounds; else lognormal round `size`, or normal if it may take any sign."""
    if math.isfinite(high - low):
        return Unknown(name, _prior("uniform", low, high), low, high, stated=False)
    if low < 0 < high:
        spread = float(f"{10 * max(size, 1):.2g}")
        return Unknown(name, _prior("normal", 0, spread), low, high, stated=False)
    prior = _prior("lognormal", round(math.log(size), 2), DEFAULT_SPREAD)
    return Unknown(name, prior, low, high, stated=False, sign=1 if low >= 0 else -1)


def _prior(family: str, *arguments: float) -> Prior:
    return Prior(family, arguments, f"{family}({', '.join(f'{each:g}' for each in arguments)})")


def _log_kernel(prior: Prior, x: Floats) -> Floats:
    a, b = prior.arguments[0], prior.arguments[-1]
    match prior.family:
        case "normal":
            return -0.5 * ((x - a) / b) ** 2
        case "lognormal":
            return np.asarray(-0.5 * ((np.log(x) - a) / b) ** 2 - np.log(x))
        case "exponential":
            return -a * x
        case "gamma":
            return np.asarray((a - 1) * np.log(x) - b * x)
        case "beta":
            return np.asarray((a - 1) * np.log(x) + (b - 1) * np.log1p(-x))
    return np.zeros(x.shape)
