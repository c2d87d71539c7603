"""What every widget may ask of the app: the state, the look of the terminal, and the keys."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from textual.app import App
from textual.content import Content
from textual.driver import Driver
from textual.filter import LineFilter
from textual.notifications import SeverityLevel

from trapline.engine.core.errors import TraplineError
from trapline.engine.core.spelling import speller
from trapline.tui.report.display import Display
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.autosave import Autosave
from trapline.tui.state.spelling import KeySpeller
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.base.frame_rate import FrameRate, metered
from trapline.tui.ui.base.keys import key_name
from trapline.tui.ui.base.settings import read_settings
from trapline.tui.ui.base.themes import THEMES, AsciiOnly

_WIDTHS = [(0, "-narrow"), (110, "-wide"), (170, "-extra-wide")]
_HEIGHTS = [(0, "-short"), (32, "-tall")]
_OTHER_STYLES = ("pages/pages.tcss", "dialogs/dialogs.tcss")


class BaseApp(App[str]):
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, state: WorkbenchState, look: Display | None = None) -> None:
        self.state, self.autosave, self.frame_rate = state, Autosave(state), FrameRate()
        self.settings = settings = read_settings()
        found = look or Display.detect()
        dark = found.dark if settings.dark is None else settings.dark
        # A look that is given, as for a screenshot, is not held to this terminal's colours.
        colours = "truecolor" if look else Console(force_terminal=True).color_system
        glyphs = settings.glyphs or found.glyphs
        self.look = Display(glyphs, found.colour, dark, true_colour=colours == "truecolor")
        super().__init__(ansi_color=not (found.colour and colours in ("truecolor", "256")))
        self._ascii = [AsciiOnly()] if self.look.glyphs == "ascii" else []
        self.HORIZONTAL_BREAKPOINTS, self.VERTICAL_BREAKPOINTS = _WIDTHS, _HEIGHTS
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self._dark_terminal = dark
        self.set_dark(dark)
        self.stylesheet.set_variables(self.get_css_variables())
        self._styled_as = self.theme

    def refresh_css(self, animate: bool = True) -> None:
        """Setting the first theme asks for this, which would parse every style a second time."""
        if self.theme != self._styled_as:
            self._styled_as = self.theme
            super().refresh_css(animate)

    def load_other_styles(self) -> None:
        """Those of dialogs and of pages other than the first wait until one is opened."""
        paths = [Path(__file__).parent.parent / name for name in _OTHER_STYLES]
        if not self.stylesheet.has_source(str(paths[0]), ""):
            self.stylesheet.read_all([*paths])
            self.stylesheet.parse()

    def on_load(self) -> None:
        """Every screen and timer starts after this, and so inherits the speller."""
        speller.set(KeySpeller({action: self.key(action) for action in ACTIONS}))

    def get_driver_class(self) -> type[Driver]:
        return metered(super().get_driver_class(), self.frame_rate.count)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return {"quiet": "gray", "edge": "gray"}

    def set_dark(self, dark: bool) -> None:
        sixteen = "-16" if dark == self._dark_terminal else "-16-painted"
        self.theme = ("dark" if dark else "light") + (sixteen if self.ansi_color else "")
        plain = self.ansi_color or self.look.glyphs == "ascii"
        background = "" if plain else str(self.current_theme.background)
        self.look = replace(self.look, dark=dark, background=background)

    def size_classes(self) -> str:
        """The breakpoint classes for this size. Set early, they spare a screen a second styling."""
        width = [name for least, name in _WIDTHS if least <= self.size.width][-1]
        height = [name for least, name in _HEIGHTS if least <= self.size.height][-1]
        return f"{width} {height}"

    def perform(self, action: str) -> None:
        """Take an action as if its key had been pressed."""
        self.call_later(self.run_action, f"perform('{action}')")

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

    def show_message(self, message: str, severity: SeverityLevel = "information") -> None:
        self.clear_notifications()
        text = self.look.text(message, lines=True)
        self.notify(text, severity=severity, timeout=3 + len(text) / 25, markup=False)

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
