"""Saving the state as one works: in the store always, and in a named file once there is one."""

import os
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING

from trapline.data.sessions.parts import SUFFIX
from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.state.pages import is_long
from trapline.tui.state.workbench import WorkbenchState

# What packs and unpacks a session is imported when first used, for a quick start.
if TYPE_CHECKING:
    from trapline.data.sessions.store import Claim
    from trapline.tui.state.sessions import Unpacked


def load_session(path: Path) -> "Unpacked":
    from trapline.data.sessions.session import damaged, read_session
    from trapline.tui.state.sessions import unpack

    session = read_session(path)
    try:
        return unpack(session)
    except ValueError as error:
        raise damaged(path, str(error).split("\n")[0]) from None


class Autosave:
    def __init__(self, state: WorkbenchState) -> None:
        self.state = state
        self.stored: Claim | None = None
        self.named: Claim | None = None
        self._failed = False
        self.last_path: Path | None = None
        """Where the session was when it was closed."""
        self._saved = self._snapshot()
        self._suspended: WorkbenchState | None = None

    @property
    def path(self) -> Path | None:
        claim = self.named or self.stored
        return claim.path if claim else None

    @property
    def has_changes(self) -> bool:
        return not self._suspended and self._snapshot() != self._saved

    def _snapshot(self) -> tuple[object, ...]:
        """What is worth a save. A search keeps its own journal, and browsing saves nothing."""
        state = self.state
        typed = (state.draft, state.models, state.earlier_matches)
        work = (state.search or state.setup, *typed, dict(state.forms), dict(state.results))
        view = (state.page, set(state.showing)) if self.stored else ()
        return (*work, [(fit, fit.overlaid) for fit in state.history], *view)

    def suspend_work(self) -> None:
        """Save the work and clear the state for a lesson, of which only typed models are kept."""
        state = self.state
        if state.search or any(map(is_long, state.running)):
            raise InputError("Work is still running. Let it end, or stop it, before a lesson.")
        if self.has_changes:
            with suppress(TraplineError):  # It is still held here, and tried again at the close.
                self.save()
        self._suspended = copy(state)
        state.replace_with(WorkbenchState(state.setup, state.workers))
        state.teaching = True

    def resume_work(self) -> None:
        if self._suspended:
            typed = [each for each in self.state.models.entries if each.is_typed]
            self.state.replace_with(self._suspended)
            known = {each.identity for each in self.state.models.entries}
            for each in reversed(typed):
                if each.identity not in known:
                    self.state.keep(each)
            self._suspended = None

    @property
    def in_lesson(self) -> bool:
        return self._suspended is not None

    def refuse_during_lesson(self) -> None:
        if self.in_lesson:
            raise InputError("Sessions wait while a lesson is open. Leave the lesson first.")

    def save(self) -> None:
        from trapline.data.sessions import store
        from trapline.data.sessions.session import write_session
        from trapline.tui.state.sessions import pack

        if self.in_lesson:
            return
        self._failed = True
        try:
            session = pack(self.state)
            self.stored = self.stored or store.claim(store.new_path())
            for claim in filter(None, (self.stored, self.named)):
                write_session(claim.path, session)
            self._failed = False
        finally:
            # A failed save is tried again at the next change, not for ever.
            self._saved = self._snapshot()

    def save_as(self, path: Path) -> None:
        from trapline.data.sessions import store
        from trapline.tui.report.export import check_destination

        self.refuse_during_lesson()
        check_destination(path, suffixes=[SUFFIX])
        if not (self.named and self.named.path.resolve() == path.resolve()):
            claim = store.claim(path.absolute())
            if claim is None:
                raise InputError(f"{path} is open in another workbench. Choose another name.")
            if self.named:
                self.named.release()
            self.named = claim
        self.save()

    def open(self, path: Path, unpacked: "Unpacked | None" = None) -> str:
        """Open a session in place of this one. Gives a warning for the user, or nothing."""
        from trapline.data.sessions import store
        from trapline.tui.state.sessions import changed_files, restore

        self.refuse_during_lesson()
        if self.path and path.resolve() == self.path.resolve():
            return "That session is the one already open."
        unpacked = unpacked or load_session(path)
        self.close(leave_running=True)
        self.state.search = None
        restore(self.state, unpacked)
        claim = None
        with suppress(TraplineError):
            claim = store.claim(path.absolute()) if os.access(path, os.W_OK) else None
        self.stored, self.named = (claim, None) if store.is_stored(path) else (None, claim)
        self._saved = self._snapshot()
        copied = "That session is read-only or open in another workbench, so this is a copy of it."
        return " ".join([*([] if claim else [copied]), *changed_files(self.state)])

    def close(self, *, leave_running: bool = False, cut_off: bool = False) -> str:
        """End the work and save. Gives the reason if it could not be saved."""
        self.resume_work()
        self.state.end_work(leave_running=leave_running)
        error_message = ""
        try:
            if self.has_changes or self._failed or self.state.search:
                self.save()
        except TraplineError as error:
            error_message = str(error)
        if self.stored:
            unfinished = cut_off or (leave_running and self.state.search)
            self.stored.release(finished=not unfinished)
        if self.named:
            self.named.release()
        self.last_path = self.path
        self.stored = self.named = None
        return error_message
