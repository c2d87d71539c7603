"""`trapline threshold`: one rule for the increase phase and another for the decline."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.stats.claims import claimed
from trapline.engine.stats.nulls import trending
from trapline.engine.timeseries.threshold.panel import CONSTRAINTS, Grouping
from trapline.engine.timeseries.threshold.setar import LEAST_ROWS
from trapline.engine.timeseries.threshold.threshold import (
    LONGEST_DELAY,
    SeriesThreshold,
    Threshold,
    threshold,
)
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, closing, left_out, listed, plotted
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.threshold import tables
from trapline.tui.analyses.threshold.figures import figures
from trapline.tui.analyses.threshold.inputs import grouped, with_covariate
from trapline.tui.report.content import Block, Report
from trapline.tui.report.text import p_text


@dataclass(frozen=True)
class ThresholdOptions:
    delay: int | None = option(
        None,
        "Which past value decides the regime; 1 is the last. Default: the better of 1 and 2.",
        least=1,
        most=LONGEST_DELAY,
    )
    at: float | None = option(
        None, "The threshold, on the transformed scale. Default: estimated.", metavar="THRESHOLD"
    )
    groups: tuple[str, ...] = option(
        (),
        "A grouping to rank, with / between its groups; or 'paper' for those of Stenseth et al., "
        "on the record `regions`.",
        metavar="NAME=A,B/C,D",
        repeat=True,
    )
    covariate: str = option(
        "", "A series, bundled record or file that may drive the counts.", metavar="nao"
    )
    covariate_lag: Literal[0, 1] | None = option(None, "Its lag. Default: the better by AIC.")
    replicates: int = option(199, "Draws for each bootstrap; 0 skips them.", least=0, most=1e6)
    seed: int = option(0, "The seed of the bootstraps.", least=0)
    plot: tuple[str, ...] = option((), "The series to plot. Default: the first.", metavar="A,B")


def run(inputs: Inputs, options: ThresholdOptions) -> Report:
    record, covariate = with_covariate(inputs.record, options.covariate)
    record, groupings = grouped(record, options.groups, covariate)
    chosen = [record.find(name) for name in options.plot]
    result = call(
        threshold, inputs, options, record=record, groupings=groupings, covariate=covariate
    )
    # A covariate that was joined on may reach beyond the counts.
    return threshold_report(result, chosen, inputs.record.span)


def threshold_report(result: Threshold, chosen: Sequence[str] = (), span: str = "") -> Report:
    record, covariate = result.record, result.covariate
    blocks: list[Block] = [*tables.regimes(result), tables.thresholds(result)]
    if result.groupings:
        blocks += [*tables.rankings(result), tables.common_structure(result)]
    if covariate:
        blocks.append(tables.covariate_effects(result))
    for name in plotted(result.series, chosen):
        blocks += figures(name, result.series[name], result.transform, record.time_unit)
    data = {
        "claims": result.claims,
        "series": {name: _series_data(each) for name, each in result.series.items()},
        "groupings": {each.name: _grouping_data(each) for each in result.groupings},
        "skipped": result.skipped,
        "covariate": covariate,
        "transform": result.transform,
        "seed": result.seed,
    }
    title = f"Threshold model of {record.name}, {span or record.span}"
    lead = _lead(result, record) + _covariate_lead(result)
    return Report(title, lead, [*blocks, *closing(record, result.series)], data, _warnings(result))


def _lead(result: Threshold, record: Record) -> str:
    if len(result.series) > 1:
        return _panel_lead(result)
    ((name, each),) = result.series.items()
    fit, skeleton = each.fit, each.skeleton
    scale = "" if result.transform == "none" else f"{result.transform} "
    ago = record.duration(fit.delay * float(np.diff(each.time).mean()))
    rule = f"when its {scale}value {ago} before was at most {fit.threshold:.4g}"
    regimes = claimed(result.claims, "regimes").get(name)
    if regimes is None and np.isnan(each.regimes_p):
        return (
            f"Two regimes were not tested against one in {name}, so they are only an estimate: "
            f"one rule {rule}, and another above that."
        )
    if regimes is None:
        return (
            f"There is no clear evidence of two regimes in {name} ({p_text(each.regimes_p)}): one "
            f"linear model would do about as well. The estimated switch is {rule}. A longer record "
            "could show whether it is real."
        )
    period = record.duration(skeleton.period)
    outcome = {
        "cycle": f"cycles every {period}",
        "irregular": f"swings about every {period}",
        "equilibrium": "settles to an equilibrium",
        "diverges": "runs away",
    }[skeleton.kind]
    if np.isfinite(skeleton.period) and name not in claimed(result.claims, "cycle"):
        outcome = "keeps moving, but the counts show no clear cycle"
    return (
        f"{name} follows one rule {rule}, and another above that ({p_text(regimes.p_value)}). "
        f"Without noise, the model {outcome}."
    )


def _panel_lead(result: Threshold) -> str:
    tested = [each.linear_p for each in result.series.values() if np.isfinite(each.linear_p)]
    lead = f"Two regimes were fitted to each of {len(result.series)} series."
    if tested:
        clear = claimed(result.claims, "regimes")
        lead = "No series clearly needs two regimes, though longer records could show some."
        if clear:
            count = f"{len(clear)} of {len(tested)} series"
            lead = f"Two regimes fit clearly better than one in {count}: {listed(clear)}."
        if cyclic := claimed(result.claims, "cycle"):
            lead += f" Without noise, the model cycles in {len(cyclic)} of them."
    if not result.groupings:
        return lead
    best = result.groupings[0]
    if (gain := -best.adjusted_aic(best.adjusted_constraint)) <= 0:
        return f"{lead} No grouping beats fitting each series alone."
    return (
        f"{lead} The lowest AIC is that of '{best.name}', sharing "
        f"{tables.SHARED[best.adjusted_constraint]}: it is {gain:.1f} below that of fitting "
        "each series alone, allowing for their synchrony."
    )


def _covariate_lead(result: Threshold) -> str:
    if result.covariate is None:
        return ""
    driven = claimed(result.claims, "effect")
    effect = f"an effect on {', '.join(driven)}" if driven else "no clear effect"
    return f" {result.covariate} has {effect}."


def _warnings(result: Threshold) -> list[str]:
    warnings = left_out(result.skipped)
    for name, each in result.series.items():
        fewest = min(regime.rows for regime in each.fit.regimes)
        if each.exact:
            warnings.append(f"{name} is fitted exactly, so its threshold and tests mean little.")
        elif fewest < LEAST_ROWS:
            warnings.append(f"One regime of {name} has only {fewest} rows: do not trust its fit.")
        if each.skeleton.kind == "diverges":
            warnings.append(f"The model of {name} runs away without noise: do not project it.")
    if names := [name for name, each in result.series.items() if trending(each.values)]:
        warnings.append(
            f"A trend holds most of the variance of {listed(names)}. The model assumes none, "
            "and its regimes may only be the early and the late counts."
        )
    return warnings


def _series_data(each: SeriesThreshold) -> Mapping[str, object]:
    fit = each.fit
    data: dict[str, object] = {
        "delay": fit.delay,
        "threshold": fit.threshold,
        "threshold_interval": fit.interval,
        "aic": fit.aic,
        "linear_p": each.linear_p,
        "covariate_p": each.covariate_p,
        "skeleton": asdict(each.skeleton),
        "covariate_lag": each.covariate_lag,
        "covariate": {str(lag): asdict(effect) for lag, effect in each.covariate.items()},
    }
    for side, regime in zip(tables.SIDES, fit.regimes, strict=True):
        data |= {
            side: regime.coefficients[:3],
            f"{side}_se": regime.se[:3],
            f"{side}_variance": regime.variance,
            f"{side}_rows": regime.rows,
        }
        if each.covariate:
            data[f"{side}_covariate"] = regime.coefficients[3]
            data[f"{side}_covariate_se"] = regime.se[3]
    return data


def _grouping_data(grouping: Grouping) -> Mapping[str, object]:
    return {
        "aic": {str(number): grouping.aic(number) for number in CONSTRAINTS},
        "adjusted_aic": {str(number): grouping.adjusted_aic(number) for number in CONSTRAINTS},
        "own_aic": grouping.own_aic(adjusted=False),
        "adjusted_own_aic": grouping.own_aic(adjusted=True),
        "groups": [
            {
                "members": group.members,
                "constraints": {str(n): asdict(each) for n, each in group.sharing.items()},
                "slopes_p": group.sharing[2].p_value,
                "ratio": group.ratio,
                "ratio_p": group.ratio_p,
                "adjusted_ratio_p": group.adjusted_ratio_p,
                "correlation": group.correlation,
            }
            for group in grouping.groups
        ],
    }


ANALYSIS = Analysis(
    "threshold",
    "Fit one rule to the increase and another to the decline, and pool series (Stenseth 1999).",
    ThresholdOptions,
    run,
    example="trapline threshold regions --series mackenzie_river --delay 2 --at 3.25",
    report=threshold_report,
)
