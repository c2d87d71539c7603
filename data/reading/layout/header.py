"""Which line names the columns, among titles, units and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.table import SPACES, Grid, filled_down
from trapline.data.reading.common.vocabulary import (
    PROSE_WORDS,
    UNIT_WORDS,
    mentions_time,
    names_time,
    words,
)
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

MOST_ROWS_ABOVE = 6


@dataclass(frozen=True)
class Header:
    cells: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    line: int = 0

    def repeats(self, row: list[str]) -> bool:
        return bool(self.cells) and row == self.cells

    def over(self, columns: Sequence[Sequence[str]]) -> Self:
        """The header, moved right if it leaves out a first column of row names, as R's does."""
        if not self.cells or len(columns) != len(self.cells) + 1 or not all(columns[-1]):
            return self
        names, following = columns[0][:100], columns[1][:100]
        if mentions_time(self.cells[0]):
            # Either "year" is over the first column and a name is lacking, or it is over the next.
            years = all(re.fullmatch(r"(1[5-9]|20)\d\d", cell) for cell in following)
            shift = _are_ordered(following) and (names[0] == "1" or (years and len(names[0]) < 4))
        else:
            shift = len(set(names)) == len(names)
        return replace(self, cells=["", *self.cells], units=["", *self.units]) if shift else self


def _are_ordered(cells: Sequence[str]) -> bool:
    """Whether the cells could be times: dates, or numbers that only rise."""
    try:
        numbers = [float(cell) for cell in cells[:100]]
    except ValueError:
        return all(kind(cell) is Kind.VALUE for cell in cells[:100])
    return numbers == sorted(numbers)


def header_at(grid: Grid, line: int) -> Header:
    if line in grid.comments:
        return Header(grid.comments[line], [], line)
    if line not in grid.lines or not any(cells := grid.rows[grid.lines.index(line)]):
        if grid.separator:
            raise InputError(
                f"Line {line} is empty. Give {spell('header')} the line with the names."
            )
        cells = []
    return Header(cells, [], line)


def header_above(grid: Grid, start: int, value_columns: list[int], width: int) -> Header:
    """The header of the table whose first row of data is at `start`; an empty one if none."""
    above = [(grid.lines[n], grid.rows[n]) for n in range(start) if _has_words(grid.rows[n])]
    rows = dict(above[-MOST_ROWS_ABOVE:])
    spaced = grid.separator == SPACES
    fitting = {line: row for line, row in rows.items() if _fits(row, value_columns, width, spaced)}
    fitting = fitting or _commented(grid, start, value_columns, width)
    if not fitting:
        _check_name_count(above, width)
        return Header()
    # Of two equal lines that name the time the upper has the names; of other pairs, the lower.
    line = max(
        fitting,
        key=lambda n: (_header_score(fitting[n], width), -n if _is_timed(fitting[n]) else n),
    )
    cells = fitting[line]
    for upper, lower in ((cells, rows.get(line + 1)), (rows.get(line - 1), cells)):
        if upper and lower and (stacked := _stacked(upper, lower, value_columns)):
            return Header(stacked, [], line)
    beside = [row for near, row in rows.items() if abs(near - line) == 1 and _is_units(row)]
    return Header(cells, beside[-1] if beside else [], line)


def _commented(
    grid: Grid, start: int, value_columns: list[int], width: int
) -> dict[int, list[str]]:
    above = [(line, row) for line, row in grid.comments.items() if line < grid.lines[start]]
    return {
        line: row
        for line, row in above[-MOST_ROWS_ABOVE:]
        if len(row) == width
        and _has_words(row)
        and _fits(row, value_columns, width, True)
        and not _states_a_fact(row)
    }


def _states_a_fact(comment: list[str]) -> bool:
    """Whether it is like "dose = 2" or "plots 4", and so names no columns."""
    signs = any("=" in cell or cell in (":", "-", "->") for cell in comment)
    return signs or (Kind.VALUE in map(kind, comment) and not mentions_time(comment[0]))


def _check_name_count(above: list[tuple[int, list[str]]], width: int) -> None:
    """A line that begins with "year" is the header, even if its names cannot be matched up."""
    for line, row in above[-1:]:
        if len(row) > 1 and mentions_time(row[0]) and PROSE_WORDS.isdisjoint(row):
            raise InputError(
                f"Line {line} has {len(row)} names for {width} columns. Put quotes round a name "
                f"with a space in it, or use {spell('header', 0)} to number the columns."
            )


def _has_words(row: list[str]) -> bool:
    return any(kind(cell) is Kind.WORD for cell in row)


def _is_timed(row: list[str]) -> bool:
    return any(map(mentions_time, row))


def _fits(row: list[str], value_columns: list[int], width: int, strictly: bool) -> bool:
    """Whether the row could be the header. Split at spaces, any sentence has many cells."""
    if strictly:
        prose = any(cell.lower() in PROSE_WORDS or cell.endswith(":") for cell in row)
        short = len(row) == width - 1 and (width > 2 or not _is_timed(row))
        return (len(row) == width or short) and not (prose and not mentions_time(row[0]))
    named = [row[column] for column in value_columns if column < len(row) and row[column]]
    if len(value_columns) > 1 and sum(map(bool, row)) == 1:
        # A lone first cell is a title, unless it is the one name beside R's row names.
        return width == 2 and (not row[0] or (len(row) == 1 and " " not in row[0]))
    return len(named) >= len(value_columns) / 2 or (len(named) >= 2 and _is_timed(row))


def _header_score(row: list[str], width: int) -> float:
    """Many distinct names, one of them a time, count for a row; units and prose do not."""
    cells = {cell for cell in row if cell and len(cell) < 60}
    names = [cell for cell in cells if not _is_unit(cell) and PROSE_WORDS.isdisjoint(words(cell))]
    timed = _is_timed(row) + any(map(names_time, row))
    return len(cells) + len(names) / 2 + timed - 2 * (len(row) < width - 1)


def _is_unit(cell: str) -> bool:
    return cell[0] in "([<#%" or "/" in cell or UNIT_WORDS.issuperset(words(cell))


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell and not mentions_time(cell)]
    return any(row[1:]) and all(map(_is_unit, cells))


def _stacked(upper: list[str], lower: list[str], value_columns: list[int]) -> list[str] | None:
    """The names from a header of two rows, whose upper cells each span several columns."""
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    counted = [column for column in value_columns if column < width]

    def complete(row: list[str]) -> bool:
        names = [row[column] for column in counted]
        return all(names[1:]) and len(set(names)) == len(names)

    if complete(upper) or sum(map(bool, upper)) < 2 or max(map(len, upper)) > 40:
        return None
    if complete(lower):
        # Only "year" is above, in a cell merged down across both rows.
        return None if all(lower) else [low or up for up, low in zip(upper, lower, strict=True)]
    pairs = zip(filled_down(upper), lower, strict=True)
    times = {low for low, copies in Counter(lower).items() if copies == 1 and mentions_time(low)}
    names = [low if low in times else f"{up} {low}".strip() for up, low in pairs]
    return names if complete(names) else None
