"""Quasi-Newton ascent of a likelihood that exists only in part of its space.

SciPy's BFGS cannot be told that a point is outside the stationary region, so this one halves its
step until it is back inside. It starts from the approximate information, not the identity, and so
needs a handful of steps.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats

LogLikelihood = Callable[[Floats], tuple[float, Floats] | None]
"""The log-likelihood and its gradient, or None outside the region where they exist."""


@dataclass(frozen=True, eq=False)
class Maximum:
    point: Floats
    loglik: float
    converged: bool


def maximise(
    objective: LogLikelihood, start: Floats, information: Callable[[Floats], Floats]
) -> Maximum:
    """The nearest maximum. `information` approximates minus the Hessian at a point."""
    here = objective(start)
    if here is None:
        return Maximum(start, -np.inf, converged=False)
    x, (value, gradient) = start, here
    restarted = True
    tries = iter(range(400 + 5 * x.size))
    for _ in tries:
        if restarted:
            root = _root_of_inverse(information(x))
            inverse = root @ root.T
        direction = inverse @ gradient
        slope = float(gradient @ direction)
        if 0 <= slope < 1e-9:
            return Maximum(x, value, converged=True)
        found = _backtrack(objective, x, direction, value, slope, tries)
        if found is None:
            # Rounding stops the last steps beside a boundary; otherwise restart the Hessian once.
            if restarted or 0 <= slope < 1e-5:
                return Maximum(x, value, converged=slope < 1e-3)
            restarted = True
            continue
        step, value, new_gradient = found
        change, x, gradient, restarted = gradient - new_gradient, x + step, new_gradient, False
        if (curvature := step @ change) > 1e-12:
            scaled = inverse @ change
            half = np.outer((1 + change @ scaled / curvature) / 2 * step - scaled, step) / curvature
            inverse = inverse + half + half.T
        else:
            inverse = 2 * inverse
    return Maximum(x, value, converged=False)


def covariance(objective: LogLikelihood, point: Floats, information: Floats) -> Floats:
    """The inverse of the observed information; NaN if the point is not a proper maximum."""
    undefined = np.full(information.shape, np.nan)
    # Along the axes of the approximate information the Hessian is near the identity, however
    # the parameters are scaled or correlated.
    axes = _root_of_inverse(information)
    rows = []
    for axis in 1e-4 * axes.T:
        ahead, behind = objective(point + axis), objective(point - axis)
        if ahead is None or behind is None:
            return undefined
        rows.append((behind[1] - ahead[1]) @ axes / 2e-4)
    values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
    if not values.min() > 0:
        return undefined
    root = axes @ vectors / np.sqrt(values)
    inverse: Floats = root @ root.T
    return inverse


def _backtrack(
    objective: LogLikelihood,
    x: Floats,
    direction: Floats,
    value: float,
    slope: float,
    tries: Iterator[int],
) -> tuple[Floats, float, Floats] | None:
    """A step that gains enough, with the value and gradient there. A miss uses up a try."""
    length = 1.0
    while length * slope > 1e-11:
        there = objective(x + length * direction)
        if there is not None and there[0] > value + 1e-4 * length * slope:
            return length * direction, *there
        length *= 0.5 if length > 0.1 else 0.2
        next(tries, None)
    return None


def _root_of_inverse(information: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(information))
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    root: Floats = scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-12))
    return root
