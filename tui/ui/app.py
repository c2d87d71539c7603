"""The app: it opens the desk, brings in work while there is any, and saves as one works."""

import gc
import os
from collections.abc import Callable
from typing import ClassVar, cast

from rich.text import Text
from textual import events
from textual.timer import Timer
from textual.types import CSSPathType

from trapline.data.sessions import store as shelf
from trapline.engine.core.errors import TraplineError
from trapline.tui.report.look import Look
from trapline.tui.state.workbench import Bench
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.base.settings import settings_path
from trapline.tui.ui.base.typeahead import Typeahead
from trapline.tui.ui.main_screen import Desk

_BETWEEN_POLLS = 0.04
_BEFORE_SAVING = 0.5
_BEFORE_WARMING = 0.2


class Workbench(Shell, inherit_bindings=False):
    """It exits with "leave" if a search is to be left running."""

    TITLE = "Trapline"
    CSS_PATH: ClassVar[CSSPathType] = [
        "workbench.tcss",
        "live/live.tcss",
        "pages/pages.tcss",
        "dialogs/dialogs.tcss",
    ]

    def __init__(
        self,
        bench: Bench,
        look: Look | None = None,
        welcome: Callable[["Workbench"], object] | None = None,
    ) -> None:
        """`welcome` is called once the first page is drawn."""
        super().__init__(bench, look)
        self._welcome = welcome
        self.typeahead = Typeahead(self)
        self._polling: Timer | None = None
        self._saving: Timer | None = None
        self._unsaved = ""

    def get_default_screen(self) -> Desk:
        self.desk = Desk()
        return self.desk

    def on_mount(self) -> None:
        if self.settings.keys:
            self.set_keymap(self.settings.keys)
        self.bench.listeners.append(self._keep_up)
        self._keep_up()

    def on_unmount(self) -> None:
        self.bench.listeners.remove(self._keep_up)

    def on_ready(self) -> None:
        if self.settings.faults:
            self.say(" ".join([f"In {settings_path()}:", *self.settings.faults]), "warning")
        if self._welcome:
            with self.guarded():
                self._welcome(self)
        self.set_timer(_BEFORE_WARMING, self._settle)

    def _settle(self) -> None:
        if not gc.isenabled():
            gc.freeze()  # Modules are never garbage, and passing over them would delay a key.
            gc.enable()
        if not self.bench.busy:
            self.bench.workers.prepare()
        shelf.tidy()

    async def on_event(self, event: events.Event) -> None:
        typed = isinstance(event, events.Key | events.Paste) and not event.is_forwarded
        if not typed or self.typeahead.admits(cast(events.Key, event)):
            await super().on_event(event)

    def _fatal_error(self) -> None:
        """In place of Textual's pages of traceback."""
        if os.environ.get("TRAPLINE_DEBUG"):
            super()._fatal_error()
            return
        fault = f"Error: A fault in Trapline itself ({self._exception!r}).\n"
        cure = "To report it, start again with TRAPLINE_DEBUG=1 for the details."
        self.panic(Text(self.look.text(fault + cure, lines=True)))

    async def action_perform(self, action: str) -> None:
        self.clear_notifications()
        with self.guarded():
            await self.desk.perform(action)

    def action_go(self, page: str) -> None:
        self.bench.go(page)

    def _keep_up(self) -> None:
        """Timers run only while there is something for them to do, so that idling costs nothing."""
        if self.bench.busy and not self._polling:
            self.pace.restart()
            self._polling = self.set_interval(_BETWEEN_POLLS, self._poll)
        if self.keeper.behind and not self._saving:
            self._saving = self.set_timer(_BEFORE_SAVING, self._save)

    def _poll(self) -> None:
        self.bench.poll(progress=self.pace.due())
        if self._polling and not self.bench.busy:
            self._polling.stop()
            self._polling = None

    def _save(self) -> None:
        self._saving = None
        try:
            self.keeper.save()
            self._unsaved = ""
        except TraplineError as error:
            if not self._unsaved:
                self.say(f"The session is not being saved. {error}", "error")
            self._unsaved = str(error)
