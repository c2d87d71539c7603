"""Workbooks, DataFrames, standard input, files that are not tables, and the limits."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from trapline.data import load
from trapline.data.reading.common import limits
from trapline.engine import InputError

ROWS = [["year", "hare"], [1900, 1.234], [1901, None], [1902, 70]]
EXPECTED = ([1900, 1901, 1902], {"hare": [1.234, None, 70]})


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def repacked(content, name, change):
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(result := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in source.namelist():
            new.writestr(part, change(source.read(part)) if name in part else source.read(part))
    return result.getvalue()


def test_a_workbook_is_read_from_its_first_sheet_with_a_table(read, plain):
    content = workbook(
        lambda sheet: sheet.merge_cells("A1:B1"),
        About=[["Counted by the station"], ["Version", 2]],
        Counts=[["Pelts"], [], *ROWS],
    )
    record = read(content)
    assert plain(record) == EXPECTED
    assert "Sheet 'Counts' was read, not 'About' (`sheet`)." in record.notes


def test_a_sheet_is_chosen_by_name_or_number(read):
    content = workbook(North=ROWS, South=[["year", "lynx"], *ROWS[1:]])
    assert "`sheet`" in read(content).cautions[0]
    assert read(content, sheet="south").names == read(content, sheet=2).names == ("lynx",)
    with pytest.raises(InputError, match="North, South"):
        read(content, sheet="East")


def test_a_workbooks_dates_and_numbers_typed_as_text(read, plain):
    days = [datetime.datetime(2020, 5, day) for day in (1, 2, 4)]
    rows = [["date", "n"], *zip(days, [1.125, "2,5", " 3 "], strict=True)]
    assert plain(read(workbook(Data=rows))) == ([0, 1, 3], {"n": [1.125, 2.5, 3]})


def test_a_formula_gives_its_saved_result_or_a_warning(read, plain):
    content = workbook(Data=[*ROWS, [1903, "=B4*2"]])
    assert "no saved result" in read(content).cautions[0]
    saved = repacked(content, "sheet1", lambda xml: xml.replace(b"<v />", b"<v>140</v>"))
    assert plain(read(saved))[1]["hare"][-1] == 140


def test_a_workbook_that_unpacks_too_large_is_refused_unparsed(read, monkeypatch):
    content = workbook(Data=ROWS)
    styles = repacked(content, "styles", lambda xml: b"<xf/>" * 2_000_000)
    entities = repacked(content, "sheet1", lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml)
    for swollen in (styles, entities):
        with pytest.raises(InputError, match="unpacks to more"):
            read(swollen)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100), "damaged"),
        (gzip.compress(b"year,n\n1900,1\n", mtime=0), "Unpack"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (b'{"year": [1900]}', "JSON"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
    ids=["xls", "gzip", "pdf", "json", "binary", "zip"],
)
def test_a_file_that_is_no_table_is_named_for_what_it_is(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MOST_BYTES", "larger than"),
        ("MOST_ROWS", "2 rows"),
        ("MOST_COLUMNS", "2 columns"),
        ("MOST_CELLS", "2 cells"),
        ("MOST_SERIES", "2 series"),
    ],
)
def test_each_limit_is_enforced(limit, message, read, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=message):
        read("year,a,b,c\n1900,1,2,3\n1901,4,5,6\n1902,7,8,9\n1903,1,2,3\n")


def test_a_long_table_too_sparse_to_widen_is_refused(read):
    rows = "".join(f"{n},s{n},1\n" for n in range(3000))
    with pytest.raises(InputError, match="cells once it is wide"):
        read("day,species,count\n" + rows, name_column="species")


def test_standard_input(monkeypatch, plain):
    content = b"year,hare\n1900,1.234\n1901,\n1902,70\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert plain(load("-")) == EXPECTED


FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.iloc[[2, 0, 1]],
        FRAME.set_index("year"),
        FRAME.set_index("year").rename_axis(None),
        FRAME.set_index("year")["hare"],
        FRAME.set_index("year").T,
        FRAME.melt("year"),
        FRAME[["hare"]].set_index(pd.date_range("1900", periods=3, freq="YS")),
        FRAME[["hare"]].set_index(pd.period_range("1900", periods=3, freq="Y")),
    ],
)
def test_a_dataframe_in_any_arrangement(frame, plain):
    assert plain(load(frame)) == EXPECTED


def test_a_dataframe_keeps_every_bit():
    values = np.random.default_rng(1).lognormal(0, 20, 50)
    assert (load(pd.DataFrame({"t": range(50), "n": values})).series["n"] == values).all()


def test_what_cannot_be_loaded_is_explained(tmp_path):
    (tmp_path / "counts.csv").touch()
    for source, message in [
        (tmp_path / "count.csv", "Did you mean 'counts.csv'"),
        ("liegh", "Did you mean 'leigh'"),
        (tmp_path, "folder"),
        ("a\0b", "no file"),
        ([1, 2], "not a list"),
        (pd.DataFrame(), "No numbers|no rows"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)
    with pytest.raises(InputError, match="do not apply"):
        load("leigh", decimal="comma")
