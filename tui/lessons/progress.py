"""A learner's way through one lesson. It watches the state, and knows nothing of widgets."""

import shlex
from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

from trapline.data.sessions.parts import Form
from trapline.engine.core.errors import InputError
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.commandline.command import OutputOptions, parser_for
from trapline.tui.lessons.conditions import Condition, all_hold
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.prose import Placeholder, Prose, placeholders
from trapline.tui.lessons.references import Lookup, Reference, report_values, simulation_values
from trapline.tui.lessons.saved import StepWork, Work, new_work
from trapline.tui.report.content import Figure, Report
from trapline.tui.state.commands import apply_command
from trapline.tui.state.plots.figures import FIGURES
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
        work: Work | None = None,
    ) -> None:
        """`keys` names each action's key, and `plot` gives the plot that is in front."""
        self.lesson, self.state, self._keys, self._plot = lesson, state, keys, plot
        self.place, self.done = 0, False
        self.conclusion: Prose = ()
        """What is said of the step, once it is done."""
        self.work = work or new_work(lesson)
        self.kept = self.work.kept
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

    @property
    def step_work(self) -> StepWork:
        return self.work.steps[self.place]

    @property
    def asking(self) -> bool:
        """The first answer stands, so a question is put only once."""
        return self.step.question is not None and self.step_work.given is None

    @property
    def asking_for_words(self) -> bool:
        return self.asking and self.step.question is not None and self.step.question.kind == "words"

    @property
    def figure(self) -> str:
        """Words in the title of the plot that an analysis's page should now have in front."""
        return (self.done and self.step.reveal) or self.step.figure

    def answer(self, typed: str) -> None:
        if not (self.step.question and self.asking):
            raise InputError("There is no question waiting for an answer.")
        self.step_work.given, self.step_work.draft = self.step.question.read(typed), ""
        self.state.changed()

    def enter(self, place: int) -> None:
        if place not in self._starts:
            # A step may take its screen from those before it, which may not have been seen today.
            for earlier in range(len(self._starts), place):
                self.prepare(earlier)
        self.prepare(place)
        self.work.place = place
        state, name = self.state, self.step.run
        if name and not (self.result(name) or state.search or name in state.running):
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
            if state.page == "simulate" and not _needs_simulate_page(self.lesson, place, state):
                state.go("live")
        if state.lacks_data(step.page) or state.lacks_data(step.run):
            state.toggle_data()
        if start or step.setup:
            state.ghost, state.axes = None, {}
        state.showing, state.plot, state.in_view = set(step.show), step.plot or "series", step.axis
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
        step, work, lookup = self.step, self.step_work, cache(self.lookup)
        waits = bool(step.until or step.question)
        if waits and not self.done and self._is_ready(lookup):
            self._conclude(lookup)
        if self.done or not waits:
            work.done = True
            for name, source in step.keep.items():
                if (value := self._freeze(source, lookup, conclusion=True)) is not None:
                    self.kept[name] = value
        ask = step.question.ask if step.question else ()
        for conclusion, prose in (
            (False, step.text + step.task + step.hint + ask),
            (True, self.conclusion),
        ):
            for each in placeholders(prose):
                self._freeze(each.reference, lookup, conclusion=conclusion)
        if not work.done or self.done:
            work.question, work.found = self.text(ask), self.text(self.conclusion, conclusion=True)

    def _is_ready(self, lookup: Lookup) -> bool:
        step, question = self.step, self.step.question
        if self.asking or not all_hold(step.until, lookup):
            return False
        if question and question.answer is not None and question.expected(lookup) is None:
            return False
        # Without a task, nothing else waits for the results that choose among the cases.
        roots = {each.root for case in step.case for test in case.when for each in test.named}
        return bool(step.until) or all(lookup(root) is not None for root in roots)

    def _conclude(self, lookup: Lookup) -> None:
        step, work = self.step, self.step_work
        case = next((case for case in step.case if all_hold(case.when, lookup)), None)
        self.done, self.conclusion = True, case.done if case else step.done
        if (question := step.question) and work.given is not None:
            if not work.done:
                work.expected = (case and case.answer) or question.expected(lookup)
            if work.expected is not None:
                work.right = question.is_right(work.given, work.expected)
            if reply := question.replies.get(str(work.given)):
                self.conclusion = (*reply, " ", *self.conclusion)
        if step.reveal in FIGURES and self.state.page == "live":
            self.state.plot = step.reveal
            self.state.changed()

    def text(self, prose: Prose, *, conclusion: bool = False) -> str:
        return "".join(
            piece if isinstance(piece, str) else self.formatted(piece, conclusion=conclusion)
            for piece in prose
        ).strip()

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
            case "answer":
                return {"given": self.step_work.given}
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
        result = self.result(root)
        return report_values(result.report) if result and result.report else None

    def result(self, name: str) -> Result | None:
        """Only one computed from what is on screen. A fit that was cut short proves nothing."""
        state, result = self.state, self.state.results.get(name)
        if name == "fit":
            ended = not state.search and state.fit and not state.fit.stopped
            return result if ended and result and result.setup is state.setup else None
        return result if result and state.is_current(name, result) else None


def figure_titled(report: Report, words: str) -> Figure | None:
    """One with just that title, or else the first whose title holds the words."""
    found = [each for each in report.figures if words in each.title]
    return min(found, key=lambda each: each.title != words, default=None)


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


def _needs_simulate_page(lesson: Lesson, place: int, state: WorkbenchState) -> bool:
    """Whether the steps on a model without data use that page's options or its result."""
    first, *later = lesson.steps[place:]
    steps = [first, *takewhile(lambda step: not step.setup, later)]
    named = [each for step in steps for _, each in step.named()]
    paths = [path for n in named for path in (n.named if isinstance(n, Condition) else [n])]
    titles = [
        n.other for n in named if isinstance(n, Condition) and str(n.subject) == "screen.plot"
    ]
    return (
        any(path.root == "simulate" for path in paths)
        or any(title not in FIGURES for title in titles)
        or any(s.figure or s.select not in ("", *state.setup.model.parameters) for s in steps)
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
