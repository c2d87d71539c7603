"""One paper's published figures beside ours. A row opens the analysis that gave it."""

from collections.abc import Mapping, Sequence
from typing import Any

from textual.app import ComposeResult
from textual.content import Content

from trapline.engine.core.errors import InputError
from trapline.tui.papers.catalogue import QUESTIONS
from trapline.tui.report.content import Report, Table
from trapline.tui.report.text import cell_text
from trapline.tui.state.commands import apply_command
from trapline.tui.state.pages import PAGES
from trapline.tui.ui.pages.analysis import working
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.report import ReportView
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView, set_border_text

_TONES = {"matches": "good", "differs": "accent", "no data": "quiet"}
_PROMISE = "Its numbers are then set beside ours, with what is known of each difference."


def _widths(width: int) -> tuple[int, int]:
    """Of the item, and of each of the two values."""
    wide = 11 if width < 100 else 18
    return min(width - 2 * wide - 10, 80), wide


class PaperRows(Rows):
    """What the paper prints, then what Trapline computes from the bundled records. Enter opens
    the analysis behind a row, with its data and options; Undo brings back your own."""

    claims: Sequence[Mapping[str, Any]] = ()

    def row(self, index: int, width: int) -> Row:
        claim, (item, wide) = self.claims[index], _widths(width)
        status = str(claim.get("status"))
        return [
            (self.cell(str(claim.get("item")), item), ""),
            (self.cell(cell_text(claim.get("published"), 5), wide - 1, right=True) + " ", "quiet"),
            (self.cell(cell_text(claim.get("computed"), 5), wide, right=True), ""),
            (self.cell(f"  {status}", 9), "bad" if claim.get("failed") else _TONES.get(status, "")),
        ]


class PaperPage(Page):
    def __init__(self, key: str) -> None:
        super().__init__(id=key)
        self.key = key
        self._status, self._note = TextView(classes="status"), TextView(classes="remark")
        self.list, self.view = PaperRows(), ReportView()
        self._whole: Report | None = None
        self._plots = self._beside_the_rows(None)
        self._show_rows(False)

    def compose(self) -> ComposeResult:
        yield from (self._status, self.list, self._note, self.view)

    def enter(self) -> None:
        (self.view if self.view.display else self.list).focus()

    def sync(self) -> None:
        app, report = self.app, self.report()
        rows = report.data.get("rows") if report else None
        self.list.claims = (
            [r for r in rows if isinstance(r, dict)] if isinstance(rows, list | tuple) else []
        )
        self.list.show(len(self.list.claims))
        keys = app.hints(("enter", "open its analysis"), ("next_plot", "conclusions and plots"))
        set_border_text(self.list, self._heading(), keys if report else Content())
        if report is not self._whole:
            self._whole, self._plots = report, self._beside_the_rows(report)
            self._show_rows(report is not None)
            self.enter()
        self.view.show(self._plots)
        self._status.show(self._status_text(report))
        claim = self.list.claims[self.list.cursor] if self.list.claims else {}
        parts = [
            (claim.get("item"), "bold"),
            (claim.get("note"), ""),
            (claim.get("command"), "$quiet"),
        ]
        self._note.show(
            Content(" ").join(app.text(f"{text}", style) for text, style in parts if text)
        )

    def _beside_the_rows(self, report: Report | None) -> Report:
        """The paper's prose and plots; or until it is recomputed, what it asks."""
        if report is None:
            return Report(PAGES[self.key], QUESTIONS[self.key], [_PROMISE])
        blocks = [block for block in report.blocks if not isinstance(block, Table)]
        return Report(PAGES[self.key], "", blocks)

    def _show_rows(self, rows: bool) -> None:
        self.view.display, self.list.display, self._note.display = not rows, rows, rows

    def on_resize(self) -> None:
        self.call_after_refresh(self.sync)

    def _heading(self) -> Content:
        """The columns' names, each over its column."""
        item, wide = _widths(self.app.size.width - 5)
        return Content(f"{'Item':<{max(item - 2, 5)}}{'published':>{wide}} {'computed':>{wide}}")

    def _status_text(self, report: Report | None) -> Content:
        app, state = self.app, self.app.state
        if self.key in state.running:
            return working(app, state.running[self.key])
        if report:
            return app.text(report.lead, "bold")
        result = state.results.get(self.key)
        failure = app.text(f"{result.failure} " if result else "", "bold $error")
        return failure + app.hints(
            ("run", f"recomputes {PAGES[self.key]} from the bundled records.")
        )

    def keys(self) -> list[str]:
        first = "stop" if self.key in self.app.state.running else "run"
        return [first, "next_page", "next_plot", "export", "command", "undo"]

    def on_rows_chosen(self) -> None:
        with self.app.showing_errors():
            command = self.list.claims[self.list.cursor].get("command")
            if not isinstance(command, str):
                raise InputError("No one analysis gives this row.")
            apply_command(self.app.state, command)
            self.app.show_message(
                f"This is {command}. {self.app.key('undo')} brings back your own data."
            )

    def do_run(self) -> None:
        self.app.state.run(self.key)

    def do_next_plot(self) -> None:
        """From the rows, through the plots, and back."""
        plots = self.view.plots
        if not plots:
            raise InputError("There is no plot here.")
        back = plots[-1].has_focus
        if back:
            self.screen.minimize()
        self._show_rows(back)
        if back:
            self.list.focus()
        else:
            self.view.focus_next_plot()
