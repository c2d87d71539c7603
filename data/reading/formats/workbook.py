"""One sheet of an .xlsx workbook as a grid. Formulas give their saved results, and never run."""

import re
import warnings
from collections.abc import Iterator
from io import BytesIO
from typing import Any
from zipfile import ZipFile

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import Kind, kind
from trapline.data.reading.common.reading import Reading, listed, quoted
from trapline.data.reading.common.table import Grid
from trapline.data.reading.formats.typed_cells import text_of
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.spelling import spell

# openpyxl holds everything but rows and strings as objects, at many times its size on disk.
MOST_HELD_BYTES = 8 * limits.MEGABYTE
MOST_PARTS = 5_000
MOST_STRINGS = 500_000

_UNSAVED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def sheet_of(content: bytes, reading: Reading) -> Grid:
    from openpyxl import load_workbook

    try:
        _inspect(ZipFile(BytesIO(content)), reading)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
            rows = _chosen(book.worksheets, reading)
    except InputError:
        raise
    # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way.
    except Exception:
        raise InputError("The workbook is damaged. Open it and save it again, or as CSV.") from None
    return Grid(rows, range(1, len(rows) + 1))


def _inspect(archive: ZipFile, reading: Reading) -> None:
    """Refuse what is no workbook or would unpack too large, before any of it is parsed."""
    parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", part.filename) for part in parts):
        raise InputError(
            "The file is a zip archive or an .ods or .xlsb workbook. "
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
        if not any(tag in chunk for tag in (b"row>", b"<row ", b"si>")):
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
                if b"\0" in chunk and part.filename.startswith("xl/media/"):
                    break
                yield chunk


def _chosen(sheets: list[Any], reading: Reading) -> list[list[str]]:
    """The sheet asked for, or else the first visible one that holds a table."""
    if reading.sheet:
        known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        known |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
        if reading.sheet.strip().casefold() not in known:
            raise unknown("sheet", reading.sheet, [sheet.title for sheet in sheets])
        return _rows(known[reading.sheet.strip().casefold()])
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    counts = [_valued_rows(_rows(sheet, 100)) for sheet in visible]
    tables = [s for s, count in zip(visible, counts, strict=True) if count >= min(3, max(counts))]
    others = [quoted(sheet.title) for sheet in sheets if sheet is not tables[0]]
    tell = reading.caution if len(tables) > 1 else reading.note
    rest = f", not {listed(others)}" if others else ""
    tell(f"Sheet {quoted(tables[0].title)} was read{rest} ({spell('sheet')}).")
    return _rows(tables[0])


def _valued_rows(rows: list[list[str]]) -> int:
    return sum(any(kind(cell) is Kind.VALUE for cell in row) for row in rows)


def _rows(sheet: Any, most: int | None = None) -> list[list[str]]:
    # The size that a sheet declares is often wrong, in either direction.
    sheet.reset_dimensions()
    rows, cells = list[list[str]](), 0
    for number, values in enumerate(sheet.iter_rows(max_row=most, values_only=True), 1):
        cells += len(values)
        limits.within(cells, limits.MOST_CELLS, "cells")
        # Formatting alone can reach a sheet's last row, 1,048,576.
        limits.within(number - 48_576, limits.MOST_ROWS, "rows")
        row = [text_of(value) for value in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    while rows and not rows[-1]:
        rows.pop()
    return rows
