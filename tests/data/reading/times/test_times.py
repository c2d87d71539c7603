import numpy as np
import pandas as pd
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


@pytest.mark.parametrize(
    ("heading", "cells", "origin"),
    [
        ("epiweek", "201552|201553|201601", "2015-12-21"),
        ("year_week", "2015-52|2015-53|2016-01", "2015-12-21"),
        ("week", "201501|201502|201503", "2014-12-29"),
        ("when", "201550|201551|201552", "2015-12-07"),
        ("date", "2015w52|2015w53|2016w1", "2015-12-21"),
        ("year;epiweek", "2015;201552|2015;201553|2016;201601", "2015-12-21"),
        # The CDC's calendar has a week 53 in 2014, ending on 3 January 2015, and none in 2015.
        ("epiweek", "201452|201453|201501", "2014-12-21"),
        ("year;week", "2015;51|2015;52|2016;1", "2015-12-20"),
    ],
)
def test_numbered_weeks_follow_one_another(heading, cells, origin, timed):
    record = timed(heading, cells)
    assert (record.time.tolist(), record.origin, record.names) == ([0, 7, 14], origin, ("n",))


@pytest.mark.parametrize(
    ("heading", "cells", "times", "unit"),
    [
        ("Time (h)", "30:00|48:30|120:00", [30, 48.5, 120], "hour"),
        ("Time (days)", "0 days 12:00:00|1 day, 0:00:00|2 days", [0.5, 1, 2], "day"),
        ("Time (min)", "00:30:00|01:00:00|02:00:00", [30, 60, 120], "minute"),
        ("Time (min)", "0:30|1:00|2:15", [0.5, 1, 2.25], "minute"),
        ("time", "12:00:00|1900-01-01|1900-01-01T06:00:00", [12, 24, 30], "hour"),
        ("date;hour", "2020-05-01;6|2020-05-01;18|2020-05-02;6", [0.25, 0.75, 1.25], "day"),
        ("date;Time (h)", "2020-05-01;0|2020-05-01;8|2020-05-02;30", [0, 8, 30], "hour"),
        ("day;hour", "0;0|0;12|1;0|1;12", [0, 0.5, 1, 1.5], "day"),
        ("year;month;day;hour", "2020;5;1;0|2020;5;1;12|2020;5;2;0", [0, 0.5, 1], "day"),
        (";day", "03/05/2011;1|04/05/2011;2|05/05/2011;3", [1, 2, 3], "day"),
    ],
)
def test_durations_and_second_clocks(heading, cells, times, unit, timed):
    record = timed(heading, cells)
    assert (record.time.tolist(), record.time_unit, record.names) == (times, unit, ("n",))


def test_dates_and_day_numbers_that_disagree_are_refused(timed):
    with pytest.raises(InputError, match="More than one column"):
        timed(";day", "2011-05-03;1|2011-05-04;2|2011-05-20;3")


@pytest.mark.parametrize("style", ["%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M %z"])
@pytest.mark.parametrize("start", ["2021-03-27 22:00", "2021-10-30 22:00"])
def test_hours_stay_even_across_a_clock_change_and_so_do_days(start, style, timed):
    for step, unit in (("h", "hour"), ("D", "day")):
        moments = pd.date_range(start, periods=8, freq=step, tz="Europe/Oslo")
        record = timed("time", "|".join(moments.strftime(style)), time_unit=unit)
        np.testing.assert_allclose(np.diff(record.time), 1)


def test_times_of_day_that_pass_midnight_are_pointed_out(timed):
    assert "midnight" in timed("time", "22:00|23:00|00:00|01:00").cautions[0]
