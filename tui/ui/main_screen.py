"""The main screen: tabs, one page, and the keys. It follows the bench, and dispatches actions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual import getters
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.screen import Screen
from textual.widget import AwaitMount, Widget

from trapline.engine.core.errors import InputError
from trapline.tui.state.pages import PAPERS
from trapline.tui.ui.base.actions import ACTIONS, ANYWHERE, bindings
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.controls import Controls
from trapline.tui.ui.live.page import LivePage
from trapline.tui.ui.widgets.bars import KeyBar, PageBar, TabBar
from trapline.tui.ui.widgets.page import Page

if TYPE_CHECKING:
    from trapline.tui.ui.lessons.panel import LessonPanel

_LESSON_KEYS = [each.id for each in ACTIONS.values() if each.scope == "lesson"]


def _new_page(name: str) -> Page:
    """Pages other than the first are imported only when they are opened."""
    if name == "live":
        return LivePage(name)
    if name == "history":
        from trapline.tui.ui.pages.history import HistoryPage

        return HistoryPage(name)
    if name == "learn":
        from trapline.tui.ui.lessons.page import LearnPage

        return LearnPage(name)
    if name in PAPERS:
        from trapline.tui.ui.pages.paper import PaperPage

        return PaperPage(name)
    from trapline.tui.ui.pages.analysis import AnalysisPage

    return AnalysisPage(name)


class Desk(Screen[None]):
    app = getters.app(Shell)
    BINDINGS: ClassVar[list[BindingType]] = bindings(*ANYWHERE)
    ALLOW_IN_MAXIMIZED_VIEW = ".docked"
    AUTO_FOCUS = ""

    def __init__(self) -> None:
        super().__init__()
        self.set_classes(self.app.size_classes())
        self._controls = Controls(self.app)
        self._tabs, self._pages, self._keys = TabBar(), PageBar(), KeyBar()
        self.page = _new_page("live")
        self._opened = {"live": self.page}
        self._book = Container(self.page, id="book")
        self._stale = False
        self.lesson: LessonPanel | None = None

    def compose(self) -> ComposeResult:
        yield Container(self._tabs, self._pages, id="top", classes="docked")
        yield self._book
        yield Container(self._keys, id="bottom", classes="docked")

    def dock(self, panel: Widget) -> AwaitMount:
        """Put a panel, such as a lesson's, between the page and the keys. It sets its height."""
        return self.query_one("#bottom").mount(panel, before=self._keys)

    def on_mount(self) -> None:
        self.app.bench.listeners.append(self._follow)
        self.page.enter()
        self._follow()

    def on_unmount(self) -> None:
        self.app.bench.listeners.remove(self._follow)

    def on_resize(self) -> None:
        self._follow()

    def on_screen_resume(self) -> None:
        self._follow()

    def _follow(self) -> None:
        """Changes that come together, as from a key held down, are drawn once."""
        if not self._stale:
            self._stale = True
            self.call_later(self.sync)

    async def sync(self) -> None:
        self._stale = False
        await self._turn()
        self._tabs.sync()
        self._pages.sync()
        keys = ["zoom", "next_plot", "log", "export"] if self.maximized else self.page.keys()
        self._keys.sync(_LESSON_KEYS + keys if self.lesson else keys)
        self.page.sync()
        if self.lesson:
            self.lesson.sync()

    async def _turn(self) -> None:
        name = self.app.bench.page
        if name == self.page.id:
            return
        with self.app.batch_update():
            self.minimize()
            self.page.display = False
            fresh = name not in self._opened
            self.page = self._opened[name] = self._opened.get(name) or _new_page(name)
            if fresh:
                await self._book.mount(self.page)
            self.page.display = True
            self.page.enter()

    def watch_maximized(self) -> None:
        self._follow()

    async def perform(self, action: str) -> None:
        bench = self.app.bench
        await self._turn()
        if action in _LESSON_KEYS and not self.lesson:
            raise InputError(f"No lesson is open. {self.app.key('tab_9')} lists them.")
        handler = self._handler(action)
        if handler is None and self.is_active:
            bench.go("history" if ACTIONS[action].scope == "history" else "live")
            await self.sync()
            handler = self._handler(action)
        if handler is None:
            raise InputError("There is nothing here for that key to do.")
        handler()
        bench.taken.append(action)
        bench.changed()

    def _handler(self, action: str) -> Callable[[], None] | None:
        if action.startswith("tab_"):
            return partial(self._controls.turn_to_tab, int(action.removeprefix("tab_")) - 1)
        handlers = (getattr(owner, f"do_{action}", None) for owner in self._owners())
        return next(filter(None, handlers), None)

    def _owners(self) -> Iterator[object]:
        yield from self.app.focused.ancestors_with_self if self.app.focused else [self.app.screen]
        yield from (self, self.page, self.lesson)
        shown = [w for w in self.page.query("*") if all(up.display for up in w.ancestors_with_self)]
        yield from sorted(shown, key=lambda widget: not widget.is_on_screen)
        yield self._controls

    def do_export(self) -> None:
        from trapline.tui.ui.dialogs.exporting import export_picker

        self.app.push_screen(export_picker(self.app, self.page))

    def do_fit_options(self) -> None:
        self.app.bench.go("fit")
        self.call_after_refresh(lambda: self.page.query("Fields").focus())
