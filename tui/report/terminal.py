"""A report as Rich renderables. Its strings become `Text`, so none is ever read as markup."""

from dataclasses import dataclass
from itertools import groupby, zip_longest

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from trapline.tui.report.content import Block, Figure, Listing, Report, Table
from trapline.tui.report.display import Display
from trapline.tui.report.plot import draw
from trapline.tui.report.tables import TableView

_WIDEST = 110
"""Past this, lines of prose are hard to follow and plots grow flat."""
_SMALL_WIDTH, _SMALL_HEIGHT, _GUTTER = 34, 11, 2


def table(
    content: Table,
    display: Display | None = None,
    *,
    titled: bool = True,
    shorten: str | None = "Export the table to get them all.",
) -> RenderableType:
    """A table that fits the width it is given.

    A very long one shows its first and last rows, and then `shorten`, which says how to get
    the rest. With `shorten=None` every row is shown.
    """
    return TableView(content, display or Display(), titled, shorten)


def show(report: Report, console: Console, display: Display, shorten: str | None = None) -> None:
    """Print a report, all but its warnings."""
    parts: list[RenderableType] = []
    for small, run in groupby(report.blocks, lambda each: isinstance(each, Figure) and each.small):
        if small:
            parts.append(_SmallMultiples([x for x in run if isinstance(x, Figure)], display))
        else:
            parts += [renderable(block, display, shorten) for block in run]
    if report.title or report.lead:
        parts.insert(0, heading(report, display))
    for count, part in enumerate(parts):
        if count:
            console.line()
        width = None if isinstance(part, TableView) else min(console.width, _WIDEST)
        console.print(part, width=width, crop=False)


def heading(report: Report, display: Display) -> Text:
    lines = [(report.title, "bold"), (report.lead, "")]
    return Text("\n").join(
        Text(display.text(words, lines=True), style) for words, style in lines if words
    )


def renderable(block: Block, display: Display, shorten: str | None) -> RenderableType:
    if isinstance(block, Table):
        return table(block, display, shorten=shorten)
    if isinstance(block, Figure):
        return _FigureView(block, display)
    if isinstance(block, Listing):
        return Segments([Segment(display.text(block.text, lines=True).removesuffix("\n") + "\n")])
    return Text(display.text(block, lines=True))


@dataclass(frozen=True)
class _SmallMultiples:
    figures: list[Figure]
    display: Display

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        figures, display = self.figures, self.display
        most = max(1, (options.max_width + _GUTTER) // (_SMALL_WIDTH + _GUTTER))
        rows = -(-len(figures) // most)
        across = -(-len(figures) // rows)
        width = (options.max_width + _GUTTER) // across - _GUTTER
        for first in range(0, len(figures), across):
            cells = [
                [
                    [Segment(display.text(figure.title), Style(bold=True))],
                    *draw(figure, width, _SMALL_HEIGHT, display).lines,
                ]
                for figure in figures[first : first + across]
            ]
            for line in zip_longest(*cells, fillvalue=[]):
                for place, cell in enumerate(line):
                    yield Segment(" " * _GUTTER * bool(place))
                    yield from Segment.adjust_line_length(list(cell), width)
                yield Segment.line()
        if figures[-1].note:
            yield Text(display.text(figures[-1].note, lines=True), display.style(None))


@dataclass(frozen=True)
class _FigureView:
    figure: Figure
    display: Display

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        figure, display, width, height = self.figure, self.display, options.max_width, 18
        if any(layer.kind in ("path", "arrows") for layer in figure.layers):
            width, height = min(width, 72), 22  # A phase plane reads best when nearly square.
        if figure.y.ticks:
            height = min(len(figure.y.ticks) + 4, 44)
        if figure.title:
            yield Text(display.text(figure.title), "bold")
        for line in draw(figure, width, height, display).lines:
            yield from line if line[-1].text.strip() else line[:-1]
            yield Segment.line()
        if figure.note:
            yield Text(display.text(figure.note, lines=True), display.style(None))
