"""The list of commands, and the workbench's own. Each imports only what it needs."""

import os
import shutil
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from trapline import engine
from trapline.data.records.catalogue import record_names
from trapline.engine.core.errors import InputError, nearest
from trapline.engine.models.library import model_names
from trapline.tui.analyses import ANALYSES, NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.options import describe, option
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.commandline.parser import Parser
from trapline.tui.report.display import Display

_SUMMARIES = {
    "workbench": "Open the workbench, as `trapline` alone does.",
    "learn": "Take a lesson, check your own, or collect the answers of a class.",
    "reproduce": "Recompute the five papers, and set their figures beside ours.",
}
COMMANDS = (*ANALYSES, *_SUMMARIES)

_INTRODUCTION = """\
Trapline, a terminal workbench for population cycles.

Usage:
  trapline [DATA | SESSION]    Open the workbench.
  trapline MODEL               Open it on a model.
  trapline COMMAND ...         Print one analysis, as tables and plots or JSON.
  trapline COMMAND --help      Show a command's options and an example.
  trapline --version
"""
_CLOSE = """
DATA is a bundled record's name or a file; MODEL, a built-in name or a file.

Example:
  trapline fit hlct leigh --years 1875:1903
"""


@dataclass(frozen=True)
class _WorkbenchOptions:
    model: str = option("", "Open with this built-in model or .model file.", metavar="MODEL")


def run_command(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if words == ["--version"]:
        return _print(f"trapline {engine.__version__}\n")
    if words[:1] in (["--help"], ["-h"]):
        return _print(_overview())
    if not words or words[0] not in COMMANDS:
        _check_first_word(words)
        words = ["workbench", *words]
    parser, run = _command(words[0])
    if {"--help", "-h"} & set(words):
        return _print(parser.help())
    parser.parse(words[1:])
    return run(parser)


def _print(text: str) -> int:
    from trapline.tui.cli.output import emit

    emit(Display.detect(encoding=sys.stdout.encoding).text(text, lines=True))
    return 0


def _check_first_word(words: list[str]) -> None:
    """What is not a command opens the workbench, unless it looks like a slip."""
    first = words[0] if words else "-"
    if first.startswith("--") and (command := next((w for w in words if w in COMMANDS), None)):
        raise InputError(f"Options follow the command, as in `trapline {command} ... {first}`.")
    if first.startswith("-") or _is_data(first) or first in model_names():
        return
    near = nearest(first, [*COMMANDS, *record_names(), *model_names()])
    guess = f"Did you mean '{near}'?" if near else "`trapline --help` lists the commands."
    raise InputError(f"There is no command, record or file named '{first}'. {guess}")


def _is_data(word: str) -> bool:
    return word in record_names() or os.path.lexists(word)


def _command(name: str) -> tuple[Parser, Callable[[Parser], int]]:
    if name in ANALYSES:
        from trapline.tui.cli.analysing import analyse
        from trapline.tui.commandline.command import parser_for

        described = analysis(name)
        return parser_for(described), partial(analyse, described)
    if name == "reproduce":
        from trapline.tui.cli.reproducing import reproduce_papers, reproduce_parser

        return reproduce_parser(_SUMMARIES[name]), reproduce_papers
    if name == "learn":
        from trapline.tui.cli.learning import learn, learn_parser

        return learn_parser(_SUMMARIES[name]), lambda typed: learn(typed, _has_terminal())
    parser = Parser(name, _SUMMARIES[name], "trapline leigh --years 1875:1903 --model hlct")
    parser.add_word(
        "DATA", "optional", "A bundled record's name, a file, a model, or a saved session."
    )
    parser.add_options("Options", describe(_WorkbenchOptions))
    parser.add_options(DataChoice.TITLE, describe(DataChoice))
    parser.add_options(ReadOptions.TITLE, describe(ReadOptions))
    return parser, _workbench


def _overview() -> str:
    from trapline.tui.commandline.help import sentence

    groups: dict[str, dict[str, str]] = {}
    for each in map(analysis, ANALYSES):
        if each.name not in NAMES:
            title = "Look at what there is"
        else:
            title = "Equations" if each.model != "no" or each.matches else "Counts"
        groups.setdefault(title, {})[each.name] = sentence(each.summary)
    groups["Explore and learn"] = _SUMMARIES
    width = max(40, min(shutil.get_terminal_size().columns, 100) - 1)
    text = _INTRODUCTION
    for title, summaries in groups.items():
        text += f"\n{title}:\n"
        for name, summary in summaries.items():
            text += textwrap.fill(f"  {name:<13}{summary}", width, subsequent_indent=" " * 15)
            text += "\n"
    return text + _CLOSE


def _workbench(typed: Parser) -> int:
    reading, choice = typed.options(ReadOptions), typed.options(DataChoice)
    if not _has_terminal():
        raise InputError(
            "The workbench needs a terminal, and there is none here (over SSH, use ssh -t).\n"
            "Every analysis is also a command: `trapline --help` lists them."
        )
    from trapline.tui.ui.launch import open_workbench

    source, model = typed.word("DATA"), typed.options(_WorkbenchOptions).model
    if source and not model and not _is_data(source) and source in model_names():
        return open_workbench(None, reading, choice, source)
    return open_workbench(source, reading, choice, model or None)


def _has_terminal() -> bool:
    both = sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()
    return bool(both) and os.environ.get("TERM") != "dumb"
