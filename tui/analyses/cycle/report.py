"""`trapline cycle`: Bulmer's test for a regular cycle, with its amplitude and phase."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.stats.claims import claimed
from trapline.engine.timeseries.cycle.cycle import Cycles, SeriesCycle, cycle
from trapline.engine.timeseries.cycle.residuals import ResidualCorrelations
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out, listed
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.cycle.figures import fit_figure, phase_figure
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import p_text

MODELS = {"none": "no cycle", "sine": "sine", "ar2": "AR(2)", "mixed": "mixed"}
MOST_DETAILED = 2
MOST_PAIRS = 10
MOST_CORRELATED = 60
_MEASURES = ("amplitude", "ratio", "peak", "phase")


@dataclass(frozen=True)
class CycleOptions:
    period: float | None = option(
        None, "The period. Default: estimated from all the series.", metavar="T"
    )
    trend: Literal[0, 1, 2] = option(0, "The trend to remove: none, linear or quadratic.")
    reference: str = option(
        "", "The series that phases count from. Default: the first cyclic one.", metavar="NAME"
    )
    near: float | None = option(None, "Report the peak nearest this time.", metavar="T")
    lags: int = option(1, "The longest lag at which to correlate residuals.", least=0, most=20)


def run(inputs: Inputs, options: CycleOptions) -> Report:
    return cycle_report(call(cycle, inputs, options), options.lags)


def cycle_report(result: Cycles, lags: int = 1) -> Report:
    record = result.record
    blocks: list[Block] = [_amplitude_table(result), _tests(result)]
    cyclic = {name: result.series[name] for name in claimed(result.claims, "cycle")}
    if len(cyclic) > 1:
        blocks.append(phase_figure(cyclic, result, record.time_unit))
    blocks.append(_model_table(result))
    detailed = result.series if len(result.series) <= MOST_DETAILED else [result.reference]
    blocks += [fit_figure(name, result, record.time_unit) for name in detailed]
    data = _data(result)
    if 1 < len(result.series) <= MOST_CORRELATED:
        data["residual_correlations"] = correlations = result.correlations(lags)
        blocks.append(_correlation_table(correlations, result.step))
    title = f"Bulmer's cycle in {record.name}, {record.span}"
    return Report(title, _lead(result, record), blocks, data, _warnings(result, record))


def _lead(result: Cycles, record: Record) -> str:
    period = record.duration(result.period)
    if result.estimate:
        se = "" if result.estimate.at_limit else f", ± {result.estimate.se:.2g}"
        period += f" (estimated{se})"
    cyclic = {name: result.series[name] for name in claimed(result.claims, "cycle")}
    if not cyclic:
        subject = result.reference if len(result.series) == 1 else "any series"
        why = "noise with no cycle could fit it as well"
        if not any(map(math.isfinite, result.red_noise_p.values())):
            why = "the values are too few to tell it from noise"
        found = f"There is no clear cycle of {period} in {subject}."
        return (
            f"{found} The fitted wave is only an estimate: {why}. A longer record could show one."
        )
    name = result.reference if result.reference in cyclic else next(iter(cyclic))
    each = cyclic[name]
    size = f"swings by {2 * each.amplitude:.3g} from trough to peak"
    if math.isfinite(each.ratio):
        size = f"is {each.ratio:.3g} times as high at a peak as in a trough"
    decimals = max(0, 1 - math.floor(math.log10(result.period / 2)))
    detail = f"{size}, and peaks at {each.peak:.{decimals}f}."
    if len(result.series) == 1:
        evidence = p_text(result.claims[0].p_value)
        return f"{name} has a cycle of {period}, with {evidence}. On average it {detail}"
    count = f"{len(cyclic)} of {len(result.series)} series"
    verb = "has" if len(cyclic) == 1 else "have"
    return f"{count} {verb} a cycle of {period}. On average {name} {detail}"


def _amplitude_table(result: Cycles) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, e in result.series.items():
        timing = (e.peak, e.peak_se, e.phase, e.phase_se) if e.amplitude else (None,) * 4
        rows.append((name, e.amplitude, e.amplitude_se, e.ratio, e.ratio_se, *timing))
    trend = ("no", "a linear", "a quadratic")[result.trend]
    return Table(
        "The average cycle",
        ("series", *(each for name in _MEASURES for each in (name, f"{name} s.e."))),
        rows,
        f"Transform: {result.transform}, with {trend} trend. The amplitude is corrected for bias, "
        f"the ratio is peak over trough, and the phase is the time after {result.reference} peaks.",
        # Long names leave room in 80 columns for only two figures.
        digits=3 if max(map(len, result.series)) <= 15 else 2,
    )


def _tests(result: Cycles) -> Table:
    rows, cyclic = [], claimed(result.claims, "cycle")
    for name, each in result.series.items():
        fit, verdict = each.models["mixed"].fit, (result.red_noise_p[name], name in cyclic)
        rows.append((name, fit.rows, each.beta, each.f_ratio, fit.df, each.p_value, *verdict))
    note = "The first value after a gap serves only as a lag. F has 2 and d.f. degrees of freedom."
    if result.estimate:
        note += (
            " p allows for the search for a period, unless another series fixes that; give "
            f"{spell('period')} for Bulmer's own test."
        )
    note += (
        " That p is against an AR(1), and the next against any noise without a spectral peak. "
        "A cyclic series passes both, allowing for the number of series."
    )
    columns = ("series", "rows used", "β", "F", "d.f.", "p", "red-noise p", "cyclic")
    return Table("Is there a cycle?", columns, rows, note, digits=3)


def _model_table(result: Cycles) -> Table:
    title = "The models side by side"
    note = "ΔAIC is on the rows that all the models can use, and 0 is best."
    if len(result.series) > MOST_DETAILED:
        rows: list[tuple[Cell, ...]] = [
            (name, *map(_delta_aic(each).get, MODELS), _ar_period(each))
            for name, each in result.series.items()
        ]
        return Table(f"{title}: ΔAIC", ("series", *MODELS.values(), "AR(2) period"), rows, note, 3)
    rows = [
        (name, MODELS[kind], m.period, m.fit.rss, m.fit.df, m.fit.variance, _delta_aic(each)[kind])
        for name, each in result.series.items()
        for kind, m in each.models.items()
    ]
    columns = ("series", "model", "period", "sum of squares", "d.f.", "mean square", "ΔAIC")
    return Table(title, columns, rows, note)


def _delta_aic(found: SeriesCycle) -> dict[str, float]:
    best = min(filter(math.isfinite, found.aic.values()), default=math.nan)
    return {kind: score - best for kind, score in found.aic.items()}


def _ar_period(found: SeriesCycle) -> float | None:
    return found.models["ar2"].period if "ar2" in found.models else None


def _correlation_table(correlations: ResidualCorrelations, step: float) -> Table:
    count = len(correlations.names)
    places = [(0, i, j) for i, j in combinations(range(count), 2)]
    places += [(lag, i, j) for lag, i, j in np.ndindex(correlations.pairs.shape) if lag and i != j]
    places.sort(key=lambda at: np.nan_to_num(correlations.p_value[at], nan=2))
    names, r, p = correlations.names, correlations.correlation, correlations.p_value
    shown = places[:MOST_PAIRS]
    rows = [(names[j], names[i], lag * step, r[lag, i, j], p[lag, i, j]) for lag, i, j in shown]
    note = "A surprise in the first series goes with one in the second, after that lag."
    if len(places) > len(rows):
        note += f" These are the clearest of {len(places)}, of which 1 in 20 passes 0.05 by chance."
    columns = ("first", "second", "lag", "correlation", "p")
    return Table("Correlations between residuals", columns, rows, note, digits=2)


def _warnings(result: Cycles, record: Record) -> list[str]:
    warnings = left_out(result.skipped)
    if result.estimate and result.estimate.at_limit:
        warnings.append(
            "The best period is at the edge of those tried, from two steps to two thirds of the "
            f"record, so do not trust it. Give {spell('period')}, "
            f"or remove a trend with {spell('trend', 1)}."
        )
    cyclic = claimed(result.claims, "cycle")
    if doubtful := [name for name, e in result.series.items() if e.cyclic and name not in cyclic]:
        others = ", or the number of series tried," if len(result.series) > 1 else ""
        warnings.append(
            f"Bulmer's test alone finds a cycle in {listed(doubtful)}, but noise smoother than an "
            f"AR(1){others} could explain that."
        )
    if cyclic and result.reference not in cyclic:
        warnings.append(f"{result.reference} has no clear cycle, so phases from it mean little.")
    if len(result.series) > MOST_CORRELATED:
        warnings.append(f"Residuals are correlated only for {MOST_CORRELATED} series or fewer.")
    for name, each in result.series.items():
        if each.own_period:
            own = record.duration(each.own_period)
            warnings.append(f"{name} alone fits a period of {own} far better. Analyse it apart.")
        if each.models["sine"].fit.rows * result.step < 2 * result.period:
            warnings.append(f"{name} covers fewer than two cycles, so its figures are weak.")
        if name in cyclic and each.aic.get("ar2", math.inf) < each.aic["mixed"] - 2:
            warnings.append(
                f"An AR(2) fits {name} better. Its cycle may drift in phase, and then the test "
                "overstates how regular it is."
            )
        if abs(each.beta) >= 1:
            warnings.append(
                f"{name} has β = {each.beta:.2f}, and never settles. Try {spell('trend', 1)}."
            )
    return warnings


def _data(result: Cycles) -> dict[str, object]:
    return {
        "claims": result.claims,
        "period": result.period,
        "period_se": result.estimate.se if result.estimate else None,
        "period_estimated": result.estimate is not None,
        "trend": result.trend,
        "transform": result.transform,
        "reference": result.reference,
        "series": {
            name: _series_data(each) | {"red_noise_p": result.red_noise_p[name]}
            for name, each in result.series.items()
        },
        "skipped": result.skipped,
    }


def _series_data(found: SeriesCycle) -> dict[str, object]:
    models = {
        kind: {
            **{key: getattr(model.fit, key) for key in ("rss", "rows", "df", "coefficients", "se")},
            "period": model.period,
            "aic": found.aic[kind],
        }
        for kind, model in found.models.items()
    }
    figures = {key: value for key, value in vars(found).items() if key != "aic"}
    return {**figures, "rss": found.rss, "rows": models["mixed"]["rows"], "models": models}


ANALYSIS = Analysis(
    "cycle",
    "Test for a regular cycle, and give its amplitude and phase (Bulmer 1974).",
    CycleOptions,
    run,
    example="trapline cycle furs --period 9.63",
    report=cycle_report,
)
