"""Ask for one line of text, or for where to write a file."""

import os
from collections.abc import Callable
from pathlib import Path

from textual.app import ComposeResult

from trapline.engine.core.errors import InputError
from trapline.tui.ui.widgets.dialog import Dialog, TextInput
from trapline.tui.ui.widgets.text import TextView


class Prompt(Dialog):
    def __init__(
        self, title: str, advice: str, text: str, accept: Callable[[str], object], example: str = ""
    ) -> None:
        """`accept` raises InputError to refuse what was typed, and the prompt then stays open."""
        super().__init__(title, ("enter", "accept"), ("esc", "cancel"))
        self._advice, self._accept, self.input = advice, accept, TextInput(text, example)

    def body(self) -> ComposeResult:
        if self._advice:
            yield TextView(self.app.text(self._advice), classes="advice")
        yield self.input

    def on_input_submitted(self) -> None:
        if self.is_active and self.attempt(lambda: self._accept(self.input.value.strip())):
            self.close()


class SavePrompt(Prompt):
    """Nothing is replaced without a second Enter."""

    def __init__(self, title: str, advice: str, name: str, write: Callable[[Path], object]) -> None:
        """A name typed without a suffix gets that of `name`."""
        super().__init__(title, advice, name, self._save)
        self._suffix, self._write = Path(name).suffix, write
        self._warned: Path | None = None

    def _save(self, text: str) -> None:
        if not text or "\0" in text or text.endswith(os.sep):
            raise InputError("Type a name for the file.")
        path = Path(os.path.expanduser(text if Path(text).suffix else text + self._suffix))  # noqa: PTH111
        if os.path.lexists(path) and path != self._warned:
            self._warned = path
            raise InputError(f"{path} exists. Press Enter again to replace it, or change the name.")
        warnings = self._write(path)
        if isinstance(warnings, list) and warnings:
            self.app.show_message(" ".join([f"Wrote {path.absolute()}.", *warnings]), "warning")
        else:
            self.app.show_message(f"Wrote {path.absolute()}")
