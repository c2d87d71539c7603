"""Around a lesson: taking it up again, its recap, and the file to hand in."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.hand_in import (
    answer_text,
    expected_text,
    score,
    suggested_name,
    unanswered,
    write_hand_in,
)
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.saved import (
    StepWork,
    Work,
    forget_work,
    last_student,
    load_work,
    save_work,
)
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.picker import Entry, Question
from trapline.tui.ui.widgets.prompt import Prompt, SavePrompt
from trapline.tui.ui.widgets.text import TextView

Start = Callable[[Lesson, Work], None]
_MAX_NAME = 100


def open_lesson(app: BaseApp, lesson: Lesson, start: Start, *, restart: bool = False) -> None:
    """Where it was left; or at its recap, if it was finished."""
    work = forget_work(lesson) if restart else load_work(lesson)
    if work.finished:
        app.push_screen(Recap(lesson, work, start))
    else:
        start(lesson, work)


def confirm_restart(app: BaseApp, lesson: Lesson, restart: Callable[[], None]) -> None:
    text = f"Your place and your answers in '{lesson.title}' will be forgotten."
    entries = [Entry("Keep them", None), Entry("Start again", restart)]
    app.push_screen(Question("Start again?", text, entries))


def verdict(app: BaseApp, work: StepWork) -> Content:
    """The answer that was given, and how it compares."""
    if work.given is None:
        return app.text(unanswered(work), "$quiet")
    said = answer_text(work.given)
    if work.right is None or work.expected is None:
        return app.text(f"You said: {said}")
    expected = expected_text(work)
    if work.right and said == expected:
        mark, rest = "Right", said
    elif isinstance(work.given, str) or isinstance(work.expected, str):
        mark, rest = "Not so", f'the answer is "{expected}"'
    else:
        mark = "Close" if work.right else "Too low" if work.given < work.expected else "Too high"
        rest = f"you said {said}, and it is {expected}"
    return app.text(mark, "bold $success" if work.right else "bold $accent") + app.text(
        f": {rest}."
    )


def hand_in(app: BaseApp, lesson: Lesson, work: Work) -> None:
    """Ask who the student is, and then where to write."""
    if not work.begun:
        raise InputError("There is nothing to hand in yet. Do a step of the lesson first.")

    def named(name: str) -> None:
        if not 0 < len(name) <= _MAX_NAME:
            raise InputError(f"Type your name, in at most {_MAX_NAME} characters.")
        work.student = name
        with app.showing_errors():
            save_work(lesson, work)
        advice, write = "It is plain text.", partial(write_hand_in, lesson, work)
        asking.close(
            lambda: app.push_screen(
                SavePrompt("The file to hand in", advice, suggested_name(lesson, name), write)
            )
        )

    asking = Prompt("Your name", "As your teacher knows it.", work.student or last_student(), named)
    app.push_screen(asking)


class Recap(Question):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("pageup", "scroll(-1)", priority=True),
        Binding("pagedown", "scroll(1)", priority=True),
    ]

    def __init__(self, lesson: Lesson, work: Work, start: Start) -> None:
        self._lesson, self._work, self._start = lesson, work, start
        entries = [
            Entry("Write the file to hand in", lambda: hand_in(self.app, lesson, work)),
            Entry("Back to the lessons", lambda: self.app.state.go("learn")),
            Entry("Go through it again, keeping your answers", self._review),
        ]
        super().__init__(f"Recap: {lesson.title}", "", entries)
        self._scroll = VerticalScroll(can_focus=False)

    def body(self) -> ComposeResult:
        app, lesson = self.app, self._lesson
        titles = "; ".join(step.title for step in lesson.steps)
        points = lesson.recap_with(self._work.kept) or [f"{titles}."]
        lines = [app.text(f"{n}. ", "$quiet") + app.text(each) for n, each in enumerate(points, 1)]
        lines += [Content(), app.text(score(lesson, self._work), "bold")]
        lines += [
            app.text(f"{step.title}  ", "$quiet") + verdict(app, work)
            for step, work in zip(lesson.steps, self._work.steps, strict=True)
            if step.question
        ]
        with self._scroll:
            yield TextView(Content("\n").join(lines))
        yield self.list

    def on_key(self, event: events.Key) -> None:
        if self.app.key("hand_in") == event.character:
            self.close(partial(hand_in, self.app, self._lesson, self._work))

    def action_scroll(self, pages: int) -> None:
        self._scroll.scroll_relative(y=pages * self._scroll.size.height, animate=False)

    def _review(self) -> None:
        undone = (place for place, each in enumerate(self._work.steps) if not each.done)
        self._work.place, self._work.finished = next(undone, 0), False
        self.app.clear_notifications()  # An old message would cover the first question.
        self._start(self._lesson, self._work)
