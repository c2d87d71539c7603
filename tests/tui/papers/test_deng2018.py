"""The rows that need no search, against figures recomputed by separate scripts."""

from dataclasses import replace

import pytest

from trapline.data import load
from trapline.engine import compare, load_model
from trapline.engine.core.work import no_progress
from trapline.engine.search.steps import SearchOptions
from trapline.tui.analyses.common.request import ModelChoice, adjust
from trapline.tui.papers import deng2018, deng2018_swapped, deng2018_table2
from trapline.tui.papers.checks import Check
from trapline.tui.papers.reproduce import pinned


@pytest.fixture(scope="module")
def parts():
    return [
        deng2018.records(),
        deng2018.toy_model(),
        deng2018_table2.values(),
        deng2018_table2.best_fit(),
        deng2018_table2.long_record(),
        deng2018.table3(),
    ]


@pytest.fixture(scope="module")
def rows(parts):
    return {row.item: row for part in parts for row in pinned("deng2018", part).rows}


def test_every_row_is_as_published_or_as_pinned(rows):
    assert [item for item, row in rows.items() if row.failed] == []
    assert all(row.command.startswith("trapline ") for row in rows.values())


def test_each_table_and_figure_without_a_search_is_there(parts, rows):
    for number in ("Table 1", "Table 2", "Table 3", *(f"Fig. {n}" for n in range(1, 9))):
        assert any(item.startswith(number) for item in rows), number
    drawn = {figure.title[5] for part in parts for figure in part.figures}
    assert drawn == set("12345678")


@pytest.mark.parametrize(
    ("item", "error"),
    [
        ("Fig. 4a", 0.98905),
        ("Fig. 7b, a year", 2.0576 / 57),
        ("Table 3, as is with Table 2's digits", 1.2462),
        ("Table 3, mixed", 1.530),
        ("Table 3, as is", 10.58),
    ],
)
def test_errors_are_the_formulas_with_their_halves_beside_them(rows, item, error):
    whole, half = rows[f"{item}, E"], rows[f"{item}, E/2"]
    assert whole.computed == 2 * half.computed == pytest.approx(error, rel=3e-4)
    assert whole.status == "differs"
    assert ("half" in whole.remark) == (abs(error / 2 / whole.published - 1) < 0.02)


def test_the_built_in_model_is_table_2(rows):
    for name, value in load_model("hlct").values.items():
        if not name.endswith("0"):
            assert rows[f"Table 2: {name}"].computed == pytest.approx(value, rel=1e-7)
    assert "rank correlation of 0.95" in rows["Table 2: S of b"].remark
    assert "10.7 years" in rows["Fig. 7c: cycles with no trappers"].note


def test_a_ranking_that_disagrees_is_reported_as_it_is():
    """Left unfitted, the smaller models with trappers do worse than those without."""
    held = ModelChoice(fix=("all",))
    models = [adjust(load_model(name), held) for name in ("hlt", "hlct1", "hlc", "vhl", "hlct")]
    found = compare(models, load("leigh").between(1875, 1903), starts=48)
    rows = {row.item: row for row in deng2018.ranking_rows(found)}
    assert rows["Fig. 9: the benchmark model"].status == "matches"
    assert rows["Fig. 9: trappers always fit better"].failed


def test_the_searches_give_their_rows_whatever_they_find(monkeypatch):
    monkeypatch.setattr(deng2018, "STARTS", 2)
    monkeypatch.setattr(
        SearchOptions, "__post_init__", lambda options: vars(options).update(iterations=2)
    )
    odum, models = deng2018.odum_searches(no_progress), deng2018.benchmarking(no_progress)
    assert [figure.title[:7] for figure in odum.figures] == ["Fig. 8b", "Fig. 8c", "Fig. 8d"]
    assert all(row.computed is not None for row in [*odum.rows, *models.rows])
    assert f"E = {2 * models.rows[0].computed:.2f}" in models.conclusions[-1].evidence


def test_the_searches_from_the_swapped_preference_report_what_they_find(monkeypatch):
    for name, value in {"SEARCHES": 6, "STEPS": 1, "FOLLOWED": 1}.items():
        monkeypatch.setattr(deng2018_swapped, name, value)
    (row,) = deng2018_swapped.swapped_searches(no_progress).rows
    assert f"{int(row.computed == 'yes')} of the best 1 keep cycling" in row.note


def test_a_conclusion_follows_its_rows(rows):
    search = Check("Fig. 7d: the best of 100 searches from there cycles", "no", "yes")
    found = deng2018.conclusions([*rows.values(), search])
    assert [each.holds for each in found] == [True] * 3 + [None]
    wrong = [replace(row, computed="none") for row in rows.values()]
    assert [each.holds for each in deng2018.conclusions(wrong)] == [False] * 3 + [None]
