"""Export any plot or table of the page, its whole result, or the model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import HorizontalGroup

from trapline.data.sessions.copies import file_stem
from trapline.tui.report.content import Figure, Layout, Report
from trapline.tui.report.export import (
    FIGURE_SUFFIXES,
    check_destination,
    export_report,
    export_table,
    parse_size,
)
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.picker import Entry, Picker
from trapline.tui.ui.widgets.dialog import TextInput
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.prompt import SavePrompt
from trapline.tui.ui.widgets.text import TextView

_ADVICE = {
    ".csv": "End the name in .csv or .json for every digit, or in .md (Markdown) or .tex (LaTeX) "
    "for a rounded table.",
    ".md": "End the name in .md (Markdown) or .tex (LaTeX). They are rounded as on screen.",
    ".json": "The object that the command prints with --json.",
    ".model": "The equations, with these values.",
}
_MOST_LABELS = 4


class FigurePrompt(SavePrompt):
    """The file's name, and under it the title, the axes' labels and the size."""

    def __init__(self, title: str, figures: list[Figure], name: str, inputs: list[Path]) -> None:
        advice = "End the name in .png, .svg or .pdf. Tab reaches the lines below it."
        super().__init__(f"Export: {title}", advice, name, self._export)
        self._figures, self._inputs = figures, inputs
        first, alone = figures[0], len(figures) == 1
        self._lines = {"title": TextInput(first.title if alone else "", "none")}
        if alone:
            self._lines["x label"] = TextInput(first.x.label)
            labels = list(first.units.values()) or [first.y.label]
            for number, label in enumerate(labels[:_MOST_LABELS], 1):
                self._lines[f"y label {number}" if first.units else "y label"] = TextInput(label)
        self._lines["size"] = TextInput("", "width x height in cm, as in 16x10")

    def body(self) -> ComposeResult:
        yield from super().body()
        for label, line in self._lines.items():
            yield HorizontalGroup(TextView(self.app.text(label), classes="label"), line)

    def _export(self, path: Path) -> list[str]:
        typed = {label: line.value.strip() for label, line in self._lines.items()}
        layout, figures = Layout(typed["title"], parse_size(typed["size"])), self._figures
        if "x label" in typed:
            (one,) = figures
            units = {
                colour: typed.get(f"y label {number}", label)
                for number, (colour, label) in enumerate(one.units.items(), 1)
            }
            x = replace(one.x, label=typed["x label"])
            y = replace(one.y, label=typed.get("y label", ""))
            figures = [replace(one, x=x, y=y, units=units)]
        check_destination(path, self._inputs, FIGURE_SUFFIXES)
        return export_report(Report("", "", figures), path, self._inputs, layout)


def export_picker(app: BaseApp, page: Page) -> Picker:
    setup, report, figures = app.state.setup, page.report(), page.figures()
    inputs = [Path(name) for name in (setup.source, *setup.choice.join)]

    def name_for(title: str, suffix: str) -> str:
        subject = setup.model.name if setup.alone else setup.record.name
        return file_stem(f"{subject} {title.split(',')[0]}".lower()) + suffix

    def plots(title: str, kind: str, chosen: list[Figure]) -> Entry:
        ask = partial(FigurePrompt, title, chosen, name_for(title, ".png"), inputs)
        return Entry(title, lambda: app.push_screen(ask()), tag=kind, words=f"{kind} figure")

    def entry(title: str, kind: str, suffix: str, write: Callable[..., object]) -> Entry:
        save = partial(write, inputs=inputs)
        ask = partial(
            SavePrompt, f"Export: {title}", _ADVICE[suffix], name_for(title, suffix), save
        )
        return Entry(title, lambda: app.push_screen(ask()), tag=kind, words=kind)

    def whole(content: Report, *suffixes: str) -> Callable[..., object]:
        def write(path: Path, inputs: list[Path]) -> list[str]:
            check_destination(path, inputs, suffixes)
            return export_report(content, path, inputs)

        return write

    entries = [plots(each.title or "Plot", "plot", [each]) for each in figures]
    for table in filter(None, [*report.tables, report.bulk] if report else []):
        entries.append(entry(table.title or "Table", "table", ".csv", partial(export_table, table)))
    if len(figures) > 1:
        entries.append(plots("All the plots", "plots", figures))
    if report and report.tables:
        entries.append(
            entry("All the tables, rounded", "tables", ".md", whole(report, ".md", ".tex"))
        )
    if report and report.data:
        entries.append(entry("Result", "JSON", ".json", whole(report, ".json")))
    model = Report("", "", model_text=(report and report.model_text) or setup.model_text)
    entries.append(entry("Model", "model", ".model", whole(model, ".model")))
    return Picker("Export", entries)
