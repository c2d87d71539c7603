"""Starting the workbench, and leaving nothing lost or running however it ends."""

import asyncio
import os
import shlex
import signal
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from trapline.data.records.catalogue import record_names
from trapline.data.sessions.parts import is_session
from trapline.engine.core.errors import InputError
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions, read
from trapline.tui.report.text import plain
from trapline.tui.state.autosave import load_session
from trapline.tui.state.runs import natural_span
from trapline.tui.state.setup import default_setup, open_setup
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.app import Workbench

if TYPE_CHECKING:
    from trapline.tui.lessons.lesson import Lesson


def workbench_for(
    source: str | None, reading: ReadOptions, choice: DataChoice, model: str | None
) -> Workbench:
    """Bad input is refused here, before the screen is taken over."""
    is_file = source is not None and source not in record_names()
    if source and is_file and is_session(Path(source)):
        if model or reading != ReadOptions() or choice != DataChoice():
            raise InputError("A session holds its own data and model. Open it without options.")
        unpacked = load_session(Path(source))
        app = Workbench(WorkbenchState(unpacked.setups[0]), on_start=lambda app: _resume(note, app))
        note = app.autosave.open(Path(source), unpacked)
        return app
    only_model = source and is_file and source.lower().endswith(".model") and not model
    if only_model:
        source, model = None, source
    elif source and is_file and Path(source).is_file():
        try:
            read(source, reading)
        except InputError:
            path = str(Path(source).absolute())
            state = WorkbenchState(default_setup(model))
            return Workbench(state, on_start=partial(_preview, path, reading, choice))
    setup = open_setup(source, reading, choice, model)
    own_record = setup.model.fitted_to and setup.model.fitted_to[0] == setup.source
    if source is None and (only_model or not (own_record or setup.pairs)):
        setup = replace(setup, alone=natural_span(setup.model))
    setup = setup if choice.by else setup.with_groups()
    return Workbench(WorkbenchState(setup), on_start=_welcome)


def workbench_with(lesson: "Lesson | None", *, restart: bool = False) -> Workbench:
    """Open on a lesson, or on the list of them."""
    state = WorkbenchState(default_setup())
    if lesson:
        return Workbench(state, on_start=lambda app: app.main_screen.open_lesson(lesson, restart))
    state.go("learn")
    return Workbench(state)


def _welcome(app: Workbench) -> None:
    """Dialogs are imported only once the first page is drawn."""
    from trapline.tui.ui.dialogs.welcome import welcome

    welcome(app)


def _resume(note: str, app: Workbench) -> None:
    from trapline.tui.ui.dialogs.open import resume

    resume(app, note)


def _preview(path: str, reading: ReadOptions, choice: DataChoice, app: Workbench) -> None:
    """It shows what is wrong, beside the options that put it right."""
    from trapline.tui.ui.dialogs.preview import Preview

    app.push_screen(Preview(path, reading, choice))


def run(app: Workbench) -> int:
    """Run a workbench to its end, and say how to come back to it."""
    handlers = {}
    for name, handler in (("SIGHUP", _hang_up), ("SIGTERM", _terminate)):
        if number := getattr(signal, name, None):
            handlers[number] = signal.signal(number, partial(handler, app))
    ending = None
    try:
        ending = app.run()
    finally:
        searching = bool(app.state.search) and ending == "leave"
        error_message = app.autosave.close(leave_running=ending == "leave", cut_off=ending is None)
        app.state.workers.close()
        for number, before in handlers.items():
            signal.signal(number, before)
    if error_message:
        print(plain(f"Error: The session could not be saved. {error_message}"), file=sys.stderr)
    elif path := app.autosave.last_path:
        lead = "The search is still running. To join it" if searching else "To take up this session"
        line = f"{app.state.models.unsaved()} {lead}: trapline {shlex.quote(str(path))}"
        print(plain(line.lstrip()), file=sys.stderr)
    return 1 if error_message or ending is None else 0


def _hang_up(app: Workbench, number: int, frame: FrameType | None) -> None:
    """The terminal has gone, and Textual would wait for ever to write to it."""
    signal.signal(number, signal.SIG_IGN)
    try:
        app.autosave.close(leave_running=True, cut_off=True)
    finally:
        os._exit(128 + number)


def _terminate(app: Workbench, number: int, frame: FrameType | None) -> None:
    asyncio.get_running_loop().call_soon_threadsafe(app.exit)
