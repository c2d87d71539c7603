"""Finding a model: among the built-in files, or at a path."""

import codecs
import os
from pathlib import Path

from trapline.engine.core.errors import InputError, nearest
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model
from trapline.engine.models.tokens import MOST_CHARACTERS

BUILT_IN = Path(__file__).parent / "builtin"
FIRST_NAMES = (
    *("hlc", "hlct", "hlct-scaled", "hlct1", "hlt", "intraguild"),
    *("lotka-volterra", "rosenzweig-macarthur", "sir", "vhl"),
)
"""Those of release 1.0. Later names give way to a user's file, so programs keep their meaning."""


def model_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in BUILT_IN.glob("*.model")))


ModelSource = Model | str | os.PathLike[str]


def as_model(source: ModelSource) -> Model:
    if isinstance(source, str | os.PathLike):
        return load_model(source)
    if not isinstance(source, Model):
        raise InputError(
            f"Give a model, its name or its path first, not a {type(source).__name__}. "
            "The data come second."
        )
    return source


def load_model(source: str | os.PathLike[str]) -> Model:
    """The model at `source`: a built-in model's name, or the path of a model file."""
    built_in = source in FIRST_NAMES or (source in model_names() and not Path(source).is_file())
    path = BUILT_IN / f"{source}.model" if built_in else Path(source)
    try:
        with path.open("rb") as file:
            content = file.read(4 * MOST_CHARACTERS + 4)
    except (FileNotFoundError, ValueError):
        near = nearest(str(source), model_names())
        raise InputError(
            f"There is no model or file named '{source}'. "
            + (f"Did you mean '{near}'? " if near else "")
            + f"The built-in models are: {', '.join(model_names())}."
        ) from None
    except OSError as error:
        raise InputError(
            f"Could not read {source}: {error.strerror}. Name a .model file."
        ) from None
    try:
        return parse_model(_decoded(content, path), path.stem)
    except InputError:
        if path.suffix.lower() not in (".csv", ".tsv", ".xlsx", ".xls"):
            raise
        raise InputError(
            f"{source} looks like data, not equations. Name the model first, then the data."
        ) from None


def _decoded(content: bytes, path: Path) -> str:
    """As editors save text: marked UTF-16 or UTF-32, UTF-8, or else Windows' Western code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content:
        encodings = ["utf-16-le" if content.index(b"\0") % 2 else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not plain text. Save the model as UTF-8.")
