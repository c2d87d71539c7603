"""The three formats of workbook, each written here from its specification."""

import io
import struct
import zipfile
from datetime import timedelta

import openpyxl
import pandas as pd
import pytest

from trapline.data import load
from trapline.data.reading.common import limits
from trapline.data.reading.formats import workbook
from trapline.engine import InputError

ROWS = [["year", "hare"], [1900, 1.234], [1901, None], [1902, 70]]
EXPECTED = ([1900, 1901, 1902], {"hare": [1.234, None, 70]})


def xlsx(rows, far=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if far:
        book.active.cell(*far, value=1)
    book.save(content := io.BytesIO())
    return content.getvalue()


def ods(rows, far=None):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, timedelta):
            typed = f'"time" office:time-value="PT{value / timedelta(hours=1):02.0f}H00M00S"'
        elif isinstance(value, str):
            typed = f'"string" office:string-value="{value}"'
        else:
            typed = f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={typed}></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    if far:
        repeated = cell(1).replace(">", f' table:number-columns-repeated="{far[1]}">', 1)
        body += f'<table:table-row table:number-rows-repeated="{far[0]}">{repeated}'
        body += "</table:table-row>"
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet>",
        )
    return content.getvalue()


def xls(rows, far=None):
    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def start(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 0, 0, 0))

    def entry(name, kind, child, sector, size):
        text = (name + "\0").encode("utf-16-le")
        links = struct.pack("<HBBiii", len(text), kind, 1, -1, -1, child)
        return text.ljust(64, b"\0") + links + bytes(36) + struct.pack("<iQ", sector, size)

    cells = [(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None]
    cells += [(min(far[0], 65_535), far[1], 1)] if far else []
    stream = start(5) + record(0x85, struct.pack("<IBBBB", 40, 0, 0, 4, 0) + b"Data") + record(10)
    stream += start(0x10) + b"".join(cell(*each) for each in cells) + record(10)
    # A compound file: the header, a table of sectors, a directory, and eight sectors of stream.
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    header += struct.pack("<5H6x9i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0)
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    parts = [(header + bytes(4)).ljust(512, b"\xff"), sectors.ljust(512, b"\xff")]
    return b"".join([*parts, directory.ljust(512, b"\0"), stream.ljust(4096, b"\0")])


@pytest.mark.parametrize("written", [xlsx, ods, xls])
def test_each_format_is_read(written, read, plain):
    assert plain(read(written(ROWS))) == EXPECTED


@pytest.mark.parametrize("written", [xlsx, ods, xls])
@pytest.mark.parametrize("far", [(20, 20), (6_000, 10_000), (65_000, 16_000)])
def test_a_small_file_that_asks_for_a_huge_sheet_is_refused(written, far, read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    monkeypatch.setattr(workbook, "MOST_MEMORY", 200 * limits.MEGABYTE)
    with pytest.raises(InputError, match="which is the limit"):
        read(written(ROWS, far))


def test_an_ods_that_unpacks_too_large_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read(ods(ROWS))


def test_typed_durations_keep_the_unit_of_their_heading(read):
    rows = [[timedelta(hours=hours), 5 + hours % 7] for hours in (0, 12, 24, 48)]
    header = ["Time (h)", "cells"]
    frame = pd.DataFrame(rows, columns=header)
    books = [read(written([header, *rows])) for written in (xlsx, ods)]
    for record in (*books, load(frame), load(frame.set_index("Time (h)")), read(frame.to_csv())):
        assert (record.time.tolist(), record.time_unit) == ([0, 12, 24, 48], "hour")
