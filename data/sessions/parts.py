"""What the workbench needs of a session before it reads or writes one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

SUFFIX = ".trapline"
FORMAT = "trapline session"

Form = Mapping[str, str]
"""Options by name, as they were typed."""


@dataclass(frozen=True)
class Match:
    """How one model was set against one source of data."""

    model: str
    equations: str
    """These tell it from an older model of the same name."""
    data: str
    by: str
    mapping: Mapping[str, str]
    t0: float | None = None


@dataclass(frozen=True)
class Check:
    """One thing that was checked of a fit."""

    status: Literal["passes", "doubt", "fails"]
    label: str
    reason: str
    action: str
    """The id of the action that remedies it, or else shows more of it."""


def is_session(path: Path) -> bool:
    """By its suffix, or by how it begins if it has been renamed."""
    try:
        if path.suffix.lower() == SUFFIX or not path.is_file():
            return path.suffix.lower() == SUFFIX
        with path.open("rb") as file:
            return f'"format": "{FORMAT}"'.encode() in file.read(64)
    except (OSError, ValueError):
        return False
