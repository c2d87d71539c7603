"""A folder of handed-in files as one table, with a row for each."""

import os
from collections import Counter
from dataclasses import asdict
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.hand_in import HandedStep, HandIn, read_hand_in
from trapline.tui.report.content import Cell, Report, Table
from trapline.tui.report.text import plain

_MAX_FILES = 10_000
_Key = tuple[str, int, str]
"""A question's lesson, and its step's number and title."""


def collect(folder: Path, lesson: str = "") -> tuple[Report, list[Path]]:
    """The report, and the files of answers. With a `lesson`'s name, others are skipped."""
    files, skipped = _files(folder)
    found: dict[str, HandIn] = {}
    inputs = []
    for path in files:
        name = str(path.relative_to(folder))
        try:
            each = read_hand_in(path)
            inputs.append(path)
            if lesson and each.lesson != lesson:
                raise InputError(f"it answers the lesson '{each.lesson}'")
            found[name] = each
        except InputError as error:
            skipped[name] = str(error)
    warnings = [plain(f"Skipped {name}: {why}.") for name, why in skipped.items()]
    if not found:
        raise InputError(
            "\n".join([f"There are no answers to collect in {folder}.", *warnings[:20]])
        )
    found = dict(sorted(found.items(), key=lambda f: (f[1].lesson, f[1].student.casefold(), f[0])))
    counts = Counter((each.student, each.lesson) for each in found.values())
    warnings += [
        plain(f"{count} files give the name '{student}' for {name}. Each has its own row.")
        for (student, name), count in counts.items()
        if count > 1
    ]
    lead = f"Files read: {len(found)}. Skipped: {len(skipped)}."
    data = {
        "files": [{"file": name, **asdict(each)} for name, each in found.items()],
        "skipped": [{"file": name, "reason": why} for name, why in skipped.items()],
    }
    return Report(f"Answers in {folder}", lead, _tables(found), data, warnings), inputs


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


def _asked(each: HandIn) -> dict[_Key, HandedStep]:
    return {(each.lesson, n, s.title): s for n, s in enumerate(each.steps, 1) if s.question}


def _tables(found: dict[str, HandIn]) -> list[Table]:
    asked = {name: _asked(each) for name, each in found.items()}
    keys = sorted({key for steps in asked.values() for key in steps})
    answers = {key: [steps[key] for steps in asked.values() if key in steps] for key in keys}
    marked = {key for key in keys if any(step.right is not None for step in answers[key])}
    several = len({each.lesson for each in found.values()}) > 1
    headings = {key: f"{key[0]} " * several + f"{key[1]}. {key[2]}" for key in keys}
    columns = ["student", "lesson", "steps done", "steps", "answered", "right"]
    for key, heading in headings.items():
        columns += [heading, *[f"{heading}: right"] * (key in marked)]
    rows = []
    for name, each in found.items():
        row: list[Cell] = [each.student, each.lesson, sum(step.done for step in each.steps)]
        row += [len(each.steps), *_counts(list(each.steps))]
        for key in keys:
            step = asked[name].get(key)
            row += [step.given if step else None, *[step.right if step else None] * (key in marked)]
        rows.append([*row, each.written, name])
    summary = []
    for key, steps in answers.items():
        answered, right = _counts(steps)
        shown = next((step for step in steps if step.given is not None), steps[0])
        summary.append((headings[key], answered, right if key in marked else None, shown.question))
    tables = [Table("Students", [*columns, "written", "file"], rows, digits=12)]
    return tables + [Table("Questions", ("step", "answered", "right", "question"), summary)] * bool(
        summary
    )


def _counts(steps: list[HandedStep]) -> tuple[int, int]:
    return sum(step.given is not None for step in steps), sum(bool(step.right) for step in steps)
