"""What work leaves behind: a report for each page, and a history of fits."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from trapline.data.sessions.parts import Check, Form
from trapline.data.storage.json_values import to_json_value
from trapline.tui.report.content import Report
from trapline.tui.state.setup import Setup

if TYPE_CHECKING:
    from trapline.data.runs.processes import Job


@dataclass(frozen=True, eq=False)
class Result:
    """A report, or why there is none, with what it was computed from."""

    setup: Setup
    form: Form
    report: Report | None
    failure: str = ""

    @cached_property
    def report_json(self) -> object:
        return to_json_value(self.report)


@dataclass(frozen=True, eq=False)
class Running:
    setup: Setup
    form: Form
    job: "Job"


@dataclass(eq=False)
class PastFit:
    start: Setup
    end: Setup
    form: Form
    error: float
    summary: str
    stopped: bool = False
    """Whether it was cut short, so that no command would repeat it."""
    overlaid: bool = False
    finding: str = ""
    checks: tuple[Check, ...] = ()
    report: Report | None = None
    """Kept only while the workbench runs: a session holds the last one alone."""

    @property
    def measure(self) -> str:
        """What its error comes from. A model with a ~ pays no heed to the loss."""
        return "likelihood" if self.end.model.has_likelihood else self.loss

    @property
    def loss(self) -> str:
        return self.form.get("loss", "peak")

    @property
    def method(self) -> str:
        return self.form.get("method", "auto")
