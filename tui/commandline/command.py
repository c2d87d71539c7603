"""An analysis as a command: the parser that reads its words, and the words that run it."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trapline.tui.analyses.common.analysis import Analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.options import describe, option
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.analyses.common.request import ModelChoice, RunOptions, shared_options
from trapline.tui.commandline.parser import Parser
from trapline.tui.report.content import Layout
from trapline.tui.report.export import parse_size
from trapline.tui.report.text import is_plain


@dataclass(frozen=True)
class OutputOptions:
    json: bool = option(False, "Print one JSON object instead of tables and plots.")
    out: tuple[str, ...] = option(
        (),
        "Also write a file: .json, .csv (the first table), .md or .tex (the tables, rounded), "
        ".png, .svg or .pdf (the plots), or .model (the model with its values).",
        metavar="FILE",
        repeat=True,
    )
    all_rows: bool = option(False, "Print long tables in full.")
    figure_title: str = option("", "The title of the plots in a file.", metavar="TEXT")
    figure_size: str = option("", "Their width and height in cm, as in 16x10.", metavar="WxH")

    def __post_init__(self) -> None:
        parse_size(self.figure_size)  # Refuse it before the work.

    @property
    def layout(self) -> Layout:
        return Layout(self.figure_title or None, parse_size(self.figure_size))

    @property
    def paths(self) -> list[Path]:
        return [Path(name) for name in self.out]


TITLES: dict[type, str] = {
    DataChoice: DataChoice.TITLE,
    ModelChoice: "Choosing values",
    RunOptions: "Long runs",
    ReadOptions: ReadOptions.TITLE,
    OutputOptions: "Output",
}


def parser_for(analysis: Analysis[Any]) -> Parser:
    parser = Parser(analysis.name, analysis.summary, analysis.example)
    parser.add_word("MODEL", analysis.model, "A built-in model's name, or a .model file.")
    parser.add_word("DATA", analysis.data, "A bundled record's name, a file, or - for stdin.")
    parser.add_options("Options", describe(analysis.options))
    for group, options in {
        **shared_options(analysis),
        OutputOptions: describe(OutputOptions),
    }.items():
        parser.add_options(TITLES[group], options)
    return parser


def command_line(
    analysis: Analysis[Any], *options: object, data: str | None = None, model: str | None = None
) -> str:
    """The command, safe to paste into a POSIX shell, that runs an analysis on these sources.

    `options` are its own and any of `DataChoice`, `ModelChoice`, `RunOptions` and `ReadOptions`.
    Sources and common options that the analysis does not take are left out.
    """
    words = ["trapline", analysis.name]
    for source, need in ((model, analysis.model), (data, analysis.data)):
        if source and need != "no":
            words.append(f"./{source}" if source.startswith("-") and source != "-" else source)
    shared = shared_options(analysis)
    for group in options:
        for each in shared.get(type(group), describe(type(group))):
            words += each.arguments(getattr(group, each.name))
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if is_plain(word):
        return shlex.quote(word)
    # Within $'...' a shell reads escapes, so control characters never reach the screen.
    pieces = (
        letter
        if is_plain(letter) and letter not in "'\\!"
        else "".join(f"\\{byte:03o}" for byte in os.fsencode(letter))
        for letter in word
    )
    return f"$'{''.join(pieces)}'"
