"""Text that is repainted only when it changes, and a bar for progress."""

import math

from textual import getters
from textual.content import Content
from textual.widget import Widget

from trapline.data.sessions.parts import Check
from trapline.tui.ui.base.app import BaseApp


class TextView(Widget):
    app = getters.app(BaseApp)
    ALLOW_SELECT = False

    def __init__(
        self, text: Content | None = None, id: str | None = None, classes: str = ""
    ) -> None:
        super().__init__(id=id, classes=classes)
        self.text = text or Content()

    def show(self, text: Content) -> None:
        if not text.is_same(self.text):
            self.text = text
            self.refresh(layout=self.styles.height is None or self.styles.height.is_auto)

    def render(self) -> Content:
        return self.text


class FixedHeightText(TextView):
    """Of a fixed height. It leaves out the last sentences rather than cut one off."""

    def render(self) -> Content:
        text, (width, height) = self.text, self.size
        while width and height and len(text.wrap(width)) > height and ". " in text.plain:
            text = text[: text.plain.rindex(". ") + 1]
        return text


def set_border_text(
    widget: Widget, title: Content | None = None, subtitle: Content | None = None
) -> None:
    """Set the text on a border. Status so repaints the whole widget, so only if they differ."""
    for name, text in (("border_title", title), ("border_subtitle", subtitle)):
        if text is not None and (getattr(widget, name) or "") != text.markup:
            setattr(widget, name, text or None)


def progress_bar(app: BaseApp, share: float, width: int = 16) -> Content:
    done = round(width * min(max(share, 0), 1)) if math.isfinite(share) else 0
    full, empty = "#." if app.look.glyphs == "ascii" else "━─"
    bar = Content.styled(full * done, "$primary") + Content.styled(empty * (width - done), "$edge")
    return bar + Content(f" {100 * done // width:3d}% ")


def check_mark(app: BaseApp, check: Check) -> Content:
    marks = "+!x" if app.look.glyphs == "ascii" else "✓!✗"
    place = ("passes", "doubt", "fails").index(check.status)
    return Content.styled(marks[place], f"bold ${('success', 'accent', 'error')[place]}")
