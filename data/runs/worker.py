"""The program of a worker process: pickled tasks on standard input, messages on standard output."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import BinaryIO, Literal

Request = bytes | Literal["stop", "detach"]
Kind = Literal["progress", "partial", "result", "error"]
_REPORT_SECONDS = 0.05


class Connection:
    """A task's link to the parent process, which may have gone."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._next_report = 0.0
        self.stop_requested = False

    def report(self, progress: object) -> None:
        """Progress that comes faster than a screen could show it is dropped."""
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _REPORT_SECONDS
            self.send("progress", progress)

    def send(self, kind: Kind, content: object) -> None:
        with suppress(OSError):
            self._pipe.write(pickle.dumps((kind, content)))
            self._pipe.flush()
        if kind != "progress":
            self._next_report = 0.0  # The next task's first report is never dropped.


Task = Callable[[Connection], object]


def serve() -> None:
    """The arguments name modules to import while there is no task yet."""
    tasks: SimpleQueue[bytes | None] = SimpleQueue()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    connection = Connection(replies)
    # Anything that a task printed or read would garble the pipes.
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=_receive, args=(requests, tasks, connection), daemon=True).start()
    for module in sys.argv[1:]:
        if tasks.empty():
            import_module(module)
    while task := tasks.get():
        try:
            connection.send("result", pickle.loads(task)(connection))
        except Exception as error:
            connection.send("error", error)
    os._exit(0)


def _receive(requests: BinaryIO, tasks: SimpleQueue[bytes | None], connection: Connection) -> None:
    """The pipe closes however the parent ends, even by `kill -9`, and this process ends with it.

    Once detached, it ends when its task does instead.
    """
    try:
        while (request := pickle.load(requests)) != "detach":
            connection.stop_requested = request == "stop"
            if isinstance(request, bytes):
                tasks.put(request)
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)
    tasks.put(None)
