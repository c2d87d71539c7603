"""Saving a bench as one works: on the shelf always, and in a named file once there is one."""

import os
from contextlib import suppress
from copy import copy
from pathlib import Path

from trapline.data.sessions import store as shelf
from trapline.data.sessions.session import SUFFIX, damaged, read_session, write_session
from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.report.export import check_destination
from trapline.tui.state.pages import is_long
from trapline.tui.state.sessions import Unpacked, pack, take_up, unpack
from trapline.tui.state.workbench import Bench


def load_session(path: Path) -> Unpacked:
    session = read_session(path)
    try:
        return unpack(session)
    except ValueError as error:
        raise damaged(path, str(error).split("\n")[0]) from None


class Keeper:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.shelved: shelf.Claim | None = None
        self.named: shelf.Claim | None = None
        self._failed = False
        self.last_path: Path | None = None
        """Where the session was when it was closed."""
        self._saved = self._state()
        self._aside: Bench | None = None

    @property
    def path(self) -> Path | None:
        claim = self.named or self.shelved
        return claim.path if claim else None

    @property
    def behind(self) -> bool:
        return not self._aside and self._state() != self._saved

    def _state(self) -> tuple[object, ...]:
        """What is worth a save. A search keeps its own journal, and a mere look leaves nothing."""
        bench = self.bench
        work = (bench.search or bench.setup, bench.draft, dict(bench.forms), dict(bench.results))
        view = (bench.page, set(bench.showing)) if self.shelved else ()
        return (*work, [(fit, fit.overlaid) for fit in bench.history], *view)

    def set_aside(self) -> None:
        """Save the work and clear the bench for a lesson, of which nothing will be saved."""
        bench = self.bench
        if bench.search or any(map(is_long, bench.running)):
            raise InputError("Work is still running. Let it end, or stop it, before a lesson.")
        if self.behind:
            with suppress(TraplineError):  # It is still held here, and tried again at the close.
                self.save()
        self._aside = copy(bench)
        bench.become(Bench(bench.setup, bench.workers))

    def take_back(self) -> None:
        if self._aside:
            self.bench.become(self._aside)
            self._aside = None

    @property
    def in_lesson(self) -> bool:
        return self._aside is not None

    def refuse_during_lesson(self) -> None:
        if self.in_lesson:
            raise InputError("Sessions wait while a lesson is open. Leave the lesson first.")

    def save(self) -> None:
        if self._aside:
            return
        self._failed = True
        try:
            session = pack(self.bench)
            self.shelved = self.shelved or shelf.claim(shelf.fresh_path())
            for claim in filter(None, (self.shelved, self.named)):
                write_session(claim.path, session)
            self._failed = False
        finally:
            # A failed save is tried again at the next change, not for ever.
            self._saved = self._state()

    def save_as(self, path: Path) -> None:
        self.refuse_during_lesson()
        check_destination(path, suffixes=[SUFFIX])
        if not (self.named and self.named.path.resolve() == path.resolve()):
            claim = shelf.claim(path.absolute())
            if claim is None:
                raise InputError(f"{path} is open in another workbench. Choose another name.")
            if self.named:
                self.named.release()
            self.named = claim
        self.save()

    def open(self, path: Path, unpacked: Unpacked | None = None) -> str:
        """Take up a session in place of this one, and give anything that should be said of it."""
        self.refuse_during_lesson()
        if self.path and path.resolve() == self.path.resolve():
            return "That session is the one already open."
        unpacked = unpacked or load_session(path)
        self.close(leave_running=True)
        self.bench.search = None
        take_up(self.bench, unpacked)
        claim = None
        with suppress(TraplineError):
            claim = shelf.claim(path.absolute()) if os.access(path, os.W_OK) else None
        self.shelved, self.named = (claim, None) if shelf.is_shelved(path) else (None, claim)
        self._saved = self._state()
        if claim:
            return ""
        return "That session is read-only or open in another workbench, so this is a copy of it."

    def close(self, *, leave_running: bool = False, cut_off: bool = False) -> str:
        """End the work and save. Gives the reason if it could not be saved."""
        self.take_back()
        self.bench.end_work(leave_running=leave_running)
        fault = ""
        try:
            if self.behind or self._failed or self.bench.search:
                self.save()
        except TraplineError as error:
            fault = str(error)
        if self.shelved:
            self.shelved.release(finished=not (cut_off or (leave_running and self.bench.search)))
        if self.named:
            self.named.release()
        self.last_path = self.path
        self.shelved = self.named = None
        return fault
