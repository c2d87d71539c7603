"""A lesson, and the reading of its file. Every error is reported, each with its place."""

import os
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, get_args

from trapline.engine.core.errors import InputError, TraplineError, unknown
from trapline.tui.analyses import NAMES
from trapline.tui.lessons.conditions import Condition, condition
from trapline.tui.lessons.prose import Prose, prose
from trapline.tui.lessons.references import Reference, reference
from trapline.tui.report.content import Report, Table
from trapline.tui.state.pages import PAGES
from trapline.tui.state.plots.figures import FIGURES
from trapline.tui.state.workbench import Extra

VERSION = 1
LIBRARY = Path(__file__).with_name("library")
MAX_CHARACTERS = 600
"""In one text. More would leave no plot at 80 by 24."""
_MAX_BYTES = 1_000_000
_MAX_ERRORS = 12


@dataclass(frozen=True)
class Case:
    when: tuple[Condition, ...]
    done: Prose


@dataclass(frozen=True)
class Step:
    title: str
    text: Prose
    task: Prose = ()
    until: tuple[Condition, ...] = ()
    hint: Prose = ()
    done: Prose = ()
    case: tuple[Case, ...] = ()
    keep: Mapping[str, Reference] = field(default_factory=dict)
    setup: str = ""
    page: str = ""
    plot: str = ""
    select: str = ""
    show: tuple[str, ...] = ()
    run: str = ""


@dataclass(frozen=True)
class Lesson:
    path: Path
    title: str
    summary: str
    steps: tuple[Step, ...]

    @property
    def name(self) -> str:
        """Bundled files are numbered, to keep them in order."""
        return self.path.stem.partition("-")[2] if self.bundled else self.path.stem

    @property
    def bundled(self) -> bool:
        return self.path.parent == LIBRARY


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
    return [read_lesson(path) for path in sorted(LIBRARY.glob("*.lesson"))]


def find_lesson(wanted: str) -> Lesson:
    """By its name or its number in the list; else by its path."""
    lessons = bundled_lessons()
    for number, lesson in enumerate(lessons, 1):
        if wanted in (lesson.name, str(number)):
            return lesson
    if set(wanted) & set("./\\") or os.path.lexists(wanted):
        return read_lesson(Path(wanted).absolute())
    raise unknown("lesson", wanted, [lesson.name for lesson in lessons])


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
    return Lesson(path, top["title"], top.get("summary", ""), tuple(filter(None, steps)))


def _table(path: Path) -> dict[str, Any]:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_BYTES:
            raise InputError(f"There is no lesson file at {path}.")
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not text in UTF-8. Save it as that.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None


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
    fields = _fields(table, _STEP, required, errors, place_of(number, table.get("title")))
    return None if errors.found else Step(**fields)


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


def _conditions(value: object) -> tuple[Condition, ...]:
    return tuple(map(condition, _texts(value)))


def _tables(heading: str, value: object) -> list[dict[str, object]]:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise InputError(f"Begin each with the line [[{heading}]].")
    return value


def _cases(value: object) -> tuple[Case, ...]:
    tables = _tables("step.case", value)
    if any(each.keys() != {"when", "done"} for each in tables):
        raise InputError("A case has two keys, when and done. Put the step's own keys before it.")
    return tuple(Case(_conditions(each["when"]), _prose(each["done"])) for each in tables)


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
    "step": partial(_tables, "step"),
}
_STEP: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(("title", "setup", "select"), _text),
    **dict.fromkeys(("text", "task", "hint", "done"), _prose),
    "until": _conditions,
    "case": _cases,
    "keep": _kept,
    "page": partial(_one_of, "page", PAGES),
    "plot": partial(_one_of, "plot", FIGURES),
    "show": _extras,
    "run": partial(_one_of, "analysis", NAMES),
}


def listing() -> Report:
    lessons = list(enumerate(bundled_lessons(), 1))
    rows = [(number, each.name, len(each.steps), each.title) for number, each in lessons]
    lead = "In a terminal, `trapline learn NAME` starts one, and `trapline learn FILE` your own."
    return Report("Lessons", lead, [Table("", ("", "name", "steps", "title"), rows)])
