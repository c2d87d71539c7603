"""The registry of analyses. Each is a package whose `report` module has an `ANALYSIS`."""

from importlib import import_module
from typing import Any, NamedTuple

from trapline.tui.analyses.common.analysis import Analysis


class Entry(NamedTuple):
    name: str
    """The package, the command and the workbench's page."""
    tab: str = ""
    """The workbench's tab; none for a command that has no page."""
    title: str = ""
    """The page's title."""


REGISTRY = (
    Entry("data"),
    Entry("models"),
    Entry("simulate", "Diagnose", "Simulate"),
    Entry("fit", "Fit", "Result"),
    Entry("sensitivity", "Diagnose", "Sensitivity"),
    Entry("intervals", "Diagnose", "Intervals"),
    Entry("posterior", "Diagnose", "Posterior"),
    Entry("dynamics", "Diagnose", "Dynamics"),
    Entry("compare", "Compare", "Models"),
    Entry("forecast", "Compare", "Forecast"),
    Entry("spectrum", "Cycles", "Spectrum"),
    Entry("cycle", "Cycles", "Cycle"),
    Entry("wavelet", "Cycles", "Wavelet"),
    Entry("synchrony", "Cycles", "Synchrony"),
    Entry("structure", "Structure", "Structure"),
    Entry("threshold", "Regimes", "Threshold"),
    Entry("var", "Interactions", "Vector autoregression"),
)
ANALYSES = tuple(entry.name for entry in REGISTRY)
NAMES = tuple(entry.name for entry in REGISTRY if entry.tab)
"""The analyses that have a page in the workbench."""


def pages_in(tab: str) -> dict[str, str]:
    """The name and page title of each analysis in a tab of the workbench."""
    return {entry.name: entry.title for entry in REGISTRY if entry.tab == tab}


def analysis(name: str) -> Analysis[Any]:
    """The analysis of that name, imported only now."""
    found: Analysis[Any] = import_module(f"{__name__}.{name}.report").ANALYSIS
    return found
