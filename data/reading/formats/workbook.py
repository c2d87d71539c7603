"""One sheet of a workbook as a grid. Formulas give their saved results, and never run."""

import pickle
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.table import Grid
from trapline.data.reading.formats import sheet_process
from trapline.data.reading.formats.typed_cells import text_of
from trapline.engine.core.errors import InputError, listed, unknown
from trapline.engine.core.spelling import spell

MOST_HELD_BYTES = 8 * limits.MEGABYTE
"""Of everything but rows and strings."""
MOST_MEMORY = 1024 * limits.MEGABYTE
ROWS_LOOKED_AT = 100
MOST_PARTS = 5_000
MOST_STRINGS = 500_000

_PICTURES = ("xl/media/", "Pictures/", "Thumbnails/")
_DAMAGED = "The workbook is damaged. Open it and save it again, or as CSV."
_LOCKED = "The workbook has a password. Save a copy without one, or as CSV."
_UNSAVED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True)
class _Sheet:
    height: int
    width: int
    rows: list[list[object]]
    """Perhaps only the first, if it is large."""


def sheet_of(content: bytes, reading: Reading) -> Grid | dict[str, Grid]:
    """The sheet asked for, or else the first visible one with a table; or all such, by title."""
    suffix = ".xls"
    if content.startswith(b"PK"):
        try:
            archive = ZipFile(BytesIO(content))
            _inspect(archive, reading)
        except InputError:
            raise
        # A damaged archive fails in zipfile or zlib, each in several ways.
        except Exception:
            raise InputError(_DAMAGED) from None
        suffix = ".ods" if "content.xml" in archive.namelist() else ".xlsx"
    elif "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(_LOCKED)
    # Only if a file's name gives its format does calamine say why it cannot read it.
    try:
        with TemporaryDirectory() as folder:
            path = Path(folder, "workbook" + suffix)
            path.write_bytes(content)
            titles, sheets = _read(path)
            if reading.sheet.casefold() == "all" and "all" not in map(str.casefold, titles):
                return _every(titles, sheets, reading)
            return _grid(_chosen(path, titles, sheets, reading))
    except OSError as error:
        raise InputError(
            f"The workbook could not be opened: {error.strerror}. Save the table as CSV."
        ) from None


def _grid(sheet: _Sheet) -> Grid:
    rows = _texts(sheet.rows)
    return Grid(rows, range(1, len(rows) + 1))


def _every(titles: dict[str, bool], sheets: list[_Sheet], reading: Reading) -> dict[str, Grid]:
    if len(sheets) < len(titles):
        raise _too_large()
    limits.within(sum(each.height * each.width for each in sheets), limits.MOST_CELLS, "cells")
    names = list(titles)
    grids = {names[place].strip(): _grid(sheets[place]) for place in _tables(titles, sheets)}
    if others := [quoted(name) for name in names if name.strip() not in grids]:
        reading.caution(f"Sheets that are hidden or hold no table were left out: {listed(others)}.")
    return grids


def _chosen(path: Path, titles: dict[str, bool], sheets: list[_Sheet], reading: Reading) -> _Sheet:
    place = _named(titles, reading.sheet) if reading.sheet else _first(titles, sheets, reading)
    sheet = sheets[place] if place < len(sheets) else None
    if sheet:
        limits.within_size(sheet.height, sheet.width)
    if not sheet or len(sheet.rows) < sheet.height:
        # Other sheets used up the allowance, so this one is read alone.
        alone = _read(path, place)[1]
        if not alone:
            raise _too_large()
        sheet = alone[0]
        limits.within_size(sheet.height, sheet.width)
    return sheet


def _read(path: Path, *places: int) -> tuple[dict[str, bool], list[_Sheet]]:
    """Whether each title is of a visible sheet, and as many of the sheets as memory allows."""
    arguments = (path, MOST_MEMORY, limits.MOST_CELLS, ROWS_LOOKED_AT, *places)
    command = [sys.executable, "-P", sheet_process.__file__, *map(str, arguments)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode == sheet_process.LOCKED:
        raise InputError(_LOCKED)
    if b"ModuleNotFoundError" in done.stderr:
        raise InputError("Reading workbooks needs a library: pip install python-calamine")
    stream, sent = BytesIO(done.stdout), []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            # These pickles are made by our own process, from numbers, dates and strings.
            sent.append(pickle.load(stream))
    if done.returncode == sheet_process.DAMAGED or sent[:1] == [[]]:
        raise InputError(_DAMAGED)
    if not sent:
        raise _too_large()
    return dict(sent[0]), [_Sheet(*each) for each in sent[1:]]


def _too_large() -> InputError:
    return InputError(
        f"The workbook needs more than {MOST_MEMORY >> 20:,} MB of memory, which is the limit. "
        "Delete any cells far from the table, or save the one sheet you need as CSV."
    )


def _inspect(archive: ZipFile, reading: Reading) -> None:
    """Refuse what is no workbook or would unpack too large, before any of it is parsed."""
    parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml|content\.xml", part.filename) for part in parts):
        raise InputError(
            "The file is a zip archive or an .xlsb workbook. "
            "Unpack it, or save the table as CSV or .xlsx."
        )
    too_large = InputError(
        f"The workbook unpacks to more than the limit ({limits.MOST_UNPACKED_BYTES >> 20} MB, "
        f"with {MOST_HELD_BYTES >> 20} MB of formatting). Save the one sheet you need as CSV."
    )
    # zipfile never yields more than a part's declared size, so the sizes can be believed.
    if len(parts) > MOST_PARTS or sum(p.file_size for p in parts) > limits.MOST_UNPACKED_BYTES:
        raise too_large
    held = rows = cells = strings = 0
    for chunk in _markup(archive):
        rows += chunk.count(b"row>")
        cells += chunk.count(b"<c ") + chunk.count(b"<c/") + chunk.count(b"<c>")
        strings += chunk.count(b"si>") // 2
        if not any(tag in chunk for tag in (b"row>", b"<row ", b"si>", b"table-cell")):
            held += len(chunk)
        if held > MOST_HELD_BYTES or b"<!ENTITY" in chunk:
            raise too_large
        if b"</f>" in chunk and _UNSAVED.search(chunk):
            reading.caution(
                "Some formulas have no saved result, and read as gaps. "
                "Open the workbook in a spreadsheet program and save it again."
            )
    limits.within(rows, limits.MOST_ROWS, "rows")
    limits.within(cells, limits.MOST_CELLS, "cells")
    limits.within(strings, MOST_STRINGS, "different texts")


def _markup(archive: ZipFile) -> Iterator[bytes]:
    """Everything in the archive but its pictures, a megabyte at a time."""
    for part in archive.infolist():
        with archive.open(part) as stream:
            while chunk := stream.read(limits.MEGABYTE):
                if b"\0" in chunk and part.filename.startswith(_PICTURES):
                    break
                yield chunk


def _named(titles: dict[str, bool], wanted: str) -> int:
    known = {str(place + 1): place for place in range(len(titles))}
    known |= {title.strip().casefold(): place for place, title in enumerate(titles)}
    if wanted.strip().casefold() not in known:
        raise unknown("sheet", wanted, titles)
    return known[wanted.strip().casefold()]


def _tables(titles: dict[str, bool], sheets: list[_Sheet]) -> list[int]:
    """The places of the visible sheets that hold a table."""
    names = list(titles)
    visible = [n for n, name in enumerate(names) if titles[name] or not any(titles.values())]
    # A sheet that was too large to look at may well hold a table.
    counts = [_valued_rows(sheets[n]) if n < len(sheets) else ROWS_LOOKED_AT for n in visible]
    return [n for n, count in zip(visible, counts, strict=True) if count >= min(3, max(counts))]


def _first(titles: dict[str, bool], sheets: list[_Sheet], reading: Reading) -> int:
    names, tables = list(titles), _tables(titles, sheets)
    others = [quoted(name) for place, name in enumerate(names) if place != tables[0]]
    tell = reading.caution if len(tables) > 1 else reading.note
    rest = f", not {listed(others)}" if others else ""
    every = f" To read them as one table, use {spell('sheet', 'all')}." if tables[1:] else ""
    tell(f"Sheet {quoted(names[tables[0]])} was read{rest} ({spell('sheet')}).{every}")
    return tables[0]


def _valued_rows(sheet: _Sheet) -> int:
    rows = _texts(sheet.rows[:ROWS_LOOKED_AT])
    return sum(any(kind(cell) is Kind.VALUE for cell in row) for row in rows)


def _texts(values: list[list[object]]) -> list[list[str]]:
    rows = [[text_of(value) if value != "" else "" for value in row] for row in values]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    return rows
