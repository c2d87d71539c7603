"""Printed figures, measured as they are saved: no text is cut off, or lies on other text."""

import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

from trapline.tui.report.content import Axis, Figure, Layer, Layout
from trapline.tui.report.pictures import _laid_out

ALGA = "Chlamydomonas reinhardtii (cells per µl)"
ROTIFER = "Brachionus calyciflorus females (per ml)"
T = np.arange(30.0)
X, Y = 200 + 150 * np.cos(T / 4), 60_000 + 50_000 * np.sin(T / 4)
PHASE = Figure(
    f"Phase, {ALGA} leads in the data",
    [
        Layer("path", X, Y, "data"),
        *(Layer("line", X, Y / 2, f"{name} nullcline", 1) for name in (ALGA, ROTIFER)),
        Layer("labels", X[:7:6], Y[:7:6], texts=["1875", "1881"]),
    ],
    Axis(ALGA),
    Axis(ROTIFER),
)
WAVELET = Figure(
    f"{ROTIFER}: wavelet power, as a multiple of the noise's",
    [Layer("heat", T + 1990, T + 1, "power over the 5% level", z=np.arange(900.0))],
    Axis("year"),
    Axis("period", log=True),
)
SERIES = Figure(
    f"Series of {ALGA} and {ROTIFER}",
    [Layer("line", T, X, f"{ALGA} model", 0), Layer("points", T, Y, ROTIFER, 1)],
    Axis("day"),
    units={0: ALGA, 1: ROTIFER},
)


@pytest.mark.parametrize(
    ("figures", "size", "least"),
    [
        ([PHASE], (8, 6), 6),
        ([PHASE], (5, 5), 4),
        ([WAVELET], None, 8),
        ([WAVELET], (5, 30), 4),
        ([SERIES], (40, 5), 4),
        ([PHASE, WAVELET], (5, 5), 1),
    ],
)
def test_all_text_is_on_the_page_and_apart(figures, size, least, monkeypatch):
    whole, drawn, draw = _laid_out(figures, Layout(size=size)), {}, Text.draw

    def measured(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).transformed(whole.transFigure.inverted())

    monkeypatch.setattr(Text, "draw", measured)
    whole.savefig(io.BytesIO(), format="svg")
    words = " ".join(text.get_text() for text in drawn).split()
    assert all(word in words for each in figures for word in each.title.split())
    assert min(text.get_fontsize() for text in drawn) >= least
    assert [text for text, box in drawn.items() if box.min.min() < 0 or box.max.max() > 1] == []
    assert [(a, b) for a, b in combinations(drawn, 2) if drawn[a].fully_overlaps(drawn[b])] == []
