"""Phase-dependent dynamics, and whether populations share them (Stenseth et al. 1999).

Each series gets a threshold autoregression (`setar`), with its skeleton and a test against one
linear model. Series are then pooled in groups (`panel`). A covariate z adds a term g z(t − lag)
to each regime, for a lag of 0 or 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.grid import lagged, on_grid
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.autoregression import EXACT
from trapline.engine.stats.claims import LEVEL, Claim, claimed, claims_among, either_p, holm
from trapline.engine.stats.granger import effect_tests
from trapline.engine.stats.red_noise import cycle_test
from trapline.engine.stats.usable import require_variation, varying
from trapline.engine.timeseries.threshold.panel import Grouping, fit_group
from trapline.engine.timeseries.threshold.setar import DELAYS, Setar, fit_setar, linearity_p
from trapline.engine.timeseries.threshold.skeleton import Skeleton, skeleton

Groups = Sequence[Sequence[str]]
TOGETHER = "all together"
LONGEST_DELAY = 12


@dataclass(frozen=True)
class CovariateEffect:
    """A covariate at one lag, added to the model whose threshold was found without it."""

    effect: float
    """The two regimes' coefficients, averaged by their precision."""
    se: float
    aic: float
    """Less the AIC without the covariate, on the same rows."""
    p_value: float
    """Of no effect in either regime."""


@dataclass(frozen=True, eq=False)
class SeriesThreshold:
    """The threshold model of one series.

    Attributes:
        time, values: The series, transformed.
        fit, skeleton: The two regimes with their threshold, and their behaviour without noise.
        linear_p: The p-value of one AR(2) against the best threshold, without any covariate.
        covariate, covariate_lag: The covariate's effect by lag, and the lag that is in `fit`.
        regimes_p: As `linear_p`, but able to go below one in the number of replicates.
        covariate_p: Of no effect, allowing for the lags tried and for series that wander.
    """

    time: Floats
    values: Floats
    fit: Setar
    skeleton: Skeleton
    linear_p: float
    covariate: Mapping[int, CovariateEffect]
    covariate_lag: int | None
    regimes_p: float = np.nan
    covariate_p: float = np.nan

    @property
    def exact(self) -> bool:
        """Whether a regime fits with no noise, so that likelihoods and tests mean nothing."""
        least = min(regime.variance for regime in self.fit.regimes)
        return bool(least <= EXACT * np.nanvar(self.values))


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Result):
    """A two-regime autoregression of each series, and what groups of series share.

    Attributes:
        series: Each series' `SeriesThreshold`, by name.
        skipped: Why each other series could not be used.
        groupings: The best first, by adjusted AIC. "all together" is among them for a panel.
        transform, covariate, seed, record: As they were given.
    """

    command = "threshold"
    series: Mapping[str, SeriesThreshold]
    skipped: Mapping[str, str]
    groupings: tuple[Grouping, ...]
    transform: Transform
    covariate: str | None
    seed: int
    record: Record

    @cached_property
    def claims(self) -> tuple[Claim, ...]:
        """The "regimes", "cycle" and covariate's "effect" that pass, allowing for every series.

        A skeleton's swings count as a cycle only if its regimes are clear, and the series itself
        beats red noise.
        """
        regimes = claims_among("regimes", {(n,): e.regimes_p for n, e in self.series.items()})
        swings = holm({n: cycle_test(e.values).p_value for n, e in self.series.items()})
        cycles = [
            Claim("cycle", (name,), max(claim.p_value, swings[name]))
            for name, claim in claimed(regimes, "regimes").items()
            if np.isfinite(self.series[name].skeleton.period) and swings[name] <= LEVEL
        ]
        effects = {
            (self.covariate, name): each.covariate_p
            for name, each in self.series.items()
            if self.covariate
        }
        return (*regimes, *cycles, *claims_among("effect", effects))


def threshold(
    record: Data,
    *,
    transform: Transform = "log10",
    zeros: Zeros = None,
    delay: int | None = None,
    at: float | None = None,
    groupings: Mapping[str, Groups] | None = None,
    covariate: str | None = None,
    covariate_lag: int | None = None,
    replicates: int = 199,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Threshold:
    """Fit two regimes to each series, and rank groupings of them (Stenseth et al. 1999).

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        delay: Which past value decides the regime; 1 is the last. By default the better of 1 and 2.
        at: The threshold, on the transformed scale. By default it is estimated.
        groupings: Those to rank by AIC, as in {"coasts": [["a", "b"], ["c", "d"]]}.
        covariate: A series of the record that may drive the others. It is not transformed.
        covariate_lag: Its lag, 0 or 1. By default the better by AIC.
        replicates, seed: How many draws each bootstrap makes (0 skips them), and from what seed.
        progress: Called with the share done and a few words.
    """
    record = as_record(record)
    whole_number("delay", 1 if delay is None else delay, 1, LONGEST_DELAY)
    whole_number("covariate_lag", covariate_lag or 0, 0, 1)
    whole_number("replicates", replicates, 0)
    whole_number("seed", seed, 0)
    if at is not None and not np.isfinite(at):
        raise InputError(f"The threshold must be a finite number, not {at}.")
    if covariate is None and covariate_lag is not None:
        raise InputError(
            f"A covariate's lag needs a covariate. Name one, as in {spell('covariate', 'nao')}."
        )
    grid = on_grid(record)
    covariate = None if covariate is None else grid.find(covariate)
    names = [name for name in grid.names if name != covariate]
    if not names:
        raise InputError(f"'{covariate}' is the only series, so it has nothing to explain.")
    chosen = {name: _members(grid, names, name, each) for name, each in (groupings or {}).items()}
    covariates = {} if covariate is None else _covariate_lags(grid, covariate, covariate_lag)

    def analyse(name: str) -> SeriesThreshold:
        span, values = varying(grid, name, transform, zeros)
        time, own = grid.time[span], {lag: z[span] for lag, z in covariates.items()}
        if own:
            fit, lag, effects = _with_covariate(values, name, delay, at, own)
        else:
            fit, lag, effects = fit_setar(values, name, delay=delay, at=at), None, {}
        level = 0.0 if lag is None else float(np.nanmean(own[lag]))
        path = skeleton(fit, values, float(np.diff(time).mean()), level)
        delays = DELAYS if delay is None else (delay,)
        p_value, finer = linearity_p(values, delays, replicates, np.random.default_rng(seed))
        driven = _covariate_p(values, own, effects) if own else np.nan
        return SeriesThreshold(time, values, fit, path, p_value, effects, lag, finer, driven)

    series, skipped = each_series(names, analyse, lambda share, name: progress(0.3 * share, name))
    ranked = _ranked(grid.time, series, chosen, replicates, seed, progress)
    return Threshold(series, skipped, ranked, transform, covariate, seed, record)


def _members(record: Record, names: list[str], grouping: str, groups: Groups) -> Groups:
    if any(isinstance(group, str) for group in groups):
        raise InputError(f"Grouping '{grouping}' must be a list of groups, each a list of series.")
    found = [[record.find(name) for name in group] for group in groups]
    listed = [name for group in found for name in group]
    for name in listed:
        if name not in names:
            raise unknown("series", name, names)
        if listed.count(name) > 1:
            raise InputError(f"'{name}' is twice in grouping '{grouping}'. Put it in one group.")
    return found


def _covariate_lags(grid: Record, name: str, lag: int | None) -> dict[int, Floats]:
    """The covariate at each lag to try, all with the same gaps."""
    lags = [0, 1] if lag is None else [lag]
    require_variation(name, grid.series[name], 3, "A covariate")
    columns = lagged(grid.series[name], 1)[:, lags]
    columns[np.isnan(columns).any(axis=1)] = np.nan
    return dict(zip(lags, columns.T, strict=True))


def _with_covariate(
    values: Floats, name: str, delay: int | None, at: float | None, covariates: dict[int, Floats]
) -> tuple[Setar, int, dict[int, CovariateEffect]]:
    """The fit at the best lag, that lag, and the effect at every lag."""
    known = np.isfinite(next(iter(covariates.values())))
    try:
        plain = fit_setar(values, name, delay=delay, at=at, within=known)
    except InputError as error:
        if known.all():
            raise
        raise InputError(f"Where the covariate is known: {error}") from None
    effects = {
        lag: _effect(fit_setar(values, name, delay=plain.delay, at=plain.threshold, covariate=z))
        for lag, z in covariates.items()
    }
    best = min(effects, key=lambda lag: effects[lag].aic)
    return fit_setar(values, name, delay=delay, at=at, covariate=covariates[best]), best, effects


def _covariate_p(
    values: Floats, covariates: dict[int, Floats], effects: dict[int, CovariateEffect]
) -> float:
    """At one lag or the other, the effect must be clear in the regimes and in a bootstrap."""
    tested = (
        np.maximum(effects[lag].p_value, effect_tests(values[:, None], z[:, None])[1][0, 1])
        for lag, z in covariates.items()
    )
    return either_p(*map(float, tested))


def _effect(fit: Setar) -> CovariateEffect:
    from scipy.special import chdtrc

    g, se, df, rows = np.array([(r.coefficients[3], r.se[3], r.df, r.rows) for r in fit.regimes]).T
    weights = 1 / np.maximum(se**2, 1e-150)
    # For one term, RSS0/RSS1 = 1 + t²/df. Bartlett's correction puts df − ½ for the rows.
    gains = np.log1p(g**2 * weights / df)
    return CovariateEffect(
        float(np.average(g, weights=weights)),
        float(weights.sum() ** -0.5),
        float(2 * g.size - rows @ gains),
        float(chdtrc(g.size, (df - 0.5) @ gains)),
    )


def _ranked(
    time: Floats,
    series: Mapping[str, SeriesThreshold],
    chosen: Mapping[str, Groups],
    replicates: int,
    seed: int,
    progress: Progress,
) -> tuple[Grouping, ...]:
    fits = {name: each.fit for name, each in series.items() if not each.exact}
    together = {TOGETHER: [list(fits)]} if len(fits) > 1 else {}
    members = {
        grouping: [tuple(name for name in fits if name in group) for group in groups]
        for grouping, groups in {**together, **chosen}.items()
    }
    distinct = list(dict.fromkeys(g for groups in members.values() for g in groups if len(g) > 1))
    pooled = {}
    for done, group in enumerate(distinct):
        progress(0.3 + 0.7 * done / len(distinct), f"pooling {len(group)} series")
        starts = np.searchsorted(time, [series[name].time[0] for name in group]).tolist()
        pooled[group] = fit_group({name: fits[name] for name in group}, replicates, seed, starts)
    ranked = [
        Grouping(name, tuple(pooled[group] for group in groups if group in pooled))
        for name, groups in members.items()
    ]
    return tuple(sorted(ranked, key=lambda each: each.adjusted_aic(each.adjusted_constraint)))
