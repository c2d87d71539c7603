"""The actions that work from any page. Dialogs are imported when first opened."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from trapline.data.sessions.parts import SUFFIX
from trapline.engine.core.errors import InputError
from trapline.tui.state.models import OwnModel
from trapline.tui.state.pages import PAGES, TABS, Tab, is_long
from trapline.tui.state.remedies import fit_again, search_harder
from trapline.tui.state.spelling import no_data
from trapline.tui.ui.base.app import BaseApp

if TYPE_CHECKING:
    from trapline.engine.search.steps import Method


class Controls:
    def __init__(self, app: BaseApp) -> None:
        self.app, self.state = app, app.state
        state = self.state
        self._calls: dict[str, Callable[[], None]] = {
            "fit": partial(self._search, "auto"),
            "line": partial(self._search, "line"),
            "gradient": partial(self._search, "gradient"),
            "local": partial(self._search, "local"),
            "run": partial(self._search, None),
            "keep_cycling": partial(self._fit_by, partial(fit_again, state, sustained=True)),
            "closest": partial(self._fit_by, partial(fit_again, state, sustained=False)),
            "more_starts": partial(self._fit_by, partial(search_harder, state)),
            "alone": state.toggle_data,
            "scatter": state.scatter,
            "stop": state.stop,
            "undo": state.undo,
            "redo": state.redo,
            "earlier": partial(self._shift, -1),
            "later": partial(self._shift, 1),
            "history": lambda: state.go("live" if state.page == "history" else "history"),
            "next_page": partial(self._switch_page, 1),
            "previous_page": partial(self._switch_page, -1),
            "theme": lambda: app.set_dark(not app.look.dark),
            **{f"tab_{n}": partial(self._open_tab, tab) for n, tab in enumerate(TABS, 1)},
        }

    def handler(self, action: str) -> Callable[[], None] | None:
        return self._calls.get(action) or getattr(self, f"do_{action}", None)

    def _search(self, method: "Method | None") -> None:
        self._fit_by(partial(self.state.start_search, method))

    def _fit_by(self, start: Callable[[], None]) -> None:
        if not (self.state.setup.pairs or self.state.setup.alone):
            self.do_match()
            return
        start()
        self.state.go("live")

    def do_checks(self) -> None:
        from trapline.tui.ui.dialogs.checks import Checks

        fit = self.state.fit
        if not (fit and fit.checks):
            raise InputError(
                f"These values have not been checked. {self.app.key('fit')} fits them."
            )
        self.state.go("live")
        self.app.push_screen(Checks(self.app, fit))

    def do_intervals(self) -> None:
        state = self.state
        work = state.running.get("intervals") or state.results.get("intervals")
        if not (work and state.is_current("intervals", work)):
            state.run("intervals")
        state.go("intervals")

    def do_span(self) -> None:
        from trapline.tui.state.editing.values import with_span
        from trapline.tui.ui.widgets.prompt import Prompt

        state = self.state
        if not state.setup.alone:
            beyond, alone = self.app.key("beyond"), self.app.key("alone")
            raise InputError(
                f"The data set the time. {beyond} runs on, and {alone} sets them aside."
            )

        def accept(text: str) -> None:
            state.change(with_span(state.setup, text))

        advice = "For how long the model runs, in its own units of time."
        self.app.push_screen(Prompt("Time", advice, f"{state.setup.alone:.10g}", accept))

    def do_scatter_search(self) -> None:
        self.state.scatter()
        self._search("line")

    def _open_tab(self, tab: Tab) -> None:
        """Open the page last seen there, or the next page if the tab is already open."""
        here, pages = self.state.page, list(tab.pages)
        if here in pages:
            self.state.go(pages[(pages.index(here) + 1) % len(pages)])
        else:
            seen = [page for page in self.state.visited if page in pages]
            self.state.go(seen[-1] if seen and "live" not in pages else pages[0])

    def _switch_page(self, pages: int) -> None:
        names = list(PAGES)
        self.state.go(names[(names.index(self.state.page) + pages) % len(names)])

    def do_open(self) -> None:
        from trapline.tui.ui.dialogs.open import OpenDialog

        self.app.push_screen(OpenDialog(self.app))

    def do_data(self) -> None:
        from trapline.tui.ui.dialogs.data import DataDialog

        self._refuse_without_data()
        self.app.push_screen(DataDialog(self.state.setup))

    def do_model(self) -> None:
        from trapline.tui.ui.dialogs.models import model_picker

        self.state.refuse_during_search()
        self.app.push_screen(model_picker(self.app))

    def do_equations(self) -> None:
        from trapline.tui.ui.dialogs.editor import Editor

        self.state.refuse_during_search()
        setup, draft = self.state.setup, self.state.draft
        shown = OwnModel.of(setup)
        self.app.push_screen(Editor(draft or shown, resumed=draft is not None))

    def _refuse_without_data(self) -> None:
        if self.state.setup.alone:
            raise no_data()

    def _shift(self, steps: int) -> None:
        self._refuse_without_data()
        self.state.change(self.state.setup.shifted(steps))

    def do_match(self) -> None:
        from trapline.tui.ui.dialogs.match import MatchDialog

        self._refuse_without_data()
        self.state.refuse_during_search()
        self.app.push_screen(MatchDialog(self.state.setup))

    def do_command(self) -> None:
        from trapline.tui.state.commands import command_on_screen
        from trapline.tui.ui.dialogs.command import CommandDialog

        self.app.push_screen(CommandDialog(command_on_screen(self.state)))

    def do_save(self) -> None:
        from trapline.data.sessions.copies import file_stem
        from trapline.tui.ui.widgets.prompt import SavePrompt

        autosave = self.app.autosave
        autosave.refuse_during_lesson()
        setup = self.state.setup
        name = Path(file_stem(setup.model.name if setup.alone else setup.record.name) + SUFFIX)
        name = autosave.named.path if autosave.named else name
        advice = "It holds the data, the model and the fits, and is kept up to date as you work."
        self.app.push_screen(SavePrompt("Save the session", advice, str(name), autosave.save_as))

    def do_help(self) -> None:
        from trapline.tui.ui.dialogs.help import Help

        self.app.push_screen(Help(self.app.focused))

    def do_palette(self) -> None:
        from trapline.tui.ui.dialogs.palette import palette

        self.app.push_screen(palette(self.app))

    def do_quit(self) -> None:
        from trapline.tui.ui.dialogs.picker import Entry, Question

        app, state = self.app, self.state
        leave, end = (partial(app.exit, ending) for ending in ("leave", "quit"))
        long = [name for name in state.running if is_long(name)]
        if app.autosave.in_lesson or not (state.search or long):
            end()
            return
        text, answers = f"Still running: {', '.join(long)}.", [Entry("Stop it and quit", end)]
        if state.search:
            text = "A search is still running."
            answers = [
                Entry("Stop it and quit", end, "Its best values are kept"),
                Entry("Leave it running", leave, "Join it when you come back"),
            ]
        app.push_screen(Question("Quit", text, [*answers, Entry("Stay", None)]))
