"""A form for any typed options. It is a list, so the plain keys still work while it has focus."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rich.cells import cell_len
from textual import events, getters, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.content import Content

from trapline.data.sessions.parts import Form
from trapline.tui.analyses.common.options import Option
from trapline.tui.state.forms import SEPARATOR, YES, label_of, text_of
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.prompt import Prompt
from trapline.tui.ui.widgets.report import ReportView
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView, set_border_text

_TICK = "tick"
_WITH_HELP = 100
"""From this width, each option has its help beside it."""


class Fields(Rows):
    """The options, named as on the command line. Left and right step through the choices of one,
    Enter types a value, and Delete puts back the default."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)"),
        Binding("right,space", "step(1)"),
        Binding("delete,backspace", "clear"),
    ]

    def __init__(self, options: Sequence[Option], accept: Callable[[Form], None]) -> None:
        """`accept` is given each changed form, and raises InputError to refuse it."""
        super().__init__()
        self.options, self._accept = options, accept
        self.form: Form = {}

    @property
    def option(self) -> Option:
        return self.options[self.cursor]

    def row(self, index: int, width: int) -> Row:
        option = self.options[index]
        if option.metavar == _TICK:
            ticked = bool(self.form.get(option.name))
            name = self.cell(f"[{'x' if ticked else ' '}] {label_of(option)}", min(width, 32))
            about = self.cell(option.help, width - 32) if width > 50 else ""
            return [(name, "accent" if ticked else ""), (about, "quiet")]
        left = min(
            max(len(label_of(each)) for each in self.options if each.metavar != _TICK) + 2,
            width * 2 // 3,
        )
        typed = self.form.get(option.name, "")
        text = typed or text_of(option, option.default) or ("no" if option.kind is bool else "–")
        if index == self.cursor and self._choices(option):
            text = f"< {text} >"
        room = (
            width - left if width < _WITH_HELP else min(max(cell_len(text) + 2, 16), width - left)
        )
        return [
            (self.cell(label_of(option), left - 1) + " ", ""),
            (self.cell(text, room), "accent" if typed else "quiet"),
            (self.cell(option.help, rest) if (rest := width - left - room) else "", "quiet"),
        ]

    @staticmethod
    def _choices(option: Option) -> list[str]:
        if option.kind is bool:
            return ["", YES]
        named = [str(choice) for choice in option.choices]
        return ["", *named] if named and option.default is None else named

    def _put(self, text: str) -> None:
        self._accept({**self.form, self.option.name: text.strip()})

    def action_step(self, steps: int) -> None:
        if not self.count:
            return
        option, choices = self.option, self._choices(self.option)
        text = self.form.get(option.name) or text_of(option, option.default)
        if not choices:
            self.action_choose()
            return
        place = choices.index(text) if text in choices else 0
        with self.app.showing_errors():
            self._put(choices[(place + steps) % len(choices)])

    def action_clear(self) -> None:
        if self.count:
            with self.app.showing_errors():
                self._put("")

    def action_choose(self) -> None:
        if not self.count:
            return
        option = self.option
        if self._choices(option):
            self.action_step(1)
            return
        several = f" Put {SEPARATOR} between several." if option.repeat else ""
        advice = f"{option.help.rstrip('.')}.{several} Leave it empty for the default."
        typed = self.form.get(option.name, "")
        self.app.push_screen(Prompt(label_of(option), advice, typed, self._put, option.metavar))


class FormPanel(Vertical):
    """On a page or a small screen it folds to one line until it has the focus."""

    app = getters.app(BaseApp)

    def __init__(
        self, title: str, options: Sequence[Option], accept: Callable[[Form], None]
    ) -> None:
        super().__init__()
        self._title = title
        self.fields, self._advice = Fields(options, accept), TextView(classes="advice")

    def compose(self) -> ComposeResult:
        yield self.fields
        yield self._advice

    def show(self, form: Form) -> None:
        app, fields = self.app, self.fields
        fields.form = form
        fields.show(len(fields.options))
        advice = f"{fields.option.help.rstrip('.')}." if fields.options else "It has no options."
        self._advice.show(app.text(advice))
        title, keys = app.text(self._title), Content()
        if self.has_focus_within:
            ticks = fields.options and fields.option.metavar == _TICK
            keys = app.hints(("space", "tick") if ticks else ("enter", "change"))
            if self.size.width > 27 and not ticks:
                keys += Content("  ") + app.hints(("del", "default"))
        elif self.screen.has_class("-narrow") or not self.screen.is_modal:
            title += app.text(f": {given_options(fields.options, form)}  ", "not bold $quiet")
            title += app.hints(("tab", "to change"))
        set_border_text(self, title, keys)

    @on(events.Mount)
    @on(Rows.Moved)
    @on(events.Resize)
    @on(events.DescendantFocus)
    @on(events.DescendantBlur)
    def _refresh_form(self) -> None:
        self.show(self.fields.form)

    def on_click(self) -> None:
        self.fields.focus()


def given_options(options: Sequence[Option], form: Form) -> str:
    """As in "starts 1, sustained"."""
    given = [
        label_of(each) + ("" if each.kind is bool else f" {form[each.name]}")
        for each in options
        if form.get(each.name)
    ]
    return ", ".join(given) or "the defaults"


def tick(name: str, label: str, help: str) -> Option:
    """A box to tick, which no dataclass declares."""
    return Option(name, f"--{label}", bool, (), False, help, _TICK, False, 0, 1)


class FormAndReport(Container):
    """Tab goes straight from one to the other, past the report's plots."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("tab", "cross")]

    def __init__(self, form: FormPanel, view: ReportView) -> None:
        super().__init__(form, view)
        self._form, self._view = form, view

    def action_cross(self) -> None:
        self.screen.minimize()
        (self._view if self._form.has_focus_within else self._form.fields).focus()
