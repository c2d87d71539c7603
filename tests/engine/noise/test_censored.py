"""Cells such as <10, from the file to the likelihood."""

import numpy as np
import pytest
from scipy import stats

from trapline.data import load
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import InputError, Record, intervals, parse_model, simulate
from trapline.engine.core.grid import gridded
from trapline.engine.core.prepare import interpolated, joined, pooled, shifted, spliced, summed
from trapline.engine.core.record import Censored
from trapline.engine.core.transforms import transformed
from trapline.tui.analyses.data.report import record_report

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


def test_a_frame_keeps_them_until_their_rows_are_changed(record):
    frame = record.to_frame()
    assert frame["N"].dtype == float and load(frame).censored == {"N": CELLS}
    frame.loc[1, "N"] = 2.0
    assert load(frame.drop(index=2)).censored == {"N": CELLS[2:]}


@pytest.mark.parametrize("name", ["N", "both"])
def test_an_exported_table_reads_back_with_them(record, tmp_path, name):
    rows = record_report(pooled(record, "both", ["N", "M"]).select(name)).tables[0].rows
    (path := tmp_path / "out.csv").write_text(
        f"day,{name}\n" + "".join(f"{t},{'' if y is None else y}\n" for t, y in rows)
    )
    assert load(path).censored == {name: CELLS}


def test_a_transform_moves_the_limits_or_says_that_it_cannot(record):
    limits = [cell.limit for cell in transformed(record, "log", 1.0).censored["N"]]
    assert limits == pytest.approx(np.log([4, 4, 9]))
    ranked = transformed(record, "ranks")
    assert not ranked.censored and "<3 at 2, <=3 at 3, >8 at 4) became gaps" in ranked.cautions[-1]


@pytest.mark.parametrize("make", [summed, spliced])
def test_a_sum_or_a_splice_says_that_it_lost_them(record, make):
    assert "were taken as gaps to make T" in make(record, "T", ["N", "M"]).cautions[-1]
    assert make(record, "T", ["M", "M"]).cautions == record.cautions


def test_interpolation_keeps_within_the_limits_and_says_so(record):
    filled = interpolated(record)
    assert filled.series["N"].tolist() == [5, 3, 3, 8, 6] and not filled.censored
    assert "were interpolated" in filled.cautions[-1]
    early = interpolated(record.between(1, 4))
    assert early.censored == {"N": CELLS} and early.cautions == record.cautions


def test_a_grid_moves_them_or_says_that_they_met_others():
    cells = {"N": (Censored(1.1, "<", 3), Censored(2.1, "<", 2), Censored(3.9, "<", 1))}
    counts = {"N": [5, np.nan, 4, np.nan, 3, np.nan]}
    even = gridded(Record([0, 1.1, 2, 2.1, 3, 3.9], counts, censored=cells), 1)
    assert even.censored == {"N": (Censored(1, "<", 3), Censored(4, "<", 1))}
    assert "(<2 at 2.1) met others" in even.cautions[0]


def test_the_bootstrap_says_that_it_does_not_draw_them(record):
    model = parse_model("N' = 0\nN(0) = 4\nobserve N = N ~ poisson")
    assert "censored counts again" in " ".join(intervals(model, record, replicates=40).warnings)
