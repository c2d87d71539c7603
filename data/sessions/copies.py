"""Files written for a command to read, because what is on screen is in no other file."""

import hashlib
from pathlib import Path

from trapline.data.sessions import store
from trapline.data.storage.atomic import write_atomically

_FOLDER = "commands"


def stored_copy(name: str, suffix: str, text: str) -> Path:
    """Filed by its content, so that no later command can change what an earlier one reads."""
    folder = store.ensure_folder(f"{_FOLDER}/{hashlib.sha256(text.encode()).hexdigest()[:10]}")
    path = folder / (file_stem(name) + suffix)
    if not (path.is_file() and path.read_bytes() == text.encode()):
        write_atomically(path, text)
    return path


def is_copy(path: str) -> bool:
    """Also true of one that was made on another machine."""
    return Path(path).parts[-4:-2] == store.folder(_FOLDER).parts[-2:]


def file_stem(name: str) -> str:
    """A name that is safe in any folder and any shell."""
    words = "".join(character if character.isalnum() else " " for character in name).split()
    return "-".join(words)[:60] or "trapline"
