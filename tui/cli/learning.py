"""`trapline learn`: take a lesson, check one, or collect the answers of a class."""

import sys
from dataclasses import dataclass
from pathlib import Path

from trapline.engine.core.errors import InputError
from trapline.tui.analyses.common.options import describe, option
from trapline.tui.cli.messages import Messages
from trapline.tui.cli.output import deliver
from trapline.tui.commandline.command import TITLES, OutputOptions
from trapline.tui.commandline.parser import Parser
from trapline.tui.report.content import Report
from trapline.tui.report.display import Display
from trapline.tui.report.export import TABLE_SUFFIXES, check_destination


@dataclass(frozen=True)
class _Options:
    check: bool = option(False, "Only check the lesson: name its faults, or exit with 0.")
    collect: str = option("", "Make one table of the answers in this folder.", metavar="FOLDER")
    restart: bool = option(False, "Forget your place and answers in the lesson, and begin again.")


def learn_parser(summary: str) -> Parser:
    parser = Parser("learn", summary, "trapline learn paradox")
    parser.add_word("LESSON", "optional", "A name, number or file; a list if left out.")
    parser.add_options("Options", describe(_Options))
    output = [each for each in describe(OutputOptions) if not each.name.startswith("figure")]
    parser.add_options(TITLES[OutputOptions], output)
    return parser


def learn(typed: Parser, has_terminal: bool) -> int:
    wanted, options = typed.word("LESSON"), typed.options(_Options)
    output = typed.options(OutputOptions)
    if sum(map(bool, vars(options).values())) > 1:
        raise InputError("Give only one of --check, --collect and --restart.")
    if (options.check or options.restart) and not wanted:
        flag = "--check" if options.check else "--restart"
        raise InputError(f"{flag} needs a lesson, as in: trapline learn week3.lesson {flag}")
    for path in output.paths:
        check_destination(path, suffixes=TABLE_SUFFIXES)
    if options.collect:
        return _collect(Path(options.collect), wanted, output)
    if wanted and options.check:
        return deliver(_check(wanted, strict=True), output, Messages())
    prints = output != OutputOptions()
    if wanted and prints:
        raise InputError("Taking a lesson prints nothing. Add --check or --collect.")
    if has_terminal and not prints:
        from trapline.tui.ui import launch

        return launch.learn(wanted, restart=options.restart)
    if not wanted:
        from trapline.tui.lessons.catalogue import listing

        return deliver(listing(), output, Messages())
    note = "Taking it needs a terminal, and there is none here (over SSH, use ssh -t)."
    if options.restart:
        raise InputError(f"The lesson was left as it was. {note}")
    from trapline.tui.lessons.catalogue import find_lesson

    # A teacher's own file may be named just to check it. A bundled lesson is named to be taken.
    if find_lesson(wanted).bundled:
        raise InputError(note.replace("it", "a lesson", 1))
    look = Display.detect(encoding=sys.stderr.encoding)
    print(look.text(f"{_check(wanted).lead} {note}"), file=sys.stderr)
    return 0


def _check(wanted: str, *, strict: bool = False) -> Report:
    from trapline.tui.lessons.catalogue import find_lesson
    from trapline.tui.lessons.validation import validate

    warnings = validate(lesson := find_lesson(wanted), strict=strict)
    questions = sum(step.question is not None for step in lesson.steps)
    data = {"title": lesson.title, "steps": len(lesson.steps), "questions": questions}
    return Report("", f"No fault was found in '{lesson.title}'.", data=data, warnings=warnings)


def _collect(folder: Path, wanted: str | None, output: OutputOptions) -> int:
    from trapline.tui.lessons.catalogue import find_lesson
    from trapline.tui.lessons.collect import collect

    report, files = collect(folder, find_lesson(wanted) if wanted else None)
    return deliver(report, output, Messages(), files)
