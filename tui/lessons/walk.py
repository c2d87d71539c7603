"""A learner's way through one lesson. It watches the bench, and knows nothing of widgets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from trapline.data.sessions.session import Form
from trapline.tui.lessons.conditions import all_hold
from trapline.tui.lessons.facts import Fact, Facts, of_report, of_run
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.passages import Passage, Placeholder, placeholders
from trapline.tui.lessons.staging import arrange, set_up
from trapline.tui.state.results import Result
from trapline.tui.state.setup import Setup
from trapline.tui.state.workbench import Bench


@dataclass(frozen=True)
class _Scene:
    """How a step began, for coming back to it."""

    setup: Setup
    forms: dict[str, Form]
    page: str


class Walk:
    def __init__(
        self,
        lesson: Lesson,
        bench: Bench,
        keys: Mapping[str, str],
        plot: Callable[[], str] = lambda: "",
    ) -> None:
        """`keys` names each action's key, and `plot` gives the plot that is in front."""
        self.lesson, self.bench, self._keys, self._plot = lesson, bench, keys, plot
        self.place, self.done = 0, False
        self.closing: Passage = ()
        """What is said of the step, once it is done."""
        self.kept: dict[str, object] = {}
        self._scenes: dict[int, _Scene] = {}
        self._said: dict[tuple[bool, Fact], object] = {}
        self._taken = 0
        self._start: object = None

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.place]

    @property
    def last(self) -> bool:
        return self.place == len(self.lesson.steps) - 1

    def enter(self, place: int) -> None:
        self.stage(place)
        bench, name = self.bench, self.step.run
        if name and not (self._result(name) or bench.search or name in bench.running):
            bench.run(name)

    def stage(self, place: int) -> None:
        bench, step = self.bench, self.lesson.steps[place]
        scene = self._scenes.get(place) if place <= self.place else None
        if scene or step.setup:
            bench.end_work()
            bench.search = None
        if scene:
            bench.change(scene.setup)
            bench.forms, bench.page = dict(scene.forms), scene.page
        elif step.setup:
            set_up(bench, step.setup, self.lesson.path.parent)
        arrange(bench, step)
        self._scenes[place] = _Scene(bench.setup, dict(bench.forms), bench.page)
        self.place, self.done, self.closing, self._said = place, False, (), {}
        self._taken, self._start = len(bench.taken), of_run(bench.simulation)

    def watch(self) -> None:
        """Notice what has happened. A number, once said, stays as it was said."""
        step, facts = self.step, cache(self.facts)
        if not self.done and step.until and all_hold(step.until, facts):
            cases = (case.done for case in step.case if all_hold(case.when, facts))
            self.done, self.closing = True, next(cases, step.done)
        if self.done or not step.until:
            for name, source in step.keep.items():
                if (value := self._fix(source, facts, closing=True)) is not None:
                    self.kept[name] = value
        for closing, passage in ((False, step.text + step.task + step.hint), (True, self.closing)):
            for each in placeholders(passage):
                self._fix(each.fact, facts, closing=closing)

    def _fix(self, fact: Fact, facts: Facts, *, closing: bool) -> object:
        if self._said.get((closing, fact)) is None:
            self._said[closing, fact] = fact.value(facts)
        return self._said[closing, fact]

    def written(self, placeholder: Placeholder, *, closing: bool = False) -> str:
        return placeholder.written(self._said.get((closing, placeholder.fact)))

    def facts(self, root: str) -> object:
        bench = self.bench
        match root:
            case "live":
                return None if bench.search else of_run(bench.simulation)
            case "start":
                return self._start
            case "kept":
                return self.kept
            case "key":
                return self._keys
            case "screen":
                return {
                    "page": bench.page,
                    "plot": self._plot(),
                    "showing": sorted(bench.showing),
                    "pressed": bench.taken[self._taken :],
                    "working": bench.busy,
                    "selected": bench.selected,
                    "data": bench.setup.record.name,
                    "model": bench.setup.model.name,
                }
        result = self._result(root)
        return of_report(result.report) if result and result.report else None

    def _result(self, name: str) -> Result | None:
        """Only one that answers to what is on screen. A fit that was cut short proves nothing."""
        bench, result = self.bench, self.bench.results.get(name)
        if name == "fit":
            ended = not bench.search and bench.fit and not bench.fit.stopped
            return result if ended and result and result.setup is bench.setup else None
        return result if result and bench.is_current(name, result) else None
