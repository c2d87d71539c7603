"""`trapline spectrum`: the periods in each series, and who leads whom."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.stats.claims import claimed, holm
from trapline.engine.timeseries.spectrum.spectrum import Spectra, Spectrum, spectrum
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out, listed
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.spectrum import figures
from trapline.tui.analyses.spectrum.figures import Along
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import p_text

MOST_PLOTTED = 4
MOST_DETAILED = 2
COMPONENTS_SHOWN = 5


@dataclass(frozen=True)
class SpectrumOptions:
    axis: Along = option("frequency", "What to plot the spectra against.")
    lags: int | None = option(None, "The longest lag to correlate, in steps.", least=1)
    window: int | None = option(
        None, "Lags in the Parzen window; fewer is smoother. Default: 2√N.", least=2
    )


def run(inputs: Inputs, options: SpectrumOptions) -> Report:
    return spectrum_report(call(spectrum, inputs, options), options.axis)


def spectrum_report(result: Spectra, along: Along = "frequency") -> Report:
    record = result.record
    leads = _who_leads(result, record)
    blocks = [_summary(result), *_plots(result, along, record.time_unit)]
    if result.cross:
        blocks += [figures.cross_figure(result.cross[0], record.time_unit), _lag_table(result)]
    if leads and (turning := _turning(result)):
        blocks.append(turning)
    return Report(
        f"Spectrum of {record.name}, {record.span}",
        f"{_cycles(result, record)} {leads}".strip(),
        blocks,
        _data(result, leads),
        _warnings(result, record),
    )


def _cycles(result: Spectra, record: Record) -> str:
    cycles = claimed(result.claims, "cycle")
    if len(result.series) > 3 and cycles:
        periods = [_cycle_period(result.series[name]) for name in cycles]
        least, most = record.duration(min(periods)), record.duration(max(periods))
        span = least if least == most else f"{least} to {most}"
        return (
            f"There is a cycle of {span} in {len(cycles)} of {len(result.series)} series: "
            f"{listed(cycles)}."
        )
    found = [
        f"{record.duration(_cycle_period(result.series[name]))} in {name} ({p_text(claim.p_value)})"
        for name, claim in cycles.items()
    ]
    said = [f"There is a cycle of {listed(found)}."] if found else []
    if rest := {name: each for name, each in result.series.items() if name not in cycles}:
        subject = "any series" if len(rest) > 3 else " or ".join(rest)
        periods = [each.period for each in rest.values()]
        estimate = listed([record.duration(period) for period in periods])
        if len(rest) > 3:
            estimate = f"{record.duration(min(periods))} to {record.duration(max(periods))}"
        tested = any(np.isfinite(each.test.p_value) for each in rest.values())
        why = "noise could give as high a peak" if tested else "the values are too few to test"
        said.append(
            f"There is no clear cycle in {subject}: the strongest period is estimated at "
            f"{estimate}, but {why}. A longer record could show one."
        )
    return " ".join(said)


def _cycle_period(found: Spectrum) -> float:
    """The strongest period, unless the cycle that passed the test is another, beneath a trend."""
    test = found.test
    return found.period if test.is_of(found.period / found.step) else test.period * found.step


def _who_leads(result: Spectra, record: Record) -> str:
    if len(result.series) < 2:
        return ""
    claims = {claim.series: claim for claim in result.claims if claim.kind == "lead"}
    said = [
        f"{cross.order[0]} leads {cross.order[1]} by {record.duration(abs(cross.best_lag))} "
        f"(correlation {cross.best_correlation:.2f}, {p_text(claims[cross.order].p_value)})"
        for cross in result.cross
        if cross.order and cross.order in claims
    ]
    if said:
        return f"{listed(said, 3)}."
    first, second, *more = result.series
    if more:
        return f"No series clearly leads or follows {first}; the lags are only estimates."
    if not result.cross:
        return f"{first} and {second} share too few times to say which leads."
    cross = result.cross[0]
    score = f"correlation {cross.best_correlation:.2f}"
    if not cross.best_lag:
        return f"Neither leads: {first} and {second} match best with no lag ({score})."
    ahead = first if cross.best_lag > 0 else second
    return (
        f"Neither {first} nor {second} clearly leads. They match best with {ahead} "
        f"{record.duration(abs(cross.best_lag))} ahead ({score}), but more counts are needed to "
        "rule out chance."
    )


def _turning(result: Spectra) -> str:
    turn = result.chirality
    if turn is None:
        return ""
    where = f"With {turn.axes[0]} across and {turn.axes[1]} up, the counts turn {turn.direction}"
    meaning = f", as when {turn.leader} peaks first" if turn.leader else ""
    return f"{where} (chirality {turn.mean:.5g}){meaning}."


def _summary(result: Spectra) -> Table:
    p_values = holm({name: each.test.p_value for name, each in result.series.items()})
    rows = [
        (name, e.rows, e.period, e.share, e.total / e.rows, e.correlogram[1], p_values[name])
        for name, e in result.series.items()
    ]
    return Table(
        "Strongest periods",
        ("series", "values", "period", "share of variance", "variance", "lag-1 correlation", "p"),
        rows,
        f"Transform: {result.transform}. p is of no cycle, against red noise, and allows for every "
        "period and series tried.",
        digits=3,
    )


def _plots(result: Spectra, along: Along, unit: str) -> list[Block]:
    shown = dict(islice(result.series.items(), MOST_PLOTTED))
    blocks: list[Block] = [
        figures.power_figure(shown, unit),
        figures.correlogram_figure(shown, unit),
    ]
    for name, each in islice(shown.items(), MOST_DETAILED):
        blocks += [_periodogram_table(name, each), figures.density_figure(name, each, along, unit)]
    blocks.append(figures.cumulative_figure(shown, along, unit))
    if len(result.series) > MOST_DETAILED:
        blocks.append(
            f"Only the first few series are plotted; choose others with {spell('series')}."
        )
    return blocks


def _periodogram_table(name: str, found: Spectrum) -> Table:
    largest = np.argsort(-found.squares)[:COMPONENTS_SHOWN]
    rows: list[tuple[Cell, ...]] = [
        (str(k + 1), found.frequency[k], 1 / found.frequency[k], part, part / found.total)
        for k, part in zip(largest, found.squares[largest], strict=True)
    ]
    if found.complete and found.squares.size > largest.size:
        rest = float(np.delete(found.squares, largest).sum())
        others = found.squares.size - largest.size
        rows.append((f"other {others}", "", "", rest, rest / found.total))
    rows.append(("total", "", "", found.total, 1))
    return Table(
        f"Periodogram of {name}: the largest components",
        ("cycles in the series", "frequency", "period", "sum of squares", "share"),
        rows,
        "" if found.complete else "With gaps or uneven times the components need not add up.",
    )


def _lag_table(result: Spectra) -> Table:
    first = result.cross[0].names[0]
    p_values = result.lead_p
    return Table(
        f"Lags behind {first}",
        ("series", "shared times", "lag", "correlation", "by chance", "p"),
        [
            (c.names[1], c.pairs, c.best_lag, c.best_correlation, c.chance, p_values[c.names[1]])
            for c in result.cross
        ],
        f"A negative lag is ahead of {first}. Unrelated series that are as smooth or cyclic as "
        "these pass 'by chance', at some lag, at most 1 time in 20. p is of no lead, from a "
        "sharper test that first removes what each series' own past predicts.",
        digits=3,
    )


def _warnings(result: Spectra, record: Record) -> list[str]:
    warnings = left_out(result.skipped)
    for name, each in result.series.items():
        if 2 * each.period > each.steps * each.step:
            text = f"{name} covers fewer than two of its strongest periods, so that may be a trend."
            if shorter := each.recurring_period:
                text += f" Its highest peak that recurs is at {record.duration(shorter)}."
            warnings.append(text)
    if uneven := [each for each in result.series.values() if not each.even]:
        warnings.append(
            "The times are uneven or repeated. The spectra use them as they are, but for the "
            f"correlations they were rounded to steps of {record.duration(uneven[0].step)}."
        )
    if result.cross and (order := result.cross[0].order):
        cross, turn = result.cross[0], result.chirality
        if turn and turn.leader == order[1] and cross.best_correlation < 0.95:
            warnings.append(
                "The cross-correlation and the chirality disagree on who leads. The order may "
                f"change within the record: try parts of it with {spell('years')}."
            )
    return warnings


def _data(result: Spectra, leads: str) -> dict[str, object]:
    turn = result.chirality
    return {
        "claims": result.claims,
        "transform": result.transform,
        "series": {name: _series_data(each) for name, each in result.series.items()},
        "skipped": result.skipped,
        "cross_correlation": [{**vars(c), "leader": c.order and c.order[0]} for c in result.cross],
        "chirality": turn.mean if turn else None,
        "chirality_axes": turn.axes if turn else None,
        "lead": leads or None,
    }


def _series_data(found: Spectrum) -> dict[str, object]:
    keys = ("rows", "step", "period", "share", "frequency", "squares", "density", "cumulative")
    more = ("correlogram", "smoothed", "recurring_period", "lomb_scargle")
    return {
        **{key: getattr(found, key) for key in (*keys, *more)},
        "red_noise_p": found.test.p_value,
        "red_noise_limit": found.red_noise_limit(found.frequency),
    }


ANALYSIS = Analysis(
    "spectrum",
    "Find the periods in each series, and which series leads.",
    SpectrumOptions,
    run,
    example="trapline spectrum leigh --years 1875:1903",
    report=spectrum_report,
)
