"""The state of the workbench. Widgets only show it and call it, and so can a script or a lesson.

Every change is followed by a call to each of `listeners`. Work goes on in other processes, and
comes in when `poll` is called, which must be done for as long as the state is `busy`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Literal, cast

import numpy as np

from trapline.data.runs.processes import Pool
from trapline.data.sessions.session import Form
from trapline.engine.core.errors import InputError, TraplineError, unknown
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.simulation import Simulation, simulate_problem
from trapline.engine.search.starts import scattered
from trapline.engine.search.steps import Method
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.analyses.fit import report as fit
from trapline.tui.papers.reproduce import PAPERS
from trapline.tui.report.content import Report
from trapline.tui.state.forms import form_of, groups_of, parse_form
from trapline.tui.state.journal import SearchTrace
from trapline.tui.state.pages import PAGES
from trapline.tui.state.results import PastFit, Result, Running
from trapline.tui.state.search import RunningSearch
from trapline.tui.state.setup import Setup
from trapline.tui.state.spelling import spelling_on
from trapline.tui.state.tasks import failure_of, new_pool, run_page, submit

Extra = Literal["populations", "beyond"]
MAX_UNDO = 500
SHARE_A_LOSS = ("fit", "simulate", "sensitivity", "intervals", "compare")
"""These share one loss: the intervals of a fit under another would mislead."""


class WorkbenchState:
    def __init__(self, setup: Setup, workers: Pool | None = None) -> None:
        self.setup = setup
        self.workers = workers or new_pool()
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
        self._random = np.random.default_rng(0)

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
        fits = [each for each in self.history if each.end is self.setup and each.loss == self.loss]
        return fits[-1] if fits else None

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
        self.set_form("fit", {**self.form("fit"), "loss": fit.loss})
        self.go("live")

    def scatter(self) -> None:
        self.change(replace(self.setup, model=scattered(self.setup.model, self._random)))

    def go(self, page: str) -> None:
        if page not in PAGES:
            raise unknown("page", page, PAGES)
        self.page = page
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
        with spelling_on(name):
            for group in groups_of(analysis(name)):
                checked |= form_of(parse_form(group, form))
        self.forms[name] = checked
        for other in SHARE_A_LOSS if name in SHARE_A_LOSS else ():
            rest = {field: text for field, text in self.form(other).items() if field != "loss"}
            self.forms[other] = rest | ({"loss": checked["loss"]} if "loss" in checked else {})
        self.changed()

    def start_search(self, method: Method | None = None) -> None:
        """With the fit's options; a `method` other than theirs drops those that were for it."""
        self.refuse_during_search()
        options = parse_form(fit.Options, self.form("fit"))
        if method not in (None, options.method):
            options = replace(options, method=method or "auto", starts=None, sustained=False)
        # Building these raises InputError now, rather than in the worker.
        _ = options.search_options, self.setup.problem(options.loss)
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
        with spelling_on(name):
            job = submit(self.workers, run_page, name, self.setup, form)
        self.running[name] = Running(self.setup, form, job)
        return self.changed()

    def report(self, name: str) -> Report | None:
        result = self.results.get(name)
        return result.report if result else None

    def is_current(self, name: str, work: Result | Running) -> bool:
        """Whether this was computed from what is chosen now."""
        if name in PAPERS:
            return True
        same_form = name == "fit" or work.form == self.form(name)
        return same_form and work.setup.same_inputs(self.setup, analysis(name))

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
                self.results[name] = Result(
                    each.setup, each.form, each.job.result, failure_of(each.job)
                )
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


def extended_end(setup: Setup) -> float:
    """Where the view beyond the last count ends: two lengths of the record later."""
    time = setup.record.time
    return float(time[-1] + 2 * (time[-1] - time[0]))


@lru_cache(maxsize=16)
def _simulated(setup: Setup, loss: LossName, beyond: bool) -> tuple[Simulation | None, str]:
    until = extended_end(setup) if beyond else None
    try:
        simulation = simulate_problem(setup.problem(loss), until, quick=True)
    except TraplineError as error:
        return None, str(error)
    return simulation, simulation.failure or ""
