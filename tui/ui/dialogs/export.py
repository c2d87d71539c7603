"""Export any plot or table of the page, its whole result, or the model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from trapline.tui.report.content import Report
from trapline.tui.report.export import (
    check_destination,
    export_figure,
    export_report,
    export_table,
)
from trapline.tui.state.commands import file_stem
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.picker import Entry, Picker
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.prompt import SavePrompt

_ADVICE = {
    ".png": "End the name in .png, .svg or .pdf.",
    ".csv": "End the name in .csv or .json. Every row and every digit is written.",
    ".json": "The object that the command prints with --json.",
    ".model": "The equations, with these values.",
}


def export_picker(app: BaseApp, page: Page) -> Picker:
    setup, report, figures = app.state.setup, page.report(), page.figures()
    inputs = [Path(name) for name in (setup.source, *setup.choice.join)]

    def entry(title: str, kind: str, suffix: str, write: Callable[..., object]) -> Entry:
        name = file_stem(f"{setup.record.name} {title.split(',')[0]}".lower()) + suffix
        save = partial(write, inputs=inputs)
        ask = partial(SavePrompt, f"Export: {title}", _ADVICE[suffix], name, save)
        return Entry(title, lambda: app.push_screen(ask()), tag=kind)

    def whole(content: Report, *suffixes: str) -> Callable[..., object]:
        def write(path: Path, inputs: list[Path]) -> list[str]:
            check_destination(path, inputs, suffixes)
            return export_report(content, path, inputs)

        return write

    entries = [entry(f.title or "Plot", "plot", ".png", partial(export_figure, f)) for f in figures]
    for table in report.tables if report else []:
        entries.append(entry(table.title or "Table", "table", ".csv", partial(export_table, table)))
    if len(figures) > 1:
        plots = whole(Report("", "", figures), ".png", ".svg", ".pdf")
        entries.append(entry("All the plots", "plots", ".png", plots))
    if report and report.data:
        entries.append(entry("Result", "JSON", ".json", whole(report, ".json")))
    model = Report("", "", model_text=(report and report.model_text) or setup.model_text)
    entries.append(entry("Model", "model", ".model", whole(model, ".model")))
    return Picker("Export", entries)
