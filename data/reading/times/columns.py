"""Which column holds the time: by its heading, or failing that by its values."""

import re
from collections.abc import Sequence

import numpy as np

from trapline.data.reading.common.cells import Kind, is_date, kind, unmarked
from trapline.data.reading.common.reading import listed, quoted
from trapline.data.reading.common.vocabulary import (
    DATE_WORDS,
    ROW_NUMBER_WORDS,
    TIME_UNITS,
    mentions_time,
    month_number,
    names_time,
    stem,
    words,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

YEARS = (1000, 2200)


def time_columns(numbers: Numbers) -> list[int]:
    """One column, or a year with its month and day, or none if the rows must be numbered."""
    table, wanted = numbers.table, numbers.reading.time.strip()
    if wanted in table.names:
        return [table.find(wanted)]
    if wanted:
        return [] if wanted.casefold() == "none" else list(map(table.find, wanted.split(",")))
    ranks = [_rank(numbers, place) for place in range(len(table.names))]
    if not any(ranks):
        return _unnamed(numbers)
    best = max(ranks)
    first, *others = [place for place, rank in enumerate(ranks) if rank == best]
    parts = _date_parts(numbers, first) if unit_of(table.names[first]) == "year" else []
    differing = [place for place in others if not _tell_same_time(numbers, first, place)]
    if differing:
        names = listed(quoted(table.names[place]) for place in [first, *differing])
        raise InputError(
            f"More than one column could be the time: {names}. Choose one with {spell('time')}; "
            f"{spell('name_column')} and {spell('value_column')} choose the series."
        )
    if holds_dates(numbers, first):
        return [first, *_clock(numbers, first)]
    return parts or [first]


def _clock(numbers: Numbers, date: int) -> list[int]:
    """The column with the time of day, if some day has rows at different times."""
    columns = numbers.table.columns
    clocks = [place for place in range(len(columns)) if _is_clock(numbers, place)][:1]
    moments = set(zip(columns[date], *(columns[place] for place in clocks), strict=True))
    return clocks if len(moments) > len(set(columns[date])) else []


def unit_of(heading: str) -> str:
    """The unit of time that a heading names, if any. "Day of year" is in days."""
    return next((TIME_UNITS[word] for word in words(heading) if word in TIME_UNITS), "")


def holds_dates(numbers: Numbers, place: int) -> bool:
    counts = numbers.columns[place].counts
    dates = sum(
        count for shape, count in counts.items() if "9" in shape and is_date(unmarked(shape))
    )
    return (
        dates > sum(count for shape, count in counts.items() if kind(shape) is not Kind.BLANK) / 2
    )


def are_years(values: Floats) -> bool:
    seen = values[np.isfinite(values)]
    return bool(seen.size and np.mean((seen >= YEARS[0]) & (seen <= YEARS[1])) >= 0.75)


def index_columns(numbers: Numbers, times: Sequence[int]) -> list[int]:
    """The columns that number the rows or tell the time again, and so are not series."""
    others = [place for place in range(len(numbers.columns)) if times and place not in times]
    return [
        place
        for place in others
        if numbers.holds_numbers(place)
        and (_numbers_rows(numbers, place, times[0]) or _tells_time_too(numbers, place, times[0]))
    ]


def _numbers_rows(numbers: Numbers, place: int, time: int) -> bool:
    heading = numbers.table.headings[place]
    if place > time or (stem(heading) and stem(heading) not in ROW_NUMBER_WORDS):
        return False
    values = numbers.values(place)
    if not np.isfinite(values).all() or np.unique(values).size < values.size or (values % 1).any():
        return False
    # Under a header, an unnamed first column is R's or pandas' index, however it was filtered.
    unnamed = not heading and any(numbers.table.headings)
    return unnamed or bool(np.ptp(values) < values.size * (3 if len(heading) > 1 else 1))


def _tells_time_too(numbers: Numbers, place: int, time: int) -> bool:
    heading = numbers.table.headings[place]
    if not mentions_time(heading):
        return False
    values = numbers.values(place)
    if heading == numbers.table.headings[time] or (
        unit_of(heading) == "year" and _recent_years(values)
    ):
        return True
    part_of_date = holds_dates(numbers, time) and bool(unit_of(heading))
    return _plainly_time(heading) and (part_of_date or _rises(values))


def _plainly_time(heading: str) -> bool:
    """T may be a temperature, and AR a state."""
    return names_time(heading) and (
        len(stem(heading)) > 2 or heading in ("t", "yr") or not heading.isascii()
    )


def _rank(numbers: Numbers, place: int) -> int:
    """How surely the column is the time, from 0 for not at all."""
    heading = numbers.table.headings[place]
    if holds_dates(numbers, place):
        if _is_clock(numbers, place):
            return 1
        return 6 if names_time(heading) else 4 if mentions_time(heading) else 3
    if not mentions_time(heading) or not numbers.holds_numbers(place):
        return 0
    values, yearly = numbers.values(place), unit_of(heading) == "year"
    orderly = _steps_evenly(values) or (place == 0 and _rises(values))
    if _plainly_time(heading) or (names_time(heading) and orderly):
        if yearly:
            return 7
        return 5 if are_years(values) or stem(heading) in DATE_WORDS else 3 if orderly else 2
    if _recent_years(values) and (yearly or _steps_evenly(values)):
        return 5
    return 2 if orderly else 0


def _is_clock(numbers: Numbers, place: int) -> bool:
    return all(shape.startswith(("9:9", "99:9")) for shape in numbers.columns[place].counts)


def _unnamed(numbers: Numbers) -> list[int]:
    """The time column of a table where no heading says "time"."""
    table = numbers.table
    numeric = [place for place in range(len(table.names)) if numbers.holds_numbers(place)]
    if len(numeric) < 2:
        return []
    for place in numeric:
        values = numbers.values(place)
        convincing = place == numeric[0] or values.size >= 4 or not table.headings[numeric[0]]
        if are_years(values) and convincing and (_steps_evenly(values) or _fills_range(values)):
            return [place]
    first = numeric[0]
    values, heading = numbers.values(first), table.headings[first]
    if _steps_evenly(values) and (not heading or stem(heading) in ROW_NUMBER_WORDS):
        return [first]
    if heading:
        likely = _steps_evenly(values) and (values.size >= 8 or (_rises(values) and values[0] <= 1))
    else:
        # In one series wrapped over lines, the first column is much like the second.
        alike = np.isclose(values / 2, numbers.values(numeric[1]) / 2, rtol=0.4).mean() > 0.7
        likely = _rises(values) and values.size > 1 and not alike
    if likely:
        numbers.reading.caution(
            f"{quoted(table.names[first])} was taken as the time, although its name does not say "
            f"so. If it holds counts, use {spell('time', 'none')}."
        )
    return [first] if likely else []


def _recent_years(values: Floats) -> bool:
    """Stricter than `are_years`, for headings such as "young of year" that may hold counts."""
    return are_years(values) and bool(np.nanmin(values) > 1500 and np.nanmax(values) < YEARS[1])


def _fills_range(values: Floats) -> bool:
    """Whether the values are whole, and fill most of their range."""
    distinct = np.unique(values[np.isfinite(values)])
    return bool(
        distinct.size > 1
        and not (distinct % 1).any()
        and distinct[-1] < distinct[0] + 1.5 * distinct.size
    )


def _date_parts(numbers: Numbers, year: int) -> list[int]:
    """The columns that divide the year, if it has several rows that labels do not tell apart."""
    table = numbers.table
    places = range(len(table.names))
    parts = {unit_of(table.names[p]): p for p in reversed(places) if _is_part(numbers, p)}
    dates = [
        p for p in places if holds_dates(numbers, p) and p != year and mentions_time(table.names[p])
    ]
    if not parts and not dates:
        return []
    labels = [
        table.columns[p]
        for p in places
        if not (numbers.holds_numbers(p) or p in dates or p in parts.values())
        and len(set(table.columns[p])) <= table.lines.size / 2
        and all(table.columns[p])
    ]
    if len(set(zip(table.columns[year], *labels, strict=True))) > 0.9 * table.lines.size:
        return []
    if dates and re.search(r"9{4}|9\D+99?\D+9", "".join(numbers.columns[dates[0]].counts)):
        return dates[:1]
    for units in (("month", "day"), ("month",), ("day",), ("week",), ("quarter",)):
        if all(unit in parts for unit in units):
            return [year, *(parts[unit] for unit in units)]
    return []


def _is_part(numbers: Numbers, place: int) -> bool:
    heading = numbers.table.headings[place]
    whole = names_time(heading) or stem(heading) in ("dayofyear", "julianday", "dayofmonth")
    if not whole or unit_of(heading) in ("", "year"):
        return False
    return numbers.holds_numbers(place) or any(map(month_number, numbers.table.columns[place][:20]))


def _tell_same_time(numbers: Numbers, first: int, second: int) -> bool:
    """Whether two columns tell the same time, so that either would do."""
    columns = numbers.table.columns
    if list(columns[first]) == list(columns[second]):
        return True
    units = {unit_of(numbers.table.names[place]) for place in (first, second)}
    if len(units) == 1 or not (numbers.holds_numbers(first) and numbers.holds_numbers(second)):
        return False
    return _rises(numbers.values(first)) and _rises(numbers.values(second))


def _rises(values: Floats) -> bool:
    seen = values[np.isfinite(values)]
    return bool(seen.size and (seen[1:] > seen[:-1]).all())


def _steps_evenly(values: Floats) -> bool:
    """Whether the distinct values mostly go up by one step, as times do and counts do not."""
    seen = values[np.isfinite(values)]
    distinct, repeats = np.unique(seen, return_counts=True)
    if distinct.size < 2 or np.abs(distinct).max() > 1e15:
        return False
    steps = np.diff(distinct)
    even = np.abs(steps - steps.min()) <= 0.05 * steps.min()
    # Small counts also fill 0, 1, 2, …, but unlike times they repeat unequally and in no order.
    orderly = np.mean(repeats == np.median(repeats)) >= 0.8 or np.mean(np.diff(seen) >= 0) > 0.9
    return bool(even.mean() >= 0.6 and orderly and (steps.size > 1 or steps[0] == 1))
