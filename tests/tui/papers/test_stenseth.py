import pytest

from trapline.engine.core.work import no_progress
from trapline.tui.papers import stenseth1997, stenseth1999


@pytest.fixture(scope="module")
def first():
    return stenseth1997.compute(no_progress)


@pytest.fixture(scope="module")
def second():
    return stenseth1999.compute(no_progress)


def lynx_rows(findings, ending):
    rows = [row for row in findings.rows if row.item.startswith("Table 1: L")]
    return [row for row in rows if row.item.endswith(ending)]


def test_nothing_that_should_match_differs(first, second):
    assert [row.item for row in (*first.rows, *second.rows) if row.failed] == []


@pytest.mark.parametrize(
    ("ending", "matching"),
    [
        ("kernel order", 13),
        ("local linear order", 14),
        (" linear order", 28),
        ("AR lag 2", 14),
        ("Tsay p", 14),
        ("kernel CV", 14),
    ],
)
def test_the_lynx_of_table_1(first, ending, matching):
    assert sum(row.status == "matches" for row in lynx_rows(first, ending)) >= matching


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
