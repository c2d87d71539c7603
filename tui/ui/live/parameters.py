"""The model's values, to nudge, type, fix and bound."""

from collections.abc import Callable
from typing import ClassVar

from rich.cells import cell_len
from textual.binding import BindingType

from trapline.engine.core.errors import InputError
from trapline.engine.models.model import Parameter
from trapline.tui.report.text import number
from trapline.tui.state import values
from trapline.tui.state.setup import Setup
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.widgets.prompt import Prompt
from trapline.tui.ui.widgets.rows import Row, Rows

NUDGE, FINE_NUDGE = 1.05, 1.005


class Parameters(Rows):
    """The model's values. Change one and the plots follow. A fit moves every value that is not
    fixed, within its bounds if it has any. A triangle marks the last change."""

    SCOPE = "parameters"
    BINDINGS: ClassVar[list[BindingType]] = bindings("parameters")

    def __init__(self) -> None:
        super().__init__()
        self._shown: list[Parameter] = []
        self._increased: dict[str, bool] = {}
        self._widest = 0

    @property
    def parameter(self) -> Parameter:
        """As the state has it, since keys may come faster than the screen follows."""
        parameters = list(self.app.state.setup.model.parameters.values())
        if not parameters:
            raise InputError("This model has no values to change.")
        return parameters[min(self.cursor, len(parameters) - 1)]

    def sync(self) -> None:
        state, before = self.app.state, {each.name: each.value for each in self._shown}
        now = state.setup.model.values
        if now != before:
            same_names = now.keys() == before.keys()
            moved = [name for name in now if same_names and now[name] != before[name]]
            self._increased = {name: now[name] > before[name] for name in moved}
        self._shown = list(state.setup.model.parameters.values())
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

    def row(self, index: int, width: int) -> Row:
        each = self._shown[index]
        left = min(self._widest, width - 18)
        state = "fixed" if each.fixed else "at 0" if each.held_at_zero else "free"
        if each.free and each.bounds:
            state = "bound" if each.value in each.bounds else "[a,b]"
        increased, room = self._increased.get(each.name), width - left - 19
        figures = 10 if room > 18 else min(width - left - 8, 16)
        row = [
            (self.cell(each.name, left), ""),
            (self.cell(_format_value(each.value), figures, right=True), ""),
            (self.cell("" if increased is None else " ▲" if increased else " ▼", 3), "good"),
            (self.cell(state, 5), "quiet" if state in ("free", "[a,b]") else "accent"),
        ]
        return [*row, (" " + self.cell(each.description, room), "quiet")] if room > 18 else row

    def _nudge(self, factor: float) -> None:
        state = self.app.state
        state.change(values.nudged(state.setup, self.parameter.name, factor))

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
        self._ask(each.name, describe(each), repr(each.value).removesuffix(".0"), values.typed)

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
        state, name = self.app.state, self.parameter.name
        state.refuse_during_search()
        prompt = Prompt(title, advice, text, lambda new: state.change(edit(state.setup, name, new)))
        self.app.push_screen(prompt)

    def action_choose(self) -> None:
        self.app.perform("type")


def describe(parameter: Parameter) -> str:
    ends = parameter.bounds
    within = f"within {number(ends[0])} to {number(ends[1])}" if ends else ""
    return "; ".join(filter(None, [parameter.description, within]))


def _format_value(value: float) -> str:
    extreme = value and not 1e-2 <= abs(value) < 1e6
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    return f"{mantissa}e{int(exponent)}" if extreme else number(value, 5)
