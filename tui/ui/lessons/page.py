"""The Learn tab: the lessons, and the steps of the one under the cursor."""

from typing import cast

from textual.app import ComposeResult
from textual.content import Content

from trapline.tui.lessons.lesson import bundled_lessons
from trapline.tui.report.content import Report
from trapline.tui.ui.lessons.panel import begin
from trapline.tui.ui.main_screen import Desk
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.words import Words, caption


class Lessons(Rows):
    """Walk-throughs in the real workbench. Enter starts one. Your own work is saved and set aside
    meanwhile, and comes back when you leave. `trapline learn FILE` runs a teacher's own."""

    SCOPE = "lesson"

    def __init__(self) -> None:
        super().__init__()
        self.lessons = bundled_lessons()

    def row(self, index: int, width: int) -> Row:
        lesson = self.lessons[index]
        return [
            (self.cell(str(index + 1), 3), "quiet"),
            (self.cell(lesson.title, 46), ""),
            (self.cell(f"{len(lesson.steps)} steps", 10), "quiet"),
            (self.cell(lesson.name, width - 59), "quiet"),
        ]


class LearnPage(Page):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.list, self._about = Lessons(), Words(id="outline")

    def compose(self) -> ComposeResult:
        yield from (self.list, self._about)

    def enter(self) -> None:
        self.list.focus()

    def on_rows_moved(self) -> None:
        self.sync()

    def on_rows_chosen(self) -> None:
        with self.app.guarded():
            begin(cast(Desk, self.screen), self.list.lessons[self.list.cursor])

    def sync(self) -> None:
        app, lesson = self.app, self.list.lessons[self.list.cursor]
        self.list.show(len(self.list.lessons))
        caption(self.list, Content("Lessons"), app.hints(("↑ ↓", "choose"), ("enter", "start")))
        caption(self._about, app.words(lesson.title))
        steps = [
            app.words(f"{number}  ", "$quiet") + app.words(step.title)
            for number, step in enumerate(lesson.steps, 1)
        ]
        gap = [Content()] * (app.size.height > 24)
        self._about.show(Content("\n").join([app.words(lesson.summary, "bold"), *gap, *steps]))

    def keys(self) -> list[str]:
        return ["open", "theme"]

    def report(self) -> Report | None:
        return None
