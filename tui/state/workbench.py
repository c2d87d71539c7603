"""The state of the workbench. Widgets only show it and call it, and so can a script or a lesson.

Every change is followed by a call to each of `listeners`. Work goes on in other processes, and
comes in when `poll` is called, which must be done for as long as the state is `busy`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, cast

import numpy as np

from trapline.data.sessions.parts import Form, Match
from trapline.engine.core.errors import InputError, TraplineError, unknown
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.report.content import Report
from trapline.tui.state.example import first_fit, is_example
from trapline.tui.state.forms import YES, form_of, groups_of, parse_form, search_form
from trapline.tui.state.models import OwnModel, OwnModels, checksums
from trapline.tui.state.pages import PAGES
from trapline.tui.state.results import PastFit, Result, Running
from trapline.tui.state.runs import LiveRun, live_run, natural_span
from trapline.tui.state.setup import Setup
from trapline.tui.state.spelling import no_data, spelling_on

# What searches and runs analyses is imported when first used, for a quick start.
if TYPE_CHECKING:
    from trapline.data.runs.processes import Pool
    from trapline.engine.search.steps import Method
    from trapline.tui.state.journal import SearchTrace
    from trapline.tui.state.search import RunningSearch

Extra = Literal["populations", "beyond", "averages", "counts"]
MAX_UNDO = 500
SHARE_A_LOSS = ("fit", "simulate", "sensitivity", "intervals", "posterior", "compare")
"""These share one loss: the intervals of a fit under another would mislead."""


class WorkbenchState:
    def __init__(self, setup: Setup, workers: Pool | None = None) -> None:
        self.setup = setup
        if workers:
            self.workers = workers
        self.models = OwnModels().keeping(OwnModel.of(setup))
        self.model_files = checksums(setup.model_source)
        """Of each model file, from when it was last read or written."""
        self.earlier_matches: tuple[Match, ...] = ()
        self.teaching = False
        """Whether a lesson is in charge, so that each key does only what its command would."""
        self.ghost: Setup | None = None
        """How things stood before the value that is being moved was first touched."""
        self.axes: dict[str, tuple[tuple[float, ...], ...]] = {}
        """What the axes of each live plot cover. While values are moved, they only grow."""
        self.in_view: tuple[float, ...] = ()
        """Heights that a lesson keeps on the plot of the series."""
        self.moment: float | None = None
        """How far the plots have been played through time, from 0 to 1."""
        self.page = "live"
        self.visited: list[str] = []
        """The pages turned to, the latest last."""
        self.plot = "series"
        """The plot of the first page that is shown where there is room for only one."""
        self.showing: set[str] = set()
        self.selected = ""
        """The parameter under the cursor."""
        self.draft: OwnModel | None = None
        """What is in the equation editor, while it is open."""
        self.forms: dict[str, Form] = {}
        self.results: dict[str, Result] = {}
        self.running: dict[str, Running] = {}
        self.history: list[PastFit] = []
        self.selected_fit: PastFit | None = None
        """The fit under the history's cursor."""
        self.search: RunningSearch | None = None
        self.trace: SearchTrace | None = None
        """Of the search that is running, or else of the last one."""
        self.actions_taken: list[str] = []
        """The id of every action taken, in order."""
        self.listeners: list[Callable[[], None]] = []
        self._undo_stack: list[Setup] = []
        self._redo_stack: list[Setup] = []

    @cached_property
    def workers(self) -> Pool:
        from trapline.tui.state.tasks import new_pool

        return new_pool()

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def changed(self) -> None:
        for listener in list(self.listeners):
            listener()

    @property
    def loss(self) -> LossName:
        return cast(LossName, self.form("fit").get("loss", "peak"))

    @property
    def on_example(self) -> bool:
        return not self.teaching and is_example(self.setup)

    @property
    def only_counts(self) -> bool:
        """Whether a lesson has set the model aside, to show the data alone."""
        return "counts" in self.showing and not self.setup.alone

    @property
    def simulation(self) -> Simulation | None:
        """The model run as it stands; None if it cannot be set against the data."""
        return self.run_of(self.setup).simulation

    @property
    def error_message(self) -> str:
        """Why there is no error to show, if there is none."""
        return self.run_of(self.setup).failure

    def run_of(self, setup: Setup) -> LiveRun:
        return live_run(setup, self.loss, "beyond" in self.showing)

    @property
    def matches(self) -> tuple[Match, ...]:
        """Each model's match, the one on screen first."""
        from trapline.tui.state.matches import keeping

        return keeping(self.earlier_matches, self.setup)

    @property
    def fit(self) -> PastFit | None:
        """The fit whose values are on screen, if they are a fit's."""
        fits = [each for each in self.history if each.end.same_fit(self.setup)]
        return next((each for each in reversed(fits) if each.loss == self.loss), None)

    @property
    def other_loss(self) -> str:
        """The loss that the values on screen were fitted under, if it is not the one now chosen."""
        losses = [each.loss for each in self.history if each.end.same_fit(self.setup)]
        return losses[-1] if losses and self.loss not in losses else ""

    @property
    def shown_trace(self) -> SearchTrace | None:
        """How the search went that is running, or that gave the values on screen."""
        trace = self.trace
        led_here = self.fit and trace and trace.step.values == self.setup.values
        return trace if self.search or led_here else None

    def change(self, setup: Setup, *, continued: bool = False) -> None:
        """A `continued` change, as in a drag, is undone together with the one before it."""
        self.refuse_during_search()
        if not continued:
            self._undo_stack = [*self._undo_stack[-MAX_UNDO:], self.setup]
        self._redo_stack.clear()
        if setup.parameters.keys() != self.setup.parameters.keys():
            self.selected = next(iter(setup.parameters), "")
        self._show(setup)
        self.changed()

    def _show(self, setup: Setup) -> None:
        before, moved = self.setup, setup.moved_values(self.setup)
        if len(moved) != 1:
            self.ghost, self.axes, self.earlier_matches = None, {}, self.matches
        elif not self.ghost or self.ghost.moved_values(before) != moved:
            self.ghost = before
        self.setup, self.moment = setup, None
        if setup is not before and (fit := self.fit) and fit.report:
            self.results["fit"] = Result(setup, fit.form, fit.report)
        self.keep(OwnModel.of(setup))

    def keep(self, model: OwnModel) -> None:
        self.models = self.models.keeping(model)

    def toggle_data(self) -> None:
        """Set the data aside and run the model alone, or bring them back."""
        setup = self.setup
        self.change(replace(setup, alone=None if setup.alone else natural_span(setup.model)))

    def undo(self) -> None:
        self._step_history(self._undo_stack, self._redo_stack, "undo")

    def redo(self) -> None:
        self._step_history(self._redo_stack, self._undo_stack, "redo")

    def _step_history(self, origin: list[Setup], other: list[Setup], verb: str) -> None:
        self.refuse_during_search()
        if not origin:
            raise InputError(f"There is nothing to {verb}.")
        other.append(self.setup)
        self._show(origin.pop())
        self.changed()

    def return_to(self, fit: PastFit) -> None:
        self.change(fit.end)
        self.set_form("fit", {**self.form("fit"), "loss": fit.loss})
        self.go("live")

    def scatter(self) -> None:
        from trapline.engine.search.guesses.starts import scattered

        setup = self.setup
        model = setup.problem(self.loss).model if setup.groups else setup.model
        self.change(setup.with_values(scattered(model, self._random).values))

    def go(self, page: str) -> None:
        if page not in PAGES:
            raise unknown("page", page, PAGES)
        self.page, self.moment = page, None
        self.visited = [*(other for other in self.visited if other != page), page]
        self.changed()

    def toggle(self, extra: Extra) -> None:
        self.showing ^= {extra}
        self.changed()

    def form(self, name: str) -> Form:
        return self.forms.get(name, {})

    def request(self, name: str) -> tuple[Setup, Form]:
        """What an analysis would now be run on."""
        from trapline.tui.state.comparing import compared, with_fits_declared

        setup, form = self.setup, self.form(name)
        if name in ("compare", "forecast"):
            setup, form = compared(setup, form, self.models, self.matches)
            if name == "forecast":
                form = with_fits_declared(form, self.history)
        elif name == "simulate" and setup.alone:
            form = {"until": repr(setup.origin + setup.alone), **form, "alone": YES}
        return setup, form

    def lacks_data(self, name: str) -> bool:
        return bool(self.setup.alone) and name in NAMES and analysis(name).data == "required"

    def set_form(self, name: str, form: Form) -> None:
        """Set an analysis's options, as text by field name."""
        checked: dict[str, str] = {}
        with spelling_on(name):
            for group in groups_of(analysis(name)):
                checked |= form_of(parse_form(group, form))
        self.forms[name] = checked
        for other in SHARE_A_LOSS if name in SHARE_A_LOSS else ():
            rest = {field: text for field, text in self.form(other).items() if field != "loss"}
            self.forms[other] = rest | ({"loss": checked["loss"]} if "loss" in checked else {})
        self.changed()

    def start_search(self, method: Method | None = None, asked: Form | None = None) -> None:
        """With the fit's options, and any others that are `asked` for this search alone."""
        from trapline.tui.state.search import RunningSearch

        self.refuse_during_search()
        if self.setup.alone:
            raise no_data()
        given = self.form("fit")
        own_choice = given.keys() & {"starts", "iterations", "sustained"}
        if asked is None and method == "auto" and self.on_example and not own_choice:
            asked = first_fit(self.setup)
        form = search_form(given, method, asked or {})
        self.setup.problem(self.loss)  # This raises InputError now, rather than in the worker.
        self.join(RunningSearch.begin(self.workers, self.setup, form))

    def join(self, search: RunningSearch) -> None:
        self.change(search.start)
        self.search, self.trace = search, None
        self.changed()

    def run(self, name: str) -> None:
        """Start an analysis, or a paper's recomputation, in place of any earlier start of it."""
        from trapline.tui.state.tasks import run_page, submit

        if name == "fit":
            return self.start_search()
        if self.lacks_data(name):
            raise no_data()
        if name in self.running:
            self.running.pop(name).job.cancel()
        setup, form = self.request(name)
        with spelling_on(name):
            job = submit(self.workers, run_page, name, setup, form)
        self.running[name] = Running(setup, form, job)
        return self.changed()

    def report(self, name: str) -> Report | None:
        result = self.results.get(name)
        return result.report if result else None

    def is_current(self, name: str, work: Result | Running) -> bool:
        """Whether this was computed from what is chosen now."""
        if name in PAPERS:
            return True
        setup, form = self.request(name)
        return (name == "fit" or work.form == form) and work.setup.same_inputs(
            setup, analysis(name)
        )

    def stop(self) -> None:
        """Stop this page's work; else the search; else whatever is running."""
        if self.page in self.running:
            self.running[self.page].job.stop()
        elif self.search:
            self.search.stop()
        elif not self.running:
            raise InputError("Nothing is running.")
        else:
            for each in self.running.values():
                each.job.stop()
        self.changed()

    @property
    def busy(self) -> bool:
        return bool(self.search or self.running)

    def poll(self, *, progress: bool = True) -> None:
        """Take in finished work, and with `progress` also how far the rest has got."""
        changed = progress and self.busy
        for name, each in list(self.running.items()):
            each.job.poll()
            if each.job.done:
                del self.running[name]
                failure = str(each.job.error or "")
                self.results[name] = Result(each.setup, each.form, each.job.result, failure)
                changed = True
        if search := self.search:
            try:
                search.poll()
                if progress or search.done or (search.trace and not self.trace):
                    self._advance(search)
                    changed = True
            except TraplineError as error:
                search.close(leave_running=False)
                search.checked_fit, search.failure = None, str(error)
            if search.done:
                self._finish(search)
                changed = True
        if changed:
            self.changed()

    def _advance(self, search: RunningSearch) -> None:
        self.trace = search.trace
        if search.trace and search.trace.step.values != self.setup.values:
            self.setup = search.start.with_values(search.trace.step.values)

    def _finish(self, search: RunningSearch) -> None:
        self.search, found = None, search.checked_fit
        report = found.report if found else None
        self.results["fit"] = Result(self.setup, search.form, report, search.failure)
        if found and search.trace:
            stopped = search.trace.step.stop is None
            summary = f"{search.interruption} {found.summary}".strip()
            past = PastFit(search.start, self.setup, search.form, found.error, summary, stopped)
            finding = f"{search.interruption} {found.finding}".strip()
            self.history.append(replace(past, finding=finding, checks=found.checks, report=report))
        self._show(self.setup)

    def end_work(self, *, leave_running: bool = False) -> None:
        if self.search:
            self.search.close(leave_running=leave_running)
        while self.running:
            self.running.popitem()[1].job.cancel()

    def replace_with(self, other: WorkbenchState) -> None:
        """End this work and take up all of another's. Listeners are kept, and not called."""
        self.end_work()
        vars(self).update(vars(other), listeners=self.listeners, workers=self.workers)

    def refuse_during_search(self) -> None:
        if self.search:
            raise InputError("A search is running. Stop it first: that keeps its best so far.")
