"""What goes to standard error: errors, warnings and a progress bar."""

import contextlib
import math
import os
import sys
import time

from rich.cells import set_cell_size

from trapline.tui.report.display import Display

_QUIET_START = 0.3
"""Seconds before the bar appears, so that quick commands do not flicker."""
_BETWEEN_DRAWS = 0.1
_BAR = 20


def say(message: str) -> None:
    _write(Display.detect(encoding=sys.stderr.encoding).text(message, lines=True) + "\n")


def _write(text: str) -> None:
    # After a hang-up there is nobody to tell, but there may be work to save.
    with contextlib.suppress(OSError):
        sys.stderr.write(text)
        sys.stderr.flush()


class Messages:
    """Each warning once, and a bar that is drawn only on a terminal and leaves no trace."""

    def __init__(self) -> None:
        self._display = Display.detect(encoding=sys.stderr.encoding)
        self._began = time.monotonic()
        watched = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._next_draw = self._began + _QUIET_START if watched else math.inf
        self._drawn = False
        self._said: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.clear()
            say(f"Warning: {message}")

    def progress(self, share: float, doing: str) -> None:
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw, self._drawn = now + _BETWEEN_DRAWS, True
        share = min(share, 1) if share > 0 else 0
        full, empty = "#-" if self._display.glyphs == "ascii" else "█░"
        bar = (full * round(share * _BAR)).ljust(_BAR, empty)
        minutes, seconds = divmod(int(now - self._began), 60)
        line = f"{bar} {share:4.0%}  {minutes}:{seconds:02}  {self._display.text(doing)}"
        _write(f"\r{set_cell_size(line, _columns() - 1).rstrip()}\x1b[K")

    def clear(self) -> None:
        if self._drawn:
            self._drawn = False
            _write("\r\x1b[K")


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80
