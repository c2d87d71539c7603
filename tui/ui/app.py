"""The app: it opens the main screen, polls running work, and saves as one works."""

import gc
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, cast

from rich.text import Text
from textual import events
from textual.timer import Timer

from trapline.engine.core.errors import TraplineError
from trapline.tui.report.display import Display
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.base.settings import settings_path
from trapline.tui.ui.base.typeahead import Typeahead
from trapline.tui.ui.main_screen import MainScreen

if TYPE_CHECKING:
    from textual.types import CSSPathType

_POLL_SECONDS = 0.04
_SAVE_DELAY = 0.5
_IDLE_DELAY = 0.2


class Workbench(BaseApp, inherit_bindings=False):
    """It exits with "leave" if a search is to be left running."""

    TITLE = "Trapline"
    CSS_PATH: ClassVar["CSSPathType"] = ["workbench.tcss", "live/live.tcss"]

    def __init__(
        self,
        state: WorkbenchState,
        look: Display | None = None,
        on_start: Callable[["Workbench"], object] | None = None,
    ) -> None:
        """`on_start` is called once the first page is drawn."""
        super().__init__(state, look)
        self._on_start = on_start
        self.typeahead = Typeahead(self)
        self._polling: Timer | None = None
        self._saving: Timer | None = None
        self._unsaved = ""

    def get_default_screen(self) -> MainScreen:
        self.main_screen = MainScreen()
        return self.main_screen

    def on_mount(self) -> None:
        if self.settings.keys:
            self.set_keymap(self.settings.keys)
        self.state.listeners.append(self._start_timers)
        self._start_timers()

    def on_unmount(self) -> None:
        self.state.listeners.remove(self._start_timers)

    def on_ready(self) -> None:
        if self.settings.errors:
            self.show_message(
                " ".join([f"In {settings_path()}:", *self.settings.errors]), "warning"
            )
        if self._on_start:
            with self.showing_errors():
                self._on_start(self)
        self.set_timer(_IDLE_DELAY, self._after_first_frame)

    def _after_first_frame(self) -> None:
        from trapline.data.sessions import store

        if not gc.isenabled():
            gc.freeze()  # Modules are never garbage, and passing over them would delay a key.
            gc.enable()
        if not self.state.busy:
            self.state.workers.warm_up()
        store.prune()

    async def on_event(self, event: events.Event) -> None:
        typed = isinstance(event, events.Key | events.Paste) and not event.is_forwarded
        if not typed or self.typeahead.admits(cast(events.Key, event)):
            await super().on_event(event)

    def _fatal_error(self) -> None:
        """In place of Textual's pages of traceback."""
        if os.environ.get("TRAPLINE_DEBUG"):
            super()._fatal_error()
            return
        error_message = f"Error: A fault in Trapline itself ({self._exception!r}).\n"
        cure = "To report it, start again with TRAPLINE_DEBUG=1 for the details."
        self.panic(Text(self.look.text(error_message + cure, lines=True)))

    async def action_perform(self, action: str) -> None:
        self.clear_notifications()
        with self.showing_errors():
            await self.main_screen.perform(action)

    def action_go(self, page: str) -> None:
        self.state.go(page)

    def _start_timers(self) -> None:
        """Timers run only while there is something for them to do, so that idling costs nothing."""
        if self.state.busy and not self._polling:
            self.frame_rate.restart()
            self._polling = self.set_interval(_POLL_SECONDS, self._poll)
        if self.autosave.has_changes and not self._saving:
            self._saving = self.set_timer(_SAVE_DELAY, self._save)

    def _poll(self) -> None:
        self.state.poll(progress=self.frame_rate.due())
        if self._polling and not self.state.busy:
            self._polling.stop()
            self._polling = None

    def _save(self) -> None:
        self._saving = None
        try:
            self.autosave.save()
            self._unsaved = ""
        except TraplineError as error:
            if not self._unsaved:
                self.show_message(f"The session is not being saved. {error}", "error")
            self._unsaved = str(error)
