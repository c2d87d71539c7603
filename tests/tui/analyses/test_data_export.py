import pytest

from trapline.data import load
from trapline.engine.core.record import Record
from trapline.tui.analyses.data.report import record_report
from trapline.tui.report.export import export_report


@pytest.mark.parametrize("unit", ["second", "hour", "day", "week", "month"])
def test_an_exported_record_keeps_its_origin(unit, tmp_path):
    record = Record([3, 4, 6.5, 9], {"n": [5, 9, 2, 7]}, time_unit=unit, origin="2021-05-01")
    export_report(record_report(record), tmp_path / "out.csv")
    back = load(tmp_path / "out.csv")
    assert (back.origin, back.time_unit, back.names) == ("2021-05-01", unit, ("n",))
    assert back.time.tolist() == [3, 4, 6.5, 9] and not back.cautions


def test_two_origins_in_one_file_are_not_believed(tmp_path):
    (tmp_path / "two.csv").write_text("day,n,date at time 0\n0,5,2021-05-01\n1,9,2022-05-01\n")
    record = load(tmp_path / "two.csv")
    assert not record.origin and "was not used" in record.cautions[0]
