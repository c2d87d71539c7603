"""Tables and figures for a paper."""

import re

import pytest
from markdown_it import MarkdownIt

from trapline.engine import InputError
from trapline.tui.report.content import Axis, Figure, Layer, Layout, Table
from trapline.tui.report.display import Display
from trapline.tui.report.export import parse_size
from trapline.tui.report.pictures import picture
from trapline.tui.report.plot import draw
from trapline.tui.report.typeset import to_latex, to_markdown

NAMES = ["a|b", r"\input{x}", "<b>&amp;", "[a](b) *c* _d_ `e`", "50% $x^2$ #1 ~", "\\|"]


def test_markdown_gives_back_each_text_and_rounds_each_number():
    table = Table("*T*", ("name", "x_1"), [(name, 1 / 3) for name in NAMES], "1. note")
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(to_markdown(table))
    parts = [part for token in tokens for part in token.children or () if part.content]
    assert {part.type for part in parts} == {"text"}
    cells = [text for name in NAMES for text in (name, "0.3333")]
    assert [part.content for part in parts] == ["*T*", "name", "x_1", *cells, "1. note"]


def test_latex_holds_no_command_from_the_text():
    rows = [*((name, -1.23456e-7) for name in NAMES), ("[0] Δ", None)]
    text = to_latex(Table("T", ("name", "value"), rows))
    assert r"\textbackslash{}input\{x\} & $-1.235 \times 10^{-7}$ \\" in text
    assert r"50\% \$x\textasciicircum{}2\$ \#1 \textasciitilde{} &" in text
    assert r"{[}0{]} $\Delta$ & -- \\" in text and r"\input" not in text


def test_a_command_writes_them_with_a_title_and_a_size(trapline, tmp_path):
    md, tex, svg = (tmp_path / f"out.{suffix}" for suffix in ("md", "tex", "svg"))
    command = "data flu --figure-title 'Ill in $bed$' --figure-size 12.7x7.62"
    assert trapline(command, "--out", md, "--out", tex, "--out", svg).status == 0
    assert "| ---: |" in md.read_text() and r"\begin{tabular}" in tex.read_text()
    assert 'width="360pt" height="216pt"' in svg.read_text() and "Ill in $bed$" in svg.read_text()


@pytest.mark.parametrize("text", ["16", "0x10", "16x1000", "wide"])
def test_a_bad_size_is_refused(text):
    with pytest.raises(InputError, match="as in 16x10"):
        parse_size(text)


def test_series_in_their_own_units_get_their_own_axes():
    layers = [Layer("line", [0, 1], [1, 2], colour=0), Layer("line", [0, 1], [9e3, 5e3], colour=1)]
    figure = Figure("Series", layers, Axis("year"), units={0: "voles", 1: "skins"})
    svg = picture([figure], "svg", Layout("Both")).decode()
    assert len(re.findall(r'id="axes_\d"', svg)) == 2
    assert all(f">{word}<" in svg for word in ("voles", "skins", "Both"))


def test_a_grey_line_does_not_thicken_a_curve_in_the_same_cells():
    axes = Axis(limits=(0, 1)), Axis(limits=(0, 1))
    curve, grey = Layer("line", [0, 1], [0.51, 0.51]), Layer("line", [0, 1], [0.57, 0.57], "", None)
    alone, both = (
        draw(Figure("", each, *axes), 30, 12, Display()) for each in ([curve], [grey, curve])
    )
    assert alone.lines == both.lines


def test_long_names_are_shortened_in_a_legend_and_not_left_out():
    names = [f"Microtus agrestis per 100 trap nights, plot {plot}" for plot in "ABC"]
    figure = Figure("", [Layer("points", [0, 1], [1, n], name, n) for n, name in enumerate(names)])
    text = "".join(part.text for line in draw(figure, 50, 12, Display()).lines for part in line)
    assert "more" not in text and all(f"t {plot}" in text for plot in "ABC")
