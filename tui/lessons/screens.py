"""The screen with which a step begins: made by its set-up, and kept for coming back to it."""

import shlex
from collections.abc import Mapping
from contextlib import chdir, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Self

from trapline.data.sessions import store
from trapline.data.sessions.parts import SUFFIX, Form
from trapline.data.sessions.session import write_session
from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.commandline.command import OutputOptions, parser_for
from trapline.tui.lessons.conditions import Condition
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.saved import FOLDER, digest, screens_folder, step_keys
from trapline.tui.state.autosave import load_session
from trapline.tui.state.commands import apply_command
from trapline.tui.state.forms import fields_of, label_of
from trapline.tui.state.journal import SearchTrace
from trapline.tui.state.plots.figures import FIGURES
from trapline.tui.state.results import PastFit, Result
from trapline.tui.state.sessions import pack, restore
from trapline.tui.state.setup import Setup
from trapline.tui.state.workbench import WorkbenchState


@dataclass(frozen=True)
class StepStart:
    setup: Setup
    forms: Mapping[str, Form]
    page: str
    results: Mapping[str, Result]
    history: tuple[PastFit, ...]
    trace: SearchTrace | None

    @classmethod
    def of(cls, state: WorkbenchState) -> Self:
        results = {
            name: result for name in state.results if (result := current_result(state, name))
        }
        trace = None if state.search else state.shown_trace
        return cls(state.setup, dict(state.forms), state.page, results, tuple(state.history), trace)

    def show(self, state: WorkbenchState) -> None:
        """Fits that have been made since stay in the history, and none is there twice."""
        state.change(self.setup)
        state.forms, state.page = dict(self.forms), self.page
        state.results, state.trace = {**state.results, **self.results}, self.trace or state.trace
        fits = (*self.history, *state.history)
        same = {(fit.end.title, fit.error, fit.summary): fit for fit in fits}
        same |= {(fit.end.title, fit.error, fit.summary): fit for fit in self.history}
        state.history = list(same.values())


def current_result(state: WorkbenchState, name: str) -> Result | None:
    """Only one computed from what is on screen. A fit that was cut short proves nothing."""
    result = state.results.get(name)
    if name == "fit":
        ended = not state.search and state.fit and not state.fit.stopped
        return result if ended and result and result.setup is state.setup else None
    return result if result and state.is_current(name, result) else None


class SavedStarts:
    """A session file for each step. It lapses if the set-ups before it, or their files, change."""

    def __init__(self, lesson: Lesson, state: WorkbenchState) -> None:
        self._state, self._paths, setups = state, list[Path](), ""
        for key, step in zip(step_keys(lesson), lesson.steps, strict=True):
            if step.setup:
                setups = digest((setups, step.setup, _files_in(step.setup, lesson.path.parent)))
            self._paths.append(screens_folder(lesson) / f"{digest((key, setups))}{SUFFIX}")

    def load(self, place: int) -> StepStart | None:
        with suppress(TraplineError):
            scratch = WorkbenchState(self._state.setup)
            restore(scratch, load_session(self._paths[place]))
            return StepStart.of(scratch)
        return None

    def save(self, place: int, start: StepStart) -> None:
        """A folder that cannot be written is reported when the answers are saved."""
        start.show(scratch := WorkbenchState(start.setup))
        with suppress(TraplineError, OSError):
            store.ensure_folder(FOLDER)
            self._paths[place].parent.mkdir(exist_ok=True)
            write_session(self._paths[place], pack(scratch))

    def forget(self, place: int) -> None:
        with suppress(OSError):
            self._paths[place].unlink()


def _files_in(command: str, folder: Path) -> list[str]:
    found = []
    with suppress(ValueError):
        for word in shlex.split(command):
            with suppress(OSError):
                if (folder / word).is_file():
                    found.append(digest((folder / word).read_bytes()))
    return found


def set_up(lesson: Lesson, place: int, state: WorkbenchState) -> None:
    """Files are looked for beside the lesson. Equations open on the Live page."""
    command, folder = lesson.steps[place].setup, lesson.path.parent
    name = _checked(command)
    try:
        with chdir(folder):
            apply_command(state, command)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or folder}: {error.strerror}.") from None
    alone = name == "simulate" and state.form(name).get("alone")
    if name in ("fit", "simulate") and not (alone and _needs_simulate_page(lesson, place, state)):
        state.go("live")


def _needs_simulate_page(lesson: Lesson, place: int, state: WorkbenchState) -> bool:
    """Whether the steps on a model without data use that page's options or its result."""
    first, *later = lesson.steps[place:]
    steps = [first, *takewhile(lambda step: not step.setup, later)]
    named = [each for step in steps for _, each in step.named()]
    paths = [path for step in steps for path in step.paths()]
    titles = [
        n.other for n in named if isinstance(n, Condition) and str(n.subject) == "screen.plot"
    ]
    options = set(map(label_of, fields_of(analysis("simulate")))) - set(
        state.setup.model.parameters
    )
    return (
        any(path.root == "simulate" for path in paths)
        or any(title not in FIGURES for title in titles)
        or any(step.figure or step.select in options for step in steps)
    )


def _checked(command: str) -> str:
    """The analysis that it names. A lesson may not write files or say where work runs."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"Cannot read this command: {error}.") from None
    if len(words) < 2 or words[0] != "trapline" or words[1] not in NAMES:
        raise InputError(f"Begin it with `trapline` and one of: {', '.join(NAMES)}.")
    typed = parser_for(analysis(words[1]))
    typed.parse(words[2:])
    if typed.options(OutputOptions) != OutputOptions() or typed.options(RunOptions) != RunOptions():
        raise InputError(
            "A lesson only sets the screen. Leave out --out, --json, --all-rows, --jobs, --run "
            "and --scheduler."
        )
    if "-" in (typed.word("DATA"), *typed.options(DataChoice).join):
        raise InputError("A lesson cannot read standard input. Name a record or a file.")
    return words[1]
