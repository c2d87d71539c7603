"""The plots of the first page: the series above another where there is room, or one at a time."""

from textual import getters
from textual.app import ComposeResult
from textual.containers import Container
from textual.geometry import Size
from textual.timer import Timer

from trapline.engine.core.errors import InputError
from trapline.tui.report.content import Figure
from trapline.tui.state.plots.figures import FIGURES, offered
from trapline.tui.state.plots.groups import chosen_group, panels
from trapline.tui.state.plots.moving import played_times
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.live.panels import Panels
from trapline.tui.ui.widgets.plot import Plot

_TWO = (64, 24)
"""The least width and height at which two plots can be read."""
_WIDE = 140
_MARGINS = (44, 7)
_DEBOUNCE_SECONDS = 0.3
"""A section costs as much as all the rest, so it waits this long for the keys to rest."""
_FRAME_SECONDS = 0.35
_MOST_FRAMES = 60


class LivePlots(Container):
    """A grid of two columns, in which a plot with no neighbour takes both."""

    app = getters.app(BaseApp)

    def __init__(self) -> None:
        super().__init__()
        order = dict.fromkeys(["series", "populations", *FIGURES])
        self._series = Panels(id="series")
        self.plots = {name: self._series if name == "series" else Plot(id=name) for name in order}
        self._shown: dict[str, tuple[object, ...]] = {}
        self._waiting: Timer | None = None
        self._playing: Timer | None = None
        for name, plot in self.plots.items():
            plot.display, plot.heading = False, name.title()
        self.plots["progress"].heading = "Error by step"

    def compose(self) -> ComposeResult:
        """Only those that are first shown, for a quick start."""
        first = [name for row in self._rows(offered(self.app.state)) for name in row]
        yield from (plot for name, plot in self.plots.items() if name in first)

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
        """Whether one plot shows at a time: for want of room, or because it has the page."""
        width, height = self._available
        state = self.app.state
        alone = bool(self.screen.maximized) or state.only_counts or "averages" in state.showing
        return width < _TWO[0] or height < _TWO[1] or alone

    def _rows(self, names: list[str]) -> list[list[str]]:
        state = self.app.state
        chosen = state.plot if state.plot in names else "series"
        if state.moment is not None and "phase" in names and not self.screen.maximized:
            return [["series", "phase"]] if self.single else [["series"], ["phase"]]
        if self.single or state.setup.groups:
            return [[chosen]]
        hidden = "populations" in state.showing and "populations" in names
        above = ["series", "populations"] if hidden else ["series"]
        wanted = [chosen, "orbit" if hidden else "phase", "phase", "residuals"]
        if state.setup.model.noisy and not state.teaching:
            wanted[1:1] = ["runs", "skeleton"]
        two = hidden or self._available.width >= _WIDE
        work = state.search or state.fit
        if work and work.method in ("line", "gradient"):  # These searches are there to be watched.
            wanted, two = [chosen, "section", "progress", *wanted], True
        elif state.search and state.teaching:
            wanted, two = [*wanted[:2], "race", "progress", *wanted], True
        below = [name for name in dict.fromkeys(wanted) if name in names and name not in above]
        return [row for row in (above, below[: 2 if two else 1]) if row]

    def sync(self) -> None:
        names = offered(self.app.state)
        rows = self._rows(names)
        self._arrange(rows)
        for name in (name for row in rows for name in row):
            # The last plot says how to reach the others.
            place = f"{names.index(name) + 1}/{len(names)}" if name == rows[-1][-1] else ""
            if self._shown.get(name) != self._inputs(name, place):
                self._redraw(name, place, at_once=name != "section" or bool(self.app.state.search))

    def _arrange(self, rows: list[list[str]]) -> None:
        focused = self.screen.focused
        spans = {name: 2 // len(row) for row in rows for name in row}
        for place, (name, plot) in enumerate(self.plots.items()):
            if name in spans and plot.parent is None:
                before = sum(each.parent is self for each in list(self.plots.values())[:place])
                self.mount(plot, before=before if before < len(self.children) else None)
            if plot.display != (name in spans):
                plot.display = name in spans
            if name in spans and plot.styles.column_span != spans[name]:
                plot.styles.column_span = spans[name]
        last = self.plots[rows[-1][0]]
        if isinstance(focused, Plot) and focused.id in self.plots and not focused.display:
            last.focus()
        if self.screen.maximized not in (None, last):
            self.screen.maximize(last, container=False)

    def _inputs(self, name: str, place: str) -> tuple[object, ...]:
        state = self.app.state
        frame = (self.app.look, place, state.moment, bool(self._playing))
        if name in ("progress", "race"):
            return (*frame, state.shown_trace, state.search)
        overlaid = [fit for fit in state.history if fit.overlaid]
        own = (state.selected, state.search) if name == "section" else (state.ghost,)
        view = (
            state.showing - {"populations"},
            state.in_view,
            chosen_group(state),
            bool(state.search),
        )
        return (*frame, state.setup, state.loss, *view, overlaid, *own)

    def _redraw(self, name: str, place: str, *, at_once: bool = True) -> None:
        if name == "section" and self._waiting:
            self._waiting.stop()
        if not at_once:
            self._waiting = self.set_timer(_DEBOUNCE_SECONDS, lambda: self._redraw(name, place))
            return
        app = self.app
        self._shown[name] = self._inputs(name, place)
        plot, figure = self.plots[name], FIGURES[name](app.state)
        if plot is self._series:
            self._series.set_panels(panels(app.state), chosen_group(app.state))
        note = app.text(figure.note if figure else "", "$quiet")
        keys = [("next_plot", f"next, {place}")] if place else []
        if app.state.moment is not None:
            note = app.text("")
            keys = [("play", "pause" if self._playing else "go on"), ("next_plot", "end")] * bool(
                place
            )
        plot.subtitle = (note + "  " if note and keys else note) + app.hints(*keys)
        plot.show(figure)

    def figures(self) -> list[Figure]:
        """Those on screen as they are shown, then the rest."""
        state, seen = self.app.state, [plot for plot in self.plots.values() if plot.display]
        found = [plot.shown for plot in sorted(seen, key=lambda plot: not plot.has_focus)]
        found += [FIGURES[name](state) for name in offered(state) if self.plots[name] not in seen]
        return [figure for figure in (*found, *panels(state)) if figure]

    def on_descendant_focus(self) -> None:
        if isinstance(focused := self.screen.focused, Plot) and focused.id in self.plots:
            self.app.state.plot = focused.id

    def do_next_plot(self) -> None:
        state, names = self.app.state, offered(self.app.state)
        if state.moment is not None:
            self._end_play()
            return
        here = names.index(state.plot) if state.plot in names else 0
        one = self.single or state.teaching or state.setup.groups
        beside = [] if one else self._rows(names)[-1][:1]
        # A press that left the same two plots on screen would seem to do nothing.
        later = [*names[here + 1 :], *names[: here + 1]]
        state.plot = next(
            (n for n in later if not beside or n not in ("series", *beside)), later[0]
        )

    def do_residuals(self) -> None:
        state = self.app.state
        if "residuals" not in offered(state):
            raise InputError("Residuals need a model that is matched to data.")
        state.moment, state.plot = None, "series" if state.plot == "residuals" else "residuals"

    def do_play(self) -> None:
        state = self.app.state
        state.refuse_during_search()
        if self._playing and state.moment is not None:
            self._pause()
            return
        self._pause()
        state.moment = state.moment or 0.0
        self.app.frame_rate.restart()
        self._playing = self.set_interval(_FRAME_SECONDS, self._next_frame)

    def _next_frame(self) -> None:
        state = self.app.state
        if state.moment is None or state.moment >= 1 or state.page != "live":
            self._end_play()
        elif self.app.frame_rate.due():
            frames = min(played_times(state).size - 1, _MOST_FRAMES) or 1
            state.moment = min((round(state.moment * frames) + 1) / frames, 1.0)
            state.changed()

    def _pause(self) -> None:
        if self._playing:
            self._playing.stop()
        self._playing = None

    def _end_play(self) -> None:
        self._pause()
        self.app.state.moment = None
        self.app.state.changed()
        if self.app.state.page == "live" and self.screen.focused is None:
            self.screen.call_after_refresh(self.screen.query("Parameters").focus)
