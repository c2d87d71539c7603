"""Which model a word on the command line means."""

from pathlib import Path

from trapline.engine.models.library import model_names

ALWAYS_BUILT_IN = (
    *("hlc", "hlct", "hlct-scaled", "hlct1", "hlt", "intraguild"),
    *("lotka-volterra", "rosenzweig-macarthur", "sir", "vhl"),
)
"""Those of release 1.0.0. Later names give way to a file, so commands keep their meaning."""


def file_first(word: str) -> str:
    """The word as a path, if a file here has the name of a newer built-in model."""
    newer = word in model_names() and word not in ALWAYS_BUILT_IN
    return f"./{word}" if newer and Path(word).is_file() else word
