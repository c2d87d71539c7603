"""Any report: its sentence, then its tables and plots, to scroll through."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import ClassVar

from textual import getters
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Grid, HorizontalGroup, VerticalGroup, VerticalScroll
from textual.widget import Widget
from textual.widgets import Static

from trapline.tui.report.content import Block, Figure, Listing, Report, Table
from trapline.tui.report.display import Display
from trapline.tui.report.terminal import table
from trapline.tui.state.plots.viewport import is_plane
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.text import TextView, set_border_text

_TWO_COLUMNS = 150


class ReportView(VerticalScroll):
    """The result: its finding first, then tables and plots. Scroll with the arrow keys, Page Up
    and Page Down. Any of its tables and plots can be exported."""

    app = getters.app(BaseApp)
    ALLOW_MAXIMIZE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("space", "page_down")]

    def __init__(self) -> None:
        super().__init__()
        self.report: Report | None = None
        self._composed: tuple[Report | None, bool, Display] | None = None

    @property
    def plots(self) -> list[Plot]:
        return list(self.query(Plot))

    def plot_of(self, figure: Figure) -> Plot | None:
        """None while the report is still being laid out."""
        return next((plot for plot in self.plots if self._composed and plot.figure is figure), None)

    def show(self, report: Report | None) -> None:
        self.report = report
        set_border_text(self, self.app.text(report.title if report else ""))
        was = self._composed
        if was and (was[0] is not report or was[1:] != (self._wide, self.app.look)):
            if self.screen.maximized in self.plots:
                self.screen.minimize()
            if self.has_focus_within:
                self.focus()
            self._composed = None
            self.refresh(recompose=True)

    @property
    def _wide(self) -> bool:
        return self.outer_size.width >= _TWO_COLUMNS

    def on_resize(self) -> None:
        self.show(self.report)

    def compose(self) -> ComposeResult:
        report = self.report
        self._composed = report, self._wide, self.app.look
        if report is None:
            return
        if report.lead:
            yield TextView(self.app.text(report.lead), classes="lead")
        for warning in report.warnings:
            yield TextView(self.app.text(f"Warning: {warning}"), classes="warning")
        if self._wide and report.figures:
            prose = [block for block in report.blocks if not isinstance(block, Figure)]
            columns = (VerticalGroup(*self._parts(blocks)) for blocks in (prose, report.figures))
            yield HorizontalGroup(*columns)
        else:
            yield from self._parts(_with_a_plot_early(report))

    def _parts(self, blocks: Sequence[Block]) -> Iterator[Widget]:
        for small, run in groupby(blocks, _is_small):
            if small:
                figures = [each for each in run if isinstance(each, Figure)]
                yield Grid(*map(Plot, figures), classes="small")
                if figures[-1].note:
                    yield TextView(self.app.text(figures[-1].note), classes="note")
            else:
                yield from self._widgets(list(run))

    def _widgets(self, blocks: Sequence[Block]) -> Iterator[Widget]:
        app = self.app
        for block in blocks:
            if isinstance(block, Table):
                rest = f"{app.key('export')} exports them all."
                yield Static(table(block, app.look, shorten=rest), markup=False, classes="table")
            elif isinstance(block, Figure):
                plot = Plot(block)
                plot.set_class(is_plane(block) and not block.y.ticks, "plane")
                plot.set_class(len(block.y.ticks or ()) > 12, "tall")
                plot.set_class(0 < len(block.y.ticks or ()) < 5, "low")
                yield plot
                if block.note:
                    yield TextView(app.text(block.note), classes="note")
            else:
                yield TextView(app.text(block.text if isinstance(block, Listing) else block))

    def focus_next_plot(self) -> None:
        if not (plots := self.plots):
            self.app.show_message("There is no plot here.")
            return
        here = next((place for place, plot in enumerate(plots) if plot.has_focus), -1)
        following, zoomed = plots[(here + 1) % len(plots)], self.screen.maximized
        following.focus()
        if zoomed:
            self.screen.maximize(following, container=False)


def _is_small(block: Block) -> bool:
    return isinstance(block, Figure) and block.small


def _with_a_plot_early(report: Report) -> list[Block]:
    """The first plot follows the first table, or goes before it if that is long."""
    blocks = list(report.blocks)
    if report.tables and report.figures and not report.figures[0].small:
        first, figure = report.tables[0], report.figures[0]
        beside_table = blocks.index(first) + (1 if len(first.rows) <= 12 else 0)
        place = min(beside_table, blocks.index(figure))
        blocks.remove(figure)
        blocks.insert(place, figure)
    return blocks
