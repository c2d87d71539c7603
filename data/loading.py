"""`load`, by which all data comes in."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trapline.data.reading.common.reading import DateOrder, Layout, Period, Reading
from trapline.data.records.catalogue import bundled, record_names
from trapline.engine.core.errors import InputError, nearest
from trapline.engine.core.record import Record

if TYPE_CHECKING:
    from pandas import DataFrame


def load(
    source: str | os.PathLike[str] | DataFrame,
    *,
    sheet: str | int = "",
    encoding: str = "",
    separator: str = "",
    decimal: str = "",
    header: int | None = None,
    layout: Layout | None = None,
    time: str | Iterable[str] = "",
    time_unit: str = "",
    date_order: DateOrder | None = None,
    name_column: str | Iterable[str] = (),
    value_column: str | Iterable[str] = (),
    missing: str | float | Iterable[str | float] = (),
    count: Period | None = None,
    by: str = "",
) -> Record:
    """Read a record. Its `notes` list the guesses made, and its `cautions` what looked wrong.

    Args:
        source: A bundled record's name, a path, "-" for standard input, or a DataFrame.
        sheet: A workbook's sheet, by name or by number from 1; or "all", as one table.
        encoding: The text's encoding, such as "cp1252".
        separator: What divides the columns: one character, "tab", "space" or "none".
        decimal: The decimal mark: "point" or "comma".
        header: The line that names the columns, counted from 1; 0 for none.
        layout: "wide" has a column for each series, "long" a row for each value, "across" a
            row for each series, and "wrapped" one series that runs on from line to line.
        time: The time column; or year, month and day columns; or "none" to number the rows.
        time_unit: The unit of the times, such as "year" or "day".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        name_column: The columns that name the series, in a long table.
        value_column: The columns that hold the counts.
        missing: Further marks or numbers that stand for a gap, such as -99.
        count: For a table with a row for each animal or case: count the rows in each "year",
            "month", "week" or "day", or at each "time". `name_column` gives the groups, and a
            `value_column` is summed in place of the rows.
        by: A column that must divide the rows into series, for a fit by group.
    """
    reading = Reading(
        sheet=str(sheet),
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        layout=layout,
        time=",".join(_texts(time)),
        time_unit=time_unit,
        date_order=date_order,
        name_column=_texts(name_column),
        value_column=_texts(value_column),
        missing=_texts(missing),
        count=count,
    )
    if isinstance(source, str) and source in record_names():
        if reading != Reading():
            raise InputError(
                f"'{source}' is a bundled record, so the options for reading files do not apply. "
                f"Leave them out, or write ./{source} for a file of that name."
            )
        return bundled(source)
    reading.by = by
    # The reader is imported only now, so that the bundled records do not wait for it.
    from trapline.data.reading.formats.frame import frame_grid, own_record
    from trapline.data.reading.formats.source import content_of, grid_of
    from trapline.data.reading.layout.record import record_of

    if not isinstance(source, str | os.PathLike):
        own = own_record(source) if reading == Reading(by=by) else None
        return own or record_of(frame_grid(source), replace(reading, header=1))
    path = None if source == "-" else _existing(os.fspath(source))
    try:
        record = record_of(grid_of(content_of(path), reading), reading)
    except InputError as error:
        raise InputError(f"{path or 'Standard input'}: {error}") from None
    return replace(record, name=path.stem if path else "input")


def _texts(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),) if given != "" else ()


def _existing(text: str) -> Path:
    try:
        path = Path(text).expanduser()
        if text and path.exists():
            return path
        beside = [other.name for other in path.parent.glob("*")][:2000]
    except (OSError, ValueError, RuntimeError):
        path, beside = Path(), []
    if "://" in text:
        raise InputError(f"Trapline does not fetch '{text}'. Download it, and name the file.")
    near = nearest(path.name, [*beside, *record_names()])
    raise InputError(
        f"There is no file or bundled record named '{text}'. "
        + (f"Did you mean '{near}'? " if near else "")
        + f"The records are {', '.join(record_names())}."
    )
