"""`trapline var`: how each series affects the others a step later (Vik et al. 2008)."""

from dataclasses import dataclass

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.regression import NORMAL_95
from trapline.engine.timeseries.var.arma import SingleSpecies
from trapline.engine.timeseries.var.process import spectral_peak
from trapline.engine.timeseries.var.rank_bias import RankBias
from trapline.engine.timeseries.var.var import ModelTest, VarFit, var
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.spectrum.figures import Along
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


def run(inputs: Inputs, options: VarOptions) -> Report:
    record = inputs.record
    # Gaps in a wide record leave few complete rows to start from, and the search is long.
    ragged = len(record.series) > 2 * QUICK_SERIES and np.isnan(list(record.series.values())).any()
    slow = ragged or options.observation_error or options.all_tests or options.bias
    if slow and _is_large(record):
        inputs.warn("On a record this large, the fit may take a minute or more.")
    inputs.progress(0.0, "fitting")
    return var_report(call(var, inputs, options), options, inputs.progress)


def _is_large(record: Record) -> bool:
    return len(record.series) > QUICK_SERIES or record.time.size > QUICK_ROWS


def var_report(
    fit: VarFit, options: VarOptions | None = None, progress: Progress = no_progress
) -> Report:
    record, options = fit.given, options or VarOptions()
    all_tests = options.all_tests or not _is_large(record)
    comparisons, single = [], None
    if testable := fit.converged and bool(np.isfinite(fit.A_se).all()):
        progress(0.3, "testing")
        comparisons = fit.effect_tests()
        if all_tests or fit.observation_error:
            comparisons += fit.error_tests()
        if all_tests and len(fit.names) == 2:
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
    a, se, names = fit.A, fit.A_se, fit.names
    if np.isnan(se).any():
        return "These data do not pin the model down, so do not trust its figures."
    between = [(i, j) for i, j in np.ndindex(a.shape) if i != j]
    clear = sorted(
        (at for at in between if abs(a[at]) > NORMAL_95 * se[at]),
        key=lambda at: se[at] / abs(a[at]),
    )
    if not clear:
        return "No series has a clear effect on another a step later."
    said = [
        f"{names[j]} {'raises' if a[i, j] > 0 else 'lowers'} {names[i]} "
        f"({a[i, j]:+.2g} ± {se[i, j]:.2g})"
        for i, j in clear[:2]
    ]
    opening = f"After {fit.record.duration(fit.step)}, {' and '.join(said)}"
    if len(between) == 2:
        return f"{opening}."
    return f"{opening}; {len(clear)} of the {len(between)} effects between series are clear."


def _oscillation(fit: VarFit) -> str:
    period = fit.period
    if period is None:
        return "Without noise the model returns to its mean and does not oscillate."
    interval = ""
    if period.high == np.inf:
        interval = f" (95%: {period.low:.3g} or more)"
    elif np.isfinite(period.high):
        interval = f" (95%: {period.low:.3g} to {period.high:.3g})"
    length = fit.record.duration(period.value)
    return f"Without noise the model has a damped cycle of {length}{interval}."


def _tables(fit: VarFit, tests: list[ModelTest], single: SingleSpecies | None) -> list[Block]:
    blocks: list[Block] = [tables.effects(fit), tables.noise(fit)]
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
    blocks: list[Block] = [figures.triangle_figure(fit, single)] if pair else []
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
    return warnings


def _data(fit: VarFit, tests: list[ModelTest], single: SingleSpecies | None) -> dict[str, object]:
    process = fit.process
    keys = ("names", "A", "A_se", "sigma", "loglik", "aic", "counts", "transform", "period")
    data: dict[str, object] = {
        **{key: getattr(fit, key) for key in (*keys, "converged", "boundary", "skipped")},
        "parameter_count": fit.parameters,
        "sigma_se": fit.standard_error(lambda each: each.sigma),
        "noise_correlation": process.noise_correlation,
        "observation_variance": fit.error if fit.observation_error else None,
        "observation_variance_se": fit.error_se if fit.observation_error else None,
        "mean": process.mean,
        "intercept": -fit.A @ process.mean,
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
