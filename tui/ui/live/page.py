"""The first page."""

from dataclasses import replace

from textual.app import ComposeResult
from textual.containers import Horizontal

from trapline.tui.report.content import Figure, Report, Table
from trapline.tui.ui.live.headline import headline
from trapline.tui.ui.live.plots import LivePlots
from trapline.tui.ui.live.sidebar import Sidebar
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.text import FixedHeightText, TextView


class LivePage(Page):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._sentence, self._next = FixedHeightText(id="sentence"), TextView(id="next")
        self.sidebar, self.plots = Sidebar(), LivePlots()

    def compose(self) -> ComposeResult:
        yield from (self._sentence, self._next, Horizontal(self.sidebar, self.plots))

    def on_resize(self) -> None:
        self.call_after_refresh(self.sync)

    def enter(self) -> None:
        self.sidebar.parameters.focus()

    def sync(self) -> None:
        sentence, following = headline(self.app)
        self._sentence.show(sentence)
        self._next.show(following)
        self.sidebar.sync()
        state = self.app.state
        modes = {
            "-playing": state.moment is not None,
            "-counts": state.only_counts,
            "-alone": bool(state.teaching and state.setup.alone and not state.error_message),
        }
        for name, on in modes.items():
            if self.has_class(name) != on:
                self.set_class(on, name)
        self.plots.sync()

    def keys(self) -> list[str]:
        if self.app.state.search:
            return ["stop", "next_plot", "zoom", "populations", "beyond", "log"]
        if self.app.state.setup.alone:
            return ["model", "equations", "undo", "next_plot", "zoom", "export", "log", "save"]
        first = ["fit", "model", "open", "undo", "next_plot", "export", "equations", "residuals"]
        return [*first, "beyond", "populations", "zoom", "history", "command", "log", "save"]

    def figures(self) -> list[Figure]:
        return self.plots.figures()

    def report(self) -> Report | None:
        from trapline.tui.analyses.simulate import report as simulate

        state = self.app.state
        run, setup, result = state.simulation, state.setup, state.results.get("fit")
        if run is None:
            return None
        if result and result.report and result.setup.same_fit(setup):
            tables = [*result.report.tables, simulate.values_table(run)]
            return replace(result.report, blocks=tables)
        rows = [(each.name, each.value, each.description) for each in setup.parameters.values()]
        tables = [
            simulate.values_table(run),
            Table("Parameters", ("name", "value", "meaning"), rows),
        ]
        text = state.setup.model_text
        return Report(state.setup.title, "", tables, simulate.run_data(run), model_text=text)

    def do_populations(self) -> None:
        state = self.app.state
        state.toggle("populations")
        if self.plots.single:
            state.plot = "series" if state.plot == "populations" else "populations"
            if ("populations" in state.showing) != (state.plot == "populations"):
                state.toggle("populations")

    def do_beyond(self) -> None:
        self.app.state.toggle("beyond")
