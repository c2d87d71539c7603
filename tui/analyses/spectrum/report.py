"""`trapline spectrum`: the periods in each series, and who leads whom."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.timeseries.spectrum.spectrum import Spectra, Spectrum, spectrum
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.spectrum import figures
from trapline.tui.analyses.spectrum.figures import Along
from trapline.tui.report.content import Block, Cell, Report, Table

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
    if leads:
        blocks.append(" ".join(filter(None, [_turning(result), leads])))
    return Report(
        f"Spectrum of {record.name}, {record.span}",
        f"{_strongest(result, record)} {leads}".strip(),
        blocks,
        _data(result, leads),
        _warnings(result, record),
    )


def _strongest(result: Spectra, record: Record) -> str:
    if len(result.series) > 3:
        periods = [each.period for each in result.series.values()]
        least, middle, most = map(record.duration, np.quantile(periods, [0, 0.5, 1]))
        return (
            f"The strongest periods of the {len(periods)} series run from {least} to {most}, "
            f"with a median of {middle}."
        )
    parts = [
        f"{record.duration(each.period)} in {name} ({each.share:.0%} of its variance)"
        for name, each in result.series.items()
    ]
    return f"The strongest period is {' and '.join(parts)}."


def _who_leads(result: Spectra, record: Record) -> str:
    if len(result.series) < 2:
        return ""
    first, second, *_ = result.series
    if not result.cross or result.cross[0].names != (first, second):
        return f"{first} and {second} share too few times to say which leads."
    cross = result.cross[0]
    score = f"{cross.best_correlation:.2f}"
    if cross.order:
        lag = record.duration(abs(cross.best_lag))
        return f"{cross.order[0]} leads {cross.order[1]} by {lag} (correlation {score})."
    if cross.related:
        return f"Neither leads: {first} and {second} rise and fall together (correlation {score})."
    ahead = first if cross.best_lag > 0 else second
    when = f"with {ahead} {record.duration(abs(cross.best_lag))} ahead"
    return (
        f"Neither {first} nor {second} clearly leads: the best correlation is only {score}, "
        f"{when if cross.best_lag else 'with no lag'}."
    )


def _turning(result: Spectra) -> str:
    turn = result.chirality
    if turn is None:
        return ""
    where = f"With {turn.axes[0]} across and {turn.axes[1]} up, the counts turn {turn.direction}"
    meaning = f", as when {turn.leader} peaks first" if turn.leader else ""
    return f"{where} (chirality {turn.mean:.5g}){meaning}."


def _summary(result: Spectra) -> Table:
    rows = [
        (name, each.rows, each.period, each.share, each.total / each.rows, each.correlogram[1])
        for name, each in result.series.items()
    ]
    return Table(
        "Strongest periods",
        ("series", "values", "period", "share of variance", "variance", "lag-1 correlation"),
        rows,
        f"Transform: {result.transform}. A peak alone does not prove a cycle; `cycle` tests it.",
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
    return Table(
        f"Lags behind {first}",
        ("series", "shared times", "lag", "correlation", "by chance"),
        [(c.names[1], c.pairs, c.best_lag, c.best_correlation, c.chance) for c in result.cross],
        f"A negative lag is ahead of {first}. Unrelated series that are as smooth or cyclic as "
        "these pass the last figure 1 time in 20.",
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
        if cross.best_correlation < cross.chance:
            warnings.append(
                f"Unrelated series as smooth or cyclic as {order[0]} and {order[1]} could line up "
                "this well by chance, so the lead is no evidence that one drives the other."
            )
        if turn and turn.leader == order[1] and cross.best_correlation < 0.95:
            warnings.append(
                "The cross-correlation and the chirality disagree on who leads. The order may "
                f"change within the record: try parts of it with {spell('years')}."
            )
    return warnings


def _data(result: Spectra, leads: str) -> dict[str, object]:
    turn = result.chirality
    return {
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
    return {key: getattr(found, key) for key in (*keys, *more)}


ANALYSIS = Analysis(
    "spectrum",
    "Find the periods in each series, and which series leads.",
    SpectrumOptions,
    run,
    example="trapline spectrum leigh --years 1875:1903",
    report=spectrum_report,
)
