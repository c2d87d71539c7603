"""The tables of `var`."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import combinations, product

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.transforms import LOGARITHMIC
from trapline.engine.timeseries.var.arma import SingleSpecies
from trapline.engine.timeseries.var.process import SkeletonPeriod, spectral_peak
from trapline.engine.timeseries.var.rank_bias import RankBias
from trapline.engine.timeseries.var.var import ModelTest, VarFit
from trapline.tui.report.content import Cell, Table


def effects(fit: VarFit) -> Table:
    a, se, names = fit.A, fit.A_se, fit.names
    rows: list[tuple[Cell, ...]] = [
        (names[i], names[j], a[i, j], se[i, j], fit.process.transition[i, j], fit.effect_p[i, j])
        for i, j in product(range(len(names)), repeat=2)
    ]
    note = "The change in the first series over one step, for each unit of the second."
    logged = fit.transform in LOGARITHMIC
    if logged:
        note += " An elasticity is the % change next step for a 1% change now."
    columns = ["effect on", "of", "A", "s.e.", "elasticity" if logged else "I + A", "p"]
    note += " p allows for each series' own dynamics and for every pair, which the s.e. does not."
    if fit.autocorrelated:
        note += " It cannot be trusted for a series whose residuals are autocorrelated."
    if cycle := fit.shared_cycle:
        columns.append("p beside cycle")
        rows = [
            (*row, p) for row, p in zip(rows, cycle.p_values[:, : len(names)].flat, strict=True)
        ]
        note += (
            f" The last column also allows for a regular cycle of "
            f"{fit.record.duration(cycle.period)}. An effect must pass both."
        )
    return Table("Interactions", columns, rows, note, digits=3)


def covariates(fit: VarFit) -> Table:
    c, se, p_values = fit.C, fit.C_se, fit.effect_p[:, len(fit.names) :]
    rows = [
        (name, covariate, c[i, j], se[i, j], p_values[i, j])
        for i, name in enumerate(fit.names)
        for j, covariate in enumerate(fit.covariates)
    ]
    lag = fit.record.duration(fit.covariate_lag * fit.step)
    note = "The change in the series for each unit of the covariate, which is not transformed, "
    note += f"{lag} before." if fit.covariate_lag else "in the same step."
    note += " The variances, periods and spectra below hold the covariates at their means."
    return Table("Covariates", ("effect on", "of", "C", "s.e.", "p"), rows, note, digits=3)


def residuals(fit: VarFit) -> Table:
    return Table(
        "Are the residuals noise?",
        ("series", "lag-1 correlation", "lags tested", "independent: p", "normal: p"),
        [(name, *astuple(each)) for name, each in fit.residual_tests.items()],
        "A small p is evidence against the model, by Ljung and Box's test or Jarque and Bera's.",
        digits=2,
    )


def noise(fit: VarFit) -> Table:
    process, names = fit.process, fit.names
    sigma_se = fit.standard_error(lambda each: each.sigma)
    rows: list[tuple[Cell, ...]] = [
        (f"noise variance of {name}", process.sigma[i, i], sigma_se[i, i])
        for i, name in enumerate(names)
    ]
    if len(names) <= 4:
        se = fit.standard_error(lambda each: each.noise_correlation)
        rows += [
            (f"correlation of {names[i]} and {names[j]}", process.noise_correlation[i, j], se[i, j])
            for i, j in combinations(range(len(names)), 2)
        ]
    if fit.observation_error:
        rows += [
            (f"observation variance of {name}", variance, se)
            for name, variance, se in zip(names, fit.error, fit.error_se, strict=True)
        ]
    aic = "Ranks have no AIC." if fit.aic is None else f"AIC on the scale of counts: {fit.aic:.2f}."
    used = ", ".join(f"{n} of {name}" for name, n in zip(names, fit.counts, strict=True))
    note = f"Values used: {used}. Transform: {fit.transform}. Log-likelihood {fit.loglik:.3f}."
    return Table("Noise", ("", "estimate", "s.e."), rows, f"{note} {aic}", digits=3)


def tests(comparisons: Sequence[ModelTest]) -> Table:
    return Table(
        "Likelihood-ratio tests",
        ("model", "χ²", "d.f.", "p", "one-sided p", "ΔAIC"),
        [(*astuple(each.test), each.aic_change) for each in comparisons],
        "Each is against the model with every effect and no observation error. A small p favours "
        "the larger of the two, and a negative ΔAIC the one named. The one-sided p is Vik's, and "
        "is too small on short series. All take one lag to be enough; if it is not, they find "
        "effects that are not there.",
        digits=3,
    )


def shares(fit: VarFit) -> list[Table]:
    def rows(matrix: Floats) -> list[tuple[Cell, ...]]:
        return [(name, *row) for name, row in zip(fit.names, matrix.tolist(), strict=True)]

    return [
        Table(
            "R²: variance explained by the step before",
            ("of", *(f"by {name}" for name in fit.names), "by all"),
            rows(fit.process.r_squared),
            "A part is the variance of one term of the model. As the series are correlated, the "
            "parts need not add up, and one may pass 1.",
            digits=2,
        ),
        Table(
            "Variance due to independent noise",
            ("of", *(f"noise in {name}" for name in fit.names)),
            rows(fit.process.noise_shares),
            "These need not add up to 1, as the noises are correlated.",
            digits=2,
        ),
    ]


def implied(fit: VarFit) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for index, name in enumerate(fit.names):
        arma = fit.process.arma(index)
        peaks = (fit.step * spectral_peak(arma, by_period) for by_period in (False, True))
        rows.append((name, *arma.ar, arma.ma, arma.variance, *peaks))
    return Table(
        "The ARMA(2,1) that the model implies for each series",
        ("series", "φ1", "φ2", "MA", "variance", "peak by frequency", "peak by period"),
        rows,
        "A peak is the period at which the spectral density is locally highest, on that axis.",
        digits=3,
    )


def periods(fit: VarFit, single: SingleSpecies) -> Table:
    def ends(period: SkeletonPeriod | None) -> tuple[Cell, ...]:
        if period is None:
            return None, None, None
        return period.value, period.low, "open" if period.high == np.inf else period.high

    rows: list[tuple[Cell, ...]] = [("full model", *fit.process.ar, None, *ends(fit.period))]
    for name, each in zip(fit.names, single.alone, strict=True):
        rows.append((f"{name} alone", *each.ar, each.arma[0].ma, *ends(each.period)))
    rows.append(("both, with equal AR", *single.shared.ar, None, *ends(single.shared.period)))
    test = single.test
    verdict = (
        "They differ, so something outside the pair may drive one of them."
        if test.p_value < 0.05
        else "They agree, as they should if the pair drives itself."
    )
    return Table(
        "Each series seen alone",
        ("fit", "φ1", "φ2", "MA", "period", "95% from", "to"),
        rows,
        f"Test of equal AR coefficients: χ² = {test.statistic:.3g} on 2 d.f., "
        f"p = {test.p_value:.2g}. {verdict}",
        digits=3,
    )


def bias(fit: VarFit, found: RankBias) -> Table:
    k, names = len(fit.names), fit.names
    labels = {(0, i, j): f"{names[j]} on {names[i]}" for i, j in np.ndindex(k, k)}
    labels |= {(1, i, i): f"noise of {name}" for i, name in enumerate(names)}
    columns = (
        found.plain.mean(axis=0),
        found.ranked.mean(axis=0),
        100 * found.change,
        100 * found.change_se,
        found.spread_ratio,
    )
    return Table(
        "The bias of rank-normalising",
        ("", "as it is", "ranked", "change, %", "s.e.", "ratio of spreads"),
        [(label, *(column[at] for column in columns)) for at, label in labels.items()],
        f"Mean estimates from {len(found.plain)} series simulated with seed {found.seed}.",
        digits=3,
    )
