"""A search's best so far, kept on disk so that it outlives the workbench that began it."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from trapline.data.sessions import store
from trapline.data.storage.atomic import write_atomically
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.data.storage.locks import hold, is_held
from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import TraplineError
from trapline.engine.search.steps import Step


@dataclass(frozen=True, eq=False)
class SearchTrace:
    """A search's latest step, and the errors that led to it."""

    step: Step
    steps: Floats
    errors: Floats


@dataclass(frozen=True)
class Journal:
    """A search goes on whether or not its journal can be written."""

    path: Path

    @classmethod
    def named(cls, token: str) -> "Journal":
        with suppress(TraplineError):
            store.ensure_folder("searches")
        return cls(store.folder("searches") / f"{token}.json")

    @property
    def token(self) -> str:
        return self.path.stem

    @property
    def running(self) -> bool:
        return is_held(self.path.with_suffix(".lock"))

    @property
    def stop_requested(self) -> bool:
        return self.path.with_suffix(".stop").exists()

    def begin(self) -> BinaryIO | None:
        """The search counts as running until this is closed."""
        with suppress(OSError):
            return hold(self.path.with_suffix(".lock"))
        return None

    def request_stop(self) -> None:
        with suppress(OSError):
            self.path.with_suffix(".stop").touch()

    def write(self, trace: SearchTrace) -> None:
        with suppress(TraplineError, OSError):
            write_atomically(self.path, json.dumps(to_json_value(trace)))

    def read(self) -> SearchTrace | None:
        with suppress(OSError, ValueError):
            return from_json_value(SearchTrace, json.loads(self.path.read_bytes()))
        return None
