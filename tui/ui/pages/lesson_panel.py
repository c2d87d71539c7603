"""The lesson's panel, under the real pages. The user's own work is set aside while it is open."""

from collections.abc import Callable
from copy import deepcopy

from textual import events
from textual.content import Content
from textual.style import Style

from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.progress import LessonProgress, figure_titled
from trapline.tui.lessons.prose import Prose
from trapline.tui.lessons.questions import Question
from trapline.tui.lessons.saved import Work, save_work
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.forms import label_of
from trapline.tui.ui.dialogs.recap import hand_in, verdict
from trapline.tui.ui.pages.analysis import AnalysisPage
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.prompt import Prompt
from trapline.tui.ui.widgets.text import TextView, set_border_text

_ARROWS = {"←": "Left", "→": "Right"}
_MOVES = {"left": -1, "up": -1, "right": 1, "down": 1}
_IN_A_NUMBER = frozenset("0123456789.,-")
_KEYS = ("next_step", "previous_step", "hint", "leave_lesson", "quit", "help")
_MAX_DIGITS = 12
_LOOK_AGAIN = 0.03


class LessonPanel(TextView):
    """The lesson. While it asks a question, digits and Enter answer it, and the other keys work as
    usual. If it asks for your own words, letters begin the answer too; Tab leaves it. Your first
    answer stands. Your place and your answers are saved as you go."""

    SCOPE = "lesson"

    def __init__(
        self,
        lesson: Lesson,
        work: Work,
        page: Callable[[], Page],
        end: Callable[[Lesson, Work], None],
    ) -> None:
        """`page` gives the page on screen, and `end` is called after the last step."""
        super().__init__(classes="lesson")
        self._page, self._end = page, end
        self._show_hint = self._step_is_new = self._unsaved = False
        self._typed = ""
        """A number, or a choice's own number, until Enter gives it."""
        self._saved: Work | None = None
        self._presented: tuple[object, ...] = ()
        keys = {action: _ARROWS.get(key := self.app.key(action), key) for action in ACTIONS}
        self.progress = LessonProgress(lesson, self.app.state, keys, self._plot_in_front, work)

    def on_mount(self) -> None:
        self.watch(self.screen, "focused", self.app.state.changed, init=False)

    def _plot_in_front(self) -> str:
        state, plot = self.app.state, self.screen.maximized or self.screen.focused
        if state.page == "live":
            return state.plot
        return plot.figure.title if isinstance(plot, Plot) and plot.figure else ""

    def turn_to(self, place: int) -> None:
        self._show_hint, self._step_is_new, self._typed, self._presented = False, True, "", ()
        with self.app.showing_errors():
            self.progress.enter(place)
        self._save()

    def _save(self) -> None:
        if (work := self.progress.work) == self._saved:
            return
        self._saved = deepcopy(work)
        try:
            save_work(self.progress.lesson, work)
        except TraplineError as error:
            if not self._unsaved:
                self.app.show_message(f"Your place is not being saved. {error}", "error")
            self._unsaved = True

    def do_next_step(self) -> None:
        progress = self.progress
        if progress.last:
            progress.work.finished = True
            self._save()
            self._end(progress.lesson, progress.work)
        else:
            self.turn_to(progress.place + 1)

    def do_previous_step(self) -> None:
        self.turn_to(max(self.progress.place - 1, 0))

    def do_hint(self) -> None:
        self._show_hint = not self._show_hint

    def do_answer(self) -> None:
        if not self.progress.asking:
            raise InputError("There is no question waiting for an answer.")
        self.screen.set_focus(self)

    def do_hand_in(self) -> None:
        hand_in(self.app, self.progress.lesson, self.progress.work)

    @property
    def _question(self) -> Question | None:
        return self.progress.step.question if self.progress.asking else None

    def allow_focus(self) -> bool:
        return self.progress.asking

    def on_key(self, event: events.Key) -> None:
        if (question := self._question) is None:
            return
        count, character = len(question.choices), event.character or ""
        if event.key == "enter":
            with self.app.showing_errors():
                self._submit(question)
        elif count and event.key in _MOVES:
            here = int(self._typed or _MOVES[event.key] < 0)
            self._typed = str((here + _MOVES[event.key] - 1) % count + 1)
        elif count and character.isascii() and character.isdigit():
            self._typed = character if 0 < int(character) <= count else self._typed
        elif question.kind == "number" and character in _IN_A_NUMBER:
            self._typed = (self._typed + character)[:_MAX_DIGITS]
        elif question.kind == "words" and self._begins_answer(character):
            self._ask_for_words(question, character)
        elif event.key == "backspace":
            self._typed = self._typed[:-1]
        else:
            return
        event.stop()
        event.prevent_default()
        self._draw()

    def on_click(self, event: events.Click) -> None:
        if self._question and (choice := event.style.meta.get("choice")):
            self._typed = str(choice)
            if event.chain > 1:
                self._submit(self._question)
            self._draw()

    def _begins_answer(self, character: str) -> bool:
        """Or else a sentence typed without Enter would be taken as a run of commands."""
        return character.isalnum() and character not in map(self.app.key, (*_KEYS, "hand_in"))

    def _ask_for_words(self, question: Question, begun: str = "") -> None:
        prompt = Prompt("Your answer", self.progress.text(question.ask), begun, self._give)
        prompt.input.select_on_focus = False
        self.app.push_screen(prompt)

    def _submit(self, question: Question) -> None:
        if question.kind == "words":
            self._ask_for_words(question)
        elif question.kind == "number":
            self._give(self._typed)
        elif self._typed:
            self._give(question.choices[int(self._typed) - 1])
        else:
            raise InputError("Choose first, by its number or with the arrow keys.")

    def _give(self, answer: str) -> None:
        self.progress.answer(answer)
        self._show_hint, self._presented = False, ()
        self._save()
        if self.progress.step.task or not self.screen.maximized:
            self._focus_task()
        else:
            self.screen.set_focus(self.screen.maximized, scroll_visible=False)

    def sync(self) -> None:
        progress, page, was_done = self.progress, self._page(), self.progress.done
        if self._step_is_new:
            self._step_is_new = False
            self._focus_step()
        progress.check_progress()
        if progress.done and not was_done:
            self._show_hint = False
            if isinstance(page, AnalysisPage) and page.form.has_focus_within:
                page.view.focus()
        if isinstance(page, AnalysisPage) and progress.figure:
            self._present(page)
        self._save()
        self._draw()

    def _focus_step(self) -> None:
        """Put the focus where the step's keys will work."""
        page, step = self._page(), self.progress.step
        self.screen.set_focus(None)  # At once, or the last step's plot would count for this one.
        self.screen.minimize()
        if isinstance(page, AnalysisPage) and (step.setup or step.select):
            page.view.scroll_home(animate=False)
        if self.progress.asking:
            self.call_after_refresh(self._focus_question)  # A page that has just opened takes it.
            self._focus_question()
        else:
            self._focus_task()

    def _focus_question(self) -> None:
        if not self.is_attached:  # The lesson ended before the screen was drawn again.
            return
        if self.progress.asking:
            self.screen.set_focus(self)

    def _focus_task(self) -> None:
        page, select = self._page(), self.progress.step.select
        self.screen.minimize()
        page.enter()
        if isinstance(page, AnalysisPage):
            labels = [label_of(each) for each in page.form.fields.options]
            if select in labels:
                page.form.fields.focus().move_to(labels.index(select))

    def _present(self, page: AnalysisPage) -> None:
        """Bring the step's plot to the front, once for each result, so that Escape can leave it."""
        progress, result = self.progress, self.progress.result(page.analysis.name)
        figure = result and result.report and figure_titled(result.report, progress.figure)
        in_form = progress.step.select and not (progress.asking or progress.done)
        wanted = (id(figure), self.app.look)
        if not figure or in_form or wanted == self._presented:
            return
        if (plot := page.view.plot_of(figure)) is None:
            self.set_timer(_LOOK_AGAIN, self.app.state.changed)
            return
        self._presented = wanted
        self.screen.maximize(plot, container=False)
        self.screen.set_focus(self if progress.asking else plot, scroll_visible=False)

    def _draw(self) -> None:
        app, progress, step = self.app, self.progress, self.progress.step
        set_border_text(self, self._heading())
        text = self._prose(step.text)
        if progress.done and progress.conclusion and not self._show_hint:
            text = self._prose(progress.conclusion, conclusion=True)
        elif step.question and (progress.asking or progress.done):
            text += " " + self._prose(step.question.ask, "bold")
        lines = [text, self._prompt()]
        if self._show_hint and not progress.done and (step.task or step.question):
            # A task's hint could give away the answer to the prediction before it.
            has_hint = step.hint and not (progress.asking and step.task)
            hint = self._prose((*step.hint, " ")) if has_hint else Content()
            skip = app.hints(("next_step", "skips this step."))
            lines.append(app.text("Hint: ", "bold $accent") + hint + skip)
        self.show(Content("\n").join(lines))

    def _heading(self) -> Content:
        """On a short screen it has the keys, so that their bar can give its row to the plot."""
        app, progress = self.app, self.progress
        count = f"{progress.place + 1}/{len(progress.lesson.steps)}"
        title = app.text(f" {count} {progress.step.title} ", "bold")
        extras = [app.text(progress.lesson.title, "$quiet")]
        if "-short" in app.size_classes():
            keys = [(action, ACTIONS[action].label) for action in _KEYS]
            extras = [app.hints(*keys[:shown]) for shown in range(len(keys), 0, -1)]
        wholes = (title + " " + extra + " " for extra in extras)
        return next((each for each in wholes if each.cell_length + 6 <= app.size.width), title)

    def _prompt(self) -> Content:
        """What to do now."""
        app, progress, step = self.app, self.progress, self.progress.step
        onward = app.hints(("next_step", "for the recap" if progress.last else "goes on"))
        if question := self._question:
            return self._answering(question)
        if progress.done and step.question:
            return verdict(app, progress.step_work) + "  " + onward
        if progress.done:
            again = "shows the answer" if self._show_hint else "shows the question again"
            keys = [onward, app.hints(("hint", again))] if progress.conclusion else [onward]
            return Content("  ").join([app.text("Done.", "bold $success"), *keys])
        if step.task:
            return app.text("Your turn: ", "bold $primary") + self._prose(step.task, "bold")
        return app.text("Waiting for the result…", "$quiet") if step.question else onward

    def _answering(self, question: Question) -> Content:
        app, step = self.app, self.progress.step
        lead = app.text("Predict: " if step.task or step.reveal else "Answer: ", "bold $primary")
        parts = []
        for number, choice in enumerate(question.choices, 1):
            part = app.text(f"{number} ", "bold $accent") + app.text(choice)
            if str(number) == self._typed:
                part = app.text(f"{number} {choice}", "bold reverse $primary")
            parts.append(part.stylize(Style.from_meta({"choice": number})))
        if question.kind == "number":
            parts.append(app.text(f" {self._typed}_ ", "bold reverse $primary"))
        keys = app.hints(("answer", "to answer"))
        if self.screen.focused is self:
            how = {"choice": "pick, then", "number": "type a number, then", "words": "to write it,"}
            keys = app.text(f"{how[question.kind]} ", "$quiet") + app.text("enter", "bold $accent")
        lines = [lead + (parts or [keys])[0]]
        for part in [*parts, keys][1:]:
            if lines[-1].cell_length + 2 + part.cell_length > app.size.width - 2:
                lines.append(part)
            else:
                lines[-1] += "  " + part
        return Content("\n").join(lines)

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
