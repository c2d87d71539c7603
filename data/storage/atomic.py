"""Writes that leave either the old file or the new one, never a part of either."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from trapline.engine.core.errors import InputError, WorkError


def refuse_input(path: Path, inputs: Iterable[Path]) -> None:
    """Raise if writing `path` would replace one of the files being read."""
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is an input, and is never replaced. Choose another name.")


def write_atomically(path: Path, content: bytes | str, inputs: Iterable[Path] = ()) -> None:
    refuse_input(path, inputs)
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not an ordinary file. Choose another name.")
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"The folder of {path} does not exist. Create it first.") from None
    except OSError as error:
        raise WorkError(
            f"Could not write {path}: {error.strerror}. Nothing was changed; "
            "free some space or choose another place."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()
