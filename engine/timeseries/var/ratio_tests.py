"""Likelihood-ratio tests of a vector autoregression's effects and observation errors.

Twice the gain in log-likelihood is χ² on the number of parameters freed. A variance is tested at
the edge of its range, so in the limit the null for q variances is a binomial mixture of χ² on 0 to
q degrees of freedom: for one, Vik's one-sided test. On 100 to 400 simulated steps that rejects a
true null up to twice too often. So the p-value is the plain χ²'s, with the mixture's beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from trapline.engine.timeseries.var.estimate import VarEstimate, VarModel, with_errors

MOST_TESTED_SINGLY = 4

NamedFits = list[tuple[str, VarEstimate]]


@dataclass(frozen=True)
class RatioTest:
    name: str
    statistic: float
    df: int
    p_value: float
    p_one_sided: float | None
    """For variances only."""


def ratio_test(name: str, gain: float, df: int, *, variances: bool = False) -> RatioTest:
    from scipy.special import chdtrc

    statistic = 2 * gain if gain > 1e-6 else 0.0
    mixture = sum(comb(df, q) / 2**df * chdtrc(q, statistic) for q in range(1, df + 1))
    p_value = float(chdtrc(df, statistic))
    return RatioTest(name, statistic, df, p_value, mixture if variances else None)


def without_effects(plain: VarEstimate, names: Sequence[str]) -> NamedFits:
    """Each effect of one series on another left out in turn, if they are few, and then all."""
    k = len(names)
    choices = {}
    if k <= MOST_TESTED_SINGLY:
        for i, j in np.argwhere(~np.eye(k, dtype=bool)):
            kept = np.arange(k * k).reshape(k, k) != i * k + j
            choices[f"no effect of {names[j]} on {names[i]}"] = kept
    choices["no effects between series"] = np.eye(k, dtype=bool)
    return [(name, VarModel(plain.model.data, links).fit()) for name, links in choices.items()]


def observation_errors(plain: VarEstimate, names: Sequence[str]) -> NamedFits:
    """Observation error on each series in turn, if they are few, and then on all."""
    k, fits = len(names), {}
    if k <= MOST_TESTED_SINGLY:
        for name, errors in zip(names, np.eye(k, dtype=bool), strict=True):
            fits[f"observation error on {name}"] = with_errors(plain, errors)
    on_all = with_errors(plain, np.ones(k, dtype=bool), *fits.values())
    return [*fits.items(), ("observation error on all", on_all)]
