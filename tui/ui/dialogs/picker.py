"""Choose from a list: by its keys, or by typing to narrow it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.cells import cell_len
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from trapline.tui.ui.widgets.dialog import Dialog, TextInput
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView


@dataclass(frozen=True)
class Entry:
    name: str
    on_choose: Callable[[], object] | None
    detail: str = ""
    tag: str = ""
    words: str = ""
    """Others that it is found by."""


class Entries(Rows):
    entries: Sequence[Entry] = ()
    _widths = (0, 0)

    def offer(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        names = max((cell_len(each.name) for each in entries if each.detail), default=0)
        self._widths = names + 2, max((cell_len(each.tag) for each in entries), default=0) + 2
        self.show(len(entries))
        self.move_to(0)
        self.scroll_home(animate=False)

    def row(self, index: int, width: int) -> Row:
        entry, tags = self.entries[index], self._widths[1]
        left = min(self._widths[0], width * 3 // 5) if entry.detail else width - tags - 1
        return [
            (self.cell(entry.name, left - 1) + " ", ""),
            (self.cell(entry.detail, width - left - tags), "quiet"),
            (self.cell(entry.tag, tags, right=True), "accent"),
        ]

    def on_click(self, event: events.Click) -> None:
        event.chain = 2  # One click is enough here.


class Question(Dialog):
    """A few answers, of which Enter takes the one under the cursor."""

    def __init__(self, title: str, text: str, entries: Sequence[Entry]) -> None:
        super().__init__(title, ("↑ ↓", "move"), ("enter", "choose"), ("esc", "close"))
        self._text, self._entries, self.list = text, entries, Entries()

    def body(self) -> ComposeResult:
        yield TextView(self.app.text(self._text), classes="question")
        yield self.list

    def on_mount(self) -> None:
        self.list.offer(self._entries)

    def on_rows_chosen(self) -> None:
        if self.list.entries:
            self.choose(self.list.entries[self.list.cursor])

    def choose(self, entry: Entry) -> None:
        self.close(entry.on_choose)


class Picker(Question):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown", "move(10)"),
    ]

    def __init__(
        self, title: str, entries: Sequence[Entry], advice: str = "Type to search"
    ) -> None:
        super().__init__(title, "", entries)
        self.input, self._matched = TextInput(placeholder=advice), ""
        self.list.can_focus = False

    def body(self) -> ComposeResult:
        yield from (self.input, self.list)

    def matching(self, text: str) -> Sequence[Entry]:
        """Those that hold every word typed: first by their name, then by a whole word."""
        typed = text.casefold().strip()
        wanted = [word.removesuffix("s") if len(word) > 3 else word for word in typed.split()]
        starts = [re.compile(rf"(?<![^\W_]){re.escape(word)}") for word in wanted]
        texts = {
            each: f"{each.name} {each.detail} {each.words}".casefold() for each in self._entries
        }

        def rank(entry: Entry) -> tuple[bool, ...]:
            name, whole = entry.name.casefold(), set(re.findall(r"\w+", texts[entry]))
            phrase = " " in typed and typed in texts[entry]
            within = not all(start.search(texts[entry]) for start in starts)
            loose = not whole >= set(typed.split())
            return name != typed, not name.startswith(typed), not phrase, loose, within

        return sorted((e for e in self._entries if all(w in texts[e] for w in wanted)), key=rank)

    def on_input_changed(self) -> None:
        if self.input.value != self._matched:
            self._matched = self.input.value
            self.list.offer(self.matching(self._matched))
            self.show_error("" if self.list.entries else "Nothing matches that.")

    def on_input_submitted(self) -> None:
        self.on_input_changed()
        self.list.action_choose()

    def action_move(self, rows: int) -> None:
        self.list.action_move(rows)
