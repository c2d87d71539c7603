import pytest

from trapline.engine import InputError
from trapline.tui.papers import vik2008
from trapline.tui.papers.checks import Check, Findings, last_digit
from trapline.tui.papers.reproduce import report, reproduce


@pytest.mark.parametrize(
    ("row", "status", "failed", "remark"),
    [
        (Check("", 0.50, 0.52, tolerance=0.02), "matches", False, ""),
        (Check("", 0.50, 0.53, tolerance=0.02), "differs", True, "unexplained"),
        (
            Check("", 0.50, 0.53, tolerance=0.02, note="Note.", reason="Why."),
            "differs",
            False,
            "Why. Note.",
        ),
        (Check("", 0.50, 0.50, reason="Why."), "matches", False, ""),
        (Check("", 0.50, float("nan"), tolerance=1, reason="Why."), "differs", True, "unexplained"),
        (Check("", "clockwise", "clockwise"), "matches", False, ""),
        (Check("", 0.50, None, note="Lost."), "no data", False, "Lost."),
    ],
)
def test_a_rows_status_is_computed(row, status, failed, remark):
    assert (row.status, row.failed, row.remark) == (status, failed, remark)


def test_the_last_digit_is_the_printed_one():
    assert [last_digit(text) for text in ("0.50", "-16.0", "76")] == [0.01, 0.1, 1]


def test_a_row_that_should_match_and_does_not_fails_the_report():
    rows = [Check("good", 1, 1), Check("bad", 1, 2), Check("lost", 1, None, note="Lost.")]
    made = report({"key": Findings(rows)}, {"key": "Citation."})
    assert made.failed
    assert "1 match, 1 differ, and for 1 we have no data" in made.lead
    assert [row["status"] for row in made.data["rows"]] == ["matches", "differs", "no data"]
    assert made.tables[0].note == "[1] unexplained\n[2] Lost."


def test_an_unknown_paper_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="vik2008"):
        reproduce(["vik"])


@pytest.mark.parametrize(("key", "tables", "figures"), [("bulmer1974", 10, 6), ("vik2008", 0, 4)])
def test_every_table_and_figure_is_accounted_for(key, tables, figures, monkeypatch):
    monkeypatch.setattr(vik2008, "SIMULATIONS", 10)
    shares = []
    made = reproduce([key], lambda share, doing: shares.append(share))
    rows = made.data["rows"]
    assert [row["item"] for row in rows if row["failed"]] == []
    named = {row["item"].split(":")[0] for row in rows}
    named |= {figure.title.split(":")[0] for figure in made.figures}
    assert {f"Table {n + 1}" for n in range(tables)} <= named
    assert {f"Fig. {n + 1}" for n in range(figures)} <= named
    assert all(row["note"] for row in rows if row["status"] != "matches")
    assert all(row["command"] for row in rows if row["status"] != "no data")
    assert shares == sorted(shares)
