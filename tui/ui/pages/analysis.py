"""The page of any analysis: a form from its options, its progress, and its report."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.timer import Timer

from trapline.data.sessions.parts import Form
from trapline.tui.analyses import analysis
from trapline.tui.report.content import Report
from trapline.tui.state.forms import fields_of
from trapline.tui.state.results import Running
from trapline.tui.state.spelling import no_data
from trapline.tui.state.tasks import Status
from trapline.tui.state.workbench import SHARE_A_LOSS
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.live.headline import searching
from trapline.tui.ui.widgets.form import FormAndReport, FormPanel, given_options
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.report import ReportView
from trapline.tui.ui.widgets.text import TextView, progress_bar

_DEBOUNCE_SECONDS = 0.15
"""A quick analysis runs by itself, but not for someone who is only passing through."""
_MAX_AUTOMATIC = 2
_UNCONSTRAINED = ("intervals", "posterior")


class AnalysisPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "leave_form")]

    def __init__(self, name: str) -> None:
        super().__init__(id=name)
        self.analysis = analysis(name)
        self._status, self.view = TextView(classes="status"), ReportView()
        fields = fields_of(self.analysis)
        self.form = FormPanel("Options", fields, self.accept)
        self._waiting: Timer | None = None
        self._placeholder = self.placeholder()

    def placeholder(self) -> Report:
        """What stands in for the report of a long analysis until it is run."""
        lead = f"Press {self.app.key('run')} to run it."
        about = f"{self.analysis.summary.rstrip('.')}. It goes on while you look at other pages."
        return Report("", lead, [about])

    def accept(self, form: Form) -> None:
        self.app.state.set_form(self.analysis.name, form)

    def shown_form(self) -> Form:
        return self.app.state.form(self.analysis.name)

    def compose(self) -> ComposeResult:
        yield self._status
        yield FormAndReport(self.form, self.view)

    def enter(self) -> None:
        waits = self.analysis.divisible and not (self.report() or self._is_working)
        (self.form.fields if waits else self.view).focus()

    def action_leave_form(self) -> None:
        self.view.focus()

    @property
    def _is_working(self) -> bool:
        state, name = self.app.state, self.analysis.name
        return bool(state.search) if name == "fit" else name in state.running

    def sync(self) -> None:
        self.form.show(self.shown_form())
        waits = self.analysis.divisible and not self._is_working
        running = self.app.state.running.get(self.analysis.name)
        so_far = running.job.partial if running else None
        report = so_far or self.report() or (self._placeholder if waits else None)
        self.view.show(None if self.app.state.lacks_data(self.analysis.name) else report)
        status, room = self._status_text(), self.app.size.width - 2
        summary = self.app.text(self.analysis.summary, "$quiet").truncate(room, ellipsis=True)
        self._status.show(status or summary)
        self._status.set_class(not status, "idle")
        if self._waiting:
            self._waiting.stop()
        if self.will_run:
            self._waiting = self.set_timer(_DEBOUNCE_SECONDS, self._run_automatically)

    @property
    def will_run(self) -> bool:
        state, name = self.app.state, self.analysis.name
        work = state.running.get(name) or state.results.get(name)
        follows_search = state.search and self.analysis.model != "no"
        crowded = len(state.running.keys() - {name}) >= _MAX_AUTOMATIC
        if self.analysis.divisible or state.page != name or follows_search or crowded:
            return False
        return not state.lacks_data(name) and not (work and state.is_current(name, work))

    def _run_automatically(self) -> None:
        if self.will_run:
            with self.app.showing_errors():
                self.app.state.run(self.analysis.name)

    def _status_text(self) -> Content:
        app, state, name = self.app, self.app.state, self.analysis.name
        result = state.results.get(name)
        if name == "fit" and state.search:
            sentence, bar = searching(app)
            return sentence.split()[0] + "\n" + bar
        if name in state.running:
            status = working(app, state.running[name])
            return status + "\n" + held if (held := _not_held(app, name)) else status
        if state.lacks_data(name):
            return app.text(str(no_data()), "bold")
        if result and result.failure and state.is_current(name, result):
            failure = app.text(f"{result.failure}\n", "bold $error")
            return failure + app.hints(("run", "tries again"))
        if result and result.report and not state.is_current(name, result):
            old = app.text("This result is from before your last change. ", "$accent")
            return old + app.hints(("run", "runs it again."))
        if state.other_loss and name in SHARE_A_LOSS and self.analysis.model != "no":
            note = f"The loss is now {state.loss}, but Live's values were fitted under "
            return app.text(f"{note}{state.other_loss}. ", "$accent") + app.hints(
                ("fit", "refits.")
            )
        if name == "fit" and result and result.report and result.form != state.form(name):
            used = given_options(fields_of(self.analysis), result.form)
            return app.text(f"This fit was made with {used}.", "$accent")
        return _not_held(app, name)

    def keys(self) -> list[str]:
        model = ["model", "equations"] if self.analysis.model != "no" else []
        first = [
            "stop" if self._is_working else "run",
            "data",
            "next_plot",
            "export",
            "command",
            "open",
        ]
        return [*first, "zoom", *model, "log", "undo", "save", "theme"]

    def do_next_plot(self) -> None:
        self.view.focus_next_plot()

    def do_run(self) -> None:
        self.app.state.run(self.analysis.name)
        self.view.focus()


def _not_held(app: BaseApp, page: str) -> Content:
    if not (page in _UNCONSTRAINED and app.state.fit and app.state.fit.form.get("sustained")):
        return Content()
    note = "Your fit had to keep cycling. This analysis also counts fits that do not."
    return app.text(note, "$accent")


def working(app: BaseApp, running: Running) -> Content:
    status: Status = running.job.progress or Status()
    text = progress_bar(app, status.share) + app.hints(("stop", "stops"))
    text = (text + app.text(f"  {status.activity}")).truncate(app.size.width - 2, ellipsis=True)
    return text + app.text(f"\n{status.warning}", "$accent") if status.warning else text
