"""The lessons that there are: the bundled ones, and a teacher's own."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_config_path

from trapline.engine.core.errors import InputError, unknown
from trapline.tui.lessons.lesson import LIBRARY, Lesson
from trapline.tui.lessons.reading import bundled_lessons, read_lesson
from trapline.tui.lessons.saved import files_taken, load_work
from trapline.tui.report.content import Report, Table


@dataclass(frozen=True)
class Listed:
    name: str
    path: Path
    lesson: Lesson | None
    fault: str = ""
    """Why the file could not be read as a lesson."""

    @property
    def title(self) -> str:
        return self.lesson.title if self.lesson else self.path.name

    @property
    def status(self) -> str:
        return load_work(self.lesson).status if self.lesson else "has faults"


def all_lessons() -> list[Listed]:
    listed = [Listed(each.name, each.path, each) for each in bundled_lessons()]
    for path in _own_files():
        try:
            listed.append(Listed(path.stem, path, read_lesson(path)))
        except InputError as error:
            listed.append(Listed(path.stem, path, None, str(error)))
    return listed


def _own_files() -> list[Path]:
    shared = filter(None, os.environ.get("TRAPLINE_LESSONS", "").split(os.pathsep))
    folders = [*map(Path, shared), user_config_path("trapline", appauthor=False) / "lessons"]
    paths: list[Path] = []
    for folder in (*folders, Path()):
        with suppress(OSError):
            paths += sorted(folder.absolute().glob("[!.]*.lesson"))
    found: dict[Path, Path] = {}
    for path in (*paths, *files_taken()):
        with suppress(OSError):
            if path.is_file() and path.parent != LIBRARY:
                found.setdefault(path.resolve(), path)
    return list(found.values())


def find_lesson(wanted: str) -> Lesson:
    """By its name or its number in the list; else by its path."""
    listed = all_lessons()
    named = [each for n, each in enumerate(listed, 1) if wanted in (each.name, str(n))]
    if named and named[0].path.parent == LIBRARY:
        return read_lesson(named[0].path)
    if Path(wanted).name != wanted or os.path.isfile(wanted):  # noqa: PTH113
        return read_lesson(Path(wanted).absolute())
    if len(named) > 1:
        paths = ", ".join(str(each.path) for each in named)
        raise InputError(f"Several lessons are called '{wanted}'. Give one of these: {paths}.")
    if named or "." in wanted:
        return read_lesson(named[0].path if named else Path(wanted).absolute())
    raise unknown("lesson", wanted, [each.name for each in listed])


def listing() -> Report:
    listed = all_lessons()
    columns = ("number", "name", "title", "progress")
    rows = [(n, each.name, each.title, each.status) for n, each in enumerate(listed, 1)]
    lead = "In a terminal, `trapline learn NAME` starts one, and `trapline learn FILE` your own."
    data = {"lessons": [dict(zip(columns, row, strict=True)) for row in rows]}
    faults = [each.fault for each in listed if each.fault]
    return Report("Lessons", lead, [Table("", columns, rows)], data, faults)
