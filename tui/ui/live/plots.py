"""The plots of the first page: a grid where there is room, and otherwise one at a time."""

from textual import getters
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.geometry import Size
from textual.timer import Timer

from trapline.tui.report.content import Figure
from trapline.tui.state.figures import FIGURES
from trapline.tui.ui.base.app import Shell
from trapline.tui.ui.widgets.plot import Plot

_ABOVE = ("series", "populations", "spectrum")
_BELOW = ("phase", "orbit", "chirality")
_STACKED = ("progress", "race", "section")
_GRID = (72, 24)
"""The least width and height at which the plots of a grid can be read."""
_ROOMY = 140
_AROUND = (35, 7)
_SETTLED = 0.3
"""A section costs as much as all the rest, so it waits this long for the keys to rest."""


class LivePlots(Vertical):
    app = getters.app(Shell)

    def __init__(self) -> None:
        super().__init__()
        self.plots = {name: Plot(id=name) for name in (*_ABOVE, *_BELOW, *_STACKED)}
        stack = Vertical(*map(self.plots.__getitem__, _STACKED), id="stack")
        above = Horizontal(*map(self.plots.__getitem__, _ABOVE))
        below = Horizontal(*map(self.plots.__getitem__, _BELOW), stack)
        self._rows = above, below
        self._holders = {above: _ABOVE, below: _BELOW + _STACKED, stack: _STACKED}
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
    def _room(self) -> Size:
        """Before it is laid out, a guess that lets the very first frame have its plots."""
        return self.size if self.size.area else self.app.size - _AROUND

    @property
    def single(self) -> bool:
        return self._room.width < _GRID[0] or self._room.height < _GRID[1]

    def offered(self) -> list[str]:
        """The plots that have something to show, in the order in which one steps through them."""
        bench = self.app.bench
        run, standing = bench.simulation, bench.course
        has = {
            "phase": len(run.observed if run else bench.setup.record.names) > 1,
            "progress": bool(standing or bench.search),
            "race": bool(standing and standing.step.errors.size > 1),
            "section": bool(run and run.model.parameters),
            "populations": bool(run),
            "orbit": bool(run and len(run.states) > 1),
            "chirality": bool(run and (run.chirality.data or run.chirality.states)),
        }
        return [name for name in FIGURES if has.get(name, True)]

    def _arrangement(self, offered: list[str]) -> list[str]:
        bench = self.app.bench
        if self.single or self.screen.maximized:
            return [bench.plot if bench.plot in offered else "series"]
        roomy, hidden = self._room.width >= _ROOMY, "populations" in bench.showing
        racing = "race" in offered
        wanted = {
            "populations": hidden,
            "orbit": hidden,
            "spectrum": roomy or not hidden,
            "chirality": roomy and not hidden,
            "progress": roomy or not hidden or bool(bench.search),
            "race": racing and (roomy or not hidden),
            "section": (roomy or not hidden) and (not racing or (roomy and not bench.search)),
        }
        return [name for name in offered if wanted.get(name, True)]

    def sync(self) -> None:
        offered = self.offered()
        visible = self._arrangement(offered)
        self._arrange(visible)
        for name in visible:
            if self._shown.get(name) != self._state(name):
                self._redraw(name, at_once=name != "section" or bool(self.app.bench.search))

    def _arrange(self, visible: list[str]) -> None:
        focused = self.screen.focused
        for name, plot in self.plots.items():
            if plot.display != (name in visible):
                plot.display = name in visible
        for row, names in self._holders.items():
            if row.display != (wanted := any(name in visible for name in names)):
                row.display = wanted
        first = self.plots[visible[0]]
        if isinstance(focused, Plot) and focused.id in self.plots and not focused.display:
            first.focus()
        if self.screen.maximized not in (None, first):
            self.screen.maximize(first, container=False)

    def _state(self, name: str) -> tuple[object, ...]:
        bench = self.app.bench
        frame = (self.app.look, self.single, bool(self.screen.maximized), len(self.offered()))
        if name in ("progress", "race"):
            return (*frame, bench.course, bench.search)
        overlaid = [fit for fit in bench.history if fit.overlaid]
        own = (bench.selected, bench.search) if name == "section" else ()
        return (*frame, bench.setup, bench.loss, "beyond" in bench.showing, overlaid, *own)

    def _redraw(self, name: str, *, at_once: bool = True) -> None:
        if name == "section" and self._waiting:
            self._waiting.stop()
        if not at_once:
            self._waiting = self.set_timer(_SETTLED, lambda: self._redraw(name))
            return
        self._shown[name] = self._state(name)
        plot, figure = self.plots[name], FIGURES[name](self.app.bench)
        note = self.app.words(figure.note if figure else "", "$quiet")
        if self.single or self.screen.maximized:
            offered = self.offered()
            place = f"{offered.index(name) + 1}/{len(offered)}" if name in offered else ""
            note = (note + "  " if note else note) + self.app.hints(("next_plot", f"next, {place}"))
        plot.remark = note
        plot.show(figure)

    def figures(self) -> list[Figure]:
        """Those on screen as they are shown, then the rest."""
        bench, seen = self.app.bench, [plot for plot in self.plots.values() if plot.display]
        found = [plot.shown for plot in sorted(seen, key=lambda plot: not plot.has_focus)]
        found += [FIGURES[name](bench) for name in self.offered() if self.plots[name] not in seen]
        return [figure for figure in found if figure]

    def on_descendant_focus(self) -> None:
        if isinstance(focused := self.screen.focused, Plot) and focused.id in self.plots:
            self.app.bench.plot = focused.id

    def do_next_plot(self) -> None:
        bench, names = self.app.bench, self.offered()
        if self.single or self.screen.maximized:
            here = names.index(bench.plot) if bench.plot in names else 0
            bench.plot = names[(here + 1) % len(names)]
            bench.changed()
        else:
            plots = [plot for plot in self.plots.values() if plot.display]
            here = next((place for place, plot in enumerate(plots) if plot.has_focus), -1)
            plots[(here + 1) % len(plots)].focus()
