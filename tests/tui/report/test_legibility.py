from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.report.display import Display
from trapline.tui.report.plot import draw


def rows(figure, width):
    lines = draw(figure, width, 12, Display("braille", True, True)).lines
    return ["".join(segment.text for segment in line) for line in lines]


def test_a_narrow_legend_names_the_model_once():
    layers = [
        Layer(kind, [0, 1], [0, 1], name + suffix, colour)
        for kind, suffix in (("line", " model"), ("points", ""))
        for colour, name in enumerate(("hare", "lynx"))
    ]
    figure = Figure("", layers, y=Axis("thousands of pelts"))
    assert rows(figure, 52)[0].split()[3:] == ["──", "model", "●", "hare", "▲", "lynx"]
    assert "── hare model  ── lynx model" in rows(figure, 80)[0]
