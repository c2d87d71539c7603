"""Whether any series affects another, allowing for each one's own dynamics and for every pair.

A VAR(1) gives each series one lag of its own. If it needs two, as a cyclic series does, another
series of like period stands in for the second and seems to have an effect. So an effect must also
pass the test in `granger`, where each series has more lags of its own.

If a series' residuals are autocorrelated, the model has left out part of its dynamics, and no
effect of another series on it is claimed. The other may only reveal what was left out, as a second
count of the same population does, and then passes that test too.

Where a `shared_cycle` may account for a series, an effect on it must pass again beside that cycle.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.claims import LEVEL, Claim, claims_among
from trapline.engine.stats.granger import effect_t, effect_tests
from trapline.engine.stats.red_noise import cycle_test
from trapline.engine.timeseries.var.shared_cycle import shared_cycle


@dataclass(frozen=True, eq=False)
class BesideCycle:
    """The effects between series, allowing for a regular cycle that they share.

    Attributes:
        period: Of that cycle, in the record's units of time.
        p_values: As `effect_p`, and NaN for an effect that the cycle casts no doubt on.
    """

    period: float
    p_values: Floats

    def allowed_for(self, effect_p: Floats) -> Floats:
        """The larger of each effect's two p-values."""
        return np.where(self.p_values > effect_p, self.p_values, effect_p)


def beside_cycle(values: Floats, covariates: Floats, step: float) -> BesideCycle | None:
    """None if there is no such cycle. An effect must keep its sign, and one untested fails."""
    from scipy.special import stdtr

    if not (cycle := shared_cycle(values, covariates)):
        return None
    before, count = effect_t(values, covariates), values.shape[1]
    t = effect_t(values, np.hstack([covariates, cycle.waves]))
    df = _freedom(values, t)
    p = np.fmin(count * (count - 1) * stdtr(df, -np.sign(before) * t[:, : before.shape[1]]), 1)
    p[~cycle.preferred] = p[:, count:] = p[np.isnan(before)] = np.nan
    return BesideCycle(cycle.period * step, p)


def var_claims(
    values: Floats,
    causes: Sequence[str],
    p_values: Floats,
    oscillates: bool,
    autocorrelated: Collection[str],
) -> tuple[Claim, ...]:
    """`causes` names the columns of `p_values`: the series, and then the covariates."""
    clear = sorted((p_values[i, j], i, j) for i, j in np.argwhere(p_values <= LEVEL))
    effects = [
        Claim("effect", (causes[j], causes[i]), float(p))
        for p, i, j in clear
        if causes[i] not in autocorrelated or j >= values.shape[1]
    ]
    cycles = {(causes[i],): cycle_test(x).p_value for i, x in enumerate(values.T) if oscillates}
    return (*effects, *claims_among("cycle", cycles))


def effect_p(values: Floats, covariates: Floats, z_scores: Floats) -> Floats:
    """An effect must also be clear in the fitted model, with these `z_scores`, and of one sign."""
    from scipy.special import ndtr, stdtr

    t, p_values = effect_tests(values, covariates)
    # The null is no narrower than Student's, so a smaller p is only the luck of the bootstrap.
    student = np.isfinite(t).sum() * 2 * stdtr(_freedom(values, t), -np.abs(t))
    fitted = 2 * ndtr(-np.sign(t) * z_scores)
    return np.asarray(np.minimum(np.maximum.reduce([p_values, student, fitted]), 1))


def _freedom(values: Floats, t: Floats) -> Floats:
    return np.asarray(np.maximum(np.isfinite(values).sum(axis=0) - t.shape[1] - 4, 1)[:, None])
