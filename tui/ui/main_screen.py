"""The main screen: tabs, one page, and the keys. It follows the state, and dispatches actions."""

import asyncio
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar

from textual import events, getters
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Container
from textual.screen import Screen

from trapline.engine.core.errors import InputError
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.state.actions import ACTIONS, ANYWHERE
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.controls import Controls
from trapline.tui.ui.live.page import LivePage
from trapline.tui.ui.widgets.bars import KeyBar, PageBar, TabBar
from trapline.tui.ui.widgets.page import Page

if TYPE_CHECKING:
    from trapline.tui.lessons.lesson import Lesson
    from trapline.tui.lessons.saved import Work
    from trapline.tui.ui.pages.lesson_panel import LessonPanel

_LESSON_KEYS = ["next_step", "previous_step", "hint", "leave_lesson"]


class MainScreen(Screen[None]):
    app = getters.app(BaseApp)
    BINDINGS: ClassVar[list[BindingType]] = bindings(*ANYWHERE)
    ALLOW_IN_MAXIMIZED_VIEW = ".docked"
    AUTO_FOCUS = ""

    def __init__(self) -> None:
        super().__init__(classes=self.app.size_classes())
        self._controls = Controls(self.app)
        self._tabs, self._pages, self._keys = TabBar(), PageBar(), KeyBar()
        self.page: Page = LivePage("live")
        self._opened: dict[str, Page] = {"live": self.page}
        self._page_area = Container(self.page, id="page-area")
        self._stale = False
        self._switching = asyncio.Lock()
        self.lesson: LessonPanel | None = None
        self._last_lesson: Lesson | None = None

    def compose(self) -> ComposeResult:
        yield Container(self._tabs, self._pages, id="top", classes="docked")
        yield self._page_area
        yield Container(self._keys, id="bottom", classes="docked")

    def _new_page(self, name: str) -> Page:
        """Pages other than the first are imported only when needed, for a quick start."""
        from trapline.tui.ui.pages import analysis, compare, history, learn, paper

        self.app.load_other_styles()
        if name == "learn":
            return learn.LearnPage(self.open_lesson, lambda: self._last_lesson)
        if name == "history":
            return history.HistoryPage(name)
        if name == "compare":
            return compare.ComparePage(name)
        if name == "forecast":
            return compare.ForecastPage(name)
        return paper.PaperPage(name) if name in PAPERS else analysis.AnalysisPage(name)

    def open_lesson(self, lesson: "Lesson", restart: bool = False) -> None:
        from trapline.tui.ui.dialogs.recap import open_lesson

        self._last_lesson = lesson
        open_lesson(self.app, lesson, self._start_lesson, restart=restart)

    def _start_lesson(self, lesson: "Lesson", work: "Work") -> None:
        from trapline.tui.ui.pages.lesson_panel import LessonPanel

        if self.lesson:
            self.do_leave_lesson()
        self.app.autosave.suspend_work()
        self.app.load_other_styles()
        self.lesson = LessonPanel(lesson, work, lambda: self.page, self._end_lesson)
        self.query_one("#bottom").mount(self.lesson, before=self._keys)
        self.add_class("-lesson")
        self.lesson.turn_to(work.place)

    def _end_lesson(self, lesson: "Lesson", work: "Work") -> None:
        from trapline.tui.ui.dialogs.recap import Recap

        self.do_leave_lesson()
        self.app.push_screen(Recap(lesson, work, self._start_lesson))

    def do_leave_lesson(self) -> None:
        if not self.lesson:
            raise InputError("No lesson is open.")
        self.lesson.remove()
        self.lesson = None
        self.remove_class("-lesson")
        self.minimize()
        self.app.autosave.resume_work()
        self.app.state.go("learn")

    def on_mount(self) -> None:
        self.app.state.listeners.append(self._schedule_sync)
        self.page.enter()
        self._schedule_sync()

    def on_unmount(self) -> None:
        self.app.state.listeners.remove(self._schedule_sync)

    def on_resize(self) -> None:
        self._schedule_sync()

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        if not self.stack_updates:  # Every widget has only just been styled.
            event.refresh_styles = False
        self._schedule_sync()

    def _schedule_sync(self) -> None:
        """Changes that come together, as from a key held down, are drawn once."""
        if not self._stale:
            self._stale = True
            self.call_later(self.sync)

    async def sync(self) -> None:
        self._stale = False
        await self._switch_page()
        self._tabs.sync()
        self._pages.sync()
        keys = ["zoom", "next_plot", "log", "export"] if self.maximized else self.page.keys()
        self._keys.sync(_LESSON_KEYS + keys if self.lesson else keys)
        self.page.sync()
        if self.lesson:
            self.lesson.sync()

    async def _switch_page(self) -> None:
        """Whoever calls this while a page is loading waits until that page has the focus."""
        async with self._switching:
            if self.app.state.page != self.page.id:
                await self._show_page(self.app.state.page)

    async def _show_page(self, name: str) -> None:
        with self.app.batch_update():
            self.minimize()
            self.page.display = False
            fresh = name not in self._opened
            self.page = self._opened[name] = self._opened.get(name) or self._new_page(name)
            if fresh:
                await self._page_area.mount(self.page)
            self.page.display = True
            self.page.enter()

    def watch_maximized(self) -> None:
        self._schedule_sync()

    async def perform(self, action: str) -> None:
        state = self.app.state
        await self._switch_page()
        handler = self._handler(action)
        if handler is None and ACTIONS[action].scope == "lesson":
            raise InputError(f"No lesson is open. {self.app.key('tab_9')} lists them.")
        if handler is None and self.is_active:
            state.go("history" if ACTIONS[action].scope == "history" else "live")
            await self.sync()
            handler = self._handler(action)
        if handler is None:
            raise InputError("There is nothing here for that key to do.")
        handler()
        await self._switch_page()  # Now, so that the next key finds the page that this one opened.
        if action == "fit_options":
            self.page.query("Fields").focus()
        state.actions_taken.append(action)
        state.changed()

    def _handler(self, action: str) -> Callable[[], None] | None:
        handlers = (getattr(owner, f"do_{action}", None) for owner in self._owners())
        return next(filter(None, handlers), self._controls.handler(action))

    def _owners(self) -> Iterator[object]:
        """What may handle an action, the nearest to the focus first."""
        yield from self.app.focused.ancestors_with_self if self.app.focused else [self.app.screen]
        yield from (self, self.page, self.lesson)
        shown = [w for w in self.page.query("*") if all(up.display for up in w.ancestors_with_self)]
        yield from sorted(shown, key=lambda widget: not widget.is_on_screen)

    def do_export(self) -> None:
        from trapline.tui.ui.dialogs.export import export_picker

        self.app.push_screen(export_picker(self.app, self.page))

    def do_fit_options(self) -> None:
        self.app.state.go("fit")
