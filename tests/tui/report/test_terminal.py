import io

from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from trapline.tui.report.content import Axis, Figure, Layer, Listing, Report, Table
from trapline.tui.report.display import Display
from trapline.tui.report.terminal import show
from trapline.tui.report.text import number


def printed(*blocks, title="", lead="", width=80, glyphs="braille", shorten=None):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    show(Report(title, lead, blocks), console, Display(glyphs), shorten)
    return console.file.getvalue()


def everywhere(name):
    figure = Figure(name, [Layer("line", [0, 1], [0, 1], name)], Axis(name), Axis(name), name)
    return [name, Table(name, [name], [[name]], name), figure, Listing(name)]


def test_markup_and_escape_codes_stay_text_in_every_place():
    name = "[red]x[/]:smile:\x1b[2J"
    text = printed(*everywhere(name), title=name, lead=name)
    assert text.count(r"[red]x[/]:smile:\x1b[2J") == 13
    assert "\x1b" not in text


def test_an_ascii_terminal_gets_only_ascii():
    text = printed(*everywhere("1875–1903 ± α"), glyphs="ascii")
    assert text.isascii()
    assert text.count("1875-1903 +/- alpha") == 11


def test_numbers_line_up_on_the_point():
    table = Table("", ["name", "value"], [["b", 2.0523], ["K", 200.0], ["m", None]])
    assert printed(table).splitlines() == [
        "name    value",
        "────  ───────",
        "b       2.052",
        "K     200",
        "m       –",
    ]


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=25),
    st.text("ab 野", max_size=150),
    st.integers(40, 100),
)
def test_no_number_is_cut_however_wide_the_table(values, remark, width):
    columns = ["year", *[f"series number {k}" for k in range(len(values))], "remark"]
    text = printed(Table("", columns, [[1875, *values, remark]]), width=width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert set(map(number, values)) <= set(text.split())
    assert text.count("野") == remark.count("野")


def test_a_split_table_repeats_its_first_column():
    text = printed(Table("", ["year", *"abcdefghijkl"], [[1875, *[123456789] * 12]]))
    assert (text.count("1875"), text.count("123456789")) == (2, 12)


def test_a_long_table_shows_both_ends_and_says_how_to_get_the_rest():
    table = Table("", ["year", "count"], [[year, 1] for year in range(1000, 2000)])
    text = printed(table, shorten="Ask for all.")
    assert [str(year) in text for year in (1001, 1500, 1999)] == [True, False, True]
    assert "976 of 1000 rows are left out. Ask for all." in text
    assert "1500" in printed(table)


def test_a_listing_is_never_wrapped():
    source = "# a model\n\ndH/dt =   " + "r*H + " * 40 + "\t0  \n"
    assert printed(Listing(source), width=30) == source


def test_a_table_with_no_rows_still_has_its_headings():
    assert printed(Table("Empty", ["a", "b"], [])).split() == ["Empty", "a", "b", "─", "─"]
