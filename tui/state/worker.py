"""The program of a worker process: tasks and orders in on standard input, news out."""

import contextlib
import os
import pickle
import threading
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue
from typing import BinaryIO, Literal

from trapline.engine.core.errors import TraplineError
from trapline.engine.core.spelling import speller
from trapline.tui.commandline.flags import as_flag

Order = Literal["stop", "carry on"]
Kind = Literal["news", "done", "failed"]
_WANTED_SOON = ("trapline.tui.state.tasks", "scipy.integrate")


class Line:
    """A task's link to the workbench, which may have gone."""

    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self.stopped = False
        self.carrying_on = False

    def tell(self, news: object, kind: Kind = "news") -> None:
        with contextlib.suppress(OSError):
            self._pipe.write(pickle.dumps((kind, news)))
            self._pipe.flush()


Task = Callable[[Line], object]


def serve() -> None:
    speller.set(as_flag)
    tasks: SimpleQueue[bytes] = SimpleQueue()
    line = Line(os.fdopen(os.dup(1), "wb"))
    letters = os.fdopen(os.dup(0), "rb")
    # Anything that a task printed or read would garble the pipes.
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=_receive, args=(letters, tasks, line), daemon=True).start()
    for module in _WANTED_SOON:
        if tasks.empty():
            import_module(module)
    for task in iter(tasks.get, b""):
        try:
            line.tell(pickle.loads(task)(line), "done")
        except KeyboardInterrupt:
            line.tell("It was stopped.", "failed")
        except TraplineError as error:
            line.tell(str(error), "failed")
        except MemoryError:
            line.tell("Ran out of memory. Use fewer rows, starts or jobs.", "failed")
        except Exception as error:
            line.tell(f"A fault in Trapline itself ({type(error).__name__}: {error}).", "failed")
    os._exit(0)


def _receive(letters: BinaryIO, tasks: SimpleQueue[bytes], line: Line) -> None:
    """The pipe closes however the workbench ends. So does this, unless told to carry on."""
    try:
        while not line.carrying_on:
            character: bytes | Order = pickle.load(letters)
            line.stopped, line.carrying_on = character == "stop", character == "carry on"
            if isinstance(character, bytes):
                tasks.put(character)
    except (EOFError, OSError, pickle.UnpicklingError):
        os._exit(0)
    tasks.put(b"")


if __name__ == "__main__":
    serve()
