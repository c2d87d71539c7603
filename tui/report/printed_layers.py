"""Each kind of layer, drawn on matplotlib's axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import (
    DOUBTFUL,
    MARKED,
    Layer,
    Numbers,
)
from trapline.tui.report.heat import Heat
from trapline.tui.report.lettering import letter_size, literal, size_ticks
from trapline.tui.report.scales import Scale, bar_width, cell_edges
from trapline.tui.report.strokes import along, clipped, joining

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "o^sDvP"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 2)), (0, (3, 3)))
_GREY = "#808080"


def draw_layer(axes: Axes, layer: Layer, x_scale: Scale, y_scale: Scale, dashed: bool) -> Any:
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
            letter = letter_size()
            beside: dict[str, Any] = {"textcoords": "offset points", "fontsize": letter * 8 / 9}
            for at_x, at_y, text in zip(x, y, layer.texts, strict=False):
                offset = (0.45 * letter, 0.35 * letter)
                axes.annotate(literal(text), (at_x, at_y), offset, color=colour, **beside)
            return None


def _heat(axes: Axes, layer: Layer) -> None:
    """Marked values are outlined, or dotted among categories. Doubtful ones are hatched."""
    if not (len(layer.x) and len(layer.y)):
        return
    heat, edges = Heat.of(layer), (cell_edges(layer.x), cell_edges(layer.y))
    # As vectors, a wavelet's cells would make a file of many megabytes.
    mesh = axes.pcolormesh(*edges, heat.values, vmin=0, vmax=heat.top, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label=literal(layer.label), pad=0.02)
    size_ticks(bar.ax.yaxis)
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
        axes.annotate("", head, tail, arrowprops={**style, "mutation_scale": 1.45 * letter_size()})
