"""Work done in other processes, since a thread would freeze the screen."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from queue import SimpleQueue
from typing import Any

from trapline.engine.core.errors import WorkError
from trapline.tui.state.worker import Kind, Order, Task

_PATIENCE = 1.5
"""Seconds that a task has to stop by itself, before its process is ended."""
_DIED = "The process doing the work died, perhaps out of memory. Try again with less."


class Worker:
    def __init__(self) -> None:
        path = os.pathsep.join(filter(None, sys.path))
        # -P keeps the working folder, which holds users' files, off the import path.
        command = [sys.executable, "-P", "-m", "trapline.tui.state.worker"]
        pipe, environment = subprocess.PIPE, os.environ | {"PYTHONPATH": path}
        try:
            # In a session of its own, it is spared the hang-up that ends the workbench.
            self.process = subprocess.Popen(
                command,
                -1,
                None,
                pipe,
                pipe,
                subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            raise WorkError(f"Could not start a process to work in: {error.strerror}.") from None
        self.inbox: SimpleQueue[tuple[Kind, Any]] = SimpleQueue()
        self.outbox: SimpleQueue[bytes | Order | None] = SimpleQueue()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        self.outbox.put(None)

    def leave(self) -> None:
        """Let it finish its task alone."""
        self.outbox.put("carry on")
        self.outbox.put(None)
        self._sender.join(5)

    def _send(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError), self.process.stdin as pipe:
            while (character := self.outbox.get()) is not None:
                pickle.dump(character, pipe)
                pipe.flush()

    def _listen(self) -> None:
        assert self.process.stdout
        with contextlib.suppress(Exception), self.process.stdout as pipe:
            while True:
                self.inbox.put(pickle.load(pipe))
        self.inbox.put(("failed", _DIED))


class Workers:
    """Keeps one worker waiting, so that work starts at once."""

    def __init__(self) -> None:
        self._spare: Worker | None = None

    def prepare(self) -> None:
        with contextlib.suppress(WorkError):
            self._spare = self.take()

    def take(self) -> Worker:
        spare, self._spare = self._spare, None
        return spare if spare and spare.alive else Worker()

    def give_back(self, worker: Worker) -> None:
        if self._spare is None and worker.alive:
            self._spare = worker
        else:
            worker.end()

    def close(self) -> None:
        if self._spare:
            self._spare.end()
            self._spare = None


class Job:
    """One task. `poll` brings its latest `news`, and at last its `result` or `failure`."""

    def __init__(self, workers: Workers, task: Task) -> None:
        self._workers, self.worker = workers, workers.take()
        self.worker.outbox.put(pickle.dumps(task))
        self._deadline: float | None = None
        self.news: Any = None
        self.result: Any = None
        self.failure = ""
        self.over = False

    def poll(self) -> None:
        while not self.over and not self.worker.inbox.empty():
            kind, content = self.worker.inbox.get()
            if kind == "news":
                self.news = content
                continue
            self.result, self.failure = (content, "") if kind == "done" else (None, content)
            self.over = True
            if self.failure == _DIED:
                self.worker.end()
            self._workers.give_back(self.worker)
        if self._deadline and time.monotonic() > self._deadline:
            self.cancel()

    def stop(self) -> None:
        if not self.over and self._deadline is None:
            self._deadline = time.monotonic() + _PATIENCE
            self.worker.outbox.put("stop")

    def cancel(self) -> None:
        if not self.over:
            self.over, self.failure = True, "It was stopped."
            self.worker.end()

    def leave(self) -> None:
        if not self.over:
            self.over = True
            self.worker.leave()
