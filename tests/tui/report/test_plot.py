import sys
from typing import get_args, get_type_hints

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.color import ColorSystem

from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.report.display import Display
from trapline.tui.report.plot import draw
from trapline.tui.report.scales import Scale
from trapline.tui.report.strokes import clipped, joining, thinned

YEARS = np.arange(1875.0, 1904)


def drawn(*layers, x=Axis(), y=Axis(), size=(60, 16), display=Display()):  # noqa: B008
    drawing = draw(Figure("", layers, x, y), *size, display)
    return drawing, ["".join(segment.text for segment in line) for line in drawing.lines]


def inked(drawing, lines):
    canvas = drawing.canvas
    return {
        (column, row)
        for row in range(canvas.top, canvas.top + canvas.height)
        for column in range(canvas.left, canvas.left + canvas.width)
        if lines[row][column] != " "
    }


def shown_at(drawing, lines, x, y):
    column, row = drawing.to_cell(x, y)
    return lines[row][column]


values = st.one_of(st.floats(), st.floats(-5, 5), st.sampled_from([0.0, 1.0, 1e6, -1e12, 1e308]))
words = st.one_of(
    st.text(max_size=12), st.sampled_from(["野兔と山猫", "e\u0301", "👩‍🔬❤️", "\x1b[2J"])
)
axes = st.builds(
    Axis,
    words,
    st.booleans(),
    st.none() | st.tuples(values, values),
    st.none() | st.dictionaries(values, words, max_size=3),
)


@st.composite
def layers(choose):
    count = choose(st.integers(0, 6))
    x, y, x2, y2 = (choose(st.lists(values, min_size=count, max_size=count)) for _ in range(4))
    kind = choose(st.sampled_from(get_args(get_type_hints(Layer)["kind"])))
    colour = choose(st.none() | st.integers(0, 9))
    z = np.resize(x2, count * count) if kind == "heat" else ()
    return Layer(kind, x, y, choose(words), colour, x2, y2, [choose(words)] * count, z)


@settings(max_examples=150)
@given(
    st.builds(Figure, st.just(""), st.lists(layers(), max_size=3), axes, axes),
    st.integers(0, 90) | st.just(60),
    st.integers(0, 24) | st.just(14),
    st.builds(Display, st.sampled_from(["braille", "blocks", "ascii"]), st.booleans()),
)
def test_any_figure_fills_exactly_its_rectangle(figure, width, height, display):
    lines = [
        "".join(each.text for each in line) for line in draw(figure, width, height, display).lines
    ]
    assert [cell_len(line) for line in lines] == [width] * height
    assert "\x1b" not in "".join(lines)
    assert display.glyphs != "ascii" or "".join(lines).isascii()


@pytest.mark.parametrize("glyphs", ["braille", "blocks", "ascii"])
@pytest.mark.parametrize("log", [False, True])
def test_a_line_passes_through_the_cells_of_its_points(glyphs, log):
    counts = np.exp(3 * np.sin(YEARS * 0.65))
    drawing, lines = drawn(Layer("line", YEARS, counts), y=Axis(log=log), display=Display(glyphs))
    assert {drawing.to_cell(*point) for point in zip(YEARS, counts, strict=True)} <= inked(
        drawing, lines
    )


def test_cells_and_values_map_to_each_other():
    drawing, _ = drawn(Layer("line", YEARS, YEARS - 1874), y=Axis(log=True))
    canvas = drawing.canvas
    for cell in [(canvas.left, canvas.top), (59, canvas.top + canvas.height - 1), (30, 7)]:
        assert drawing.to_cell(*drawing.to_data(*cell)) == cell
    assert drawing.to_data(0, 0) is None
    assert drawing.to_cell(1800, 5) is None
    assert drawing.to_cell(1880, -1) is None


def test_a_gap_breaks_a_line_and_a_lone_point_is_still_seen():
    heights = [1, 1, np.nan, 1, np.inf, 1, 1]
    drawing, lines = drawn(Layer("line", range(7), heights))
    seen = [shown_at(drawing, lines, x, 1) != " " for x in (0.5, 2, 3, 4, 5.5)]
    assert seen == [True, False, True, False, True]


def test_a_stroke_between_far_points_is_cut_and_keeps_its_slope():
    zoom = Axis(limits=(0, 1))
    drawing, lines = drawn(Layer("line", [-1e6, 1e6], [-0.5e6, 0.5e6]), x=zoom, y=zoom)
    points = np.array([drawing.to_data(*cell) for cell in inked(drawing, lines)])
    assert np.ptp(points[:, 0]) > 0.95
    assert points[:, 1] == pytest.approx(points[:, 0] / 2, abs=0.06)


def test_zooming_in_on_time_rescales_the_heights():
    drawing, _ = drawn(Layer("points", [0, 1, 2, 9], [3, 4, 5, 1e6]), x=Axis(limits=(0, 2)))
    assert drawing.y.limits == pytest.approx((3, 5), abs=0.5)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_thinning_keeps_a_single_spike_among_many_points(noise):
    heights = np.random.default_rng(0).normal(0, noise, 50_000)
    heights[[12_345, 40_000]] = 9, -7
    drawing, lines = drawn(Layer("line", np.arange(50_000), heights))
    assert shown_at(drawing, lines, 12_345, 9) != " "
    assert shown_at(drawing, lines, 40_000, -7) != " "
    assert shown_at(drawing, lines, 25_000, 5) == " "


def test_a_thinned_circle_has_few_strokes_and_stays_within_half_a_dot():
    angle = np.linspace(0, 2 * np.pi, 5000)
    strokes = clipped(joining(50 + 40 * np.cos(angle), 50 + 40 * np.sin(angle)), 100, 100)
    few = thinned(strokes, 100, 100)
    assert len(few) < 60
    assert np.hypot(*((few[:, :2] + few[:, 2:]) / 2 - 50).T).min() > 39.5


def test_observations_lie_over_lines_and_differ_in_marker():
    points = [Layer("points", [k + 1], [k + 1], colour=k) for k in range(6)]
    drawing, lines = drawn(*points, Layer("line", [0, 7], [0, 7]))
    assert [shown_at(drawing, lines, k, k) for k in range(1, 7)] == list("●▲■◆▼✚")


@pytest.mark.parametrize(("turn", "arrow"), [(1, "←"), (-1, "→")])
def test_a_path_shows_its_start_and_direction(turn, arrow):
    angle = turn * np.linspace(0, 2 * np.pi, 200)
    drawing, lines = drawn(Layer("path", np.cos(angle), np.sin(angle)))
    assert shown_at(drawing, lines, 1, 0) == "◎"
    assert arrow in "".join(lines[: drawing.to_cell(0, 0.3)[1]])


def test_bars_bands_rules_and_labels_lie_at_their_values():
    drawing, lines = drawn(
        Layer("bars", [1, 2], [8, -4]),
        Layer("band", [4, 6], [2, 2], y2=[6, 6]),
        Layer("rules", [8]),
        Layer("labels", [10], [0], texts=["end"]),
        Layer("segments", [9], [2], x2=[9], y2=[6]),
    )
    places = [(1, 5), (2, -2), (2, 3), (5, 4), (5, -2), (8, 3)]
    assert [shown_at(drawing, lines, *place) for place in places] == list("██ ░ ┆")
    assert shown_at(drawing, lines, 9, 4) != " "
    assert "end" in lines[drawing.to_cell(10, 0)[1]]


def test_the_legend_is_outside_the_canvas_and_letters_lines_without_colour():
    both = Layer("line", YEARS, YEARS, "hare"), Layer("line", YEARS, -YEARS, "lynx", 1)
    drawing, lines = drawn(*both, display=Display(colour=False))
    assert lines[0].endswith("──a hare  ──b lynx")
    assert {"a", "b"} <= set("".join(lines[drawing.canvas.top :]))
    assert not any(each.style and each.style.color for line in drawing.lines for each in line)


@pytest.mark.parametrize(
    ("scale", "labels"),
    [
        (Scale(1875, 1903), "1875 1880 1885 1890 1895 1900"),
        (Scale(1900, 1902), "1900 1901 1902"),
        (Scale(-0.21, 0.33), "-0.2 -0.1 0.0 0.1 0.2 0.3"),
        (Scale(0, 2.2e7), "0 5e6 1e7 1.5e7 2e7"),
        (Scale(-1, 3, log=True), "0.1 1 10 100 1000"),
        (Scale(0, 1.4, log=True), "1 2 5 10 20"),
    ],
)
def test_ticks_are_round(scale, labels):
    assert " ".join(scale.ticks(6).values()) == labels


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e5), st.integers(3, 50), st.booleans())
def test_ticks_fitted_to_rows_are_evenly_spaced_and_lose_no_data(low, span, rows, edges):
    scale = Scale(low, low + span).on_rows(rows, edges=edges)
    assert scale.share([low, low + span]) == pytest.approx([0.5, 0.5], abs=0.5 + 1e-6)
    if scale.step:
        places = scale.share(list(scale.ticks(0))) * rows - (0 if edges else 0.5)
        assert places == pytest.approx(places.round(), abs=1e-3)


def test_empty_and_constant_data():
    assert "Nothing to draw" in "".join(drawn(Layer("line", [1, 2], [0, -1]), y=Axis(log=True))[1])
    drawing, lines = drawn(Layer("points", [1900], [5]))
    assert shown_at(drawing, lines, 1900, 5) == "●"
    assert lines[-1].split() == ["1899", "1900", "1901"]


def test_without_plotext_a_plot_says_what_to_install(monkeypatch):
    # An earlier command's blank manual would earn the import a second try.
    monkeypatch.setitem(sys.modules, "plotext._doc.doc", None)
    monkeypatch.setitem(sys.modules, "plotext", None)
    assert "pip install" in " ".join(" ".join(drawn(Layer("line", YEARS, YEARS))[1]).split())


def style_at(drawing, x, y):
    column, row = drawing.to_cell(x, y)
    return [each.style for each in drawing.lines[row] for _ in each.text][column]


def test_on_a_known_background_a_narrow_band_shows_behind_its_curve():
    drawing, lines = drawn(
        Layer("band", [0, 10], [4.7, 4.7], y2=[5.3, 5.3]),
        Layer("band", [0, 10], [0, 0], y2=[3, 3]),
        Layer("line", [0, 10], [5, 5]),
        y=Axis(limits=(0, 10)),
        display=Display(background="#000000"),
    )
    narrow, wide, outside = (style_at(drawing, 5, y) for y in (5, 1.5, 8))
    assert shown_at(drawing, lines, 5, 5) not in " ░" and narrow.color and outside is None
    assert 0 < narrow.bgcolor.triplet.blue < wide.bgcolor.triplet.blue


def test_counts_too_many_for_markers_are_fainter_than_their_curve():
    x = np.linspace(0, 10, 400)
    counts = Layer("points", x, 1 + 0 * x)
    drawing, _ = drawn(Layer("line", x, 5 + 0 * x), counts)
    assert style_at(drawing, 5, 1).dim and not style_at(drawing, 5, 5).dim
    assert not style_at(drawn(counts)[0], 5, 1).dim


def test_a_curve_that_settles_on_a_tick_is_drawn_level():
    x = np.arange(50.0)
    drawing, lines = drawn(Layer("line", x, 80 - 70 * (-0.6) ** x), y=Axis(covers=(0, 130)))
    (first, row), (last, _) = drawing.to_cell(20, 80), drawing.to_cell(48, 80)
    assert lines[row].lstrip().startswith("80") and len(set(lines[row][first:last])) == 1


def test_among_256_colours_a_band_has_one_hue():
    display = Display(background="#12161c", true_colour=False)
    tints = [display.tint(((0, share),)).bgcolor for share in (0.07, 0.14, 0.21, 0.28)]
    numbers = [each.downgrade(ColorSystem.EIGHT_BIT).number for each in tints]
    assert numbers == sorted(numbers) and 232 <= numbers[0] < numbers[-1]
