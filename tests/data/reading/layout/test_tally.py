"""Single records counted into series, against pandas."""

import numpy as np
import pandas as pd
import pytest

from trapline.data import load
from trapline.engine import InputError

RANDOM = np.random.default_rng(0)
DATES = pd.Timestamp("2019-11-06") + pd.to_timedelta(7 * RANDOM.geometric(0.1, 300), "D")
CAUGHT = pd.DataFrame(
    {
        "record_id": range(1, 301),
        "date": DATES,
        "species_id": RANDOM.choice(["DM", "PP"], 300),
        "sex": RANDOM.choice(["F", "M"], 300),
        "weight": RANDOM.integers(20, 60, 300),
    }
)
IN_PARTS = CAUGHT.assign(month=DATES.month, day=DATES.day, year=DATES.year).drop(columns="date")


@pytest.mark.parametrize("frame", [CAUGHT, IN_PARTS, CAUGHT[["date", "species_id"]]])
@pytest.mark.parametrize("period", ["year", "month", "week", "day"])
def test_rows_are_counted_by_species_and_period(frame, period):
    periods = DATES.to_period(period[0].upper())
    every = pd.period_range(periods.min(), periods.max())
    expected = pd.crosstab(periods, CAUGHT.species_id.to_numpy()).reindex(every, fill_value=0)
    record = load(frame, count=period)
    assert {name: own.tolist() for name, own in record.series.items()} == expected.to_dict("list")
    np.testing.assert_allclose(np.diff(record.time), 1 / 12 if period == "month" else 1)
    assert record.labels["DM"].columns == {"species_id": "DM"}


@pytest.mark.parametrize("frame", [CAUGHT, IN_PARTS, CAUGHT[["date", "species_id"]]])
def test_single_records_are_refused_with_the_option_that_counts_them(frame):
    with pytest.raises(InputError, match="count='year'"):
        load(frame)


def test_other_groups_and_sums():
    record = load(CAUGHT, count="year", name_column="sex", value_column="weight")
    expected = CAUGHT[CAUGHT.sex == "F"].groupby(CAUGHT.date.dt.year).weight.sum()
    assert record.series["F"].tolist() == expected.tolist()


def test_a_period_without_rows_is_0_with_a_caution_or_a_gap_on_request(read, plain):
    text = "year,outcome\n1990,died\n1990,lived\n1992,lived\n"
    record = read(text, count="year")
    assert plain(record) == ([1990, 1991, 1992], {"count": [2, 0, 1]})
    assert "1 of the 3 years" in record.cautions[0]
    assert plain(read(text, count="year", missing=0))[1] == {"count": [2, None, 1]}
    assert plain(read(text, count="time")) == ([1990, 1992], {"count": [2, 1]})
    with pytest.raises(InputError, match="cannot be counted by month"):
        read(text, count="month")
