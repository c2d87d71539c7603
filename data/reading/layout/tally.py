"""Tables of single records, a row for each animal or case, counted into series."""

from datetime import datetime

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.vocabulary import (
    COUNT_WORDS,
    SERIES_WORDS,
    names_group,
    stem,
    words,
)
from trapline.data.reading.layout.long import Groups, groups_of, pivoted
from trapline.data.reading.layout.measures import count_columns
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.axis import Times, on_axis
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

_NUMPY_UNITS = {"year": "Y", "month": "M", "week": "D", "day": "D"}
_MONDAY = 4
"""Days from numpy's day 0, a Thursday, to a Monday."""


def tallied(numbers: Numbers, times: Times, clocks: list[int]) -> Record:
    """The rows in each period and group; or, if value columns were named, their sums."""
    table, reading = numbers.table, numbers.reading
    if not clocks:
        raise InputError(f"Counting needs the time of each row. Name it with {spell('time')}.")
    axis, periods = _periods(times, reading)
    named = list(map(table.find, reading.name_column)) or _species_column(numbers)
    summed = count_columns(numbers, [], clocks)
    numbers.report_odd_cells(summed)
    weights = {table.names[place]: numbers.values(place) for place in summed}
    groups = Groups(np.zeros_like(periods), list(weights)[:1] or ["count"], [{}])
    if named:
        groups = groups_of(numbers, np.arange(periods.size, dtype=float), named, [])
    size, count = axis.values.size, len(groups.names)
    limits.within(size * count * max(len(weights), 1), limits.MOST_CELLS, "cells once counted")
    empty = np.bincount(periods, minlength=size) == 0
    gaps = np.tile(empty & ("0" in reading.missing), count)
    totals = {
        name: np.where(gaps, np.nan, _sums(groups.codes * size + periods, each, size * count))
        for name, each in (weights or {"count": np.ones(periods.size)}).items()
    }
    _explain(numbers, named, weights, int(empty.sum()), size)
    if not named:
        return Record(axis.values, totals, time_unit=axis.unit, origin=axis.origin)
    cells = Groups(np.repeat(np.arange(count), size), groups.names, groups.labels)
    time, series, labels = pivoted(np.tile(axis.values, count), cells, totals, len(totals) > 1)
    return Record(time, series, time_unit=axis.unit, origin=axis.origin, labels=labels)


def _sums(cells: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(cells, np.nan_to_num(values), size).astype(float)


def _species_column(numbers: Numbers) -> list[int]:
    """The column headed species, species_id or the like."""
    return [
        place
        for place, heading in enumerate(numbers.table.headings)
        if (SERIES_WORDS - {"name", "key"}).intersection(words(heading))
        and (names_group(heading) or not numbers.holds_numbers(place))
    ][:1]


def _periods(times: Times, reading: Reading) -> tuple[Times, Ints]:
    """Every period from the first row's to the last's, and each row's place among them."""
    period = str(reading.count)
    if period == "time":
        distinct, places = np.unique(times.values, return_inverse=True)
        return Times(distinct, times.unit, origin=times.origin), places
    if times.stamps is None and times.unit != period:
        raise InputError(
            f"The times are {times.unit}s and not dates, so they cannot be counted by {period}. "
            f"Name the dates with {spell('time')}, or count at each time with "
            f"{spell('count', 'time')}."
        )
    if times.stamps is None:
        whole, step = np.floor(times.values).astype(np.intp), 1
    else:
        kind, step = f"datetime64[{_NUMPY_UNITS[period]}]", 7 if period == "week" else 1
        whole = times.stamps.astype(kind).astype(np.intp)
        whole -= (whole - _MONDAY) % step
    limits.within(int(np.ptp(whole)) // step, limits.MOST_ROWS, f"{period}s to count")
    every, places = np.arange(whole.min(), whole.max() + 1, step), (whole - whole.min()) // step
    if times.stamps is None:
        return Times(every.astype(float), period), places
    starts: list[datetime] = every.astype(kind).astype("datetime64[s]").tolist()
    axis = on_axis(starts, reading.time_unit or ("year" if period == "month" else period))
    reading.note(f"{axis.how} ({spell('time_unit')}).")
    return axis, places


def _explain(
    numbers: Numbers, named: list[int], weights: dict[str, Floats], empty: int, periods: int
) -> None:
    table, reading = numbers.table, numbers.reading
    what = f"summed over {listed(map(quoted, weights))}" if weights else "counted"
    by = f" and by {listed(quoted(table.names[place]) for place in named)}" if named else ""
    reading.note(
        f"The {table.lines.size:,} rows were {what} by {reading.count}{by} "
        f"({spell('name_column')})."
    )
    for place, name in enumerate(table.names):
        if not weights and stem(name) in COUNT_WORDS and numbers.holds_numbers(place):
            reading.caution(
                f"Each row counted as one, whatever its {quoted(name)}. To add that column up, "
                f"use {spell('value_column', name)}."
            )
    if blank := sum(int(np.isnan(values).sum()) for values in weights.values()):
        reading.caution(f"Cells without a number added nothing to the sums: {blank:,} of them.")
    if empty and "0" not in reading.missing:
        reading.caution(
            f"No row falls in {empty:,} of the {periods:,} {reading.count}s, and those count as 0. "
            f"If nobody looked then, {spell('missing', 0)} makes them gaps."
        )
