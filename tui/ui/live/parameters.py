"""The model's values, to nudge, type, fix and bound."""

from collections.abc import Callable
from typing import ClassVar

from rich.cells import cell_len
from textual import events
from textual.binding import BindingType

from trapline.engine.core.errors import InputError
from trapline.engine.models.parameters import Parameter
from trapline.tui.report.text import number
from trapline.tui.state.editing import values
from trapline.tui.state.setup import Setup
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.widgets.rows import Row, Rows

NUDGE, FINE_NUDGE = 1.05, 1.005
_LEAST_MEANING = 14
"""With this many columns to spare, a value's meaning takes the place of "free"."""
_MARKED = ("fixed", "bound", "at 0")
"""The states that are shown however little room there is."""
DRAG = 1.02
"""The factor for each column that the mouse moves."""


class Parameters(Rows):
    """The model's values. Change one by key, or by the wheel or a drag on its number, and the
    plots follow, over a grey ghost of where they were. A fit moves every value that is not
    fixed, within its bounds if it has any. A triangle shows which way the last change or
    fit moved it."""

    SCOPE = "parameters"
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = bindings("parameters")

    def __init__(self) -> None:
        super().__init__()
        self._shown: list[Parameter] = []
        self._increased: dict[str, bool] = {}
        self._widest = 0
        self._drag: tuple[int, bool] | None = None
        """The mouse's column, and whether this drag has changed the value yet."""

    @property
    def parameter(self) -> Parameter:
        """As the state has it, since keys may come faster than the screen follows."""
        parameters = list(self.app.state.setup.parameters.values())
        if not parameters:
            raise InputError("This model has no values to change.")
        return parameters[min(self.cursor, len(parameters) - 1)]

    def sync(self) -> None:
        state, before = self.app.state, {each.name: each.value for each in self._shown}
        now = state.setup.values
        if state.fit:  # A search's last small step would belie where it took the value.
            before = state.fit.start.values
        elif not state.search:  # Only what the user moved, and not what a lesson's step set up.
            before = state.ghost.values if state.ghost else now
        if now != before or not state.search:
            same_names = now.keys() == before.keys()
            moved = [name for name in now if same_names and now[name] != before[name]]
            self._increased = {name: now[name] > before[name] for name in moved}
        self._shown = list(state.setup.parameters.values())
        self._widest = max((cell_len(self.app.look.text(name)) for name in now), default=0)
        self.show(len(self._shown))
        if state.selected in now:
            self.move_to(list(now).index(state.selected))
        elif now:
            state.selected = self.parameter.name

    def move_to(self, index: int) -> None:
        super().move_to(index)
        if self._shown:
            self.app.state.selected = self._shown[self.cursor].name

    def _name_width(self, width: int) -> int:
        marked = any(_state(each) in _MARKED for each in self._shown)
        return min(self._widest, width - (16 if marked else 13))

    def row(self, index: int, width: int) -> Row:
        each = self._shown[index]
        left = self._name_width(width)
        state = _state(each)
        increased, figures = self._increased.get(each.name), _number_width(width, left)
        row = [
            (self.cell(each.name, left), ""),
            (self.cell(_format_value(each.value), figures, right=True), ""),
            (self.cell("" if increased is None else " ▲" if increased else " ▼", 3), "good"),
        ]
        room = width - left - figures - 3
        if room < 5:  # A long name leaves room for the state or the triangle.
            return [*row[:2], (f" {state}", "accent") if state in _MARKED else row[2]]
        ordinary = state in ("free", "range")
        if not ordinary or room < _LEAST_MEANING:
            row.append((self.cell(state, 6), "quiet" if ordinary else "accent"))
            room -= 6
        return [*row, (self.cell(each.description, room), "quiet")] if room > 6 else row

    def _nudge(self, factor: float, *, continued: bool = False) -> None:
        state = self.app.state
        state.change(values.nudged(state.setup, self.parameter.name, factor), continued=continued)

    def _takes_pointer(self, event: events.MouseEvent) -> bool:
        """Whether it is on a number, which is then chosen. Elsewhere the wheel scrolls the list."""
        offset, width = event.get_content_offset(self), self.scrollable_content_region.width
        if offset is None or (index := offset.y + self.scroll_offset.y) >= self.count:
            return False
        left = self._name_width(width)
        if not left <= offset.x < left + _number_width(width, left):
            return False
        self.focus()
        self.move_to(index)
        return True

    def _turn_wheel(self, event: events.MouseEvent, action: str) -> None:
        if self._takes_pointer(event):
            event.prevent_default().stop()
            self.app.perform(f"{action}_finely" if event.shift else action)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._turn_wheel(event, "raise")

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._turn_wheel(event, "lower")

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if event.button == 1 and self._takes_pointer(event):
            self._drag = event.screen_x, False
            self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._drag and (columns := event.screen_x - self._drag[0]):
            self._drag = event.screen_x, (continued := self._drag[1])
            with self.app.showing_errors():
                self._nudge(DRAG**columns, continued=continued)
                self._drag = event.screen_x, True

    def on_mouse_up(self) -> None:
        self._drag = None
        self.release_mouse()

    def do_raise(self) -> None:
        self._nudge(NUDGE)

    def do_lower(self) -> None:
        self._nudge(1 / NUDGE)

    def do_raise_finely(self) -> None:
        self._nudge(FINE_NUDGE)

    def do_lower_finely(self) -> None:
        self._nudge(1 / FINE_NUDGE)

    def do_fix(self) -> None:
        self.app.state.change(values.fixed_or_freed(self.app.state.setup, self.parameter.name))

    def do_type(self) -> None:
        each = self.parameter
        shown = f"{each.value:.10g}"
        self._ask(each.name, describe(each), shown, values.typed)

    def do_bounds(self) -> None:
        each = self.parameter
        advice = (
            f"{each.name} is {_format_value(each.value)}. Type the lowest and highest that a fit "
            "may give it, as in 0:100. Without bounds it keeps its sign."
        )
        ends = ":".join(f"{end:.15g}" for end in each.bounds or ())
        self._ask(f"Bounds of {each.name}", advice, ends, values.bounded)

    def _ask(
        self, title: str, advice: str, text: str, edit: Callable[[Setup, str, str], Setup]
    ) -> None:
        from trapline.tui.ui.widgets.prompt import Prompt

        state, name = self.app.state, self.parameter.name
        state.refuse_during_search()
        prompt = Prompt(title, advice, text, lambda new: state.change(edit(state.setup, name, new)))
        self.app.push_screen(prompt)

    def action_choose(self) -> None:
        self.app.perform("type")


def _state(each: Parameter) -> str:
    if each.free and each.bounds:
        return "bound" if each.value in each.bounds else "range"
    return "fixed" if each.fixed else "at 0" if each.held_at_zero else "free"


def _number_width(width: int, name_width: int) -> int:
    if width - name_width - 13 >= _LEAST_MEANING:
        return 10
    return min(max(width - name_width - 8, 10), 16)


def describe(parameter: Parameter) -> str:
    ends = parameter.bounds
    within = f"within {number(ends[0])} to {number(ends[1])}" if ends else ""
    return "; ".join(filter(None, [parameter.description, within]))


def _format_value(value: float) -> str:
    extreme = value and not 1e-2 <= abs(value) < 1e6
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    return f"{mantissa}e{int(exponent)}" if extreme else number(value, 5)
