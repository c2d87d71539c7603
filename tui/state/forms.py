"""Options as the text in a form's fields, and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from trapline.data.sessions.session import Form
from trapline.tui.analyses.common.analysis import Analysis
from trapline.tui.analyses.common.options import Option, build, describe, option
from trapline.tui.analyses.common.request import RunOptions

T = TypeVar("T")
YES = "yes"
SEPARATOR = ";"


@dataclass(frozen=True)
class Alone:
    """What leaving DATA out of a command means."""

    alone: bool = option(False, "Run the model without the data; this needs until")


def label_of(option: Option) -> str:
    return option.flag.removeprefix("--")


def groups_of(analysis: Analysis[Any]) -> list[type]:
    """The dataclasses whose fields make up an analysis's form."""
    extras = {Alone: analysis.data == "optional", RunOptions: analysis.divisible}
    return [analysis.options, *(group for group, wanted in extras.items() if wanted)]


def fields_of(analysis: Analysis[Any]) -> list[Option]:
    return [each for group in groups_of(analysis) for each in describe(group)]


def uses_data(analysis: Analysis[Any], form: Form) -> bool:
    return analysis.data != "no" and not parse_form(Alone, form).alone


def parse_form(options: type[T], form: Form) -> T:
    """The options that a form stands for. Fields that they do not have are passed over."""
    given: dict[str, str | bool | Sequence[str]] = {}
    for each in describe(options):
        text = form.get(each.name, "")
        if each.kind is bool:
            given[each.name] = text == YES
        else:
            given[each.name] = text.split(SEPARATOR) if each.repeat and text else text
    return build(options, given)


def form_of(options: object) -> dict[str, str]:
    """The fields that differ from their defaults."""
    values = ((each, getattr(options, each.name)) for each in describe(type(options)))
    return {each.name: text_of(each, value) for each, value in values if value != each.default}


def text_of(field: Option, value: Any) -> str:
    if field.kind is bool:
        return YES if value else ""
    return f"{SEPARATOR} ".join(value) if field.repeat else field.format(value)
