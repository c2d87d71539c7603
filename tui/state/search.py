"""One search, from its first step to its checked fit, whoever began it."""

import os
from typing import Self

from trapline.data.runs.processes import Job, Pool
from trapline.data.sessions.parts import Form
from trapline.engine.models.own_values import name_and_group
from trapline.tui.state.journal import Journal, SearchTrace
from trapline.tui.state.setup import Setup
from trapline.tui.state.tasks import CheckedFit, check_fit, failure_of, run_search, submit


class RunningSearch:
    """Follows a search, then checks its best values with the reference solver.

    `begin` starts a new search. The constructor alone joins, by its journal, one that was left.
    """

    def __init__(self, workers: Pool, start: Setup, form: Form, journal: Journal) -> None:
        self.start, self.form, self.journal = start, form, journal
        self.trace: SearchTrace | None = None
        self.checked_fit: CheckedFit | None = None
        self.failure = ""
        self.stopping = False
        self._workers = workers
        self._job: Job | None = None
        self._check: Job | None = None

    @classmethod
    def begin(cls, workers: Pool, start: Setup, form: Form) -> Self:
        search = cls(workers, start, form, Journal.named(os.urandom(8).hex()))
        search._job = submit(workers, run_search, start, form, search.journal)
        return search

    @property
    def method(self) -> str:
        return self.form.get("method", "auto")

    @property
    def checking(self) -> bool:
        return self._check is not None

    @property
    def interruption(self) -> str:
        """Why it ended early, if nobody asked it to."""
        return "" if self.stopping else failure_of(self._job)

    @property
    def done(self) -> bool:
        return bool(self.checked_fit or self.failure)

    def poll(self) -> None:
        if self._check:
            self._check.poll()
            self.checked_fit = self._check.result
            self.failure = self.failure or failure_of(self._check)
        elif not self._read_trace():
            if self.trace:
                step = self.trace.step
                self._check = submit(self._workers, check_fit, self.start, self.form, step)
            else:
                self.failure = failure_of(self._job) or "The search ended before its first step."

    def _read_trace(self) -> bool:
        """Take the latest step, and say whether more may come."""
        if job := self._job:
            job.poll()
            self.trace = job.result or job.progress
            return not job.done
        running, read = self.journal.running, self.journal.read()
        names = {name_and_group(name)[0] for name in read.step.values} if read else None
        if read and names == set(self.start.model.parameters):
            self.trace = read
        return running and not self.stopping

    def stop(self) -> None:
        if self._check and self.stopping:
            self._check.stop()
        self.stopping = True
        if self._job:
            self._job.stop()
        else:
            self.journal.request_stop()

    def close(self, *, leave_running: bool) -> None:
        if self._check:
            self._check.cancel()
        if self._job and leave_running:
            self._job.detach()
        elif not leave_running:
            self.journal.request_stop()
            if self._job:
                self._job.cancel()
