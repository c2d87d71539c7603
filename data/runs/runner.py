"""The `Runner` for long runs: it gives pieces to an executor, keeps them and orders them."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from contextvars import copy_context
from functools import partial
from numbers import Integral
from pathlib import Path

from trapline.data.runs.executor import Executor, Failure, InProcess, Processes
from trapline.data.runs.folder import RunFolder, SavedPieces
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import Speller, spell, speller
from trapline.engine.core.work import Arrays, Key, Outcome, Piece, Runner, Stage

_LOOK_AHEAD = 4
"""How many pieces each worker may run ahead of the one awaited. The caller may stop early."""


@contextmanager
def open_runner(
    jobs: int = 1, scheduler: str | None = None, folder: str | os.PathLike[str] | None = None
) -> Iterator[Runner]:
    """A `runner` for `fit` and the other long analyses. The answer does not depend on it.

    `jobs` is a number of local processes, and `scheduler` the address of a Dask cluster to use
    instead. Finished work is kept in `folder`, and the same problem carries on from there.
    """
    # SciPy has a BLAS of its own, which can be limited only once it is loaded.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"{spell('jobs')} takes a whole number of at least 1, not {jobs!r}.")
    if scheduler and jobs > 1:
        raise InputError(
            f"Use {spell('jobs')} or {spell('scheduler')}, not both: a cluster has its own workers."
        )
    with ExitStack() as stack:
        # With more threads BLAS rounds differently, and the workers have one each.
        stack.enter_context(threadpool_limits(1))
        executor: Executor = InProcess()
        if scheduler:
            from trapline.data.runs.cluster import Cluster

            executor = stack.enter_context(closing(Cluster(scheduler)))
        elif jobs > 1:
            executor = stack.enter_context(closing(Processes(int(jobs))))
        kept = None if folder is None else stack.enter_context(closing(RunFolder(Path(folder))))
        yield stack.enter_context(closing(_Dispatcher(executor, kept)))


def _do(
    chosen: Speller, work: Callable[[Piece], Iterator[Arrays]], piece: Piece
) -> Iterator[Arrays]:
    """A worker's messages name options as its caller's do."""
    context = copy_context()
    context.run(speller.set, chosen)
    results = work(piece)
    while (arrays := context.run(next, results, None)) is not None:
        yield arrays


class _Dispatcher(Runner):
    def __init__(self, executor: Executor, folder: RunFolder | None) -> None:
        self._executor, self._folder = executor, folder
        self._current: Generator[Outcome, None, None] | None = None

    def __call__(
        self, stage: Stage, work: Callable[[Piece], Iterator[Arrays]], pieces: Sequence[Piece]
    ) -> Iterator[Outcome]:
        self.close()  # A caller that stopped early may still hold the last stage open.
        kept = self._folder.saved(stage, len(pieces)) if self._folder else None
        # A single piece gains nothing from the wait for a local process to start.
        lone = len(pieces) == 1 and isinstance(self._executor, Processes)
        self._current = _in_order(InProcess() if lone else self._executor, kept, work, pieces)
        return self._current

    def claim(self, request: Key) -> bool:
        return self._folder.claim(request) if self._folder else False

    def older(self, stage: Stage) -> Iterator[Arrays]:
        return self._folder.older(stage) if self._folder else iter(())

    def close(self) -> None:
        if self._current:
            self._current.close()


def _in_order(
    executor: Executor,
    kept: SavedPieces | None,
    work: Callable[[Piece], Iterator[Arrays]],
    pieces: Sequence[Piece],
) -> Generator[Outcome, None, None]:
    ready: dict[int, Outcome | Failure] = {}
    running: set[int] = set()
    following = 0

    def hand_out(awaited: int) -> None:
        nonlocal following
        last = min(len(pieces), awaited + _LOOK_AHEAD * executor.size)
        while following < last and len(running) < executor.size:
            if kept and (arrays := kept.read(following)) is not None:
                ready[following] = Outcome(following, arrays, finished=True)
            else:
                executor.start(following, partial(_do, speller.get(), work, pieces[following]))
                running.add(following)
            following += 1

    try:
        for awaited in range(len(pieces)):
            hand_out(awaited)
            while awaited not in ready:
                outcome = executor.wait()
                if isinstance(outcome, Outcome) and not outcome.finished:
                    if outcome.index == awaited:
                        yield outcome
                    continue
                if kept and isinstance(outcome, Outcome):
                    kept.write(outcome.index, outcome.arrays)
                ready[outcome.index] = outcome
                running.remove(outcome.index)
                hand_out(awaited)
            result = ready.pop(awaited)
            if isinstance(result, Failure):
                raise result.error
            yield result
    finally:
        executor.cancel()
