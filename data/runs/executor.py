"""What does the pieces of a run, in this process or in a pool of local ones."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from trapline.data.runs.processes import Job, Pool, WorkerDiedError
from trapline.data.runs.worker import Connection
from trapline.engine.core.errors import WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Outcome, outcomes

_ATTEMPTS = 3

PieceWork = Callable[[], Iterator[Arrays]]
"""The work bound to one piece. It can be pickled."""


@dataclass(frozen=True)
class Failure:
    """What piece `index` raised. It is raised in its turn, as it would be in a serial run."""

    index: int
    error: Exception


class Executor(Protocol):
    @property
    def size(self) -> int:
        """How many pieces it should be given at once."""

    def start(self, index: int, work: PieceWork) -> None: ...

    def wait(self) -> Outcome | Failure:
        """The next outcome of any piece that has been started."""

    def cancel(self) -> None:
        """Drop every piece that is under way."""


class InProcess:
    """The `Executor` that is this process."""

    size = 1

    def __init__(self) -> None:
        self._outcomes: Iterator[Outcome] = iter(())

    def start(self, index: int, work: PieceWork) -> None:
        self._outcomes = outcomes(index, work())

    def wait(self) -> Outcome:
        return next(self._outcomes)

    def cancel(self) -> None:
        self._outcomes = iter(())


class Processes:
    """The `Executor` that is a pool. Its workers stay for the stages that follow."""

    def __init__(self, size: int) -> None:
        self.size, self._pool = size, Pool(spares=size)
        self._running: dict[int, tuple[Job, PieceWork]] = {}
        self._deaths: Counter[int] = Counter()

    def start(self, index: int, work: PieceWork) -> None:
        self._running[index] = Job(self._pool, partial(_do_piece, index, work)), work

    def wait(self) -> Outcome | Failure:
        while True:
            self._pool.activity.clear()
            for index, (job, _) in list(self._running.items()):
                job.poll()
                if job.done and (ending := self._finish(index)):
                    return ending
            for job, _ in self._running.values():
                latest: Outcome | None = job.progress
                if latest:
                    job.progress = None
                    return latest
            self._pool.activity.wait(0.5)  # Windows needs a timeout to see Ctrl-C.

    def cancel(self) -> None:
        self._deaths.clear()
        for job, _ in self._running.values():
            job.cancel()
        self._running.clear()

    def close(self) -> None:
        self.cancel()
        self._pool.close()

    def _finish(self, index: int) -> Outcome | Failure | None:
        """A dead worker's piece is started again, unless that piece is what kills them."""
        job, work = self._running.pop(index)
        if not isinstance(job.error, WorkerDiedError):
            return Failure(index, job.error) if job.error else job.result
        self._deaths[index] += 1
        if self._deaths[index] < _ATTEMPTS:
            self.start(index, work)
            return None
        cause = f"A worker died {_ATTEMPTS} times on one piece of the work, perhaps out of memory."
        return Failure(index, WorkError(f"{cause} Use fewer {spell('jobs')}."))


def _do_piece(index: int, work: PieceWork, connection: Connection) -> Outcome:
    for outcome in outcomes(index, work()):
        if not outcome.finished:
            connection.report(outcome)
    return outcome
