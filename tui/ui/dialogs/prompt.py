"""Ask for one line of text."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.widgets import Input

from trapline.tui.ui.dialogs.dialog import Dialog, Line
from trapline.tui.ui.widgets.words import Words


class Prompt(Dialog):
    def __init__(
        self, title: str, advice: str, text: str, accept: Callable[[str], object], example: str = ""
    ) -> None:
        """`accept` raises InputError to refuse what was typed, and the prompt then stays open."""
        super().__init__(title, ("enter", "accept"), ("esc", "cancel"))
        self._advice, self._accept, self.line = advice, accept, Line(text, example)

    def body(self) -> ComposeResult:
        if self._advice:
            yield Words(self.app.words(self._advice), classes="advice")
        yield self.line

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self.is_active and self.attempt(lambda: self._accept(event.value.strip())):
            self.close()
