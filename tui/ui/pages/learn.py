"""The Learn tab: the lessons, and the steps of the one under the cursor."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from trapline.tui.lessons.catalogue import Listed, all_lessons
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.reading import read_lesson
from trapline.tui.lessons.saved import load_work
from trapline.tui.lessons.validation import checked
from trapline.tui.ui.dialogs.recap import confirm_restart, hand_in
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.rows import Row, Rows
from trapline.tui.ui.widgets.text import TextView, set_border_text


class Lessons(Rows):
    """Walk-throughs in the real workbench. Enter starts one, or goes on where you left it; Delete
    starts it again. Your own work is set aside meanwhile, and comes back when you leave. A
    teacher's .lesson files are listed if they are in this folder, or in TRAPLINE_LESSONS."""

    SCOPE = "lesson"

    def __init__(self) -> None:
        super().__init__()
        self.lessons: list[tuple[Listed, str]] = []
        """Each with how far it has been taken."""

    def row(self, index: int, width: int) -> Row:
        listed, status = self.lessons[index]
        tone = "bad" if listed.fault else "good" if status == "finished" else "quiet"
        return [
            (self.cell(str(index + 1), 3), "quiet"),
            (self.cell(listed.title, 43) + " ", ""),
            (self.cell(status, 15), tone),
            (self.cell(listed.name, width - 62), "quiet"),
        ]


class LearnPage(Page):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("delete,backspace", "restart")]

    def __init__(
        self, start: Callable[[Lesson, bool], None], last: Callable[[], Lesson | None]
    ) -> None:
        """`start` takes a lesson, and whether to forget earlier work on it. `last` gives the lesson
        that was opened last."""
        super().__init__(id="learn")
        self._start, self._last = start, last
        self.list, self._about = Lessons(), TextView(id="outline")

    def compose(self) -> ComposeResult:
        yield from (self.list, self._about)

    def enter(self) -> None:
        self.list.lessons = [(each, each.status) for each in all_lessons()]
        self.list.show(len(self.list.lessons))
        last = self._last()
        for place, (each, _) in enumerate(self.list.lessons):
            if last and each.path.resolve() == last.path.resolve():
                self.list.move_to(place)
        self.list.focus()

    def _lesson(self) -> Lesson:
        """Read afresh, since its teacher may be editing it."""
        return read_lesson(self.list.lessons[self.list.cursor][0].path)

    def on_rows_chosen(self) -> None:
        with self.app.showing_errors():
            self.app.clear_notifications()  # An old message would cover the first question.
            self._start(checked(self._lesson()), False)

    def action_restart(self) -> None:
        with self.app.showing_errors():
            lesson = checked(self._lesson())
            self.app.clear_notifications()
            confirm_restart(self.app, lesson, partial(self._start, lesson, True))

    def do_hand_in(self) -> None:
        hand_in(self.app, lesson := self._lesson(), load_work(lesson))

    def sync(self) -> None:
        app, (listed, _) = self.app, self.list.lessons[self.list.cursor]
        self.list.show(len(self.list.lessons))
        keys = [("↑ ↓", "choose"), ("enter", "start"), ("del", "start again")]
        set_border_text(self.list, Content("Lessons"), app.hints(*keys, ("hand_in", "hand in")))
        lesson = listed.lesson
        place = "" if lesson and lesson.bundled else str(listed.path)
        set_border_text(self._about, app.text(listed.title), app.text(place))
        if lesson is None:
            self._about.show(app.text(listed.fault, "$error"))
            return
        steps = [
            app.text(f"{number} ", "$quiet") + app.text(step.title)
            for number, step in enumerate(lesson.steps, 1)
        ]
        if "-tall" not in app.size_classes():  # In two columns.
            half, width = (len(steps) + 1) // 2, app.size.width // 2 - 3
            pairs = zip_longest(steps[:half], steps[half:], fillvalue=Content())
            steps = [
                left.truncate(width, ellipsis=True, pad=True) + " " + right for left, right in pairs
            ]
        outline = Content("\n").join(steps)
        self._about.show(app.text(lesson.summary, "bold") + "\n" + outline)

    def keys(self) -> list[str]:
        return ["hand_in", "open", "theme"]
