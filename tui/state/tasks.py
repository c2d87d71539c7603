"""What the workbench has done in worker processes, since a thread would freeze the screen."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trapline.data.runs import open_runner
from trapline.data.runs.processes import STOPPED, Job, Pool
from trapline.data.runs.worker import Connection, Task
from trapline.data.sessions.parts import Check, Form
from trapline.engine.core.errors import TraplineError, WorkError
from trapline.engine.core.spelling import Speller, speller, spelling
from trapline.engine.core.work import Runner
from trapline.engine.fitting.fit import finish_fit
from trapline.engine.search.search import search
from trapline.engine.search.steps import Step
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.analyses.fit import report as fit
from trapline.tui.analyses.fit.checks import checks_of
from trapline.tui.analyses.fit.finding import explained_sentence
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.papers.reproduce import reproduce
from trapline.tui.report.content import Report
from trapline.tui.state.forms import parse_form, uses_data
from trapline.tui.state.journal import Journal, SearchTrace
from trapline.tui.state.setup import Setup

_JOURNAL_SECONDS = 0.5
_PARTIAL_SECONDS = 1.0
_MAX_POINTS = 600
_SLOW_STEPS = 25
_STEP_SECONDS = {"line": 0.4, "gradient": 0.1}
"""Deng's searches are there to be watched, so each of their first steps takes this long."""


@dataclass(frozen=True)
class Status:
    share: float = 0.0
    activity: str = "working"
    warning: str = ""


@dataclass(frozen=True)
class CheckedFit:
    error: float
    summary: str
    report: Report
    finding: str
    checks: tuple[Check, ...]


def new_pool() -> Pool:
    return Pool(preload=(__name__, "scipy.integrate"))


def submit(pool: Pool, task: Callable[..., object], *arguments: object) -> Job:
    """Run `task(*arguments, connection)`. Its messages name options as the caller's do."""
    return Job(pool, partial(_explaining_errors, speller.get(), partial(task, *arguments)))


def failure_of(job: Job | None) -> str:
    return str(job.error) if job and job.error else ""


def _explaining_errors(chosen: Speller, task: Task, connection: Connection) -> object:
    try:
        with spelling(chosen):
            return task(connection)
    except KeyboardInterrupt:
        message = STOPPED
    except TraplineError as error:
        message = str(error)
    except MemoryError:
        message = "Ran out of memory. Use fewer rows, starts or jobs."
    except Exception as error:
        message = f"A fault in Trapline itself ({type(error).__name__}: {error})."
    raise WorkError(message)


def run_search(
    setup: Setup, form: Form, journal: Journal, connection: Connection
) -> SearchTrace | None:
    trace, next_write = None, 0.0
    with journal.begin() or nullcontext(), _runner(form) as runner:
        try:
            for trace in _traces(setup, form, runner):
                connection.report(trace)
                if time.monotonic() >= next_write:
                    next_write = time.monotonic() + _JOURNAL_SECONDS
                    journal.write(trace)
                if connection.stop_requested or journal.stop_requested:
                    break
        finally:
            if trace:
                journal.write(trace)
    return trace


def _traces(setup: Setup, form: Form, runner: Runner) -> Iterator[SearchTrace]:
    options = parse_form(fit.Options, form)
    points: list[tuple[int, float]] = []
    iteration, began = 0, time.monotonic()
    for step in search(setup.problem(options.loss), options.search_options, runner):
        if len(points) > _MAX_POINTS:
            points = points[::2]
        iteration = max(iteration, step.iteration)
        points.append((iteration, step.error))
        yield SearchTrace(step, *np.array(points, dtype=float).T)
        if not options.starts and not step.stop and step.iteration < _SLOW_STEPS:
            time.sleep(max(0, began + _STEP_SECONDS.get(options.method, 0) - time.monotonic()))
        began = time.monotonic()


def check_fit(setup: Setup, form: Form, step: Step, connection: Connection) -> CheckedFit:
    options = parse_form(fit.Options, form)
    found = finish_fit(setup.problem(options.loss), options.search_options, step)
    report = fit.fit_report(found)
    verdict = found.verdict.sentences
    rest = [*verdict[1:3], fit.search_sentence(found), *verdict[3:]]
    summary = " ".join([report.lead, *found.warnings, *rest])
    finding = explained_sentence(found.explained, found.problem.loss, noisy=found.model.noisy)
    return CheckedFit(found.error, summary, report, finding, checks_of(found, options.sustained))


def run_page(name: str, setup: Setup, form: Form, connection: Connection) -> Report:
    """An analysis, or a paper's recomputation. A request to stop ends it as Ctrl-C would."""
    status, next_show = Status(), 0.0

    def progress(share: float, activity: str) -> None:
        nonlocal status
        if connection.stop_requested:
            connection.stop_requested = False
            raise KeyboardInterrupt
        status = replace(status, share=share, activity=activity)
        connection.report(status)

    def warn(warning: str) -> None:
        nonlocal status
        status = replace(status, warning=warning)
        connection.send("progress", status)

    def show(report: Callable[[], Report]) -> None:
        nonlocal next_show
        if (began := time.monotonic()) >= next_show:
            connection.send("partial", report())
            next_show = began + max(_PARTIAL_SECONDS, 5 * (time.monotonic() - began))

    if name in PAPERS:
        return reproduce([name], progress)
    described = analysis(name)
    with _runner(form) as runner:
        inputs = inputs_for(described, setup, form)
        inputs = replace(inputs, progress=progress, warn=warn, runner=runner, show=show)
        return described.run(inputs, parse_form(described.options, form))


def inputs_for(described: Analysis[Any], setup: Setup, form: Form) -> Inputs:
    """No more than its command would be given."""
    inputs = setup.inputs
    if not uses_data(described, form):
        inputs = replace(inputs, given_record=None, mapping={})
    if described.model == "no":
        inputs = replace(inputs, given_model=None)
    if described.model == "no" and not described.matches:
        inputs = replace(inputs, mapping={}, t0=None)
    return inputs


def _runner(form: Form) -> AbstractContextManager[Runner]:
    options = parse_form(RunOptions, form)
    return open_runner(options.jobs, options.scheduler or None, options.run or None)
