"""A run folder: a manifest, a lock, and a file for each finished piece.

Later releases must go on reading this, format 2. Nothing is pickled, and each file is written under
a temporary name, flushed to disk and then renamed.

- `run.json` has `trapline_run` (the format), `release`, `request` and `stages`. `request` is the
  digest of the analysis, its problem and its options, and another request is refused. A stage has
  its algorithm's `name` and `version`, its number of `pieces`, and `problem`: the digest of the
  equations, values, counts, loss and start. Its `key` is the digest of those four and of its
  inputs. Pieces are used again only under the same key.
- `SS-NNNNN.npz` has the arrays of piece NNNNN (from 0) of stage SS (from 1), uncompressed. Its zip
  comment is the stage's key, the piece's number and the count of arrays, with spaces between.
- `run.lock` is empty. The live run holds a system lock on it, which ends with the process.

Format 1 (release 1.0) gave each stage a `fingerprint` in place of a `key`, and did not record its
request. Its pieces count as an older search's. `fit` refuses such a folder if none of its saved
errors comes out again.
"""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from trapline.data.runs.keys import digest
from trapline.data.storage.atomic import write_atomically
from trapline.data.storage.locks import hold
from trapline.engine.core.errors import InputError, TraplineError, WorkError
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Arrays, Key, Stage, different_problem

FORMAT = 2
MANIFEST = "run.json"
_LOCK = "run.lock"
_DRAFT = re.compile(r"\.[0-9a-f]{12}\.part")
_LARGEST_MANIFEST = 2**24


class RunFolder:
    """An open folder, which no other run can open until this one closes it or ends."""

    def __init__(self, path: Path) -> None:
        self._path, self._claimed = path, False
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._read_manifest()  # Nothing, not even the lock, is put in a foreign folder.
            self._lock = _locked(path)
            self._manifest = self._read_manifest()
            for entry in path.iterdir():
                if _DRAFT.fullmatch(entry.name):
                    entry.unlink()
        except FileExistsError:
            raise InputError(
                f"{path} is a file. Give {spell('folder')} a folder, or a new name."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot keep a run in {path}: {error.strerror}. Choose another folder."
            ) from None

    def claim(self, request: Key) -> bool:
        if self._claimed:
            return False
        self._claimed, wanted = True, digest(request)
        held = self._manifest.setdefault("request", wanted)
        # Format 1 did not record its request, so it may yet be asked for any.
        if held != wanted and all("key" in entry for entry in self._manifest["stages"]):
            raise different_problem(self._path)
        return True

    def saved(self, stage: Stage, count: int) -> "SavedPieces":
        """The pieces of this stage, which joins the manifest if it is new."""
        stages = self._manifest["stages"]
        entry = {"name": stage.name, "version": stage.version, "problem": digest(stage.problem)}
        entry["pieces"] = count
        entry["key"] = key = digest({**entry, "inputs": stage.inputs})
        if entry not in stages:
            stages.append(entry)
            self._manifest["trapline_run"] = FORMAT
            _keep(self._path / MANIFEST, json.dumps(self._manifest, indent=2) + "\n")
        return SavedPieces(self._path, stages.index(entry) + 1, key)

    def older(self, stage: Stage) -> Iterator[Arrays]:
        """Format 1 named no problem, so its pieces are offered to every stage."""
        problem = digest(stage.problem)
        for number, entry in enumerate(self._manifest["stages"], 1):
            match entry:
                case {"fingerprint": str(key)}:
                    pass
                case {"key": str(key), "version": int(old)} if (
                    old < stage.version and entry.get("problem") == problem
                ):
                    pass
                case _:
                    continue
            yield from SavedPieces(self._path, number, key).all()

    def close(self) -> None:
        self._lock.close()

    def _read_manifest(self) -> dict[str, Any]:
        path = self._path
        if not (path / MANIFEST).is_file():
            names = (entry.name for entry in path.iterdir())
            if any(
                name not in (_LOCK, ".DS_Store") and not _DRAFT.fullmatch(name) for name in names
            ):
                raise InputError(
                    f"{path} holds other files. Give {spell('folder')} a new or empty folder."
                )
            return {"trapline_run": FORMAT, "release": version("trapline"), "stages": []}
        try:
            with (path / MANIFEST).open("rb") as file:
                manifest: dict[str, Any] = json.loads(file.read(_LARGEST_MANIFEST))
        except (ValueError, RecursionError):
            manifest = {}
        match manifest:
            case {"trapline_run": int(number)} if number > FORMAT:
                raise InputError(
                    f"{path} was written by a newer Trapline. Upgrade, or use another folder."
                )
            case {"trapline_run": 1 | 2, "stages": list(stages)} if all(
                isinstance(stage, dict) for stage in stages
            ):
                return manifest
        raise InputError(
            f"{path / MANIFEST} is damaged, or is not Trapline's. "
            f"Give {spell('folder')} another folder."
        )


@dataclass(frozen=True)
class SavedPieces:
    """The finished pieces of one call to the runner."""

    folder: Path
    number: int
    key: str

    def all(self) -> Iterator[Arrays]:
        for path in sorted(self.folder.glob(f"{self.number:02}-*.npz")):
            index = path.stem.partition("-")[2]
            if index.isdecimal() and (arrays := self.read(int(index))) is not None:
                yield arrays

    def read(self, index: int) -> Arrays | None:
        """A piece's result; None if it is missing or damaged, and so must be done."""
        path = self._path(index)
        try:
            if path.is_symlink() or not path.is_file():
                return None
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
                if archive.comment != self._label(index, [each.filename for each in members]):
                    return None
                if any(each.compress_type != zipfile.ZIP_STORED for each in members):
                    return None
                # Reading a member whole is what checks its CRC.
                contents = {each.filename: io.BytesIO(archive.read(each)) for each in members}
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(content, allow_pickle=False)
                for name, content in contents.items()
            }
        except Exception:  # Damage takes many forms, and the cure for all is the same.
            return None

    def write(self, index: int, arrays: Arrays) -> None:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
            archive.comment = self._label(index, archive.namelist())
        _keep(self._path(index), content.getvalue())

    def _path(self, index: int) -> Path:
        return self.folder / f"{self.number:02}-{index:05}.npz"

    def _label(self, index: int, names: Sequence[str]) -> bytes:
        return f"{self.key} {index} {len(names)}".encode()


def _keep(path: Path, content: bytes | str) -> None:
    try:
        if path.is_symlink():  # In a folder from elsewhere, it could point at anything.
            path.unlink()
        write_atomically(path, content)
    except (TraplineError, OSError) as error:
        cause = getattr(error.__context__ or error, "strerror", None) or "it cannot be written"
        raise WorkError(
            f"Could not save {path}: {cause}. The work finished before it is kept; "
            "free some space, and the same command resumes."
        ) from None


def _locked(folder: Path) -> BinaryIO:
    if (folder / _LOCK).is_symlink():
        (folder / _LOCK).unlink()
    lock = hold(folder / _LOCK)
    if lock is None:
        raise InputError(
            f"{folder} is in use by a run that is still going. Wait for it, or stop it first."
        )
    return lock
