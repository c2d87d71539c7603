"""Figures for print and for notebooks, drawn by matplotlib. Import this only when one is wanted."""

import io
import logging
import math
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import matplotlib.axis
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import Formatter, Locator, NullLocator

from trapline.tui.report.content import (
    AS_IT_IS,
    Axis,
    Figure,
    Layout,
)
from trapline.tui.report.fonts import fonts_for
from trapline.tui.report.lettering import (
    Lettering,
    is_clear,
    letter_size,
    literal,
    part_notes,
    size_ticks,
    wrap,
    wrap_labels,
)
from trapline.tui.report.printed_layers import draw_layer
from trapline.tui.report.scales import Scale, scales, tick_labels
from trapline.tui.report.text import number

_FONT_SIZE = 9
_MARGIN = 0.03
_SCALES = (1.0, 0.88, 0.77, 0.67, 0.56, 0.46, 0.37, 0.29, 0.22, 0.16, 0.12)
_LEAST_PANEL = 1.0
"""In inches: no narrower panel has room for letters of the usual size."""
_PAD = 0.05
_SIZES: dict[Any, float] = {
    "font.size": _FONT_SIZE,
    "axes.labelpad": 4,
    "axes.linewidth": 0.6,
}
_CM_AN_INCH = 2.54
_USUAL_WIDTH = 6.5
_STYLE: dict[Any, Any] = {
    "text.hinting": "no_hinting",  # So that a line is as long at any resolution.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "hatch.linewidth": 0.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "trapline",
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "agg.path.chunksize": 10_000,
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _NotebookFigure(matplotlib.figure.Figure):
    """Jupyter shows a plain matplotlib figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


class _RoundTicks(Locator):
    """The ticks of the terminal's plots, for whatever limits the axis has when it is drawn."""

    def __init__(self, log: bool, most: int) -> None:
        self._log, self._most, self._letter = log, most, letter_size()

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, matplotlib.axis.Axis)
        low, high = sorted(self.axis.get_view_interval())
        if self._log:
            low, high = math.log10(low), math.log10(high)
        scale, axes = Scale(low, high, self._log), self.axis.axes
        across = self.axis is axes.xaxis
        length = (axes.bbox.width if across else axes.bbox.height) * 72 / axes.figure.dpi
        for most in range(self._most, 1, -1):
            ticks = scale.ticks(most)
            needed = 0.64 * max(map(len, ticks.values()), default=0) + 0.7 if across else 1.5
            if (np.abs(np.diff(scale.share(list(ticks)))) * length >= needed * self._letter).all():
                break
        return list(ticks)


class _TickLabels(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 7)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        steps = np.diff(values)
        evenly = bool(np.allclose(steps, steps[:1], rtol=1e-3, atol=0))
        labels = tick_labels([float(f"{value:.14g}") for value in values], evenly)
        return [label.replace("-", "−") for label in labels]


def picture(figures: Sequence[Figure], kind: str, layout: Layout = AS_IT_IS) -> bytes:
    """A "png", "svg" or "pdf" file with a lettered panel for each figure, or for each unit."""
    file = io.BytesIO()
    dpi = 300 if len(figures) <= 16 else 100
    # matplotlib remarks on its font cache and on glyphs it lacks, as `missing_letters` does.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with (
        _style([*figures, Figure(layout.title or "", [])]),
        warnings.catch_warnings(action="ignore"),
    ):
        whole = _laid_out(figures, layout)
        whole.savefig(file, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return file.getvalue()


def _laid_out(figures: Sequence[Figure], layout: Layout) -> matplotlib.figure.Figure:
    parts, alone = [part for figure in figures for part in _by_unit(figure)], len(figures) == 1
    heading = layout.title
    if alone:
        heading = figures[0].title if heading is None else heading
        parts = [replace(part, title=heading if len(parts) == 1 else "") for part in parts]
    size = layout.size and (layout.size[0] / _CM_AN_INCH, layout.size[1] / _CM_AN_INCH)
    return panels(parts, size, stacked=alone, heading=(heading or "") if len(parts) > 1 else "")


def _by_unit(figure: Figure) -> list[Figure]:
    """One figure for each colour that has a unit of its own. Rules go on them all."""
    return [
        replace(
            figure,
            layers=[
                each for each in figure.layers if each.colour == colour or each.kind == "rules"
            ],
            y=Axis(label, figure.y.log),
        )
        for colour, label in figure.units.items()
    ] or [figure]


def _style(figures: Sequence[Figure]) -> AbstractContextManager[None]:
    fallbacks = fonts_for(figures)[0]
    return matplotlib.style.context(
        ["default", _STYLE | {"font.family": ["sans-serif", *fallbacks]}]
    )


def panels(
    figures: Sequence[Figure],
    size: tuple[float, float] | None = None,
    *,
    stacked: bool = False,
    heading: str = "",
) -> matplotlib.figure.Figure:
    """Axes for each figure, in the data's own units. Of an odd number, the first is full width.

    `size` is in inches. Text is broken into lines, and then made smaller, until it all fits.
    """
    stacked = stacked or len(figures) == 1
    rows = len(figures) if stacked else math.ceil(len(figures) / 2)
    size = size or ((_USUAL_WIDTH, 1.8 + 2.2 * rows) if stacked else (9.5, 3.5 * rows))
    room = min(size[0] / (1 if stacked else 2), size[1] / rows) / _LEAST_PANEL
    with _style([*figures, Figure(heading, [])]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        for scale in [each for each in _SCALES if each <= room] or _SCALES[-1:]:
            whole = _at_scale(figures, size, stacked, heading, scale)
            if is_clear(whole):
                break
    return whole


def _at_scale(
    figures: Sequence[Figure], size: tuple[float, float], stacked: bool, heading: str, scale: float
) -> matplotlib.figure.Figure:
    """With letters, marks and gaps at `scale` times their usual size."""
    alone, odd = len(figures) == 1, len(figures) % 2
    engine = ConstrainedLayoutEngine(h_pad=_PAD * scale, w_pad=_PAD * scale)
    # Small letters are measured too coarsely at the usual resolution.
    whole = _NotebookFigure(figsize=size, layout=engine, dpi=100 / scale)
    grid = whole.add_gridspec(len(figures) if stacked else math.ceil(len(figures) / 2), 2)
    lettered = []
    with matplotlib.rc_context({name: usual * scale for name, usual in _SIZES.items()}):
        for place, figure in enumerate(figures):
            wide = stacked or (bool(odd) and place == 0)
            axes = whole.add_subplot(grid[place, :] if wide else grid[place + odd])
            letter = "" if alone else f"({ascii_lowercase[place % 26]}) "
            room = min(size[0] / scale / (_USUAL_WIDTH if wide else 2 * _USUAL_WIDTH), 1)
            legend = _panel(axes, figure, room, scale)
            title = literal(letter + figure.title)
            lettered.append(Lettering(axes, title, legend, _FONT_SIZE * scale))
        if heading:
            top = whole.suptitle("", x=0.01, ha="left", fontsize=10 * scale, fontweight="bold")
            wrap(top, literal(heading), 0.98 * whole.bbox.width)
        # Text takes room from the axes, whose lengths in turn decide how it is broken.
        wrap_labels(whole)
        for _ in range(2):
            engine.execute(whole)
            for each in lettered:
                each.set_heading()
            wrap_labels(whole)
        engine.execute(whole)
        for axes in whole.axes:
            part_notes(axes)
            axes.get_tightbbox()  # This moves the labels to where they will be drawn.
    return whole


def _panel(axes: Axes, figure: Figure, room: float, scale: float) -> list[tuple[str, Any]]:
    """Draw it, and give its legend. `room` is its width for text, as a share of a whole page's."""
    x, y = scales(figure)
    axes.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    _label_axis(axes.xaxis, x, figure.x.label, round(3 + 7 * room))
    _label_axis(axes.yaxis, y, figure.y.label, 8)
    filled = any(layer.kind == "heat" for layer in figure.layers)
    axes.set_xlim(x.limits if figure.x.limits or filled else _with_margins(x))
    axes.set_ylim(y.limits if figure.y.limits or filled else _with_margins(y))
    if y.low == 0 and any(layer.kind == "bars" for layer in figure.layers):
        axes.set_ylim(bottom=y.value(0))
    if figure.x.ticks and sum(map(len, figure.x.ticks.values())) > 70 * room:
        axes.tick_params("x", labelrotation=90)
    # Dashes tell lines apart in black and white; a single coloured line needs none.
    line_colours = {layer.colour for layer in figure.layers if layer.kind in ("line", "path")}
    dashed = len(line_colours - {None}) > 1
    handles = {}
    for layer in figure.layers:
        handle = draw_layer(axes, layer, x, y, dashed)
        if layer.label and handle is not None:
            handles[literal(layer.label), layer.kind] = handle
            handle.set_label(literal(layer.label))
    for line in axes.lines:
        line.set(linewidth=line.get_linewidth() * scale, markersize=line.get_markersize() * scale)
    return [(label, handle) for (label, _), handle in handles.items()]


def _with_margins(scale: Scale) -> tuple[float, float]:
    return scale.value(-_MARGIN), scale.value(1 + _MARGIN)


def _label_axis(axis: matplotlib.axis.Axis, scale: Scale, label: str, most: int) -> None:
    if scale.named is None:
        axis.set_major_locator(_RoundTicks(scale.log, most))
        axis.set_major_formatter(_TickLabels())
    else:
        ticks = scale.ticks(most)
        axis.set_ticks(list(ticks), [literal(text) for text in ticks.values()])
    axis.set_minor_locator(NullLocator())
    # Ticks are made as the figure is drawn, when the style no longer holds.
    size_ticks(axis)
    axis.set_label_text(literal(label))
