"""Cells such as <10, from the file to the likelihood."""

import numpy as np
import pytest
from scipy import stats

from trapline.data import load
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import InputError, Record, parse_model, simulate
from trapline.engine.core.prepare import joined, pooled, shifted
from trapline.engine.core.record import Censored

pytestmark = pytest.mark.filterwarnings("ignore:Some cells give only a limit")
CELLS = (Censored(2, "<", 3), Censored(3, "<=", 3), Censored(4, ">", 8))


@pytest.fixture
def record(tmp_path):
    (path := tmp_path / "few.csv").write_text("day,N,M\n1,5,1\n2,<3,2\n3,≤ 3,3\n4,>8,4\n5,6,5\n")
    return load(path)


def test_they_are_kept_as_limits_and_are_gaps_in_the_series(record):
    assert record.censored == {"N": CELLS} and np.isnan(record.series["N"][1:4]).all()
    assert from_json_value(Record, to_json_value(record)).censored == {"N": CELLS}


def test_a_long_table_gives_each_to_its_own_series(tmp_path):
    rows = "1,a,4\n1,b,7\n2,a,<0.5\n2,b,9\n3,a,2\n3,b,8\n"
    (path := tmp_path / "long.csv").write_text("day,species,count\n" + rows)
    assert load(path).censored == {"a": (Censored(2, "<", 0.5),)}


def test_they_follow_their_series(record):
    assert record.between(3, 5).censored == {"N": CELLS[1:]} and not record.select("M").censored
    assert [cell.time for cell in shifted(record, "N", 1).censored["N"]] == [3, 4, 5]
    assert joined(record, record).censored["few_N"] == CELLS
    assert pooled(record, "both", ["N", "M"]).censored["both"] == CELLS


def test_a_whole_count_under_three_is_at_most_two(record):
    found = simulate(parse_model("N' = 0\nN(0) = 4\nobserve N = N ~ poisson"), record)
    peer = stats.poisson(4)
    expected = peer.logpmf([5, 6]).sum() + peer.logcdf([2, 3]).sum() + peer.logsf(8)
    assert found.loglik == pytest.approx(expected)


def test_a_limit_that_no_count_could_meet_is_refused():
    record = Record(np.arange(3.0), {"N": [1, np.nan, 2]}, censored={"N": (Censored(1, "<", 0),)})
    with pytest.raises(InputError, match="'N' is <0 at 1"):
        simulate(parse_model("N' = 0\nN(0) = 4\nobserve N = N ~ poisson"), record)
