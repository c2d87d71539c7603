import pytest

from trapline.engine.core.work import no_progress
from trapline.tui.papers import stenseth1997, stenseth1999
from trapline.tui.papers.reproduce import pinned


@pytest.fixture(scope="module")
def first():
    return pinned("stenseth1997", stenseth1997.compute(no_progress))


@pytest.fixture(scope="module")
def second():
    return pinned("stenseth1999", stenseth1999.compute(no_progress))


def lynx_rows(findings, ending):
    rows = [row for row in findings.rows if row.item.startswith("Table 1: L")]
    return [row for row in rows if row.item.endswith(ending)]


def test_every_row_is_as_published_or_as_pinned(first, second):
    assert [row.item for row in (*first.rows, *second.rows) if row.failed] == []


@pytest.mark.parametrize(
    ("ending", "matching", "within"),
    [
        ("kernel order", 13, 0),
        ("local linear order", 14, 0),
        (" linear order", 28, 0),
        ("AR lag 2", 14, 0.01),
        ("Tsay p", 14, 0.02),
        ("kernel CV", 14, 0.08),
    ],
)
def test_the_lynx_of_table_1_are_as_near_as_separate_scripts_find(first, ending, matching, within):
    rows = lynx_rows(first, ending)
    assert sum(abs(row.computed - row.published) <= within for row in rows) >= matching
    assert {row.tolerance for row in rows} == {0.01 if within else 0}


def test_the_additivity_verdicts_are_the_papers_but_for_the_pelts(first):
    rows = [row for row in first.rows if row.item.endswith("additivity p")]
    reversed_for = [r.item for r in rows if (r.computed < 0.05) != (r.published < 0.05)]
    assert reversed_for == ["Table 1: H1 additivity p"]
    assert [c.claim for c in first.conclusions if c.holds is False] == [
        "The hare pelts are additive"
    ]


def test_the_nao_has_one_row_and_no_gradient(second):
    (row,) = [row for row in second.rows if "NAO" in row.item]
    assert (row.computed, row.status) == ("no gradient", "differs")
    assert [each.verdict for each in second.conclusions if "NAO" in each.claim] == ["fails"]


def test_every_figure_is_drawn(first):
    numbers = {figure.title.partition(":")[0] for figure in first.figures}
    assert numbers == {"Fig. 1B", "Fig. 2B", "Fig. 3A", "Fig. 3B"}


def test_the_panel_is_reported_as_it_comes_out(second):
    rows = {row.item: row for row in second.rows}
    assert rows["Table 1: old and modern as two groups, AIC"].computed == pytest.approx(
        -23, abs=0.5
    )
    assert rows["Table 1: best grouping"].status == "differs"
    assert rows["Table 1: old and modern together, AIC"].status == "no data"


@pytest.mark.parametrize("label", ["H2", "L2", "L13"])
def test_a_rows_command_gives_its_figure(first, trapline, label):
    row = next(row for row in first.rows if row.item == f"Table 1: {label} Tsay p")
    (found,) = trapline(row.command.removeprefix("trapline "), "--json").json["series"].values()
    assert found["tsay_p"] == pytest.approx(row.computed)
