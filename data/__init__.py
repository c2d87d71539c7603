"""Records, bundled and users' own, and the runner for work that is long."""

from trapline import engine
from trapline.data.loading import load
from trapline.data.runs import open_runner
from trapline.engine.core.record import Record

__all__ = ["Record", "load", "open_runner"]


def __getattr__(name: str) -> str:
    if name == "__version__":
        return engine.__version__
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
