"""The one door through which data comes in."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trapline.data.reading.reading import DateOrder, Layout, Reading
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
) -> Record:
    """A bundled record by name, a file by path, standard input for "-", or a DataFrame.

    Each keyword overrides one guess, as the command-line option of the same name does. The
    record's `notes` list the guesses made, and its `cautions` whatever looked wrong.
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
    )
    if isinstance(source, str) and source in record_names():
        return _bundled(source, reading)
    if isinstance(source, str | os.PathLike):
        return _file(None if source == "-" else _existing(os.fspath(source)), reading)
    return _frame(source, reading)


def _texts(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),) if given != "" else ()


def _bundled(name: str, reading: Reading) -> Record:
    if reading != Reading():
        raise InputError(
            f"'{name}' is a bundled record, so the options for reading files do not apply. "
            f"Leave them out, or write ./{name} for a file of that name."
        )
    return bundled(name)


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


def _file(path: Path | None, reading: Reading) -> Record:
    # The reader is imported only now, so that the bundled records do not wait for it.
    from trapline.data.reading.layouts import record_of
    from trapline.data.reading.source import content_of, grid_of

    try:
        record = record_of(grid_of(content_of(path), reading), reading)
    except InputError as error:
        raise InputError(f"{path or 'Standard input'}: {error}") from None
    return replace(record, name=path.stem if path else "input")


def _frame(frame: object, reading: Reading) -> Record:
    from trapline.data.reading.frame import frame_grid
    from trapline.data.reading.layouts import record_of

    return record_of(frame_grid(frame), replace(reading, header=1))
