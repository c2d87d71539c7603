"""Ask where to write a file. Nothing is replaced without a second Enter."""

import os
from collections.abc import Callable
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.tui.ui.dialogs.prompt import Prompt


class SavePrompt(Prompt):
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
        self._write(path)
        self.app.say(f"Wrote {path.absolute()}")
