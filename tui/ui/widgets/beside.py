"""A form beside the report that it shapes."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Container

from trapline.tui.ui.widgets.form import FormPanel
from trapline.tui.ui.widgets.report import ReportView


class Beside(Container):
    """Tab goes straight from one to the other, past the report's plots."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("tab", "cross")]

    def __init__(self, form: FormPanel, view: ReportView) -> None:
        super().__init__(form, view)
        self._form, self._view = form, view

    def action_cross(self) -> None:
        self.screen.minimize()
        (self._view if self._form.has_focus_within else self._form.fields).focus()
