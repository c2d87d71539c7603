"""What a step waits for. A condition is read, never evaluated as code."""

import operator
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.facts import Fact, Facts, fact

_TESTS: dict[str, Callable[[Any, Any], object]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "has": operator.contains,
}
_BETWEEN = re.compile(r"([<>=!]+|(?<=\s)has(?=\s))")


@dataclass(frozen=True)
class Condition:
    subject: Fact
    test: str = ""
    """Empty to ask only whether the subject is there."""
    other: Fact | float | str | bool = ""

    @property
    def named(self) -> list[Fact]:
        return [each for each in (self.subject, self.other) if isinstance(each, Fact)]

    def sides(self, facts: Facts) -> tuple[object, object]:
        other = self.other.value(facts) if isinstance(self.other, Fact) else self.other
        return self.subject.value(facts), other

    def holds(self, facts: Facts) -> bool:
        left, right = self.sides(facts)
        if left is None or right is None:
            return False
        with suppress(TypeError):
            return bool(_TESTS[self.test](left, right)) if self.test else left is not False
        return False


def all_hold(conditions: Iterable[Condition], facts: Facts) -> bool:
    return all(each.holds(facts) for each in conditions)


def condition(text: str) -> Condition:
    subject, *rest = _BETWEEN.split(text, maxsplit=1)
    if not rest:
        return Condition(fact(subject))
    test, other = rest[0], rest[1].strip()
    if test not in _TESTS or not other:
        raise InputError(
            f"Cannot read '{text}'. Write a path, one of {' '.join(_TESTS)}, and a value."
        )
    return Condition(fact(subject), test, _operand(other))


def _operand(text: str) -> Fact | float | str | bool:
    if quoted := re.fullmatch(r""""([^"]*)"|'([^']*)'""", text):
        return quoted[1] or quoted[2] or ""
    if text in ("true", "false"):
        return text == "true"
    with suppress(ValueError):
        return float(text)
    if re.search(r"\s(and|or)\s", text):
        raise InputError("Write each condition on its own, in a list: all of them must hold.")
    if "." not in text:
        raise InputError(f'Put a word in quotes, as in "{text}".')
    return fact(text)
