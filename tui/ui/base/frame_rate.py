"""What is sent to the terminal: as little as will do, and no faster than a remote link likes."""

import os
import re
import time
from collections.abc import Callable

from textual.driver import Driver

_REMOTE_RATE = 20_000
_LOCAL_RATE = 200_000
"""Bytes a second while work goes on."""
_FASTEST = 0.2
_SHARE_OF_TIME = 0.2
"""The most that frames may take, so that the keys still answer."""

_RUN = re.compile(
    r"\x1b\[((?:\d+;)*?)((?:38;2;\d+;\d+;\d+|38;5;\d+);)?(48;[\d;]+)m([^\x1b]*)\x1b\[0m"
)
_MOVE = re.compile(r"(?:\x1b\[\d+;\d+H|\n)*")


class FrameRate:
    """Says when the next frame of progress is due, from what the last one cost."""

    def __init__(self) -> None:
        remote = any(name in os.environ for name in ("SSH_CONNECTION", "SSH_TTY"))
        self._rate = _REMOTE_RATE if remote else _LOCAL_RATE
        self.restart()

    def restart(self) -> None:
        self._sent, self._began, self._spent = 0, time.monotonic(), time.thread_time()

    def count(self, sent: int) -> None:
        self._sent += sent

    def due(self) -> bool:
        spent = time.thread_time() - self._spent
        wait = max(_FASTEST, min(self._sent / self._rate, 5), min(spent / _SHARE_OF_TIME, 2))
        if time.monotonic() < self._began + wait:
            return False
        self.restart()
        return True


def squeezed(output: str) -> str:
    """The same picture in fewer bytes.

    Textual sets both colours before every run of text and resets them after it. Here a run
    states only what differs from the run before.
    """
    pieces: list[str] = []
    pen: tuple[str, str, str] | None = None
    end = 0
    for run in _RUN.finditer(output):
        between, end = output[end : run.start()], run.end()
        marks, fore, back, text = run.groups("")
        if pen and not _MOVE.fullmatch(between.replace("\n", "\0") if pen[0] else between):
            between, pen = "\x1b[0m" + between, None
        if pen and pen[0] == marks and (fore or not pen[1]):
            fore = pen[1] if not marks and not text.strip(" ") else fore
            codes = fore * (fore != pen[1]) + back * (back != pen[2])
        else:
            codes = "0;" * bool(pen) + marks + fore + back
        pieces += [between, f"\x1b[{codes.rstrip(';')}m" if codes else "", text]
        pen = marks, fore, back
    return "".join([*pieces, "\x1b[0m" if pen else "", output[end:]])


def metered(driver: type[Driver], count: Callable[[int], None]) -> type[Driver]:
    def write(self: Driver, data: str) -> None:
        data = squeezed(data)
        count(len(data.encode(errors="replace")))
        driver.write(self, data)

    return type(driver.__name__, (driver,), {"write": write})
