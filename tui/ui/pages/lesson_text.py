"""What the lesson's panel says: the step, what to do now, and the answer so far."""

from dataclasses import dataclass

from textual.content import Content
from textual.style import Style

from trapline.tui.lessons.draft import Draft
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.prose import Prose
from trapline.tui.lessons.questions import Question
from trapline.tui.state.actions import ACTIONS
from trapline.tui.ui.base.app import BaseApp
from trapline.tui.ui.dialogs.recap import verdict

_KEYS = ("next_step", "previous_step", "hint", "leave_lesson", "quit", "help")


@dataclass(frozen=True)
class LessonText:
    app: BaseApp
    progress: LessonProgress
    typed: str
    """A number, or a choice's own number."""
    draft: Draft
    focused: bool
    show_hint: bool

    def body(self) -> Content:
        app, progress, step = self.app, self.progress, self.progress.step
        text = self._prose(step.text)
        if progress.done and progress.conclusion and not self.show_hint:
            text = self._prose(progress.conclusion, conclusion=True)
        elif step.question and (progress.asking or progress.done):
            text += " " + self._prose(step.question.ask, "bold")
        lines = [text, self._prompt()]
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
        if "-short" in app.size_classes() and not (self.focused and progress.asking_for_words):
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
        return app.text("Waiting for the result…", "$quiet") if step.question else onward

    @property
    def _room(self) -> int:
        """Characters for an answer: two rows at most, so that the plot keeps its own."""
        return 2 * max(self.app.size.width - 20, 10)

    def _words(self) -> Content:
        app, line = self.app, self.app.text("Answer: ", "bold $primary")
        before, under, after = self.draft.around_cursor(self._room)
        cursor = "bold reverse $primary" if self.focused else ""
        line += app.text(before) + app.text(under, cursor) + app.text(after)
        if not self.focused:
            return line + " " + app.hints(("answer", "to write it"))
        keys = app.hints(("enter", "when you have finished"), ("esc", "to look around"))
        return line + ("\n" if self.draft.text else app.text(" type here  ", "$quiet")) + keys

    def _answering(self, question: Question) -> Content:
        app, step = self.app, self.progress.step
        lead = app.text("Predict: " if step.task or step.reveal else "Answer: ", "bold $primary")
        parts = []
        for number, choice in enumerate(question.choices, 1):
            part = app.text(f"{number} ", "bold $accent") + app.text(choice)
            if str(number) == self.typed:
                part = app.text(f"{number} {choice}", "bold reverse $primary")
            parts.append(part.stylize(Style.from_meta({"choice": number})))
        if question.kind == "number":
            parts.append(app.text(f" {self.typed}_ ", "bold reverse $primary"))
        keys = app.hints(("answer", "to answer"))
        if self.focused:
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
