"""The lesson's panel, under the real pages. The user's own work is set aside while it is open."""

from collections.abc import Callable
from copy import deepcopy

from textual import events
from textual.widget import Widget

from trapline.engine.core.errors import InputError, TraplineError
from trapline.tui.lessons.draft import Draft
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.progress import LessonProgress, figure_titled
from trapline.tui.lessons.prose import placeholders
from trapline.tui.lessons.questions import Question
from trapline.tui.lessons.saved import Work, save_work
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.forms import label_of
from trapline.tui.state.plots.figures import offered
from trapline.tui.ui.dialogs.recap import hand_in
from trapline.tui.ui.live.page import LivePage
from trapline.tui.ui.pages.analysis import AnalysisPage
from trapline.tui.ui.pages.lesson_text import LessonText, Typing
from trapline.tui.ui.widgets.bars import KeyBar
from trapline.tui.ui.widgets.page import Page
from trapline.tui.ui.widgets.plot import Plot
from trapline.tui.ui.widgets.text import TextView, set_border_text

_ARROWS = {"←": "Left", "→": "Right"}
_MOVES = {"left": -1, "up": -1, "right": 1, "down": 1}
_NEVER_A_CHOICE = ("hint", "answer", "hand_in", "leave_lesson", "quit", "help")
_TURNS = ("next_step", "previous_step")
_LOOK_AGAIN = 0.03


class LessonPanel(TextView):
    """The lesson. While it asks a question, pick a choice or type the answer, and press Enter.
    Once you have begun to type, and from the first if it asks for your own words, every key goes
    into the answer, until Enter gives it or Escape sets it aside. Your first answer stands. Your
    place and answers are saved as you go."""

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
        self._picked = ""
        """The choice under the cursor, until Enter gives it."""
        self._draft, self._note = Draft(), ""
        self._may_skip = -1
        """How many actions will have been taken if the next one confirms a skip."""
        self._key_bar = self.app.screen_stack[0].query_one(KeyBar)
        self._saved: Work | None = None
        self._presented: tuple[object, ...] = ()
        keys = {action: _ARROWS.get(key := self.app.key(action), key) for action in ACTIONS}
        self.progress = LessonProgress(lesson, self.app.state, keys, self._plot_in_front, work)

    def on_unmount(self) -> None:
        self._key_bar.visible = True

    def on_mount(self) -> None:
        self.watch(self.screen, "focused", self.app.state.changed, init=False)
        self.watch(self.screen, "maximized", self._escaped_from_plot, init=False)

    def _escaped_from_plot(self, plot: Widget | None) -> None:
        """While a plot fills the page, Textual takes Escape, so the keys go back from here."""
        moving_on = self._step_is_new or self.app.state.page != self._page().id
        if plot is None and not moving_on and (self._writing or self.screen.focused is None):
            self._look_around()

    def _plot_in_front(self) -> str:
        state, plot = self.app.state, self.screen.maximized or self.screen.focused
        if state.page == "live":
            return state.plot
        return plot.figure.title if isinstance(plot, Plot) and plot.figure else ""

    def turn_to(self, place: int) -> None:
        self._show_hint, self._step_is_new, self._presented = False, True, ()
        self._picked, self._note, self._may_skip = "", "", -1
        with self.app.showing_errors():
            self.progress.enter(place)
        self._draft = Draft(self.progress.step_work.draft)
        self._save()

    def _save(self) -> None:
        if (work := self.progress.work) == self._saved:
            return
        try:
            save_work(self.progress.lesson, work)
        except TraplineError as error:
            if not self._unsaved:
                self.app.show_message(f"Your place is not being saved. {error}", "error")
            self._unsaved = True
        self._saved = deepcopy(work)

    def do_next_step(self) -> None:
        progress, taken = self.progress, len(self.app.state.actions_taken)
        if progress.asking and self._may_skip != taken:
            self._may_skip = taken + 1
        elif progress.last:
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

    @property
    def _writing(self) -> bool:
        """Whether every character goes into the answer."""
        begun = self.progress.asking_for_words or (self.progress.asking and self._draft.text)
        return bool(begun) and self.screen.focused is self

    def _say(self, note: str) -> None:
        """In the panel, since a message would cover the question."""
        self._note = note

    def on_paste(self, event: events.Paste) -> None:
        if self._question:
            self._note, self._may_skip = "", -1
            self._write(event.text.rstrip("\r\n"))

    def _write(self, typed: str = "") -> None:
        with self.app.showing_errors(self._say):
            self._draft.insert(typed)
        if question := self._question:
            found = question.begun_by(self._draft.text)
            self._picked = found[0] if len(found) == 1 else ""
        self.progress.step_work.draft = self._draft.text
        self.app.state.changed()

    def _pick(self, choice: str) -> None:
        self._draft, self._picked, self.progress.step_work.draft = Draft(), choice, ""

    def on_key(self, event: events.Key) -> None:
        if (question := self._question) is None:
            return
        choices, self._note = question.choices, ""
        character = (event.is_printable and event.character) or ""
        turns = bool(choices) and character in map(self.app.key, _TURNS)
        if turns and character == self._draft.text:  # It was not the start of "no" after all.
            self._pick("")
            self._may_skip = len(self.app.state.actions_taken)
            return
        if event.key == "enter":
            self._submit()
        elif choices and event.key in _MOVES:
            move = _MOVES[event.key]
            here = choices.index(self._picked) if self._picked else -(move > 0)
            self._pick(choices[(here + move) % len(choices)])
        elif self._writing and event.key == "escape":
            self._look_around()
        elif self._writing and (character or self._draft.edit(event.key)):
            self._write(character)
        elif character and character in question.labels:
            self._pick(choices[question.labels.index(character)])
        elif character.isdigit() and question.labels.isdigit():
            self._note = f"The choices go from 1 to {len(choices)}."
        elif character and self._begins_answer(question, event.key, character):
            self._write(character)
            if turns:
                self._note = f"Enter gives your choice. {character} again leaves this question."
        elif event.key == "backspace":
            self._pick("")
        else:
            return
        self._may_skip = -1
        event.stop()
        event.prevent_default()
        self._draw()

    def _begins_answer(self, question: Question, key: str, character: str) -> bool:
        """Any other character keeps its usual work, as does a key that the step's text names."""
        if character.isdigit():
            return True
        if question.kind == "number":
            letter = character.isascii() and (character.isalpha() or character == " ")
            return not letter and (character in "+-.," or key not in self.screen.active_bindings)
        named = [each.reference for each in placeholders(self.progress.step.text + question.ask)]
        actions = [*_NEVER_A_CHOICE, *(each.steps[0] for each in named if each.root == "key")]
        return bool(question.begun_by(character)) and character not in map(self.app.key, actions)

    def on_click(self, event: events.Click) -> None:
        if self._question and (choice := event.style.meta.get("choice")):
            self._pick(self._question.choices[choice - 1])
            if event.chain > 1:
                self._submit()
            self._draw()

    def _submit(self) -> None:
        with self.app.showing_errors(self._say):
            self._give(self._picked or self._draft.text)

    def _give(self, answer: str) -> None:
        self.progress.answer(answer)
        self._show_hint, self._presented = False, ()
        given = self.progress.step_work.given
        self._save()
        if self.progress.step_work.given != given:
            self._note = "You answered this in another window, and the first answer stands."
        if self.progress.step.task:
            self._focus_task()
        else:
            self._look_around()

    def _look_around(self) -> None:
        """Give the keys back to the page."""
        if plot := self.screen.maximized:
            self.screen.set_focus(plot, scroll_visible=False)
        else:
            self.screen.set_focus(None)  # The page may have nothing that takes the focus.
            self._page().enter()

    def sync(self) -> None:
        progress, page, was_done = self.progress, self._page(), self.progress.done
        if self._step_is_new:
            self._focus_step()
            self._step_is_new = False
        progress.check_progress()
        if progress.done and not was_done:
            self._show_hint, self._presented = False, ()
            if isinstance(page, AnalysisPage) and page.form.has_focus_within:
                page.view.focus()
        if isinstance(page, AnalysisPage) and progress.figure:
            self._present(page)
        elif isinstance(page, LivePage) and progress.done and not self._presented:
            self._reveal(page)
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
            # A page that has just opened takes it, and after a dialog no refresh may follow.
            self.app.call_later(self._focus_question)
            self.call_after_refresh(self._focus_question)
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

    def _reveal(self, page: LivePage) -> None:
        """Give the page to the plot that the conclusion speaks of, once."""
        state, name = self.app.state, self.progress.step.reveal
        if name != state.plot or name not in offered(state) or state.only_counts:
            return
        plot = page.plots.plots[name]
        if not (plot.is_mounted and plot.display):
            self.set_timer(_LOOK_AGAIN, state.changed)
            return
        self._presented = (name,)
        self.screen.maximize(plot, container=False)
        self.screen.set_focus(None)  # Or an arrow would move a value that is out of sight.

    def _draw(self) -> None:
        app, focused = self.app, self.screen.focused is self
        note = self._note
        if self.progress.asking and self._may_skip == len(app.state.actions_taken):
            note = f"Not answered yet. Press {app.key('next_step')} again to skip this question."
        typing = Typing(self._draft, self._picked, note, focused, self._writing)
        text = LessonText(app, self.progress, typing, self._show_hint)
        set_border_text(self, text.heading())
        self.show(text.body())
        # Its keys would be typed into the answer.
        self._key_bar.visible = not self._writing
