"""The session file: versioned JSON that holds the data, the models and the work done on them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from trapline.data.sessions.parts import FORMAT, Check, Form, Match
from trapline.data.storage.atomic import write_atomically
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record

VERSION = 2
_MAX_BYTES = 512 * 2**20


@dataclass(frozen=True)
class SavedSetup:
    """Data set against a model."""

    record: int
    """Its place in `Session.records`."""
    source: str
    model_name: str
    model: tuple[str, ...]
    """The lines of the model file."""
    model_source: str = ""
    reading: Mapping[str, object] = field(default_factory=dict)
    choice: Mapping[str, object] = field(default_factory=dict)
    joined: int | None = None
    """The record as chosen, where choosing it again would need other files."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    t0: float | None = None
    alone: float | None = None
    """For how long the model runs, if the data are set aside."""


@dataclass(frozen=True)
class SavedModel:
    """One of the user's own models, which need not be on screen, or even finished."""

    name: str
    source: str
    lines: tuple[str, ...]
    typed: bool = False
    """Whether its equations may be in no other file."""


@dataclass(frozen=True)
class SavedFit:
    start: int
    end: int
    """Places in `Session.setups`."""
    form: Form
    error: float
    summary: str
    stopped: bool = False
    overlaid: bool = False
    finding: str = ""
    checks: tuple[Check, ...] = ()
    """A fit from format 1 has only its summary."""


@dataclass(frozen=True)
class SavedSearch:
    """A search that was still running."""

    token: str
    start: int
    form: Form


@dataclass(frozen=True)
class SavedResult:
    setup: int
    form: Form
    report: object
    """Kept to save time: one that cannot be read is dropped, and can be computed again."""


@dataclass(frozen=True)
class Session:
    title: str
    setups: tuple[SavedSetup, ...]
    """The first is the one on screen."""
    records: tuple[Record, ...]
    page: str = "live"
    showing: tuple[str, ...] = ()
    draft: tuple[str, ...] | None = None
    """The lines in the equation editor, if it was open."""
    forms: Mapping[str, Form] = field(default_factory=dict)
    history: tuple[SavedFit, ...] = ()
    search: SavedSearch | None = None
    progress: object = None
    """How the last search went, for its plots. Dropped, like a report, if it cannot be read."""
    results: Mapping[str, SavedResult] = field(default_factory=dict)
    models: tuple[SavedModel, ...] = ()
    """The latest first."""
    draft_of: tuple[str, str] = ("", "")
    """The name and the source of the model in the editor."""
    model_matches: tuple[Match, ...] = ()
    """The latest first. Format 1 has them only in its setups."""
    model_files: Mapping[str, int] = field(default_factory=dict)
    """The CRC-32 of each model file, from when it was last read or written."""

    def __post_init__(self) -> None:
        setups = [0, *(place for fit in self.history for place in (fit.start, fit.end))]
        setups += [result.setup for result in self.results.values()]
        setups += [self.search.start] if self.search else []
        records = [place for each in self.setups for place in (each.record, each.joined or 0)]
        for places, kept in ((setups, self.setups), (records, self.records)):
            if not all(0 <= place < len(kept) for place in places):
                raise InputError("it refers to data that it does not hold")
        if not all(each.alone is None or 0 < each.alone < math.inf for each in self.setups):
            raise InputError("a model is to run for no time")
        if self.search and not self.search.token.isalnum():
            raise InputError("the name of its search is not letters and digits")


def write_session(path: Path, session: Session) -> None:
    content = {"format": FORMAT, "version": VERSION, **to_json_value(session)}
    write_atomically(path, _format_json(content) + "\n")


def read_session(path: Path) -> Session:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. Check its name.") from None
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON, or is cut short") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not a Trapline session. To read it as data, rename it.")
    version = content.pop("version", None)
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no version")
    if version > VERSION:
        raise InputError(
            f"{path} was saved by a newer Trapline (format {version}; this one reads {VERSION}). "
            "It was left as it is. Upgrade Trapline to open it."
        )
    try:
        session = from_json_value(Session, content)
    except ValueError as error:
        raise damaged(path, str(error)) from None
    return _from_format_1(session) if version == 1 else session


def _from_format_1(session: Session) -> Session:
    """Its models were only in its setups, and a draft was of the model on screen."""
    shown, *earlier = session.setups
    setups = [shown, *reversed(earlier)]
    models = (SavedModel(each.model_name, each.model_source, each.model) for each in setups)
    return replace(
        session,
        models=tuple(dict.fromkeys(models)),
        draft_of=(shown.model_name, shown.model_source),
    )


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"The session {path} is damaged: {cause.rstrip('.')}. It was left as it is. "
        "Mend it in an editor, or open an earlier copy."
    )


def _format_json(value: object, margin: str = "", key: str = "") -> str:
    """Indented, but with each column of numbers and each report on one line."""
    inner = margin + " "
    if isinstance(value, dict) and value and key not in ("report", "progress"):
        lines = [f"{json.dumps(name)}: {_format_json(x, inner, name)}" for name, x in value.items()]
        ends = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], str | dict):
        lines, ends = [_format_json(item, inner) for item in value], "[]"
    else:
        return json.dumps(value)
    body = ",\n".join(inner + line for line in lines)
    return f"{ends[0]}\n{body}\n{margin}{ends[1]}"
