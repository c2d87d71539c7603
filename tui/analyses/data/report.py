"""`trapline data`: the bundled records, or how one record or file was read."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from trapline.data.records.catalogue import bundled, record_names
from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.record import ORIGIN_HEADING, Record
from trapline.engine.core.spelling import spell
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.report.content import Axis, Block, Cell, Figure, Layer, Report, Table

MOST_PLOTTED = 6
MOST_SIZE_RATIO = 50
MOST_GAPS_LISTED = 3


@dataclass(frozen=True)
class DataOptions:
    """The reading and choosing options, which every command has, are all it needs."""


def run(inputs: Inputs, options: DataOptions) -> Report:
    if inputs.given_record is None:
        return _catalogue()
    return record_report(inputs.counts, inputs.transform or "none")


def record_report(record: Record, transform: str = "none") -> Report:
    scale = "" if transform == "none" else transform
    blocks: list[Block] = [_values(record), _summary(record), *_plots(record, scale)]
    if record.source:
        blocks.append(f"Source: {record.source}")
    blocks += [f"Caution: {caution}" for caution in record.cautions]
    if record.notes:
        blocks.append(
            Table("How it was read and prepared", ("#", "step"), list(enumerate(record.notes, 1)))
        )
    title = f"{record.name}: {record.title}" if record.title else record.name
    values = {"time": record.time, "series": dict(record.series), "transform": transform}
    data = {**_description(record), **values, "notes": record.notes}
    if record.censored:
        data["censored"] = {name: list(map(asdict, own)) for name, own in record.censored.items()}
    return Report(title, _lead(record, scale), blocks, data)


def _catalogue() -> Report:
    records = [bundled(name) for name in record_names()]
    rows = [(each.name, each.title, len(each.series), each.span) for each in records]
    described = {
        r.name: {**_description(r), "series": r.names, "first": r.time[0], "last": r.time[-1]}
        for r in records
    }
    return Report(
        "Bundled records",
        f"Trapline comes with {len(records)} records. `trapline data NAME` shows one with its "
        "source and cautions, and `trapline data FILE` shows how your own file is read.",
        [Table("Records", ("name", "content", "series", "times"), rows)],
        {"records": described},
    )


def _description(record: Record) -> dict[str, object]:
    facts = ("name", "title", "unit", "time_unit", "source", "cautions")
    return {fact: getattr(record, fact) for fact in facts}


def _lead(record: Record, scale: str) -> str:
    rows = f"{record.time.size:,} row{'' if record.time.size == 1 else 's'}"
    lead = f"{len(record.series)} series in {rows}, {record.time_unit}s {record.span}."
    if record.unit:
        lead += f" Unit: {record.unit}."
    return f"{lead} Shown after the {scale} transform." if scale else lead


def _values(record: Record) -> Table:
    heading = "time" if record.time_unit == "step" else record.time_unit
    while heading in record.series:
        heading += "_"
    columns = [_cells(values) for values in (record.time, *record.series.values())]
    for name, column in zip(record.names, columns[1:], strict=True):
        for row, cell in record.censored_rows(name).items():
            column[row] = cell.text
    rows = list(zip(*columns, strict=True))
    origin = {ORIGIN_HEADING: record.origin} if record.origin else {}
    return Table("Values", (heading, *record.names), rows, digits=7, constants=origin)


def _cells(values: Floats) -> list[Cell]:
    def cell(value: float) -> Cell:
        if math.isnan(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    return list(map(cell, values.tolist()))


def _summary(record: Record) -> Table:
    rows: list[tuple[Cell, ...]] = []
    step = _even_step(record.time)
    for name, values in record.series.items():
        seen = ~np.isnan(values)
        if not seen.any():
            rows.append((name, 0, None, None, None, "no values"))
            continue
        time = record.time[seen]
        least, most = _cells(np.array([values[seen].min(), values[seen].max()]))
        span = f"{time[0]:.7g}–{time[-1]:.7g}"
        gaps = _gaps(record.time, record.counted(name), step)
        rows.append((name, time.size, span, least, most, gaps))
    return Table("Series", ("series", "values", "times", "least", "most", "gaps"), rows)


def _even_step(time: Floats) -> float | None:
    """The step between rows, if every interval is a whole number of them and most are one."""
    intervals = np.diff(np.unique(time))
    if not intervals.size:
        return None
    step = float(np.median(intervals))
    with np.errstate(all="ignore"):
        steps = intervals / step
        return step if np.abs(steps - np.maximum(np.rint(steps), 1)).max() < 0.01 else None


def _gaps(time: Floats, seen: Bools, step: float | None) -> str:
    """The stretches without a value, whether their cells are blank or their rows absent."""
    if step is None:
        rows = np.flatnonzero(seen)
        before = np.flatnonzero(np.diff(rows) > 1)
        firsts, lasts = time[rows[before] + 1], time[rows[before + 1] - 1]
    else:
        known = time[seen]
        before = np.flatnonzero(np.diff(known) > 1.5 * step)
        firsts, lasts = known[before] + step, known[before + 1] - step
    listed = [
        "–".join(dict.fromkeys(f"{end:.7g}" for end in ends))
        for ends in zip(firsts[:MOST_GAPS_LISTED], lasts[:MOST_GAPS_LISTED], strict=True)
    ]
    more = f" and {before.size - len(listed)} more" if before.size > len(listed) else ""
    return ", ".join(listed) + more or "none"


def _plots(record: Record, scale: str) -> list[Figure]:
    """One plot, or more where the larger series would flatten the smaller."""
    shown = record.names[:MOST_PLOTTED]
    sizes = {name: float(np.nan_to_num(np.abs(record.series[name])).max()) for name in shown}
    groups: list[list[str]] = []
    for name in sorted(shown, key=sizes.__getitem__, reverse=True):
        if not groups or 0 < sizes[name] < sizes[groups[-1][0]] / MOST_SIZE_RATIO:
            groups.append([])
        groups[-1].append(name)
    note = (
        f"The first {len(shown)} of {len(record.series)} series; "
        f"choose others with {spell('series')}."
    )
    return [
        Figure(
            "Series over time" if group is groups[0] else "Smaller series",
            [
                Layer("line", record.time, record.series[name], name, colour)
                for colour, name in enumerate(shown)
                if name in group
            ],
            Axis(record.time_unit),
            Axis(f"{scale} of {record.unit or 'value'}" if scale else record.unit or "value"),
            note if group is groups[-1] and len(shown) < len(record.series) else "",
        )
        for group in groups
    ]


ANALYSIS = Analysis(
    "data",
    "List the bundled records, or show how a record or file was read.",
    DataOptions,
    run,
    data="optional",
    example="trapline data leigh --years 1875:1903",
    report=record_report,
)
