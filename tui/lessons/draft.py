"""An answer in the student's own words, while it is being typed."""

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.questions import MAX_ANSWER


class Draft:
    def __init__(self, text: str = "") -> None:
        self.text, self.cursor = text, len(text)

    def insert(self, typed: str) -> None:
        """An answer is one line, so line breaks and other control characters become spaces."""
        room = max(MAX_ANSWER - len(self.text), 0)
        new = "".join(each if each.isprintable() else " " for each in typed[:room])
        self.text = self.text[: self.cursor] + new + self.text[self.cursor :]
        self.cursor += len(new)
        if len(typed) > room:
            raise InputError(f"An answer has at most {MAX_ANSWER:,} characters. This one is full.")

    def edit(self, key: str) -> bool:
        """Whether the key is one that moves the cursor or deletes."""
        text, here = self.text, self.cursor
        back, on = max(here - 1, 0), min(here + 1, len(text))
        moves = {"left": back, "right": on, "home": 0, "end": len(text)}
        word = text[:here].rstrip().rfind(" ") + 1
        cuts = {"backspace": (back, here), "delete": (here, on), "ctrl+w": (word, here)}
        if key in moves:
            self.cursor = moves[key]
        elif key in cuts:
            start, end = cuts[key]
            self.text, self.cursor = text[:start] + text[end:], start
        return key in moves or key in cuts

    def around_cursor(self, room: int) -> tuple[str, str, str]:
        """What is before, under and after the cursor, cut to about `room` characters in all."""
        text, here = f"{self.text} ", self.cursor
        start = max(min(here - room // 2, len(text) - room), 0)
        end = start + room
        before, after = "…" * (start > 0), "…" * (end < len(text))
        return before + text[start:here], text[here], text[here + 1 : end] + after
