"""How strongly counts favour one fitted model over another, when residuals may be correlated.

AICc = −2 ln L + 2K + 2K(K + 1)/(n − K − 1) (Hurvich and Tsai 1989). K counts the values that
the data can determine, and what the loss estimates besides: a variance, or each series' size.
Terms that all the models share are left out of −2 ln L, so only differences mean anything.
Where a model with a ~ takes part, they differ, and the `whole` of −2 ln L is used.

That L takes the residuals to be independent. The corrected one lets them follow an autoregression
of order 1 or 2, if Schwarz's criterion prefers one, and counts its coefficients in K. No correction
helps when the favoured model's own residuals are correlated. Noise in the population makes a
cycle drift, and the more flexible curve then follows the drift better, whichever model is true.
Counting error can hide that correlation, so a lead must also survive `drift`.
"""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.grid import lagged
from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.drift import Linearised, shares_left
from trapline.engine.inference.noise import RESOLUTION
from trapline.engine.inference.one_scale import loglik

NORMAL_95_ONE_SIDED = 1.644854


@dataclass(frozen=True)
class Evidence:
    """One fit's likelihood, corrected for correlated residuals.

    Attributes:
        deviance, size, aicc: −2 ln L, K and AICc.
        autocorrelation: Of each residual with the one before, over all the series.
        correlated: Whether that is more than independent noise would leave.
    """

    deviance: float
    size: int
    aicc: float
    autocorrelation: float
    correlated: bool


def plain_aicc(fit: Fit, determinable: int, *, whole: bool = False) -> float | None:
    """For independent residuals. None where there are too few counts for so many values."""
    points, size = _points(fit), fitted_size(fit, determinable)
    return _deviance(fit, whole) + _penalty(size, points) if points > size + 1 else None


def evidence(fit: Fit, determinable: int, *, whole: bool = False) -> Evidence | None:
    """None where there is no AICc."""
    points, size = _points(fit), fitted_size(fit, determinable)
    if points <= size + 1:
        return None
    if _is_exact(fit):
        deviance = _deviance(fit, whole)
        # What is left of an exact fit is the solver's error, which is smooth but is no drift.
        return Evidence(deviance, size, deviance + _penalty(size, points), 0.0, False)
    rows = np.nan_to_num(np.vstack([lagged(r[np.isfinite(r)], 2) for r in fit.residuals.values()]))
    now = rows[:, 0] / (np.linalg.norm(rows[:, 0]) or 1)
    orders = np.arange(min(3, points - size - 1))
    basis = np.linalg.qr(rows[:, 1:])[0]
    left = np.maximum(1 - np.r_[0, np.cumsum((now @ basis) ** 2)][orders], 1e-12)
    order = int(np.argmin(points * np.log(left) + math.log(points) * orders))
    deviance = _deviance_left(fit, whole, float(left[order]))
    serial = float(rows[:, 0] @ rows[:, 1] / (rows[:, 0] @ rows[:, 0] or 1))
    # Fitting k values of a smooth curve takes about k/n off the correlation of independent noise.
    limit = max(NORMAL_95_ONE_SIDED / math.sqrt(points) - determinable / points, 0.0)
    if fit.model.noisy:
        limit = NORMAL_95_ONE_SIDED / math.sqrt(points)
    size += order
    return Evidence(deviance, size, deviance + _penalty(size, points), serial, serial > limit)


def better_p(best: Evidence, rival: Evidence) -> float:
    """The p-value of one model over another.

    It is the larger of the rival's share of their Akaike weight and, if the rival is the
    smaller model, the likelihood-ratio test's, as if it were nested.
    """
    from scipy.special import chdtrc, expit

    extra, gain = best.size - rival.size, rival.deviance - best.deviance
    nested = chdtrc(extra, max(gain, 0)) if extra > 0 else 0.0
    return float(max(nested, expit((best.aicc - rival.aicc) / 2)))


def drifting_p(best: tuple[Fit, int], rival: tuple[Fit, int], *, whole: bool = False) -> float:
    """The largest `better_p` under any drift that the counts allow, from fits and their sizes.

    It is 0 where there is no drift to allow for: a model states its own, or the fit is exact.
    It is 1 where drift cannot be tested.
    """
    if best[0].model.noisy or rival[0].model.noisy or _is_exact(best[0]):
        return 0.0

    def under(fit: Fit, determinable: int, left: float) -> Evidence:
        deviance, size = _deviance_left(fit, whole, left), fitted_size(fit, determinable)
        return Evidence(deviance, size, deviance + _penalty(size, _points(fit)), 0.0, False)

    ours, theirs = Linearised.of(*best), Linearised.of(*rival)
    if not (ours and theirs):
        return 1.0
    shares = shares_left(ours, theirs).tolist()
    return max(better_p(under(*best, left), under(*rival, other)) for left, other in shares)


def _is_exact(fit: Fit) -> bool:
    return fit.error <= RESOLUTION * fit.problem.scale


def _deviance_left(fit: Fit, whole: bool, left: float) -> float:
    """Once all but this share of the sum of squares is put down to correlated noise."""
    deviance, points = _deviance(fit, whole), _points(fit)
    if fit.problem.loss != "poisson" or whole:
        return deviance + points * math.log(left)
    deviance *= left
    # Counts that vary more than Poisson's would otherwise multiply every gap.
    return points * (1 + math.log(deviance / points)) if deviance > points else deviance


def _points(fit: Fit) -> int:
    return fit.problem.scoring.count if fit.problem.scoring else fit.problem.counts.size


def fitted_size(fit: Fit, determinable: int) -> int:
    if fit.problem.scoring:
        return determinable
    return determinable + {"poisson": 0, "negbin": len(fit.problem.pairs)}.get(fit.problem.loss, 1)


def _penalty(size: int, points: int) -> float:
    return 2 * size + 2 * size * (size + 1) / (points - size - 1)


def _deviance(fit: Fit, whole: bool) -> float:
    if whole:
        return -2 * loglik(fit)
    problem, points = fit.problem, fit.problem.counts.size
    if problem.loss in ("poisson", "negbin"):
        return fit.error**2
    # Exact fits differ only by the solver's error, which must not rank them.
    return points * math.log(max(fit.error, RESOLUTION * problem.scale) ** 2 / points)
