"""Records, bundled and users' own, and the runner for work that is long."""

from typing import TYPE_CHECKING, Any

from trapline import engine
from trapline.data.loading import load
from trapline.engine.core.record import Record

if TYPE_CHECKING:
    from trapline.data.runs import open_runner

__all__ = ["Record", "load", "open_runner"]


def __getattr__(name: str) -> Any:
    if name == "open_runner":  # Imported only now, since most commands run no long work.
        from trapline.data.runs import open_runner

        return open_runner
    if name == "__version__":
        return engine.__version__
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
