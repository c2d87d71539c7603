"""Say which series each of the model's observations is. Nothing is matched by position unasked."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

from rich.cells import cell_len
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from trapline.engine.core.errors import InputError, listed
from trapline.engine.models.library import load_model
from trapline.engine.models.model import Model
from trapline.tui.analyses.common.request import ModelChoice
from trapline.tui.state.forms import parse_form
from trapline.tui.state.matches import keeping, lost_series, recalled, switched
from trapline.tui.state.models import checksums
from trapline.tui.state.pages import needs_model
from trapline.tui.state.runs import natural_span
from trapline.tui.state.setup import Setup
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.prompt import Prompt
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView


def change_setup(app: BaseApp, setup: Setup) -> None:
    """Change to other data or another model, and ask at once about what does not match."""
    change_with_match(app, setup)
    if needs_model(app.state.page):
        offer_matching(app)


def change_with_match(app: BaseApp, setup: Setup) -> None:
    state = app.state
    before, setup = state.setup, recalled(setup, state.matches)
    state.change(setup)
    moved = (setup.pairs, setup.model.name) != (before.pairs, before.model.name)
    if moved and (warning := lost_series(setup, state.matches)):
        app.show_message(warning, "warning")


def change_model(app: BaseApp, model: Model, source: str, formerly: str = "") -> None:
    """`formerly` names the model of which this is an edit."""
    state = app.state
    state.refuse_during_search()
    setup = switched(state.setup, model, source, state.matches, formerly)
    if setup.alone and model.name != state.setup.model.name:
        setup = replace(setup, alone=natural_span(model))
    state.earlier_matches = keeping(state.matches, setup)
    change_setup(app, setup)


def open_model(app: BaseApp, source: str) -> None:
    """A built-in model, or a file as it now is."""
    change_model(app, load_model(source), source)
    app.state.model_files = app.state.model_files | checksums(source)


def offer_matching(app: BaseApp) -> None:
    if app.state.setup.needs_matching:
        app.push_screen(MatchDialog(app.state.setup))


class Pairs(Rows):
    """A row for each observation and input, and a last one for when the initial state holds."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)"),
        Binding("right,space", "step(1)"),
    ]

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self._setup, self.t0 = setup, setup.t0
        found = setup.pairs | {name: each for name, each in setup.input_series.items() if each}
        spare = (name for name in setup.record.names if name not in found.values())
        # These are only proposed, and marked so until they are changed or accepted.
        self.pairs = {
            name: found.get(name) or (next(spare, "") if setup.needs_matching else "")
            for name in (*setup.model.observations, *setup.input_series)
        }
        self._guessed = {
            name for name, series in self.pairs.items() if series and name not in found
        }

    @property
    def _usual_start(self) -> str:
        start = self._setup.model.start
        return "the first time" if start is None else f"the model's start, {start:.10g}"

    def row(self, index: int, width: int) -> Row:
        left = min(max(*map(cell_len, self.pairs), 13) + 2, width // 3)
        if index == len(self.pairs):
            when = self._usual_start if self.t0 is None else f"{self.t0:.10g}"
            return [(self.cell("initial state", left), "quiet"), (f"at  < {when} >", "quiet")]
        name, series = list(self.pairs.items())[index]
        note = "a guess: check it" if name in self._guessed else ""
        return [
            (self.cell(name, left - 1) + " ", ""),
            ("is  ", "quiet"),
            (self.cell(f"< {series or 'not counted'} >", width - left - 22), "accent"),
            (self.cell(note, 18, right=True), "quiet"),
        ]

    def on_click(self, event: events.Click) -> None:
        if event.chain > 1:
            event.prevent_default()
            self.action_step(1)

    def action_step(self, steps: int) -> None:
        if self.cursor == len(self.pairs):
            advice = f"When the initial state holds. Leave it empty for {self._usual_start}."
            typed = "" if self.t0 is None else f"{self.t0:.10g}"
            self.app.push_screen(Prompt("Initial state", advice, typed, self._set_t0))
            return
        name = list(self.pairs)[self.cursor]
        old = self.pairs[name]
        choices = list(dict.fromkeys([*self._setup.record.names, "", old]))
        new = choices[(choices.index(old) + steps) % len(choices)]
        # Whoever had that series gets this one's, so that two are swapped with one key.
        self.pairs = {
            other: old if new and its == new else its for other, its in self.pairs.items()
        }
        self.pairs[name] = new
        self._guessed.discard(name)
        self.show(self.count)

    def _set_t0(self, text: str) -> None:
        t0, first = parse_form(ModelChoice, {"t0": text}).t0, self._setup.record.time[0]
        if t0 is not None and t0 > first:
            raise InputError(f"It cannot be after the first count, at {first:.10g}.")
        self.t0 = t0
        self.show(self.count)


class MatchDialog(Dialog):
    def __init__(self, setup: Setup, accept: Callable[[Setup], None] | None = None) -> None:
        """`accept` is given the matched setup, if it is not to be the one on screen."""
        keys = ("← →", "change"), ("enter", "accept"), ("esc", "not now")
        super().__init__("Which series is which?", *keys)
        self._setup, self.list = setup, Pairs(setup)
        self._accept = accept or self.app.state.change

    def body(self) -> ComposeResult:
        model, record = self._setup.model, self._setup.record
        driven = f" and is driven by {listed(model.inputs)}" if model.inputs else ""
        text = (
            f"The model {model.name} observes {listed(model.observations)}{driven}; {record.name} "
            f"has {listed(record.names, 4)}. Say which is which; the model keeps its match."
        )
        yield TextView(self.app.text(text), classes="question")
        yield self.list

    def on_mount(self) -> None:
        self.list.show(len(self.list.pairs) + 1)

    def on_rows_chosen(self) -> None:
        if self.is_active and self.attempt(self._apply):
            self.close()

    def _apply(self) -> None:
        pairs = {name: series for name, series in self.list.pairs.items() if series}
        if not pairs:
            raise InputError("Match at least one observation.")
        setup = self._setup.with_mapping(pairs, self.list.t0)
        if unwanted := setup.pairs.keys() - pairs.keys():
            name = min(unwanted)
            raise InputError(
                f"{name} matches the series '{setup.pairs[name]}' by its name. To leave it "
                f"uncounted, drop that series from the data ({self.app.key('data')})."
            )
        self._accept(setup)
