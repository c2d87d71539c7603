from numpy import nan

from trapline.data import load
from trapline.data.records.catalogue import record_names
from trapline.engine import Record
from trapline.tui.analyses.common.analysis import Inputs
from trapline.tui.analyses.data.report import ANALYSIS


def report(record=None, **inputs):
    return ANALYSIS.run(Inputs(record, **inputs), ANALYSIS.options())


def test_without_data_it_lists_every_record():
    assert tuple(row[0] for row in report().tables[0].rows) == record_names()


def test_a_record_is_shown_with_its_unit_source_and_cautions():
    record = load("leigh")
    shown = report(record)
    text = " ".join([shown.lead, *(block for block in shown.blocks if isinstance(block, str))])
    for fact in (record.unit, record.source, *record.cautions):
        assert fact in text
    assert shown.tables[0].columns == ("year", "hare", "lynx")
    assert (len(shown.tables[0].rows), shown.tables[0].rows[0]) == (57, (1847, 21, 49))


def test_gaps_are_listed_whether_blank_or_absent():
    record = Record([1, 2, 3, 4, 7, 8], {"a": [nan, 1, nan, 2, 3, 4], "b": [nan] * 6})
    assert report(record).tables[1].rows == [
        ("a", 4, "2–8", 1, 4, "3, 5–6"),
        ("b", 0, None, None, None, "no values"),
    ]


def test_the_transform_is_applied():
    shown = report(Record([2, 1], {"a": [1000, 10]}), transform="log10")
    assert shown.data["time"].tolist() == [1, 2]
    assert shown.data["series"]["a"].tolist() == [1, 3]


def test_series_of_very_different_size_are_plotted_apart():
    figures = report(load("hudson-bay")).figures
    assert [[layer.label for layer in each.layers] for each in figures] == [["lynx"], ["hare"]]
    assert len(report(load("leigh")).figures) == 1
