"""`trapline var`: how each series affects the others a step later (Vik et al. 2008)."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.claims import LEVEL, claimed, holm
from trapline.engine.timeseries.var.arma import SingleSpecies
from trapline.engine.timeseries.var.process import spectral_peak
from trapline.engine.timeseries.var.rank_bias import RankBias
from trapline.engine.timeseries.var.var import LONGEST_LAG, ModelTest, VarFit, var
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out, listed
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.spectrum.figures import Along
from trapline.tui.analyses.threshold.inputs import with_covariate
from trapline.tui.analyses.var import figures, tables
from trapline.tui.report.content import Block, Report

MOST_PLOTTED = 3
QUICK_SERIES = 4
QUICK_ROWS = 2000
"""Beyond either, the fits that only serve a test wait for `all_tests`."""


@dataclass(frozen=True)
class VarOptions:
    observation_error: bool = option(False, "Allow for error in the counts themselves.")
    all_tests: bool = option(False, "Run the slow tests even on a long or wide record.")
    axis: Along = option("frequency", "What to plot the spectra against.")
    bias: int | None = option(
        None, "Simulate N series to find the bias of ranks.", metavar="N", least=2, most=100_000
    )
    seed: int = option(0, "The seed of those simulations.", least=0)
    covariates: tuple[str, ...] = option(
        (), "Series, bundled records or files that may drive the counts.", metavar="effort,nao"
    )
    covariate_lag: int = option(0, "How many steps later they act.", least=0, most=LONGEST_LAG)


def run(inputs: Inputs, options: VarOptions) -> Report:
    record = inputs.record
    # Gaps in a wide record leave few complete rows to start from, and the search is long.
    ragged = len(record.series) > 2 * QUICK_SERIES and np.isnan(list(record.series.values())).any()
    slow = ragged or options.observation_error or options.all_tests or options.bias
    if slow and _is_large(record):
        inputs.warn("On a record this large, the fit may take a minute or more.")
    inputs.progress(0.0, "fitting")
    names = []
    for source in options.covariates:
        record, name = with_covariate(record, source)
        names.append(name)
    fit = call(var, inputs, options, record=record, covariates=names)
    return var_report(fit, options, inputs.progress)


def _is_large(record: Record) -> bool:
    return len(record.series) > QUICK_SERIES or record.time.size > QUICK_ROWS


def var_report(
    fit: VarFit, options: VarOptions | None = None, progress: Progress = no_progress
) -> Report:
    record, options = fit.given, options or VarOptions()
    if fit.covariates:
        # They may reach beyond the counts, or cover only a part of them.
        record = fit.record
    all_tests = options.all_tests or not _is_large(record)
    comparisons, single = [], None
    if testable := fit.converged and bool(np.isfinite(fit.A_se).all()):
        progress(0.3, "testing")
        comparisons = fit.effect_tests()
        if all_tests or fit.observation_error:
            comparisons += fit.error_tests()
        if all_tests and len(fit.names) == 2 and not fit.covariates:
            progress(0.7, "fitting each series alone")
            single = fit.single_species()
    blocks, data = _tables(fit, comparisons, single), _data(fit, comparisons, single)
    if not testable:
        blocks.append("No tests were run, as they would mean nothing for this fit.")
    elif not all_tests:
        blocks.append(
            f"The slower tests were left out of so large a fit; {spell('all_tests')} runs them."
        )
    if options.bias:
        bias = fit.rank_bias(options.bias, seed=options.seed, progress=progress)
        blocks.append(tables.bias(fit, bias))
        data["rank_bias"] = _bias_data(bias)
    return Report(
        f"Vector autoregression of {record.name}, {record.span}",
        f"{_effects(fit)} {_oscillation(fit)}",
        [*blocks, *_figures(fit, single, options.axis)],
        data,
        _warnings(fit, comparisons),
    )


def _effects(fit: VarFit) -> str:
    names, causes = fit.names, (*fit.names, *fit.covariates)
    a, se = np.hstack([fit.A, fit.C]), np.hstack([fit.A_se, fit.C_se])
    if np.isnan(se).any() or not fit.converged:
        return "These data do not pin the model down, so do not trust its figures."

    def size(i: int, j: int) -> str:
        return f"{a[i, j]:+.2g} ± {se[i, j]:.2g}"

    def said(places: list[tuple[int, int]]) -> str:
        return ", and ".join(
            f"higher {causes[j]} predicts {'higher' if a[i, j] > 0 else 'lower'} {names[i]} "
            f"({size(i, j)})"
            for i, j in places[:2]
        )

    pairs = [claim.series for claim in fit.claims if claim.kind == "effect"]
    clear = [(names.index(target), causes.index(cause)) for cause, target in pairs]
    between = [(i, j) for i, j in np.ndindex(fit.A.shape) if i != j]
    withheld = [at for at in between if fit.effect_p[at] <= LEVEL and at not in clear]
    if found := [at for at in clear if at in between]:
        lead = f"Looking {fit.record.duration(fit.step)} ahead, {said(found)}"
        count = f"; {len(found)} of the {len(between)} effects between series are clear"
        lead += f"{count}." if len(between) > 2 else "."
    elif withheld:
        lead = "No series is shown to affect another a step later."
    else:
        strongest = sorted(between, key=lambda at: se[at] / (abs(a[at]) or 1e-300))[:2]
        estimates = [f"{size(i, j)} for {causes[j]} on {names[i]}" for i, j in strongest]
        lead = (
            "No series has a clear effect on another a step later. The model estimates "
            f"{listed(estimates)}, but each series' own past could account for that. A longer "
            "record could tell."
        )
    cycle = fit.shared_cycle
    cyclic = [at for at in withheld if cycle and cycle.p_values[at] > LEVEL]
    others = [at for at in withheld if at not in cyclic]
    doubts = {"the residuals are autocorrelated, so what it leaves out": others}
    if cycle and cyclic:
        doubts[f"a regular cycle of {fit.record.duration(cycle.period)} in the series"] = cyclic
    also = bool(found)
    for why, places in doubts.items():
        if estimates := [f"{size(i, j)} for {causes[j]} on {names[i]}" for i, j in places]:
            lead += (
                f" The model {'also ' * also}estimates {listed(estimates, 3)}, but {why} could "
                "account for that."
            )
            also = True
    if driven := [at for at in clear if at not in between]:
        more = f", among {len(driven)} clear effects" if len(driven) > 2 else ""
        return f"{lead} Of the covariates, {said(driven)}{more}."
    return f"{lead} No covariate has a clear effect." if fit.covariates else lead


def _oscillation(fit: VarFit) -> str:
    period = fit.period
    if period is None:
        return "Without noise the model returns to its mean and does not oscillate."
    interval = ""
    if period.high == np.inf:
        interval = f" (95%: {period.low:.3g} or more)"
    elif np.isfinite(period.high):
        interval = f" (95%: {period.low:.3g} to {period.high:.3g})"
    length = f"{fit.record.duration(period.value)}{interval}"
    if cyclic := claimed(fit.claims, "cycle"):
        doubt = " As the model is incomplete, the counts' own period may differ."
        return (
            f"There is a cycle in {listed(cyclic)}, and without noise the model has a damped cycle "
            f"of {length}.{doubt * bool(fit.autocorrelated)}"
        )
    return f"The counts show no clear cycle, so the model's period of {length} is only an estimate."


def _tables(fit: VarFit, tests: list[ModelTest], single: SingleSpecies | None) -> list[Block]:
    blocks: list[Block] = [tables.effects(fit)]
    if fit.covariates:
        blocks.append(tables.covariates(fit))
    blocks += [tables.noise(fit), tables.residuals(fit)]
    if tests:
        blocks.append(tables.tests(tests))
    blocks += tables.shares(fit)
    if len(fit.names) == 2:
        blocks.append(tables.implied(fit))
    if single:
        blocks.append(tables.periods(fit, single))
    return blocks


def _figures(fit: VarFit, single: SingleSpecies | None, along: Along) -> list[Block]:
    shown, pair = range(min(len(fit.names), MOST_PLOTTED)), len(fit.names) == 2
    blocks: list[Block] = []
    if pair:
        blocks += [figures.triangle_figure(fit), figures.coefficients_figure(fit, single)]
    blocks += [figures.spectrum_figure(fit, index, along) for index in shown]
    if pair and fit.period:
        blocks.append(figures.peak_figure(fit.process, fit.names, fit.step, fit.record.time_unit))
    if np.isfinite(fit.residuals).any():
        blocks += [figures.residual_figure(fit, index, len(shown)) for index in shown]
    if len(shown) < len(fit.names):
        blocks.append(
            f"Only the first {len(shown)} series are plotted; reorder with {spell('series')}."
        )
    return blocks


def _warnings(fit: VarFit, tests: list[ModelTest]) -> list[str]:
    warnings = left_out(fit.skipped)
    if not fit.converged:
        warnings.append("The search did not converge, so do not trust this fit. Try fewer series.")
    if fit.boundary:
        zero = " and ".join(fit.boundary)
        warnings.append(
            f"The fit is on the boundary, with an estimate of zero for {zero}. "
            "Standard errors and tests are only rough there."
        )
    if fit.process.modulus > 0.98:
        warnings.append(
            "The model is barely stationary: a disturbance takes very long to fade. The series "
            "may have a trend, or a cycle too regular for a linear model."
        )
    if (count := int(fit.counts.sum())) < 5 * fit.parameters:
        warnings.append(
            f"{count} values are few for {fit.parameters} parameters, so the standard errors and "
            "p-values are too small."
        )
    better = [c for c in tests if c.test.p_one_sided is not None and c.test.p_value < 0.05]
    if better and not fit.observation_error:
        warnings.append(
            "Observation error improves the fit, and leaving it out exaggerates density "
            f"dependence. Try {spell('observation_error', True)}."
        )
    return warnings + _residual_warnings(fit)


def _residual_warnings(fit: VarFit) -> list[str]:
    warnings = []
    if names := fit.autocorrelated:
        cure = " A trend can cause this."
        if not fit.observation_error:
            cure += f" So can error in the counts: try {spell('observation_error', True)}."
        warnings.append(
            f"The residuals of {listed(names)} are autocorrelated, so one lag is not enough. The "
            "standard errors and tests then overstate the effects, and none of another series on "
            f"{'it' if len(names) == 1 else 'them'} is claimed.{cure}"
        )
    normal = holm({name: each.normal_p for name, each in fit.residual_tests.items()})
    if names := [name for name, p in normal.items() if p <= LEVEL]:
        warnings.append(
            f"The residuals of {listed(names)} are skewed or have outliers, and a few counts may "
            f"decide the fit. Check them, or try another {spell('transform')}."
        )
    return warnings


def _data(fit: VarFit, tests: list[ModelTest], single: SingleSpecies | None) -> dict[str, object]:
    process = fit.process
    keys = ("names", "A", "A_se", "sigma", "loglik", "aic", "counts", "transform", "period")
    data: dict[str, object] = {
        **{key: getattr(fit, key) for key in (*keys, "converged", "boundary", "skipped")},
        **{key: getattr(fit, key) for key in ("claims", "effect_p", "residual_tests", "C", "C_se")},
        "shared_cycle": fit.shared_cycle,
        "covariates": list(fit.covariates),
        "covariate_lag": fit.covariate_lag,
        "parameter_count": fit.parameters,
        "sigma_se": fit.standard_error(lambda each: each.sigma),
        "noise_correlation": process.noise_correlation,
        "observation_variance": fit.error if fit.observation_error else None,
        "observation_variance_se": fit.error_se if fit.observation_error else None,
        "mean": process.mean,
        "intercept": -fit.A @ process.mean - fit.C @ [z.mean() for z in fit.covariates.values()],
        "elasticities": process.transition,
        "r_squared": process.r_squared,
        "noise_shares": process.noise_shares,
        "tests": [{**vars(c.test), "loglik": c.loglik, "aic_change": c.aic_change} for c in tests],
        "single_species": single,
    }
    if len(fit.names) == 2:
        data["arma"] = {
            name: {
                **vars(arma := process.arma(index)),
                "peak_by_frequency": fit.step * spectral_peak(arma, by_period=False),
                "peak_by_period": fit.step * spectral_peak(arma, by_period=True),
            }
            for index, name in enumerate(fit.names)
        }
    return data


def _bias_data(bias: RankBias) -> dict[str, object]:
    figures = ("change", "change_se", "spread_ratio")
    kinds = {
        kind: {figure: getattr(bias, figure)[index] for figure in figures}
        for index, kind in enumerate(("A", "sigma"))
    }
    return {"seed": bias.seed, "simulations": len(bias.plain), **kinds}


ANALYSIS = Analysis(
    "var",
    "Estimate how the series affect one another, gaps and all (Vik et al. 2008).",
    VarOptions,
    run,
    example="trapline var hudson-bay --transform ranks",
    report=var_report,
)
