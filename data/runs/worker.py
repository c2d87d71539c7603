"""The program that each local worker runs: tasks in on standard input, news out."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Iterator
from queue import SimpleQueue

from trapline.data.runs.executor import Failure
from trapline.engine.core.work import Outcome, outcomes

_BETWEEN_REPORTS = 0.1


def serve() -> None:
    letters: SimpleQueue[tuple[int, bytes]] = SimpleQueue()
    threading.Thread(target=_receive, args=(letters,), daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # Anything printed would garble the news.
        while True:
            for news in _news(*letters.get()):
                pipe.write(pickle.dumps(news))
                pipe.flush()


def _receive(letters: SimpleQueue[tuple[int, bytes]]) -> None:
    """The pipe closes however the parent ends, even by `kill -9`, and this process ends with it."""
    try:
        while True:
            letters.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _news(index: int, task: bytes) -> Iterator[Outcome | Failure]:
    due = 0.0
    try:
        for outcome in outcomes(index, pickle.loads(task)()):
            if outcome.finished or time.monotonic() >= due:
                due = time.monotonic() + _BETWEEN_REPORTS
                yield outcome
    except Exception as error:
        yield Failure(index, error)


if __name__ == "__main__":
    serve()
