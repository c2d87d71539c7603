"""The state of the workbench. Widgets only show it and call it, and so can a script or a lesson.

Every change is followed by a call to each of `listeners`. Work goes on in other processes, and
comes in when `poll` is called, which must be done for as long as the state is `busy`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal, cast

import numpy as np

from trapline.data.sessions.session import Form
from trapline.engine.core.errors import InputError, TraplineError
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.simulation import Simulation, simulate_problem
from trapline.engine.search.starts import scattered
from trapline.engine.search.steps import Method
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.analyses.fit import report as fit
from trapline.tui.state.forms import form_of, groups_of, parse_form
from trapline.tui.state.jobs import Job, Workers
from trapline.tui.state.journal import SearchTrace
from trapline.tui.state.pages import PAPERS, check_page
from trapline.tui.state.results import PastFit, Result, Running
from trapline.tui.state.search import RunningSearch
from trapline.tui.state.setup import Setup
from trapline.tui.state.tasks import run_analysis, run_paper

Extra = Literal["populations", "beyond"]
BEYOND = 2
"""How many windows past the last count the view beyond it runs."""
MAX_UNDO = 500
SCORED = ("fit", "simulate", "sensitivity", "intervals", "compare")
"""These share one loss: the intervals of a fit under another would mislead."""


class WorkbenchState:
    def __init__(self, setup: Setup, workers: Workers | None = None, seed: int = 0) -> None:
        self.setup = setup
        self.workers = workers or Workers()
        self.page = "live"
        self.visited: list[str] = []
        """The pages turned to, the latest last."""
        self.plot = "series"
        """The plot of the first page that is shown where there is room for only one."""
        self.showing: set[str] = set()
        self.selected = ""
        """The parameter under the cursor."""
        self.draft: str | None = None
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
        self._random = np.random.default_rng(seed)

    def changed(self) -> None:
        for listener in list(self.listeners):
            listener()

    @property
    def loss(self) -> LossName:
        return cast(LossName, self.form("fit").get("loss", "peak"))

    @property
    def simulation(self) -> Simulation | None:
        """The model run as it stands; None if it cannot be set against the data."""
        return self.simulation_of(self.setup)[0]

    @property
    def error_message(self) -> str:
        """Why there is no error to show, if there is none."""
        return self.simulation_of(self.setup)[1]

    def simulation_of(self, setup: Setup) -> tuple[Simulation | None, str]:
        return _simulated(setup, self.loss, "beyond" in self.showing)

    @property
    def fit(self) -> PastFit | None:
        """The fit whose values are on screen, if they are a fit's."""
        found = (each for each in reversed(self.history) if each.end is self.setup)
        return next((each for each in found if each.form.get("loss", "peak") == self.loss), None)

    @property
    def shown_trace(self) -> SearchTrace | None:
        """How the search went that is running, or that gave the values on screen."""
        trace = self.trace
        led_here = self.fit and trace and trace.step.values == self.setup.model.values
        return trace if self.search or led_here else None

    def change(self, setup: Setup) -> None:
        self.refuse_during_search()
        self._undo_stack = [*self._undo_stack[-MAX_UNDO:], self.setup]
        self._redo_stack.clear()
        if setup.model.parameters.keys() != self.setup.model.parameters.keys():
            self.selected = next(iter(setup.model.parameters), "")
        self.setup = setup
        self.changed()

    def undo(self) -> None:
        self._step_history(self._undo_stack, self._redo_stack, "undo")

    def redo(self) -> None:
        self._step_history(self._redo_stack, self._undo_stack, "redo")

    def _step_history(self, origin: list[Setup], other: list[Setup], verb: str) -> None:
        self.refuse_during_search()
        if not origin:
            raise InputError(f"There is nothing to {verb}.")
        other.append(self.setup)
        self.setup = origin.pop()
        self.changed()

    def return_to(self, fit: PastFit) -> None:
        self.change(fit.end)
        self.set_form("fit", {**self.form("fit"), "loss": fit.form.get("loss", "")})
        self.go("live")

    def scatter(self) -> None:
        self.change(replace(self.setup, model=scattered(self.setup.model, self._random)))

    def go(self, page: str) -> None:
        self.page = check_page(page)
        self.visited = [*(other for other in self.visited if other != page), page]
        self.changed()

    def toggle(self, extra: Extra) -> None:
        self.showing ^= {extra}
        self.changed()

    def form(self, name: str) -> Form:
        return self.forms.get(name, {})

    def set_form(self, name: str, form: Form) -> None:
        """Set an analysis's options, as text by field name."""
        checked: dict[str, str] = {}
        for group in groups_of(analysis(name)):
            checked |= form_of(parse_form(group, form))
        self.forms[name] = checked
        for other in SCORED if name in SCORED else ():
            rest = {field: text for field, text in self.form(other).items() if field != "loss"}
            self.forms[other] = rest | ({"loss": checked["loss"]} if "loss" in checked else {})
        self.changed()

    def start_search(self, method: Method | None = None) -> None:
        """With the fit's options; a `method` other than theirs drops those that were for it."""
        self.refuse_during_search()
        options = parse_form(fit.Options, self.form("fit"))
        if method not in (None, options.method):
            options = replace(options, method=method or "auto", starts=None, sustained=False)
        _ = (
            options.search_options,
            self.setup.problem(options.loss),
        )  # Bad input is refused here and now.
        form = form_of(options) | form_of(parse_form(RunOptions, self.form("fit")))
        self.join(RunningSearch.begin(self.workers, self.setup, form))

    def join(self, search: RunningSearch) -> None:
        self.change(search.start)
        self.search, self.trace = search, None
        self.changed()

    def run(self, name: str) -> None:
        """Start an analysis, or a paper's recomputation, in place of any earlier start of it."""
        if name == "fit":
            return self.start_search()
        if name in self.running:
            self.running.pop(name).job.cancel()
        form = self.form(name)
        task = (
            partial(run_paper, name)
            if name in PAPERS
            else partial(run_analysis, name, self.setup, form)
        )
        self.running[name] = Running(self.setup, form, Job(self.workers, task))
        return self.changed()

    def is_current(self, name: str, work: Result | Running) -> bool:
        """Whether this was computed from what is chosen now."""
        if name in PAPERS:
            return True
        same_form = name == "fit" or work.form == self.form(name)
        return same_form and work.setup.gives_same(self.setup, analysis(name))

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
        news = progress and self.busy
        for name, each in list(self.running.items()):
            each.job.poll()
            if each.job.over:
                del self.running[name]
                self.results[name] = Result(
                    each.setup, each.form, each.job.result, each.job.failure
                )
                news = True
        if search := self.search:
            try:
                search.poll()
                if progress or search.over or (search.trace and not self.trace):
                    self._advance(search)
                    news = True
            except TraplineError as error:
                search.close(leave_running=False)
                search.checked_fit, search.failure = None, str(error)
            if search.over:
                self._finish(search)
                news = True
        if news:
            self.changed()

    def _advance(self, search: RunningSearch) -> None:
        self.trace = search.trace
        if search.trace and search.trace.step.values != self.setup.model.values:
            self.setup = search.start.with_values(search.trace.step.values)

    def _finish(self, search: RunningSearch) -> None:
        self.search, found = None, search.checked_fit
        report = found.report if found else None
        self.results["fit"] = Result(self.setup, search.form, report, search.failure)
        if found and search.trace:
            stopped = search.trace.step.stop is None
            summary = f"{search.interruption} {found.summary}".strip()
            self.history.append(
                PastFit(search.start, self.setup, search.form, found.error, summary, stopped)
            )

    def end_work(self, *, leave_running: bool = False) -> None:
        if self.search:
            self.search.close(leave_running=leave_running)
        while self.running:
            self.running.popitem()[1].job.cancel()

    def replace_with(self, other: "WorkbenchState") -> None:
        """End this work and take up all of another's. Listeners are kept, and not called."""
        self.end_work()
        vars(self).update(vars(other), listeners=self.listeners, workers=self.workers)

    def refuse_during_search(self) -> None:
        if self.search:
            raise InputError("A search is running. Stop it first: that keeps its best so far.")


@lru_cache(maxsize=16)
def _simulated(setup: Setup, loss: LossName, beyond: bool) -> tuple[Simulation | None, str]:
    time = setup.record.time
    until = float(time[-1] + BEYOND * (time[-1] - time[0])) if beyond else None
    try:
        simulation = simulate_problem(setup.problem(loss), until, quick=True)
    except TraplineError as error:
        return None, str(error)
    return simulation, simulation.failure or ""
