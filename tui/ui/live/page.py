"""The first page."""

from dataclasses import replace

from textual.app import ComposeResult
from textual.containers import Horizontal

from trapline.tui.analyses.simulate import report as simulate
from trapline.tui.report.content import Figure, Report, Table
from trapline.tui.ui.live.headline import headline
from trapline.tui.ui.live.plots import LivePlots
from trapline.tui.ui.live.side import Side
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.words import Sentences, Words


class LivePage(Page):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._sentence, self._next = Sentences(id="sentence"), Words(id="next")
        self.side, self.plots = Side(), LivePlots()

    def compose(self) -> ComposeResult:
        yield from (self._sentence, self._next, Horizontal(self.side, self.plots))

    def on_resize(self) -> None:
        self.call_after_refresh(self.sync)

    def on_rows_moved(self) -> None:
        self.app.bench.changed()

    def enter(self) -> None:
        self.side.parameters.focus()

    def sync(self) -> None:
        sentence, following = headline(self.app)
        self._sentence.show(sentence)
        self._next.show(following)
        self.side.sync()
        self.plots.sync()

    def keys(self) -> list[str]:
        if self.app.bench.search:
            return ["stop", "next_plot", "zoom", "populations", "beyond", "log"]
        first = ["fit", "line", "scatter", "undo", "equations", "open", "zoom", "export"]
        return [*first, "populations", "beyond", "history", "command", "log", "save", "theme"]

    def figures(self) -> list[Figure]:
        return self.plots.figures()

    def report(self) -> Report | None:
        bench = self.app.bench
        run, model, result = bench.simulation, bench.setup.model, bench.results.get("fit")
        if run is None:
            return None
        if result and result.report and result.setup is bench.setup:
            tables = [*result.report.tables, simulate.values_table(run)]
            return replace(result.report, blocks=tables)
        rows = [(each.name, each.value, each.description) for each in model.parameters.values()]
        tables = [
            simulate.values_table(run),
            Table("Parameters", ("name", "value", "meaning"), rows),
        ]
        return Report(bench.setup.title, "", tables, simulate.run_data(run), model_text=model.text)

    def do_populations(self) -> None:
        bench = self.app.bench
        if self.plots.single or self.screen.maximized:
            bench.showing.discard("populations")
            if bench.plot == "populations":
                bench.showing.add("populations")
            bench.plot = "series" if bench.plot == "populations" else "populations"
        bench.toggle("populations")

    def do_beyond(self) -> None:
        self.app.bench.toggle("beyond")
