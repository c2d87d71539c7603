"""From a grid to a record, by way of whichever layout the table has."""

from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.packed import coded
from trapline.data.reading.common.reading import Reading, no_rows, quoted
from trapline.data.reading.common.table import Grid, TextTable, filled_down
from trapline.data.reading.layout.across import times_row, transposed
from trapline.data.reading.layout.blocks import Block, blocks_of
from trapline.data.reading.layout.cautions import cautions_about, clashing_times, labels_in_turn
from trapline.data.reading.layout.groups import grouping_columns, name_columns, with_grouping
from trapline.data.reading.layout.locate import find_table
from trapline.data.reading.layout.long import Groups, groups_of, pivoted, value_columns
from trapline.data.reading.layout.measures import (
    check_for_clocks,
    count_columns,
    is_own_clock,
    is_second_clock,
    replicates_among,
)
from trapline.data.reading.layout.sheets import stacked_sheets
from trapline.data.reading.layout.tally import tallied
from trapline.data.reading.layout.wrapped import is_wrapped, unwrapped
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import time_columns, with_parts
from trapline.data.reading.times.durations import with_durations
from trapline.data.reading.times.values import has_time, times_of
from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.prepare import joined
from trapline.engine.core.record import ORIGIN_HEADING, Censored, Labels, Record
from trapline.engine.core.spelling import spell


def record_of(grid: Grid | dict[str, Grid], reading: Reading) -> Record:
    """The record in a grid, or in the grids of several sheets by their titles."""
    labels: Mapping[str, Labels] = {}
    if isinstance(grid, dict):
        table = with_durations(stacked_sheets(grid, reading), reading)
        record = _record(Numbers(table, reading))
    elif reading.count or (place := times_row(grid, reading)) is None:
        table = with_durations(find_table(grid, reading), reading)
        record = _record_with_origin(table, reading)
    else:
        table, labels = transposed(grid, place, reading)
        turned = replace(reading, layout="wide", name_column=(), time="1")
        record = _record_with_times(Numbers(with_durations(table, reading), turned), [0])
    cautions = (*_renamed(table, record), *reading.cautions, *cautions_about(record))
    return replace(
        record, notes=tuple(reading.notes), cautions=cautions, labels=labels or record.labels
    )


def _renamed(table: TextTable, record: Record) -> Iterator[str]:
    used = {*record.series, *(each.measure for each in record.labels.values())}
    # Replicates have a caution of their own.
    for name in (name for own in record.replicates.values() for name in own):
        used.discard(record.labels[name].measure if name in record.labels else name)
    pairs = zip(table.names, table.headings, strict=True)
    if renamed := [quoted(n) for n, heading in pairs if heading not in ("", n) and n in used]:
        yield f"Some names are repeated, so the later ones became {listed(renamed, 3)}."


def _record_with_origin(table: TextTable, reading: Reading) -> Record:
    """Trapline writes the date that times count from in a last column."""
    if table.headings[-1:] != [ORIGIN_HEADING] or len(table.names) < 3:
        return _record(Numbers(table, reading))
    record = _record(Numbers(table.part(range(len(table.names) - 1)), reading))
    origin, *others = coded(table.columns[-1]).texts
    if not others and not record.origin:
        with suppress(InputError):
            record = replace(record, origin=origin)
            reading.note(f"Time is in {record.time_unit}s since {origin}.")
            return record
    reading.caution(
        f"{quoted(ORIGIN_HEADING)} was not used. It needs one date, such as 2020-03-01, on every "
        "row, beside times that count from it."
    )
    return record


def _record(numbers: Numbers) -> Record:
    table, reading = numbers.table, numbers.reading
    if not table.names:
        raise no_rows()
    if reading.layout != "wrapped" and (records := list(_block_records(numbers))):
        cells = sum(each.time.size for each in records) * sum(len(each.series) for each in records)
        if any(not np.array_equal(each.time, records[0].time) for each in records):
            limits.within(cells, limits.MOST_CELLS, "cells once its times are joined")
        return reduce(joined, records)
    places = [] if reading.layout == "wrapped" else time_columns(numbers)
    if is_wrapped(table, bool(places), reading):
        table, places = unwrapped(table)
        numbers = Numbers(table, reading)
    return _record_with_times(numbers, places)


def _block_records(numbers: Numbers) -> Iterator[Record]:
    table, reading = numbers.table, numbers.reading
    # A column's number counts in the whole table, so the blocks are given names.
    names, values = (
        tuple(table.names[table.find(each)] for each in given)
        for given in (reading.name_column, reading.value_column)
    )
    for block in blocks_of(numbers):
        own = tuple(name for name in values if name in block.table.names)
        if own or not values:
            part = Numbers(block.table, replace(reading, name_column=names, value_column=own))
            yield _record_with_times(part, with_parts(part, block.clock), block)


def _record_with_times(numbers: Numbers, clocks: list[int], block: Block | None = None) -> Record:
    numbers = _dated_rows(numbers, clocks, block)
    table, reading = numbers.table, numbers.reading
    times = times_of(numbers, clocks)
    if reading.count:
        return tallied(numbers, times, clocks)
    others = (place for place in range(len(table.names)) if place not in clocks)
    free = [place for place in others if not is_second_clock(numbers, place, clocks, times.values)]
    counts = count_columns(numbers, free, clocks)
    if not counts:
        raise _no_counts(table)
    spare = [place for place in free if not reading.value_column or place not in counts]
    by = grouping_columns(numbers, clocks)
    counts = [place for place in counts if place not in by]
    spare = sorted({*spare, *by})
    named = with_grouping(numbers, name_columns(numbers, times.values, spare, counts), by)
    if not reading.value_column and not (counts := [p for p in counts if p not in named]):
        raise _no_counts(table)
    groups = None
    if named:
        groups = groups_of(numbers, times.values, named, [*_describing(numbers, spare), *by])
        if not reading.value_column:
            timed = [p for p in counts if is_own_clock(numbers, p, times.values, groups.codes)]
            counts = [place for place in counts if place not in timed] or counts
            counts = value_columns(numbers, counts, groups.codes)
    limits.within(len(counts), limits.MOST_SERIES, "series")
    check_for_clocks(numbers, counts, clocks)
    measures = {table.names[place]: numbers.values(place) for place in counts}
    sets = replicates_among(numbers, counts)
    if groups:
        suffixed = len(measures) > 1 or block is not None
        time, series, labels = pivoted(times.values, groups, measures, suffixed)
        sets = [
            tuple(f"{group} / {name}" for name in own) for group in groups.names for own in sets
        ]
        reading.note(
            f"The table is long ({spell('layout')}): "
            f"{listed(quoted(table.names[place]) for place in named)} gave the names "
            f"({spell('name_column')}) and {listed(map(quoted, measures))} the values "
            f"({spell('value_column')})."
        )
    else:
        time, series, labels = times.values, measures, {}
    numbers.report_odd_cells(counts)
    numbers.report_dashes(counts)
    _note_unused(numbers, {*clocks, *named, *counts})
    codes = groups.codes if groups else None
    cautions = list(clashing_times(table, times.values, codes))
    if not (cautions or reading.layout or reading.name_column):
        unused = [place for place in spare if place not in named]
        cautions += labels_in_turn(numbers, times.values, codes, unused, counts)
    for caution in cautions:
        reading.caution(caution)
    units = {table.units[place].strip("()[]") for place in counts}
    unit = units.pop() if len(units) == 1 else ""
    return Record(
        time,
        series,
        time_unit=times.unit,
        unit=unit,
        origin=times.origin,
        labels=labels,
        replicates={own[0]: own for own in sets},
        censored=_censored(numbers, counts, times.values, groups, series),
    )


def _censored(
    numbers: Numbers, counts: list[int], time: Floats, groups: Groups | None, series: Container[str]
) -> dict[str, tuple[Censored, ...]]:
    found: dict[str, list[Censored]] = {}
    for place in counts:
        for row, (sign, limit) in sorted(numbers.limits(place).items()):
            name = numbers.table.names[place]
            if groups:
                group = groups.names[groups.codes[row]]
                name = f"{group} / {name}" if f"{group} / {name}" in series else group
            found.setdefault(name, []).append(Censored(float(time[row]), sign, limit))
    return {name: tuple(cells) for name, cells in found.items()}


def _describing(numbers: Numbers, free: list[int]) -> list[int]:
    """The columns that could say more about each group: texts, and numbers without gaps."""
    return [
        place
        for place in free
        if not numbers.holds_numbers(place)
        or numbers.columns[place].counts.keys() <= numbers.columns[place].bare.keys()
    ]


def _no_counts(table: TextTable) -> InputError:
    return InputError(
        f"No column of counts was found among {listed(map(quoted, table.names))}. "
        f"Check {spell('separator')} and {spell('time')}, or name it with {spell('value_column')}. "
        f"If each row is one animal or case, count them with {spell('count', 'year')}."
    )


def _dated_rows(numbers: Numbers, places: list[int], block: Block | None) -> Numbers:
    """The rows that have a time, a year that is given once standing for the rows below it."""
    table, reading = numbers.table, numbers.reading
    if not places:
        return numbers
    # Beside a longer block, a time is empty because its series has ended.
    if _has_merged_times(numbers, places) and not (block and block.shared and len(places) == 1):
        reading.note("An empty time was taken to be the one above it.")
        columns = [filled_down(c) if n == places[0] else c for n, c in enumerate(table.columns)]
        numbers = Numbers(table := replace(table, columns=columns), reading)
    keep = np.all([has_time(numbers.columns[place], reading.missing) for place in places], axis=0)
    if not keep.any():
        raise InputError(
            f"{quoted(table.names[places[0]])} holds no times. Choose with {spell('time')}."
        )
    skip = {*places, *(block.shared if block else ())}
    others = [column for place, column in enumerate(table.columns) if place not in skip]
    dropped = np.flatnonzero(~keep).tolist()
    lost = [r for r in dropped if reading.count or any(kind(c[r]) is Kind.VALUE for c in others)]
    if lost:
        reading.caution(f"Rows without a time were left out: {listed(map(table.where, lost))}.")
    return numbers if keep.all() else Numbers(table.rows_where(keep), reading)


def _has_merged_times(numbers: Numbers, places: list[int]) -> bool:
    """Whether the time is often empty beside months, or beside labels that come round again."""
    columns = numbers.table.columns
    cells = columns[places[0]]
    if not cells[0] or numbers.columns[places[0]].counts.get("", 0) < len(cells) / 2.5:
        return False
    labels = (c for n, c in enumerate(columns) if n != places[0] and not numbers.holds_numbers(n))
    return len(places) > 1 or any(all(c) and 1 < len(set(c)) <= len(c) / 2 for c in labels)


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
