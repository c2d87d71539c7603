"""What is asked as the workbench opens."""

from dataclasses import replace
from functools import partial

from trapline.data.records.catalogue import record_names
from trapline.data.sessions import store
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.match import offer_matching
from trapline.tui.ui.dialogs.open import offer_earlier_work, session_entry
from trapline.tui.ui.dialogs.picker import Entry, Question


def welcome(app: BaseApp) -> None:
    """Offer what was cut off, or earlier work on these files; else ask about unmatched series."""
    sessions, source = store.stored_sessions(), app.state.setup.source
    if unfinished := [each for each in sessions if each.state == "unfinished"][:5]:
        entries = [session_entry(app, replace(each, state="closed")) for each in unfinished]
        answers = [replace(entry, tag="") for entry in entries]
        afresh = partial(_start_afresh, app, unfinished)
        answers.append(Entry("Start afresh", afresh, "Open still lists them"))
        text = "Work was cut off, or left with a search running. Take it up again?"
        app.push_screen(Question("Welcome back", text, answers))
        return
    data = "" if source in record_names() else source
    model = next(iter(app.state.model_files), "")
    offer_earlier_work(app, partial(_start_afresh, app, []), data=data, model=model)
    if any(each.state == "open" for each in sessions):
        key = app.key("open")
        app.show_message(
            f"Another workbench is open. If you lost its connection, {key} lists its session."
        )


def _start_afresh(app: BaseApp, declined: list[store.StoredSession]) -> None:
    for claim in filter(None, (store.claim(each.path) for each in declined)):
        claim.release()
    record = app.state.setup.record
    if record.cautions and app.state.setup.source not in record_names():
        app.show_message(" ".join(record.cautions[:3]), "warning")
    offer_matching(app)
