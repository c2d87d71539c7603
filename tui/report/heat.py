"""A heat map's values, and its cells in a terminal.

Each cell is a character as well as a colour, so that the map can be read without colour.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from rich.style import Style

from trapline.engine.core.arrays import Floats, Ints
from trapline.tui.report.content import DOUBTFUL, MARKED, PLAIN, Layer, Numbers
from trapline.tui.report.display import Display
from trapline.tui.report.scales import Scale, cell_edges
from trapline.tui.report.text import number

_DARK = ("#5a6fd0", "#2aa5b8", "#62d070", "#f5e642")
_LIGHT = ("#d9a21b", "#e0661f", "#b3204d", "#4b1178")
_SAMPLES = 3
"""A cell is the mean of this many places, across and up."""


@dataclass(frozen=True, eq=False)
class Heat:
    """A "heat" layer, with a row for each y and a column for each x."""

    values: Floats
    standing: Ints
    top: float
    """Shades run from 0 to this: the greatest value that is not doubtful."""

    @classmethod
    def of(cls, layer: Layer) -> "Heat":
        shape = len(layer.y), len(layer.x)
        values = np.asarray(layer.z, dtype=float).reshape(shape)
        given = layer.standing if len(layer.standing) else np.full(shape, MARKED)
        standing = np.nan_to_num(given).astype(int).reshape(shape).clip(DOUBTFUL, MARKED)
        sound = np.isfinite(values) & (standing != DOUBTFUL)
        top = values[sound if sound.any() else np.isfinite(values)].max(initial=0)
        return cls(values, standing, float(top) or 1.0)


def legend(layer: Layer, display: Display) -> list[tuple[str, str]]:
    """The symbols in use, and what each means."""
    heat, symbols = Heat.of(layer), display.symbols
    present = heat.standing[np.isfinite(heat.values)]
    entries = [(symbols.heat, f"{layer.label} 0 to {number(heat.top, 2)}")]
    others = (PLAIN, symbols.plain_heat[1:3]), (DOUBTFUL, symbols.hatch * 2)
    for (standing, symbol), text in zip(others, layer.texts, strict=False):
        if (present == standing).any():
            entries.append((symbol, text))
    return entries


def cells(
    layer: Layer, x: Scale, y: Scale, width: int, height: int, display: Display
) -> list[tuple[int, int, str, Style]]:
    """The column, row, character and style of each cell that is not blank."""
    if not (len(layer.x) and len(layer.y)):
        return []
    heat, symbols = Heat.of(layer), display.symbols
    # Categories are never blended with their neighbours.
    across = _nearest(layer.x, x, width, 1 if x.named else _SAMPLES)
    up = _nearest(layer.y, y, height, 1 if y.named else _SAMPLES)[::-1]
    at = up[:, None, :, None], across[None, :, None, :]
    shape = height, width, -1
    values = np.pad(heat.values, (0, 1), constant_values=np.nan)[at].reshape(shape)
    standing = np.pad(heat.standing, (0, 1))[at].reshape(shape)
    known = np.isfinite(values)
    with np.errstate(over="ignore"):
        shares = np.where(known, values / heat.top, 0).clip(-1e6, 1e6)
    means = shares.sum(axis=2) / np.maximum(known.sum(axis=2), 1)
    shades = (means * len(symbols.heat)).clip(0, len(symbols.heat) - 1).astype(int)
    votes = [(known & (standing == each)).sum(axis=2) for each in (DOUBTFUL, PLAIN, MARKED)]
    kinds, found = np.argmax(votes, axis=0), []
    for row, column in np.argwhere(2 * known.sum(axis=2) > known.shape[2]).tolist():
        shade, kind = shades[row, column], kinds[row, column]
        if kind == DOUBTFUL:
            hatch = " " if (row + column) % 2 else symbols.hatch
            found.append((column, row, hatch, display.style(None, faint=True)))
        else:
            ramp = symbols.heat if kind == MARKED else symbols.plain_heat
            # Among categories a blank cell would read as a missing value.
            symbol = ramp[shade].strip() or ramp[int(bool(x.named and y.named))]
            found.append((column, row, symbol, _shade_style(int(shade), display)))
    return found


@cache
def _shade_style(shade: int, display: Display) -> Style:
    return Style(color=(_DARK if display.dark else _LIGHT)[shade] if display.colour else None)


def _nearest(centres: Numbers, scale: Scale, count: int, samples: int) -> Ints:
    """For each place in each cell, the index of the value there; −1 where there is none."""
    edges = scale.share(cell_edges(centres))
    places = (np.arange(count * samples) + 0.5) / (count * samples)
    index = np.searchsorted(np.nan_to_num(edges, nan=-np.inf), places) - 1
    return np.where(index < edges.size - 1, index, -1).reshape(count, samples)
