"""Results as a notebook shows them, drawn from the same reports as the commands.

`Result` calls these functions. Each imports its own library, so that none waits for another's.
"""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from trapline.data import load
from trapline.data.records.catalogue import record_names
from trapline.engine.core.errors import InputError
from trapline.engine.core.notebook import Result
from trapline.engine.core.record import Record
from trapline.tui.analyses import analysis
from trapline.tui.report.content import Report, Table
from trapline.tui.report.html import to_html
from trapline.tui.report.text import is_number, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


_WIDTH = 100
_LONGEST_REPR = 500
_ALL_ROWS = "to_frame() gives them all."


class _Summary(str):
    """Text that a prompt or a notebook shows as it prints, without quotes and escapes."""

    __repr__ = str.__str__


def read(data: str | os.PathLike[str] | DataFrame, by: str | None = None) -> Record:
    """Data handed straight to an analysis. The caller never sees the record, so it warns."""
    record = load(data, by=by if isinstance(by, str) else "")
    if not (isinstance(data, str) and data in record_names()):
        for caution in record.cautions:
            warnings.warn(caution, stacklevel=4)
    return record


def summary(result: Result) -> str:
    from rich.console import Console

    from trapline.tui.report.display import Display
    from trapline.tui.report.terminal import heading, renderable

    report, display, text = _report(result), Display(colour=False), io.StringIO()
    console = Console(file=text, width=_WIDTH, color_system=None, force_jupyter=False)
    console.print(heading(report, display))
    for block in report.blocks_as_text:
        main = isinstance(block, Table) and block is report.tables[0]
        console.line()
        console.print(renderable(block, display, _ALL_ROWS if main else None), crop=False)
    return _Summary("\n".join(line.rstrip() for line in text.getvalue().splitlines()))


def to_frame(result: Result) -> DataFrame:
    import pandas as pd

    own_table = analysis(result.command).table
    table = own_table(result) if own_table else _report(result).tables[0]
    frame = pd.DataFrame(list(table.rows), columns=_distinct(table.columns))
    # By position, because a series may share its name with another column.
    for place, (_, column) in enumerate(frame.items()):
        if column.dtype == object and all(map(is_number, column.dropna())):
            frame.isetitem(place, column.to_numpy(float))
    return frame


def plot(result: Result) -> Figure:
    if find_spec("matplotlib") is None:
        raise ModuleNotFoundError(
            "plot() needs matplotlib, the `figures` extra. Install it with: pip install matplotlib",
            name="matplotlib",
        )
    from trapline.tui.report.pictures import panels

    figures = _report(result).figures
    if not figures:
        raise InputError("This result has nothing to plot. summary() shows what it holds.")
    return panels(figures)


def html(result: Result) -> str:
    return to_html(_report(result), _ALL_ROWS, "summary() shows them all.")


def brief(result: Result) -> str:
    """Debuggers and tracebacks call `repr`, so this never raises."""
    kind = type(result).__name__
    try:
        report = _report(result)
    except Exception:
        return f"<{kind}>"
    count = len(report.warnings)
    warned = f" summary() has {count} warning{'s' if count > 1 else ''}." if count else ""
    finding = textwrap.shorten(plain(f"{report.title}. {report.lead}"), _LONGEST_REPR)
    return f"<{kind}: {finding}{warned}>"


def _distinct(columns: Sequence[str]) -> list[str]:
    """Where there are several standard errors, each is named after the column before it."""
    several = columns.count("s.e.") > 1
    return [
        f"{columns[place - 1]} {name}" if several and name == "s.e." else name
        for place, name in enumerate(columns)
    ]


def _report(result: Result) -> Report:
    report = analysis(result.command).report
    assert report is not None
    return report(result)
