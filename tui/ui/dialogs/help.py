"""Help: first for the panel in focus, then every key."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widget import Widget

from trapline.tui.state.actions import ACTIONS, TITLES, Scope
from trapline.tui.ui.base.settings import settings_path
from trapline.tui.ui.widgets.dialog import Dialog
from trapline.tui.ui.widgets.text import TextView


class Help(Dialog):
    """A panel's help is its docstring, and its own keys are those of its `SCOPE`."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,question_mark,enter", "cancel")]

    def __init__(self, panel: Widget | None) -> None:
        super().__init__("Help", ("↑ ↓", "scroll"), ("esc", "close"))
        self._about = " ".join((type(panel).__doc__ or "").split()) if panel else ""
        self._own: Scope | None = getattr(panel, "SCOPE", None)

    def body(self) -> ComposeResult:
        about = f"{self._about} Tab moves to the next panel, and the mouse works too."
        scopes = sorted(TITLES, key=lambda scope: scope != self._own)
        keys = Content("\n\n").join(map(self._keys_of, scopes))
        config = self.app.text(f"Keys and the theme can be set in {settings_path()}", "$quiet")
        yield VerticalScroll(
            TextView(self.app.text(about.strip()) + "\n\n" + keys + "\n\n" + config)
        )

    def _keys_of(self, scope: Scope) -> Content:
        lines = [self.app.text(TITLES[scope], "bold $primary")]
        for action in ACTIONS.values():
            if action.scope == scope:
                key = self.app.hints((action.id, ""))
                lines.append(Content(" " * (12 - key.cell_length)) + key + " " + action.help)
        return Content("\n").join(lines)
