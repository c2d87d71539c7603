"""What the draws say of each value, and how much of that comes from the priors."""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.inference.posterior.diagnostics import (
    Diagnosis,
    Fault,
    effective_size,
    normal_scores,
)

DECIDED, MOVED = 0.5, 0.5
"""The `prior_share`, and the size of `prior_shift`, from which the report tells of them."""
LEAST_PEAK = 0.02


@dataclass(frozen=True)
class Marginal:
    """One value's posterior.

    Attributes:
        mean, sd, q5, q50, q95: Its mean, standard deviation, and 5%, 50% and 95% quantiles.
        rhat: Nested R-hat, which is near 1 if chains that began apart now agree.
        ess, ess_tail: How many independent draws these are worth, for the middle and the tails.
        mcse: The Monte Carlo error of the mean.
        faults: The checks of convergence that it fails.
        prior_share: The share of its variance that the priors set: 0 for none, 1 for all.
        prior_shift: How far the priors move it, in standard deviations.
        peaks: If it has separate peaks, the median of each and its share of the draws.
    """

    mean: float
    sd: float
    q5: float
    q50: float
    q95: float
    rhat: float = math.nan
    ess: float = math.nan
    ess_tail: float = math.nan
    mcse: float = math.nan
    faults: tuple[Fault, ...] = ()
    prior_share: float = math.nan
    prior_shift: float = math.nan
    peaks: tuple[tuple[float, float], ...] = ()


def marginal(draws: Floats, log_prior: Floats, diagnosis: Diagnosis | None) -> Marginal:
    """Draws are (chains, draws). Without a diagnosis, they are too early to say more of."""
    with np.errstate(all="ignore"):
        q5, q50, q95 = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
        summary = float(draws.mean()), float(draws.std(ddof=1)), q5, q50, q95
    if diagnosis is None:
        return Marginal(*summary)
    # Raising the priors to a power changes any mean by its covariance with their logarithm
    # (Kallioinen et al. 2024). This also finds a value that leans on another's prior.
    scores, pull = normal_scores(draws), log_prior - log_prior.mean()
    return Marginal(
        *summary,
        **vars(diagnosis),
        mcse=summary[1] / math.sqrt(effective_size(draws / (np.abs(draws).max() or 1))),
        prior_share=float(np.clip(-np.mean(scores**2 * pull), 0, 1)),
        prior_shift=float(np.mean(scores * pull)),
        peaks=_peaks(draws.ravel(), diagnosis.ess),
    )


def _peaks(draws: Floats, size: float) -> tuple[tuple[float, float], ...]:
    """Parts of the draws with a stretch between them that is far emptier than both."""
    ordered, parts = np.sort(draws), int(np.clip(size / 50, 5, 100))
    cuts = ordered[np.linspace(0, draws.size - 1, parts + 1).astype(int)]
    widths = np.diff(cuts)
    left, right = np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1]
    empty = widths > 8 * np.maximum(left, right)
    ends = [0]
    for part in np.flatnonzero(empty):
        first, last = part * draws.size // parts, (part + 1) * draws.size // parts
        end = int(first + np.diff(ordered[first : last + 1]).argmax() + 1)
        dense_between = not empty[ends[-1] * parts // draws.size + 1 : part].all()
        if dense_between and min(end - ends[-1], draws.size - end) >= LEAST_PEAK * draws.size:
            ends.append(end)
    groups = np.split(ordered, ends[1:]) if len(ends) > 1 else []
    return tuple((float(np.median(each)), each.size / draws.size) for each in groups)
