"""Tables with the times along the top and a row for each series."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, is_date, kind, shape_of, unescaped, unmarked
from trapline.data.reading.common.reading import Reading, lines_named, quoted
from trapline.data.reading.common.table import (
    SPACES,
    Grid,
    TextTable,
    filled_down,
    joined_names,
    unique_names,
)
from trapline.data.reading.common.vocabulary import mentions_time, names_group, names_time
from trapline.data.reading.layout.columns import check_lengths
from trapline.data.reading.layout.locate import MOST_TITLE_ROWS
from trapline.data.reading.layout.names import short_names
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.record import Labels
from trapline.engine.core.spelling import spell

# R writes X1995 for a column named 1995, and the World Bank 1995 [YR1995].
_YEAR_HEADING = re.compile(r"(?:[XxYy]|[Yy][Rr]|[Yy]ear)[ _]?(\d{4})|(\d{4}) \[YR\d{4}\]")
_YEAR = re.compile(r"(1[5-9]|2[01])\d\d([.,]\d*)?")


def times_row(grid: Grid, reading: Reading) -> int | None:
    """The place of the row of times, if the table lies that way."""
    if reading.layout != "across" and (reading.layout or reading.time):
        return None
    previous: list[str] = []
    for place, row in enumerate(islice(grid.rows, MOST_TITLE_ROWS)):
        if reading.header and grid.lines[place] != reading.header:
            continue
        columns = _time_columns(row)
        if len(columns) > 1 and (
            2 * len(columns) >= sum(map(bool, row)) or _are_times(row, columns)
        ):
            below = grid.rows[place + 1 : place + 50]
            if reading.layout or _is_time_header(row, columns, previous, below):
                return place
            # Only a title such as "Pelts 1900 1920" may still have the times below it.
            if grid.separator != SPACES or not below or len(below[0]) == len(row):
                break
        previous = row if any(row) else previous
    if reading.layout:
        raise InputError(f"No line has the times across it. Say which does with {spell('header')}.")
    return None


def transposed(grid: Grid, place: int, reading: Reading) -> tuple[TextTable, dict[str, Labels]]:
    """The table with its rows as columns and the times first, and each series' labels."""
    top = grid.rows[place]
    reading.note(
        f"Times run across line {grid.lines[place]}, a series to a row ({spell('layout')})."
    )
    body, lines = _series_rows(grid, place, reading)
    if not _time_columns(top)[0] and all(len(row) == len(top) + 1 for row in body):
        top = ["", *top]
    limits.within_size(len(body), len(top))
    if grid.separator:
        check_lengths(body, lines, len(top), grid.separator, reading)
    body = [row + [""] * (len(top) - len(row)) for row in body]
    columns = _time_columns(top)
    others = sorted(set(range(len(top))) - set(columns))
    labels = [n for n in others if n < columns[0] or kind(body[0][n]) is Kind.WORD]
    if strays := [quoted(top[n]) for n in others if top[n] and n not in labels]:
        reading.caution(f"Columns whose heading is not a time were left out: {listed(strays)}.")
    corner = next(filter(names_time, top[: columns[0]]), "time")
    written = [top[n] for n in labels]
    given = {
        name: filled_down([unescaped(row[n]) for row in body])
        for name, n in zip(unique_names(written), labels, strict=True)
    }
    headings = _names(given, written, reading) if given or reading.name_column else [""] * len(body)
    *names, time = unique_names([*headings, corner], "row")
    varying = {heading: own for heading, own in given.items() if len(set(own)) > 1}
    described = {
        name: Labels({heading: own[row] for heading, own in varying.items()})
        for row, name in enumerate(names if varying else [])
    }
    cells: list[Sequence[str]] = [[_bare_year(top[column]) for column in columns]]
    cells += [[row[column] for column in columns] for row in body]
    names, headings, places = [time, *names], [corner, *headings], np.array(columns)
    units = [""] * len(cells)
    table = TextTable(names, headings, units, cells, places + 1, places, grid.separator, "column")
    return table, described


def _series_rows(grid: Grid, place: int, reading: Reading) -> tuple[list[list[str]], list[int]]:
    """The rows of counts below the times, and their lines."""
    top = grid.rows[place]
    first = _time_columns(top)[0]
    body, lines, skipped = [], [], []
    for row, line in zip(grid.rows[place + 1 :], grid.lines[place + 1 :], strict=True):
        kinds = Counter(map(kind, row[first:]))
        prose = (
            len(row) != len(top)
            and kinds[Kind.WORD] + first >= kinds[Kind.VALUE] + kinds[Kind.BLANK]
        )
        if kinds[Kind.VALUE] and row != top and not (prose and grid.separator == SPACES):
            body.append(row)
            lines.append(line)
            limits.within(len(body), limits.MOST_SERIES, "series")
        elif any(row):
            skipped.append(line)
    if not body:
        raise InputError(f"Line {grid.lines[place]} has the times, but no counts lie below it.")
    if skipped:
        reading.note(f"No row of counts was found on {lines_named(skipped)}.")
    return body, lines


def _bare_year(cell: str) -> str:
    found = _YEAR_HEADING.fullmatch(cell)
    return found[1] or found[2] if found else cell


def _time_columns(row: list[str]) -> list[int]:
    limits.within(len(row), limits.MOST_COLUMNS, "columns")
    return [column for column, cell in enumerate(row) if kind(_bare_year(cell)) is Kind.VALUE]


def _are_times(row: list[str], columns: list[int]) -> bool:
    """Whether the cells are distinct dates, or years that lie close together or evenly."""
    cells = [unmarked(_bare_year(row[column])) for column in columns]
    if len(set(cells)) < 0.9 * len(cells) or columns[-1] - columns[0] >= 2 * len(columns):
        return False
    if all(is_date(shape_of(cell)) for cell in cells):
        return True
    if not all(_YEAR.fullmatch(cell) for cell in cells):
        return False
    steps = [later - earlier for earlier, later in pairwise(sorted(int(c[:4]) for c in cells))]
    return sum(steps) <= 5 * len(steps) or (len(steps) > 1 and max(steps) <= 10 * min(steps) <= 250)


def _is_time_header(
    top: list[str], columns: list[int], above: list[str], below: Sequence[list[str]]
) -> bool:
    """Whether `top` is a row of times, and not the first row of data."""
    labels = columns[0]
    below = [row for row in below if Kind.VALUE in map(kind, row[labels:][:200])]
    has_header = len(above) == len(top) and all(above[column] for column in columns)
    if not below or (has_header and any(map(mentions_time, above))):
        return False
    if sum(len(row) > len(top) + 1 or len(row) < len(top) / 2 for row in below) > len(below) / 2:
        return False
    named = [any(kind(cell) is Kind.WORD for cell in row[: labels or 1]) for row in below]
    if any(map(names_time, top[:labels])):
        return all(named)
    # Counts can look like years, but then the next row's will too.
    again = columns[-1] < len(below[0]) and _are_times(below[0], columns)
    return _are_times(top, columns) and not again and (named[0] or labels > 0 or len(columns) >= 4)


def _names(labels: dict[str, list[str]], headings: list[str], reading: Reading) -> list[str]:
    """A name for each row, from as few of the label columns as tell the rows apart."""
    if reading.name_column:
        none = np.arange(0)
        table = TextTable(list(labels), headings, [], list(labels.values()), none, none, "")
        return joined_names([table.columns[table.find(name)] for name in reading.name_column])
    numeric = {
        name
        for name, own in labels.items()
        if 2 * sum(kind(cell) is Kind.VALUE for cell in own) > len(own)
    }
    chosen: dict[str, list[str]] = {}
    # Row numbers and measurements, such as a site's elevation, name a row only as a last resort.
    for name in sorted(labels, key=lambda name: name in numeric and not names_group(name)):
        told_apart = len(set(joined_names(list(chosen.values()))))
        if len(set(joined_names([*chosen.values(), labels[name]]))) > told_apart:
            chosen[name] = labels[name]
    varying = [name for name, own in chosen.items() if len(set(own)) > 1]
    chosen = {name: labels[name] for name in varying or list(chosen)[:1]}
    if len(chosen) == 1 and len(numeric) > 1 and (name := next(iter(chosen))) in numeric:
        return [f"{name} {label}" for label in chosen[name]]
    return short_names(chosen)
