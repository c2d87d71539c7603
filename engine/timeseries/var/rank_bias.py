"""What rank-normalising costs when it was not needed (Vik et al. 2008).

Series with the record's own gaps are simulated from the fitted model. Each is fitted as it is and
again after rank-normalising, and the two sets of estimates are compared.
"""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import WorkError
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.transforms import ranks
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.var.estimate import VarModel
from trapline.engine.timeseries.var.likelihood import Observations
from trapline.engine.timeseries.var.process import Process


@dataclass(frozen=True, eq=False)
class RankBias:
    """Each array is [simulation, kind, i, j], where the kinds are A and Σ."""

    plain: Floats
    ranked: Floats
    seed: int

    @property
    def change(self) -> Floats:
        """How far ranks move the mean estimate from zero, as a share of it."""
        return np.asarray(self.ranked.mean(axis=0) / self.plain.mean(axis=0) - 1)

    @property
    def change_se(self) -> Floats:
        """The Monte Carlo error of `change`."""
        scatter = (self.ranked - (1 + self.change) * self.plain).std(axis=0, ddof=1)
        return np.asarray(scatter / np.sqrt(len(self.plain)) / np.abs(self.plain.mean(axis=0)))

    @property
    def spread_ratio(self) -> Floats:
        """The standard deviation of the estimates with ranks, over that without."""
        return np.asarray(self.ranked.std(axis=0) / self.plain.std(axis=0))


def rank_bias(
    standard: Process, spread: Floats, seen: Bools, simulations: int, seed: int, progress: Progress
) -> RankBias:
    """`standard` is the process of the series after each was divided by its `spread`."""
    whole_number("bias", simulations, 2)
    whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    size, k = seen.shape
    found = []
    for done in range(simulations):
        progress(done / simulations, "simulating the bias of ranks")
        values = standard.paths(standard.mean, standard.covariance, size, 1, rng)[0]
        values[~seen] = np.nan
        plain = VarModel(Observations(values)).fit(standard)
        ranked = VarModel(Observations(_ranked(values))).fit(plain.process)
        if plain.converged and ranked.converged:
            both = (fit.process.rescaled(np.zeros(k), spread) for fit in (plain, ranked))
            found.append([[each.transition - np.eye(k), each.sigma] for each in both])
    if len(found) < max(2, simulations // 2):
        raise WorkError("Most simulated series could not be fitted. Use fewer or longer series.")
    estimates = np.array(found)
    return RankBias(estimates[:, 0], estimates[:, 1], seed)


def _ranked(logs: Floats) -> Floats:
    # The transform takes counts; scaling first keeps their exponentials finite.
    largest = np.nanmax(np.abs(logs))
    return np.column_stack([ranks(counts) for counts in np.exp(logs / largest).T]) * float(largest)
