"""The command of an analysis: all of it comes from the `Analysis` that describes it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from trapline.data.records.catalogue import record_names
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.data_options import DataChoice, choose
from trapline.tui.analyses.common.options import arguments
from trapline.tui.analyses.common.read_options import ReadOptions, read
from trapline.tui.analyses.common.request import (
    ModelChoice,
    RunOptions,
    adjust,
    assemble,
)
from trapline.tui.analyses.common.saved_fit import mismatches
from trapline.tui.cli.messages import Messages
from trapline.tui.cli.output import deliver
from trapline.tui.cli.working import working
from trapline.tui.commandline.command import OutputOptions
from trapline.tui.commandline.parser import Parser
from trapline.tui.report.export import check_destination


def analyse(analysis: Analysis[Any], typed: Parser) -> int:
    options, output = typed.options(analysis.options), typed.options(OutputOptions)
    files = _files(typed, options)
    for path in output.paths:
        check_destination(path, files)
        if path.suffix.lower() == ".model" and analysis.model == "no":
            raise InputError(f"`{analysis.name}` gives no model for {path}. `trapline fit` does.")
    messages = Messages()
    with working(messages, typed.options(RunOptions)) as runner:
        inputs = _inputs(typed)
        # `data` prints the cautions as part of its report.
        if (
            inputs.given_record
            and typed.word("DATA") not in record_names()
            and analysis.name != "data"
        ):
            for caution in inputs.record.cautions:
                messages.warn(caution)
        if inputs.given_record and inputs.given_model:
            for warning in _warnings(inputs, typed.options(ModelChoice), options):
                messages.warn(warning)
            if inputs.record.censored:
                for caution in inputs.counts.cautions[len(inputs.record.cautions) :]:
                    messages.warn(caution)
        watched = replace(inputs, progress=messages.progress, warn=messages.warn, runner=runner)
        report = analysis.run(watched, options)
    return deliver(report, output, messages, files)


def _warnings(inputs: Inputs, values: ModelChoice, options: Any) -> Iterator[str]:
    """Choices that are allowed with equations and data, but are more often slips."""
    if inputs.transform not in (None, "none"):
        yield (
            f"The equations are set against the {inputs.transform} values themselves, not the "
            "counts. To model the counts and score misses on a log scale, use --loss log instead."
        )
    if values.result:
        t0 = next(
            t for t in (inputs.t0, inputs.model.start, inputs.record.time[0]) if t is not None
        )
        yield from mismatches(Path(values.result), options.loss, t0)


def _files(typed: Parser, options: object) -> list[Path]:
    """Every word that may name a file being read, which --out must never replace."""
    names = [typed.word("MODEL"), typed.word("DATA"), typed.options(ModelChoice).result]
    names += typed.options(DataChoice).join
    for word in arguments(options):
        names += [word, *word.split(",")]
    if typed.word("DATA") == "-":
        names.append("/dev/stdin")
    return [Path(name) for name in names if name]


def _inputs(typed: Parser) -> Inputs:
    choice, values = typed.options(DataChoice), typed.options(ModelChoice)
    model = None
    if name := typed.word("MODEL"):
        from trapline.engine.models.library import load_model

        model = adjust(load_model(name), values)
    else:
        _refuse_unused("MODEL", replace(values, map=(), t0=None))
    return assemble(_record(typed, choice), model, choice, values)


def _record(typed: Parser, choice: DataChoice) -> Record | None:
    reading = typed.options(ReadOptions)
    if source := typed.word("DATA"):
        return choose(read(source, reading, choice.by), choice)
    _refuse_unused("DATA", choice, reading)
    return None


def _refuse_unused(source: str, *groups: object) -> None:
    for words in filter(None, map(arguments, groups)):
        flag = words[0].partition("=")[0]
        raise InputError(f"{flag} applies to {source}, and none was named. Name one or drop it.")
