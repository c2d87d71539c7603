"""A learner's way through one lesson. It watches the state, and knows nothing of widgets."""

import shlex
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trapline.data.sessions.session import Form
from trapline.engine.core.errors import InputError
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.commandline.command import OutputOptions, parser_for
from trapline.tui.lessons.conditions import all_hold
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.prose import Placeholder, Prose, placeholders
from trapline.tui.lessons.references import Lookup, Reference, report_values, simulation_values
from trapline.tui.state.commands import apply_command
from trapline.tui.state.results import Result
from trapline.tui.state.setup import Setup
from trapline.tui.state.workbench import WorkbenchState


@dataclass(frozen=True)
class _StepStart:
    """How a step began, for coming back to it."""

    setup: Setup
    forms: dict[str, Form]
    page: str


class LessonProgress:
    def __init__(
        self,
        lesson: Lesson,
        state: WorkbenchState,
        keys: Mapping[str, str],
        plot: Callable[[], str] = lambda: "",
    ) -> None:
        """`keys` names each action's key, and `plot` gives the plot that is in front."""
        self.lesson, self.state, self._keys, self._plot = lesson, state, keys, plot
        self.place, self.done = 0, False
        self.conclusion: Prose = ()
        """What is said of the step, once it is done."""
        self.kept: dict[str, object] = {}
        self._starts: dict[int, _StepStart] = {}
        self._shown: dict[tuple[bool, Reference], object] = {}
        self._actions_before = 0
        self._start: object = None

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.place]

    @property
    def last(self) -> bool:
        return self.place == len(self.lesson.steps) - 1

    def enter(self, place: int) -> None:
        self.prepare(place)
        state, name = self.state, self.step.run
        if name and not (self._result(name) or state.search or name in state.running):
            state.run(name)

    def prepare(self, place: int) -> None:
        state, step = self.state, self.lesson.steps[place]
        start = self._starts.get(place) if place <= self.place else None
        if start or step.setup:
            state.end_work()
            state.search = None
        if start:
            state.change(start.setup)
            state.forms, state.page = dict(start.forms), start.page
        elif step.setup:
            _set_up(state, step.setup, self.lesson.path.parent)
        state.showing, state.plot = set(step.show), step.plot or "series"
        if step.select in state.setup.model.parameters:
            state.selected = step.select
        state.go(step.page or state.page)
        self._starts[place] = _StepStart(state.setup, dict(state.forms), state.page)
        self.place, self.done, self.conclusion, self._shown = place, False, (), {}
        self._actions_before, self._start = (
            len(state.actions_taken),
            simulation_values(state.simulation),
        )

    def check_progress(self) -> None:
        """Notice what has happened. A number, once shown, no longer changes."""
        step, lookup = self.step, cache(self.lookup)
        if not self.done and step.until and all_hold(step.until, lookup):
            cases = (case.done for case in step.case if all_hold(case.when, lookup))
            self.done, self.conclusion = True, next(cases, step.done)
        if self.done or not step.until:
            for name, source in step.keep.items():
                if (value := self._freeze(source, lookup, conclusion=True)) is not None:
                    self.kept[name] = value
        for conclusion, prose in (
            (False, step.text + step.task + step.hint),
            (True, self.conclusion),
        ):
            for each in placeholders(prose):
                self._freeze(each.reference, lookup, conclusion=conclusion)

    def _freeze(self, reference: Reference, lookup: Lookup, *, conclusion: bool) -> object:
        if self._shown.get((conclusion, reference)) is None:
            self._shown[conclusion, reference] = reference.value(lookup)
        return self._shown[conclusion, reference]

    def formatted(self, placeholder: Placeholder, *, conclusion: bool = False) -> str:
        return placeholder.formatted(self._shown.get((conclusion, placeholder.reference)))

    def lookup(self, root: str) -> object:
        state = self.state
        match root:
            case "live":
                return None if state.search else simulation_values(state.simulation)
            case "start":
                return self._start
            case "kept":
                return self.kept
            case "key":
                return self._keys
            case "screen":
                return {
                    "page": state.page,
                    "plot": self._plot(),
                    "showing": sorted(state.showing),
                    "pressed": state.actions_taken[self._actions_before :],
                    "working": state.busy,
                    "selected": state.selected,
                    "data": state.setup.record.name,
                    "model": state.setup.model.name,
                }
        result = self._result(root)
        return report_values(result.report) if result and result.report else None

    def _result(self, name: str) -> Result | None:
        """Only one computed from what is on screen. A fit that was cut short proves nothing."""
        state, result = self.state, self.state.results.get(name)
        if name == "fit":
            ended = not state.search and state.fit and not state.fit.stopped
            return result if ended and result and result.setup is state.setup else None
        return result if result and state.is_current(name, result) else None


def _set_up(state: WorkbenchState, command: str, folder: Path) -> None:
    """Files are looked for beside the lesson. Equations open on the Live page."""
    name = _checked(command)
    try:
        with chdir(folder):
            apply_command(state, command)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or folder}: {error.strerror}.") from None
    if name == "fit" or (name == "simulate" and not state.form(name).get("alone")):
        state.go("live")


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
