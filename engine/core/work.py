"""How long work is divided, so that callers decide where it runs and what is kept.

The engine cuts work into pieces whose number and seeds depend on the problem alone, and
combines their results in order. One seed therefore gives one answer under any runner.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

Piece = TypeVar("Piece")

Arrays = dict[str, Floats]
"""What a piece of work gives: plain numbers, which can be stored without pickling."""

Key = Mapping[str, object]
"""Named numbers, strings and arrays. None counts as absent, so a new option keeps old keys."""

Progress = Callable[[float, str], None]
"""Told the share done, from 0 to 1, and a few words on what is happening."""

REDONE = "The run folder holds work of an older Trapline, which was kept but done again."


def no_progress(share: float, doing: str) -> None:
    """The default `Progress`."""


def part_of(progress: Progress, start: float, stop: float, label: str = "") -> Progress:
    """The `Progress` of a task that takes the whole from `start` to `stop`."""

    def tell(share: float, doing: str) -> None:
        progress(start + (stop - start) * share, f"{label}: {doing}" if label else doing)

    return tell


@dataclass(frozen=True)
class Stage:
    """What a list of pieces computes. Saved pieces are used again only if all of it matches."""

    name: str
    version: int
    """Raise it whenever a change to the code changes what the pieces give."""
    problem: Key
    inputs: Key = field(default_factory=dict)
    """Whatever else the pieces depend on: options, seeds, and results of earlier stages."""


@dataclass(frozen=True)
class Outcome:
    """What piece `index` has so far, or its result once `finished`."""

    index: int
    arrays: Arrays
    finished: bool


class Runner:
    """Does one piece after another in this process, and keeps nothing. See `open_runner`."""

    def __call__(
        self, stage: Stage, work: Callable[[Piece], Iterator[Arrays]], pieces: Sequence[Piece]
    ) -> Iterator[Outcome]:
        """Do `work` on each piece, and give the finished outcomes in the pieces' order.

        `work` is a picklable generator function whose last item is the piece's result. Its
        earlier items are for display, and a runner may drop them. The caller may stop early.
        """
        for index, piece in enumerate(pieces):
            yield from outcomes(index, work(piece))

    def claim(self, request: Key) -> bool:
        """Say what the user asked for, so that a folder of another request can be refused.

        Only the first call counts, and gives True: an analysis may run others as its parts.
        """
        return False

    def older(self, stage: Stage) -> Iterator[Arrays]:
        """The pieces that earlier versions of this stage saved for its problem."""
        return iter(())


serial = Runner()


def outcomes(index: int, results: Iterator[Arrays]) -> Iterator[Outcome]:
    """What a piece has so far, time after time, and then its result."""
    arrays: Arrays = {}
    for arrays in results:
        yield Outcome(index, arrays, finished=False)
    yield Outcome(index, arrays, finished=True)


def different_problem(folder: object = "The run folder") -> InputError:
    return InputError(
        f"{folder} holds a run of a different problem: the data, model, options or seed differ. "
        f"Repeat the first command, or give {spell('folder')} another folder."
    )
