import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_equal

from trapline.engine import InputError, Record
from trapline.engine.core.prepare import interpolated, joined, shifted, spliced, summed

PAIR = Record([1, 2, 3, 4], {"a": [2, 8, nan, nan], "b": [nan, 1, 3, 9]})


def test_a_sum_is_missing_where_a_part_is():
    result = summed(PAIR, "both", ["a", "B"])
    assert_equal(result.series["both"], [nan, 9, nan, nan])
    assert "both is a + b" in result.notes[0]
    with pytest.raises(InputError, match=r"prepare\.spliced"):
        summed(PAIR.between(3), "both", ["a", "b"])


def test_a_splice_divides_each_part_by_its_geometric_mean_and_prefers_the_first():
    assert_allclose(spliced(PAIR, "c", ["a", "b"]).series["c"], [0.5, 2, 1, 3])


def test_a_splice_of_logarithms_subtracts_the_means():
    logs = Record([1, 2, 3, 4], {"a": [-1, 3, nan, nan], "b": [nan, nan, 10, 12]})
    assert_allclose(spliced(logs, "c", ["a", "b"]).series["c"], [-2, 2, -1, 1])


def test_a_shift_moves_by_time_and_not_by_rows():
    result = shifted(Record([1912, 1913, 1915], {"a": [1, 2, 3], "b": [4, 5, 6]}), "a", 1)
    assert result.time.tolist() == [1912, 1913, 1914, 1915, 1916]
    assert_equal(result.series, {"a": [nan, 1, 2, nan, 3], "b": [4, 5, nan, 6, nan]})


@given(st.integers(-30, 30))
def test_a_shift_by_months_lands_on_the_months(months):
    record = Record(2000 + np.arange(36) / 12, {"a": np.arange(36), "b": np.arange(36)})
    result = shifted(record, "a", months / 12)
    assert result.time.size == 36 + abs(months)
    assert np.nanmean(result.series["b"] - result.series["a"]) == months


def test_a_join_matches_times_keeps_repeats_and_renames_a_clash():
    other = Record([2, 2, 5], {"a": [7, 8, 9]}, name="north", cautions=("Rough.",))
    result = joined(PAIR.select("a"), other)
    assert result.time.tolist() == [1, 2, 2, 3, 4, 5]
    assert_equal(result.series["north_a"], [nan, 7, 8, nan, nan, 9])
    assert_equal(result.series["a"], [2, 8, nan, nan, nan, nan])
    assert result.cautions == ("north: Rough.",)


def test_years_are_not_joined_to_days():
    with pytest.raises(InputError, match="same unit"):
        joined(PAIR, Record([1], {"c": [1]}, time_unit="day"))


@pytest.mark.parametrize(("method", "middle"), [("linear", 5), ("log", 4)])
def test_a_blank_and_an_absent_row_are_filled_alike_and_the_ends_are_not(method, middle):
    blank = Record([1, 2, 3, 4, 5], {"a": [nan, 2, nan, 8, 1]})
    absent = Record([1, 2, 4, 5], {"a": [nan, 2, 8, 1]})
    for record in (blank, absent):
        result = interpolated(record, method)
        assert_allclose(result.series["a"], [nan, 2, middle, 8, 1])
        assert result.notes[0].endswith("at 3.")


def test_a_zero_stops_interpolation_in_logs_only_beside_a_gap():
    time = [1, 2, 3, 4]
    assert interpolated(Record(time, {"a": [0, 2, nan, 8]}), "log").series["a"][0] == 0
    with pytest.raises(InputError, match=r"at 3.*prepare\.interpolated"):
        interpolated(Record(time, {"a": [2, 0, nan, 8]}), "log")
