"""What every dialog shares: a frame with its title and keys, a line for errors, and Escape."""

from collections.abc import Callable
from typing import ClassVar

from textual import getters
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.text import TextView, set_border_text


class Dialog(ModalScreen[None]):
    app = getters.app(BaseApp)
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,ctrl+c,ctrl+q", "cancel")]

    def __init__(self, heading: str, *keys: tuple[str, str]) -> None:
        super().__init__()
        self.app.load_other_styles()
        self.set_classes(self.app.size_classes())
        self._heading, self._keys = heading, keys
        self.frame, self.error_message = Vertical(id="frame"), TextView(id="error")
        self.error_message.display = False

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        set_border_text(self.frame, self.app.text(self._heading), self.app.hints(*self._keys))
        with self.frame:
            yield from self.body()
            yield self.error_message

    def show_error(self, message: str) -> None:
        self.error_message.display = bool(message)
        self.error_message.show(self.app.text(message))

    def attempt(self, work: Callable[[], object]) -> bool:
        """Whether the work was done; if not, the dialog says why."""
        self.show_error("")
        with self.app.showing_errors(self.show_error):
            work()
        return not self.error_message.display

    def close(self, then: Callable[[], object] | None = None) -> None:
        """Safe to call twice, as it is when keys come quickly."""
        if self.app.screen is self:
            self.dismiss()
            if then:
                with self.app.showing_errors():
                    then()

    def action_cancel(self) -> None:
        self.close()


class TextInput(Input):
    """A line to type in. Its cursor is steady, so that an idle screen sends nothing."""

    def __init__(self, text: str = "", placeholder: str = "") -> None:
        super().__init__(text, placeholder, compact=True)
        self.cursor_blink = False
