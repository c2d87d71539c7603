"""Options, declared once as the typed fields of a frozen dataclass.

The command line's flags, the workbench's forms and "copy as command" all come from `describe`.
A field is a bool, int, float, str or Literal, optionally None, or a tuple of strings.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

T = TypeVar("T")


def option(
    default: T,
    help: str,
    *,
    metavar: str = "",
    flag: str = "",
    repeat: bool = False,
    least: float = -math.inf,
    most: float = math.inf,
) -> T:
    """A dataclass field that is an option. A tuple is comma-separated unless `repeat` is set."""
    facts = {"help": help, "metavar": metavar, "repeat": repeat, "least": least, "most": most}
    return dataclasses.field(default=default, metadata={**facts, "flag": flag})


@dataclass(frozen=True)
class Option:
    name: str
    flag: str
    kind: type
    """bool, int, float, str or tuple."""
    choices: tuple[Any, ...]
    default: Any
    help: str
    metavar: str
    repeat: bool
    least: float
    most: float

    def parse(self, text: str) -> Any:
        """The value that `text` stands for. For a repeatable option, a tuple of that one item."""
        if self.kind is tuple:
            items = [text] if self.repeat else text.split(",")
            return tuple(item.strip() for item in items if item.strip())
        if self.choices:
            for choice in self.choices:
                if str(choice) == text.strip().lower():
                    return choice
            raise self._refusal(f"one of {', '.join(map(str, self.choices))}", text)
        return self._number(text) if self.kind in (int, float) else text

    def format(self, value: Any) -> str:
        """The text that `parse` turns back into `value`."""
        if value is None:
            return ""
        if self.kind is tuple:
            return ",".join(value)
        return str(value).removesuffix(".0") if self.kind is float else str(value)

    def arguments(self, value: Any) -> list[str]:
        """The command-line words that give `value`; none for the default."""
        if value == self.default:
            return []
        if self.kind is bool:
            return [self.flag]
        words: list[str] = []
        for text in value if self.repeat else [self.format(value)]:
            words += [f"{self.flag}={text}"] if text.startswith("-") else [self.flag, text]
        return words

    def _number(self, text: str) -> float:
        wanted = "a whole number" if self.kind is int else "a number"
        number = parse_number(text, self.kind)
        if number is None:
            raise self._refusal(wanted, text)
        if number < self.least:
            raise self._refusal(f"{wanted} of at least {self.least:.10g}", text)
        if number > self.most:
            raise self._refusal(f"{wanted} of at most {self.most:.10g}", text)
        return number

    def _refusal(self, wanted: str, text: str) -> InputError:
        return refusal(self.flag.removeprefix("--").replace("-", "_"), wanted, text)


def parse_number(text: str, kind: type = float, *, finite: bool = True) -> float | None:
    """The number in `text`, whose minus sign may be a typographic one; None if there is none."""
    try:
        number: float = kind(text.replace("−", "-"))
        return None if math.isnan(number) or (finite and math.isinf(number)) else number
    except (ValueError, OverflowError):
        return None


_type_hints = cache(get_type_hints)


def metavar_of(each: Option) -> str:
    listed = "|".join(map(str, each.choices))
    return each.metavar or listed or {int: "N", float: "X", tuple: "A,B"}.get(each.kind, "TEXT")


def refusal(name: str, wanted: str, text: str) -> InputError:
    """The error for an option that was given `text`, and takes what is `wanted`."""
    return InputError(f"{spell(name)} takes {wanted}, not '{text}'.")


def describe(options: type) -> list[Option]:
    """The options that a dataclass declares. A bool is a switch, off by default."""
    hints = _type_hints(options)
    described = []
    for field in dataclasses.fields(options):
        hint = hints[field.name]
        if type(None) in get_args(hint):
            hint = next(part for part in get_args(hint) if part is not type(None))
        choices = get_args(hint) if get_origin(hint) is Literal else ()
        kind = type(choices[0]) if choices else get_origin(hint) or hint
        facts = dict(field.metadata)
        flag = facts.pop("flag") or "--" + field.name.replace("_", "-")
        described.append(Option(field.name, flag, kind, choices, field.default, **facts))
    return described


def build(options: type[T], given: Mapping[str, str | bool | Sequence[str] | None]) -> T:
    """Options from what a person typed, by field name. None or "" leaves the default."""
    values: dict[str, object] = {}
    for each in describe(options):
        typed = given.get(each.name)
        if isinstance(typed, bool):
            values[each.name] = typed
        elif typed and isinstance(typed, str):
            values[each.name] = each.parse(typed)
        elif typed:
            values[each.name] = tuple(item for text in typed for item in each.parse(text))
    return options(**values)


def arguments(options: object) -> list[str]:
    """The command-line words that give these options."""
    return [
        word
        for each in describe(type(options))
        for word in each.arguments(getattr(options, each.name))
    ]
