"""What a step asks: a choice, a number or a few words. Before a task, it is a prediction."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.numbers import Scale, read_number
from trapline.tui.lessons.prose import UNKNOWN, Prose, unfilled
from trapline.tui.lessons.references import Lookup, Reference
from trapline.tui.report.text import is_number

MAX_ANSWER = 1000
"""In characters."""
_USUAL_TOLERANCE = 0.1
_PERCENT = re.compile(r"%|\bper ?cent(?!ile)", re.IGNORECASE)
_SO_MANY_PERCENT = re.compile(rf"[\d{UNKNOWN}] ?(%|per ?cent)", re.IGNORECASE)
"""As in "under 10% of K", which does not ask for a percentage."""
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

    @property
    def labels(self) -> str:
        """The key of each choice. Beside choices that hold numbers, a digit would mislead."""
        numeric = any(each.isdigit() for choice in self.choices for each in choice)
        return ("abcdefghi" if numeric else "123456789")[: len(self.choices)]

    def begun_by(self, typed: str) -> list[str]:
        """The choice that is just this text, or else those that begin with it."""
        start = " ".join(typed.replace("−", "-").split()).casefold()
        texts = {choice: choice.replace("−", "-").casefold() for choice in self.choices}
        whole = [choice for choice, text in texts.items() if text == start]
        # 1 is not the start of 10 or of 1.5.
        begins = re.compile(re.escape(start) + r"(?![.,/]?\d)" * start[-1:].isdigit())
        return whole or [choice for choice, text in texts.items() if start and begins.match(text)]

    def read(self, typed: str, expected: Answer | None = None) -> Answer:
        typed = " ".join(typed.split())
        if self.kind == "number":
            return read_number(typed, self._scale(expected))
        if self.choices:
            found = [typed] if typed in self.choices else self.begun_by(typed)
            if len(found) != 1:
                keys = f"{self.labels[0]} to {self.labels[-1]}"
                how = f"Delete it, and press {keys}" if typed else f"Choose first: press {keys}"
                raise InputError("That is not one choice. " * bool(typed) + f"{how} or an arrow.")
            return found[0]
        if not 0 < len(typed) <= MAX_ANSWER:
            raise InputError(f"Type an answer, of at most {MAX_ANSWER:,} characters.")
        return typed

    def _scale(self, expected: Answer | None) -> Scale:
        """A result that is not known yet is taken for a share, as analyses give no percentages."""
        if _PERCENT.search(_SO_MANY_PERCENT.sub("", unfilled(self.ask))):
            return "percentage"
        return "other" if isinstance(expected, float) and abs(expected) > 1 else "share"

    def expected(self, lookup: Lookup) -> Answer | None:
        """None also while a path's value is not known."""
        if not isinstance(self.answer, Reference):
            return self.answer
        value = self.answer.value(lookup)
        return float(value) if isinstance(value, int | float) and is_number(value) else None

    def tolerance(self, expected: float) -> float:
        return _USUAL_TOLERANCE * abs(expected) if self.within is None else self.within

    def is_right(self, given: Answer, expected: Answer) -> bool:
        if isinstance(given, str) or isinstance(expected, str):
            return given == expected
        miss, within = abs(given - expected), self.tolerance(expected)
        return miss <= within or math.isclose(miss, within)
