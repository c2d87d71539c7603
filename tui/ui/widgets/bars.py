"""The tabs above every page, and the keys below it. All of them can be clicked."""

from textual import events
from textual.content import Content
from textual.style import Style

from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import TABS, needs_model, tab_of
from trapline.tui.ui.widgets.text import TextView


def _clickable(text: Content, action: str) -> Content:
    return text.stylize(Style.from_meta({"action": action}))


class Bar(TextView):
    def on_click(self, event: events.Click) -> None:
        if action := event.style.meta.get("action"):
            self.call_later(self.app.run_action, action)


class TabBar(Bar):
    def sync(self) -> None:
        brand = Content.styled(" Trapline ", "bold $accent")
        forms = (brand + self._tabs(" "), self._tabs(" "), self._tabs(""))
        self.show(next((f for f in forms if f.cell_length <= self.app.size.width), forms[-1]))

    def _tabs(self, margin: str) -> Content:
        app, parts = self.app, []
        for number, tab in enumerate(TABS, 1):
            key, title = f"{margin}{app.key(f'tab_{number}')} ", tab.title + margin
            if tab is tab_of(app.state.page):
                text = app.text(key + title, "bold reverse $primary")
            else:
                text = app.text(key, "$quiet") + app.text(title)
            parts.append(_clickable(text, f"perform('tab_{number}')"))
        return Content.styled("" if margin else "│", "$quiet").join(parts)


class PageBar(Bar):
    """The pages of this tab, and what they are working on."""

    def sync(self) -> None:
        app, state, left = self.app, self.app.state, Content()
        pages = tab_of(state.page).pages
        for name, title in pages.items():
            style = "bold underline $primary" if name == state.page else "$quiet"
            left += Content(" ") + _clickable(app.text(title, style), f"go('{name}')") + " "
        elsewhere = [name for name in state.running if name != state.page]
        if state.search and state.page not in ("live", "fit"):
            elsewhere.append("a search")
        if elsewhere:
            right = app.text(f"Running: {', '.join(elsewhere)}", "$accent")
        else:
            right = _clickable(app.text(self._subject(), "$quiet"), "perform('data')")
        turn = Content(" ") + app.hints(("previous_page next_page", "turn the page"))
        if len(pages) > 1 and len(left + turn + right) + 3 <= app.size.width:
            left += turn
        room = app.size.width - left.cell_length - 1
        right = right.truncate(room - 2, ellipsis=True) if room > 10 else Content()
        self.show(left + right.pad_left(max(room - right.cell_length, 0)))

    def _subject(self) -> str:
        """The model is named only on the pages that use it."""
        setup, page = self.app.state.setup, self.app.state.page
        if page in (*PAPERS, "learn"):
            return ""
        if setup.alone:
            return setup.title
        with_model = needs_model(page) and not self.app.state.only_counts
        title = setup.title if with_model else f"{setup.record.name}, {setup.record.span}"
        return ", ".join([title, *setup.choice.shift])


class KeyBar(Bar):
    def sync(self, actions: list[str]) -> None:
        """As many of the actions as fit, and always Help and Quit."""
        last = ["palette", "help", "quit"] if self.app.size.width >= 110 else ["help", "quit"]
        right, left = Content().join(map(self._key, last)), Content()
        for key in map(self._key, actions):
            if left.cell_length + key.cell_length + right.cell_length <= self.app.size.width:
                left += key
        space = self.app.size.width - left.cell_length - right.cell_length
        self.show(left + Content(" " * space) + right)

    def _key(self, action: str) -> Content:
        key = self.app.text(f" {self.app.key(action)}", "bold $accent")
        return _clickable(key + Content(f" {ACTIONS[action].label} "), f"perform('{action}')")
