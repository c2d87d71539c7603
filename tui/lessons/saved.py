"""A learner's place and answers in one lesson, kept from one sitting to the next."""

import hashlib
import json
import shutil
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from trapline.data.sessions import store
from trapline.data.storage.atomic import write_atomically
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.questions import Answer

VERSION = 1
FOLDER = "lessons"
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
    """What has been typed, and not yet given as the answer."""
    marked_by: str = ""
    """The step's `marking` when `expected` was taken."""


@dataclass
class Work:
    steps: list[StepWork]
    place: int = 0
    finished: bool = False
    student: str = ""
    kept: dict[str, object] = field(default_factory=dict)
    on_disk: "Work | None" = field(default=None, compare=False, repr=False)
    """As it was last read or written here, to tell this window's changes from another's."""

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
        return _noted(_unpacked(lesson, _read(_path(lesson))))
    return new_work(lesson)


def save_work(lesson: Lesson, work: Work) -> None:
    """What another window has saved meanwhile is first taken into `work`."""
    store.ensure_folder(FOLDER)
    path, keys = _path(lesson), step_keys(lesson)
    try:
        _merge(work, _unpacked(lesson, _read(path)), work.on_disk or new_work(lesson))
    except _UNREADABLE:
        with suppress(OSError):  # It may be a later release's, or be mended by hand.
            path.replace(path.with_suffix(".unreadable"))
    stored = {
        "version": VERSION,
        "file": "" if lesson.bundled else str(lesson.path),
        "place": keys[work.place],
        "finished": work.finished,
        "student": work.student,
        "kept": work.kept,
        "steps": dict(zip(keys, map(asdict, work.steps), strict=True)),
    }
    write_atomically(path, json.dumps(stored, indent=1))
    _noted(work)


def _noted(work: Work) -> Work:
    work.on_disk = deepcopy(replace(work, on_disk=None))
    return work


def _merge(ours: Work, theirs: Work, before: Work) -> None:
    """Each keeps what it alone has changed. Where both have, the first answer stands."""
    for place, (own, other, old) in enumerate(
        zip(ours.steps, theirs.steps, before.steps, strict=True)
    ):
        answered_first = other.given is not None and other.given != own.given
        ahead = other.done > own.done and other.given == own.given
        if own == old or (other != old and (answered_first or ahead)):
            ours.steps[place] = other
    ours.kept |= {
        name: value
        for name, value in theirs.kept.items()
        if ours.kept.get(name) == before.kept.get(name)
    }
    if ours.finished == before.finished:
        ours.finished = theirs.finished
    if ours.student == before.student:
        ours.student = theirs.student


def _mark_again(step: Step, work: StepWork) -> None:
    """By the lesson as it now is. An answer that needs the screen waits for the next visit."""
    if not (step.question and work.done and work.given is not None):
        return
    if work.marked_by != step.marking:
        work.expected, work.marked_by = step.fixed_answer, step.marking
    expected = work.expected
    work.right = None if expected is None else step.question.is_right(work.given, expected)


def forget_work(lesson: Lesson) -> Work:
    """Begin again. The student's name stays."""
    work = replace(new_work(lesson), student=load_work(lesson).student)
    shutil.rmtree(screens_folder(lesson), ignore_errors=True)
    with suppress(*_UNREADABLE):
        _read(_path(lesson))  # One that cannot be read is set aside at the next save.
        _path(lesson).unlink()
    return work


def screens_folder(lesson: Lesson) -> Path:
    return _path(lesson).with_suffix("")


def files_taken() -> list[Path]:
    """The lesson files, other than the bundled ones, that have been opened."""
    return [Path(name) for _, name in _from_each_file("file")]


def last_student() -> str:
    """The name in the lesson that was worked on last, of those that have one."""
    return max(_from_each_file("student"), default=(0, ""))[1]


def _from_each_file(key: str) -> list[tuple[float, str]]:
    """Each text that is under this key, after the time when its file was written."""
    found = []
    for path in sorted(store.folder(FOLDER).glob("*.json")):
        with suppress(*_UNREADABLE):
            if (text := _read(path)[key]) and isinstance(text, str):
                found.append((path.stat().st_mtime, text))
    return found


def _path(lesson: Lesson) -> Path:
    name = lesson.name if lesson.bundled else digest(str(lesson.path.resolve()))
    return store.folder(FOLDER) / f"{name}.json"


def digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def step_keys(lesson: Lesson) -> list[str]:
    """A step is known by its title and its question, so that others can be put before it."""
    keys, seen = [], Counter[str]()
    for step in lesson.steps:
        words = [step.title]
        if question := step.question:
            words += [part for part in question.ask if isinstance(part, str)]
            words += [question.kind, *question.choices]
        seen[key := digest("\n".join(words))] += 1
        keys.append(f"{key}-{seen[key]}")
    return keys


def _read(path: Path) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(path.read_bytes())
    if stored["version"] != VERSION:
        raise ValueError
    return stored


def _unpacked(lesson: Lesson, stored: dict[str, Any]) -> Work:
    keys = step_keys(lesson)
    steps = [StepWork(**stored["steps"].get(key, {})) for key in keys]
    types: dict[str, Any] = {each.name: each.type for each in fields(StepWork)}
    if not all(isinstance(getattr(s, name), kind) for s in steps for name, kind in types.items()):
        raise TypeError
    for step, work in zip(lesson.steps, steps, strict=True):
        _mark_again(step, work)
    undone = next((place for place, each in enumerate(steps) if not each.done), 0)
    place = keys.index(stored["place"]) if stored["place"] in keys else undone
    finished = bool(stored["finished"]) and stored["steps"].keys() >= set(keys)
    return Work(steps, place, finished, str(stored["student"]), dict(stored["kept"]))
