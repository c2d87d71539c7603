"""The actions that work from any page. Dialogs are imported when first opened."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from trapline.data.sessions.session import SUFFIX
from trapline.engine.search.steps import Method
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import PAGES, TABS, Tab, is_long, tab_of
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.data import DataDialog
from trapline.tui.ui.dialogs.match import MatchDialog
from trapline.tui.ui.dialogs.open import OpenDialog
from trapline.tui.ui.dialogs.picker import Entry, Picker, Question
from trapline.tui.ui.widgets.prompt import SavePrompt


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
            "scatter": state.scatter,
            "stop": state.stop,
            "undo": state.undo,
            "redo": state.redo,
            "earlier": lambda: state.change(state.setup.shifted(-1)),
            "later": lambda: state.change(state.setup.shifted(1)),
            "history": lambda: state.go("live" if state.page == "history" else "history"),
            "next_page": partial(self._switch_page, 1),
            "previous_page": partial(self._switch_page, -1),
            "theme": lambda: app.set_dark(not app.look.dark),
            **{f"tab_{n}": partial(self._open_tab, tab) for n, tab in enumerate(TABS, 1)},
        }

    def handler(self, action: str) -> Callable[[], None] | None:
        return self._calls.get(action) or getattr(self, f"do_{action}", None)

    def _search(self, method: Method | None) -> None:
        if not self.state.setup.pairs:
            self.do_match()
            return
        self.state.start_search(method)
        self.state.go("live")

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
        self.app.push_screen(OpenDialog(self.app))

    def do_data(self) -> None:
        self.app.push_screen(DataDialog(self.state.setup))

    def do_model(self) -> None:
        from trapline.tui.ui.dialogs.editor import model_picker

        self.state.refuse_during_search()
        self.app.push_screen(model_picker(self.app))

    def do_equations(self) -> None:
        from trapline.tui.ui.dialogs.editor import Editor

        self.state.refuse_during_search()
        setup, draft = self.state.setup, self.state.draft
        text = setup.model.text if draft is None else draft
        self.app.push_screen(Editor(text, setup.model.name, setup.model_source))

    def do_match(self) -> None:
        self.state.refuse_during_search()
        self.app.push_screen(MatchDialog(self.state.setup))

    def do_command(self) -> None:
        from trapline.tui.state.commands import command_on_screen
        from trapline.tui.ui.dialogs.command import CommandDialog

        self.app.push_screen(CommandDialog(command_on_screen(self.state)))

    def do_save(self) -> None:
        from trapline.tui.state.commands import file_stem

        autosave = self.app.autosave
        autosave.refuse_during_lesson()
        name = Path(file_stem(self.state.setup.record.name) + SUFFIX)
        name = autosave.named.path if autosave.named else name
        advice = "It holds the data, the model and the fits, and is kept up to date as you work."
        self.app.push_screen(SavePrompt("Save the session", advice, str(name), autosave.save_as))

    def do_help(self) -> None:
        from trapline.tui.ui.dialogs.help import Help

        self.app.push_screen(Help(self.app.focused))

    def do_palette(self) -> None:
        app = self.app
        entries = [
            Entry(
                each.label,
                partial(app.perform, each.id),
                each.help,
                app.hints((each.id, "")).plain.strip(),
            )
            for each in ACTIONS.values()
            if each.scope != "editor" and each.id != "palette" and not each.id.startswith("tab_")
        ]
        entries += [
            Entry(title, partial(self.state.go, name), f"Go to {name}, under {tab_of(name).title}")
            for name, title in PAGES.items()
        ]
        app.push_screen(Picker("Palette", entries))

    def do_quit(self) -> None:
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
