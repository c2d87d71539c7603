"""The command that repeats what is on screen, and the screen that a command describes."""

import math
import shlex
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trapline.data.records.catalogue import record_names
from trapline.data.sessions.copies import stored_copy
from trapline.data.sessions.parts import Form
from trapline.engine.core.errors import InputError, TraplineError
from trapline.engine.core.record import Record
from trapline.engine.models.library import load_model
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.splitting import BY_SERIES
from trapline.tui.analyses import ANALYSES, NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice, choose
from trapline.tui.analyses.common.read_options import ReadOptions, read
from trapline.tui.analyses.common.request import (
    ModelChoice,
    RunOptions,
    adjust,
    assemble,
    differences,
    parse_mapping,
)
from trapline.tui.commandline.command import command_line, parser_for
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.report.content import Table
from trapline.tui.report.export import to_csv
from trapline.tui.state.comparing import model_named, words_in
from trapline.tui.state.forms import YES, form_of, parse_form, uses_data
from trapline.tui.state.matches import keeping
from trapline.tui.state.results import PastFit
from trapline.tui.state.runs import extended_end, natural_span
from trapline.tui.state.setup import Setup, open_setup
from trapline.tui.state.workbench import WorkbenchState


@dataclass(frozen=True)
class Command:
    line: str
    files: tuple[Path, ...] = ()
    """Written for it, because what is on screen is in no other file."""


def command_on_screen(state: WorkbenchState) -> Command:
    page = state.page
    if page in PAPERS:
        return Command(f"trapline reproduce {page}")
    result = state.results.get(page)
    if page == "fit":
        fits = [each for each in state.history if result and each.end.same_fit(result.setup)]
        return fit_command(fits[-1]) if fits else _command(page, state.setup, state.form(page))
    if page in NAMES:
        if result and result.report:
            return _command(page, result.setup, result.form)
        return _command(page, *state.request(page))
    if page == "history" and state.selected_fit:
        return fit_command(state.selected_fit)
    if state.only_counts:
        return _command("data", state.setup, {})
    beyond = "beyond" in state.showing
    if state.fit and not beyond:
        return fit_command(state.fit)
    until = {"until": repr(extended_end(state.setup))} if beyond else {}
    if span := state.setup.alone:
        until = {"until": repr(state.setup.origin + span), **until, "alone": YES}
    return _command("simulate", state.setup, {"loss": state.loss, **until})


def fit_command(fit: PastFit) -> Command:
    if fit.stopped:
        return _command("simulate", fit.end, {"loss": fit.loss})
    return _command("fit", fit.start, fit.form)


def _command(name: str, setup: Setup, form: Form) -> Command:
    described, files = analysis(name), []
    data, reading, choice = setup.source, setup.reading, setup.choice
    if not uses_data(described, form):
        data, reading, choice = "", ReadOptions(), DataChoice()
        setup = replace(setup, mapping={})
    elif not _still_reads(setup):
        record = setup.record
        _refuse_what_a_copy_would_lose(setup)
        rows = np.column_stack([record.time, *record.series.values()]).tolist()
        files.append(
            stored_copy(record.name, ".csv", to_csv(Table("", ("time", *record.names), rows)))
        )
        data, reading = str(files[-1]), ReadOptions(time="1", time_unit=record.time_unit)
        choice = DataChoice(transform=choice.transform, zeros=choice.zeros, by=choice.by)
    model, values = setup.model_source, ModelChoice()
    if described.model != "no":
        if original := _original(setup):
            values = differences(setup.model, original)
        else:
            files.append(stored_copy(setup.model.name, ".model", setup.model.text))
            model = str(files[-1])
    values = replace(values, map=tuple(map("=".join, setup.mapping.items())), t0=setup.t0)
    options = (
        choice,
        parse_form(described.options, form),
        values,
        parse_form(RunOptions, form),
        reading,
    )
    return Command(command_line(described, *options, data=data, model=model), tuple(files))


def _refuse_what_a_copy_would_lose(setup: Setup) -> None:
    record = setup.record
    needs = {
        "groups": setup.choice.by not in ("", BY_SERIES),
        "replicates": record.replicates,
        "limits such as <10": record.censored,
        "whole inputs": setup.model.inputs and record.uncut,
    }
    if lost := [name for name, needed in needs.items() if needed]:
        raise InputError(
            f"{Path(setup.source).name} has changed or gone, and a plain copy of these counts "
            f"would lose their {' and '.join(lost)}. Open the file again to get a command."
        )


def _still_reads(setup: Setup) -> bool:
    """A session outlives its data file, which may since have been changed or moved."""
    with suppress(TraplineError, OSError):
        sources = (setup.source, *setup.choice.join)
        if not all(
            name in record_names() or (name != "-" and Path(name).is_file()) for name in sources
        ):
            return False
        return _same(
            choose(read(setup.source, setup.reading, setup.choice.by), setup.choice), setup.record
        )
    return False


def _same(one: Record, other: Record) -> bool:
    columns = [one.time, *one.series.values()], [other.time, *other.series.values()]
    return one.names == other.names and np.array_equal(*columns, equal_nan=True)


def _original(setup: Setup) -> Model | None:
    """The model at its source, if options alone can turn it into the one on screen."""
    with suppress(TraplineError):
        original, model = load_model(setup.model_source), setup.model
        same_names = list(original.parameters) == list(model.parameters)
        if same_names and (original.formulas, original.start) == (model.formulas, model.start):
            return original
    return None


def apply_command(state: WorkbenchState, command: str) -> None:
    """Set up the data, model, values and options of a command, and turn to its page."""
    words = shlex.split(command)[1:]
    if not words or words[0] not in ANALYSES:
        raise InputError(f"The workbench has no page for: {command}")
    name, described = words[0], analysis(words[0])
    typed = parser_for(described)
    typed.parse(words[1:])
    values, model, setup = typed.options(ModelChoice), typed.word("MODEL"), state.setup
    source = typed.word("DATA")
    if source or name == "models":
        setup = open_setup(source, typed.options(ReadOptions), typed.options(DataChoice), model)
    elif model:
        setup = setup.with_model(load_model(model), model)
    setup = replace(setup, model=adjust(setup.model, values))
    if name == "simulate" and not source:
        span = (typed.options(described.options).until or -math.inf) - setup.origin
        setup = replace(setup, alone=span if span > 0 else natural_span(setup.model))
    wanted = parse_mapping(values.map)
    chosen = assemble(setup.record, None, setup.choice, values)
    record, mapping = chosen.record, chosen.mapping
    # Replicates become a choice of data, so that the screen and the session have their series.
    if new := {
        name: wanted[key]
        for key, name in mapping.items()
        if name in record.names and name not in setup.record.names
    }:
        pools = (f"{name}={','.join(parts)}" for name, parts in new.items())
        series = record.names if setup.choice.series else ()
        choice = replace(setup.choice, pool=(*setup.choice.pool, *pools), series=series)
        setup = setup.with_choice(choice)
    state.change(replace(setup, mapping=mapping, t0=values.t0))
    for each in filter(None, map(model_named, words_in(form_of(typed.options(described.options))))):
        state.earlier_matches = keeping(state.earlier_matches, state.setup.with_model(each))
    if name in NAMES:
        state.set_form(
            name, form_of(typed.options(described.options)) | {"alone": "" if source else YES}
        )
    state.go(name if name in NAMES else "live")
