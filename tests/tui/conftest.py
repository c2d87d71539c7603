import asyncio
import inspect
import json
import shlex
import time
from contextlib import asynccontextmanager
from typing import NamedTuple

import pytest
from textual import events
from textual.keys import _character_to_key

from trapline.data import load
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.cli.main import main
from trapline.tui.state.setup import open_setup
from trapline.tui.state.tasks import new_pool
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.lifetime import workbench_for


class Ran(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout, parse_constant=pytest.fail)


@pytest.fixture
def trapline(capsys, monkeypatch):
    """Run a command in this process, at 80 columns: `trapline("data leigh --out", path)`.

    The first argument is split as a shell would split it; each later one is a single word.
    """
    for name, value in {"TRAPLINE_DEBUG": "1", "COLUMNS": "80", "LC_ALL": "C.UTF-8"}.items():
        monkeypatch.setenv(name, value)
    for name in ("TERM", "FORCE_COLOR", "TRAPLINE_GLYPHS"):
        monkeypatch.delenv(name, raising=False)

    def run(command, *words):
        capsys.readouterr()
        status = main([*shlex.split(command), *map(str, words)])
        return Ran(status, *capsys.readouterr())

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if inspect.iscoroutinefunction(test := pyfuncitem.obj):
        names = inspect.signature(test).parameters
        asyncio.run(test(**{name: pyfuncitem.funcargs[name] for name in names}))
        return True
    return None


@pytest.fixture
def terminal(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("NO_COLOR", "TRAPLINE_GLYPHS", "COLORFGBG", "SSH_CONNECTION", "SSH_TTY"):
        monkeypatch.delenv(name, raising=False)
    settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def workers():
    """One warm process serves most tests."""
    shared = new_pool()
    yield shared
    shared.close()


class User:
    """Keys go in as a terminal sends them, and the screen comes back as text."""

    def __init__(self, app, pilot):
        self.app, self.pilot, self.state = app, pilot, app.state

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def dialog(self):
        return type(self.app.screen).__name__

    async def press(self, *keys):
        for key in keys:
            named = (
                events.Key(_character_to_key(key), key) if len(key) == 1 else events.Key(key, None)
            )
            self.app.post_message(named)
        await self.pilot.pause(0)
        await self.until(lambda: not self.app.typeahead.feeding)
        await self.pilot.pause(0.02)

    async def enter(self, text):
        await self.press(*text, "enter")

    async def until(self, condition, pause=0.02):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(pause)

    async def sees(self, text):
        await self.until(lambda: text in " ".join(self.screen.split()), 0.1)

    async def waits(self):
        await self.until(lambda: not self.state.busy)
        await self.pilot.pause(0.02)


@pytest.fixture
def running_app(workers, terminal):
    """Run an app, with a user at it."""

    @asynccontextmanager
    async def run(app, size=(80, 24)):
        app.state.workers = workers
        try:
            async with app.run_test(size=size, notifications=True) as pilot:
                await pilot.pause(0.02)
                yield User(app, pilot)
        finally:
            app.autosave.close()

    return run


@pytest.fixture
def workbench(running_app):
    def run(source=None, size=(80, 24), model=None, **choice):
        source = source and str(source)
        return running_app(workbench_for(source, ReadOptions(), DataChoice(**choice), model), size)

    return run


@pytest.fixture
def state_on(workers):
    made = []

    def make(source="textbook", model=None, **choice):
        made.append(
            WorkbenchState(open_setup(source, ReadOptions(), DataChoice(**choice), model), workers)
        )
        return made[-1]

    yield make
    for state in made:
        state.end_work()


@pytest.fixture
def finish():
    def poll(state, until=None):
        deadline = time.monotonic() + 90
        while not until() if until else state.busy:
            assert time.monotonic() < deadline
            time.sleep(0.02)
            state.poll()

    return poll


@pytest.fixture
def field_counts(tmp_path):
    """The textbook record under other names, with the predator first."""
    record, path = load("textbook"), tmp_path / "field counts.csv"
    rows = zip(record.time, record.series["lynx"], record.series["hare"], strict=True)
    path.write_text("Year,[red]Fox[/],Vole\n" + "".join(f"{t:.0f},{a},{b}\n" for t, a, b in rows))
    return path
