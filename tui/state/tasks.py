"""What a worker process is asked to do."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trapline.data.sessions.session import Form
from trapline.engine.core.work import Runner, serial
from trapline.engine.fitting.fit import finish_fit
from trapline.engine.search.search import search
from trapline.engine.search.steps import Step
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.analyses.fit import report as fit
from trapline.tui.report.content import Report
from trapline.tui.state.forms import parse_form, uses_data
from trapline.tui.state.journal import Journal, SearchTrace
from trapline.tui.state.setup import Setup
from trapline.tui.state.worker import Line

_BETWEEN_NEWS = 0.05
_BETWEEN_ENTRIES = 0.5
_LONGEST_TRACE = 600
_WATCHING = {"line": 0.4, "gradient": 0.1}
_WATCHED_STEPS = 25
"""Deng's searches are there to be watched, so their first steps take at least so many seconds."""


@dataclass(frozen=True)
class Status:
    share: float = 0.0
    words: str = "starting"
    warning: str = ""


@dataclass(frozen=True)
class CheckedFit:
    error: float
    summary: str
    report: Report


def run_search(setup: Setup, form: Form, journal: Journal, line: Line) -> SearchTrace | None:
    trace, tell_at, write_at = None, 0.0, 0.0
    with journal.begin() or nullcontext(), _runner(form) as runner:
        try:
            for trace in _standings(setup, form, runner):
                now = time.monotonic()
                if now >= tell_at:
                    tell_at = now + _BETWEEN_NEWS
                    line.tell(trace)
                if now >= write_at:
                    write_at = now + _BETWEEN_ENTRIES
                    journal.write(trace)
                if line.stopped or journal.stop_asked:
                    break
        finally:
            if trace:
                journal.write(trace)
    return trace


def _standings(setup: Setup, form: Form, runner: Runner) -> Iterator[SearchTrace]:
    options = parse_form(fit.Options, form)
    points: list[tuple[int, float]] = []
    began = time.monotonic()
    for step in search(setup.problem(options.loss), options.search_options, runner):
        if len(points) > _LONGEST_TRACE:
            points = points[::2]
        points.append((max(step.iteration, points[-1][0] if points else 0), step.error))
        steps, errors = np.array(points, dtype=float).T
        yield SearchTrace(step, steps, errors)
        if not options.starts and not step.stop and step.iteration < _WATCHED_STEPS:
            time.sleep(max(0, began + _WATCHING.get(options.method, 0) - time.monotonic()))
        began = time.monotonic()


def check_fit(setup: Setup, form: Form, step: Step, line: Line) -> CheckedFit:
    options = parse_form(fit.Options, form)
    found = finish_fit(setup.problem(options.loss), options.search_options, step)
    report = fit.fit_report(found)
    verdict = found.verdict.sentences
    rest = [*verdict[1:3], fit.search_sentence(found), *verdict[3:]]
    return CheckedFit(found.error, " ".join([report.lead, *found.warnings, *rest]), report)


def run_analysis(name: str, setup: Setup, form: Form, line: Line) -> Report:
    described, watcher = analysis(name), _Watcher(line)
    with _runner(form) as runner:
        inputs = inputs_for(described, setup, form)
        inputs = replace(inputs, progress=watcher.progress, warn=watcher.warn, runner=runner)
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


def run_paper(key: str, line: Line) -> Report:
    from trapline.tui.papers.reproduce import reproduce

    return reproduce([key], _Watcher(line).progress)


class _Watcher:
    """Passes progress on, and ends the work there as Ctrl-C would, once told to stop."""

    def __init__(self, line: Line) -> None:
        self._line, self._doing, self._due = line, Status(), 0.0

    def progress(self, share: float, words: str) -> None:
        if self._line.stopped:
            self._line.stopped = False
            raise KeyboardInterrupt
        self._doing = replace(self._doing, share=share, words=words)
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _BETWEEN_NEWS
            self._line.tell(self._doing)

    def warn(self, warning: str) -> None:
        self._doing = replace(self._doing, warning=warning)
        self._line.tell(self._doing)


def _runner(form: Form) -> AbstractContextManager[Runner]:
    options = parse_form(RunOptions, form)
    if options == RunOptions():
        return nullcontext(serial)
    from trapline.data.runs import open_runner

    return open_runner(options.jobs, options.scheduler or None, options.run or None)
