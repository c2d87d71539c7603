"""The equation editor, which marks an error as it is typed, and the picker of models."""

import re
from collections.abc import Callable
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

from trapline.data.storage.atomic import write_atomically
from trapline.engine.core.errors import InputError, ModelError
from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model
from trapline.tui.analyses.simulate.figures import series_figure
from trapline.tui.report.export import check_destination
from trapline.tui.report.text import plain
from trapline.tui.state.commands import file_stem
from trapline.tui.state.template import template
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.dialogs.match import change_setup
from trapline.tui.ui.dialogs.picker import Entry, Picker, Question
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.prompt import SavePrompt
from trapline.tui.ui.widgets.text import TextView

_DEBOUNCE_SECONDS = 0.4
_COLOURED = {
    r"(?<![\w.])\d+\.?\d*(?:[eE][-+]?\d+)?": 2,
    r"^\s*(?:d\w+/dt|\w+'|\w+\(0\))": 0,
    r"^\s*observe\b|\bfixed\b|\bin(?=\s*\[)": 3,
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
    BINDINGS: ClassVar[list[BindingType]] = [*bindings("editor"), Binding("f1", "explain")]
    AUTO_FOCUS = "Equations"

    def __init__(self, text: str, name: str, source: str) -> None:
        keys = [("use_model", "use"), ("save_model", "save as"), ("F1", "the language")]
        super().__init__(f"Equations of {name}", *keys, ("esc", "close"))
        self._model_name, self._source = name, source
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

    def on_text_area_changed(self) -> None:
        self.app.state.draft = self.area.text
        self.app.state.changed()
        self._check()

    def _check(self) -> None:
        self._model, place = None, None
        try:
            self._model = model = parse_model(self.area.text, self._model_name)
            status = self.app.text("Sound: ", "bold $success") + self.app.text(
                f"states {', '.join(model.states)}; observes {', '.join(model.observations)}; "
                f"{len(model.free)} of {len(model.parameters)} values free."
            )
        except InputError as error:
            place = (error.line - 1, error.column - 1) if isinstance(error, ModelError) else None
            status = self.app.text(str(error).split("\n")[0], "bold $error")
        self.area.mark(place)
        self._status.show(status)
        if self._waiting:
            self._waiting.stop()
        self._waiting = self.set_timer(_DEBOUNCE_SECONDS, self._draw)

    def _draw(self) -> None:
        state, plot = self.app.state, self._plot
        if self._model and plot.size.area:
            run, plot.empty = state.simulation_of(state.setup.with_model(self._model))
            error = run and (run.failure or f"{run.loss} error {run.error:.5g}")
            plot.subtitle = self.app.text(error) if error else Content()
            plot.show(series_figure(run) if run else None)

    def _valid_model(self) -> Model:
        self._check()
        if self._model is None:
            if self.area.error_at:
                self.area.move_cursor(self.area.error_at)
            raise InputError("Mend the fault first: the cursor is now on it.")
        return self._model

    def action_explain(self) -> None:
        text = f"{_GRAMMAR}\n\nA comment after a value describes it. Ctrl+Z undoes typing."
        self.app.push_screen(Question("The model language", text, [Entry("Back", None)]))

    def do_use_model(self) -> None:
        app = self.app
        setup = app.state.setup.with_model(self._valid_model(), self._source)
        app.state.refuse_during_search()
        self._leave(lambda: change_setup(app, setup))

    def do_save_model(self) -> None:
        self._valid_model()
        own = self._source.endswith(".model")
        name = self._source if own else f"{file_stem(self._model_name)}.model"
        self.app.push_screen(SavePrompt("Save the model", "", name, self._write))

    def _write(self, path: Path) -> None:
        check_destination(path, suffixes=[".model"])
        write_atomically(path, self.area.text.rstrip() + "\n", [Path(self.app.state.setup.source)])
        self._model_name, self._source = path.stem, str(path.absolute())

    def _leave(self, then: Callable[[], object] | None = None) -> None:
        self.app.state.draft = None
        self.app.state.changed()
        self.close(then)

    def action_cancel(self) -> None:
        self._check()
        if self.area.text == plain(self.app.state.setup.model.text, lines=True):
            self._leave()
            return
        answers = [Entry("Use them", self.do_use_model)] if self._model else []
        answers += [Entry("Keep editing", None), Entry("Discard the changes", self._leave)]
        text = "The equations have changed." if self._model else self._status.text.plain
        self.app.push_screen(Question("Close the editor?", text, answers))


def model_picker(app: BaseApp) -> Picker:
    def use(source: str) -> None:
        change_setup(app, app.state.setup.with_model(load_model(source), source))

    def start() -> None:
        setup = app.state.setup
        names = tuple(dict.fromkeys([*setup.pairs.values(), *setup.record.names]))
        app.push_screen(Editor(template(setup.record, names), "my-model", ""))

    files = sorted(Path().glob("*.model"))
    return Picker(
        "Model",
        [
            Entry("new", start, "Type your own, from a start that suits these data"),
            *(Entry(path.name, partial(use, str(path.absolute())), tag="file") for path in files),
            *(Entry(name, partial(use, name), load_model(name).title) for name in model_names()),
        ],
    )
