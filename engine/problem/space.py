"""The coordinates that searches move in, where a step of 0.1 is about 10% of any value.

A value that keeps its sign has the logarithm of its size as coordinate. One whose bounds reach
zero has asinh(value/scale), which is linear through zero and logarithmic away from it. A date
has no true zero, so it has the same of its time since the start.
"""

import math

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.models.parameters import Parameter, allowed_range
from trapline.engine.problem.clock import dates

REACH = math.log(1e8)
"""How far from its starting value a search may take a value that has no bound on that side."""


class Space:
    """Points are (lanes, free values); parameters are (all the model's values, lanes)."""

    def __init__(self, model: Model) -> None:
        self.model, self.names = model, model.free
        self._all = model.vector
        self.rows = np.flatnonzero([p.free for p in model.parameters.values()])
        free = [model.parameters[name] for name in self.names]
        self._linear = np.array([_reaches_zero(p) for p in free], dtype=bool)
        self._scales = np.array([_scale(p) for p in free])
        self._zeros = np.zeros(len(free))
        for place in np.flatnonzero(np.isin(self.names, [*dates(model)])) if model.origin else ():
            self._linear[place], self._zeros[place] = True, model.origin
            self._scales[place] = abs(free[place].value - model.origin) / 2 or 1.0
        self._bounds = np.array([allowed_range(p) for p in free]).reshape(-1, 2).T
        self.centre = self.point(self._all[:, None])[0]
        with np.errstate(divide="ignore"):
            ends = np.sort(self._encode(self._bounds), axis=0)
        self.lower = np.where(np.isfinite(ends[0]), ends[0], self.centre - REACH)
        self.upper = np.where(np.isfinite(ends[1]), ends[1], self.centre + REACH)

    def point(self, parameters: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._encode(np.clip(parameters[self.rows].T, *self._bounds))

    def clip(self, points: Floats) -> Floats:
        return np.clip(points, self.lower, self.upper)

    def parameters(self, points: Floats) -> Floats:
        free = self._zeros + self._scales * np.where(self._linear, np.sinh(points), np.exp(points))
        parameters = np.repeat(self._all[:, None], len(points), axis=1)
        parameters[self.rows] = np.clip(free, *self._bounds).T
        return parameters

    def values(self, point: Floats) -> dict[str, float]:
        """All the model's values at one point."""
        vector = self.parameters(point[None])[:, 0]
        return dict(zip(self.model.parameters, vector.tolist(), strict=True))

    def derivatives(self, points: Floats) -> Floats:
        """Each free value's derivative by its coordinate."""
        derivatives: Floats = self._scales * np.where(self._linear, np.cosh(points), np.exp(points))
        return derivatives

    def _encode(self, values: Floats) -> Floats:
        ratio = (values - self._zeros) / self._scales
        points: Floats = np.where(self._linear, np.arcsinh(ratio), np.log(np.abs(ratio)))
        return points


def _reaches_zero(parameter: Parameter) -> bool:
    return parameter.bounds is not None and parameter.bounds[0] <= 0 <= parameter.bounds[1]


def _scale(parameter: Parameter) -> float:
    if not _reaches_zero(parameter):
        return parameter.value
    widest = max(
        (abs(end) for end in allowed_range(parameter) if 0 < abs(end) < math.inf), default=10
    )
    # A value that a fit left a hair from zero must not make the whole range steep.
    return max(abs(parameter.value) / 2, 1e-6 * widest) if parameter.value else widest / 20
