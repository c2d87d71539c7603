"""What a terminal can show, and the colours and symbols that plots use on it."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal, Self, get_args

from rich.cells import cell_len, set_cell_size
from rich.color import blend_rgb, parse_rgb_hex
from rich.style import Style

from trapline.tui.report.text import in_ascii, plain

Glyphs = Literal["braille", "blocks", "ascii"]

# After the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, each shade moved until
# it falls on a colour of its own when a terminal has only sixteen.
DARK_PALETTE = ("#4f94ff", "#f08a3c", "#19b394", "#e07be0", "#e6d23c", "#70e0f5")
LIGHT_PALETTE = ("#0b57b8", "#d55e00", "#00946e", "#b03a9e", "#a3141e", "#3f8f14")


@dataclass(frozen=True)
class Symbols:
    markers: str
    """One for each place in the palette."""
    arrows: str
    """East first, then counter-clockwise."""
    bars: str
    """A cell filled from the bottom, from empty to full."""
    hanging: str
    """A cell filled from the top, from a sliver to full."""
    y_axis: str
    """The line, and a tick on it."""
    x_axis: str
    """The line, a tick on it, and the corner."""
    rules: tuple[str, str]
    """Horizontal, vertical."""
    start: str
    shade: str
    dot: str
    heat: str = "░▒▓█"
    """The marked values of a heat map, from low to high."""
    plain_heat: str = " ·::"
    hatch: str = "╱"


_UNICODE = Symbols("●▲■◆▼✚", "→↗↑↖←↙↓↘", " ▁▂▃▄▅▆▇█", "▔▀█", "│┤", "─┬└", ("┄", "┆"), "◎", "░", "·")
_ASCII = Symbols(
    "ox#@+%", ">>^<<<v>", " _#", "-#", "|+", "-++", ("-", "|"), "S", ":", ".", "=*#@", " .::", "/"
)
_ASCII_LINES = ".*~=\"'"


@dataclass(frozen=True)
class Display:
    glyphs: Glyphs = "braille"
    colour: bool = True
    dark: bool = True
    """Whether the background is dark."""
    background: str = ""
    """Its colour, as in "#12161c", where that is known and the terminal can show tints of it."""
    true_colour: bool = True
    """Among 256 colours, the tints of one colour fall on several hues. So there they are grey."""

    @classmethod
    def detect(
        cls, environment: Mapping[str, str] | None = None, encoding: str | None = None
    ) -> Self:
        """What this terminal can show. `TRAPLINE_GLYPHS` overrides the choice of glyphs."""
        variables = os.environ if environment is None else environment
        encoding = encoding or getattr(sys.__stdout__, "encoding", None) or "utf-8"
        colour = not variables.get("NO_COLOR") and variables.get("TERM") != "dumb"
        dark = variables.get("COLORFGBG", "").rpartition(";")[2] not in ("7", "15")
        return cls(_glyphs(variables, encoding), colour, dark)

    @property
    def symbols(self) -> Symbols:
        return _ASCII if self.glyphs == "ascii" else _UNICODE

    def text(self, text: str, *, lines: bool = False) -> str:
        """`text` made harmless, in characters that this terminal has."""
        harmless = plain(text, lines=lines)
        return in_ascii(harmless) if self.glyphs == "ascii" else harmless

    def abridged(self, name: str, width: int) -> str:
        """A long name loses its middle, since names that begin alike differ at their ends."""
        if cell_len(name) <= width:
            return name
        end = set_cell_size(name[::-1], (width - 1) // 3).rstrip()[::-1]
        start = set_cell_size(name, max(width - 1 - cell_len(end), 0)).rstrip()
        return start + ("~" if self.glyphs == "ascii" else "…") + end

    def style(self, colour: int | None, *, faint: bool = False) -> Style:
        """The style of a place in the palette, or of grey, for None."""
        if not self.colour:
            return _style(None, faint or colour is None)
        return _style(self._hex(colour), faint)

    def tint(self, shares: tuple[tuple[int | None, float], ...]) -> Style:
        """The `background`, with each of these colours laid over it in turn, by its share."""
        if self.true_colour:
            return _tint(self.background, tuple((self._hex(colour), x) for colour, x in shares))
        grey = "#" + self.background[3:5] * 3
        return _tint(grey, tuple((self._hex(None), x) for _, x in shares))

    def _hex(self, colour: int | None) -> str:
        if colour is None:
            return "#8c8c8c" if self.dark else "#707070"
        palette = DARK_PALETTE if self.dark else LIGHT_PALETTE
        return palette[colour % len(palette)]

    def marker(self, colour: int | None) -> str:
        markers = self.symbols.markers
        return self.symbols.dot if colour is None else markers[colour % len(markers)]

    def line_character(self, colour: int | None) -> str:
        """The character that lines are made of where there is only ASCII."""
        return "," if colour is None else _ASCII_LINES[colour % len(_ASCII_LINES)]


@cache
def _style(colour: str | None, faint: bool) -> Style:
    return Style(color=colour, dim=faint or None)


@lru_cache(maxsize=512)
def _tint(background: str, shares: tuple[tuple[str, float], ...]) -> Style:
    mixed = parse_rgb_hex(background[1:])
    for colour, share in shares:
        mixed = blend_rgb(mixed, parse_rgb_hex(colour[1:]), share)
    return Style(bgcolor=mixed.hex)


def _glyphs(variables: Mapping[str, str], encoding: str) -> Glyphs:
    if "utf" not in encoding.lower():
        return "ascii"
    choices: tuple[Glyphs, ...] = get_args(Glyphs)
    for glyphs in choices:
        if variables.get("TRAPLINE_GLYPHS") == glyphs:
            return glyphs
    # Python writes UTF-8 even in the C locale, so the stream's encoding does not tell.
    locale = variables.get("LC_ALL") or variables.get("LC_CTYPE") or variables.get("LANG") or ""
    terminal = variables.get("TERM", "")
    if locale in ("C", "POSIX") or ("." in locale and "utf" not in locale.lower()):
        return "ascii"
    if terminal == "dumb" or terminal.startswith(("vt1", "vt2", "vt5")):
        return "ascii"
    return "blocks" if terminal == "linux" else "braille"
