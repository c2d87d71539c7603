"""The plots of the first page: a grid where there is room, and otherwise one at a time."""

from textual import getters
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.geometry import Size
from textual.timer import Timer

from trapline.tui.report.content import Figure
from trapline.tui.state.figures import FIGURES
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.plot import Plot

_ABOVE = ("series", "populations", "spectrum")
_BELOW = ("phase", "orbit", "chirality")
_STACKED = ("progress", "race", "section")
_GRID = (72, 24)
"""The least width and height at which the plots of a grid can be read."""
_WIDE = 140
_MARGINS = (35, 7)
_DEBOUNCE_SECONDS = 0.3
"""A section costs as much as all the rest, so it waits this long for the keys to rest."""


class LivePlots(Vertical):
    app = getters.app(BaseApp)

    def __init__(self) -> None:
        super().__init__()
        self.plots = {name: Plot(id=name) for name in (*_ABOVE, *_BELOW, *_STACKED)}
        stack = Vertical(*(self.plots[name] for name in _STACKED), id="stack")
        above = Horizontal(*(self.plots[name] for name in _ABOVE))
        below = Horizontal(*(self.plots[name] for name in _BELOW), stack)
        self._rows = above, below
        self._containers = {above: _ABOVE, below: _BELOW + _STACKED, stack: _STACKED}
        self._shown: dict[str, tuple[object, ...]] = {}
        self._waiting: Timer | None = None
        for name, plot in self.plots.items():
            plot.display, plot.heading = False, name.title()
        self.plots["progress"].heading = "Error by step"

    def compose(self) -> ComposeResult:
        yield from self._rows

    def on_resize(self) -> None:
        self.sync()

    def on_mount(self) -> None:
        self.sync()

    @property
    def _available(self) -> Size:
        """Before it is laid out, a guess that lets the very first frame have its plots."""
        return self.size if self.size.area else self.app.size - _MARGINS

    @property
    def single(self) -> bool:
        """Whether one plot shows at a time: for want of room, or because it is maximised."""
        width, height = self._available
        return width < _GRID[0] or height < _GRID[1] or bool(self.screen.maximized)

    def offered(self) -> list[str]:
        """The plots that have something to show, in the order in which one steps through them."""
        state = self.app.state
        run, trace = state.simulation, state.shown_trace
        has = {
            "phase": len(run.observed if run else state.setup.record.names) > 1,
            "progress": bool(trace or state.search),
            "race": bool(trace and trace.step.errors.size > 1),
            "section": bool(run and run.model.parameters),
            "populations": bool(run),
            "orbit": bool(run and len(run.states) > 1),
            "chirality": bool(run and (run.chirality.data or run.chirality.states)),
        }
        return [name for name in FIGURES if has.get(name, True)]

    def _arrangement(self, offered: list[str]) -> list[str]:
        state = self.app.state
        if self.single:
            return [state.plot if state.plot in offered else "series"]
        wide, hidden = self._available.width >= _WIDE, "populations" in state.showing
        room, multistart = wide or not hidden, "race" in offered
        wanted = {
            "populations": hidden,
            "orbit": hidden,
            "spectrum": room,
            "chirality": wide and not hidden,
            "progress": room or bool(state.search),
            "race": room,
            "section": room and (not multistart or (wide and not state.search)),
        }
        return [name for name in offered if wanted.get(name, True)]

    def sync(self) -> None:
        offered = self.offered()
        visible = self._arrangement(offered)
        self._arrange(visible)
        for name in visible:
            if self._shown.get(name) != self._inputs(name):
                self._redraw(name, at_once=name != "section" or bool(self.app.state.search))

    def _arrange(self, visible: list[str]) -> None:
        focused = self.screen.focused
        for name, plot in self.plots.items():
            if plot.display != (name in visible):
                plot.display = name in visible
        for row, names in self._containers.items():
            if row.display != (wanted := any(name in visible for name in names)):
                row.display = wanted
        first = self.plots[visible[0]]
        if isinstance(focused, Plot) and focused.id in self.plots and not focused.display:
            first.focus()
        if self.screen.maximized not in (None, first):
            self.screen.maximize(first, container=False)

    def _inputs(self, name: str) -> tuple[object, ...]:
        state = self.app.state
        frame = (self.app.look, self.single, bool(self.screen.maximized), len(self.offered()))
        if name in ("progress", "race"):
            return (*frame, state.shown_trace, state.search)
        overlaid = [fit for fit in state.history if fit.overlaid]
        own = (state.selected, state.search) if name == "section" else ()
        return (*frame, state.setup, state.loss, "beyond" in state.showing, overlaid, *own)

    def _redraw(self, name: str, *, at_once: bool = True) -> None:
        if name == "section" and self._waiting:
            self._waiting.stop()
        if not at_once:
            self._waiting = self.set_timer(_DEBOUNCE_SECONDS, lambda: self._redraw(name))
            return
        self._shown[name] = self._inputs(name)
        plot, figure = self.plots[name], FIGURES[name](self.app.state)
        note = self.app.text(figure.note if figure else "", "$quiet")
        if self.single:
            offered = self.offered()
            place = f"{offered.index(name) + 1}/{len(offered)}" if name in offered else ""
            note = (note + "  " if note else note) + self.app.hints(("next_plot", f"next, {place}"))
        plot.subtitle = note
        plot.show(figure)

    def figures(self) -> list[Figure]:
        """Those on screen as they are shown, then the rest."""
        state, seen = self.app.state, [plot for plot in self.plots.values() if plot.display]
        found = [plot.shown for plot in sorted(seen, key=lambda plot: not plot.has_focus)]
        found += [FIGURES[name](state) for name in self.offered() if self.plots[name] not in seen]
        return [figure for figure in found if figure]

    def on_descendant_focus(self) -> None:
        if isinstance(focused := self.screen.focused, Plot) and focused.id in self.plots:
            self.app.state.plot = focused.id

    def do_next_plot(self) -> None:
        state, names = self.app.state, self.offered()
        if self.single:
            here = names.index(state.plot) if state.plot in names else 0
            state.plot = names[(here + 1) % len(names)]
            state.changed()
        else:
            plots = [plot for plot in self.plots.values() if plot.display]
            here = next((place for place, plot in enumerate(plots) if plot.has_focus), -1)
            plots[(here + 1) % len(plots)].focus()
