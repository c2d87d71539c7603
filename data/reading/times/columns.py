"""Which column holds the time: by its heading, or failing that by its values."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from trapline.data.reading.common.cells import Kind, is_date, kind, unmarked
from trapline.data.reading.common.packed import coded, crossed
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.vocabulary import (
    DATE_WORDS,
    ROW_NUMBER_WORDS,
    mentions_time,
    month_number,
    names_time,
    stem,
    unit_of,
    written_unit,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.axis import times_from_dates
from trapline.data.reading.times.order import (
    counts_rows,
    fills_range,
    in_step,
    rises,
    runs_forward,
    steps_evenly,
)
from trapline.data.reading.times.weeks import coded_weeks
from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell

YEARS = (1000, 2200)
_PARTS = (("month", "day", "hour"), ("month", "day"), ("month",), ("day",), ("week",), ("quarter",))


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
    parts = with_parts(numbers, first)
    others = [place for place in others if place not in parts]
    differing = [place for place in others if not _tell_same_time(numbers, first, place)]
    if differing:
        raise several_times(numbers, [first, *differing])
    if holds_dates(numbers, first):
        # Day numbers that agree with unnamed dates are the times that their author chose.
        for place in (place for place in others if not holds_dates(numbers, place)):
            numbers.reading.note(
                f"{quoted(table.names[first])} and {quoted(table.names[place])} tell the same time."
            )
            return [place]
    return parts


def several_times(numbers: Numbers, places: list[int]) -> InputError:
    names = listed(quoted(numbers.table.names[place]) for place in places)
    return InputError(
        f"More than one column could be the time: {names}. Choose one with {spell('time')}; "
        f"{spell('name_column')} and {spell('value_column')} choose the series."
    )


def with_parts(numbers: Numbers, place: int) -> list[int]:
    """A time column and those that make it finer."""
    if holds_dates(numbers, place) or stem(numbers.table.names[place]) in ("day", "days"):
        return _with_time_of_day(numbers, place)
    yearly = unit_of(numbers.table.names[place]) == "year"
    return (_date_parts(numbers, place) if yearly else []) or [place]


def _with_time_of_day(numbers: Numbers, date: int) -> list[int]:
    """The days and their hours, or the time elapsed, if some day has rows at different times."""
    table, dated = numbers.table, holds_dates(numbers, date)
    for place, heading in enumerate(table.headings):
        of_day = _is_hour(numbers, place) or (dated and _is_clock(numbers, place))
        unit = written_unit(heading, table.units[place])
        fine = unit in ("hour", "minute", "second") and numbers.holds_numbers(place)
        elapsed = fine and plainly_time(heading) and _passes_days_in_turn(numbers, date, place)
        if place != date and (of_day or elapsed) and _divides(numbers, [date], place):
            return [date, place] if of_day else [place]
    return [date]


def _passes_days_in_turn(numbers: Numbers, date: int, elapsed: int) -> bool:
    days = coded(numbers.table.columns[date])
    passed = days.codes[np.argsort(numbers.values(elapsed), kind="stable")]
    return int(np.count_nonzero(np.diff(passed))) < len(days.texts)


def _divides(numbers: Numbers, places: list[int], finer: int) -> bool:
    columns = numbers.table.columns
    coarse = crossed(*(coded(columns[place]).codes for place in places if place != finer))
    return bool(crossed(coarse, coded(columns[finer]).codes).max() > coarse.max())


def _is_hour(numbers: Numbers, place: int) -> bool:
    heading = numbers.table.headings[place]
    hourly = names_time(heading) and written_unit(heading, numbers.table.units[place]) == "hour"
    # "Hours" are those spent searching.
    if not hourly or stem(heading).endswith("s") or not numbers.holds_numbers(place):
        return False
    hours = numbers.values(place)
    # Hours that rise to 24 and stop there have elapsed since the start.
    return not ((hours < 0) | (hours > 24)).any() and not (hours[-1] == 24 and rises(hours))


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


def plainly_time(heading: str) -> bool:
    """T may be a temperature, and AR a state."""
    return names_time(heading) and (
        len(stem(heading)) > 2 or heading in ("t", "yr") or not heading.isascii()
    )


def _rank(numbers: Numbers, place: int) -> float:
    """How surely the column is the time, from 0 for not at all."""
    heading = numbers.table.headings[place]
    if holds_dates(numbers, place):
        if _is_clock(numbers, place):
            return 1
        return 6 if names_time(heading) else 4 if mentions_time(heading) else 3
    if not mentions_time(heading) or not numbers.holds_numbers(place):
        return 0
    values, yearly = numbers.values(place), unit_of(heading) == "year"
    orderly = steps_evenly(values) or (place == 0 and rises(values))
    if plainly_time(heading) or (names_time(heading) and orderly):
        if yearly:
            return 7
        return 5 if are_years(values) or stem(heading) in DATE_WORDS else 3 if orderly else 2
    if recent_years(values) and (yearly or steps_evenly(values)):
        return 5
    # A column that is mostly empty, such as "Quebec wk", has counts.
    if np.isnan(values).mean() > 0.5 and place:
        return 0
    return 2 if orderly else 1.5 if values.size > 3 and runs_forward(values) else 0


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
        if are_years(values) and convincing and (steps_evenly(values) or fills_range(values)):
            return [place]
    first = _faster_of(numbers, *numeric[:2]) if len(numeric) > 2 else numeric[0]
    values, heading = numbers.values(first), table.headings[first]
    if steps_evenly(values) and (not heading or stem(heading) in ROW_NUMBER_WORDS):
        if len(heading) != 1 and any(table.headings) and counts_rows(values):
            numbers.reading.caution(
                f"No heading names the time, so the row numbers in {quoted(table.names[first])} "
                f"were taken for it ({spell('time')})."
            )
        return [first]
    if heading:
        likely = steps_evenly(values) and (values.size >= 8 or (rises(values) and values[0] <= 1))
        likely = likely or bool(coded_weeks(table.columns[first], heading))
    else:
        # In one series wrapped over lines, the first column is much like the second.
        alike = np.isclose(values / 2, numbers.values(numeric[1]) / 2, rtol=0.4).mean() > 0.7
        likely = rises(values) and values.size > 1 and not alike
    if likely:
        numbers.reading.caution(
            f"{quoted(table.names[first])} was taken as the time, although its name does not say "
            f"so. If it holds counts, use {spell('time', 'none')}."
        )
    return [first] if likely else []


def _faster_of(numbers: Numbers, first: int, second: int) -> int:
    """The first column, unless it numbers a few blocks of rows in each of which the second runs."""
    blocks, runs = numbers.values(first), numbers.values(second)
    same = blocks[1:] == blocks[:-1]
    labels = np.unique(blocks).size < np.unique(runs).size <= runs.size / 2 and same.mean() > 0.7
    return second if labels and (runs[1:] > runs[:-1])[same].all() else first


def recent_years(values: Floats) -> bool:
    """Stricter than `are_years`, for headings such as "young of year" that may hold counts."""
    return are_years(values) and bool(np.nanmin(values) > 1500 and np.nanmax(values) < YEARS[1])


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
    yearly = len(set(zip(table.columns[year], *labels, strict=True))) > 0.9 * table.lines.size
    if numbers.reading.count == "year" or (yearly and not numbers.reading.count):
        return []
    if "hour" in parts and not _divides(numbers, [year, *parts.values()], parts["hour"]):
        del parts["hour"]
    if "week" in parts and coded_weeks(table.columns[parts["week"]], "week"):
        return [parts["week"]]
    if dates and re.search(r"9{4}|9\D+99?\D+9", "".join(numbers.columns[dates[0]].counts)):
        return _with_time_of_day(numbers, dates[0])
    if numbers.reading.count == "month":
        parts = {"month": parts["month"]} if "month" in parts else parts
    for units in _PARTS:
        if all(unit in parts for unit in units):
            return [year, *(parts[unit] for unit in units)]
    return []


def _is_part(numbers: Numbers, place: int) -> bool:
    heading = numbers.table.headings[place]
    whole = names_time(heading) or stem(heading) in ("dayofyear", "julianday", "dayofmonth")
    if not whole or unit_of(heading) in ("", "year"):
        return False
    # A day in German, but beside "year" an animal's mark.
    if stem(heading) == "tag" and "jahr" not in map(stem, numbers.table.headings):
        return False
    return numbers.holds_numbers(place) or any(map(month_number, numbers.table.columns[place][:20]))


def _tell_same_time(numbers: Numbers, first: int, second: int) -> bool:
    """Whether two columns tell the same time, so that either would do."""
    columns = numbers.table.columns
    if list(columns[first]) == list(columns[second]):
        return True
    for dates, counted in ((first, second), (second, first)):
        if holds_dates(numbers, dates) and not holds_dates(numbers, counted):
            return _agree(numbers, dates, counted)
    units = {unit_of(numbers.table.names[place]) for place in (first, second)}
    if len(units) == 1 or not (numbers.holds_numbers(first) and numbers.holds_numbers(second)):
        return False
    return rises(numbers.values(first)) and rises(numbers.values(second))


def _agree(numbers: Numbers, dates: int, counted: int) -> bool:
    """Whether the numbers keep pace with the dates, in either order of day and month."""
    table = numbers.table
    for order in (None, "dmy", "mdy"):
        unheard = replace(numbers.reading, date_order=order, notes=[], cautions=[])
        with suppress(InputError):
            times = times_from_dates(list(table.columns[dates]), table.where, unheard)
            if in_step(times.values, numbers.values(counted)):
                return True
    return False
