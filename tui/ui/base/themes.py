"""Light and dark themes, in full colour or the terminal's own, and a screen in ASCII alone."""

from dataclasses import replace
from functools import cache

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import BUILTIN_THEMES, Theme

from trapline.tui.report.text import in_ascii


def _true_colour(name: str, dark: bool, colours: str) -> Theme:
    back, panel, fore, quiet, edge, primary, accent, error, success = colours.split()
    variables = {"quiet": quiet, "edge": edge, "scrollbar": edge, "scrollbar-background": back}
    variables |= {f"scrollbar-{state}": primary for state in ("hover", "active")}
    variables |= {f"scrollbar-background-{state}": back for state in ("hover", "active")}
    return Theme(
        name,
        primary=primary,
        accent=accent,
        warning=accent,
        error=error,
        success=success,
        foreground=fore,
        background=back,
        surface=back,
        panel=panel,
        dark=dark,
        variables=variables,
    )


def _ansi(name: str, base: str, primary: str, accent: str, painted: str = "") -> Theme:
    """In the terminal's sixteen colours, on its own background unless one is `painted`."""
    theme = BUILTIN_THEMES[base]
    back, fore = (painted or "ansi_default ansi_default").split()
    variables = {"quiet": fore, "edge": "ansi_bright_black"}
    variables |= {"scrollbar": primary, "scrollbar-background": back}
    theme = replace(theme, background=back, surface=back, panel=back, foreground=fore)
    return replace(
        theme, name=name, primary=primary, accent=accent, variables=theme.variables | variables
    )


THEMES = (
    _true_colour(
        "dark", True, "#12161c #222a35 #dde3ea #94a0b0 #3d4857 #6cb2ff #f2b45a #ff8080 #4fd0a5"
    ),
    _true_colour(
        "light", False, "#fcfcfa #e4e8ee #1d232b #566170 #b3bcc8 #0b57b8 #9a5200 #b3141e #007553"
    ),
    _ansi("dark-16", "ansi-dark", "ansi_cyan", "ansi_yellow"),
    _ansi("light-16", "ansi-light", "ansi_blue", "ansi_magenta"),
    _ansi("dark-16-painted", "ansi-dark", "ansi_cyan", "ansi_yellow", "ansi_black ansi_white"),
    _ansi(
        "light-16-painted",
        "ansi-light",
        "ansi_blue",
        "ansi_magenta",
        "ansi_bright_white ansi_black",
    ),
)

_DRAWN = {
    **dict.fromkeys("╭╮╰╯┌┐└┘├┤┬┴┼", "+"),
    **dict.fromkeys("┏┓┗┛█▉▊▋▌▍▎▏", "#"),
    **dict.fromkeys("▁▂▃▄▅▆▇", " "),
    "━": "=",
    "│": "|",
    "┃": "|",
    "…": "~",
    "←": "<",
    "→": ">",
}


@cache
def _ascii_for(character: str) -> str:
    width, spelt = cell_len(character), _DRAWN.get(character) or in_ascii(character)
    return spelt if len(spelt) == width else "?" * width


class AsciiOnly(LineFilter):
    """Replaces what Textual itself draws, cell for cell: borders, scroll bars and typed text."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            each
            if each.text.isascii()
            else Segment("".join(map(_ascii_for, each.text)), each.style)
            for each in segments
        ]
