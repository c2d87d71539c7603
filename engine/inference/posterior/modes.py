"""The peaks of a log-density and their shapes, by Newton's method from many starts at once.

Differences are taken along each peak's own axes, over a fixed share of its width. They are
therefore untroubled by the solver's error, and by values that are known to very unlike precision.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.work import Arrays
from trapline.engine.inference.posterior.mixture import Mixture

Density = Callable[[Floats], Floats]
"""From points, as (lanes, coordinates), to their log-densities: NaN where there is no telling."""

STEPS = 30
SPAN = 0.2
"""Of a difference, in standard deviations."""
STRIDES = np.array([2, 1, 0.5, 0.2, 0.05, 0.01])
WIDEST = 3.0
NEGLIGIBLE = 25.0
"""A mode with this much less log-mass than the best is left out."""
MOST_MODES = 8


@dataclass(frozen=True, eq=False)
class Climb:
    """A piece of work. With `anchors`, each start is tied to its own, as firmly as `ties` say."""

    density: Density
    starts: Floats
    anchors: Floats | None = None
    ties: Floats | None = None

    def heights(self, points: Floats, starts: Ints) -> Floats:
        """At points as (starts, points, coordinates), on behalf of the starts of those numbers."""
        heights = self.density(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
        if self.anchors is not None and self.ties is not None:
            strains = (points - self.anchors[starts, None]) * self.ties[starts, None]
            heights = heights - (strains**2).sum(axis=2) / 2
        return np.where(np.isfinite(heights), heights, -np.inf)


def affordable_starts(width: int) -> int:
    """A start takes about width²/2 lanes."""
    return int(np.clip(600 // len(_stencil(width)), 6, 32))


def climb(piece: Climb) -> Iterator[Arrays]:
    """Gives the `points` reached, their `heights`, and `factors` of their covariances."""
    points, (count, width) = piece.starts.copy(), piece.starts.shape
    heights = piece.heights(points[:, None], np.arange(count))[:, 0]
    factors, idle = np.tile(0.02 * np.eye(width), (count, 1, 1)), np.zeros(count)
    kept, rivals = heights > -np.inf, piece.anchors is None
    for step in range(STEPS if rivals else STEPS // 2):
        live = np.flatnonzero(kept & (idle < 3))
        if not live.size:
            break
        around = points[live, None] + SPAN * _stencil(width) @ factors[live].transpose(0, 2, 1)
        rises = piece.heights(around, live) - heights[live, None]
        factors[live], direction, steady = _newton(rises, factors[live])
        trials = points[live, None] + STRIDES[:, None] * direction[:, None]
        reached = piece.heights(trials, live)
        gains = np.maximum(reached.max(axis=1) - heights[live], 0)
        points[live[gains > 0]] = trials[np.arange(live.size), reached.argmax(axis=1)][gains > 0]
        heights[live] += gains
        settled = gains < (0.02 if rivals else 0.3)
        idle[live] = np.where(settled, idle[live] + np.where(steady, 3, 0.75), 0)
        if rivals:
            hopeless = heights[live] + (STEPS - step) * gains < heights.max() - 2 * NEGLIGIBLE
            idle[live[hopeless & (step >= 3)]] = 3
            kept[kept] = _distinct(points[kept], heights[kept], factors[kept])
        yield {}
    yield {"points": points[kept], "heights": heights[kept], "factors": factors[kept]}


def as_mixture(found: Arrays) -> Mixture:
    """The modes that may matter, the weightiest first. None gets a weight too small to be tried."""
    kept = _distinct(found["points"], found["heights"], found["factors"])
    points, heights, factors = (found[key][kept] for key in ("points", "heights", "factors"))
    masses = heights + np.linalg.slogdet(factors)[1]
    order = np.argsort(-masses)[:MOST_MODES]
    order = order[masses[order] > masses.max() - NEGLIGIBLE]
    weights = np.exp(masses[order] - masses.max()) + 0.1
    return Mixture(weights / weights.sum(), points[order], factors[order])


def _stencil(width: int) -> Floats:
    axes, (first, second) = np.eye(width), np.triu_indices(width, 1)
    return np.vstack([axes, -axes, axes[first] + axes[second]])


def _newton(rises: Floats, factors: Floats) -> tuple[Floats, Floats, Bools]:
    """New factors, the step to the top, and whether the old factors were about right."""
    width = factors.shape[1]
    whole = np.abs(rises).max(axis=1, keepdims=True) < 1e100
    up, down, both = np.split(np.where(whole, rises, 0), [width, 2 * width], axis=1)
    bends, (first, second) = np.zeros(factors.shape), np.triu_indices(width, 1)
    bends[:, second, first] = up[:, first] + up[:, second] - both
    bends[:, range(width), range(width)] = -(up + down)
    sizes, ways = np.linalg.eigh(bends / SPAN**2)
    # Where a neighbour has no density, look again more closely.
    sizes = np.where(whole, np.abs(sizes).clip(1 / 16, 1e8), 16)
    change = ways / np.sqrt(sizes)[:, None]
    slopes = np.einsum("nd,nde->ne", (up - down) / (2 * SPAN), change)
    direction = np.einsum("nde,ne->nd", factors @ change, slopes)
    direction /= np.maximum(1, np.abs(direction).max(axis=1, keepdims=True) / WIDEST)
    axes, widths, _ = np.linalg.svd(factors @ change)
    steady = (np.abs(np.log(sizes)) < 1).all(axis=1)
    return axes * widths.clip(1e-12, WIDEST)[:, None], direction, steady


def _distinct(points: Floats, heights: Floats, factors: Floats) -> Bools:
    """Which are not within a standard deviation of a higher one."""
    near = Mixture(np.ones(len(points)), points, factors).distances(points) < 1
    rank = np.argsort(np.argsort(-heights, kind="stable"))
    distinct: Bools = (near & (rank[:, None] < rank)).sum(axis=0) == 0
    return distinct
