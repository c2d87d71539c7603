"""Where a command's report goes: standard output, and the files named by --out."""

import io
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from trapline.engine.core.errors import TraplineError, WorkError
from trapline.tui.cli.messages import Messages
from trapline.tui.commandline.command import OutputOptions
from trapline.tui.report.content import Listing, Report
from trapline.tui.report.display import Display
from trapline.tui.report.export import export_report, to_json
from trapline.tui.report.text import plain


def deliver(
    report: Report, options: OutputOptions, messages: Messages, inputs: Sequence[Path] = ()
) -> int:
    """Write and show a report, and give the exit status.

    Files come first, because the terminal may have gone; and one that fails is reported last,
    so that the result is still seen.
    """
    errors: list[TraplineError] = []
    warnings = list(report.warnings)
    for path in options.paths:
        try:
            warnings += export_report(report, path, inputs, options.layout)
        except TraplineError as error:
            errors.append(error)
    emit(to_json(report.data) if options.json else _rendered(report, options))
    for warning in warnings:
        messages.warn(warning)
    if errors:
        raise type(errors[0])("\n".join(map(str, errors)))
    return int(report.failed)


def emit(text: str) -> None:
    """Print to standard output, whose reader may have left, as `head` does."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise WorkError(
                f"Could not write to standard output: {error.strerror}. "
                "Send it elsewhere, or use --out."
            ) from None


def _rendered(report: Report, options: OutputOptions) -> str:
    from rich.console import Console

    from trapline.tui.report.plot import skip_plotext_manual
    from trapline.tui.report.terminal import show

    skip_plotext_manual()
    match report:
        case Report("", "", [Listing(text)]) if not sys.stdout.isatty():
            # This is a file being saved, so the terminal's limits do not apply.
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")
            return plain(text, lines=True)
    console, display = Console(), Display.detect(encoding=sys.stdout.encoding)
    if console.color_system is None:
        display = replace(display, colour=False)
    with console.capture() as captured:
        show(report, console, display, None if options.all_rows else "Add --all-rows to see them.")
    return captured.get()
