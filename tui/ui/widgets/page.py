"""What the screen asks of each of its pages."""

from textual import getters
from textual.containers import Container

from trapline.tui.report.content import Figure, Report
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.widgets.plot import Plot


class Page(Container):
    app = getters.app(BaseApp)

    @property
    def will_run(self) -> bool:
        """Whether it is about to start work by itself."""
        return False

    def sync(self) -> None:
        """Show the state as it now is. Called after every change, so cheap if there was none."""
        raise NotImplementedError

    def keys(self) -> list[str]:
        """The actions for the key bar, the most useful first."""
        raise NotImplementedError

    def enter(self) -> None:
        """Take the focus."""
        raise NotImplementedError

    def report(self) -> Report | None:
        """What there is to export."""
        return self.app.state.report(self.id or "")

    def on_rows_moved(self) -> None:
        self.app.state.changed()

    def figures(self) -> list[Figure]:
        """The plots as they are shown, with the one in focus first."""
        plots = sorted(self.query(Plot), key=lambda plot: not plot.has_focus)
        return [shown for plot in plots if plot.display and (shown := plot.shown)]
