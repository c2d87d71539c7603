"""`trapline wavelet`: how a cycle's period and strength change through time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.spelling import spell
from trapline.engine.stats.claims import Claim, claimed, holm
from trapline.engine.timeseries.wavelet.wavelet import SeriesWavelet, Wavelet, wavelet
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, closing, left_out, listed, plotted
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.wavelet import figures
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import p_text

MOST_NAMED = 2
STEADY = 1.25
"""A ridge whose periods lie within this factor is described by one of them."""
NEAR_CONE = 1.15
"""A ridge that ends within this factor of the cone of influence may go on beyond it."""
ALTERNATING = 2.5
"""In steps. A cycle shorter than this is little more than high and low counts in turn."""


@dataclass(frozen=True)
class WaveletOptions:
    shortest: float | None = option(None, "The shortest period. Default: 2 steps.", least=0)
    longest: float | None = option(None, "The longest period. Default: half the record.", least=0)
    per_octave: int = option(8, "How many periods to each doubling.", least=2, most=64)
    lag1: float | None = option(
        None, "The red noise's lag-1 correlation. Default: each series' own.", least=-1, most=1
    )
    seed: int = option(0, "The seed of the tests' shuffles.", least=0)
    plot: tuple[str, ...] = option((), "The series to plot. Default: the first.", metavar="A,B")


def run(inputs: Inputs, options: WaveletOptions) -> Report:
    chosen = [inputs.record.find(name) for name in options.plot]
    return wavelet_report(call(wavelet, inputs, options), chosen)


def wavelet_report(result: Wavelet, chosen: Sequence[str] = ()) -> Report:
    record, pair, names = result.record, result.pair, plotted(result.series, chosen)
    blocks: list[Block] = [*(figures.power_figure(result, name) for name in names), _table(result)]
    if pair:
        blocks += [figures.coherence_figure(result, pair), figures.lead_figure(result, pair)]
    blocks += [figures.ridge_figure(result, name) for name in names]
    blocks.append(figures.global_figure(result, names))
    if len(result.series) > 2:
        blocks.append(f"For coherence and phase, choose two series with {spell('series')}.")
    return Report(
        f"Wavelets of {record.name}, {record.span}",
        f"{_cycles(result)} {_who_leads(result)}".strip(),
        [*blocks, *closing(record, result.series)],
        _data(result),
        _warnings(result),
    )


def _cycles(result: Wavelet) -> str:
    cyclic, count = claimed(result.claims, "cycle"), len(result.series)
    if not cyclic:
        where = next(iter(result.series)) if count == 1 else f"any of the {count} series"
        where = "either series" if count == 2 else where
        return (
            f"No cycle stands out from noise in {where}, so the ridge is only an estimate. "
            "A weak cycle needs a longer record to show."
        )
    if len(cyclic) > MOST_NAMED:
        first = min(cyclic.values(), key=lambda claim: claim.p_value)
        return f"{len(cyclic)} of {count} series cycle. The clearest: {_cycle(result, first)}"
    others = [name for name in result.series if name not in cyclic]
    rest = others[0] if len(others) == 1 else f"the other {len(others)} series"
    sentences = [_cycle(result, claim) for claim in cyclic.values()]
    return " ".join(sentences + [f"No cycle stands out in {rest}."] * bool(others))


def _cycle(result: Wavelet, claim: Claim) -> str:
    each, words = result.series[claim.series[0]], result.record.duration
    opening = f"{claim.series[0]} cycles ({p_text(claim.p_value)})"
    time, ridge = result.time[each.confirmed], each.ridge[each.confirmed]
    assert each.peak
    if time.size < 5:
        period, span = words(each.peak.period), _span(each.peak.first, each.peak.last)
        whole = np.isfinite(each.cone).sum() <= np.count_nonzero(
            (result.time >= each.peak.first) & (result.time <= each.peak.last)
        )
        where = "over the record as a whole" if whole else f"most clearly {span}"
        return f"{opening}, {where}, with a period of about {period}."
    low, middle, high = np.quantile(ridge, [0.05, 0.5, 0.95])
    span = _span(time[0], time[-1], *(each.cone[each.confirmed] < NEAR_CONE * ridge)[[0, -1]])
    if time.size < 0.8 * np.count_nonzero((result.time >= time[0]) & (result.time <= time[-1])):
        span = f"at times {span}"
    if high < STEADY * low:
        return f"{opening}, with a period of about {words(middle)} {span}."
    early, *_, late = (np.median(part) for part in np.array_split(ridge, min(10, time.size)))
    if max(early / late, late / early) < STEADY:
        return f"{opening}, with a period between {low:.3g} and {words(high)} {span}."
    return (
        f"{opening}: {_span(time[0], time[-1])} its strongest period goes from about {early:.3g} "
        f"to {words(late)}, a change that is not tested."
    )


def _span(first: float, last: float, earlier: bool = False, later: bool = False) -> str:
    decimals = int(np.clip(1 - np.floor(np.log10(last - first)), 0, 12))
    start = f"{first:.{decimals}f}{' or earlier' if earlier else ''}"
    return f"from {start} to {last:.{decimals}f}{' or later' if later else ''}"


def _who_leads(result: Wavelet) -> str:
    pair, words = result.pair, result.record.duration
    gaps = " free of gaps" if any(each.bridged.size for each in result.series.values()) else ""
    if not pair:
        return f"The two share too little time{gaps} for coherence." * (len(result.series) == 2)
    at = f"{words(abs(pair.lead))} at a period of {words(pair.period)}"
    for claim in claimed(result.claims, "lead").values():
        return "{} leads {}".format(*claim.series) + f" by {at} ({p_text(claim.p_value)})."
    ahead = pair.names[0 if pair.lead > 0 else 1]
    verdict = "Neither is shown to lead"
    if np.isnan(pair.p_value):
        verdict = f"A lead cannot be tested on so few cycles{gaps} or so little noise"
    return f"{verdict}; the estimate puts {ahead} ahead by {at}."


def _table(result: Wavelet) -> Table:
    adjusted = holm({name: each.p_value for name, each in result.series.items()})
    rows: list[list[Cell]] = []
    for name, each in result.series.items():
        found = each.peak
        peak = (found.period, _span(found.first, found.last)) if found else (None, "")
        share = each.confirmed.sum() / np.isfinite(each.ridge).sum()
        rows.append([name, adjusted[name], *peak, float(share), each.bridged.size])
    return Table(
        "The clearest peak in each picture",
        ("series", "p", "period", "stretch", "share confirmed", "gaps"),
        rows,
        f"Transform: {result.transform}. The p-value allows for every period, stretch and series "
        "tried. The ridge is never confirmed near an end, so its share stays below 1.",
        digits=3,
    )


def _warnings(result: Wavelet) -> list[str]:
    warnings = left_out(result.skipped)
    if gapped := [name for name, each in result.series.items() if each.bridged.size]:
        count = sum(result.series[name].bridged.size for name in gapped)
        where = ", ".join(gapped) if len(gapped) <= 3 else f"{len(gapped)} series"
        warnings.append(
            f"Straight lines were drawn across the gaps in {where} ({count} in all), which lowers "
            "the power at short periods. Points that lean on them are hatched, and have no part "
            "in the confirmed ridge."
        )
    step = result.time[1] - result.time[0]
    peaks = {name: result.series[name].peak for name in claimed(result.claims, "cycle")}
    if short := [name for name, peak in peaks.items() if peak and peak.period < ALTERNATING * step]:
        warnings.append(
            f"The cycle in {listed(short)} is close to two steps: high and low counts in turn. "
            "Counts that are sometimes entered a step late do that too, so check how they were "
            f"made. {spell('shortest')} leaves such periods out."
        )
    warnings += [
        f"{name} was not tested: no stretch has enough counts for the periods shown."
        for name, each in result.series.items()
        if np.isnan(each.p_value)
    ]
    return warnings


def _data(result: Wavelet) -> dict[str, object]:
    data: dict[str, object] = {
        "time": result.time,
        "period": result.period,
        "series": {name: _series_data(each) for name, each in result.series.items()},
        "claims": result.claims,
        "skipped": result.skipped,
        "transform": result.transform,
        "seed": result.seed,
    }
    if pair := result.pair:
        facts = {key: getattr(pair, key) for key in ("names", "period", "lead", "p_value")}
        data |= {"coherence": pair.coherence, "phase": pair.phase, "pair": facts}
    return data


def _series_data(each: SeriesWavelet) -> dict[str, object]:
    keys = ("power", "ridge", "confirmed", "level", "lag1", "cone", "bridged", "p_value", "peak")
    return {"global": each.global_power, **{key: getattr(each, key) for key in keys}}


ANALYSIS = Analysis(
    "wavelet",
    "Follow a cycle that changes or fades, and the coherence and phase of a pair.",
    WaveletOptions,
    run,
    example="trapline wavelet regions --series mackenzie_river",
    report=wavelet_report,
)
