"""Where sessions are saved as one works: a file for each workbench, so that two never collide.

A workbench holds a lock file beside its session, and removes it on quitting. One that is there
but not held marks a session that was cut off, or left with a search running.
"""

import json
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from platformdirs import user_state_path

from trapline.data.sessions.parts import SUFFIX
from trapline.data.storage.locks import hold, is_held
from trapline.engine.core.errors import WorkError

MAX_SESSIONS = 30
_JOURNAL_SECONDS = 90 * 24 * 3600
_TITLE, _SOURCE = (re.compile(rb'"%b": ("(?:[^"\\]|\\.)*")' % key) for key in (b"title", b"source"))
_TYPED = re.compile(rb'^ *"typed": true', re.MULTILINE)


@dataclass(frozen=True)
class StoredSession:
    path: Path
    title: str
    saved: float
    state: Literal["closed", "unfinished", "open"]
    source: str = ""
    """The record or the file that was on screen."""


def folder(name: str = "sessions") -> Path:
    return user_state_path("trapline", appauthor=False) / name


def ensure_folder(name: str = "sessions") -> Path:
    """The folder, which only its owner can read."""
    try:
        folder(name).mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise WorkError(
            f"Could not make {folder(name)}: {error.strerror}. "
            "Set XDG_STATE_HOME to a folder in which you may write."
        ) from None
    return folder(name)


def new_path() -> Path:
    return ensure_folder() / f"{time.strftime('%Y-%m-%d-%H%M%S')}-{os.urandom(3).hex()}{SUFFIX}"


def is_stored(path: Path) -> bool:
    return path.resolve().parent == folder().resolve()


def stored_sessions() -> list[StoredSession]:
    """The sessions in the store, the latest first."""
    found = []
    for path in folder().glob(f"*{SUFFIX}"):
        with suppress(OSError, ValueError), path.open("rb") as file:
            head, lock = file.read(4000), _lock_of(path)
            title, source = _TITLE.search(head), _SOURCE.search(head)
            found.append(
                StoredSession(
                    path,
                    json.loads(title[1]) if title else path.stem,
                    path.stat().st_mtime,
                    "open" if is_held(lock) else "unfinished" if lock.exists() else "closed",
                    json.loads(source[1]) if source else "",
                )
            )
    return sorted(found, key=lambda each: -each.saved)


def mentions(session: StoredSession, file: str) -> bool:
    """Whether it holds something from this file, on screen or not."""
    with suppress(OSError):
        return json.dumps(file).encode() in session.path.read_bytes()
    return False


class Claim:
    """The sole right to write one session file."""

    def __init__(self, path: Path, lock: BinaryIO) -> None:
        self.path, self._lock = path, lock

    def release(self, *, finished: bool = True) -> None:
        self._lock.close()
        if finished:
            with suppress(OSError):
                _lock_of(self.path).unlink()


def claim(path: Path) -> Claim | None:
    """None if another workbench has it."""
    ensure_folder()
    try:
        lock = hold(_lock_of(path))
    except OSError as error:
        raise WorkError(f"Could not write in {folder()}: {error.strerror}.") from None
    return Claim(path, lock) if lock else None


def prune() -> None:
    """Forget searches long over, and the oldest closed sessions that hold no typed model."""
    closed = [each.path for each in stored_sessions() if each.state == "closed"]
    with suppress(OSError):
        for path in closed[MAX_SESSIONS:]:
            if not _TYPED.search(path.read_bytes()):
                path.unlink()
        for path in folder("searches").glob("*"):
            old = path.stat().st_mtime < time.time() - _JOURNAL_SECONDS
            if old and not is_held(path.with_suffix(".lock")):
                path.unlink()


def _lock_of(path: Path) -> Path:
    if is_stored(path):
        return path.with_suffix(".lock")
    import hashlib  # Loading OpenSSL would delay the first plot.

    return folder() / f"{hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:16]}.lock"
