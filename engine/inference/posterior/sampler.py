"""Many Metropolis–Hastings chains on a batched log-density, each chain a lane.

The work goes in rounds. Within a round the proposal is fixed and the chains are independent, so
they are cut into pieces for a runner. Between the rounds of the warm-up, the proposal is fitted to
all of them. Draws that fail the diagnostics become more warm-up, and are drawn again more slowly.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Key, Piece, Runner, Stage, serial
from trapline.engine.inference.posterior.chains import SIZES, Round, advance
from trapline.engine.inference.posterior.diagnostics import SUPERCHAINS, Diagnosis, diagnose
from trapline.engine.inference.posterior.edges import Edges, weigh
from trapline.engine.inference.posterior.mixture import Mixture
from trapline.engine.inference.posterior.modes import (
    Climb,
    Density,
    as_mixture,
    climb,
)

VERSION = 1
CHAINS, FEWEST_CHAINS, MOST_CHAINS = 512, 64, 16_384
DRAWS, FEWEST_DRAWS, MOST_DRAWS = 100, 20, 10_000
MOST_KEPT = 2_000_000
LANES = 256
"""The chains in one piece of work."""
FIRST_ROUND = 6
ROUNDS = 4
"""Of one set of draws."""
WARM_UP = 0.3
"""The most of the steps that the first warm-up may take."""
NEGLECTED = 20
"""A place is neglected if the proposal offers it this many times too seldom."""
GOOD_JUMPS = 0.7
"""With this share of jumps accepted, the proposal needs no more components."""
SHAPE = ("points", "factors")


@dataclass(frozen=True)
class Plan:
    chains: int = CHAINS
    draws: int = DRAWS
    steps: int | None = None
    """The most that a chain may take, warm-up included."""
    seed: int = 0

    def __post_init__(self) -> None:
        whole_number("chains", self.chains, FEWEST_CHAINS, MOST_CHAINS)
        whole_number("draws", self.draws, FEWEST_DRAWS, MOST_DRAWS)
        whole_number("seed", self.seed, 0, 2**63)
        if self.steps is not None:
            whole_number("steps", self.steps, 2 * self.draws, 10**7)
        if self.chains % SUPERCHAINS:
            raise InputError(
                f"{spell('chains')} must be a multiple of {SUPERCHAINS}, such as "
                f"{self.chains - self.chains % SUPERCHAINS}, as they start in that many groups."
            )
        if self.chains * self.draws > MOST_KEPT:
            raise InputError(
                f"{spell('chains')} times {spell('draws')} may be at most {MOST_KEPT:,}. "
                f"For a longer run, raise {spell('steps')}."
            )

    @property
    def most_steps(self) -> int:
        return self.steps or max(1000, 10 * self.draws)


@dataclass(frozen=True, eq=False)
class Sample:
    """The draws so far. During the warm-up they are those of its last round."""

    points: Floats
    """As (chains, draws, coordinates)."""
    heights: Floats
    """The log-density of each."""
    steps: int
    """That each chain has taken since it began."""
    unsolved: float
    """The share of the proposals whose density could not be computed."""
    thin: int = 0
    """Steps from one draw to the next; 0 in the warm-up."""
    diagnoses: tuple[Diagnosis, ...] = ()
    """Once a set of draws is whole: of each coordinate, and last of the log-density."""
    unreached: tuple[int, ...] = ()
    """The coordinates along which the posterior was found to go on beyond the draws."""
    finished: bool = False

    @property
    def converged(self) -> bool:
        return self.finished and not self.unreached and not any(d.faults for d in self.diagnoses)


class Sampler:
    """Iterate for a `Sample` after each round. The last is `finished`.

    `key` says what the density is, for a runner that keeps work. `tick` is called often, with the
    share done and a few words, and may raise KeyboardInterrupt.
    """

    def __init__(
        self,
        density: Density,
        starts: Floats,
        plan: Plan,
        key: Key,
        tick: Callable[[float, str], None],
        runner: Runner = serial,
    ) -> None:
        self._density, self._plan, self._key = density, plan, key
        self._tick, self._runner = tick, runner
        self._steps, self._share, self._doing = 0, 0.0, "looking for peaks"
        self._peaks = self._climb(starts)
        if not self._peaks["heights"].size:
            raise WorkError(
                "The counts are impossible at every starting point, or the model cannot be "
                "solved there. Check the priors and bounds, and try a fit first."
            )
        self._modes = self._fitted = as_mixture(self._peaks)
        self._beyond_edges: list[Mixture] = []
        self._points, self._heights = self._apart()
        # No jumps at first, so that each mode is explored before any chain leaves it.
        self._shares = np.append(0, np.full(SIZES.size - 1, 1 / (SIZES.size - 1)))

    def __iter__(self) -> Iterator[Sample]:
        plan, thin = self._plan, 1
        yield from self._warm_up(int(WARM_UP * plan.most_steps))
        while True:
            again = ", again and more slowly" if thin > 1 else ""
            self._doing, parts, begun = f"drawing{again}", [], self._share
            for number, block in enumerate(np.array_split(np.arange(plan.draws), ROUNDS), 1):
                parts.append(
                    self._round(block.size, thin, begun + (1 - begun) * 0.7 * number / ROUNDS)
                )
                sample = self._sample(parts, thin)
                if number < ROUNDS:
                    yield sample
            quantities = (*sample.points.transpose(2, 0, 1), sample.heights)
            sample = replace(sample, diagnoses=tuple(map(diagnose, quantities)), finished=True)
            if sample.converged:
                sample = replace(sample, unreached=self._unreached(sample))
            room = (plan.most_steps - self._steps) // plan.draws
            if sample.converged or room <= thin:
                yield sample
                return
            yield replace(sample, finished=False)
            self._look_for_modes()
            self._adapt(sample.points, sample.heights, np.sum([p["tally"] for p in parts], axis=0))
            yield from self._warm_up(self._steps + plan.draws * (room - thin - 1) // 5)
            room = (plan.most_steps - self._steps) // plan.draws
            thin = 2 * thin if room >= 5 * thin else room

    def _warm_up(self, until: int) -> Iterator[Sample]:
        """Until three rounds running leave the chains mixed and spread as they found them."""
        self._doing, length, calm = "warming up", FIRST_ROUND + self._steps // 10, 0
        while calm < 3 and self._steps + length <= until:
            before = np.column_stack([self._points, self._heights])
            thin = -(-length // 20)
            part = self._round(length // thin, thin, self._share + 0.05 * (1 - self._share))
            after = np.column_stack([self._points, self._heights])
            draws, heights = (part[key][:, length // thin // 3 :] for key in ("points", "heights"))
            covered = self._adapt(draws, heights, part["tally"])
            calm = calm + 1 if covered and _alike(before, after) else 0
            length += length // 4
            yield self._sample([part], 0)

    def _adapt(self, draws: Floats, heights: Floats, tally: Floats) -> bool:
        """Gives whether the proposal already reached everywhere that these draws have been."""
        ratios = heights.ravel() - self._proposal.log_density(draws.reshape(heights.size, -1))
        ratios = (ratios - np.median(ratios)).reshape(heights.shape)
        covered = bool(np.quantile(ratios, 0.998) < np.log(NEGLECTED))
        tried, taken, _ = tally
        rates = (taken + 0.5) / (tried + 1)
        may_split = bool(tried[0]) and not (covered and rates[0] > GOOD_JUMPS)
        # Where the proposal is thin, chains are slow to arrive. Those that have must count more.
        weights = np.exp(0.7 * ratios.clip(0, np.log(NEGLECTED)))
        self._fitted = self._fitted.adapted(draws, weights, may_split)
        # Mostly the moves that go furthest, but enough short ones to free a chain in a corner.
        travel = rates * (1 - np.sqrt(1 - SIZES**2))
        best, any_use = travel**3, np.sqrt(travel)
        self._shares = 0.7 * best / best.sum() + 0.25 * any_use / any_use.sum()
        self._shares[0] += 0.05
        return covered

    @property
    def _proposal(self) -> Mixture:
        """It keeps every mode, however few chains are there now, and reaches past the draws."""
        proposal = self._fitted.joined(self._fitted.widened(1.8), 0.12).joined(self._modes, 0.04)
        for further in self._beyond_edges:
            proposal = proposal.joined(further, 0.03)
        return proposal

    def _round(self, draws: int, thin: int, share: float) -> Arrays:
        proposal, count = self._proposal, -(-self._plan.chains // LANES)
        # Every piece has some of each superchain, so that all take about as long.
        members = [np.arange(first, self._plan.chains, count) for first in range(count)]
        seed = [self._plan.seed, self._steps]
        usual = float(np.median(self._heights - proposal.log_density(self._points)))
        pieces = [
            Round(
                self._density, proposal, self._shares, self._points[own], self._heights[own],
                draws, thin, [*seed, number + 1], usual,
            )
            for number, own in enumerate(members)
        ]  # fmt: skip
        inputs = {
            "round": [*seed, draws, thin],
            "from": [
                self._points,
                self._shares,
                proposal.weights,
                proposal.means,
                proposal.factors,
            ],
        }
        parts = self._run("chains", inputs, advance, pieces, share)
        order = np.argsort(np.concatenate(members))
        points, heights = (
            np.concatenate([p[key] for p in parts])[order] for key in ("points", "heights")
        )
        self._points, self._heights = points[:, -1], heights[:, -1]
        self._steps += draws * thin
        return {
            "points": points,
            "heights": heights,
            "tally": np.sum([p["tally"] for p in parts], axis=0),
        }

    def _run(
        self,
        name: str,
        inputs: Key,
        work: Callable[[Piece], Iterator[Arrays]],
        pieces: list[Piece],
        share: float,
    ) -> list[Arrays]:
        results = []
        for outcome in self._runner(Stage(name, VERSION, self._key, inputs), work, pieces):
            if outcome.finished:
                results.append(outcome.arrays)
            done = (len(results) + float(outcome.arrays.get("share", np.zeros(1))[0])) / len(pieces)
            self._tick(self._share + (share - self._share) * done, self._doing)
        self._share = share
        return results

    def _sample(self, parts: list[Arrays], thin: int) -> Sample:
        points, heights = (np.hstack([p[key] for p in parts]) for key in ("points", "heights"))
        tried, _, unsolved = np.sum([part["tally"] for part in parts], axis=(0, 2))
        return Sample(points, heights, self._steps, float(unsolved / tried), thin)

    def _climb(self, starts: Floats) -> Arrays:
        piece = Climb(self._density, starts)
        return self._run("modes", {"starts": starts}, climb, [piece], self._share)[0]

    def _look_for_modes(self) -> None:
        """From the chains that the proposal least expects, which may have come on a new one."""
        ratios = self._heights - self._proposal.log_density(self._points)
        found = self._climb(self._points[np.argsort(-ratios)[:3]])
        self._peaks = {key: np.concatenate([self._peaks[key], found[key]]) for key in self._peaks}
        self._modes = as_mixture(self._peaks)
        self._fitted = self._fitted.joined(self._modes, 0.05)

    def _unreached(self, sample: Sample) -> tuple[int, ...]:
        self._doing = "looking beyond the draws"
        points, heights = sample.points.reshape(sample.heights.size, -1), sample.heights.ravel()
        edges = Edges(self._density, points, heights, self._proposal)
        piece = edges.climb
        (found,) = self._run("edges", {"from": piece.anchors}, weigh, [piece], self._share)
        dense = edges.still_dense(found["masses"], self._plan.chains)
        if count := int(dense.sum()):
            further = Mixture(np.full(count, 1 / count), *(found[key][dense] for key in SHAPE))
            self._beyond_edges.append(further.widened(2))
        return tuple(sorted(set(edges.coordinates[dense].tolist())))

    def _apart(self) -> tuple[Floats, Floats]:
        """Superchains take the modes in turn, and start about twice as far out as a draw would."""
        random, modes = np.random.default_rng([self._plan.seed, 0, 0]), self._modes
        own = np.arange(SUPERCHAINS) % modes.weights.size
        noise = random.standard_normal(modes.means[own].shape)
        offsets = np.einsum("nde,ne->nd", modes.factors[own], noise)
        reaches = np.array([2, 1, 0.5, 0.1, 0])
        trials = modes.means[own] + reaches[:, None, None] * offsets
        heights = self._density(trials.reshape(-1, noise.shape[1])).reshape(reaches.size, -1)
        # On a bent ridge, a straight line soon leads to where no draw would ever be.
        usable = heights >= heights[-1] - 10 * (noise.shape[1] + 4)
        chosen = usable.argmax(axis=0), np.arange(SUPERCHAINS)
        members = self._plan.chains // SUPERCHAINS
        return trials[chosen].repeat(members, axis=0), heights[chosen].repeat(members)


def _alike(before: Floats, after: Floats) -> bool:
    """Whether chains, a row each, have left their places, and as a whole have gone nowhere."""
    low, middle, high = np.quantile(after, [0.02, 0.5, 0.98], axis=0)
    old, new = (each.clip(low, high) - middle for each in (before, after))
    changes = np.hstack([new - old, np.abs(new) - np.abs(old)])
    steady = np.abs(changes.mean(axis=0)) <= 3.5 * changes.std(axis=0) / np.sqrt(len(changes))
    return bool(steady.all() and ((new - old).var(axis=0) >= new.var(axis=0)).all())
