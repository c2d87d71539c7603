"""A learner's place and answers in one lesson, kept from one sitting to the next."""

import hashlib
import json
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from trapline.data.sessions import store
from trapline.data.storage.atomic import write_atomically
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.questions import Answer

VERSION = 1
_FOLDER = "lessons"
_UNREADABLE = (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError)


@dataclass
class StepWork:
    done: bool = False
    question: str = ""
    """As it was shown, with its numbers. So is `found`, what was said once the step was done."""
    found: str = ""
    given: Answer | None = None
    expected: Answer | None = None
    right: bool | None = None
    draft: str = ""
    """Words that have been typed, and not yet given as the answer."""


@dataclass
class Work:
    steps: list[StepWork]
    place: int = 0
    finished: bool = False
    student: str = ""
    kept: dict[str, object] = field(default_factory=dict)

    @property
    def begun(self) -> bool:
        worked = (each.done or each.draft or each.given is not None for each in self.steps)
        return bool(self.place) or any(worked)

    @property
    def status(self) -> str:
        count = len(self.steps)
        if self.finished:
            done = sum(each.done for each in self.steps)
            return "finished" if done == count else f"{done} of {count} done"
        return f"at step {self.place + 1} of {count}" if self.begun else f"{count} steps"


def new_work(lesson: Lesson) -> Work:
    return Work([StepWork() for _ in lesson.steps])


def load_work(lesson: Lesson) -> Work:
    """Work on a step that the teacher has since changed is dropped, and the rest is kept."""
    with suppress(*_UNREADABLE):
        return _unpacked(lesson, _read(_path(lesson)))
    return new_work(lesson)


def save_work(lesson: Lesson, work: Work) -> None:
    store.ensure_folder(_FOLDER)
    path, keys = _path(lesson), _keys(lesson)
    try:
        _unpacked(lesson, _read(path))
    except _UNREADABLE:
        with suppress(OSError):  # It may be a later release's, or be mended by hand.
            path.replace(path.with_suffix(".unreadable"))
    stored = asdict(work) | {
        "version": VERSION,
        "file": "" if lesson.bundled else str(lesson.path),
        "place": keys[work.place],
        "steps": dict(zip(keys, map(asdict, work.steps), strict=True)),
    }
    write_atomically(path, json.dumps(stored, indent=1))


def files_taken() -> list[Path]:
    """The lesson files, other than the bundled ones, that have been opened."""
    found = []
    for path in sorted(store.folder(_FOLDER).glob("*.json")):
        with suppress(*_UNREADABLE):
            if name := _read(path)["file"]:
                found.append(Path(name))
    return found


def _path(lesson: Lesson) -> Path:
    name = lesson.name if lesson.bundled else _digest(str(lesson.path.resolve()))
    return store.folder(_FOLDER) / f"{name}.json"


def _digest(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:16]


def _keys(lesson: Lesson) -> list[str]:
    """A step is known by its title and its question, so that others can be put before it."""
    keys, seen = [], Counter[str]()
    for step in lesson.steps:
        words = [step.title]
        if question := step.question:
            words += [*(part for part in question.ask if isinstance(part, str)), *question.choices]
        seen[key := _digest("\n".join(words))] += 1
        keys.append(f"{key}-{seen[key]}")
    return keys


def _read(path: Path) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(path.read_bytes())
    if stored["version"] != VERSION:
        raise ValueError
    return stored


def _unpacked(lesson: Lesson, stored: dict[str, Any]) -> Work:
    keys = _keys(lesson)
    steps = [StepWork(**stored["steps"].get(key, {})) for key in keys]
    types: dict[str, Any] = {each.name: each.type for each in fields(StepWork)}
    if not all(isinstance(getattr(s, name), kind) for s in steps for name, kind in types.items()):
        raise TypeError
    undone = next((place for place, each in enumerate(steps) if not each.done), 0)
    place = keys.index(stored["place"]) if stored["place"] in keys else undone
    finished = bool(stored["finished"]) and stored["steps"].keys() >= set(keys)
    return Work(steps, place, finished, str(stored["student"]), dict(stored["kept"]))
