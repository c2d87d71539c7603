"""The equation editor, which marks an error as it is typed."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual import getters
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.timer import Timer
from textual.widgets import TextArea

from trapline.data.sessions.copies import file_stem
from trapline.data.storage.atomic import write_atomically
from trapline.engine.core.errors import InputError, ModelError
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model
from trapline.tui.analyses.simulate.figures import series_figure
from trapline.tui.report.export import check_destination
from trapline.tui.report.text import is_plain, plain
from trapline.tui.state.editing.drafts import (
    aligned,
    missing_values,
    shortened,
    with_exact_values,
    with_lines_for,
)
from trapline.tui.state.matches import keeping, switched
from trapline.tui.state.models import OwnModel, checksums
from trapline.tui.state.runs import natural_span
from trapline.tui.state.setup import Setup, built_in
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.dialogs.match import change_model
from trapline.tui.ui.dialogs.picker import Entry, Question
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.prompt import Prompt, SavePrompt
from trapline.tui.ui.widgets.text import TextView, set_border_text

_DEBOUNCE_SECONDS = 0.4
_LONGEST_NAME = 60
_COLOURED = {
    r"(?<![\w.])\d+\.?\d*(?:[eE][-+]?\d+)?": 2,
    r"^\s*(?:d\w+/dt|\w+'|\w+\(0\))": 0,
    r"^\s*(?:observe|noise|input|at|every|step|start)\b(?!\s*=)|\b(?:fixed|each|shared)\b|~": 3,
    r"\bin(?=\s*\[)": 3,
    r"#.*": None,
}
_GRAMMAR = """\
dH/dt = r*H - a*H*L    an equation
observe hare = H       what is counted
H(0) = 30              an initial value
r = 0.6                a value to fit
K = 200 in [50, 900]   within bounds
d = 0.8 fixed          not fitted
+ - * / ^ exp log sqrt abs min max sin cos tanh t pi"""
_KINDS = """\
N(t+1) = r*N*(1 - N)          a map
N(t - tau)                    a delay
at 1950: N = N/2              an event
input rain                    a series that drives it
r = 0.6 each                  one value for each group
noise N ~ lognormal(s)        chance in the population
observe n = N ~ poisson       chance in the counts
r = 0.6 ~ normal(1, 0.5)      a prior"""


class Equations(TextArea):
    app = getters.app(BaseApp)
    error_at: tuple[int, int] | None = None
    """The line and column at which the text goes wrong, from 0."""

    def get_line(self, line_index: int) -> Text:
        line = super().get_line(line_index)
        for pattern, colour in _COLOURED.items():
            line.highlight_regex(pattern, self.app.look.style(colour))
        if self.error_at and self.error_at[0] == line_index:
            start = max(0, min(self.error_at[1], len(line) - 1))
            word = re.match(r"\w+|.?", line.plain[start:])
            mark = Style(color="bright_red", reverse=True, bold=True)
            line.stylize(mark, start, start + (word.end() if word else 1))
        return line

    def mark(self, error_at: tuple[int, int] | None) -> None:
        if error_at != self.error_at:
            self.error_at = error_at
            self.notify_style_update()  # This drops the lines that it has cached.
            self.refresh()


class Editor(Dialog):
    """However it is closed, what was typed stays in the session's list of models."""

    BINDINGS: ClassVar[list[BindingType]] = [*bindings("editor"), Binding("f1", "explain")]
    AUTO_FOCUS = "Equations"

    def __init__(self, own: OwnModel, *, resumed: bool = False) -> None:
        """`resumed` is for text that was typed earlier, and never used."""
        keys = [("use_model", "use"), ("save_model", "save as"), ("rename_model", "rename")]
        super().__init__(f"Equations of {own.name}", *keys, ("F1", "help"), ("esc", "close"))
        self._own, self._model_name, self._source = own, own.name, own.source
        self._exact = own.content if isinstance(own.content, Model) else self.app.state.setup.model
        text = own.content if isinstance(own.content, str) else aligned(shortened(own.content).text)
        self._untouched = None if resumed else plain(text, lines=True)
        self._model: Model | None = None
        self._waiting: Timer | None = None
        self.area = Equations(plain(text, lines=True), show_line_numbers=True, compact=True)
        self.area.cursor_blink = False
        self._status, self._plot = TextView(id="validity"), Plot()
        self._plot.can_focus, self._plot.heading = False, "Series"

    def body(self) -> ComposeResult:
        grammar = TextView(self.app.text(_GRAMMAR), classes="advice")
        yield Horizontal(self.area, Vertical(self._plot, grammar, id="aside"))
        yield self._status

    def on_mount(self) -> None:
        self._check()

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def on_text_area_changed(self) -> None:
        self.app.state.draft = OwnModel(self._model_name, self._source, self.area.text)
        self.app.state.changed()
        self.show_error("")
        self._check()

    def _check(self) -> None:
        app, self._model, place = self.app, None, None
        try:
            model = parse_model(self.area.text, self._model_name)
            self._model = with_exact_values(model, self._exact)
            status = app.text("Ready: ", "bold $success") + app.text(
                f"states {', '.join(model.states)}; observes {', '.join(model.observations)}; "
                f"{len(model.free)} of {len(model.parameters)} values free."
            )
        except InputError as error:
            place = (error.line - 1, error.column - 1) if isinstance(error, ModelError) else None
            status = app.text(str(error).split("\n")[0], "bold $error")
            if missing := missing_values(self.area.text):
                needed = app.text(f"Still to give: {', '.join(missing)}.  ", "bold")
                status = needed + app.hints(("add_values", "adds a line for each")) + "\n" + status
        self.area.mark(place)
        self._status.show(status)
        if self._waiting:
            self._waiting.stop()
        self._waiting = self.set_timer(_DEBOUNCE_SECONDS, self._draw)

    def _setup_with(self, model: Model) -> Setup:
        state = self.app.state
        return switched(state.setup, model, self._source, state.matches, self._own.name)

    def _draw(self) -> None:
        state, plot, model = self.app.state, self._plot, self._model
        if not plot.size.area:
            return
        run, plot.empty = None, "The curve is drawn once these equations are complete."
        if model:
            setup = self._setup_with(model)
            if not setup.pairs or (setup.alone and model.name != state.setup.model.name):
                setup = replace(setup, alone=natural_span(model))
            live = state.run_of(setup)
            run, plot.empty = live.simulation, live.failure
        note = run and (run.failure or (f"error {run.error:.5g}" if run.record else "without data"))
        plot.subtitle = self.app.text(note) if note else Content()
        plot.show(series_figure(run) if run else None)

    def _valid_model(self) -> Model:
        self._check()
        if self._model is None:
            if self.area.error_at:
                self.area.move_cursor(self.area.error_at)
            raise InputError("Mend the fault first: the cursor is now on it.")
        return self._model

    def _name_apart(self) -> None:
        """Other equations must not pass for a built-in model's."""
        state, stock = self.app.state, built_in(self._model_name)
        changed = stock and not (self._model and self._model.formulas == stock.formulas)
        if changed and not state.teaching:
            self._model_name = state.models.unused_name(f"my-{self._model_name}")

    def action_explain(self) -> None:
        text = f"{_GRAMMAR}\n{_KINDS}\nA comment after a value describes it. Ctrl+Z undoes typing."
        self.app.push_screen(Question("The model language", text, [Entry("Back", None)]))

    def do_add_values(self) -> None:
        text = self.area.text
        if not (missing := missing_values(text)):
            self.show_error("No value is missing.")
            return
        self.area.replace(with_lines_for(text, missing), (0, 0), self.area.document.end)
        self.area.move_cursor((self.area.document.end[0] - len(missing), len(missing[0]) + 4))

    def do_rename_model(self) -> None:
        advice = "What the list of models, the plots and the tables call it."
        self.app.push_screen(Prompt("Name", advice, self._model_name, self._rename))

    def _rename(self, name: str) -> None:
        if not name or not is_plain(name) or len(name) > _LONGEST_NAME:
            raise InputError(f"Type a name of up to {_LONGEST_NAME} letters.")
        if name != self._model_name and self.app.state.models.unused_name(name) != name:
            raise InputError(f"There is already a model named {name}. Choose another name.")
        self._call_it(name)

    def _call_it(self, name: str) -> None:
        self._model_name, self._untouched = name, None
        set_border_text(self.frame, self.app.text(f"Equations of {name}"))
        self.on_text_area_changed()

    def do_use_model(self) -> None:
        app = self.app
        if not self.attempt(self._valid_model):
            return
        app.state.refuse_during_search()
        self._name_apart()
        self._leave(partial(change_model, app, self._valid_model(), self._source, self._own.name))

    def do_save_model(self) -> None:
        if not self.attempt(self._valid_model):
            return
        self._name_apart()
        own = self._source.endswith(".model")
        name = self._source if own else f"{file_stem(self._model_name)}.model"
        self.app.push_screen(SavePrompt("Save the model", "", name, self._write))

    def _write(self, path: Path) -> None:
        check_destination(path, suffixes=[".model"])
        text = self._valid_model().text.rstrip() + "\n"
        write_atomically(path, text, [Path(self.app.state.setup.source)])
        self._source = str(path.absolute())
        self.app.state.model_files = self.app.state.model_files | checksums(self._source)
        self._call_it(path.stem)

    def _leave(self, then: Callable[[], object] | None = None) -> None:
        state = self.app.state
        if self.area.text != self._untouched:
            self._name_apart()
            self._check()
            if isinstance(self._own.content, str):
                state.models = state.models.without(self._own)
            state.keep(OwnModel(self._model_name, self._source, self._model or self.area.text))
            if self._model:
                state.earlier_matches = keeping(state.matches, self._setup_with(self._model))
        state.draft = None
        state.changed()
        self.close(then)

    def _set_aside(self) -> None:
        self._leave()
        key = self.app.key("model")
        self.app.show_message(f"It is kept as {self._model_name}. {key} lists your models.")

    def action_cancel(self) -> None:
        self._check()
        if self.area.text == self._untouched:
            self._leave()
            return
        answers = [Entry("Use them", self.do_use_model)] if self._model else []
        answers.append(Entry("Keep editing", None))
        answers.append(Entry("Set them aside", self._set_aside, "They stay in your list of models"))
        text = "The equations have changed." if self._model else self._status.text.plain
        self.app.push_screen(Question("Close the editor?", text, answers))
