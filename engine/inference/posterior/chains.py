"""The steps of Metropolis–Hastings chains under a fixed proposal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Arrays
from trapline.engine.inference.posterior.mixture import Mixture, choose
from trapline.engine.inference.posterior.modes import Density

SIZES = np.array([1, 0.8, 0.4, 0.2, 0.08, 0.02])
"""Of the moves. The first is a jump to anywhere in the proposal."""
WALKS = np.array([0, 0.25, 0.4, 0.25, 0.08, 0.02])
"""How often each size is tried by a chain that walks."""


@dataclass(frozen=True, eq=False)
class Round:
    """A piece of work: these chains take `thin` steps for each of `draws`."""

    density: Density
    proposal: Mixture
    shares: Floats
    """How often each of the SIZES is tried."""
    points: Floats
    heights: Floats
    draws: int
    thin: int
    seed: list[int]
    usual: float
    """The log of the density over the proposal's, for the median chain."""

    def shares_at(self, ratios: Floats) -> Floats:
        """As (sizes, chains). Where the proposal is thin, jumps away are refused, so walk more."""
        walking = np.clip((ratios - self.usual - 1) / 2, 0, 0.8)
        return np.outer(self.shares, 1 - walking) + np.outer(WALKS, walking)


def advance(piece: Round) -> Iterator[Arrays]:
    random, proposal = np.random.default_rng(piece.seed), piece.proposal
    points, heights = piece.points.copy(), piece.heights.copy()
    count, ratios = len(points), heights - proposal.log_density(points)
    kept, kept_heights = (
        np.empty((count, piece.draws, points.shape[1])),
        np.empty((count, piece.draws)),
    )
    tally, lanes = np.zeros((3, SIZES.size)), np.arange(count)
    for step in range(piece.draws * piece.thin):
        shares = piece.shares_at(ratios)
        kinds = choose(shares, random)
        trials = proposal.moves(points, SIZES[kinds], random)
        reached = piece.density(trials)
        trial_ratios = np.where(np.isfinite(reached), reached, -np.inf)
        trial_ratios -= proposal.log_density(trials)
        back = np.log(piece.shares_at(trial_ratios)[kinds, lanes] / shares[kinds, lanes])
        taken = trial_ratios - ratios + back > -random.standard_exponential(count)
        points[taken], heights[taken] = trials[taken], reached[taken]
        ratios[taken] = trial_ratios[taken]
        kept[:, step // piece.thin], kept_heights[:, step // piece.thin] = points, heights
        tally += [np.bincount(kinds, each, SIZES.size) for each in (None, taken, np.isnan(reached))]
        yield {"share": np.array([(step + 1) / (piece.draws * piece.thin)])}
    yield {"points": kept, "heights": kept_heights, "tally": tally}
