"""The pages of the workbench, in their tabs. Most are named after the analysis that they show."""

from dataclasses import dataclass

from trapline.engine.core.errors import unknown
from trapline.tui.analyses import analysis
from trapline.tui.papers.reproduce import PAPERS

__all__ = ["PAGES", "PAPERS", "TABS", "Tab", "check_page", "is_long", "needs_model", "tab_of"]


@dataclass(frozen=True)
class Tab:
    title: str
    short: str
    """For 80 columns."""
    pages: dict[str, str]
    """Each page's name and title."""


def _titled(*names: str) -> dict[str, str]:
    return {name: name.title() for name in names}


TABS = (
    Tab("Fit", "Fit", {"live": "Live", "fit": "Result", "history": "History"}),
    Tab("Diagnose", "Diagnose", _titled("simulate", "sensitivity", "intervals", "dynamics")),
    Tab("Compare", "Compare", {"compare": "Models", "forecast": "Forecast"}),
    Tab("Cycles", "Cycles", _titled("spectrum", "cycle")),
    Tab("Structure", "Order", _titled("structure")),
    Tab("Regimes", "Regimes", _titled("threshold")),
    Tab("Interactions", "Links", {"var": "Vector autoregression"}),
    Tab("Papers", "Papers", {key: f"{key[:-4].title()} {key[-4:]}" for key in PAPERS}),
    Tab("Learn", "Learn", {"learn": "Lessons"}),
)
PAGES = {name: title for tab in TABS for name, title in tab.pages.items()}


def check_page(name: str) -> str:
    if name not in PAGES:
        raise unknown("page", name, PAGES)
    return name


def tab_of(page: str) -> Tab:
    return next(tab for tab in TABS if page in tab.pages)


def is_long(page: str) -> bool:
    """Whether its work waits to be asked for, and would be missed if it were ended."""
    return page in PAPERS or analysis(page).divisible


def needs_model(page: str) -> bool:
    return tab_of(page) in TABS[:2]
