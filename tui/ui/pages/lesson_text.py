"""What the lesson's panel says: the step, what to do now, and the answer so far."""

from dataclasses import dataclass

from textual.content import Content
from textual.style import Style

from trapline.tui.lessons.draft import Draft
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.prose import Prose
from trapline.tui.lessons.questions import Question
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.pages import PAGES
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.recap import verdict

_KEYS = ("next_step", "previous_step", "hint", "leave_lesson", "quit", "help")


@dataclass(frozen=True)
class Typing:
    """The answer, until Enter gives it."""

    draft: Draft
    picked: str
    note: str
    """Why the last key did not do what it might have."""
    focused: bool
    writing: bool
    """Whether every character goes into the draft."""


@dataclass(frozen=True)
class LessonText:
    app: BaseApp
    progress: LessonProgress
    typing: Typing
    show_hint: bool

    def body(self) -> Content:
        app, progress, step = self.app, self.progress, self.progress.step
        text = self._prose(step.text)
        if progress.done and progress.conclusion and not self.show_hint:
            text = self._prose(progress.conclusion, conclusion=True)
        elif step.question and (progress.asking or progress.done):
            text += " " + self._prose(step.question.ask, "bold")
        lines = [text, self._prompt()]
        if self.typing.note:
            lines.append(app.text(self.typing.note, "bold $accent"))
        elif (skipped := progress.skipped) is not None:
            lacking = f"This needs a value from step {skipped + 1}, which was skipped. "
            lines.append(app.text(lacking, "$quiet") + app.hints(("previous_step", "goes back.")))
        if self.show_hint and not progress.done and (step.task or step.question):
            # A task's hint could give away the answer to the prediction before it.
            has_hint = step.hint and not (progress.asking and step.task)
            hint = self._prose((*step.hint, " ")) if has_hint else Content()
            skip = app.hints(("next_step", "skips this step."))
            lines.append(app.text("Hint: ", "bold $accent") + hint + skip)
        return Content("\n").join(lines)

    def heading(self) -> Content:
        """On a short screen it has the keys, so that their bar can give its row to the plot."""
        app, progress = self.app, self.progress
        count = f"{progress.place + 1}/{len(progress.lesson.steps)}"
        title = app.text(f" {count} {progress.step.title} ", "bold")
        extras = [app.text(progress.lesson.title, "$quiet")]
        if "-short" in app.size_classes() and not self.typing.writing:
            keys = [(action, ACTIONS[action].label) for action in _KEYS]
            extras = [app.hints(*keys[:shown]) for shown in range(len(keys), 0, -1)]
        wholes = (title + " " + extra + " " for extra in extras)
        return next((each for each in wholes if each.cell_length + 6 <= app.size.width), title)

    def _prompt(self) -> Content:
        """What to do now."""
        app, progress, step = self.app, self.progress, self.progress.step
        onward = app.hints(("next_step", "for the recap" if progress.last else "goes on"))
        if progress.asking and (question := step.question):
            return self._words() if question.kind == "words" else self._answering(question)
        if progress.done and step.question:
            said = verdict(app, progress.step_work).truncate(self._room, ellipsis=True)
            return said + "  " + onward
        if progress.done:
            again = "shows what was found" if self.show_hint else "shows the step again"
            keys = [onward, app.hints(("hint", again))] if progress.conclusion else [onward]
            return Content("  ").join([app.text("Done.", "bold $success"), *keys])
        if step.task:
            return app.text("Your turn: ", "bold $primary") + self._prose(step.task, "bold")
        return self._waiting(onward) if step.question else onward

    def _waiting(self, onward: Content) -> Content:
        """An answer has been given, and what marks it is not there."""
        app, state, name = self.app, self.app.state, self.progress.awaited
        if state.search or name in state.running:
            return app.text("Waiting for the result…", "$quiet")
        if not name or state.lacks_data(name) or self.progress.result(name):
            return app.text("This screen gives no value to mark your answer by. ") + onward
        page = "" if name in ("fit", state.page) else f" on the page {PAGES[name]}"
        key = app.text(app.key("fit" if name == "fit" else "run"), "bold $accent")
        return app.text("To have your answer marked, press ") + key + app.text(f"{page}.")

    @property
    def _room(self) -> int:
        """Characters for an answer: two rows at most, so that the plot keeps its own."""
        return 2 * max(self.app.size.width - 20, 10)

    def _draft(self) -> Content:
        app, (before, under, after) = self.app, self.typing.draft.around_cursor(self._room)
        cursor = "bold reverse $primary" if self.typing.focused else ""
        return app.text(before) + app.text(under, cursor) + app.text(after)

    def _words(self) -> Content:
        app, typing = self.app, self.typing
        line = app.text("Answer: ", "bold $primary") + self._draft()
        if not typing.focused:
            return line + " " + app.hints(("answer", "to write it"))
        keys = app.hints(("enter", "when you have finished"), ("esc", "to look around"))
        return line + ("\n" if typing.draft.text else app.text(" type here  ", "$quiet")) + keys

    def _answering(self, question: Question) -> Content:
        app, step, typing = self.app, self.progress.step, self.typing
        lead = app.text("Predict: " if step.task or step.reveal else "Answer: ", "bold $primary")
        parts = []
        for place, choice in enumerate(question.choices):
            label = question.labels[place] + ")" * question.labels.isalpha()
            part = app.text(f"{label} ", "bold $accent") + app.text(choice)
            if choice == typing.picked:
                part = app.text(f"{label} {choice}", "bold reverse $primary")
            parts.append(part.stylize(Style.from_meta({"choice": place + 1})))
        if question.kind == "number":
            parts.append(self._draft())
        elif typing.draft.text:
            parts.append(app.text("You typed: ", "$quiet") + self._draft())
        keys = app.hints(("answer", "to answer"))
        if typing.writing:
            keys = app.hints(("enter", "gives it"), ("esc", "to look around"))
        elif typing.focused:
            how = "pick" if question.choices else "type a number"
            keys = app.text(f"{how}, then ", "$quiet") + app.text("enter", "bold $accent")
        lines = [lead + parts[0]]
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
