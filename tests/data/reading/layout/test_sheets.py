"""Workbooks with a sheet for each year or each place."""

import openpyxl
import pytest

from trapline.data import load
from trapline.engine import InputError


@pytest.fixture
def book(tmp_path):
    def book(sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for title, rows in sheets.items():
            sheet = made.create_sheet(title)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book


def test_a_sheet_for_each_year_makes_one_record(book, plain):
    path = book(
        {
            "About": [["Cases by week"]],
            "2018": [["week", "east", "west"], [50, 1, 2], [51, 3, 4], [52, 5, 6]],
            "2019": [["week", "west", "east"], [1, 8, 7], [2, 10, 9], [3, 12, 11]],
        }
    )
    record = load(path, sheet="all")
    series = {"east": [1, 3, 5, 7, 9, 11], "west": [2, 4, 6, 8, 10, 12]}
    assert plain(record) == ([0, 7, 14, 21, 28, 35], series) and record.origin == "2018-12-10"
    assert "'About'" in record.cautions[0]
    assert "sheet='all'" in load(path).cautions[0]


def test_a_sheet_for_each_place_names_the_series(book, plain):
    north = [["year", "voles"], [2001, 5], [2002, 9], [2003, 4]]
    south = [["year", "voles"], [2001, 7], [2002, "lost"], [2003, 2], [2004, 6]]
    record = load(book({"north": north, "south": south}), sheet="all")
    assert plain(record)[1] == {"north": [5, 9, 4, None], "south": [7, None, 2, 6]}
    assert "line 3 of sheet 'south'" in record.cautions[0]


def test_sheets_with_times_along_the_top_are_refused(book):
    rows = [["site", 2001, 2002, 2003, 2004], ["a", 5, 9, 4, 1], ["b", 7, 3, 2, 8]]
    with pytest.raises(InputError, match="Sheet 'voles': Its times run along the top"):
        load(book({"voles": rows, "mice": rows}), sheet="all")
