"""The Learn tab: the lessons, and the steps of the one under the cursor."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.content import Content

from trapline.tui.lessons.lesson import Lesson, bundled_lessons
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView, set_border_text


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
    def __init__(self, start: Callable[[Lesson], None]) -> None:
        super().__init__(id="learn")
        self._start = start
        self.list, self._about = Lessons(), TextView(id="outline")

    def compose(self) -> ComposeResult:
        yield from (self.list, self._about)

    def enter(self) -> None:
        self.list.focus()

    def on_rows_chosen(self) -> None:
        with self.app.showing_errors():
            self._start(self.list.lessons[self.list.cursor])

    def sync(self) -> None:
        app, lesson = self.app, self.list.lessons[self.list.cursor]
        self.list.show(len(self.list.lessons))
        set_border_text(
            self.list, Content("Lessons"), app.hints(("↑ ↓", "choose"), ("enter", "start"))
        )
        set_border_text(self._about, app.text(lesson.title))
        steps = [
            app.text(f"{number}  ", "$quiet") + app.text(step.title)
            for number, step in enumerate(lesson.steps, 1)
        ]
        gap = [Content()] if app.size.height > 24 else []
        self._about.show(Content("\n").join([app.text(lesson.summary, "bold"), *gap, *steps]))

    def keys(self) -> list[str]:
        return ["open", "theme"]
