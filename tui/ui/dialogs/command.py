"""Copy as command. Some terminals ignore the copy, so the line is shown and can be saved."""

from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from trapline.data.storage.atomic import write_atomically
from trapline.tui.report.export import check_destination
from trapline.tui.state.commands import Command
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.prompt import SavePrompt
from trapline.tui.ui.widgets.text import TextView


class CommandDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "save"), Binding("q", "cancel")]

    def __init__(self, command: Command) -> None:
        super().__init__("Copy as command", ("enter", "save it in a file"), ("esc", "close"))
        self.command = command

    def body(self) -> ComposeResult:
        note = "It is on the clipboard, if your terminal allows that. If not, save it in a file."
        if self.command.files:
            note += " It reads a saved copy of what is on screen, which was in no other file."
        yield TextView(self.app.text(note), classes="advice")
        yield VerticalScroll(TextView(self.app.text(self.command.line, "bold")))

    def on_mount(self) -> None:
        self.app.copy_to_clipboard(self.command.line)

    def action_save(self) -> None:
        advice = "Run it later with: sh NAME.sh"
        prompt = SavePrompt("Save the command", advice, "repeat.sh", self._write)
        self.close(lambda: self.app.push_screen(prompt))

    def _write(self, path: Path) -> None:
        check_destination(path, suffixes=[".sh", ".txt"])
        inputs = [Path(self.app.state.setup.source)]
        write_atomically(path, f'{self.command.line} "$@"\n', inputs)
