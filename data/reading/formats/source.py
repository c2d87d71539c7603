"""From a path or standard input to a grid of cells, whatever the file's name claims it is."""

import sys
from pathlib import Path
from typing import BinaryIO

from trapline.data.reading.common import limits
from trapline.data.reading.common.reading import Reading
from trapline.data.reading.common.table import Grid
from trapline.data.reading.formats.delimited import split
from trapline.data.reading.formats.encoding import decoded
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

_SAVE = "Save the table as CSV or .xlsx."
_OTHER_FORMATS = {
    (b"%PDF-",): f"a PDF. {_SAVE}",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"): f"a picture. {_SAVE}",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): (
        "compressed. Unpack it first; if it is R data, export it with write.csv."
    ),
    (b"PAR1\x15", b"SQLite format", b"\x89HDF", b"\x93NUMPY", b"\x80\x04", b"\x80\x05"): (
        f"in a binary format. {_SAVE}"
    ),
    (b"{\\rtf", b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"): f"a page of markup. {_SAVE}",
    (b'{"', b"{\n", b"{\r", b"[{", b"[\n", b"[\r", b"[["): f"JSON, not a table. {_SAVE}",
    (b"version https://git-lfs",): "only a Git LFS pointer. Fetch the data with `git lfs pull`.",
}


def content_of(path: Path | None) -> bytes:
    """The bytes of a file, or of standard input for None."""
    try:
        if path is not None:
            with path.open("rb") as file:
                return _at_most(file)
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a table, or name a file in place of -.")
        return _at_most(sys.stdin.buffer)
    except IsADirectoryError:
        raise InputError("This is a folder. Name a file inside it.") from None
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None


def _at_most(stream: BinaryIO) -> bytes:
    content = bytearray()
    while chunk := stream.read(limits.MEGABYTE):
        content += chunk
        if len(content) > limits.MOST_BYTES:
            raise InputError(
                f"The file is larger than {limits.MOST_BYTES >> 20} MB, which is the limit. "
                "Keep only the part you need."
            )
    return bytes(content)


def grid_of(content: bytes, reading: Reading) -> Grid | dict[str, Grid]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from trapline.data.reading.formats.workbook import sheet_of

        return sheet_of(content, reading)
    for signatures, what in _OTHER_FORMATS.items():
        if content.startswith(signatures):
            raise InputError(f"The file is {what}")
    if reading.sheet:
        raise InputError(f"This is a text file, which has no sheets. Leave out {spell('sheet')}.")
    return split(decoded(content, reading), reading)
