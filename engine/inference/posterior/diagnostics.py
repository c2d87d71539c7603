"""Whether many short chains have converged. Draws are (chains, draws) of one quantity.

The chains of a superchain are neighbours, and began at one point. Nested R-hat (Margossian et al.
2024) asks whether superchains still differ. With hundreds of chains, the scatter of their means
gives the effective size directly, with no autocorrelations to estimate. Both are taken on ranks,
and on the ranks of distances from the median (Vehtari et al. 2021).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats

SUPERCHAINS = 16
MOST_RHAT = 1.01
LEAST_ESS, LEAST_ESS_A_CHAIN = 400, 5
"""The second is what makes each chain cross the posterior several times by itself."""
MOST_DRIFT = 4.5
"""In standard errors."""
EDGE = 0.001
"""The outermost draws. A chain that lingers among them is where chains seldom get to, so more of
the posterior may lie beyond. This is what shows a ridge whose ends have not been reached."""

Fault = Literal["apart", "slow", "drifting", "lingering"]


@dataclass(frozen=True)
class Diagnosis:
    rhat: float
    ess: float
    ess_tail: float
    """For the 5% and 95% quantiles, whichever has less."""
    faults: tuple[Fault, ...]


def diagnose(draws: Floats) -> Diagnosis:
    scores = normal_scores(draws)
    both = scores, normal_scores(np.abs(draws - np.median(draws)))
    rhat, ess = max(map(nested_rhat, both)), effective_size(scores)
    ess_tail = _tail_size(draws, 0.05)
    checks: dict[Fault, bool] = {
        "apart": rhat > MOST_RHAT,
        "slow": min(ess, ess_tail) < enough(len(draws)),
        "drifting": max(map(_drift, both)) > MOST_DRIFT,
        "lingering": _tail_size(draws, max(EDGE, 0.5 / len(draws))) < enough(len(draws)),
    }
    return Diagnosis(rhat, ess, ess_tail, tuple(key for key in checks if checks[key]))


def enough(chains: int) -> int:
    """The least effective size of a run that has converged."""
    return max(LEAST_ESS, LEAST_ESS_A_CHAIN * chains)


def normal_scores(draws: Floats) -> Floats:
    """What each draw would be if the draws were standard normal. Ties share a score."""
    from scipy.special import ndtri

    _, places, counts = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    scores: Floats = ndtri((counts.cumsum() - counts / 2) / draws.size)[places]
    return scores.reshape(draws.shape)


def nested_rhat(draws: Floats) -> float:
    nested = draws.reshape(SUPERCHAINS, -1, draws.shape[1])
    between = nested.mean(axis=(1, 2)).var(ddof=1)
    within = nested.mean(axis=2).var(axis=1, ddof=1).mean() + nested.var(axis=2, ddof=1).mean()
    if within < 1e-20:
        return math.inf if between > 1e-20 else 1.0
    return math.sqrt(1 + between / within)


def effective_size(draws: Floats) -> float:
    """How many independent draws would give the mean as precisely."""
    means = draws.mean(axis=1)
    error = means.var(ddof=1) / means.size
    by_superchain = means.reshape(SUPERCHAINS, -1).mean(axis=1).var(ddof=1) / SUPERCHAINS
    # So few give a rough figure, which counts only if chance would do it once in a thousand.
    if by_superchain > 2.5 * error:
        error = by_superchain
    return float(min(draws.var() / error, draws.size)) if error > 0 else float(draws.size)


def _tail_size(draws: Floats, share: float) -> float:
    low, high = np.quantile(draws, [share, 1 - share])
    return min(effective_size(1.0 * beyond) for beyond in (draws <= low, draws >= high))


def _drift(scores: Floats) -> float:
    """Chains that share a proposal can agree with each other while all are still on their way."""
    third = max(scores.shape[1] // 3, 1)
    changes = scores[:, -third:].mean(axis=1) - scores[:, :third].mean(axis=1)
    return float(abs(changes.mean()) * math.sqrt(changes.size) / (changes.std(ddof=1) + 1e-12))
