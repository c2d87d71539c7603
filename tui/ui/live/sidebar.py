"""The left of the first page: which data, which model, and its values."""

import math
from dataclasses import replace

from rich.cells import cell_len
from textual import getters
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content

from trapline.tui.analyses.common.options import arguments
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.live.parameters import Parameters, describe
from trapline.tui.ui.widgets.text import TextView, set_border_text

_LEAST_NAME = 12


class Card(TextView):
    """Its id is the action that a click on it takes."""

    def on_click(self) -> None:
        self.app.perform(str(self.id))


class Sidebar(Vertical):
    app = getters.app(BaseApp)

    def __init__(self) -> None:
        super().__init__()
        self._data, self._model = Card(id="data"), Card(id="model")
        self.parameters, self._meaning = Parameters(), TextView(classes="advice")
        self._values = Vertical(self.parameters, self._meaning, id="values")

    def compose(self) -> ComposeResult:
        yield from (self._data, self._model, self._values)

    def sync(self) -> None:
        app, model = self.app, self.app.state.setup.model
        self._data.show(self._about_data())
        choose = [] if app.state.setup.alone else [("data", "choose")]
        set_border_text(self._data, Content("Data"), app.hints(*choose, ("open", "open")))
        values = app.state.setup.parameters.values()
        counts = app.text(f"  {sum(p.free for p in values)} of {len(values)} free\n", "$quiet")
        title = app.text(model.title or " ".join(model.states), "$quiet")
        self._model.show(app.text(model.name, "bold") + counts + title)
        set_border_text(
            self._model, Content("Model"), app.hints(("model", "choose"), ("equations", "edit"))
        )
        self.parameters.sync()
        meaning = describe(self.parameters.parameter) if model.parameters else ""
        if app.state.setup.groups and model.parameters:  # A group's name may have been cut short.
            meaning = ": ".join(filter(None, [self.parameters.parameter.name, meaning]))
        self._meaning.show(app.text(meaning))
        keys = [("type", "type"), ("fix", "fix"), ("bounds", "bounds")]
        room = self._values.outer_size.width - 6
        fitting = [app.hints(*keys[:count], gap=" ") for count in (3, 2, 1)]
        hints = next((each for each in fitting if each.cell_length <= room), fitting[-1])
        set_border_text(self._values, Content("Parameters"), hints)

    def _about_data(self) -> Content:
        app, setup = self.app, self.app.state.setup
        if setup.alone:
            time = app.hints(("span", f"runs for {setup.alone:.10g}"))
            back = app.hints(("alone", f"brings in {setup.record.name}"))
            return Content("\n").join([app.text("None", "bold"), time, back])
        record, look = setup.record, app.look
        matched = [name for name in setup.pairs.values() if name in record.series]
        names = [f"{look.marker(i)} {name}" for i, name in enumerate(matched)]
        names += [f"input {name}" for name in setup.input_series.values() if name and matched]
        names = names or list(record.names[:9])
        others = max(len(record.names) - len(names), 0)
        if setup.groups:
            names, others = [f"{len(setup.groups)} groups: {', '.join(setup.groups)}"], 0
        choices = arguments(replace(setup.choice, years="", series=()))
        cautions = len(record.cautions)
        notes = [" ".join(choices).replace("--", ""), record.unit]
        if cautions:
            notes.append("1 caution" if cautions == 1 else f"{cautions} cautions")
        note = ", ".join(filter(None, notes))
        lines = [app.text(record.name, "bold") + app.text(f"  {record.span}")]
        lines += self._series(names, others, 1 if note else 2)
        return Content("\n").join([*lines, app.text(note, "$quiet")][:3])

    def _series(self, names: list[str], others: int, rows: int) -> list[Content]:
        """In up to so many rows. Names are shortened before any is left to be counted."""
        app, width = self.app, self._data.content_size.width or 80
        names = [app.look.text(name) for name in names]
        for count in range(len(names), 0, -1):
            left = others + len(names) - count
            more = f"  +{left} more" if left else ""
            whole = "  ".join(names[:count])
            if cell_len(whole + more) <= width:
                return [app.text(whole) + app.text(more, "$quiet")]
            across = math.ceil(count / rows)
            if (each := (width + 2 - len(more)) // across - 2) >= _LEAST_NAME:
                break
        short = [app.look.abridged(name, max(each, _LEAST_NAME)) for name in names[:count]]
        lines = [app.text("  ".join(short[at : at + across])) for at in range(0, count, across)]
        return [*lines[:-1], lines[-1] + app.text(more, "$quiet")]
