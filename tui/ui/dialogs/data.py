"""Choose series, years and a transform, beside the data with their source and cautions."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult

from trapline.data.sessions.parts import Form
from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.analyses.common.data_options import DataChoice, choose
from trapline.tui.analyses.common.options import Option, describe
from trapline.tui.analyses.data import report as data
from trapline.tui.report.content import Report
from trapline.tui.state.forms import YES, form_of, parse_form
from trapline.tui.state.setup import Setup
from trapline.tui.ui.dialogs.match import change_with_match, offer_matching
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.form import FormAndReport, FormPanel, tick
from trapline.tui.ui.widgets.report import ReportView

_CHECKBOX = "series "
_MAX_CHECKBOXES = 200


class DataDialog(Dialog):
    """Each change applies at once, and can be undone."""

    AUTO_FOCUS = "Fields"

    def __init__(self, setup: Setup) -> None:
        super().__init__("Data", ("tab", "options or data"), ("esc", "done"))
        self._before = setup
        self.form = FormPanel("Choices", [], self._accept)
        self.view = ReportView()
        self._names: tuple[str, ...] = ()

    def body(self) -> ComposeResult:
        yield FormAndReport(self.form, self.view)

    def on_mount(self) -> None:
        self._show()

    def _options(self, setup: Setup) -> list[Option]:
        self._names = setup.record.names
        with suppress(TraplineError):
            self._names = choose(setup.whole, replace(setup.choice, series=(), years="")).names
        ticks = [
            tick(_CHECKBOX + name, name, "Whether this series is used.")
            for name in self._names[:_MAX_CHECKBOXES]
        ]
        series, years, *rest = describe(DataChoice)
        years = replace(years, help=f"{years.help} The record covers {setup.whole.span}.")
        return [years, *ticks, *rest, replace(series, flag="--order")]

    def _show(self) -> None:
        setup = self.app.state.setup
        self.form.fields.options = self._options(setup)
        self.form.show(
            form_of(setup.choice) | {_CHECKBOX + name: YES for name in setup.record.names}
        )
        report = data.run(replace(setup.inputs, transform=None), data.DataOptions())
        with self.app.showing_errors(self.show_error):
            report = data.run(setup.inputs, data.DataOptions())
        values, summary, plot, *about = report.blocks
        self.view.show(Report(report.title, report.lead, [plot, *about, summary, values]))

    def _accept(self, form: Form) -> None:
        state = self.app.state
        choice, used = parse_form(DataChoice, form), state.setup.record.names
        ticked = [
            name for name in dict.fromkeys((*used, *self._names)) if form.get(_CHECKBOX + name)
        ]
        if not ticked:
            raise InputError("Keep at least one series.")
        if tuple(ticked) != used:
            ordered = [name for name in self._names if name in ticked]
            every = len(ordered) == len(self._names)
            choice = replace(choice, series=() if every else tuple(ordered))
        change_with_match(self.app, state.setup.with_choice(choice))
        self.show_error("")
        self._show()

    def action_cancel(self) -> None:
        app = self.app
        lost = len(app.state.setup.pairs) < len(self._before.pairs) and app.state.page == "live"
        self.close(partial(offer_matching, app) if lost else None)
