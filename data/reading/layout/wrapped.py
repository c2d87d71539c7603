"""One series that runs on from line to line, as in old archives and tables of months."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.reading import Reading, no_rows
from trapline.data.reading.common.table import SPACES, TextTable
from trapline.data.reading.common.vocabulary import month_number
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

MOST_UNNAMED_SERIES = 4


def is_wrapped(table: TextTable, timed: bool, reading: Reading) -> bool:
    if reading.layout:
        return reading.layout == "wrapped"
    if _months(table):
        reading.note(
            f"Each month is a series. For one monthly series, use {spell('layout', 'wrapped')}."
        )
    width = len(table.columns)
    if timed or any(table.headings) or width == 1:
        return False
    short_end = not table.columns[-1][-1] and all(all(column[:-1]) for column in table.columns)
    many = width > MOST_UNNAMED_SERIES
    one_line = table.lines.size == 1 and kind(table.columns[0][0]) is Kind.VALUE
    if one_line or (short_end and (many or table.separator == SPACES)):
        reading.caution(
            f"The numbers were read as one series, line after line ({spell('layout')})."
        )
        return True
    if many:
        raise InputError(
            f"There are {width} numbers to a line, with no names and no times. Use "
            f"{spell('layout', 'wrapped')} if they are one series, or {spell('layout', 'wide')} if "
            "each column is one."
        )
    return False


def unwrapped(table: TextTable) -> tuple[TextTable, list[int]]:
    """The table with its values in one column, and the columns that then hold the time."""
    if months := _months(table):
        cells = list(chain.from_iterable(zip(*(table.columns[n] for n in months), strict=True)))
        years = [year for year in table.columns[0] for _ in months]
        names, lines = ["year", "month", "value"], np.repeat(table.lines, 12)
        order = [str(month) for month in range(1, 13)] * table.lines.size
        columns: list[Sequence[str]] = [years, order, cells]
        return TextTable(names, names, [""] * 3, columns, lines, lines, table.separator), [0, 1]
    cells = list(chain.from_iterable(zip(*table.columns, strict=True)))
    lines = np.repeat(table.lines, len(table.columns))
    filled = np.array([bool(cell) for cell in cells])
    if not filled.any():
        raise no_rows()
    # Between spaces an empty cell is only the end of a short line.
    keep = filled if table.separator == SPACES else np.maximum.accumulate(filled[::-1])[::-1]
    single = TextTable(["value"], [""], [""], [cells], lines, np.cumsum(keep), table.separator)
    return single.rows_where(keep), []


def _months(table: TextTable) -> list[int]:
    """The columns of January to December, if they follow a first column."""
    places = list(range(1, 13))
    return places if [month_number(name) for name in table.headings[1:13]] == places else []
