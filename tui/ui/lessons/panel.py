"""The lesson's panel, under the real pages. The user's own work is set aside while it is open."""

from textual.content import Content

from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.passages import Passage
from trapline.tui.lessons.walk import Walk
from trapline.tui.ui.base.actions import ACTIONS
from trapline.tui.ui.main_screen import Desk
from trapline.tui.ui.pages.analysis import AnalysisPage
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.words import Words, caption

_ARROWS = {"←": "Left", "→": "Right"}


def begin(desk: Desk, lesson: Lesson) -> None:
    if desk.lesson:
        desk.lesson.do_leave_lesson()
    desk.app.keeper.set_aside()
    panel = desk.lesson = LessonPanel(desk, lesson)
    desk.dock(panel)
    desk.add_class("-lesson")
    panel.turn_to(0)


class LessonPanel(Words):
    def __init__(self, desk: Desk, lesson: Lesson) -> None:
        super().__init__(classes="lesson")
        self._desk, self._hinting, self._arriving = desk, False, False
        keys = {action: desk.app.key(action) for action in ACTIONS}
        keys = {action: _ARROWS.get(key, key) for action, key in keys.items()}
        self.walk = Walk(lesson, desk.app.bench, keys, self._plot_in_front)

    def on_mount(self) -> None:
        self.watch(self._desk, "focused", self.app.bench.changed, init=False)

    def _plot_in_front(self) -> str:
        bench, plot = self.app.bench, self._desk.focused
        if bench.page == "live":
            return bench.plot
        return plot.figure.title if isinstance(plot, Plot) and plot.figure else ""

    def turn_to(self, place: int) -> None:
        self._hinting, self._arriving = False, True
        with self.app.guarded():
            self.walk.enter(place)

    def do_next_step(self) -> None:
        if self.walk.last:
            self.do_leave_lesson()
        else:
            self.turn_to(self.walk.place + 1)

    def do_previous_step(self) -> None:
        self.turn_to(max(self.walk.place - 1, 0))

    def do_hint(self) -> None:
        self._hinting = not self._hinting

    def do_leave_lesson(self) -> None:
        self._desk.lesson = None
        self._desk.remove_class("-lesson")
        self._desk.minimize()
        self.remove()
        self.app.keeper.take_back()
        self.app.bench.go("learn")

    def sync(self) -> None:
        walk, page, was_done = self.walk, self._desk.page, self.walk.done
        if self._arriving:
            self._arriving = False
            self._point()
            self._desk.call_after_refresh(self.app.bench.changed)
        else:
            walk.watch()
        if walk.done and not was_done:
            self._hinting = False
            if isinstance(page, AnalysisPage) and page.form.has_focus_within:
                page.view.focus()
        self._draw()

    def _point(self) -> None:
        """Put the focus where the step's keys will work."""
        page, step = self._desk.page, self.walk.step
        self._desk.minimize()
        self._desk.set_focus(None)  # At once, or the last step's plot would count for this one.
        page.enter()
        if isinstance(page, AnalysisPage):
            if step.setup or step.select:
                page.view.scroll_home(animate=False)
            flags = [each.flag[2:] for each in page.form.fields.options]
            if step.select in flags:
                page.form.fields.focus().move_to(flags.index(step.select))

    def _draw(self) -> None:
        app, walk, step = self.app, self.walk, self.walk.step
        count = f"{walk.place + 1}/{len(walk.lesson.steps)}"
        title = app.words(f" {count} {step.title} ", "bold")
        if len(title) + len(walk.lesson.title) + 10 <= app.size.width:
            title += app.words(f" {walk.lesson.title} ", "not bold $quiet")
        caption(self, title)
        lines = [self._prose(step.text)]
        if walk.done and walk.closing and not self._hinting:
            lines = [self._prose(walk.closing, closing=True)]
        onward = app.hints(("next_step", "ends the lesson" if walk.last else "goes on"))
        if walk.done:
            again = "shows the answer" if self._hinting else "shows the question again"
            keys = [onward, *[app.hints(("hint", again))] * bool(walk.closing)]
            lines.append(Content("  ").join([app.words("Done.", "bold $success"), *keys]))
        elif step.task:
            lines.append(app.words("Your turn: ", "bold $primary") + self._prose(step.task, "bold"))
            if self._hinting:
                hint = self._prose(step.hint) + " " * bool(step.hint)
                skip = app.hints(("next_step", "skips this step."))
                lines.append(app.words("Hint: ", "bold $accent") + hint + skip)
        else:
            lines.append(onward)
        self.show(Content("\n").join(lines))

    def _prose(self, passage: Passage, style: str = "", *, closing: bool = False) -> Content:
        parts = []
        for piece in passage:
            if isinstance(piece, str):
                parts.append(self.app.words(piece, style))
            else:
                own = "bold $accent" if piece.fact.root == "key" else style
                parts.append(self.app.words(self.walk.written(piece, closing=closing), own))
        return Content().join(parts)
