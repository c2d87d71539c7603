"""An `Executor` on a Dask cluster. Dask itself gives a lost worker's piece to another."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import CancelledError
from functools import partial
from importlib.metadata import version
from typing import Any

from trapline.data.runs.executor import Failure, PieceWork
from trapline.engine.core.errors import InputError, TraplineError, WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Outcome, outcomes

CONNECT_SECONDS = 4.0
WORKERLESS_SECONDS = 30.0
"""How long to wait for a worker to join a cluster that has none."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                f"{spell('scheduler')} needs Dask, the `cluster` extra. "
                "Install it with: pip install distributed"
            ) from None
        connect: Any = distributed.Client
        self._address, self._version = address, version("trapline")
        self._futures: dict[Any, int] = {}
        self._finished = threading.Event()
        # Dask logs, with tracebacks, the very faults that are reported here in a line.
        self._log = logging.getLogger("distributed")
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL)
        try:
            self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            self._log.setLevel(self._level)
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "and give the address that it prints, as in tcp://HOST:8786."
            ) from None
        self._had_workers_at = time.monotonic()
        self._threads = 0
        self._count_threads()

    @property
    def size(self) -> int:
        """One piece waits behind each that runs, so that no worker idles during a round trip."""
        return 2 * max(self._threads, 1)

    def start(self, index: int, work: PieceWork) -> None:
        # As a partial, the piece is opaque to Dask, which would otherwise take it apart.
        call = partial(_result, index, work, self._version)
        try:
            future = self._client.submit(call, pure=False, priority=-index)
        except Exception as error:
            raise self._explained(error) from None
        self._futures[future] = index
        future.add_done_callback(lambda done: self._finished.set())

    def wait(self) -> Outcome | Failure:
        while True:
            self._finished.clear()
            self._count_threads()
            for future in [each for each in self._futures if each.done()]:
                try:
                    outcome: Outcome = future.result(timeout=CONNECT_SECONDS)
                except TimeoutError:
                    continue  # Its worker was lost before the result was fetched.
                except TraplineError as error:
                    return Failure(self._futures.pop(future), error)
                except Exception as error:
                    return Failure(self._futures.pop(future), self._explained(error))
                del self._futures[future]
                return outcome
            self._finished.wait(timeout=1)

    def cancel(self) -> None:
        while self._futures:
            self._futures.popitem()[0].release()

    def close(self) -> None:
        self.cancel()
        self._client.close()
        self._log.setLevel(self._level)

    def _count_threads(self) -> None:
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._explained(error) from None
        if self._threads:
            self._had_workers_at = time.monotonic()
        elif time.monotonic() - self._had_workers_at > WORKERLESS_SECONDS:
            raise WorkError(
                f"The cluster has no workers. Start some with `dask worker {self._address}`, "
                "then run the same command again."
            )

    def _explained(self, error: BaseException) -> WorkError:
        if self._client.status != "running" or isinstance(error, OSError | CancelledError):
            return WorkError(
                f"Lost the Dask scheduler at {self._address}. "
                f"Start it again; with {spell('folder')}, the same run then resumes."
            )
        cause = str(error).partition("\n")[0][:200]
        return WorkError(
            f"The cluster could not do the work ({type(error).__name__}: {cause}). "
            f"Check that the scheduler and every worker have Trapline {self._version} and memory."
        )


def _result(index: int, work: PieceWork, wanted: str) -> Outcome:
    if version("trapline") != wanted:
        raise WorkError(f"A worker has Trapline {version('trapline')}. Install {wanted} on all.")
    return deque(outcomes(index, work()), maxlen=1)[0]
