"""A learner's way through one lesson. It watches the state, and knows nothing of widgets."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache

from trapline.engine.core.errors import InputError
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.lessons.conditions import all_hold
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.prose import Placeholder, Prose, placeholders
from trapline.tui.lessons.references import Lookup, Reference, report_values, simulation_values
from trapline.tui.lessons.saved import StepWork, Work, new_work
from trapline.tui.lessons.screens import SavedStarts, StepStart, current_result, set_up
from trapline.tui.report.content import Figure, Report
from trapline.tui.state.plots.figures import FIGURES
from trapline.tui.state.results import Result
from trapline.tui.state.workbench import WorkbenchState


class LessonProgress:
    def __init__(
        self,
        lesson: Lesson,
        state: WorkbenchState,
        keys: Mapping[str, str],
        plot: Callable[[], str] = lambda: "",
        work: Work | None = None,
    ) -> None:
        """`keys` names each action's key, and `plot` gives the plot that is in front.

        With `work`, the screen with which each step begins is saved too.
        """
        self.lesson, self.state, self._keys, self._plot = lesson, state, keys, plot
        self.place, self.done = 0, False
        self.conclusion: Prose = ()
        """What is said of the step, once it is done."""
        self.work = work or new_work(lesson)
        self.kept = self.work.kept
        self._starts: dict[int, StepStart] = {}
        self._saved_starts = SavedStarts(lesson, state) if work else None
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
        if not ((question := self.step.question) and self.asking):
            raise InputError("There is no question waiting for an answer.")
        given = question.read(typed, question.expected(self.lookup))
        self.step_work.given, self.step_work.draft = given, ""
        self.state.changed()
        name = "" if self.step.until else self.awaited
        if name and (name == self.step.run or not analysis(name).divisible):
            with suppress(InputError):  # The panel then says what is lacking.
                self._run(name)

    def enter(self, place: int) -> None:
        onward = self.place in self._starts and place == self.place + 1
        if onward and (self._has_new_screen() or not self._start_of(place)):
            self._keep_as_left()
            self.prepare(place)
            self._forget_after(place)
        else:
            # Without its own screen, a step takes one from those before it.
            first = next((each for each in range(place, 0, -1) if self._start_of(each)), 0)
            self.prepare(first, self._start_of(first))
            for later in range(first + 1, place + 1):
                self.prepare(later)
        self.work.place = place
        self._remember(place, self._starts[place])
        if self.step.run:
            self._run(self.step.run)

    def _run(self, name: str) -> None:
        state = self.state
        work = state.running.get(name)
        if not (self.result(name) or state.search or (work and state.is_current(name, work))):
            state.run(name)

    def _start_of(self, place: int) -> StepStart | None:
        saved = self._saved_starts
        if place not in self._starts and saved and (start := saved.load(place)):
            self._starts[place] = start
        return self._starts.get(place)

    def _remember(self, place: int, start: StepStart) -> None:
        self._starts[place] = start
        if self._saved_starts:
            self._saved_starts.save(place, start)

    def _forget_after(self, place: int) -> None:
        """This step has a new screen, so those that followed from its old one no longer do."""
        steps = self.lesson.steps
        while not steps[place].setup and place + 1 < len(steps) and not steps[place + 1].setup:
            self._starts.pop(place := place + 1, None)
            if self._saved_starts:
                self._saved_starts.forget(place)

    def _has_new_screen(self) -> bool:
        """Whether to go on from this screen. One who only looked back finds the old one again."""
        if self.step.until and self.step_work.done:
            return self.done
        state, start = self.state, self._starts[self.place]
        return bool(state.search) or state.setup is not start.setup or state.forms != start.forms

    def _keep_as_left(self) -> None:
        """A step that is skipped keeps those of its values that are there."""
        for name, source in self.step.keep.items():
            if not self.step_work.done and (value := source.value(self.lookup)) is not None:
                self.kept[name] = value

    def prepare(self, place: int, start: StepStart | None = None) -> None:
        """Set the screen: as it was at `start`, or else by the step's set-up."""
        state, step = self.state, self.lesson.steps[place]
        if start or step.setup:
            state.end_work()
            state.search = None
        if start:
            start.show(state)
        elif step.setup:
            set_up(self.lesson, place, state)
        if state.lacks_data(step.page) or state.lacks_data(step.run):
            state.toggle_data()
        if start or step.setup:
            state.ghost, state.axes = None, {}
        state.showing, state.plot, state.in_view = set(step.show), step.plot or "series", step.axis
        if step.select in state.setup.model.parameters:
            state.selected = step.select
        state.go(step.page or state.page)
        self._starts[place] = StepStart.of(state)
        self.place, self.done, self.conclusion, self._shown = place, False, (), {}
        self._actions_before, self._start = (
            len(state.actions_taken),
            simulation_values(state.simulation),
        )

    def check_progress(self) -> None:
        """Notice what has happened. A number, once shown, no longer changes."""
        step, work, lookup = self.step, self.step_work, cache(self.lookup)
        waits = bool(step.until or step.question)
        self.done &= not self.asking  # Another window may have begun the lesson again.
        if step.run and not analysis(step.run).divisible:
            with suppress(InputError):
                self._run(step.run)
        if waits and not self.done and self._is_ready(lookup):
            self._conclude(lookup)
            if step.until and not (self.last or self.lesson.steps[self.place + 1].setup):
                # For one who leaves now, and goes on later without doing the task again.
                self._remember(self.place + 1, StepStart.of(self.state))
                self._forget_after(self.place + 1)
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
        return bool(step.until) or not self._missing(lookup)

    def _missing(self, lookup: Lookup) -> list[str]:
        """The sources of values that the answer or the choice among the cases still lacks."""
        step = self.step
        paths = [step.question.answer] if step.question else []
        paths += [each for case in step.case for test in case.when for each in test.named]
        roots = dict.fromkeys(each.root for each in paths if isinstance(each, Reference))
        return [root for root in roots if lookup(root) is None]

    @property
    def awaited(self) -> str:
        """An analysis without which the answer cannot be marked."""
        return next((root for root in self._missing(self.lookup) if root in NAMES), "")

    @property
    def skipped(self) -> int | None:
        """The place of an earlier step that was to keep a value which this one uses."""
        lacking = {path.steps[0] for path in self.step.paths() if path.root == "kept"}
        lacking -= self.kept.keys()
        earlier = enumerate(self.lesson.steps[: self.place])
        return next((place for place, step in earlier if lacking & step.keep.keys()), None)

    def _conclude(self, lookup: Lookup) -> None:
        step, work = self.step, self.step_work
        case = next((case for case in step.case if all_hold(case.when, lookup)), None)
        self.done, self.conclusion = True, case.done if case else step.done
        if (question := step.question) and work.given is not None:
            if not work.done or work.expected is None:
                work.expected = (case and case.answer) or question.expected(lookup)
                work.marked_by = step.marking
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
        return current_result(self.state, name)


def figure_titled(report: Report, words: str) -> Figure | None:
    """One with just that title, or else the first whose title holds the words."""
    found = [each for each in report.figures if words in each.title]
    return min(found, key=lambda each: each.title != words, default=None)
