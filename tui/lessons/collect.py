"""A folder of handed-in files as one table, with a row for each."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.hand_in import HandedStep, HandIn, read_hand_in
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.prose import unfilled
from trapline.tui.report.content import Cell, Report, Table
from trapline.tui.report.text import plain

_MAX_FILES = 10_000
_COUNTS = ("answered", "marked", "right")
_Key = tuple[str, str, str, int]
"""A question's lesson, title and wording, and how many just like it come before it."""


def collect(folder: Path, lesson: Lesson | None = None) -> tuple[Report, list[Path]]:
    """The report, and the files of answers. With a `lesson`, only its own, marked again."""
    files, skipped = _files(folder)
    found: dict[str, HandIn] = {}
    inputs, changed = [], 0
    for path in files:
        name = str(path.relative_to(folder))
        try:
            each = read_hand_in(path)
            inputs.append(path)
            if lesson and each.lesson != lesson.name:
                raise InputError(f"it answers the lesson '{each.lesson}'")
            if lesson and _words(each.title) != _words(lesson.title):
                raise InputError(f"it answers another lesson of that name, '{each.title}'")
            found[name] = _marked_again(each, lesson) if lesson else each
            changed += sum(a != b for a, b in zip(each.steps, found[name].steps, strict=True))
        except InputError as error:
            skipped[name] = str(error)
    warnings = [plain(f"Skipped {name}: {why}.") for name, why in skipped.items()]
    if not found:
        raise InputError(
            "\n".join([f"There are no answers to collect in {folder}.", *warnings[:20]])
        )
    found = dict(sorted(found.items(), key=lambda f: (f[1].lesson, f[1].student.casefold(), f[0])))
    names = _lesson_names(found)
    counts = Counter((each.student, names[name]) for name, each in found.items())
    warnings += [
        plain(f"{count} files give the name '{student}' for {name}. Each has its own row.")
        for (student, name), count in counts.items()
        if count > 1
    ]
    lead = f"Files read: {len(found)}. Skipped: {len(skipped)}."
    lead += f" Marks changed, to suit the lesson as it now is: {changed}." * bool(changed)
    data = {
        "files": [{"file": name, **asdict(each)} for name, each in found.items()],
        "skipped": [{"file": name, "reason": why} for name, why in skipped.items()],
    }
    return Report(f"Answers in {folder}", lead, _tables(found, names), data, warnings), inputs


def _files(folder: Path) -> tuple[list[Path], dict[str, str]]:
    """In folders within it too, since course websites give each student one."""
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"There is no folder at {folder}. Name the one that holds the answers.")
    files: list[Path] = []
    skipped: dict[str, str] = {}

    def unreadable(error: OSError) -> None:
        skipped[os.path.relpath(error.filename, folder)] = f"it cannot be read ({error.strerror})"

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for link in (Path(parent, name) for name in folders if Path(parent, name).is_symlink()):
            skipped[str(link.relative_to(folder))] = "it is a link to another folder"
        files += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        if len(files) > _MAX_FILES:
            raise InputError(f"{folder} holds over {_MAX_FILES:,} files. Name a folder within it.")
    return files, skipped


def _words(text: str) -> str:
    return " ".join(plain(text).split())


def _lesson_names(found: dict[str, HandIn]) -> dict[str, str]:
    """For each file. Lessons of one name are told apart by their titles."""
    titles = Counter(name for name, _ in {(each.lesson, each.title) for each in found.values()})
    return {
        file: each.lesson + f" ({each.title})" * (titles[each.lesson] > 1)
        for file, each in found.items()
    }


def _keys(lesson: str, questions: Iterable[tuple[str, str]]) -> list[_Key]:
    """From titles and wordings, and not from numbers, which change when a step is put in."""
    keys, seen = [], Counter[tuple[str, str]]()
    for title, wording in questions:
        keys.append((lesson, *(words := (_words(title), _words(wording))), seen[words]))
        seen[words] += 1
    return keys


def _keys_of(each: HandIn, lesson: str) -> list[_Key]:
    return _keys(lesson, ((step.title, step.wording) for step in each.steps))


def _marked_again(each: HandIn, lesson: Lesson) -> HandIn:
    """Where the right answer is written in the lesson. Others needed the student's screen."""
    asked = [(s.title, unfilled(s.question.ask) if s.question else "") for s in lesson.steps]
    now, steps = dict(zip(_keys("", asked), lesson.steps, strict=True)), []
    for key, handed in zip(_keys_of(each, ""), each.steps, strict=True):
        step, given, right = now.get(key), handed.given, handed.right
        if step and step.question and step.fixed_answer is not None and given is not None:
            choices = step.question.choices
            if handed.done and (given in choices if choices else isinstance(given, float)):
                right = step.question.is_right(given, step.fixed_answer)
        steps.append(replace(handed, right=right))
    return replace(each, steps=tuple(steps))


def _headings(found: dict[str, HandIn], names: dict[str, str]) -> dict[_Key, str]:
    """In order. A question has the number that it has in the latest file that asks it."""
    numbers: dict[_Key, int] = {}
    for name, each in sorted(found.items(), key=lambda file: file[1].written):
        numbers |= {key: n for n, key in enumerate(_keys_of(each, names[name]), 1) if key[2]}
    several, headings, seen = len(set(names.values())) > 1, {}, Counter[str]()
    for key in sorted(numbers, key=lambda key: (key[0], numbers[key], key)):
        seen[heading := f"{key[0]} " * several + f"{numbers[key]}. {key[1]}"] += 1
        headings[key] = heading + f" ({seen[heading]})" * (seen[heading] > 1)
    return headings


def _tables(found: dict[str, HandIn], names: dict[str, str]) -> list[Table]:
    asked = {
        name: dict(zip(_keys_of(each, names[name]), each.steps, strict=True))
        for name, each in found.items()
    }
    headings = _headings(found, names)
    answers = {key: [steps[key] for steps in asked.values() if key in steps] for key in headings}
    marked = {key for key in headings if any(step.right is not None for step in answers[key])}
    columns = ["student", "lesson", "steps done", "steps", *_COUNTS]
    for key, heading in headings.items():
        columns += [heading, *[f"{heading}: right"] * (key in marked)]
    rows = []
    for name, each in found.items():
        row: list[Cell] = [each.student, names[name], sum(step.done for step in each.steps)]
        row += [len(each.steps), *_counts(list(each.steps))]
        for key in headings:
            step = asked[name].get(key)
            row += [step.given if step else None, *[step.right if step else None] * (key in marked)]
        rows.append([*row, each.written, name])
    summary = []
    for key, steps in answers.items():
        *counts, right = _counts(steps)
        shown = next((step for step in steps if step.given is not None), steps[0])
        summary.append((headings[key], *counts, right if key in marked else None, shown.question))
    tables = [Table("Students", [*columns, "written", "file"], rows, digits=12)]
    return tables + [Table("Questions", ("step", *_COUNTS, "question"), summary)] * bool(summary)


def _counts(steps: list[HandedStep]) -> tuple[int, int, int]:
    marks = [step.right for step in steps if step.right is not None]
    return sum(step.given is not None for step in steps), len(marks), sum(marks)
