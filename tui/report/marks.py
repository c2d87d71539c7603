"""Each kind of layer as marks on a canvas: strokes of dots, and symbols that fill a cell."""

import math
from collections.abc import Callable
from string import ascii_lowercase

import numpy as np
from rich.cells import cell_len
from rich.style import Style

from trapline.engine.core.arrays import Floats
from trapline.tui.report import heat
from trapline.tui.report.content import Layer, Numbers
from trapline.tui.report.display import Display
from trapline.tui.report.scales import Scale, bar_width
from trapline.tui.report.strokes import along, clipped, joining, thinned

PlacedText = tuple[int, int, str, Style]
"""Text that begins at a column and a row, counted from the canvas's upper left."""

DOTS = {"braille": (2, 4), "blocks": (2, 2), "ascii": (1, 1)}
"""How many dots a cell holds, across and up."""
_ARROWS_APART = 30
"""In cells along a path."""
_TINT, _TINT_STEPS = 0.28, 4


class Marks:
    """The marks of a figure. They are drawn in the order of their lists below."""

    def __init__(self, x: Scale, y: Scale, width: int, height: int, display: Display) -> None:
        self.x, self.y, self.width, self.height, self.display = x, y, width, height, display
        self.dots = width * DOTS[display.glyphs][0], height * DOTS[display.glyphs][1]
        self.tints: dict[tuple[int, int], tuple[tuple[int | None, float], ...]] = {}
        """The colours behind a cell, each with its share."""
        self.under: list[PlacedText] = []
        self.faint: list[tuple[Floats, int | None]] = []
        self.strokes: list[tuple[Floats, int | None]] = []
        self.over: list[PlacedText] = []
        self.observed: list[PlacedText] = []
        self.starts: list[PlacedText] = []
        self._labelled_cells: set[tuple[int, int]] = set()

    def add(self, layer: Layer, tag: str = "") -> None:
        """Draw `layer`. A `tag` is a letter set along a line, to name it without colour."""
        kinds: dict[str, Callable[[Layer], object]] = {
            "line": lambda line: self._tag(self._line(line), tag, line.colour),
            "path": lambda path: self._tag(self._path(path), tag, path.colour),
            "points": self._points,
            "dots": self._dots,
            "bars": self._bars,
            "band": self._band,
            "segments": self._segments,
            "arrows": self._arrows,
            "rules": self._rules,
            "labels": self._labels,
            "heat": lambda grid: self.under.extend(
                heat.cells(grid, self.x, self.y, self.width, self.height, self.display)
            ),
        }
        kinds[layer.kind](layer)

    def _places(self, x: Numbers, y: Numbers) -> tuple[Floats, Floats]:
        count = min(len(x), len(y))
        return self.x.share(x[:count]) * self.dots[0], self.y.share(y[:count]) * self.dots[1]

    def _pairs(self, layer: Layer) -> Floats:
        parts = *self._places(layer.x, layer.y), *self._places(layer.x2, layer.y2)
        count = min(map(len, parts))
        return np.column_stack([part[:count] for part in parts])

    def _cell(self, x: float, y: float) -> tuple[int, int] | None:
        column, up = cell_at(x / self.dots[0], self.width), cell_at(y / self.dots[1], self.height)
        return None if column is None or up is None else (column, self.height - 1 - up)

    def _put(
        self, onto: list[PlacedText], x: float, y: float, text: str, colour: int | None
    ) -> None:
        if cell := self._cell(x, y):
            onto.append((*cell, text, self.display.style(colour)))

    def _stroke(self, strokes: Floats, colour: int | None) -> Floats:
        seen = clipped(strokes, *self.dots)
        if len(seen):
            self.strokes.append((thinned(seen, *self.dots), colour))
        return seen

    def _line(self, layer: Layer) -> Floats:
        return self._stroke(joining(*self._places(layer.x, layer.y)), layer.colour)

    def _segments(self, layer: Layer) -> None:
        """A horizontal error bar runs through the middle of its row, where its marker is."""
        strokes, tall = self._pairs(layer), DOTS[self.display.glyphs][1]
        horizontal = (strokes[:, 1] == strokes[:, 3]) & (strokes[:, 1] > 0)
        horizontal &= strokes[:, 1] < self.dots[1]
        strokes[horizontal, 1::2] = (
            np.floor(strokes[horizontal, 1::2] / tall + 1e-9) + 0.45
        ) * tall
        self._stroke(strokes, layer.colour)

    def _path(self, layer: Layer) -> Floats:
        seen, bold = self._line(layer), self.display.style(layer.colour) + Style(bold=True)
        cells = np.abs(seen[:, 2:] - seen[:, :2]).sum(axis=0) / DOTS[self.display.glyphs]
        for x, y, across, up in along(seen, int(np.clip(cells.sum() / _ARROWS_APART, 5, 12))):
            if cell := self._cell(x, y):
                self.over.append((*cell, self._arrow(across, up), bold))
        points = np.column_stack(self._places(layer.x, layer.y))
        for x, y in points[~np.isnan(points).any(axis=1)][:1].tolist():
            self._put(self.starts, x, y, self.display.symbols.start, layer.colour)
        self._labelled_cells |= {(column, row) for column, row, _, _ in self.starts}
        return seen

    def _tag(self, strokes: Floats, tag: str, colour: int | None) -> None:
        if tag:
            # Each letter has its own places, so that lines which coincide show all of theirs.
            shift = 0.15 + 0.23 * ascii_lowercase.index(tag) % 0.8
            for x, y, _, _ in along(strokes, 3, shift):
                self._put(self.over, x, y, tag, colour)

    def _arrow(self, across: float, up: float) -> str:
        """The arrow for a direction on the screen, where a cell is twice as tall as it is wide."""
        wide, tall = DOTS[self.display.glyphs]
        angle = math.atan2(2 * up / tall, across / wide)
        return self.display.symbols.arrows[round(angle / (math.pi / 4)) % 8]

    def _dots(self, layer: Layer) -> None:
        self._stroke(np.tile(np.column_stack(self._places(layer.x, layer.y)), 2), layer.colour)

    def _points(self, layer: Layer) -> None:
        places = np.tile(np.column_stack(self._places(layer.x, layer.y)), 2)
        seen = clipped(places, *self.dots)
        if len(seen) > max(120, self.width * self.height // 5):  # Markers would be a solid mass.
            # Fine dots would pass for the curve that shares their colour, unless they are faint.
            has_curve = any(colour == layer.colour for _, colour in self.strokes)
            (self.faint if has_curve else self.strokes).append(
                (thinned(seen, *self.dots), layer.colour)
            )
            return
        onto = self.over if layer.colour is None else self.observed
        for x, y, _, _ in seen.tolist():
            self._put(onto, x, y, self.display.marker(layer.colour), layer.colour)

    def _bars(self, layer: Layer) -> None:
        x, y = self._places(layer.x, layer.y)
        zero = np.clip(np.nan_to_num(self.y.share([0.0])), 0, 1)[0]
        wide = min(bar_width(x) * self.width / self.dots[0] if len(x) > 1 else 9, 9)
        if wide < 0.8:
            self._stroke(
                np.column_stack([x, np.full_like(x, zero * self.dots[1]), x, y]), layer.colour
            )
            return
        style, span = self.display.style(layer.colour), max(1, int(wide))
        for centre, top in zip(x.tolist(), (y / self.dots[1]).tolist(), strict=True):
            column = cell_at(centre / self.dots[0], self.width)
            if column is None or math.isnan(top):
                continue
            for row, symbol in self._bar(zero * self.height, top * self.height):
                self.under.append((column - span // 2, self.height - 1 - row, symbol * span, style))

    def _bar(self, base: float, top: float) -> list[tuple[int, str]]:
        """The rows of one bar, counted upwards, and the symbol in each."""
        fills = self.display.symbols.bars
        floor, steps = round(base), len(fills) - 1
        top = min(max(top, 0), self.height)
        if top < base:
            hanging, (whole, rest) = self.display.symbols.hanging, divmod(max(floor - top, 0), 1)
            rows = [(floor - 1 - row, hanging[-1]) for row in range(int(whole))]
            end = floor - 1 - len(rows), hanging[round(rest * (len(hanging) - 1))]
            return [*rows, end] if rest > 0.1 or not rows else rows
        least = 1 if top > base else 0  # A bar above zero is never invisible.
        whole, part = divmod(max(round((top - floor) * steps), least), steps)
        rows = [(row, fills[-1]) for row in range(floor, floor + whole)]
        return [*rows, (floor + whole, fills[part])] if part else rows

    def _band(self, layer: Layer) -> None:
        count = min(len(layer.x), len(layer.y), len(layer.y2))
        x = self.x.share(layer.x[:count]) * self.width
        order = np.argsort(x)[: np.count_nonzero(~np.isnan(x))]
        if not order.size:
            return
        centres, edges = np.arange(self.width) + 0.5, []
        for edge in (np.asarray(layer.y, dtype=float), np.asarray(layer.y2, dtype=float)):
            # On a log axis a band that reaches zero runs off the bottom.
            shares = np.where(self.y.log & (edge <= 0), -1, self.y.share(edge))[order]
            edges.append(np.interp(centres, x[order], shares * self.height, np.nan, np.nan))
        lows, highs = np.clip(np.sort(edges, axis=0), 0, self.height)
        if self.display.background:
            self._tint(lows, highs, layer.colour)
            return
        lows, highs = lows.round(), highs.round()
        shade = self.display.symbols.shade, self.display.style(layer.colour, faint=True)
        for column in np.flatnonzero(~np.isnan(highs)).tolist():
            rows = range(int(lows[column]), int(highs[column]))
            self.under += [(column, self.height - 1 - row, *shade) for row in rows]

    def _tint(self, lows: Floats, highs: Floats, colour: int | None) -> None:
        """A band shows behind its curve, and is paler in a cell that it only partly covers."""
        floors = np.arange(self.height)[::-1, None]
        covered = np.nan_to_num(np.minimum(highs, floors + 1) - np.maximum(lows, floors))
        steps = np.round(_TINT_STEPS * covered + 0.25).astype(int)
        for row, column in np.argwhere(steps > 0).tolist():
            share = _TINT * int(steps[row, column]) / _TINT_STEPS
            self.tints[column, row] = (*self.tints.get((column, row), ()), (colour, share))

    def _arrows(self, layer: Layer) -> None:
        pairs = self._pairs(layer)
        steps = pairs[:, 2:] - pairs[:, :2]
        lengths = np.hypot(*(steps / DOTS[self.display.glyphs] * (1, 2)).T)
        # In a field of short arrows, shafts are only clutter.
        shafts = np.count_nonzero(lengths > 6) > len(lengths) / 2
        if shafts:
            self._stroke(pairs, layer.colour)
        heads, onto = (pairs[:, 2:], self.over) if shafts else (pairs[:, :2], self.under)
        for head, step in zip(heads[lengths > 0], steps[lengths > 0], strict=True):
            self._put(onto, head[0], head[1], self._arrow(*step), layer.colour)

    def _rules(self, layer: Layer) -> None:
        (horizontal, vertical), style = self.display.symbols.rules, self.display.style(layer.colour)
        for up in {cell_at(share, self.height) for share in self.y.share(layer.y)}:
            if up is not None:
                self.under.append((0, self.height - 1 - up, horizontal * self.width, style))
        for column in {cell_at(share, self.width) for share in self.x.share(layer.x)}:
            if column is not None:
                self.under += [(column, row, vertical, style) for row in range(self.height)]

    def _labels(self, layer: Layer) -> None:
        """Each label goes to the right of its point, or to the left if there is no room."""
        for x, y, given in zip(*self._places(layer.x, layer.y), layer.texts, strict=False):
            if cell := self._cell(x, y):
                (column, row), text = cell, self.display.text(given)
                fits = column + 1 + cell_len(text) <= self.width
                column = column + 1 if fits else max(0, column - cell_len(text))
                span = range(column, column + cell_len(text))
                for line in (row, row - 1, row + 1):  # A label with no free line is left out.
                    cells = {(each, line) for each in span}
                    if 0 <= line < self.height and self._labelled_cells.isdisjoint(cells):
                        self._labelled_cells |= cells
                        self.over.append((column, line, text, self.display.style(layer.colour)))
                        break


def cell_at(share: float, cells: int) -> int | None:
    """Which of `cells` holds a share of their length; None if it lies outside them."""
    return min(max(int(share * cells + 1e-6), 0), cells - 1) if -1e-7 <= share <= 1 + 1e-7 else None
