"""The fits made so far, to return to or to overlay."""

from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content

from trapline.tui.analyses.simulate.figures import series_figure
from trapline.tui.report.content import Report, Table
from trapline.tui.state.results import PastFit
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.live.headline import finding_and_checks
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import FixedHeightText, set_border_text


def _subject(fit: PastFit) -> str:
    """With the series that were fitted, if the data have others."""
    setup, met = fit.end, list(fit.end.pairs.values())
    if setup.choice.by or len(met) == len(setup.record.names):
        return setup.title
    return f"{setup.model.name} on {', '.join(met)} of {setup.record.name}, {setup.record.span}"


class Fits(Rows):
    """Every fit of this session, the latest first. Enter returns to one, with its data and its
    model. One that is overlaid is drawn under the series and the phase loop on the Live page."""

    SCOPE = "history"
    BINDINGS: ClassVar[list[BindingType]] = bindings("history")

    @property
    def fit(self) -> PastFit | None:
        history = self.app.state.history
        return history[-1 - self.cursor] if self.cursor < len(history) else None

    def row(self, index: int, width: int) -> Row:
        history = self.app.state.history
        if index >= len(history):
            return []
        fit = history[-1 - index]
        mark = " overlaid" if fit.overlaid else " on screen" if fit is self.app.state.fit else ""
        method = "cycling" if fit.form.get("sustained") else fit.method
        return [
            (self.cell(str(len(history) - index), 4), "quiet"),
            (self.cell(f"{fit.measure} {fit.error:.5g}", 18), ""),
            (self.cell(f"{method} (cut)" if fit.stopped else method, 14), "quiet"),
            (self.cell(_subject(fit), min(width - 48, 60)), ""),
            (self.cell(mark, 12), "accent"),
        ]

    def do_overlay(self) -> None:
        if fit := self.fit:
            fit.overlaid = not fit.overlaid
            self.app.state.changed()


class HistoryPage(Page):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._summary, self.fits, self._plot = FixedHeightText(classes="status"), Fits(), Plot()
        self._drawn: PastFit | None = None

    def compose(self) -> ComposeResult:
        yield from (self.fits, self._summary, self._plot)

    def enter(self) -> None:
        self.fits.focus()

    def on_rows_chosen(self) -> None:
        if fit := self.fits.fit:
            with self.app.showing_errors():
                self.app.state.return_to(fit)

    def sync(self) -> None:
        app, state = self.app, self.app.state
        self.fits.show(len(state.history))
        set_border_text(
            self.fits, Content("Fits"), app.hints(("enter", "return to it"), ("overlay", "overlay"))
        )
        fit = state.selected_fit = self.fits.fit
        none = app.text("There are no fits yet. ") + app.hints(("fit", "makes one."))
        self._summary.show(finding_and_checks(app, fit, rows=3) if fit else none)
        self._plot.display = fit is not None
        if fit is not self._drawn:
            self._drawn, run = fit, fit and state.run_of(fit.end).simulation
            figure = series_figure(run) if run else None
            if figure and run and run.model.noisy:
                figure = replace(figure, title="Series, without noise")
            self._plot.show(figure)

    def keys(self) -> list[str]:
        first = "stop" if self.app.state.search else "fit"
        return [first, "line", "zoom", "export", "command", "save"]

    def report(self) -> Report | None:
        columns = ("fit", "model and data", "method", "loss", "error", "stopped", "verdict")
        rows = [
            (n, _subject(f), f.method, f.measure, f.error, f.stopped, f.summary)
            for n, f in enumerate(self.app.state.history, 1)
        ]
        return Report("History", "", [Table("History of fits", columns, rows)]) if rows else None
