"""A list with a cursor, which repaints only the rows that change."""

from collections.abc import Sequence
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual import events, getters
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from trapline.tui.ui.base.app import BaseApp

Row = Sequence[tuple[str, str]]
"""Pieces of text, each with its tone: "", "quiet", "accent", "good" or "bad"."""
_TONES = ("quiet", "accent", "good", "bad", "cursor")


class Rows(ScrollView, can_focus=True):
    """Subclasses give `row`, and call `show` when the rows may have changed."""

    app = getters.app(BaseApp)
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"rows--{tone}" for tone in _TONES}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "page(-1)"),
        Binding("pagedown", "page(1)"),
        Binding("home", "move(-1000000)"),
        Binding("end", "move(1000000)"),
        Binding("enter", "choose"),
    ]

    class Moved(Message):
        pass

    class Chosen(Message):
        pass

    cursor = 0
    count = 0

    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self._painted: dict[int, tuple[Row, bool]] = {}

    def row(self, index: int, width: int) -> Row:
        raise NotImplementedError

    def cell(self, text: str, width: int, *, right: bool = False) -> str:
        """Text made harmless, then cut or padded to a width."""
        text, width = self.app.look.text(text), max(width, 1)
        if cell_len(text) > width:
            return set_cell_size(text, width - 1) + "…"
        space = " " * (width - cell_len(text))
        return space + text if right else text + space

    def show(self, count: int) -> None:
        if count != self.count:
            self.count, self.cursor = count, max(0, min(self.cursor, count - 1))
            self.virtual_size = Size(0, count)
            self._painted.clear()
            self.refresh(layout=True)
        width, top = self.scrollable_content_region.width, self.scroll_offset.y
        for index in range(top, min(top + self.size.height, count)):
            if self._painted.get(index) != (self.row(index, width), index == self.cursor):
                self.refresh(Region(0, index - top, width, 1))

    def move_to(self, index: int) -> None:
        index = max(0, min(index, self.count - 1))
        if index != self.cursor:
            for changed in (self.cursor, index):
                self.refresh_line(changed)
            self.cursor = index
            self.post_message(self.Moved())
            self._reveal()

    def _reveal(self) -> None:
        self.scroll_to_region(Region(0, self.cursor, 1, 1), animate=False, immediate=True)

    def on_resize(self) -> None:
        self._reveal()

    def action_move(self, rows: int) -> None:
        self.move_to(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.move_to(self.cursor + pages * max(self.size.height - 1, 1))

    def action_choose(self) -> None:
        if self.count:
            self.post_message(self.Chosen())

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None:
            index = offset.y + self.scroll_offset.y
            if index < self.count:
                self.move_to(index)
                if event.chain > 1:
                    self.action_choose()

    def render_line(self, y: int) -> Strip:
        index, width = y + self.scroll_offset.y, self.scrollable_content_region.width
        base = self.rich_style
        if index >= self.count:
            return Strip.blank(width, base)
        row, here = self.row(index, width), index == self.cursor
        self._painted[index] = row, here
        if here:
            base = self.get_component_rich_style("rows--cursor")
        segments = [Segment(text, base if here else base + self._tone(tone)) for text, tone in row]
        return Strip(segments).adjust_cell_length(width, base)

    def _tone(self, tone: str) -> Style:
        return self.get_component_rich_style(f"rows--{tone}") if tone else Style()
