"""One package an analysis, each with an `ANALYSIS` that the commands and the workbench share."""

from importlib import import_module
from typing import Any

from trapline.tui.analyses.common.analysis import Analysis

NAMES = (
    "simulate",
    "fit",
    "sensitivity",
    "intervals",
    "dynamics",
    "compare",
    "forecast",
    "spectrum",
    "cycle",
    "structure",
    "threshold",
    "var",
)


def analysis(name: str) -> Analysis[Any]:
    """The analysis of that name, imported only now."""
    found: Analysis[Any] = import_module(f"{__name__}.{name}.report").ANALYSIS
    return found
