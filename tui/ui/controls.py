"""The actions that work from any page. Dialogs are imported when first opened."""

from functools import partial
from pathlib import Path

from trapline.data.sessions.session import SUFFIX
from trapline.engine.search.steps import Method
from trapline.tui.state.pages import PAGES, TABS, is_long, tab_of
from trapline.tui.ui.base.actions import ACTIONS
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.dialogs.matching import Matching
from trapline.tui.ui.dialogs.picker import Entry, Picker, Question
from trapline.tui.ui.dialogs.saving import SavePrompt


class Controls:
    def __init__(self, app: Shell) -> None:
        self.app, self.bench = app, app.bench

    def _search(self, method: Method | None) -> None:
        if not self.bench.setup.pairs:
            self.do_match()
            return
        self.bench.start_search(method)
        self.bench.go("live")

    def do_fit(self) -> None:
        self._search("auto")

    def do_line(self) -> None:
        self._search("line")

    def do_gradient(self) -> None:
        self._search("gradient")

    def do_local(self) -> None:
        self._search("local")

    def do_run(self) -> None:
        self._search(None)

    def do_scatter(self) -> None:
        self.bench.scatter()

    def do_scatter_search(self) -> None:
        self.bench.scatter()
        self._search("line")

    def do_stop(self) -> None:
        self.bench.stop()

    def do_undo(self) -> None:
        self.bench.undo()

    def do_redo(self) -> None:
        self.bench.redo()

    def do_earlier(self) -> None:
        self.bench.change(self.bench.setup.shifted(-1))

    def do_later(self) -> None:
        self.bench.change(self.bench.setup.shifted(1))

    def do_history(self) -> None:
        self.bench.go("live" if self.bench.page == "history" else "history")

    def turn_to_tab(self, place: int) -> None:
        """To the page last seen there, except that Fit opens live; again, to its next page."""
        here, pages = self.bench.page, list(TABS[place].pages)
        if here in pages:
            self.bench.go(pages[(pages.index(here) + 1) % len(pages)])
        else:
            seen = [page for page in self.bench.visited if page in pages and place]
            self.bench.go(seen[-1] if seen else pages[0])

    def _turn(self, pages: int) -> None:
        names = list(PAGES)
        self.bench.go(names[(names.index(self.bench.page) + pages) % len(names)])

    def do_next_page(self) -> None:
        self._turn(1)

    def do_previous_page(self) -> None:
        self._turn(-1)

    def do_theme(self) -> None:
        self.app.set_dark(not self.app.look.dark)
        self.bench.changed()

    def do_open(self) -> None:
        from trapline.tui.ui.dialogs.opening import Opening

        self.app.push_screen(Opening(self.app))

    def do_data(self) -> None:
        from trapline.tui.ui.dialogs.choosing import Choosing

        self.app.push_screen(Choosing(self.bench.setup))

    def do_model(self) -> None:
        from trapline.tui.ui.dialogs.models import model_picker

        self.bench.refuse_during_search()
        self.app.push_screen(model_picker(self.app))

    def do_equations(self) -> None:
        from trapline.tui.ui.dialogs.editor import Editor

        self.bench.refuse_during_search()
        setup, draft = self.bench.setup, self.bench.draft
        text = setup.model.text if draft is None else draft
        self.app.push_screen(Editor(text, setup.model.name, setup.model_source))

    def do_match(self) -> None:
        self.bench.refuse_during_search()
        self.app.push_screen(Matching(self.bench.setup))

    def do_command(self) -> None:
        from trapline.tui.state.commands import command_on_screen
        from trapline.tui.ui.dialogs.command import CommandLine

        self.app.push_screen(CommandLine(command_on_screen(self.bench)))

    def do_save(self) -> None:
        from trapline.tui.state.commands import file_stem

        keeper = self.app.keeper
        keeper.refuse_during_lesson()
        name = (
            keeper.named.path
            if keeper.named
            else Path(file_stem(self.bench.setup.record.name) + SUFFIX)
        )
        advice = "It holds the data, the model and the fits, and is kept up to date as you work."
        self.app.push_screen(SavePrompt("Save the session", advice, str(name), keeper.save_as))

    def do_help(self) -> None:
        from trapline.tui.ui.dialogs.help import Help

        self.app.push_screen(Help(self.app.focused))

    def do_palette(self) -> None:
        app = self.app
        entries = [
            Entry(
                each.label,
                partial(app.call_later, app.run_action, f"perform('{each.id}')"),
                each.help,
                app.hints((each.id, "")).plain.strip(),
            )
            for each in ACTIONS.values()
            if each.scope != "editor" and each.id != "palette" and not each.id.startswith("tab_")
        ]
        entries += [
            Entry(title, partial(self.bench.go, name), f"Go to {name}, under {tab_of(name).title}")
            for name, title in PAGES.items()
        ]
        app.push_screen(Picker("Palette", entries))

    def do_quit(self) -> None:
        app, bench = self.app, self.bench
        leave, end = (partial(app.exit, ending) for ending in ("leave", "quit"))
        if app.keeper.in_lesson:
            end()
            return
        if bench.search:
            text = "A search is still running."
            answers = [
                Entry("Stop it and quit", end, "Its best values are kept"),
                Entry("Leave it running", leave, "Join it when you come back"),
            ]
        elif long := list(filter(is_long, bench.running)):
            text, answers = f"Still running: {', '.join(long)}.", [Entry("Stop it and quit", end)]
        else:
            end()
            return
        app.push_screen(Question("Quit", text, [*answers, Entry("Stay", None)]))
