"""The time of each row, from the column or columns that hold it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from trapline.data.reading.common.cells import is_missing, unmarked
from trapline.data.reading.common.packed import coded
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.vocabulary import (
    DATE_WORDS,
    is_summary,
    month_number,
    stem,
    unit_of,
    words,
    written_unit,
)
from trapline.data.reading.numbers.conversion import Column, Numbers
from trapline.data.reading.times.axis import Times, explained, on_axis, times_from_dates
from trapline.data.reading.times.columns import are_years, holds_dates
from trapline.data.reading.times.weeks import coded_weeks, week_starts
from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import SECONDS
from trapline.engine.core.spelling import spell

_COMPACT_DATE = re.compile(r"(1[5-9]|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def times_of(numbers: Numbers, places: Sequence[int]) -> Times:
    """The times in those columns, none of whose cells is empty."""
    table, reading = numbers.table, numbers.reading
    if not places:
        return _numbered(numbers)
    if not reading.time:
        names = " with ".join(quoted(table.names[place]) for place in places)
        reading.note(f"The time is {names} ({spell('time')}).")
    if len(places) > 1:
        return _from_parts(numbers, places)
    place = places[0]
    cells = table.columns[place]
    shapes = numbers.columns[place].counts
    if weeks := coded_weeks(cells, table.headings[place]):
        return _noted(numbers, week_starts(weeks, reading))
    mixed = any("9999-" in shape or "9999/" in shape for shape in shapes)
    if holds_dates(numbers, place) or mixed or all(map(_COMPACT_DATE.fullmatch, cells)):
        marked = any(unmarked(shape) != shape for shape in shapes)
        return _dated(numbers, list(map(unmarked, cells)) if marked else cells)
    values = _required(numbers, place)
    if stem(table.names[place]) in DATE_WORDS and 10_000 < values.min() <= values.max() < 80_000:
        reading.caution("The dates are plain numbers, and were read as a spreadsheet's day counts.")
        return _noted(numbers, [_SPREADSHEET_EPOCH + timedelta(day) for day in values.tolist()])
    if {"bp", "ago"} & set(words(table.names[place])):
        reading.caution("These times count backwards, so the record runs from newest to oldest.")
    unit = reading.time_unit or _unit(table.names[place], table.units[place], values)
    return Times(_whole_years(values, numbers) if unit == "year" else values, unit)


def _numbered(numbers: Numbers) -> Times:
    table, reading = numbers.table, numbers.reading
    if not reading.time:
        reading.caution(
            f"No column holds the time, so the rows were numbered from 1 ({spell('time')})."
        )
    steps = np.diff(table.places)
    if not steps.size or np.mean(steps > 1) > 0.4:
        return Times(np.arange(1.0, table.places.size + 1), reading.time_unit or "step")
    if steps.max() > 1:
        reading.caution("Lines without a number, inside the table, were counted as gaps.")
    return Times(table.places - table.places[0] + 1.0, reading.time_unit or "step")


def _required(numbers: Numbers, place: int) -> Floats:
    values = numbers.values(place)
    faulty = ~(np.abs(values) < 1e15)
    if faulty.any():
        raise _no_time(numbers, place, int(faulty.argmax()))
    return values


def _no_time(numbers: Numbers, place: int, row: int) -> InputError:
    table = numbers.table
    return InputError(
        f"{quoted(table.columns[place][row])} on {table.where(row)} is not a time. "
        f"Correct it, or choose another column than {quoted(table.names[place])} with "
        f"{spell('time')}."
    )


def _unit(heading: str, unit: str, values: Floats) -> str:
    yearly = are_years(values) and values.min() > 100
    return written_unit(heading, unit) or ("year" if yearly else "step")


def _dated(numbers: Numbers, cells: Sequence[str]) -> Times:
    """Each date is parsed once, however many series it dates."""
    dates, table = coded(cells), numbers.table
    times = times_from_dates(dates.texts, lambda n: table.where(dates.firsts[n]), numbers.reading)
    if times.stamps is None and times.unit != "year" and (np.diff(times.values) < 0).sum() == 1:
        numbers.reading.caution(
            "The times of day go back once, and were sorted. If they pass midnight, add the dates."
        )
    stamps = None if times.stamps is None else times.stamps[dates.codes]
    return replace(times, values=times.values[dates.codes], stamps=stamps)


def _whole_years(values: Floats, numbers: Numbers) -> Floats:
    """Years such as 98, 99, 00, 01 with their centuries, which sorting would otherwise lose."""
    distinct = np.unique(values)
    if distinct.size < 2 or not 0 <= distinct[0] < 10 or not 90 <= distinct[-1] < 100:
        return values
    widest = int(np.diff(distinct).argmax())
    if distinct[widest + 1] - distinct[widest] < 20 or values[0] <= distinct[widest]:
        return values
    numbers.reading.caution("Years have two digits and pass 99, so they were dated across 2000.")
    return values + np.where(values > distinct[widest], 1900, 2000)


def _from_parts(numbers: Numbers, places: Sequence[int]) -> Times:
    """Times from a year and its month, day, week or quarter; or from a date and its hour."""
    table, reading = numbers.table, numbers.reading
    if len(places) == 2 and holds_dates(numbers, places[0]):
        clock = table.columns[places[1]]
        if not holds_dates(numbers, places[1]):
            minutes = np.rint(60 * _required(numbers, places[1])).tolist()
            clock = ["{:.0f}:{:02.0f}".format(*divmod(each, 60)) for each in minutes]
        return _dated(
            numbers, list(map(" ".join, zip(table.columns[places[0]], clock, strict=True)))
        )
    if len(places) > 4:
        raise InputError(f"{spell('time')} takes at most four columns: year, month, day and hour.")
    units = [written_unit(table.names[place], table.units[place]) for place in places]
    if all(each in SECONDS for each in units):
        unit = reading.time_unit if reading.time_unit in SECONDS else units[0]
        pairs = zip(places, units, strict=True)
        seconds = np.sum([_required(numbers, p) * SECONDS[each] for p, each in pairs], axis=0)
        return Times(seconds / SECONDS[unit], unit)
    unit = (unit_of(table.names[places[1]]) or reading.time_unit) if len(places) == 2 else "month"
    parts = list(zip(*(_part(numbers, place).tolist() for place in places), strict=True))
    if unit == "week" and all(1 < year < 9999 and week in range(54) for year, week in parts):
        return _noted(numbers, week_starts([(int(year), int(n)) for year, n in parts], reading))
    moments = []
    for row, fields in enumerate(parts):
        try:
            moments.append(_moment(unit, *fields))
        except (ValueError, OverflowError):
            cells = [table.columns[place][row] for place in places]
            raise InputError(
                f"{quoted(' '.join(cells))} on {table.where(row)} is not a date. "
                f"Correct it, or choose the time column with {spell('time')}."
            ) from None
    return _noted(numbers, moments)


def _part(numbers: Numbers, place: int) -> Floats:
    if numbers.holds_numbers(place):
        return _required(numbers, place)
    months = [
        month_number(cell) or (int(cell[1]) if re.fullmatch("[Qq][1-4]", cell) else 0)
        for cell in numbers.table.columns[place]
    ]
    if not all(months):
        raise _no_time(numbers, place, months.index(0))
    return np.array(months, dtype=float)


def _moment(unit: str, year: float, part: float, day: float = 1, hour: float = 0) -> datetime:
    if unit == "day" and 0 <= part < 367:
        return datetime(int(year), 1, 1) + timedelta(days=part - 1)
    if unit == "week" and 0 <= part <= 53:
        return datetime.fromisocalendar(int(year), 1, 1) + timedelta(weeks=part - 1)
    month = 3 * part - 2 if unit == "quarter" else part
    return datetime(int(year), int(month), int(day)) + timedelta(hours=hour)


def _noted(numbers: Numbers, moments: list[datetime]) -> Times:
    return explained(on_axis(moments, numbers.reading.time_unit), numbers.reading)


def has_time(column: Column, missing: Sequence[str]) -> Bools:
    """Which cells are neither gaps nor the label of a total."""
    worded = (shape for shape in column.counts if not shape.startswith("9"))
    absent = column.shapes.rows_with({s for s in worded if is_missing(s) or is_summary(s)})
    if missing:
        absent |= coded(column.cells).rows_with(set(missing))
    return ~absent
