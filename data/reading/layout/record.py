"""From a grid to a record, by way of whichever layout the table has."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.reading import Reading, listed, no_rows, quoted
from trapline.data.reading.common.table import Grid, TextTable, filled_down
from trapline.data.reading.common.vocabulary import names_time
from trapline.data.reading.layout.across import times_row, transposed
from trapline.data.reading.layout.cautions import cautions_about
from trapline.data.reading.layout.locate import find_table
from trapline.data.reading.layout.long import name_columns, pivoted
from trapline.data.reading.layout.wrapped import is_wrapped, unwrapped
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import index_columns, time_columns
from trapline.data.reading.times.values import has_time, times_of
from trapline.engine.core.errors import InputError
from trapline.engine.core.prepare import joined
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

MOST_TIME_COLUMNS = 100


def record_of(grid: Grid, reading: Reading) -> Record:
    place = times_row(grid, reading)
    table = find_table(grid, reading) if place is None else transposed(grid, place, reading)
    _note_repeats(table, reading)
    if place is None:
        record = reduce(joined, (_record(part, reading) for part in _side_by_side(table, reading)))
    else:
        numbers = Numbers(table, replace(reading, layout="wide", name_column=(), time="1"))
        record = _record_with_times(numbers, [0])
    cautions = (*reading.cautions, *cautions_about(record))
    return replace(record, notes=tuple(reading.notes), cautions=cautions)


def _note_repeats(table: TextTable, reading: Reading) -> None:
    pairs = zip(table.names, table.headings, strict=True)
    if renamed := [
        quoted(n) for n, heading in pairs if heading and n != heading and not names_time(heading)
    ]:
        reading.caution(f"Some names are repeated, so the later ones became {listed(renamed, 3)}.")


def _side_by_side(table: TextTable, reading: Reading) -> list[TextTable]:
    """The tables that lie side by side, each starting with the same time heading."""
    first = table.headings[0] if table.headings else ""
    starts = [
        n for n, heading in enumerate(table.headings) if heading.casefold() == first.casefold()
    ]
    chosen = reading.time or reading.name_column or reading.value_column
    if chosen or len(starts) < 2 or not names_time(first):
        return [table]
    bounds = list(pairwise([*starts, len(table.names)]))
    if any(stop - start < 2 for start, stop in bounds):
        return [table]
    limits.within(len(bounds), MOST_TIME_COLUMNS, "time columns")
    same = all(table.columns[start] == table.columns[0] for start in starts)
    (reading.note if same else reading.caution)(
        f"There are {len(starts)} time columns, {listed(quoted(table.names[n]) for n in starts)}. "
        f"Each dates the columns to its right; to use one for all, give {spell('time')}."
    )
    return [table.part(start, stop) for start, stop in bounds]


def _record(table: TextTable, reading: Reading) -> Record:
    if not table.names:
        raise no_rows()
    numbers = Numbers(table, reading)
    places = [] if reading.layout == "wrapped" else time_columns(numbers)
    if is_wrapped(table, bool(places), reading):
        table, places = unwrapped(table)
        numbers = Numbers(table, reading)
    return _record_with_times(numbers, places)


def _record_with_times(numbers: Numbers, places: list[int]) -> Record:
    numbers = _dated_rows(numbers, places)
    table = numbers.table
    times = times_of(numbers, places)
    spare = {*places, *index_columns(numbers, places)}
    free = [place for place in range(len(table.names)) if place not in spare]
    named = name_columns(numbers, times.values, free)
    counts = _count_columns(numbers, [place for place in free if place not in named])
    if named:
        time, series, counts = pivoted(numbers, times.values, named, counts)
    else:
        limits.within(len(counts), limits.MOST_SERIES, "series")
        time, series = times.values, {table.names[p]: numbers.values(p) for p in counts}
    numbers.report_odd_cells(counts)
    _note_unused(numbers, {*places, *named, *counts})
    units = {table.units[place].strip("()[]") for place in counts}
    unit = units.pop() if len(units) == 1 else ""
    return Record(time, series, time_unit=times.unit, unit=unit, origin=times.origin)


def _dated_rows(numbers: Numbers, places: list[int]) -> Numbers:
    """The rows that have a time, a year that is given once standing for the rows below it."""
    table, reading = numbers.table, numbers.reading
    if not places:
        return numbers
    if _has_merged_times(numbers, places):
        reading.note("An empty time was taken to be the one above it.")
        columns = [filled_down(c) if n == places[0] else c for n, c in enumerate(table.columns)]
        table = replace(table, columns=columns)
    keep = np.all([has_time(table.columns[place], reading.missing) for place in places], axis=0)
    if not keep.any():
        raise InputError(
            f"{quoted(table.names[places[0]])} holds no times. Choose with {spell('time')}."
        )
    others = [column for n, column in enumerate(table.columns) if n not in places]
    dropped = np.flatnonzero(~keep).tolist()
    if lost := [row for row in dropped if any(kind(c[row]) is Kind.VALUE for c in others)]:
        reading.caution(f"Rows without a time were left out: {listed(map(table.where, lost))}.")
    table = table.rows_where(keep)
    return numbers if table is numbers.table else Numbers(table, reading)


def _has_merged_times(numbers: Numbers, places: list[int]) -> bool:
    """Whether the time is often empty beside months, or beside labels that come round again."""
    columns = numbers.table.columns
    cells = columns[places[0]]
    if not cells[0] or cells.count("") < len(cells) / 2.5:
        return False
    labels = (c for n, c in enumerate(columns) if n != places[0] and not numbers.holds_numbers(n))
    return len(places) > 1 or any(all(c) and 1 < len(set(c)) <= len(c) / 2 for c in labels)


def _count_columns(numbers: Numbers, free: list[int]) -> list[int]:
    table = numbers.table
    if numbers.reading.value_column:
        counts = list(dict.fromkeys(map(table.find, numbers.reading.value_column)))
        for place in counts:
            if not numbers.columns[place].bare:
                raise InputError(f"{quoted(table.names[place])} holds no numbers. Choose another.")
        return counts
    counts = [place for place in free if numbers.holds_numbers(place)]
    if not counts:
        raise InputError(
            f"No column of counts was found among {listed(map(quoted, table.names))}. "
            f"Check {spell('separator')} and {spell('time')}, or name it with "
            f"{spell('value_column')}."
        )
    return counts


def _note_unused(numbers: Numbers, used: set[int]) -> None:
    table, reading = numbers.table, numbers.reading
    unused = [place for place in range(len(table.names)) if place not in used]
    if not unused or reading.value_column:
        return
    names = listed((quoted(table.names[place]) for place in unused), 12)
    reading.note(f"Not taken as series: {names} ({spell('value_column')}).")
    mixed = [p for p in unused if numbers.columns[p].bare and not numbers.holds_numbers(p)]
    if mixed:
        reading.caution(
            f"Left out for having more text than numbers: "
            f"{listed(quoted(table.names[place]) for place in mixed)}. To keep such a column, "
            f"name its marks with {spell('missing')}, or name it with {spell('value_column')}."
        )
