"""The checks of the fit on screen, each with its reason, and its remedy on Enter."""

from functools import partial

from textual.app import ComposeResult

from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.results import PastFit
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.picker import Entry, Question
from trapline.tui.ui.widgets.text import TextView, check_mark


class Checks(Question):
    def __init__(self, app: BaseApp, fit: PastFit) -> None:
        entries = [
            Entry(
                f"{check_mark(app, check).plain} {check.label}",
                partial(app.perform, check.action) if check.action in ACTIONS else None,
                tag=f"{app.key(check.action)} {ACTIONS[check.action].label}"
                if check.action in ACTIONS
                else "",
            )
            for check in fit.checks
        ]
        error = (
            f"Its error is {fit.error:.5g} under the '{fit.loss}' loss, the rule that scores each "
            "miss. A perfect fit has 0."
        )
        if fit.end.model.has_likelihood:
            error = "It was fitted by its likelihood: its own noise says how each miss is scored."
        super().__init__("Checks", f"{fit.finding} {error}", entries)
        self._checks, self._reason = fit.checks, TextView(id="reason")

    def body(self) -> ComposeResult:
        yield from super().body()
        yield self._reason

    def on_mount(self) -> None:
        self.on_rows_moved()

    def on_rows_moved(self) -> None:
        app, check = self.app, self._checks[self.list.cursor]
        text = app.text(check.reason)
        if check.action in ACTIONS:
            text += "\n\n" + app.hints(("enter", f"{ACTIONS[check.action].help}."))
        self._reason.show(text)
