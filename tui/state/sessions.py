"""The state as a session, and back."""

from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

from trapline.data.sessions.parts import Form
from trapline.data.sessions.session import (
    SavedFit,
    SavedModel,
    SavedResult,
    SavedSearch,
    SavedSetup,
    Session,
)
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine.core.record import Record
from trapline.engine.models.reader import parse_model
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice, choose, parse_zeros
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.analyses.common.request import RunOptions
from trapline.tui.analyses.fit import report as fit
from trapline.tui.report.content import Report
from trapline.tui.state.forms import parse_form
from trapline.tui.state.journal import Journal, SearchTrace
from trapline.tui.state.matches import Matches, keeping
from trapline.tui.state.models import OwnModel, OwnModels, checksums
from trapline.tui.state.pages import PAGES
from trapline.tui.state.results import PastFit, Result
from trapline.tui.state.search import RunningSearch
from trapline.tui.state.setup import Setup
from trapline.tui.state.workbench import WorkbenchState


def pack(state: WorkbenchState) -> Session:
    places: dict[Setup, int] = {}

    def place(setup: Setup) -> int:
        return places.setdefault(setup, len(places))

    place(state.setup)
    history = tuple(
        SavedFit(
            **{name: value for name, value in vars(past).items() if name != "report"}
            | {"start": place(past.start), "end": place(past.end)}
        )
        for past in state.history
    )
    results = {
        name: SavedResult(place(each.setup), each.form, each.report_json)
        for name, each in state.results.items()
        if each.report
    }
    search = state.search
    running = (
        SavedSearch(search.journal.token, place(search.start), search.form) if search else None
    )
    records: dict[Record, int] = {}
    setups = tuple(_packed(setup, records) for setup in places)
    title = state.setup.title
    if history:
        title += ", 1 fit" if len(history) == 1 else f", {len(history)} fits"
    return Session(
        title=f"{title}, with a search" if search else title,
        setups=setups,
        records=tuple(records),
        page=state.page,
        showing=tuple(sorted(state.showing)),
        draft=None if state.draft is None else tuple(state.draft.text.split("\n")),
        draft_of=(state.draft.name, state.draft.source) if state.draft else ("", ""),
        models=tuple(
            SavedModel(each.name, each.source, tuple(each.text.split("\n")), each.is_typed)
            for each in state.models.entries
        ),
        model_matches=state.matches,
        model_files=state.model_files,
        forms={name: form for name, form in state.forms.items() if form},
        history=history,
        search=running,
        progress=None if search else to_json_value(state.trace),
        results=results,
    )


def _packed(setup: Setup, records: dict[Record, int]) -> SavedSetup:
    def given(options: object) -> dict[str, object]:
        return {name: x for name, x in vars(options).items() if x not in (None, "", ())}

    return SavedSetup(
        record=records.setdefault(setup.whole, len(records)),
        source=setup.source,
        model_name=setup.model.name,
        model=tuple(setup.model.text.split("\n")),
        model_source=setup.model_source,
        reading=given(setup.reading),
        choice=given(setup.choice),
        joined=records.setdefault(setup.record, len(records)) if setup.choice.join else None,
        mapping=setup.mapping,
        t0=setup.t0,
        alone=setup.alone,
    )


@dataclass(frozen=True)
class Unpacked:
    """A session that has been checked, so that restoring it cannot fail halfway."""

    session: Session
    setups: list[Setup]


def unpack(session: Session) -> Unpacked:
    """Raises ValueError for a session that does not make sense."""
    for name, form in session.forms.items():
        if name in NAMES:
            parse_form(analysis(name).options, form)
            parse_form(RunOptions, form)
    for form in [each.form for each in (*session.history, session.search) if each]:
        parse_form(fit.Options, form)
    return Unpacked(session, [_unpacked(each, session.records) for each in session.setups])


def _unpacked(saved: SavedSetup, records: tuple[Record, ...]) -> Setup:
    whole, choice = records[saved.record], from_json_value(DataChoice, saved.choice)
    parse_zeros(choice.zeros)
    return Setup(
        saved.source,
        from_json_value(ReadOptions, saved.reading),
        whole,
        choice,
        choose(whole, choice) if saved.joined is None else records[saved.joined],
        parse_model("\n".join(saved.model), saved.model_name),
        saved.model_source,
        saved.mapping,
        saved.t0,
        saved.alone,
    )


def restore(state: WorkbenchState, unpacked: Unpacked) -> None:
    session, setups = unpacked.session, unpacked.setups
    state.models, state.model_files = OwnModels(), dict(session.model_files)
    for own in reversed(session.models):
        state.keep(OwnModel.from_text(own.name, own.source, "\n".join(own.lines)))
    state.change(setups[0])
    state.earlier_matches = session.model_matches or reduce(keeping, setups[1:], Matches())
    state.page = session.page if session.page in PAGES else "live"
    state.showing = set(session.showing)
    lines = session.draft
    state.draft = None if lines is None else OwnModel(*session.draft_of, "\n".join(lines))
    # Where work runs is for the person here to say: a file must not send it to another machine.
    state.forms = {}
    for name in (name for name in NAMES if name in session.forms):
        state.set_form(name, _local(session.forms[name]))
    state.history = [
        PastFit(
            **vars(f) | {"start": setups[f.start], "end": setups[f.end], "form": _local(f.form)}
        )
        for f in session.history
    ]
    state.results, state.trace = {}, None
    for name, each in session.results.items():
        with suppress(ValueError):
            report = from_json_value(Report, each.report)
            state.results[name] = Result(setups[each.setup], _local(each.form), report)
    with suppress(ValueError):
        state.trace = from_json_value(SearchTrace, session.progress)
    if saved := session.search:
        state.join(
            RunningSearch(
                state.workers, setups[saved.start], saved.form, Journal.named(saved.token)
            )
        )
    state.changed()


def changed_files(state: WorkbenchState) -> list[str]:
    """A sentence for each model file that is not as it was when the session last read it."""
    return [
        f"{Path(file).name} has changed on disk since this session read it. The session keeps "
        "its own version; open the file to use the new one."
        for file, then in state.model_files.items()
        if checksums(file).get(file, then) != then
    ]


def _local(form: Form) -> Form:
    return {name: text for name, text in form.items() if name not in ("scheduler", "run")}
