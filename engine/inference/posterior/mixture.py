"""A mixture of Student's t distributions: the sampler's picture of the posterior.

Several components follow a skewed tail, a curved ridge or separate modes. Every move drawn from
it is reversible with respect to it (Tran, Pitt and Kohn 2016), so each is accepted by one ratio:
the posterior over the mixture at the new point, against the same at the old.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats, Ints

MOST_COMPONENTS = 24
EM_STEPS = 8
MOST_POINTS = 6000
WORTH_SPLITTING = 0.01
"""The gain in log-density for each point, among chains that the fit did not see."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Points are (points, coordinates). Each of `factors` times its transpose is a scale matrix."""

    weights: Floats
    means: Floats
    factors: Floats

    @property
    def freedom(self) -> int:
        """In many dimensions, heavy tails would put most proposals at the wrong distance."""
        return max(8, 2 * int(self.means.shape[1]))

    @cached_property
    def _inverses(self) -> Floats:
        return np.asarray(np.linalg.inv(self.factors).transpose(0, 2, 1), float)

    @cached_property
    def _heights(self) -> Floats:
        half, width = self.freedom / 2, self.means.shape[1]
        peak = (
            math.lgamma(half + width / 2)
            - math.lgamma(half)
            - width / 2 * math.log(math.tau * half)
        )
        heights: Floats = peak + np.log(self.weights) - np.linalg.slogdet(self.factors)[1]
        return heights

    def distances(self, points: Floats) -> Floats:
        """Squared, and in each component's own scale, as (components, points)."""
        whitened = (points - self.means[:, None]) @ self._inverses
        distances: Floats = np.einsum("knd,knd->kn", whitened, whitened)
        return distances

    def log_density(self, points: Floats) -> Floats:
        return self._shares(self.distances(points))[1]

    def moves(self, points: Floats, sizes: Floats, random: np.random.Generator) -> Floats:
        """A proposal from each point. A size of 1 forgets the point; a small one stays near it."""
        (count, width), fresh = points.shape, sizes >= 1
        distances = self.distances(points)
        chosen = choose(np.where(fresh, self.weights[:, None], self._shares(distances)[0]), random)
        own = np.where(fresh, 0, distances[chosen, np.arange(count)])
        scales = (self.freedom + own) / random.chisquare(self.freedom + width * ~fresh)
        noise = np.einsum("nde,ne->nd", self.factors[chosen], random.standard_normal(points.shape))
        kept = np.sqrt(1 - sizes**2)[:, None] * (points - self.means[chosen])
        moved: Floats = self.means[chosen] + kept + (sizes * np.sqrt(scales))[:, None] * noise
        return moved

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            np.concatenate([(1 - share) * self.weights, share * other.weights]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.factors, other.factors]),
        )

    def widened(self, factor: float) -> "Mixture":
        return Mixture(self.weights, self.means, factor * self.factors)

    def adapted(self, draws: Floats, weights: Floats, may_split: bool) -> "Mixture":
        """Fitted to draws, as (chains, draws, coordinates), with more components if they help."""
        best, (chains, _, width) = self, draws.shape
        if may_split and self.weights.size < MOST_COMPONENTS:
            seen, unseen = (
                _fewer(draws[half::2].reshape(-1, width), weights[half::2].ravel())
                for half in (0, 1)
            )
            best = self._fitted(*seen, chains)
            split = best._split(*seen)._fitted(*seen, chains)
            gain = (split.log_density(unseen[0]) - best.log_density(unseen[0])) @ unseen[1]
            best = split if gain > WORTH_SPLITTING else best
        return best._fitted(*_fewer(draws.reshape(-1, width), weights.ravel()), 2 * chains)

    def _shares(self, distances: Floats) -> tuple[Floats, Floats]:
        """Each component's share of the density at each point, and the log of that density."""
        power = (self.freedom + self.means.shape[1]) / 2
        parts = self._heights[:, None] - power * np.log1p(distances / self.freedom)
        top = parts.max(axis=0)
        shares = np.exp(parts - top)
        total = shares.sum(axis=0)
        return shares / total, top + np.log(total)

    def _fitted(self, points: Floats, weights: Floats, worth: float) -> "Mixture":
        """By expectation and maximisation, on points that are `worth` so many independent ones.

        A component with few of them keeps most of its shape.
        """
        found, width = self, points.shape[1]
        for _ in range(EM_STEPS):
            distances = found.distances(points)
            shares = found._shares(distances)[0] * weights
            used = shares.sum(axis=1) * worth >= 1
            shares, before = shares[used], found.factors[used]
            pulls = shares * (self.freedom + width) / (self.freedom + distances[used])
            means = pulls @ points / pulls.sum(axis=1)[:, None]
            # In the component's own scale, where a narrow ridge loses no digits.
            whitened = (points - means[:, None]) @ found._inverses[used]
            scatter = (whitened.transpose(0, 2, 1) * pulls[:, None]) @ whitened
            scatter /= shares.sum(axis=1)[:, None, None]
            members = shares.sum(axis=1) * worth
            trust = (members / (members + width))[:, None, None]
            change = np.linalg.cholesky(trust * scatter + (1 - trust) * np.eye(width))
            found = Mixture(members / members.sum(), means, before @ change)
        return found

    def _split(self, points: Floats, counted: Floats) -> "Mixture":
        """The heaviest components, each cut in two where its points are furthest from normal."""
        shares = self._shares(self.distances(points))[0] * counted
        weights, means, factors = list(self.weights), list(self.means), list(self.factors)
        for k in np.argsort(-self.weights)[: MOST_COMPONENTS - self.weights.size]:
            whitened = (points - self.means[k]) @ self._inverses[k]
            squares = np.einsum("nd,nd->n", whitened, whitened)
            # A bent ridge is skewed across its length, and is to be cut along it.
            skew = (shares[k] * squares) @ whitened
            bend = (whitened.T * shares[k] * (whitened @ skew)) @ whitened
            sizes, ways = np.linalg.eigh(bend)
            way = ways[:, np.abs(sizes).argmax()]
            along = self.factors[k] @ way
            weights[k], means[k] = weights[k] / 2, self.means[k] + 0.7 * along
            factors[k] = self.factors[k] - 0.3 * np.outer(along, way)
            weights.append(weights[k])
            means.append(self.means[k] - 0.7 * along)
            factors.append(factors[k])
        return Mixture(np.array(weights), np.array(means), np.array(factors))


def _fewer(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """At most MOST_POINTS that stand for these, by systematic resampling. Weights sum to 1."""
    if len(points) <= MOST_POINTS:
        return points, weights / weights.sum()
    marks = (np.arange(MOST_POINTS) + 0.5) / MOST_POINTS * weights.sum()
    rows, counts = np.unique(np.searchsorted(weights.cumsum(), marks), return_counts=True)
    return points[rows], counts / MOST_POINTS


def choose(shares: Floats, random: np.random.Generator) -> Ints:
    """A row for each column, by that column's shares."""
    chosen: Ints = (shares.cumsum(axis=0)[:-1] < random.random(shares.shape[1])).sum(axis=0)
    return chosen
