"""The plot of the series, which has a small panel for each group where there are groups."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rich.segment import Segment
from rich.style import Style

from trapline.tui.report.content import Figure
from trapline.tui.report.plot import draw
from trapline.tui.state.plots.viewport import dotted
from trapline.tui.ui.widgets.plot import Plot

_LEAST = (25, 7)
"""The least width and height at which a panel can be read."""
_LABELLED = 11
"""A lower panel cannot spare a row for the name of its axis, and markers would hide its curve."""
_SHAPE = 3.0
"""The columns to a row that suit a series best."""


class Panels(Plot):
    """A plot. Its cursor steps through the counts and reads every line there; a click places it.
    Zooming closes in on the cursor, and an export takes the plot as it is shown. With groups it
    has a panel for each, and left and right step through them."""

    panels: Sequence[Figure] = ()
    _chosen = 0

    def set_panels(self, panels: Sequence[Figure], chosen: str) -> None:
        """They are drawn with the next figure. The `chosen` group is kept in view."""
        titles = [each.title for each in panels]
        self.panels, self._chosen = panels, titles.index(chosen) if chosen in titles else 0

    def _grid(self) -> tuple[int, int]:
        """Panels across and down: as many as fit, and of those the best shaped."""
        (width, height), count = self.size, len(self.panels)
        most_across, most_down = max(width // _LEAST[0], 1), max(height // _LEAST[1], 1)
        grids = [(n, min(math.ceil(count / n), most_down)) for n in range(1, most_across + 1)]

        def merit(grid: tuple[int, int]) -> tuple[float, float]:
            across, down = grid
            return min(across * down, count), min(width / across / _SHAPE, height / down)

        return max(grids, key=merit)

    def _draw(self) -> None:
        if not self.panels:
            return super()._draw()
        (width, height), look, view = self.size, self.app.look, self.viewport
        inputs = (id(self.panels), self._chosen, view, width, height, look)
        if inputs == self._drawn[1:]:
            return None
        self._drawn, self._drawing, self._lines = (self.panels, *inputs), None, []
        if width < 4 or height < 2:
            return None
        across, down = self._grid()
        count, each_width, each_height = len(self.panels), width // across, height // down

        def cell(place: int) -> list[list[Segment]]:
            figure = view.applied(self.panels[place])
            if each_height < _LABELLED:
                figure = replace(figure, y=replace(figure.y, label=""))
            number = f" ({place + 1} of {count})" if across * down < count else ""
            title = Segment(look.text(figure.title + number), Style(bold=True))
            shown = dotted(figure) if view.dots or each_height < _LABELLED else figure
            lines = [[title], *draw(shown, each_width - 1, each_height - 1, look).lines]
            return [Segment.adjust_line_length(line, each_width) for line in lines]

        first = self._chosen - self._chosen % (across * down)
        for start in range(first, min(first + across * down, count), across):
            cells = map(cell, range(start, min(start + across, count)))
            rows = zip(*cells, strict=True)
            self._lines += [[part for line in row for part in line] for row in rows]
        return None

    def _turn(self, pages: int) -> None:
        shown = math.prod(self._grid())
        page = (self._chosen // shown + pages) % math.ceil(len(self.panels) / shown)
        self._chosen = page * shown
        self._update()

    def do_cursor_left(self) -> None:
        if self.panels:
            self._turn(-1)
        else:
            super().do_cursor_left()

    def do_cursor_right(self) -> None:
        if self.panels:
            self._turn(1)
        else:
            super().do_cursor_right()
