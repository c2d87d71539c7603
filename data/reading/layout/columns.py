"""From rows to columns, making sure that no cell has moved into its neighbour's column."""

from collections import Counter

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind, unescaped
from trapline.data.reading.common.packed import columns_of, row_lengths
from trapline.data.reading.common.reading import Reading, lines_named
from trapline.data.reading.common.table import SPACES, Grid, TextTable, unique_names
from trapline.data.reading.layout.header import Header
from trapline.engine.core.arrays import Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

_CURES = {
    ",": "If a number holds a comma, put it in quotes; otherwise name every column.",
    SPACES: "Write NA for a missing value, and put quotes round anything with a space in it.",
}


def table_of(grid: Grid, places: Ints, header: Header, reading: Reading) -> TextTable:
    """The rows at those places, under the header. Columns that hold nothing at all are dropped."""
    unbroken = grid.lines[-1] == len(grid.lines)
    lines = places + 1 if unbroken else np.asarray(grid.lines)[places]
    lengths = row_lengths(grid.rows, places)
    limits.within_size(places.size, max(lengths.max(), len(header.cells)))
    columns = columns_of(grid.rows, places, range(lengths.max()))
    header = header.over(columns)
    width = len(header.cells) or Counter(lengths.tolist()).most_common(1)[0][0]
    if grid.separator and (lengths != width).any():
        rows = [grid.rows[place] for place in places.tolist()]
        # The last line of a series wrapped over lines may end early.
        wrapped = not header.cells and len(rows[-1]) < width and np.unique(lengths).size == 2
        checked = len(rows) - (wrapped and grid.separator == SPACES)
        check_lengths(rows[:checked], lines[:checked].tolist(), width, grid.separator, reading)
    headings = list(map(unescaped, header.cells)) + [""] * (len(columns) - len(header.cells))
    units = header.units + [""] * (len(headings) - len(header.units))
    columns += [[""] * places.size] * (len(headings) - len(columns))
    kept = [n for n, column in enumerate(columns) if headings[n] or any(column)]
    headings, units = [headings[n] for n in kept], [units[n] for n in kept]
    columns = [columns[n] for n in kept]
    names = unique_names(headings)
    if headings[:1] == ["second"]:
        # Trapline's own heading. In any later column the word is likelier to follow "first".
        headings[0] = units[0] = "seconds"
    return TextTable(names, headings, units, columns, lines, places, grid.separator)


def check_lengths(
    rows: list[list[str]], lines: list[int], width: int, separator: str, reading: Reading
) -> None:
    """Refuse rows with numbers beyond the last column, and warn of rows that stop short."""
    # Rows may well stop before a last column of remarks.
    sample = (row[:width] for row in rows[:: len(rows) // 100 + 1])
    remarks = {n for row in sample for n, cell in enumerate(row) if kind(cell) is Kind.WORD}
    needed = max(set(range(width)) - remarks, default=0) + 1 if separator != SPACES else width
    short = []
    for row, line in zip(rows, lines, strict=True):
        if len(row) < needed:
            short.append(line)
        overflows = len(row) > width and any(kind(cell) is Kind.VALUE for cell in row[width:])
        if overflows or (separator == SPACES and 1 < len(row) < needed):
            cure = _CURES.get(
                separator,
                f"Name every column, or check {spell('separator')} and {spell('header')}.",
            )
            raise InputError(f"Line {line} has {len(row)} cells for {width} columns. {cure}")
    if short and separator != SPACES:
        reading.caution(f"Too few cells on {lines_named(short)}: the last columns are gaps there.")
