"""Figures for print, drawn by matplotlib. Import this only when one is wanted."""

import io
import logging
import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure as Page

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import Figure, Layer, Numbers
from trapline.tui.report.scales import Scale, bar_width, scales
from trapline.tui.report.strokes import along, clipped, joining
from trapline.tui.report.text import plain

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "o^sDvP"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)), (0, (3, 3)))
_GREY = "#808080"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "text.parse_math": False,  # A dollar sign in a user's name is a dollar sign.
    "svg.fonttype": "none",
    "svg.hashsalt": "trapline",
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "agg.path.chunksize": 10_000,
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture(figures: Sequence[Figure], kind: str) -> bytes:
    """A "png", "svg" or "pdf" file with a lettered panel for each figure."""
    columns = 1 if len(figures) == 1 else 2
    rows = math.ceil(len(figures) / columns)
    file = io.BytesIO()
    # matplotlib remarks on its font cache and on glyphs it lacks; users can do nothing about it.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        size = (6.5, 4.0) if columns == 1 else (9.5, 3.5 * rows)
        page = Page(figsize=size, layout="constrained")
        grid = page.add_gridspec(rows, columns)
        spare = rows * columns - len(figures)
        for place, figure in enumerate(figures):
            cell = grid[0, :] if spare and not place else grid[place + spare]
            letter = f"({ascii_lowercase[place % 26]}) " if columns > 1 else ""
            titled = replace(figure, title=letter + figure.title)
            _panel(page.add_subplot(cell), titled, wide=columns == 1 or bool(spare and not place))
        page.savefig(file, format=kind, dpi=300 if rows < 9 else 100, metadata=_UNDATED.get(kind))
    return file.getvalue()


def _panel(axes: Axes, figure: Figure, wide: bool) -> None:
    """Data are drawn as shares of each axis, to get the limits and ticks of the screen."""
    x, y = scales(figure)
    axes.set_xlim(_margins(figure.x.limits is None))
    on_floor = any(layer.kind == "bars" for layer in figure.layers) and y.low == 0
    bottom, top = _margins(figure.y.limits is None)
    axes.set_ylim(0 if on_floor else bottom, top)
    _ruler(axes.xaxis, x, figure.x.label, 9 if wide else 7)
    _ruler(axes.yaxis, y, figure.y.label, 7)
    if figure.x.ticks and sum(map(len, figure.x.ticks.values())) > (70 if wide else 45):
        axes.tick_params("x", labelrotation=90)
    named = {}
    # Dashes tell lines apart in black and white; a single coloured line needs none.
    dashed = (
        len({each.colour for each in figure.layers if each.kind in ("line", "path")} - {None}) > 1
    )
    for layer in figure.layers:
        drawn = _layer(axes, layer, x, y, dashed)
        if layer.label and drawn is not None:
            named[plain(layer.label), layer.kind] = drawn
    rows = _legend(axes, [label for label, _ in named], list(named.values()), wide)
    title = textwrap.fill(plain(figure.title), 80 if wide else 54)
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", pad=8 + 13 * rows, y=1)


def _legend(axes: Axes, labels: list[str], drawn: list[Any], wide: bool) -> int:
    """Set the legend above the axes, where it hides no data. Gives its number of rows."""
    if not labels:
        return 0
    room, lengths = 100 if wide else 68, [len(label) + 7 for label in labels]
    across = len(labels) if sum(lengths) <= room else max(1, room // max(lengths))
    rows = math.ceil(len(labels) / across)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    look: dict[str, Any] = {"frameon": False, "fontsize": 8, "columnspacing": 1.2}
    axes.legend(drawn, labels, ncols=math.ceil(len(labels) / rows), **place, **look)
    return rows


def _margins(free: bool) -> tuple[float, float]:
    return (-0.03, 1.03) if free else (0, 1)


def _ruler(ruler: Ruler, scale: Scale, label: str, most: int) -> None:
    ticks = scale.ticks(most)
    labels = [plain(text) if scale.named else text.replace("-", "−") for text in ticks.values()]
    ruler.set_ticks(scale.share(list(ticks)), labels)
    ruler.set_label_text(plain(label))


def _layer(axes: Axes, layer: Layer, across: Scale, up: Scale, dashed: bool) -> Any:
    """Draw a layer, and give what stands for it in the legend."""
    place = (layer.colour or 0) % len(_COLOURS)
    colour = _GREY if layer.colour is None else _COLOURS[place]
    x, y = _shares(across, layer.x), _shares(up, layer.y)
    x2, y2 = _shares(across, layer.x2), _shares(up, layer.y2)
    match layer.kind:
        case "line" | "path":
            if layer.kind == "path":
                _direction(axes, x, y, colour)
            width = 0.6 if layer.colour is None else 1.2
            return axes.plot(x, y, color=colour, linestyle=_DASHES[place * dashed], lw=width)[0]
        case "points":
            size = 4 if len(x) < 300 and layer.colour is not None else 2
            return axes.plot(x, y, _MARKERS[place], color=colour, markersize=size, zorder=4)[0]
        case "bars":
            zero = np.nan_to_num(_shares(up, [0.0]))[0]
            bars = axes.bar(x, y - zero, min(bar_width(x), 0.2), zero, color=colour)
            return bars if len(x) else None
        case "band":
            y = np.where(up.log & (np.asarray(layer.y) <= 0), -1, y)
            return axes.fill_between(x, y, y2, color=colour, alpha=0.18, linewidth=0)
        case "segments":
            gaps = np.full_like(x, np.nan)
            ends = np.column_stack([x, x2, gaps]).ravel(), np.column_stack([y, y2, gaps]).ravel()
            return axes.plot(*ends, color=colour, linewidth=0.9)[0]
        case "arrows":
            shape: dict[str, Any] = {
                "angles": "xy",
                "scale_units": "xy",
                "scale": 1,
                "width": 0.003,
            }
            axes.quiver(x, y, x2 - x, y2 - y, color=colour, **shape)
            return axes.plot([], [], ">", color=colour, markersize=4)[0]
        case "rules":
            dotted: dict[str, Any] = {"color": colour, "linestyle": ":", "linewidth": 0.9}
            rules = [axes.axvline(at, **dotted) for at in x] + [
                axes.axhline(at, **dotted) for at in y
            ]
            return rules[0] if rules else None
        case "labels":
            for *point, text in zip(x, y, layer.texts, strict=False):
                offset: dict[str, Any] = {"xytext": (4, 3), "textcoords": "offset points"}
                axes.annotate(plain(text), (point[0], point[1]), color=colour, fontsize=8, **offset)
            return None


def _shares(scale: Scale, values: Numbers) -> Floats:
    return np.clip(scale.share(values), -1e4, 1e4)


def _direction(axes: Axes, x: Floats, y: Floats, colour: str) -> None:
    """A ring at a path's start, and arrowheads along it."""
    for first in np.flatnonzero(~np.isnan(x + y))[:1]:
        axes.plot(x[first], y[first], "o", color=colour, markerfacecolor="white", zorder=5)
    head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
    strokes = clipped(joining(1000 * x, 1000 * y), 1000, 1000)
    for at_x, at_y, across, up in np.array(along(strokes, (np.arange(5) + 0.45) / 5)) / 1000:
        back = 1e-3 / math.hypot(across, up)
        tail = at_x - back * across, at_y - back * up
        axes.annotate("", (at_x, at_y), tail, arrowprops={**head, "mutation_scale": 13})
