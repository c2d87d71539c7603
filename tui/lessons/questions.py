"""What a step asks: a choice, a number or a few words. Before a task, it is a prediction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trapline.engine.core.errors import InputError, unknown
from trapline.tui.lessons.prose import Prose
from trapline.tui.lessons.references import Lookup, Reference
from trapline.tui.report.text import is_number

MAX_ANSWER = 1000
"""In characters."""
_USUAL_TOLERANCE = 0.1
Answer = str | float


@dataclass(frozen=True)
class Question:
    ask: Prose
    choices: tuple[str, ...] = ()
    answer: Answer | Reference | None = None
    """One of the choices, or a number or its path. None if no answer is the right one."""
    within: float | None = None
    replies: Mapping[str, Prose] = field(default_factory=dict)
    """What is said to those who made a choice."""

    @property
    def kind(self) -> Literal["choice", "number", "words"]:
        return "choice" if self.choices else "words" if self.answer is None else "number"

    def read(self, typed: str) -> Answer:
        typed = " ".join(typed.split())
        if self.kind == "number":
            return _number(typed)
        if self.choices and typed not in self.choices:
            raise unknown("choice", typed, self.choices)
        if not 0 < len(typed) <= MAX_ANSWER:
            raise InputError(f"Type an answer, of at most {MAX_ANSWER:,} characters.")
        return typed

    def expected(self, lookup: Lookup) -> Answer | None:
        """None also while a path's value is not known."""
        if not isinstance(self.answer, Reference):
            return self.answer
        value = self.answer.value(lookup)
        return float(value) if isinstance(value, int | float) and is_number(value) else None

    def is_right(self, given: Answer, expected: Answer) -> bool:
        if isinstance(given, str) or isinstance(expected, str):
            return given == expected
        within = _USUAL_TOLERANCE * abs(expected) if self.within is None else self.within
        miss = abs(given - expected)
        return miss <= within or math.isclose(miss, within)


def _number(typed: str) -> float:
    try:
        value = float(typed.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError("Type a number, such as 12 or -0.5, with a point and no commas.")
    return value
