import numpy as np
import pytest

from trapline.engine import InputError
from trapline.engine.core.grid import on_grid

MONTHS = [2000 + 10 / 12, 2000 + 11 / 12, 2001, 2001 + 1 / 12]


@pytest.fixture
def timed(read):
    def timed(heading, cells, **options):
        rows = [f"{cell};{7 * n % 5 + 10}" for n, cell in enumerate(cells.split("|"))]
        return read("\n".join([f"{heading};n", *rows]), **options)

    return timed


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("month", "2000-11|2000-12|2001-01|2001-02"),
        ("date", "2000-11-30|2000-12-31|2001-01-31|2001-02-28"),
        ("date", "01/11/2000|01/12/2000|01/01/2001|01/02/2001"),
        ("date", "11/15/2000|12/15/2000|1/15/2001|2/15/2001"),
        ("when", "Nov 2000|Dec 2000|January 2001|Feb. 2001"),
        ("mois", "nov-00|déc-00|janv-01|févr-01"),
        ("period", "2000M11|2000M12|2001M01|2001M02"),
        ("date", "200011|200012|200101|200102"),
        ("month", "11/2000|12/2000|1/2001|2/2001"),
        ("year;month", "2000;11|2000;12|2001;1|2001;2"),
        ("Month;Year", "Nov;2000|Dec;2000|Jan;2001|Feb;2001"),
        ("year;month", "2000;11|;12|2001;1|;2"),
    ],
)
def test_months_are_twelfths_of_a_year(heading, cells, timed):
    record = timed(heading, cells)
    np.testing.assert_allclose(record.time, MONTHS, rtol=0, atol=1e-9)
    assert record.names == ("n",)
    assert on_grid(record).time.size == 4


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("date", "2020-02-27|2020-02-28|2020-03-01"),
        ("date", "2020-02-27T00:00:00Z|2020-02-28T00:00:00Z|2020-03-01T00:00:00Z"),
        ("date", "27.02.2020|28.02.2020|01.03.2020"),
        ("date", "2/27/2020 12:00 AM|2/28/2020 0:00|3/1/2020 0:00"),
        ("date", "27-Feb-2020|28 February 2020|Mar 1st, 2020"),
        ("date", "2020/2/27|2020/2/28|2020/3/1"),
        ("date", "20200227|20200228|20200301"),
        ("date", "43888|43889|43891"),
        ("year;month;day", "2020;2;27|2020;2;28|2020;3;1"),
        ("year;doy", "2020;58|2020;59|2020;61"),
        ("year;date", "2020;2020-02-27|2020;2020-02-28|2020;2020-03-01"),
    ],
)
def test_daily_dates_are_days_since_the_first(heading, cells, timed):
    record = timed(heading, cells)
    assert (record.time.tolist(), record.time_unit, record.names) == ([0, 1, 3], "day", ("n",))
    assert any("since 2020-02-27" in note for note in record.notes)


def test_a_date_and_a_clock_in_two_columns_make_one_time(timed):
    record = timed("date;time", "2020-05-01;06:00|2020-05-01;18:00|2020-05-02;06:00")
    assert record.time.tolist() == [0.25, 0.75, 1.25]


def test_dates_that_could_be_either_way_round_are_refused_until_settled(timed):
    cells = "01/02/2020|02/02/2020|03/02/2020"
    with pytest.raises(InputError, match=r"'01/02/2020' on line 2.*date_order="):
        timed("date", cells)
    assert timed("date", cells, date_order="dmy").time.tolist() == [0, 1, 2]
    assert timed("date", cells, date_order="mdy").time_unit == "year"


def test_an_impossible_date_is_named(timed):
    with pytest.raises(InputError, match="'2021-02-30' on line 3"):
        timed("date", "2021-02-27|2021-02-30|2021-03-01")


def test_winter_counts_around_new_year_stay_a_year_apart(timed):
    record = timed("date", "1990-12-28|1992-01-03|1992-12-30|1994-01-02")
    np.testing.assert_allclose(np.diff(record.time), 1, atol=0.02)


def test_dates_are_converted_to_the_unit_asked_for(timed):
    cells = "2021-01-01|2021-01-08|2021-07-02"
    assert timed("date", cells, time_unit="week").time.tolist() == [0, 1, 26]
    assert timed("date", cells, time_unit="year").time[2] == pytest.approx(2021 + 182 / 365)
    with pytest.raises(InputError, match="cannot be counted in"):
        timed("date", cells, time_unit="moon")


@pytest.mark.parametrize(
    ("heading", "cells", "times", "unit"),
    [
        ("Time (h)", "0|0.5|2", [0, 0.5, 2], "hour"),
        ("day", "3|1|2", [1, 2, 3], "day"),
        ("t", "0|1|2", [0, 1, 2], "step"),
        ("Time", "1847|1848|1850", [1847, 1848, 1850], "year"),
        ("Année", "1952.00|1953.00|1954*", [1952, 1953, 1954], "year"),
        ("season", "1998-99|1999-00|2000-01", [1998, 1999, 2000], "year"),
        ("year", "98|99|00|01", [1998, 1999, 2000, 2001], "year"),
        ("quarter", "2000Q3|2000Q4|2001Q1", [2000.5, 2000.75, 2001], "year"),
    ],
)
def test_other_times(heading, cells, times, unit, timed):
    record = timed(heading, cells)
    assert (record.time.tolist(), record.time_unit) == (times, unit)


def test_the_day_of_a_yearly_event_is_a_series(read):
    assert read("year,day,eggs\n1990,131,5\n1991,127,6\n1992,135,4\n").names == ("day", "eggs")


def test_a_year_far_from_the_rest_is_pointed_out(timed):
    assert "19011 is far" in timed("year", "1900|19011|1902|1903").cautions[0]
