"""The sheets of a workbook as one table, with a column that says which sheet a row is from."""

import re
from dataclasses import replace

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.table import Grid, TextTable, unique_names
from trapline.data.reading.common.vocabulary import unit_of
from trapline.data.reading.layout.across import times_row
from trapline.data.reading.layout.locate import find_table
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import holds_dates
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell


def stacked_sheets(grids: dict[str, Grid], reading: Reading) -> TextTable:
    """Columns are matched by name. The titles are added last, so columns keep their numbers."""
    tables = {title: _table(title, grid, reading) for title, grid in grids.items()}
    found: dict[str, tuple[str, str]] = {}
    for table in tables.values():
        for name, heading, unit in zip(table.names, table.headings, table.units, strict=True):
            found.setdefault(name, (heading, unit))
    limits.within_size(sum(table.lines.size for table in tables.values()), len(found))
    columns: dict[str, list[str]] = {name: [] for name in found}
    for table in tables.values():
        own = dict(zip(table.names, table.columns, strict=True))
        for name, cells in columns.items():
            cells += own.get(name, [""] * table.lines.size)
    if lacking := [n for n in found if any(n not in table.names for table in tables.values())]:
        reading.caution(f"Some sheets lack {listed(map(quoted, lacking))}, which are gaps there.")
    first = next(iter(tables.values()))
    added = "year" if _titles_give_years(list(tables), first, reading) else "sheet"
    names = unique_names([*found, added])
    reading.note(f"The sheets' titles became the column {quoted(names[-1])}.")
    starts = np.cumsum([0, *(len(grid.rows) for grid in grids.values())])[:-1].tolist()
    return TextTable(
        names,
        [*(heading for heading, _ in found.values()), added],
        [*(unit for _, unit in found.values()), ""],
        [*columns.values(), [title for title, table in tables.items() for _ in table.lines]],
        np.concatenate([table.lines for table in tables.values()]),
        np.concatenate([t.places + n for t, n in zip(tables.values(), starts, strict=True)]),
        separator="",
        sheets=dict(zip(starts, tables, strict=True)),
    )


def _table(title: str, grid: Grid, reading: Reading) -> TextTable:
    own = replace(reading, notes=[], cautions=[])
    try:
        if not reading.count and times_row(grid, own) is not None:
            raise InputError(f"Its times run along the top. Read it alone, with {spell('sheet')}.")
        table = find_table(grid, own)
    except InputError as error:
        raise InputError(f"Sheet {quoted(title)}: {error}") from None
    reading.notes += [f"Sheet {quoted(title)}: {each}" for each in own.notes]
    reading.cautions += [f"Sheet {quoted(title)}: {each}" for each in own.cautions]
    return table


def _titles_give_years(titles: list[str], table: TextTable, reading: Reading) -> bool:
    """Whether the titles are years, which the rows do not give themselves."""
    numbers = Numbers(table, reading)
    return all(re.fullmatch(r"(1[5-9]|20)\d\d", title) for title in titles) and not any(
        unit_of(heading) == "year"
        or (holds_dates(numbers, place) and "9999" in "".join(numbers.columns[place].counts))
        for place, heading in enumerate(table.headings)
    )
