"""The two-regime threshold autoregression SETAR(2;2,2): Eq. 1 of Stenseth et al. (1999).

    y(t) = b0 + b1 y(t−1) + b2 y(t−2) + e(t),

with one set of coefficients and one variance where y(t−d) ≤ θ, and another above. Given d and θ,
each regime is a least-squares fit, and −2 ln L = Σ n ln(2πe RSS/n) over the two. The delay and
threshold that minimise this are found by trying every observed value (Tong 1990), for all of
them at once from running sums of the rows sorted by y(t−d).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import lagged
from trapline.engine.core.spelling import spell
from trapline.engine.stats.autoregression import EXACT, autoregress, bootstrap_p, surrogates
from trapline.engine.stats.nulls import tail_p
from trapline.engine.stats.regression import Regression, regress

DELAYS = (1, 2)
LEAST_ROWS = 8
LEAST_SHARE = 0.2
HANSEN_95 = 7.35
"""The 95% point of the likelihood ratio for a threshold (Hansen 2000, Table 1)."""


@dataclass(frozen=True, eq=False)
class ThresholdProfile:
    """−2 ln L, less its least value, at each threshold that leaves both regimes enough rows."""

    thresholds: Floats
    deviance: Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """The usable rows of one series."""

    design: Floats
    response: Floats
    switches: dict[int, Floats]
    """y(t−d), for each delay d that was tried."""


@dataclass(frozen=True, eq=False)
class Setar:
    delay: int
    threshold: float
    lower: Regression
    """The constant, lag 1, lag 2, then any covariate. So is `upper`."""
    upper: Regression
    profiles: dict[int, ThresholdProfile]
    """By delay; empty when the threshold was given."""
    searched: int
    """How many of the delay and the threshold were estimated."""
    sample: Sample

    @property
    def regimes(self) -> tuple[Regression, Regression]:
        return self.lower, self.upper

    @property
    def aic(self) -> float:
        size = sum(regime.coefficients.size + 1 for regime in self.regimes) + self.searched
        return sum(deviance(regime.rows, regime.rss) for regime in self.regimes) + 2 * size

    @property
    def interval(self) -> tuple[float, float] | None:
        """The span of the thresholds that a 95% likelihood-ratio test would accept."""
        if not self.profiles:
            return None
        profile = self.profiles[self.delay]
        accepted = profile.thresholds[profile.deviance <= HANSEN_95]
        return float(accepted[0]), float(accepted[-1])

    def resplit(self, responses: Floats) -> tuple[Floats, Bools]:
        """For other responses to the same rows: each one's threshold, and its upper rows."""
        count, switches = len(responses), self.sample.switches
        if not self.profiles:
            above = np.tile(switches[self.delay] > self.threshold, (count, 1))
            return np.full(count, self.threshold), above
        design = np.broadcast_to(
            self.sample.design.T[:, None], (self.lower.se.size, *responses.shape)
        )
        terms = np.concatenate([design, responses[None]])
        scans = [_scan(terms, switch[None]) for switch in switches.values()]
        best = np.hstack([scores for _, scores, _ in scans]).argmin(axis=1)
        thresholds = np.hstack([levels[0] for levels, _, _ in scans])[best]
        switch = np.array(list(switches.values()))[best // scans[0][0].size]
        return thresholds, switch > thresholds[:, None]

    def step(self, past: Floats) -> tuple[Floats, Floats]:
        """The next value's mean and standard deviation, from rows y(t−1), y(t−2), …"""
        above = past[..., self.delay - 1] > self.threshold
        b = np.where(above[..., None], self.upper.coefficients[:3], self.lower.coefficients[:3])
        sd = np.sqrt(np.where(above, self.upper.variance, self.lower.variance))
        return b[..., 0] + b[..., 1] * past[..., 0] + b[..., 2] * past[..., 1], sd


def deviance(rows: int, rss: float) -> float:
    """−2 ln L of a normal regression."""
    return float(rows * np.log(2 * np.pi * np.exp(1) * max(rss / rows, np.finfo(float).tiny)))


def fit_setar(
    values: Floats,
    name: str,
    *,
    delay: int | None = None,
    at: float | None = None,
    covariate: Floats | None = None,
    within: Bools | bool = True,
) -> Setar:
    """Fit one evenly spaced series, on those rows `within` that have every value they need."""
    delays = DELAYS if delay is None else (delay,)
    rows = lagged(values, max(2, *delays))
    extra = [] if covariate is None else [covariate]
    design = np.column_stack([np.ones(values.size), rows[:, 1:3], *extra])
    usable = _has_lags(values, delays) & np.isfinite(design).all(axis=1) & within
    sample = Sample(design[usable], values[usable], {each: rows[usable, each] for each in delays})
    profiles = {}
    if at is None:
        profiles = _profiles(sample, name)
        delays = (min(profiles, key=lambda each: profiles[each].deviance.min()),)
        at = float(profiles[delays[0]].thresholds[profiles[delays[0]].deviance.argmin()])

    def split_at(chosen: int, level: float) -> Setar:
        sides = usable & (rows[:, chosen] <= level), usable & (rows[:, chosen] > level)
        _check_counts([int(side.sum()) for side in sides], design.shape[1] + 2, values, name, level)
        lower, upper = (
            regress(design, np.where(side, values, np.nan), f"The {which} regime of '{name}'")
            for side, which in zip(sides, ("lower", "upper"), strict=True)
        )
        searched = (delay is None) + bool(profiles)
        return Setar(chosen, level, lower, upper, profiles, searched, sample)

    fits, errors = [], []
    for each in delays:
        try:
            fits.append(split_at(each, at))
        except InputError as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    return min(fits, key=lambda fit: fit.aic)


def linearity_p(
    values: Floats, delays: Sequence[int], replicates: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Whether any threshold beats one AR(2), by a bootstrap of the greatest likelihood ratio.

    The first p-value is a count, and the second may go below 1/replicates.
    The threshold does not exist under the null hypothesis, so χ² does not apply (Hansen 1996).
    """
    if not replicates or _has_lags(values, delays).sum() < 2 * LEAST_ROWS:
        return np.nan, np.nan
    null = autoregress(values, 2)
    if null.variance <= EXACT * np.nanvar(values):
        return np.nan, np.nan
    observed = _greatest_ratio(values[None], delays)[0]
    if not np.isfinite(observed):
        return np.nan, np.nan
    ratios = [_greatest_ratio(batch, delays) for batch in surrogates(values, null, replicates, rng)]
    return bootstrap_p(observed, np.concatenate(ratios)), tail_p(observed, np.concatenate(ratios))


def least_rows(rows: int) -> int:
    """The fewest rows that a regime may have while the threshold is searched for."""
    return max(LEAST_ROWS, int(np.ceil(LEAST_SHARE * rows - 1e-9)))


def _has_lags(values: Floats, delays: Sequence[int]) -> Bools:
    needed = lagged(values, max(2, *delays))[:, [0, 1, 2, *delays]]
    return np.asarray(np.isfinite(needed).all(axis=1))


def _check_counts(counts: list[int], needed: int, values: Floats, name: str, at: float) -> None:
    if min(counts) < needed:
        raise InputError(
            f"A threshold of {at:g} leaves '{name}' {counts[0]} rows in the lower regime and "
            f"{counts[1]} in the upper, and each needs at least {needed}. On this scale it runs "
            f"from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}: "
            f"choose {spell('at')} well within that, or leave it out."
        )


def _profiles(sample: Sample, name: str) -> dict[int, ThresholdProfile]:
    terms, switches = np.column_stack([sample.design, sample.response]), sample.switches
    rows = len(terms)
    scans = {}
    for delay, switch in switches.items() if rows >= 2 * LEAST_ROWS else ():
        thresholds, scores, _ = _scan(terms.T[:, None], switch[None])
        if (kept := np.isfinite(scores[0])).any():
            scans[delay] = thresholds[0, kept], scores[0, kept]
    if not scans:
        raise _no_split(next(iter(switches.values())), name)
    least = min(scores.min() for _, scores in scans.values())
    return {delay: ThresholdProfile(at, scores - least) for delay, (at, scores) in scans.items()}


def _no_split(switch: Floats, name: str) -> InputError:
    rows, needed = switch.size, least_rows(switch.size)
    splits = np.unique(switch, return_counts=True)[1].cumsum() if rows else np.zeros(1, dtype=int)
    lower = int(splits[np.abs(splits - rows / 2).argmin()])
    if min(lower, rows - lower) >= needed:
        return InputError(
            f"'{name}' takes too few distinct values: wherever it is split, one regime has a lag "
            "that never varies, or that follows from the other. Use counts that vary more, "
            "or `structure` for a model with one regime."
        )
    cause = f"has only {rows} usable rows" if rows < 2 * needed else "has too many tied values"
    return InputError(
        f"'{name}' {cause}: the most even split puts {lower} in the lower regime and "
        f"{rows - lower} in the upper, and a search needs at least {needed} in each. "
        f"Use a longer series, or give the threshold with {spell('at')}."
    )


def _greatest_ratio(series: Floats, delays: Sequence[int]) -> Floats:
    steps = np.flatnonzero(_has_lags(series[0], delays))
    lag1, lag2, now = (series[:, steps - lag] for lag in (1, 2, 0))
    terms = np.array([np.ones_like(now), lag1, lag2, now])
    scans = [_scan(terms, series[:, steps - delay]) for delay in delays]
    return np.asarray(np.max([whole - split.min(axis=1) for _, split, whole in scans], axis=0))


def _scan(terms: Floats, switch: Floats) -> tuple[Floats, Floats, Floats]:
    """Candidate thresholds, Σ n ln(RSS/n) at each (infinite if not allowed), and that for no split.

    `terms` is (constant, regressors…, response) by series by row; `switch` is series by row,
    or one row for them all.
    """
    rows = switch.shape[1]
    order = np.argsort(switch, axis=1)
    levels = np.take_along_axis(switch, order, axis=1)
    terms = np.take_along_axis(terms, order[None], axis=2)
    # Standard units make one tolerance right for every series, and change no comparison.
    terms[1:] -= terms[1:].mean(axis=2, keepdims=True)
    spread = terms[1:].std(axis=2, keepdims=True)
    terms[1:] /= np.where(spread > 0, spread, np.inf)
    sums = np.cumsum(terms[:, None] * terms[None], axis=3)
    sizes = np.arange(least_rows(rows), rows - least_rows(rows) + 1)
    below, total = sums[..., sizes - 1], sums[..., -1:]
    scores = _score(total - below) + _score(below)
    tied = levels[:, sizes - 1] == levels[:, sizes]
    return levels[:, sizes - 1], np.where(tied, np.inf, scores), _score(total)[:, 0]


def _score(products: Floats) -> Floats:
    """n ln(RSS/n) from sums of products, by eliminating the regressors one at a time."""
    rows = products[0, 0]
    full_rank = np.ones(rows.shape, dtype=bool)
    while len(products) > 1:
        full_rank &= products[0, 0] > 1e-11 * rows
        pivot = np.where(full_rank, products[0, 0], np.inf)
        products = products[1:, 1:] - products[1:, :1] * (products[:1, 1:] / pivot)
    return np.where(full_rank, rows * np.log(np.maximum(products[0, 0] / rows, 1e-13)), np.inf)
