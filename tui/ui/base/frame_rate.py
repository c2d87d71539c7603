"""Progress is drawn no faster than the processor and a remote link can bear."""

import os
import time
from collections.abc import Callable

from textual.driver import Driver

_REMOTE_RATE = 20_000
_LOCAL_RATE = 200_000
"""Bytes a second while work goes on."""
_MIN_SECONDS = 0.2
_SHARE_OF_TIME = 0.2
"""The most that frames may take, so that the keys still answer."""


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
        wait = max(_MIN_SECONDS, min(self._sent / self._rate, 5), min(spent / _SHARE_OF_TIME, 2))
        if time.monotonic() < self._began + wait:
            return False
        self.restart()
        return True


def metered(driver: type[Driver], count: Callable[[int], None]) -> type[Driver]:
    """The driver, with `count` told the size of all that it writes."""

    def write(self: Driver, data: str) -> None:
        count(len(data.encode(errors="replace")))
        driver.write(self, data)

    return type(driver.__name__, (driver,), {"write": write})
