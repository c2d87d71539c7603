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
from matplotlib.ticker import FixedLocator, Formatter, Locator, NullLocator

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import (
    AS_IT_IS,
    DOUBTFUL,
    MARKED,
    Axis,
    Figure,
    Layer,
    Layout,
    Numbers,
)
from trapline.tui.report.fonts import fonts_for
from trapline.tui.report.heat import Heat
from trapline.tui.report.lettering import Lettering, is_clear, part_notes, wrap, wrap_labels
from trapline.tui.report.scales import Scale, bar_width, cell_edges, scales, tick_labels
from trapline.tui.report.strokes import along, clipped, joining
from trapline.tui.report.text import number, plain

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "o^sDvP"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)), (0, (3, 3)))
_GREY = "#808080"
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
        self._log, self._most, self._letter = log, most, _letter_size()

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


def _letter_size() -> float:
    return float(matplotlib.rcParams["font.size"])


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
            title = _literal(letter + figure.title)
            lettered.append(Lettering(axes, title, legend, _FONT_SIZE * scale))
        if heading:
            top = whole.suptitle("", x=0.01, ha="left", fontsize=10 * scale, fontweight="bold")
            wrap(top, _literal(heading), 0.98 * whole.bbox.width)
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
        handle = _layer(axes, layer, x, y, dashed)
        if layer.label and handle is not None:
            handles[_literal(layer.label), layer.kind] = handle
            handle.set_label(_literal(layer.label))
    for line in axes.lines:
        line.set(linewidth=line.get_linewidth() * scale, markersize=line.get_markersize() * scale)
    return [(label, handle) for (label, _), handle in handles.items()]


def _literal(text: str) -> str:
    """matplotlib would read what lies between two dollar signs as mathematics."""
    return plain(text).replace("$", r"\$")


def _with_margins(scale: Scale) -> tuple[float, float]:
    return scale.value(-_MARGIN), scale.value(1 + _MARGIN)


def _label_axis(axis: matplotlib.axis.Axis, scale: Scale, label: str, most: int) -> None:
    if scale.named is None:
        axis.set_major_locator(_RoundTicks(scale.log, most))
        axis.set_major_formatter(_TickLabels())
    else:
        ticks = scale.ticks(most)
        axis.set_ticks(list(ticks), [_literal(text) for text in ticks.values()])
    axis.set_minor_locator(NullLocator())
    # Ticks are made as the figure is drawn, when the style no longer holds.
    _size_ticks(axis)
    axis.set_label_text(_literal(label))


def _size_ticks(axis: matplotlib.axis.Axis) -> None:
    size = _letter_size()
    axis.set_tick_params(labelsize=size, pad=0.4 * size, length=0.4 * size, width=size / 12)


def _layer(axes: Axes, layer: Layer, x_scale: Scale, y_scale: Scale, dashed: bool) -> Any:
    """Draw a layer, and give its handle for the legend."""
    place = (layer.colour or 0) % len(_COLOURS)
    colour = _GREY if layer.colour is None else _COLOURS[place]
    x, y = _drawable(x_scale, layer.x), _drawable(y_scale, layer.y)
    x2, y2 = _drawable(x_scale, layer.x2), _drawable(y_scale, layer.y2)
    match layer.kind:
        case "line" | "path":
            width, dashes = 0.6 if layer.colour is None else 1.2, _DASHES[place if dashed else 0]
            (line,) = axes.plot(x, y, color=colour, linestyle=dashes, linewidth=width)
            if layer.kind == "path":
                _direction(axes, x, y, x_scale, y_scale, colour)
            return line
        case "points":
            size = 4 if len(x) < 300 and layer.colour is not None else 2
            return axes.plot(x, y, _MARKERS[place], color=colour, markersize=size, zorder=4)[0]
        case "dots":
            many = len(x) > 5000
            width = 1.2 if many else 3
            return axes.plot(x, y, "o", color=colour, ms=width, mew=0, rasterized=many)[0]
        case "bars":
            centres = x_scale.share(x)
            half = min(bar_width(centres), 0.2) / 2
            widths = [x_scale.value(at + half) - x_scale.value(at - half) for at in centres]
            base = y_scale.value(0) if y_scale.log else 0.0
            return axes.bar(x, y - base, widths, base, color=colour) if len(x) else None
        case "band":
            if y_scale.log:  # A band that reaches zero runs off the bottom.
                y = np.where(np.asarray(layer.y) <= 0, y_scale.value(-1), y)
            return axes.fill_between(x, y, y2, color=colour, alpha=0.18, linewidth=0)
        case "segments":
            gaps = np.full_like(x, np.nan)
            ends = np.column_stack([x, x2, gaps]).ravel(), np.column_stack([y, y2, gaps]).ravel()
            return axes.plot(*ends, color=colour, linewidth=0.9)[0]
        case "arrows":
            in_data_units: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
            axes.quiver(x, y, x2 - x, y2 - y, color=colour, width=0.003, **in_data_units)
            return axes.plot([], [], ">", color=colour, markersize=4)[0]
        case "rules":
            dotted: dict[str, Any] = {"color": colour, "linestyle": ":", "linewidth": 0.9}
            rules = [axes.axvline(at, **dotted) for at in x]
            rules += [axes.axhline(at, **dotted) for at in y]
            return rules[0] if rules else None
        case "heat":
            return _heat(axes, layer)
        case "labels":
            letter = _letter_size()
            beside: dict[str, Any] = {"textcoords": "offset points", "fontsize": letter * 8 / 9}
            for at_x, at_y, text in zip(x, y, layer.texts, strict=False):
                offset = (0.45 * letter, 0.35 * letter)
                axes.annotate(_literal(text), (at_x, at_y), offset, color=colour, **beside)
            return None


def _heat(axes: Axes, layer: Layer) -> None:
    """Marked values are outlined, or dotted among categories. Doubtful ones are hatched."""
    if not (len(layer.x) and len(layer.y)):
        return
    heat, edges = Heat.of(layer), (cell_edges(layer.x), cell_edges(layer.y))
    # As vectors, a wavelet's cells would make a file of many megabytes.
    mesh = axes.pcolormesh(*edges, heat.values, vmin=0, vmax=heat.top, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=_literal(layer.label), pad=0.02)
    _size_ticks(bar.ax.yaxis)
    known = np.isfinite(heat.values)
    marked, doubtful = (known & (heat.standing == each) for each in (MARKED, DOUBTFUL))
    if not len(layer.standing):
        return
    if isinstance(axes.yaxis.get_major_locator(), FixedLocator) or min(known.shape) < 2:
        rows, columns = np.nonzero(marked)
        at = np.take(layer.x, columns), np.take(layer.y, rows)
        axes.plot(*at, "o", color="black", markeredgecolor="white", markersize=4)
        return
    if marked.any() and not marked.all():
        axes.contour(layer.x, layer.y, marked, [0.5], colors="black", linewidths=0.9)
    if doubtful.any():
        veil: dict[str, Any] = {"colors": [(1, 1, 1, 0.55)], "hatches": ["//"]}
        axes.contourf(layer.x, layer.y, doubtful, [0.5, 1.5], **veil)


def _drawable(scale: Scale, values: Numbers) -> Floats:
    """NaN for what has no place on the axis. What lies far enough out to overflow is drawn in."""
    placed = np.where(np.isnan(scale.share(values)), np.nan, values)
    return np.clip(placed, scale.value(-1e4), scale.value(1e4))


def _direction(axes: Axes, x: Floats, y: Floats, across: Scale, up: Scale, colour: str) -> None:
    """A ring at a path's start, and arrowheads evenly spaced along what is in view."""
    for first in np.flatnonzero(~np.isnan(x + y))[:1]:
        axes.plot(x[first], y[first], "o", color=colour, markerfacecolor="white", zorder=5)
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
    dots = 1000
    strokes = clipped(joining(dots * across.share(x), dots * up.share(y)), dots, dots)
    for at_x, at_y, dx, dy in along(strokes, 5):
        length = math.hypot(dx, dy)
        head = across.value(at_x / dots), up.value(at_y / dots)
        tail = across.value((at_x - dx / length) / dots), up.value((at_y - dy / length) / dots)
        axes.annotate("", head, tail, arrowprops={**style, "mutation_scale": 1.45 * _letter_size()})
