"""The pages of the workbench, in their tabs. Most are named after the analysis that they show."""

from dataclasses import dataclass

from trapline.tui.analyses import analysis, pages_in
from trapline.tui.papers.catalogue import PAPERS


@dataclass(frozen=True)
class Tab:
    title: str
    pages: dict[str, str]
    """Each page's name and title."""


def _analyses(group: str, title: str = "") -> Tab:
    """The titles are short, so that all nine fit in 80 columns."""
    return Tab(title or group, pages_in(group))


TABS = (
    Tab("Fit", {"live": "Live", **pages_in("Fit"), "history": "History"}),
    _analyses("Diagnose"),
    _analyses("Compare"),
    _analyses("Cycles"),
    _analyses("Structure", "Order"),
    _analyses("Regimes"),
    _analyses("Interactions", "Links"),
    Tab("Papers", {key: f"{key[:-4].title()} {key[-4:]}" for key in PAPERS}),
    Tab("Learn", {"learn": "Lessons"}),
)
PAGES = {name: title for tab in TABS for name, title in tab.pages.items()}


def tab_of(page: str) -> Tab:
    return next(tab for tab in TABS if page in tab.pages)


def is_long(page: str) -> bool:
    """Whether its work waits to be asked for, and would be missed if it were ended."""
    return page in PAPERS or analysis(page).divisible


def needs_model(page: str) -> bool:
    return tab_of(page).title in ("Fit", "Diagnose")
