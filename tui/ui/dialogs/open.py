"""Open a file, a bundled record, a model or a session."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from trapline.data.records.catalogue import bundled, record_names
from trapline.data.sessions import store
from trapline.data.sessions.parts import SUFFIX, is_session
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.match import change_setup, open_model
from trapline.tui.ui.dialogs.picker import Entry, Picker, Question
from trapline.tui.ui.dialogs.preview import Preview

_KINDS = {".model": "model", SUFFIX: "session"} | dict.fromkeys(
    (".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xlsm", ".xls", ".ods"), "data"
)
_STATES = {"closed": "", "unfinished": ", unfinished", "open": ", open elsewhere"}
_MAX_FILES = 5000


class OpenDialog(Picker):
    def __init__(self, app: BaseApp) -> None:
        mine = app.autosave.stored.path if app.autosave.stored else None
        sessions = [
            session_entry(app, each) for each in store.stored_sessions() if each.path != mine
        ]
        records = [
            Entry(name, partial(open_record, app, name), bundled(name).title, "record")
            for name in record_names()
        ]
        files = self._files(app, "")
        folders = [each for each in files if each.tag == "folder"]
        known = [each for each in files if each.tag in _KINDS.values()]
        entries = [*known, *sessions[:3], *records, *folders, *sessions[3:]]
        super().__init__("Open", entries, "Type a name, or a path such as ~/counts.xlsx")

    def matching(self, text: str) -> Sequence[Entry]:
        text = text.strip().strip("'\"")
        folder, slash, begun = text.rpartition(os.sep)
        files = self._files(self.app, folder + slash, begun) if text else []
        listed = [] if slash else super().matching(text)
        if text:  # The files above replace those that were listed at first.
            listed = [each for each in listed if each.tag in ("record", "session")]
        found = {(each.name, each.detail): each for each in (*files, *listed)}
        return sorted(found.values(), key=lambda each: each.name != text)

    def _files(self, app: BaseApp, folder: str, part: str = "") -> list[Entry]:
        entries = []
        with suppress(OSError, ValueError, RuntimeError):
            place = Path(folder or ".").expanduser()
            names = {path.name for path in islice(place.iterdir(), _MAX_FILES)}
            names |= {part} if part and os.path.lexists(place / part) else set()
            for name in sorted(names, key=str.casefold):
                hidden = name.startswith(".") and not part.startswith(".")
                if hidden or part.casefold() not in name.casefold():
                    continue
                if os.path.isdir(place / name):  # noqa: PTH112
                    entries.append(Entry(folder + name + os.sep, None, tag="folder"))
                else:
                    kind = _KINDS.get(Path(name).suffix.lower(), "file")
                    entries.append(
                        Entry(folder + name, partial(open_file, app, place / name), tag=kind)
                    )
        return entries

    def choose(self, entry: Entry) -> None:
        if entry.tag == "folder":
            self.input.value, self.input.cursor_position = entry.name, len(entry.name)
        else:
            super().choose(entry)


def session_entry(app: BaseApp, session: store.StoredSession) -> Entry:
    when = time.strftime("%d %b %H:%M", time.localtime(session.saved))
    on_choose = partial(open_session, app, session.path)
    return Entry(when + _STATES[session.state], on_choose, session.title, "session")


def open_record(app: BaseApp, name: str) -> None:
    change_setup(app, app.state.setup.with_data(name, ReadOptions(), bundled(name)))


def open_file(app: BaseApp, path: Path) -> None:
    if is_session(path):
        open_session(app, path)
    elif path.suffix.lower() == ".model":
        source = str(path.absolute())
        offer_earlier_work(app, partial(open_model, app, source), model=source)
    else:
        app.state.refuse_during_search()
        source = str(path.absolute())
        preview = partial(Preview, source, ReadOptions(), DataChoice())
        offer_earlier_work(app, lambda: app.push_screen(preview()), data=source)


def offer_earlier_work(
    app: BaseApp, afresh: Callable[[], object], *, data: str = "", model: str = ""
) -> None:
    """Offer the sessions on these files, those on both first. If there are none, go on `afresh`."""
    mine = app.autosave.stored.path if app.autosave.stored else None

    def files_in(session: store.StoredSession) -> list[str]:
        held = {data: session.source == data, model: model and store.mentions(session, model)}
        return [Path(file).name for file, there in held.items() if file and there]

    files = {each: files_in(each) for each in store.stored_sessions() if each.path != mine}
    found = sorted(filter(files.__getitem__, files), key=lambda each: -len(files[each]))[:5]
    if not found or app.autosave.in_lesson:
        afresh()
        return
    answers = [replace(session_entry(app, each), tag="") for each in found]
    names = " and ".join(dict.fromkeys(name for each in found for name in files[each]))
    text = (
        f"You have worked on {names} before. A session holds its data and models as you left them."
    )
    both = "files as they are" if data and model else "file as it is"
    again = Entry("Start afresh", afresh, f"Read the {both} now")
    app.push_screen(Question("Take up earlier work?", text, [*answers, again]))


def open_session(app: BaseApp, path: Path) -> None:
    resume(app, app.autosave.open(path))


def resume(app: BaseApp, note: str) -> None:
    """After a session is opened: say what there is to say, and reopen its editor."""
    if note:
        app.show_message(note, "warning")
    if app.state.draft is not None:
        app.perform("equations")
