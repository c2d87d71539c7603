import numpy as np
import pytest

from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.tui.report.content import DOUBTFUL, MARKED, PLAIN, Axis, Figure, Layer
from trapline.tui.report.display import Display
from trapline.tui.report.pictures import panels
from trapline.tui.report.plot import draw

VALUES = [0.1, 0.3, 0.6, 1.0, 9.0, 0.6, np.nan, 1.0]
STANDING = [MARKED] * 4 + [DOUBTFUL, PLAIN, MARKED, MARKED]
LAYER = Layer("heat", [0, 1, 2, 3], [0, 1], "size", z=VALUES, standing=STANDING, texts=["p", "d"])
FIGURE = Figure("", [LAYER], Axis(limits=(-0.5, 3.5)), Axis(limits=(-0.5, 1.5)))


@pytest.mark.parametrize(
    ("glyphs", "shades", "hatch"), [("braille", "░▒▓█", "╱"), ("ascii", "=*#@", "/")]
)
def test_values_can_be_read_without_colour(glyphs, shades, hatch):
    drawing = draw(FIGURE, 60, 14, Display(glyphs, colour=False))
    lines = ["".join(part.text for part in line) for line in drawing.lines]

    def at(x, y):
        column, row = drawing.to_cell(x, y)
        return lines[row][column : column + 2]

    assert [at(x, 0) for x in range(4)] == [2 * shade for shade in shades]
    assert [at(x, 1).strip() for x in range(4)] == [hatch, "::", "", 2 * shades[-1]]
    assert f"{shades} size 0 to 1" in lines[0]
    assert "".join(lines).isascii() == (glyphs == "ascii")


@pytest.mark.parametrize("size", [(0, 0), (1, 1), (15, 3), (200, 60)])
def test_any_size_and_a_log_axis_that_reaches_zero(size):
    assert len(draw(Figure("", [LAYER], y=Axis(log=True)), *size, Display()).lines) == size[1]


def test_an_export_holds_the_values_and_a_colour_bar():
    axes, bar = panels([FIGURE]).axes
    drawn = axes.collections[0].get_array().filled(np.nan).ravel()
    assert drawn == pytest.approx(VALUES, nan_ok=True) and bar.get_ylabel() == "size"


def test_layers_stored_with_and_without_a_grid_open():
    assert from_json_value(Layer, to_json_value(LAYER)).z == pytest.approx(VALUES, nan_ok=True)
    assert len(from_json_value(Layer, {"kind": "line", "x": [1], "y": [2]}).z) == 0


@pytest.mark.parametrize("glyphs", ["braille", "ascii"])
def test_among_categories_only_a_missing_value_is_blank(glyphs):
    layer = Layer("heat", [0, 1], [0, 1], "r", z=[np.nan, -0.8, 0, np.nan], standing=[PLAIN] * 4)
    axis = Axis(limits=(-0.5, 1.5), ticks={0.0: "a", 1.0: "b"})
    drawing = draw(Figure("", [layer], axis, axis), 40, 12, Display(glyphs, colour=False))
    lines = ["".join(part.text for part in line) for line in drawing.lines]
    places = [drawing.to_cell(x, y) for y in (0, 1) for x in (0, 1)]
    assert [lines[row][column] == " " for column, row in places] == [True, False, False, True]
