"""What every widget may ask of the app: the state, the look of the terminal, and the keys."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console
from textual.app import App
from textual.content import Content
from textual.driver import Driver
from textual.filter import LineFilter
from textual.notifications import SeverityLevel

from trapline.engine.core.errors import TraplineError
from trapline.tui.report.display import Display
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.autosave import Autosave
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.base.frame_rate import FrameRate, metered
from trapline.tui.ui.base.keys import key_name
from trapline.tui.ui.base.settings import read_settings
from trapline.tui.ui.base.themes import THEMES, AsciiOnly

_WIDTHS = [(0, "-narrow"), (110, "-wide"), (170, "-extra-wide")]
_HEIGHTS = [(0, "-short"), (32, "-tall")]
_CURES = {
    "data": ("--zeros", "--years", "--series", "--transform", "--interpolate", "--join"),
    "match": ("--map", "--t0"),
    "fit_options": ("--loss", "--iterations"),
}


class BaseApp(App[str]):
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, state: WorkbenchState, look: Display | None = None) -> None:
        self.state, self.autosave, self.frame_rate = state, Autosave(state), FrameRate()
        self.settings = settings = read_settings()
        found = look or Display.detect()
        dark = found.dark if settings.dark is None else settings.dark
        self.look = Display(settings.glyphs or found.glyphs, found.colour, dark)
        # A look that is given, as for a screenshot, is not held to this terminal's colours.
        rich = look or Console(force_terminal=True).color_system in ("truecolor", "256")
        super().__init__(ansi_color=not (found.colour and rich))
        self._ascii = [AsciiOnly()] if self.look.glyphs == "ascii" else []
        self.HORIZONTAL_BREAKPOINTS, self.VERTICAL_BREAKPOINTS = _WIDTHS, _HEIGHTS
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self._dark_terminal = dark
        self.set_dark(dark)

    def get_driver_class(self) -> type[Driver]:
        return metered(super().get_driver_class(), self.frame_rate.count)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return {"quiet": "gray", "edge": "gray"}

    def set_dark(self, dark: bool) -> None:
        self.look = replace(self.look, dark=dark)
        sixteen = "-16" if dark == self._dark_terminal else "-16-painted"
        self.theme = ("dark" if dark else "light") + (sixteen if self.ansi_color else "")

    def size_classes(self) -> str:
        """Those that a screen will get. Given from the start, they spare it a second styling."""
        steps = zip((_WIDTHS, _HEIGHTS), self.size, strict=True)
        return " ".join(
            max(each for each in limits if each[0] <= size)[1] for limits, size in steps
        )

    def key(self, action: str) -> str:
        return key_name(action, self.settings.keys)

    def text(self, text: str, style: str = "") -> Content:
        """Anyone's text, as text: never markup, and in characters that this terminal has."""
        safe = self.look.text(text, lines=True)
        return Content.styled(safe, style) if style else Content(safe)

    def hints(self, *pairs: tuple[str, str], gap: str = "  ") -> Content:
        """Keys, each with what it does. A key is the ids of actions, or else its own name."""
        parts = []
        for keys, does in pairs:
            names = [self.key(key) if key in ACTIONS else key for key in keys.split()]
            name = " ".join(names)
            if self.look.glyphs == "ascii" and not name.isascii():
                spelt = {"←": "left", "→": "right", "↑": "up", "↓": "down"}
                name = "/".join(spelt.get(each, each) for each in names)
            parts.append(self.text(name, "bold $accent") + self.text(f" {does}", "$quiet"))
        return Content(gap).join(parts)

    def cures(self, message: str) -> list[tuple[str, str]]:
        """Messages name the command line's flags; these are the keys to the same options."""
        named = {key: [flag for flag in flags if flag in message] for key, flags in _CURES.items()}
        return [(key, f"sets {', '.join(flags)}") for key, flags in named.items() if flags]

    def show_message(
        self, message: str, severity: SeverityLevel = "information", seconds: float = 0
    ) -> None:
        self.clear_notifications()
        cures = "".join(f" Here, {self.key(key)} {does}." for key, does in self.cures(message))
        text = self.look.text(message + cures * (severity != "information"), lines=True)
        self.notify(text, severity=severity, timeout=seconds or 3 + len(text) / 25, markup=False)

    @contextmanager
    def showing_errors(self, tell: Callable[[str], object] | None = None) -> Iterator[None]:
        """Bad input and failed work become a message."""
        try:
            yield
        except TraplineError as error:
            if tell:
                tell(str(error))
            else:
                self.show_message(str(error), "warning")
