"""A pool of local worker processes, for long runs and for the workbench.

Workers are fresh interpreters that talk through pipes. Unlike `multiprocessing`, this does not run
the caller's script again, and it starts no tracker process that could be left behind.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from trapline.data.runs.worker import Kind, Request, Task
from trapline.engine.core.errors import WorkError

STOPPED = "It was stopped."
_STOP_SECONDS = 1.5
"""How long a task has to stop by itself, before its process is killed."""
_PROGRAM = "from trapline.data.runs.worker import serve; serve()"
_BLAS_LIBRARIES = ("OPENBLAS_NUM", "MKL_NUM", "OMP_NUM", "VECLIB_MAXIMUM")


class WorkerDiedError(WorkError):
    """The process ended before its task did."""


def _spawn(preload: Sequence[str]) -> subprocess.Popen[bytes]:
    variables = {f"{library}_THREADS": "1" for library in _BLAS_LIBRARIES}
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    try:
        return subprocess.Popen(
            # -P keeps the working folder, which holds users' files, off the import path.
            [sys.executable, "-P", "-c", _PROGRAM, *preload],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | variables,
            # Ctrl-C and hang-ups are for the parent, which decides what to keep.
            # POSIX heeds the first of these, and Windows the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise WorkError(
            f"Could not start a worker: {error.strerror}. Run less at once, or with fewer jobs."
        ) from None


class _Worker:
    """A thread serves each pipe, since a write waits until the process has started."""

    def __init__(self, preload: Sequence[str], activity: threading.Event) -> None:
        self.process, self._activity = _spawn(preload), activity
        self.inbox: SimpleQueue[tuple[Kind, Any]] = SimpleQueue()
        self.outbox: SimpleQueue[Request | None] = SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self.close_input()

    def close_input(self) -> None:
        self.outbox.put(None)
        self._writer.join(5)

    def _write(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:
            while request := self.outbox.get():
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self.process.stdout
        with suppress(Exception), self.process.stdout as pipe:
            while True:
                self.inbox.put(pickle.load(pipe))
                self._activity.set()
        died = "The process doing the work died, perhaps out of memory. Try again with less."
        self.inbox.put(("error", WorkerDiedError(died)))
        self._activity.set()


class Pool:
    """Starts workers as they are needed, and keeps up to `spares` of them for later tasks."""

    def __init__(self, spares: int = 1, preload: Sequence[str] = ()) -> None:
        self._spares, self._preload = spares, preload
        self._idle: list[_Worker] = []
        self.activity = threading.Event()
        """Set whenever a message arrives from a worker."""

    def warm_up(self) -> None:
        with suppress(WorkError):
            self.release(self.acquire())

    def acquire(self) -> _Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.process.poll() is None:
                return worker
            worker.kill()
        return _Worker(self._preload, self.activity)

    def release(self, worker: _Worker) -> None:
        if len(self._idle) < self._spares:
            self._idle.append(worker)
        else:
            worker.kill()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()


class Job:
    """A task in a worker. `poll` brings its latest `progress`, then its `result` or `error`.

    A `partial` result comes apart from the progress, as it is larger and changes less often.
    """

    def __init__(self, pool: Pool, task: Task) -> None:
        request = pickle.dumps(task)
        self._pool, self.worker = pool, pool.acquire()
        self.worker.outbox.put(request)
        self._deadline: float | None = None
        self.progress: Any = None
        self.partial: Any = None
        self.result: Any = None
        self.error: Exception | None = None
        self.done = False

    def poll(self) -> None:
        while not self.done and not self.worker.inbox.empty():
            kind, content = self.worker.inbox.get()
            setattr(self, kind, content)
            self.done = kind in ("result", "error")
            if isinstance(self.error, WorkerDiedError):
                self.worker.kill()
            elif self.done:
                self._pool.release(self.worker)
        if self._deadline and time.monotonic() > self._deadline:
            self.cancel()

    def stop(self) -> None:
        """Ask the task to end early with what it has."""
        if not self.done and self._deadline is None:
            self._deadline = time.monotonic() + _STOP_SECONDS
            self.worker.outbox.put("stop")

    def cancel(self) -> None:
        if not self.done:
            self.done, self.error = True, WorkError(STOPPED)
            self.worker.kill()

    def detach(self) -> None:
        """Let the task run to its end, even if this process ends first."""
        if not self.done:
            self.done = True
            self.worker.outbox.put("detach")
            self.worker.close_input()
