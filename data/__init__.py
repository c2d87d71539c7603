"""Records, bundled and users' own, and the runner for work that is long."""

from trapline.data.loading import load
from trapline.data.runs import open_runner
from trapline.engine.core.record import Record

__all__ = ["Record", "load", "open_runner"]
