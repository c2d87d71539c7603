"""The plane of two states: the direction field, and the nullclines, by marching squares.

The other states are held at given values. For a state whose equation is itself times a rate, the
nullcline drawn is that rate's; its own axis is a nullcline too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.system import system_of

CELLS = 90
ARROWS = (16, 8)


@dataclass(frozen=True, eq=False)
class Plane:
    axes: tuple[str, str]
    limits: Floats
    """As (axes, least and greatest)."""
    held: dict[str, float]
    nullclines: dict[str, Floats]
    """Short straight pieces, as (pieces, two ends, x and y)."""
    points: Floats
    rates: Floats
    """The direction field: where, and how fast, each as (x and y, arrows)."""


@dataclass(frozen=True, eq=False)
class PhaseLine:
    """What a model of one state has in place of a plane."""

    values: Floats
    rates: Floats


def phase_plane(model: Model, axes: tuple[str, str], shown: Floats, centre: Floats) -> Plane:
    """The plane through `centre`, wide enough for the points `shown`, as (states, points)."""
    rows = [model.states.index(name) for name in axes]
    limits = np.array([_limits(shown[row]) for row in rows])

    def rates(points: Floats, logs: bool) -> Floats:
        states = np.multiply.outer(centre, np.ones(points.shape[1:]))
        states[rows] = points
        return system_of(model, logs=logs).rates(model.vector, states)[rows]

    corners = np.array(np.meshgrid(*(np.linspace(a, b, CELLS + 1) for a, b in limits)))
    nullclines = {
        name: _zero_level(lambda points, place=place: rates(points, True)[place], corners)
        for place, name in enumerate(axes)
    }
    middles = (np.linspace(a, b, 2 * n + 1)[1::2] for (a, b), n in zip(limits, ARROWS, strict=True))
    points = np.reshape(np.meshgrid(*middles), (2, -1))
    held = {n: float(x) for n, x in zip(model.states, centre, strict=True) if n not in axes}
    return Plane(axes, limits, held, nullclines, points, rates(points, False))


def phase_line(model: Model, shown: Floats) -> PhaseLine:
    values = np.linspace(*_limits(shown[0]), 301)
    return PhaseLine(values, system_of(model, logs=False).rates(model.vector, values[None])[0])


def _limits(values: Floats) -> tuple[float, float]:
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    margin = 0.15 * (high - low) or 1.0
    return (low - margin if low < -1e-6 * margin else 0.0), high + margin


def _zero_level(rate: Callable[..., Floats], corners: Floats) -> Floats:
    """Each cell is two triangles, and a zero that enters a triangle leaves by one other side."""
    grid = np.concatenate([corners, rate(corners)[None]])
    a, b, c, d = (
        part.reshape(3, -1)
        for part in (grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1])
    )
    start = np.stack([np.hstack([a, a]), np.hstack([b, d]), np.hstack([c, c])], axis=2)
    end = np.roll(start, 1, axis=2)
    crossed = (start[2] > 0) != (end[2] > 0)
    crossed &= np.isfinite(start[2]).all(axis=1, keepdims=True)
    start, end = start[:, crossed], end[:, crossed]
    points = start[:2] + (end[:2] - start[:2]) * start[2] / (start[2] - end[2])
    # A rate also changes sign through a pole, where it is larger between the corners.
    limit = np.minimum(np.abs(start[2]), np.abs(end[2])) + 1e-2 * np.abs(start[2] - end[2])
    is_zero = np.abs(rate(points)) <= limit
    pieces: Floats = points.T.reshape(-1, 2, 2)[is_zero.reshape(-1, 2).all(axis=1)]
    return pieces
