"""Locks that the system drops when their process ends, so that a killed one never leaves any."""

import sys
from pathlib import Path
from typing import BinaryIO


def hold(path: Path) -> BinaryIO | None:
    """The open file, locked until it is closed; None if another holds it."""
    file = path.open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        file.close()
        return None
    except OSError:
        pass  # Some network file systems have no locks; atomic writes still keep files whole.
    return file


def is_held(path: Path) -> bool:
    try:
        if not path.exists():
            return False
        file = hold(path)
    except OSError:
        return False
    if file:
        file.close()
    return file is None
