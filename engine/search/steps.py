"""What a search is asked to do, and what it reports as it goes."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Key

Method = Literal["auto", "local", "line", "gradient"]
Turn = Literal["clockwise", "counter-clockwise", "mixed"]

MOST_STARTS = 1_000_000
VERSION = 2
"""Of the searches, for saved runs."""
STALLED = "It stalled where the error is too rough to follow downhill, so this is no minimum."
LOOK_LIKE_NOISE = "residuals look like noise, so a much closer fit is unlikely."


@dataclass(frozen=True)
class SearchOptions:
    method: Method = "auto"
    starts: int | None = None
    """Left out: `auto` decides, and the others start once, from the model's values."""
    iterations: int | None = None
    """The most steps that any one start may take."""
    seed: int = 0
    sustained: bool = False

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise unknown("method", self.method, get_args(Method))
        if self.starts is not None:
            whole_number("starts", self.starts, 1, MOST_STARTS)
        if self.iterations is not None:
            whole_number("iterations", self.iterations, 1, 10**9)
        whole_number("seed", self.seed, 0, 2**63)
        if self.sustained and self.method != "auto":
            raise InputError(
                f"{spell('sustained')} is a search of its own. "
                f"Use it with {spell('method', 'auto')}."
            )

    @property
    def key(self) -> Key:
        return {
            "method": self.method,
            "starts": self.starts,
            "iterations": self.iterations,
            "seed": self.seed,
            "sustained": self.sustained,
        }


@dataclass(frozen=True, eq=False)
class Section:
    """The error along one value, with the others held."""

    name: str
    values: Floats
    errors: Floats
    """Infinite where the model cannot be solved, or the value is out of bounds."""


@dataclass(frozen=True)
class Rival:
    """The best fit found whose observations turn one way (Deng 2018, Table 3)."""

    turn: Turn
    error: float
    chirality: float
    parameters: dict[str, float]


@dataclass(frozen=True, eq=False)
class Step:
    """The state of a search: always its best so far, so that any step can be its last."""

    iteration: int
    error: float
    values: dict[str, float]
    doing: str
    """A few words, such as "moved d3 ×1.1"."""
    share: float = 0.0
    """A rough guess at how much of the search is done."""
    moved: str | None = None
    """The value that this step changed most."""
    section: Section | None = None
    """The line search's section along the value that it moved."""
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """Of all the starts, sorted; empty for a search from one start."""
    starts: int = 1
    agreed: int = 1
    rivals: tuple[Rival, ...] = ()
    stop: str | None = None
    """Why the search ended, as a sentence. Only the last step has it."""
    converged: bool = False
    notes: tuple[str, ...] = ()


def out_of_steps() -> str:
    return (
        "The error was still falling at the last step allowed. "
        f"Raise {spell('iterations')} to go further."
    )


def stalled(*, auto: bool = False) -> str:
    more = "try" if auto else f"use {spell('method', 'auto')} with"
    return f"{STALLED} Start from other values, or {more} more {spell('starts')}."


def largest_move(before: dict[str, float], after: dict[str, float]) -> tuple[str | None, str]:
    """The value that changed by the largest share, and the change in words."""

    def share(name: str) -> float:
        return abs(after[name] - before[name]) / (abs(after[name]) + abs(before[name]) or 1)

    name = max(after, key=share)
    if not share(name):
        return None, "found no better point"
    if before[name] * after[name] <= 0:
        return name, f"moved {name} to {after[name]:.4g}"
    return name, f"moved {name} ×{after[name] / before[name]:.4g}"
