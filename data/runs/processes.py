"""A crew of local processes.

They are fresh interpreters that talk through pipes. Unlike `multiprocessing`, this does not run
the caller's script again, and it starts no tracker process that could be left behind.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import Counter
from queue import Empty, SimpleQueue

from trapline.data.runs.executor import Failure, Task
from trapline.engine.core.errors import WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Outcome

_ATTEMPTS = 3
_THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_Post = SimpleQueue[tuple["_Worker", Outcome | Failure | None]]
"""News from the workers; None says that one has died."""


class _Worker:
    def __init__(self, post: _Post) -> None:
        variables = dict.fromkeys(_THREAD_LIMITS, "1")
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        try:
            self._process = subprocess.Popen(
                # -P keeps the working folder, which holds users' files, off the import path.
                [sys.executable, "-P", "-m", "trapline.data.runs.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **variables},
                start_new_session=True,  # Ctrl-C is for the parent, which decides what to keep.
            )
        except OSError as error:
            raise WorkError(
                f"Could not start a worker: {error.strerror}. Use fewer {spell('jobs')}."
            ) from None
        self._letters: SimpleQueue[bytes] = SimpleQueue()
        self._threads = [
            threading.Thread(target=self._speak, daemon=True),
            threading.Thread(target=self._listen, args=(post,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def send(self, index: int, task: Task) -> None:
        self._letters.put(pickle.dumps((index, pickle.dumps(task))))

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._letters.put(b"")
        for thread in self._threads:
            thread.join()

    def _speak(self) -> None:
        # A write waits until the worker has started, and the others need not wait with it.
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            for letter in iter(self._letters.get, b""):
                pipe.write(letter)
                pipe.flush()

    def _listen(self, post: _Post) -> None:
        assert self._process.stdout
        with contextlib.suppress(Exception), self._process.stdout as pipe:
            while True:
                post.put((self, pickle.load(pipe)))
        post.put((self, None))


class Processes:
    """Workers start when first needed, and stay for the stages that follow."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._post: _Post = SimpleQueue()
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, Task]] = {}
        self._deaths: Counter[int] = Counter()

    def start(self, index: int, task: Task) -> None:
        worker = self._idle.pop() if self._idle else _Worker(self._post)
        self._busy[worker] = index, task
        worker.send(index, task)

    def wait(self) -> Outcome | Failure:
        while True:
            try:
                worker, news = self._post.get(timeout=0.5)  # Windows needs this to see Ctrl-C.
            except Empty:
                continue
            if news is None:
                news = self._replace(worker)
            elif worker not in self._busy:
                continue
            elif isinstance(news, Failure) or news.finished:
                self._idle.append(worker)
                del self._busy[worker]
            if news is not None:
                return news

    def cancel(self) -> None:
        self._deaths.clear()
        while self._busy:
            self._busy.popitem()[0].end()

    def close(self) -> None:
        self.cancel()
        while self._idle:
            self._idle.pop().end()

    def _replace(self, dead: _Worker) -> Failure | None:
        """Give a dead worker's piece to another, unless that piece is what kills them."""
        dead.end()
        if dead in self._idle:
            self._idle.remove(dead)
        if dead not in self._busy:
            return None
        index, task = self._busy.pop(dead)
        self._deaths[index] += 1
        if self._deaths[index] < _ATTEMPTS:
            self.start(index, task)
            return None
        cause = f"A worker died {_ATTEMPTS} times on one piece of the work, perhaps out of memory."
        return Failure(index, WorkError(f"{cause} Use fewer {spell('jobs')}."))
