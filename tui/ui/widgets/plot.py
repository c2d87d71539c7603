"""A figure on screen, with a cursor, zoom and a log axis."""

import math
from dataclasses import replace
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style
from textual import events, getters, on
from textual.binding import BindingType
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from trapline.tui.report.content import Figure
from trapline.tui.report.plot import Drawing, draw
from trapline.tui.state.plots.viewport import Viewport, dotted, is_plane
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.base.keys import bindings
from trapline.tui.ui.widgets.text import set_border_text


class Plot(Widget, can_focus=True):
    """A plot. Its cursor steps through the counts and reads every line there; a click places it.
    Zooming closes in on the cursor, and an export takes the plot as it is shown."""

    app = getters.app(BaseApp)
    SCOPE = "plot"
    ALLOW_SELECT = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {"plot--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = bindings("plot")

    def __init__(self, figure: Figure | None = None, id: str | None = None) -> None:
        super().__init__(id=id)
        self.figure, self.viewport = figure, Viewport()
        self.heading, self.subtitle, self.empty = "", Content(), ""
        self._drawn: tuple[object, ...] = ()
        self._drawing: Drawing | None = None
        self._lines: list[list[Segment]] = []
        self._background = Style(), 0

    @property
    def shown(self) -> Figure | None:
        return self.figure and self.viewport.applied(self.figure)

    def show(self, figure: Figure | None) -> None:
        self.figure = figure
        self._update()

    def _set_viewport(self, viewport: Viewport) -> None:
        self.viewport = viewport
        self._update()

    def _update(self) -> None:
        self._update_border()
        before = self._lines
        self._draw()
        if len(before) != len(self._lines):
            self.refresh()
        width, pairs = self.size.width, enumerate(zip(before, self._lines, strict=False))
        if changed := [Region(0, y, width, 1) for y, (old, new) in pairs if old != new]:
            self.refresh(*changed)

    def _fitting_title(self, title: str) -> str:
        """With the names of series shortened, so that what it says of them is not cut off."""
        over = len(title) - (self.outer_size.width - 6)
        if over <= 0 or not self.outer_size.width:
            return title
        names = [name for name in self.app.state.setup.record.names if name in title]
        for name in sorted(names, key=len, reverse=True):
            width = max(len(name) - math.ceil(over / len(names)), 8)
            title = title.replace(name, self.app.look.abridged(name, width))
        return title

    def watch_has_focus(self, has_focus: bool) -> None:
        super().watch_has_focus(has_focus)
        self._update_border()

    @on(events.Mount)
    @on(events.Resize)
    def _update_border(self) -> None:
        app, view, figure = self.app, self.viewport, self.figure
        states = [f"zoomed ×{2**view.level}"] if view.level else []
        if figure and view.flipped:
            states.append("linear" if figure.y.log else "log")
        states += ["dots"] if view.dots else []
        title = app.text(self._fitting_title(figure.title) if figure else self.heading)
        title += app.text("".join(f" · {state}" for state in states), "not bold $quiet")
        below = app.text(view.reading(figure), "bold $accent") if figure else Content()
        if figure and self.has_focus and not below:
            keys = [("cursor_left cursor_right", "read"), ("zoom_in zoom_out", "zoom")]
            both = Content("  ").join(filter(None, [self.subtitle, app.hints(*keys)]))
            below = both if both.cell_length < self.size.width - 4 else Content()
        set_border_text(self, title, below or self.subtitle)

    def _draw(self) -> None:
        (width, height), look = self.size, self.app.look
        inputs = (id(self.figure), self.viewport, width, height, look, self.empty)
        if inputs == self._drawn[1:]:
            return
        # The figure is kept so that no other can be given its id.
        self._drawn, self._drawing = (self.figure, *inputs), None
        try:
            if width and height and (shown := self.shown):
                self._drawing = draw(
                    dotted(shown) if self.viewport.dots else shown, width, height, look
                )
        except (ValueError, IndexError):
            # Only a session edited by hand can hold a figure whose parts do not agree.
            self.figure, self.empty = None, "This plot is damaged. Run the analysis again."
        self._lines = self._marked(self._drawing) if self._drawing else self._notice(width, height)

    def _notice(self, width: int, height: int) -> list[list[Segment]]:
        wrapped = self.app.text(self.empty).wrap(max(width - 4, 1))
        texts = [""] * ((height - len(wrapped)) // 2) + [line.plain.strip() for line in wrapped]
        return [[Segment(text.center(width), self.app.look.style(None))] for text in texts]

    def _marked(self, drawing: Drawing) -> list[list[Segment]]:
        point = self.figure and self.viewport.point(self.figure)
        if not (point and self.figure):
            return drawing.lines
        plane, canvas, lines = is_plane(self.figure), drawing.canvas, list(drawing.lines)
        cell = drawing.to_cell(point[0], point[1] if plane else drawing.y.value(0.5))
        if cell is None:
            return lines
        (column, row), look = cell, self.app.look
        for y in [row] if plane else range(canvas.top, canvas.top + canvas.height):
            left, here, right = Segment.divide(lines[y], [column, column + 1, self.size.width])
            mark = self.get_component_rich_style("plot--cursor")
            if "".join(each.text for each in here).strip(" \u2800"):
                here = list(Segment.apply_style(here, post_style=Style(reverse=True)))
            else:
                here = [Segment(look.symbols.rules[1], mark)]
            lines[y] = [*left, *here, *right]
        return lines

    def render_lines(self, crop: Region) -> list[Strip]:
        self._draw()
        self._background = self.rich_style, self.size.width
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        style, width = self._background
        if y >= len(self._lines):
            return Strip.blank(width, style)
        return Strip(Segment.apply_style(self._lines[y], style)).adjust_cell_length(width, style)

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        point = self._drawing.to_data(*offset) if self._drawing and offset is not None else None
        if event.chain > 1:
            self.do_zoom()
        elif self.figure and point:
            self._set_viewport(self.viewport.placed(self.figure, *point))

    def do_cursor_left(self) -> None:
        if self.figure:
            self._set_viewport(self.viewport.stepped(self.figure, -1))

    def do_cursor_right(self) -> None:
        if self.figure:
            self._set_viewport(self.viewport.stepped(self.figure, 1))

    def do_zoom_in(self) -> None:
        self._set_viewport(self.viewport.zoomed(1))

    def do_zoom_out(self) -> None:
        self._set_viewport(self.viewport.zoomed(-1))

    def do_reset(self) -> None:
        self._set_viewport(Viewport())

    def do_log(self) -> None:
        self._set_viewport(replace(self.viewport, flipped=not self.viewport.flipped))
        self.scroll_visible(animate=False)

    def do_dots(self) -> None:
        self._set_viewport(replace(self.viewport, dots=not self.viewport.dots))

    def do_zoom(self) -> None:
        if self.is_maximized:
            self.screen.minimize()
        else:
            self.focus()
            self.screen.maximize(self, container=False)
