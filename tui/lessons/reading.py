"""Reading a lesson's file. Every error is reported, each with its place."""

import codecs
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, get_args

from trapline.engine.core.errors import InputError, TraplineError, unknown
from trapline.tui.analyses import NAMES
from trapline.tui.lessons.conditions import Condition, condition
from trapline.tui.lessons.lesson import LIBRARY, Case, Lesson, Step
from trapline.tui.lessons.prose import Prose, prose
from trapline.tui.lessons.questions import Question
from trapline.tui.lessons.references import ROOTS, Reference, reference
from trapline.tui.state.pages import PAGES
from trapline.tui.state.plots.figures import FIGURES
from trapline.tui.state.workbench import Extra

VERSION = 1
MAX_CHARACTERS = 600
"""In one text. More would leave no plot at 80 by 24."""
MAX_CHOICES = 9
"""Each is chosen by one digit."""
_MAX_BYTES = 1_000_000
_MAX_ERRORS = 12


class ErrorList:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.found: list[str] = []

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        try:
            yield
        except TraplineError as error:
            self.found.append(f"{', '.join(filter(None, [self.path.name, *place]))}: {error}")

    def report(self) -> None:
        if found := list(dict.fromkeys(self.found)):
            if len(found) > _MAX_ERRORS:
                found[_MAX_ERRORS:] = [f"And {len(found) - _MAX_ERRORS} more."]
            raise InputError("\n".join(found))


def place_of(number: int, title: object) -> str:
    return f"step {number} ({title})" if isinstance(title, str) else f"step {number}"


def bundled_lessons() -> list[Lesson]:
    paths = sorted(LIBRARY.glob("*.lesson"), key=lambda path: int(path.stem.partition("-")[0]))
    return list(map(read_lesson, paths))


def read_lesson(path: Path) -> Lesson:
    table, errors = _table(path), ErrorList(path)
    version = table.pop("version", None)
    if type(version) is not int or version != VERSION:
        newer = type(version) is int and version > VERSION
        cure = "It needs a newer Trapline." if newer else f"Begin it with: version = {VERSION}"
        raise InputError(f"{path.name} is not a lesson of version {VERSION}. {cure}")
    top = _fields(table, _LESSON, ("title", "step"), errors, "")
    steps = [_step(each, number, errors) for number, each in enumerate(top.get("step", ()), 1)]
    errors.report()
    summary, recap = top.get("summary", ""), top.get("recap", ())
    return Lesson(path, top["title"], summary, tuple(filter(None, steps)), recap)


def _table(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            raise InputError(f"There is no lesson file at {path}.")
        content = path.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r\n?", "\n", content.decode("utf-16" if wide else "utf-8-sig"))
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not text in UTF-8. Save it as that.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.{_cure(text, error)}") from None


def _cure(text: str, error: Exception) -> str:
    """For the marks of a word processor, which look like the plain ones."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        mark = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if mark == "\xa0":
            return " That is a no-break space. Type a plain one."
        if mark and mark in "“”„‘’":
            return ' That is a curly quote. Type a plain one: ".'
    return ""


def _fields(
    table: Mapping[str, object],
    readers: Mapping[str, Callable[[Any], object]],
    required: tuple[str, ...],
    errors: ErrorList,
    place: str,
) -> dict[str, Any]:
    fields = {}
    for name in dict.fromkeys([*table, *required]):
        with errors.at(place, name):
            if name not in readers:
                raise unknown("key", name, readers)
            if name in required and not table.get(name):
                raise InputError("This is missing.")
            fields[name] = readers[name](table[name])
    return fields


def _step(table: Mapping[str, object], number: int, errors: ErrorList) -> Step | None:
    required: tuple[str, ...] = ("title", "text", "setup") if number == 1 else ("title", "text")
    if {"task", "until"} & table.keys():
        required += ("task", "until")
    if _QUESTION.keys() & table.keys():
        required += ("ask",)
    place, before = place_of(number, table.get("title")), len(errors.found)
    fields = _fields(table, _STEP | _QUESTION, required, errors, place)
    asked = {name: fields.pop(name) for name in _QUESTION if name in fields}
    if len(errors.found) == before:
        _check_question(asked, fields, partial(errors.at, place))
    return None if errors.found else Step(**fields, question=Question(**asked) if asked else None)


def _check_question(
    asked: dict[str, Any],
    step: Mapping[str, Any],
    at: Callable[[str], AbstractContextManager[None]],
) -> None:
    """How its keys go together. An answer in quotes becomes a path, unless there are choices."""
    choices, answer = asked.get("choices", ()), asked.get("answer")
    named = [("replies", each) for each in asked.get("replies", ())]
    named += [("case", case.answer) for case in step.get("case", ()) if case.answer]
    if choices and answer is not None:
        named.append(("answer", answer))
    elif isinstance(answer, str):
        with at("answer"):
            if answer.partition(".")[0] not in ROOTS:
                raise InputError("Give a number, a path such as fit.error, or choices for it.")
            asked["answer"] = reference(answer)
    for key, choice in named:
        with at(key):
            if choice not in choices:
                among = f"Give one of: {', '.join(map(repr, choices))}." if choices else ""
                raise InputError(f"{choice!r} is no choice. {among or 'The step has none.'}")
    with at("within"):
        if "within" in asked and (choices or answer is None):
            raise InputError("This is for a question whose answer is a number.")
    with at("reveal"):
        if "reveal" in step and not (asked or "until" in step):
            raise InputError("This waits for an answer or a task, and the step has neither.")


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError("This must be text, in quotes.")
    return value.strip()


def _texts(value: object) -> list[str]:
    return list(map(_text, value if isinstance(value, list) else [value]))


def _prose(value: object) -> Prose:
    pieces = prose(_text(value))
    if sum(len(piece) if isinstance(piece, str) else 4 for piece in pieces) > MAX_CHARACTERS:
        raise InputError(f"This has over {MAX_CHARACTERS} characters. Split it between two steps.")
    return pieces


def _line(value: object) -> str:
    if not 0 < len(text := " ".join(_text(value).split())) <= MAX_CHARACTERS:
        raise InputError(f"Each needs from 1 to {MAX_CHARACTERS} characters.")
    return text


def _choices(value: object) -> tuple[str, ...]:
    choices = tuple(map(_line, _texts(value)))
    if not 2 <= len(set(choices)) == len(choices) <= MAX_CHOICES:
        raise InputError(f'Give 2 to {MAX_CHOICES} different ones, as in ["More", "Fewer"].')
    return choices


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError("This must be a number, without quotes.")
    return float(value)


def _tolerance(value: object) -> float:
    if (within := _number(value)) < 0:
        raise InputError("This cannot be negative.")
    return within


def _ends(value: object) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError("Give its two ends, as in [0, 150].")
    return tuple(map(_number, value))


def _replies(value: object) -> dict[str, Prose]:
    if not isinstance(value, dict):
        raise InputError('Give each its choice, as in: replies = { More = "Most people say so." }')
    return {_line(choice): _prose(reply) for choice, reply in value.items()}


def _conditions(value: object) -> tuple[Condition, ...]:
    return tuple(map(condition, _texts(value)))


def _tables(heading: str, value: object) -> list[dict[str, object]]:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise InputError(f"Begin each with the line [[{heading}]].")
    return value


def _cases(value: object) -> tuple[Case, ...]:
    tables = _tables("step.case", value)
    if any(each.keys() - {"answer"} != {"when", "done"} for each in tables):
        raise InputError(
            "A case has when and done, and may have an answer. Put the step's own keys before it."
        )
    return tuple(
        Case(_conditions(each["when"]), _prose(each["done"]), _text(each.get("answer", "")))
        for each in tables
    )


def _kept(value: object) -> dict[str, Reference]:
    if not isinstance(value, dict):
        raise InputError('Give each value a name, as in: keep = { best = "fit.error" }')
    return {name: reference(_text(path)) for name, path in value.items()}


def _one_of(kind: str, names: Collection[str], value: object) -> str:
    if (name := _text(value)) not in names:
        raise unknown(kind, name, names)
    return name


def _extras(value: object) -> tuple[str, ...]:
    return tuple(_one_of("view", get_args(Extra), each) for each in _texts(value))


_LESSON: dict[str, Callable[[Any], object]] = {
    "title": _text,
    "summary": _text,
    "recap": lambda value: tuple(_prose(_line(each)) for each in _texts(value)),
    "step": partial(_tables, "step"),
}
_STEP: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(("title", "setup", "select", "figure", "reveal"), _text),
    **dict.fromkeys(("text", "task", "hint", "done"), _prose),
    "until": _conditions,
    "case": _cases,
    "keep": _kept,
    "page": partial(_one_of, "page", PAGES),
    "plot": partial(_one_of, "plot", FIGURES),
    "show": _extras,
    "run": partial(_one_of, "analysis", NAMES),
    "axis": _ends,
}
_QUESTION: dict[str, Callable[[Any], object]] = {
    "ask": _prose,
    "choices": _choices,
    "answer": lambda value: _line(value) if isinstance(value, str) else _number(value),
    "within": _tolerance,
    "replies": _replies,
}
