"""How a file was read, with the options that correct it, before it is opened."""

from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from trapline.data.sessions.parts import Form
from trapline.engine.core.record import Record
from trapline.tui.analyses.common.analysis import Inputs
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.options import describe
from trapline.tui.analyses.common.read_options import ReadOptions, read
from trapline.tui.analyses.data import report as data
from trapline.tui.report.content import Block, Listing, Report, Table
from trapline.tui.state.forms import form_of, parse_form
from trapline.tui.state.spelling import spelling_beside
from trapline.tui.ui.dialogs.match import change_setup
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.form import FormAndReport, FormPanel
from trapline.tui.ui.widgets.report import ReportView

_FIRST_ROWS = 6


class Preview(Dialog):
    AUTO_FOCUS = "ReportView"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "open")]

    def __init__(self, source: str, reading: ReadOptions, choice: DataChoice) -> None:
        keys = ("enter", "open it"), ("tab", "correct the reading"), ("esc", "cancel")
        super().__init__(f"How {Path(source).name} was read", *keys)
        self._source, self._reading, self._choice = source, reading, choice
        self._record: Record | None = None
        self.form = FormPanel("Reading", describe(ReadOptions), self._read)
        self.view = ReportView()

    def body(self) -> ComposeResult:
        yield FormAndReport(self.form, self.view)

    def on_mount(self) -> None:
        self._read(form_of(self._reading))

    def _read(self, form: Form) -> None:
        """A reading that fails is kept, since it may take two corrections to get it right."""
        self._reading, self._record = parse_form(ReadOptions, form), None
        self.form.show(form_of(self._reading))
        self.show_error("")
        with spelling_beside(describe(ReadOptions)):
            with self.app.showing_errors(self.show_error):
                self._record = read(self._source, self._reading)
            record = self._record
            self.view.show(_preview(record) if record else _raw_lines(Path(self._source)))

    def action_cancel(self) -> None:
        if self.form.has_focus_within:
            self.view.focus()
        else:
            self.close()

    def action_open(self) -> None:
        app, record = self.app, self._record
        if record is None:
            self.form.fields.focus()
            return
        with app.showing_errors(self.show_error):
            setup = app.state.setup.with_data(self._source, self._reading, record, self._choice)
            self.close(lambda: change_setup(app, setup))


def _preview(record: Record) -> Report:
    report = data.run(Inputs(record), data.DataOptions())
    values, summary, *_ = report.tables
    first = Table(
        "First rows", values.columns[:13], [row[:13] for row in values.rows[:_FIRST_ROWS]], digits=7
    )
    blocks: list[Block] = [first, summary, *report.figures]
    if record.notes:
        blocks.insert(0, "\n".join(f"• {note}" for note in record.notes))
    return Report("", report.lead, blocks, warnings=record.cautions)


def _raw_lines(path: Path) -> Report:
    """The top of a file that could not be read, to show what must be corrected."""
    top = b""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            top = file.read(4000)
    lines = [] if b"\0" in top else top.decode(errors="replace").splitlines()[:12]
    numbered = "\n".join(f"{n:>3}  {line[:200]}" for n, line in enumerate(lines, 1))
    return Report("", "It could not be read as it stands.", [Listing(numbered)])
