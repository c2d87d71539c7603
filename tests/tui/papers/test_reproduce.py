import pytest

from trapline.engine import InputError
from trapline.tui.papers import vik2008
from trapline.tui.papers.checks import Check, Conclusion, Findings, last_digit
from trapline.tui.papers.reproduce import report, reproduce


def check(computed, **facts):
    return Check("", 0.50, computed, tolerance=0.01, **facts)


@pytest.mark.parametrize(
    ("row", "status", "failed", "remark"),
    [
        (check(0.51, reason="Why."), "matches", False, ""),
        (check(0.6), "differs", True, "Unexplained."),
        (check(0.6, reason="Why.", shown=True), "differs", True, "Unexplained."),
        (check(0.6, pinned=0.6), "differs", False, "Unexplained."),
        (check(0.6, pinned=0.6, reason="why"), "differs", False, "Suspected, not shown: why."),
        (check(0.6, pinned=0.6, reason="Why", shown=True, note="N."), "differs", False, "Why. N."),
        (
            check(0.61, pinned=0.6, reason="Why."),
            "differs",
            True,
            "Unexplained. It used to be 0.6.",
        ),
        (check(0.5, pinned=0.6), "matches", True, "It used to be 0.6."),
        (check(0.61, pinned=0.6, scatter=0.02), "differs", False, "Unexplained."),
        (check(float("nan"), searched=True), "differs", True, "Unexplained."),
        (Check("", "clockwise", "clockwise"), "matches", False, ""),
        (check(None, note="Lost."), "no data", False, "Lost."),
    ],
)
def test_a_reason_excuses_nothing_and_a_pin_only_its_own_value(row, status, failed, remark):
    assert (row.status, row.failed, row.remark) == (status, failed, remark)


def test_near_misses():
    assert [check(value).near for value in (0.51, 0.53, 0.54)] == [False, True, False]
    assert Check("", 200.0, 209.0, tolerance=0.1).near
    assert not Check("", 1900.0, 1904.0, tolerance=0.1, date=True).near


def test_the_last_digit_is_the_printed_one():
    assert [last_digit(text) for text in ("0.50", "-16.0", "76")] == [0.01, 0.1, 1]


def test_the_counts_are_kept_apart_and_an_unexpected_row_fails_the_report():
    rows = [check(0.5), check(0.52), check(None, note="Lost."), check(0.5, from_data=False)]
    said = [Conclusion("B", None, "No counts."), Conclusion("A", False, "It is not so.")]
    made = report({"key": Findings(rows, conclusions=said)}, {"key": "Citation."})
    assert made.failed
    assert "hold: 0; that fail: 1; that cannot be tested: 1" in made.lead
    assert (
        "Of 2 results recomputed from data, 1 match and 1 differ, 1 of them narrowly" in made.lead
    )
    assert "against itself: 1 of 1" in made.lead
    assert made.blocks[1] == "Fails: A. It is not so.\nCannot be tested: B. No counts."
    assert [row["status"] for row in made.data["rows"][:3]] == ["matches", "differs", "no data"]
    assert made.tables[0].note.endswith("[1] Unexplained.\n[2] Lost.")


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
    assert len({row["item"] for row in rows}) == len(rows)
    assert {each["verdict"] for each in made.data["conclusions"]} == {"holds", "cannot be tested"}
    assert shares == sorted(shares)
