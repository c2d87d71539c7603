"""A lesson's prose, with placeholders such as {live.error:.2f} for the engine's numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from string import Formatter

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.references import Lookup, Reference, reference
from trapline.tui.report.text import cell_text, is_number, number, p_text

UNKNOWN = "…"
_STYLE = re.compile(r"(\+?\.[0-9][f%]|p)?")


@dataclass(frozen=True)
class Placeholder:
    reference: Reference
    style: str

    def formatted(self, value: object) -> str:
        if value is None:
            return UNKNOWN
        if isinstance(value, list):
            return " ".join(map(self.formatted, value))
        if self.style == "p" and isinstance(value, int | float):
            return p_text(value)
        if self.style and is_number(value):
            return format(value, self.style)
        return number(value, 3) if isinstance(value, float) else cell_text(value)


Prose = tuple[str | Placeholder, ...]


def prose(text: str) -> Prose:
    """Line breaks in the file are spaces: the screen does its own wrapping."""
    try:
        return tuple(_pieces(" ".join(text.split())))
    except InputError:
        raise
    except ValueError:
        raise InputError("A brace is not matched. For a brace itself, write {{ or }}.") from None


def _pieces(text: str) -> Iterator[str | Placeholder]:
    for words, path, style, conversion in Formatter().parse(text):
        if words:
            yield words
        if conversion or not _STYLE.fullmatch(style or ""):
            raise InputError(f"Cannot tell how to write {{{path}}}. Use :.2f, :+.2f, :.0% or :p.")
        if path is not None:
            yield Placeholder(reference(path), style or "")


def filled(prose: Prose, lookup: Lookup) -> str:
    return "".join(
        piece if isinstance(piece, str) else piece.formatted(piece.reference.value(lookup))
        for piece in prose
    )


def unfilled(prose: Prose) -> str:
    return "".join(piece if isinstance(piece, str) else UNKNOWN for piece in prose)


def placeholders(prose: Prose) -> list[Placeholder]:
    return [piece for piece in prose if isinstance(piece, Placeholder)]
