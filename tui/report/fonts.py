"""Fonts for names in any script. Import this only when a figure is drawn."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from matplotlib import font_manager

from trapline.tui.report.content import Figure
from trapline.tui.report.text import plain

_USUAL = "DejaVu Sans"


def fonts_for(figures: Sequence[Figure]) -> tuple[list[str], str]:
    """Further installed families that the figures' text needs, and the letters that none has."""
    letters = {letter for text in _texts(figures) for letter in plain(text) if not letter.isascii()}
    return _covering("".join(sorted(letter for letter in letters if letter.isprintable())))


def missing_letters(figures: Sequence[Figure]) -> list[str]:
    """A warning, if some letters will be drawn as boxes."""
    if not (missing := fonts_for(figures)[1]):
        return []
    return [
        f"No font that matplotlib knows has {' '.join(missing[:8])}{' …' * (len(missing) > 8)}, so "
        "the figure has boxes in their place. Write an .svg file, which leaves the letters to the "
        "viewer; or install a font for that script, such as Noto Sans, and delete the list of "
        "fonts in matplotlib's cache folder."
    ]


@lru_cache(maxsize=16)
def _covering(letters: str) -> tuple[list[str], str]:
    families: list[str] = []
    fonts = sorted(
        font_manager.fontManager.ttflist,
        key=lambda f: (
            f.name != _USUAL,
            f.style != "normal",
            f.weight != 400,
            "Sans" not in f.name,
        ),
    )
    # The last resort has a box for every letter.
    paths = {font.name: font.fname for font in reversed(fonts) if "Last Resort" not in font.name}
    for family in dict.fromkeys(font.name for font in fonts if font.name in paths):
        if not letters:
            break
        with suppress(OSError, RuntimeError):
            font = font_manager.get_font(paths[family])
            rest = "".join(letter for letter in letters if not font.get_char_index(ord(letter)))
            if rest != letters and family != _USUAL:
                families.append(family)
            letters = rest
    return families, letters


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif dataclasses.is_dataclass(value):
        yield from _texts([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)
