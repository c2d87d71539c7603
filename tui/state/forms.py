"""Options as the text in a form's fields, and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from trapline.data.sessions.parts import Form
from trapline.tui.analyses import analysis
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


def groups_of(described: Analysis[Any]) -> list[type]:
    """The dataclasses whose fields make up an analysis's form."""
    extras = {Alone: described.data == "optional", RunOptions: described.divisible}
    return [described.options, *(group for group, wanted in extras.items() if wanted)]


def fields_of(described: Analysis[Any]) -> list[Option]:
    return [each for group in groups_of(described) for each in describe(group)]


def uses_data(described: Analysis[Any], form: Form) -> bool:
    return described.data != "no" and not parse_form(Alone, form).alone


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


def search_form(form: Form, method: str | None, asked: Form) -> Form:
    """The fit's form, checked. A `method` other than its own drops the options that were for it."""
    if method not in (None, form.get("method", "auto")):
        form = {**form, "method": method or "auto", "starts": "", "sustained": ""}
    options = parse_form(analysis("fit").options, {**form, **asked})
    _ = options.search_options  # This raises InputError now, rather than in the worker.
    return form_of(options) | form_of(parse_form(RunOptions, form))


def form_of(options: object) -> dict[str, str]:
    """The fields that differ from their defaults."""
    values = ((each, getattr(options, each.name)) for each in describe(type(options)))
    return {each.name: text_of(each, value) for each, value in values if value != each.default}


def text_of(field: Option, value: Any) -> str:
    if field.kind is bool:
        return YES if value else ""
    return f"{SEPARATOR} ".join(value) if field.repeat else field.format(value)
