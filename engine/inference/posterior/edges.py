"""Whether the posterior goes on beyond the outermost draws.

On a thin bent ridge, all the chains can agree on a part of it, and no statistic of theirs shows
the rest. So a coordinate is tied a little beyond its outermost draw, the others climb back to the
ridge, and the marginal density there is measured.
"""

import math
from collections.abc import Iterator

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.work import Arrays
from trapline.engine.inference.posterior.diagnostics import enough
from trapline.engine.inference.posterior.mixture import Mixture
from trapline.engine.inference.posterior.modes import Climb, Density, affordable_starts, climb

BEYOND, TIE = 0.3, 0.05
"""How far past the outermost draw the density is measured, and over what width, in sds."""
MISSED = 5
"""Independent draws that should have fallen in a standard deviation there, where none did."""


class Edges:
    """The `climb` to weigh, and the coordinate that each of its starts is tied in."""

    def __init__(
        self, density: Density, points: Floats, heights: Floats, proposal: Mixture
    ) -> None:
        width, spreads = points.shape[1], points.std(axis=0)
        some = np.arange(0, len(points), len(points) // 1000 + 1)
        outermost = np.concatenate([points.argmin(axis=0), points.argmax(axis=0)])
        usual, outer = (heights[r] - proposal.log_density(points[r]) for r in (some, outermost))
        self._log_total = float(np.median(usual))
        # With many coordinates, only the ends where the proposal is thinnest.
        ends = np.argsort(-outer, kind="stable")[: 2 * affordable_starts(width)]
        ways, starts = np.vstack([-np.eye(width), np.eye(width)])[ends], points[outermost[ends]]
        self.coordinates = ends % width
        self.climb = Climb(
            density, starts, starts + BEYOND * ways * spreads, ways / (TIE * spreads)
        )

    def still_dense(self, masses: Floats, chains: int) -> Bools:
        densities = masses - self._log_total - math.log(TIE * math.sqrt(math.tau))
        return densities > math.log(MISSED / enough(chains))


def weigh(piece: Climb) -> Iterator[Arrays]:
    """The log of the `masses` that lie round where each start climbs to, by importance sampling."""
    found: Arrays = {}
    for so_far in climb(piece):
        found = so_far
        yield {}
    random, (count, width) = np.random.default_rng(0), piece.starts.shape
    unit = Mixture(np.ones(1), np.zeros((1, width)), np.eye(width)[None])
    noise = unit.moves(np.zeros((32, width)), np.ones(32), random)
    around = found["points"][:, None] + noise @ found["factors"].transpose(0, 2, 1)
    ratios = piece.heights(around, np.arange(count)) - unit.log_density(noise)
    means = np.logaddexp.reduce(ratios, axis=1) - np.log(len(noise))
    yield found | {"masses": means + np.linalg.slogdet(found["factors"])[1]}
