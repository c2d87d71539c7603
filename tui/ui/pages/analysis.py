"""The page of any analysis: a form from its options, its progress, and its report."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.timer import Timer

from trapline.tui.analyses import analysis
from trapline.tui.report.content import Report
from trapline.tui.state.commands import models_to_compare
from trapline.tui.state.forms import fields_of
from trapline.tui.state.results import Running
from trapline.tui.state.tasks import Doing
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.live.headline import searching
from trapline.tui.ui.widgets.beside import Beside
from trapline.tui.ui.widgets.form import FormPanel
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.report import ReportView
from trapline.tui.ui.widgets.words import Words, progress_bar

_SETTLED = 0.15
"""A quick analysis runs by itself, but not for someone who is only passing through."""
_MOST_UNASKED = 2


class AnalysisPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "leave_form")]

    def __init__(self, name: str) -> None:
        super().__init__(id=name)
        self.analysis = analysis(name)
        self._status, self.view = Words(classes="status"), ReportView()
        fields = fields_of(self.analysis)
        self.form = FormPanel("Options", fields, lambda form: self.app.bench.fill(name, form))
        self._waiting: Timer | None = None
        lead = f"Check the options, then press {self.app.key('run')} to run it."
        self._invitation = Report("", lead, [f"As a command, for example: {self.analysis.example}"])

    def compose(self) -> ComposeResult:
        yield self._status
        yield Beside(self.form, self.view)

    def enter(self) -> None:
        bench, name = self.app.bench, self.analysis.name
        # The one analysis that cannot run on its defaults.
        if name == "compare" and "models" not in bench.form(name):
            with self.app.guarded():
                bench.fill(name, {**bench.form(name), "models": models_to_compare(bench.setup)})
        waits = self.analysis.divisible and not self.report()
        (self.form.fields if waits else self.view).focus()

    def action_leave_form(self) -> None:
        self.view.focus()

    def report(self) -> Report | None:
        result = self.app.bench.results.get(self.analysis.name)
        return result.report if result else None

    def sync(self) -> None:
        self.form.show(self.app.bench.form(self.analysis.name))
        report, bench = self.report(), self.app.bench
        unasked = self.analysis.name not in (*bench.running, *["fit"] * bool(bench.search))
        self.view.show(
            report or (self._invitation if unasked and self.analysis.divisible else None)
        )
        state, room = self._state(), self.app.size.width - 2
        summary = self.app.words(self.analysis.summary, "$quiet").truncate(room, ellipsis=True)
        self._status.show(state or summary)
        self._status.set_class(not state, "idle")
        if self._waiting:
            self._waiting.stop()
        if self.awaits_work:
            self._waiting = self.set_timer(_SETTLED, self._run_unasked)

    @property
    def awaits_work(self) -> bool:
        bench, name = self.app.bench, self.analysis.name
        work = bench.running.get(name) or bench.results.get(name)
        follows_search = bench.search and self.analysis.model != "no"
        crowded = len(bench.running.keys() - {name}) >= _MOST_UNASKED
        if self.analysis.divisible or bench.page != name or follows_search or crowded:
            return False
        return not (work and bench.is_current(name, work))

    def _run_unasked(self) -> None:
        if self.awaits_work:
            with self.app.guarded():
                self.app.bench.run(self.analysis.name)

    def _state(self) -> Content:
        app, bench, name = self.app, self.app.bench, self.analysis.name
        result = bench.results.get(name)
        if name == "fit" and bench.search:
            sentence, bar = searching(app, bench.search)
            return sentence.split()[0] + "\n" + bar
        if name in bench.running:
            return working(app, bench.running[name])
        if result and result.failure and bench.is_current(name, result):
            keys = [*app.cures(result.failure), ("run", "tries again")]
            return app.words(f"{result.failure}\n", "bold $error") + app.hints(*keys)
        if result and result.report and not bench.is_current(name, result):
            old = app.words("This result is from before your last change. ", "$accent")
            return old + app.hints(("run", "runs it again."))
        return Content()

    def keys(self) -> list[str]:
        bench, name = self.app.bench, self.analysis.name
        busy = name in bench.running or (name == "fit" and bench.search)
        model = ["model", "equations"] if self.analysis.model != "no" else []
        first = ["stop" if busy else "run", "data", "next_plot", "export", "command", "open"]
        return [*first, "zoom", *model, "log", "undo", "save", "theme"]

    def do_next_plot(self) -> None:
        self.view.focus_next_plot()

    def do_run(self) -> None:
        self.app.bench.run(self.analysis.name)
        self.view.focus()


def working(app: Shell, running: Running) -> Content:
    doing: Doing = running.job.news or Doing(words="working")
    text = progress_bar(app, doing.share) + app.hints(("stop", "stops"))
    text = (text + app.words(f"  {doing.words}")).truncate(app.size.width - 2, ellipsis=True)
    return text + app.words(f"\n{doing.warning}" * bool(doing.warning), "$accent")
