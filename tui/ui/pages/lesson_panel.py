"""The lesson's panel, under the real pages. The user's own work is set aside while it is open."""

from collections.abc import Callable

from textual.content import Content

from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.prose import Prose
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.forms import label_of
from trapline.tui.ui.pages.analysis import AnalysisPage
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.text import TextView, set_border_text

_ARROWS = {"←": "Left", "→": "Right"}


class LessonPanel(TextView):
    def __init__(self, lesson: Lesson, page: Callable[[], Page], leave: Callable[[], None]) -> None:
        """`page` gives the page on screen, and `leave` closes the lesson."""
        super().__init__(classes="lesson")
        self._page, self._leave = page, leave
        self._show_hint = self._step_is_new = False
        keys = {action: _ARROWS.get(key := self.app.key(action), key) for action in ACTIONS}
        self.progress = LessonProgress(lesson, self.app.state, keys, self._plot_in_front)

    def on_mount(self) -> None:
        self.watch(self.screen, "focused", self.app.state.changed, init=False)

    def _plot_in_front(self) -> str:
        state, plot = self.app.state, self.screen.focused
        if state.page == "live":
            return state.plot
        return plot.figure.title if isinstance(plot, Plot) and plot.figure else ""

    def turn_to(self, place: int) -> None:
        self._show_hint, self._step_is_new = False, True
        with self.app.showing_errors():
            self.progress.enter(place)

    def do_next_step(self) -> None:
        if self.progress.last:
            self._leave()
        else:
            self.turn_to(self.progress.place + 1)

    def do_previous_step(self) -> None:
        self.turn_to(max(self.progress.place - 1, 0))

    def do_hint(self) -> None:
        self._show_hint = not self._show_hint

    def sync(self) -> None:
        progress, page, was_done = self.progress, self._page(), self.progress.done
        if self._step_is_new:
            self._step_is_new = False
            self._focus_step()
            self.screen.call_after_refresh(self.app.state.changed)
        else:
            progress.check_progress()
        if progress.done and not was_done:
            self._show_hint = False
            if isinstance(page, AnalysisPage) and page.form.has_focus_within:
                page.view.focus()
        self._draw()

    def _focus_step(self) -> None:
        """Put the focus where the step's keys will work."""
        page, step = self._page(), self.progress.step
        self.screen.minimize()
        self.screen.set_focus(None)  # At once, or the last step's plot would count for this one.
        page.enter()
        if isinstance(page, AnalysisPage):
            if step.setup or step.select:
                page.view.scroll_home(animate=False)
            labels = [label_of(each) for each in page.form.fields.options]
            if step.select in labels:
                page.form.fields.focus().move_to(labels.index(step.select))

    def _draw(self) -> None:
        app, progress, step = self.app, self.progress, self.progress.step
        count = f"{progress.place + 1}/{len(progress.lesson.steps)}"
        title = app.text(f" {count} {step.title} ", "bold")
        if len(title) + len(progress.lesson.title) + 10 <= app.size.width:
            title += app.text(f" {progress.lesson.title} ", "not bold $quiet")
        set_border_text(self, title)
        lines = [self._prose(step.text)]
        if progress.done and progress.conclusion and not self._show_hint:
            lines = [self._prose(progress.conclusion, conclusion=True)]
        onward = app.hints(("next_step", "ends the lesson" if progress.last else "goes on"))
        if progress.done:
            again = "shows the answer" if self._show_hint else "shows the question again"
            keys = [onward, app.hints(("hint", again))] if progress.conclusion else [onward]
            lines.append(Content("  ").join([app.text("Done.", "bold $success"), *keys]))
        elif step.task:
            lines.append(app.text("Your turn: ", "bold $primary") + self._prose(step.task, "bold"))
            if self._show_hint:
                hint = self._prose((*step.hint, " ")) if step.hint else Content()
                skip = app.hints(("next_step", "skips this step."))
                lines.append(app.text("Hint: ", "bold $accent") + hint + skip)
        else:
            lines.append(onward)
        self.show(Content("\n").join(lines))

    def _prose(self, prose: Prose, style: str = "", *, conclusion: bool = False) -> Content:
        parts = []
        for piece in prose:
            if isinstance(piece, str):
                parts.append(self.app.text(piece, style))
            else:
                own = "bold $accent" if piece.reference.root == "key" else style
                parts.append(
                    self.app.text(self.progress.formatted(piece, conclusion=conclusion), own)
                )
        return Content().join(parts)
