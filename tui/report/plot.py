"""A figure drawn in terminal cells. This is the only module that knows plotext."""

import re
import sys
import textwrap
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import cast

import numpy as np
from rich.segment import Segment

from trapline.engine.core.arrays import Floats
from trapline.tui.report.axes import Canvas, draw_axes, tags
from trapline.tui.report.cells import CellGrid
from trapline.tui.report.content import Figure
from trapline.tui.report.display import Display
from trapline.tui.report.marks import Marks, PlacedText, cell_at
from trapline.tui.report.scales import Scale
from trapline.tui.report.strokes import continues

_Strokes = list[tuple[Floats, int | None]]
_UNUSED = {"plotext._doc.doc": "docs", "plotext._tests.run": "test"}
"""plotext's manual and tests, each with the one name that it takes from them."""
_FOR_IMAGES = ("PIL", "ffpyplayer", "yt_dlp")
"""What plotext loads, if it can, to show pictures and video."""
_BLANKS = {name: ModuleType(name) for name in _UNUSED}
_ONE_FIGURE = threading.Lock()
"""plotext has a single global figure, which two threads would corrupt."""

_COLOURED_RUN = re.compile(r"(?:\x1b\[38;5;(\d+)m)?([^\x1b]+)|\x1b\[[\d;]*m")
_NO_PLOTEXT = (
    "Plots need plotext, which did not load. Install a C++ compiler if there is no wheel for "
    'this machine, then: pip install --force-reinstall "plotext>=6.1,<7"'
)


@dataclass(frozen=True)
class Drawing:
    lines: list[list[Segment]]
    """Exactly as many lines as asked for, each exactly as wide."""
    canvas: Canvas
    x: Scale
    y: Scale
    """`x.limits` and `y.limits` are the values in view: narrow them on an `Axis` to zoom."""

    def to_data(self, column: int, row: int) -> tuple[float, float] | None:
        """The values at the middle of a cell of the drawing; None outside the canvas."""
        canvas = self.canvas
        across, down = column - canvas.left, row - canvas.top
        if not (0 <= across < canvas.width and 0 <= down < canvas.height):
            return None
        return (
            self.x.value((across + 0.5) / canvas.width),
            self.y.value(1 - (down + 0.5) / canvas.height),
        )

    def to_cell(self, x: float, y: float) -> tuple[int, int] | None:
        """The column and row of the drawing that show these values; None if out of view."""
        canvas = self.canvas
        across = cell_at(self.x.share([x])[0], canvas.width)
        up = cell_at(self.y.share([y])[0], canvas.height)
        if across is None or up is None or not (canvas.width and canvas.height):
            return None
        return canvas.left + across, canvas.top + canvas.height - 1 - up


def draw(figure: Figure, width: int, height: int, display: Display) -> Drawing:
    """The figure with its legend and axes, but without its title and note."""
    grid = CellGrid(max(width, 0), max(height, 0))
    canvas, x, y = draw_axes(grid, figure, display)
    if canvas.width and canvas.height:
        marks, letters = Marks(x, y, canvas.width, canvas.height, display), tags(figure, display)
        for layer in figure.layers:
            marks.add(layer, letters.get(layer, ""))
        for column, row, text, style in _texts(marks):
            if 0 <= row < canvas.height:
                shown = text[max(-column, 0) :]
                grid.write(canvas.left + max(column, 0), canvas.top + row, shown, style)
        for (column, row), shares in marks.tints.items():
            grid.paint(canvas.left + column, canvas.top + row, display.tint(shares))
    return Drawing(grid.lines(), canvas, x, y)


def _texts(marks: Marks) -> list[PlacedText]:
    try:
        texts = [*marks.under, *_plotted(marks), *marks.over, *marks.observed, *marks.starts]
    except (ImportError, OSError):
        return _notice(_NO_PLOTEXT, marks)
    return texts if texts or marks.tints else _notice("Nothing to draw", marks)


def _notice(message: str, marks: Marks) -> list[PlacedText]:
    lines = textwrap.wrap(message, marks.width, break_on_hyphens=False)
    first = max(0, (marks.height - len(lines)) // 2)
    grey = marks.display.style(None)
    return [(0, row, line.center(marks.width), grey) for row, line in enumerate(lines, first)]


def _plotted(marks: Marks) -> list[PlacedText]:
    """A cell has one colour, so grey is drawn apart: its dots would else thicken a curve."""
    grey = [each for each in marks.strokes if each[1] is None]
    rest = [each for each in marks.strokes if each[1] is not None]
    passes = (grey, False), (marks.faint, True), (rest, False)
    return [text for strokes, faint in passes if strokes for text in _runs(marks, strokes, faint)]


def _runs(marks: Marks, strokes: _Strokes, faint: bool) -> list[PlacedText]:
    """The strokes, as the runs of characters that plotext makes of them."""
    # plotext is given a number for each colour, and the styles are looked up afterwards.
    colours = list(dict.fromkeys(colour for _, colour in strokes))[:240]
    with _ONE_FIGURE:
        picture = _build(marks, strokes, {colour: code for code, colour in enumerate(colours, 16)})
    texts = []
    for row, line in enumerate(picture.split("\n")):
        column = 0
        for code, run in _COLOURED_RUN.findall(line):
            if code:
                style = marks.display.style(colours[int(code) - 16], faint=faint)
                texts.append((column, row, run, style))
            column += len(run)
    return texts


def skip_plotext_manual() -> None:
    """For a program, not a library: plotext imports in a fifth of the time without its extras."""
    for name, blank in _BLANKS.items():
        setattr(blank, _UNUSED[name], None)
        sys.modules.setdefault(name, blank)


def _plotext() -> ModuleType:
    """The blanks stand in for private modules. If plotext refuses them, it gets its own."""
    if "plotext" in sys.modules or not any(sys.modules.get(n) is b for n, b in _BLANKS.items()):
        return import_module("plotext")
    hidden = [name for name in _FOR_IMAGES if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden, cast(ModuleType, None)))  # None refuses an import.
    try:
        with suppress(Exception):
            return import_module("plotext")
    finally:
        for name in hidden:
            del sys.modules[name]
    for name in [name for name in sys.modules if name.partition(".")[0] == "plotext"]:
        del sys.modules[name]
    return import_module("plotext")


def _build(marks: Marks, lines: _Strokes, codes: dict[int | None, int]) -> str:
    plotext = _plotext()
    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear()
    figure.plot_size(marks.width, marks.height)
    figure.axes(False).canvas("default").legend(False)
    for axis, dots in zip("xy", marks.dots, strict=True):
        figure.ruler(axis).lim(0, dots).alignment(lim="edge").frequency(0)
    tall = marks.dots[1] // marks.height
    for strokes, colour in lines:
        markers = {
            "braille": "braille",
            "blocks": "hd",
            "ascii": marks.display.line_character(colour),
        }
        marker = plotext.marker(markers[marks.display.glyphs], plotext.pixel(codes.get(colour, 16)))
        # Each stroke gives its end, and also its start unless the last one ended there.
        # `drawn` marks the points that are joined to the one before.
        moves = ~continues(strokes) & (strokes[:, :2] != strokes[:, 2:]).any(axis=1)
        given = np.column_stack([moves, np.ones_like(moves)])
        drawn = np.column_stack([np.zeros_like(moves), moves | continues(strokes)])[given]
        points = strokes.reshape(-1, 2, 2)[given] + 1e-6
        # A tick lies between two dots, where a curve that settles on it would seem to swing.
        points[:, 1] += 0.2 * (np.abs(points[:, 1] % tall - tall / 2) < 0.2)
        # plotext nudges every point a little, which must not carry it into the next dot.
        whole, part = np.divmod(points, 1)
        x, y = (whole + part.clip(0.02, 0.98)).T.tolist()
        signal = figure.signal(x, y, marker=marker)
        for index in np.flatnonzero(drawn).tolist():
            signal.line(index)
        figure.draw(signal)
    picture: str = figure.build().string()
    return picture
