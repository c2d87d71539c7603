"""Results as a notebook shows them, drawn from the same reports as the commands."""

from trapline.data import load
from trapline.engine.core.notebook import Result
from trapline.tui.analyses import analysis
from trapline.tui.report.content import Report

__all__ = ["brief", "load"]


def _report(result: Result) -> Report:
    report = analysis(result.command).report
    assert report is not None
    return report(result)


def brief(result: Result) -> str:
    report = _report(result)
    return f"<{type(result).__name__}: {report.title}. {report.lead}>"
