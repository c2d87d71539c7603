"""What does the pieces of a run, and the simplest such thing: this process."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from trapline.engine.core.work import Arrays, Outcome, outcomes

Task = Callable[[], Iterator[Arrays]]
"""The work bound to one piece. It can be pickled."""


@dataclass(frozen=True)
class Failure:
    """What piece `index` raised. It is raised in its turn, as it would be with no crew."""

    index: int
    error: Exception


class Executor(Protocol):
    @property
    def size(self) -> int:
        """How many pieces it should be given at once."""

    def start(self, index: int, task: Task) -> None: ...

    def wait(self) -> Outcome | Failure:
        """The next news of any piece that has been started."""

    def cancel(self) -> None:
        """Drop every piece that is under way."""


class InProcess:
    """The `Executor` that is this process."""

    size = 1

    def __init__(self) -> None:
        self._news: Iterator[Outcome] = iter(())

    def start(self, index: int, task: Task) -> None:
        self._news = outcomes(index, task())

    def wait(self) -> Outcome:
        return next(self._news)

    def cancel(self) -> None:
        self._news = iter(())
