"""Quasi-Newton ascent of a likelihood that exists only in part of its space.

SciPy's BFGS cannot be told that a point is outside the stationary region, so this one halves its
step until it is back inside. It starts from the approximate information, not the identity, and so
needs a handful of steps.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats] | None]
"""The log-likelihood and its gradient, or None outside the region where they exist."""


@dataclass(frozen=True, eq=False)
class Summit:
    point: Floats
    loglik: float
    converged: bool


def climb(objective: Objective, start: Floats, information: Callable[[Floats], Floats]) -> Summit:
    """The nearest maximum. `information` approximates minus the Hessian at a point."""
    here = objective(start)
    if here is None:
        return Summit(start, -np.inf, converged=False)
    x, (height, slope) = start, here
    inverse, fresh = _inverse(information(x)), True
    tries = iter(range(400 + 5 * x.size))
    for _ in tries:
        direction = inverse @ slope
        promise = float(slope @ direction)
        if 0 <= promise < 1e-9:
            return Summit(x, height, converged=True)
        found = _backtrack(objective, x, direction, height, promise, tries)
        if found is None:
            # Rounding stops the last steps beside a boundary; otherwise try a clean slate once.
            if fresh or 0 <= promise < 1e-5:
                return Summit(x, height, converged=promise < 1e-3)
            inverse, fresh = _inverse(information(x)), True
            continue
        step, height, new_slope = found
        change, x, slope, fresh = slope - new_slope, x + step, new_slope, False
        if (curvature := step @ change) > 1e-12:
            bent = inverse @ change
            half = np.outer((1 + change @ bent / curvature) / 2 * step - bent, step) / curvature
            inverse = inverse + half + half.T
        else:
            inverse = 2 * inverse
    return Summit(x, height, converged=False)


def covariance(objective: Objective, point: Floats, information: Floats) -> Floats:
    """The inverse of the observed information; NaN if the point is not a proper maximum."""
    lost = np.full(information.shape, np.nan)
    # Along the axes of the approximate information the Hessian is near the identity, however
    # the parameters are scaled or correlated.
    axes = _root_of_inverse(information)
    rows = []
    for axis in 1e-4 * axes.T:
        ahead, behind = objective(point + axis), objective(point - axis)
        if ahead is None or behind is None:
            return lost
        rows.append((behind[1] - ahead[1]) @ axes / 2e-4)
    values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / 2)
    if not values.min() > 0:
        return lost
    root = axes @ vectors / np.sqrt(values)
    inverse: Floats = root @ root.T
    return inverse


def _backtrack(
    objective: Objective,
    x: Floats,
    direction: Floats,
    height: float,
    promise: float,
    tries: Iterator[int],
) -> tuple[Floats, float, Floats] | None:
    """A step that gains enough, with the value and gradient there. A miss uses up a try."""
    share = 1.0
    while share * promise > 1e-11:
        there = objective(x + share * direction)
        if there is not None and there[0] > height + 1e-4 * share * promise:
            return share * direction, *there
        share *= 0.5 if share > 0.1 else 0.2
        next(tries, None)
    return None


def _root_of_inverse(information: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(information))
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    root: Floats = scale[:, None] * vectors / np.sqrt(np.maximum(values, 1e-12))
    return root


def _inverse(information: Floats) -> Floats:
    root = _root_of_inverse(information)
    return root @ root.T
