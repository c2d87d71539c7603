"""What a step waits for. A condition is read, never evaluated as code."""

import operator
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.references import Lookup, Reference, reference

_OPERATORS: dict[str, Callable[[Any, Any], object]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "has": operator.contains,
}
_OPERATOR = re.compile(r"([<>=!]+|(?<=\s)has(?=\s))")


@dataclass(frozen=True)
class Condition:
    subject: Reference
    test: str = ""
    """Empty to ask only whether the subject is there."""
    other: Reference | float | str | bool = ""

    @property
    def named(self) -> list[Reference]:
        return [each for each in (self.subject, self.other) if isinstance(each, Reference)]

    def sides(self, lookup: Lookup) -> tuple[object, object]:
        other = self.other.value(lookup) if isinstance(self.other, Reference) else self.other
        return self.subject.value(lookup), other

    def holds(self, lookup: Lookup) -> bool:
        left, right = self.sides(lookup)
        if left is None or right is None:
            return False
        with suppress(TypeError):
            return bool(_OPERATORS[self.test](left, right)) if self.test else left is not False
        return False


def all_hold(conditions: Iterable[Condition], lookup: Lookup) -> bool:
    return all(each.holds(lookup) for each in conditions)


def condition(text: str) -> Condition:
    subject, *rest = _OPERATOR.split(text, maxsplit=1)
    if not rest:
        return Condition(reference(subject))
    test, other = rest[0], rest[1].strip()
    if test not in _OPERATORS or not other:
        raise InputError(
            f"Cannot read '{text}'. Write a path, one of {' '.join(_OPERATORS)}, and a value."
        )
    return Condition(reference(subject), test, _operand(other))


def _operand(text: str) -> Reference | float | str | bool:
    if quoted := re.fullmatch(r""""([^"]*)"|'([^']*)'""", text):
        return quoted[1] or quoted[2] or ""
    if text in ("true", "false"):
        return text == "true"
    with suppress(ValueError):
        return float(text)
    if re.search(r"\s(and|or)\s", text):
        raise InputError("Write each condition on its own, in a list: all of them must hold.")
    if re.match(r"[-+−]?[.,]?\d", text):
        raise InputError(f"Cannot read {text} as a number. Write one such as -0.15 or 2000.")
    if "." not in text:
        raise InputError(f'Put a word in quotes, as in "{text}".')
    return reference(text)
