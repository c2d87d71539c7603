"""Setting the screen for a step. Nothing here writes a file or says where work is to run."""

import shlex
from contextlib import chdir
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.commandline.command import OutputOptions, parser_for
from trapline.tui.lessons.lesson import Step
from trapline.tui.state.commands import follow
from trapline.tui.state.workbench import Bench


def set_up(bench: Bench, command: str, folder: Path) -> None:
    """Files are looked for beside the lesson. Equations open on the Live page."""
    name = _checked(command)
    try:
        with chdir(folder):
            follow(bench, command)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or folder}: {error.strerror}.") from None
    if name == "fit" or (name == "simulate" and not bench.form(name).get("alone")):
        bench.go("live")


def arrange(bench: Bench, step: Step) -> None:
    bench.showing = set(step.show)
    bench.plot = step.plot or "series"
    if step.select in bench.setup.model.parameters:
        bench.selected = step.select
    bench.go(step.page or bench.page)


def _checked(command: str) -> str:
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"Cannot read this command: {error}.") from None
    if len(words) < 2 or words[0] != "trapline" or words[1] not in NAMES:
        raise InputError(f"Begin it with `trapline` and one of: {', '.join(NAMES)}.")
    typed = parser_for(analysis(words[1]))
    typed.parse(words[2:])
    if typed.options(OutputOptions) != OutputOptions() or typed.options(RunOptions) != RunOptions():
        raise InputError(
            "A lesson only sets the screen. Leave out --out, --json, --all-rows, --jobs, --run "
            "and --scheduler."
        )
    if "-" in (typed.word("DATA"), *typed.options(DataChoice).join):
        raise InputError("A lesson cannot read standard input. Name a record or a file.")
    return words[1]
