"""A lesson, and its steps."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from trapline.tui.lessons.conditions import Condition
from trapline.tui.lessons.prose import Prose, filled, placeholders
from trapline.tui.lessons.questions import Answer, Question
from trapline.tui.lessons.references import Reference

LIBRARY = Path(__file__).with_name("library")


@dataclass(frozen=True)
class Case:
    when: tuple[Condition, ...]
    done: Prose
    answer: str = ""
    """The choice that is right in this case, if it is not the step's own."""


@dataclass(frozen=True)
class Step:
    title: str
    text: Prose
    task: Prose = ()
    until: tuple[Condition, ...] = ()
    hint: Prose = ()
    done: Prose = ()
    case: tuple[Case, ...] = ()
    keep: Mapping[str, Reference] = field(default_factory=dict)
    setup: str = ""
    page: str = ""
    plot: str = ""
    select: str = ""
    show: tuple[str, ...] = ()
    run: str = ""
    figure: str = ""
    reveal: str = ""
    axis: tuple[float, ...] = ()
    question: Question | None = None

    def named(self) -> Iterator[tuple[str, Reference | Condition]]:
        """Each path and condition, with the key that holds it."""
        texts = [(key, getattr(self, key)) for key in ("text", "task", "hint", "done")]
        texts += [("case", case.done) for case in self.case]
        if asked := self.question:
            texts += [("ask", asked.ask), *(("replies", each) for each in asked.replies.values())]
        yield from ((key, each.reference) for key, text in texts for each in placeholders(text))
        yield from (("until", each) for each in self.until)
        yield from (("case", each) for case in self.case for each in case.when)
        yield from (("keep", each) for each in self.keep.values())

    def paths(self) -> Iterator[Reference]:
        for _, each in self.named():
            yield from each.named if isinstance(each, Condition) else [each]
        if self.question and isinstance(self.question.answer, Reference):
            yield self.question.answer

    @property
    def marking(self) -> str:
        """Its answers as text, by which to tell that the teacher has changed them."""
        own = self.question.answer if self.question else None
        return " | ".join([str(own), *(case.answer for case in self.case if case.answer)])

    @property
    def fixed_answer(self) -> Answer | None:
        """The right answer, if it is the same whatever is on screen."""
        own = self.question.answer if self.question else None
        return None if isinstance(own, Reference) or any(c.answer for c in self.case) else own


@dataclass(frozen=True)
class Lesson:
    path: Path
    title: str
    summary: str
    steps: tuple[Step, ...]
    recap: tuple[Prose, ...] = ()

    @property
    def name(self) -> str:
        """Bundled files are numbered, to keep them in order."""
        return self.path.stem.partition("-")[2] if self.bundled else self.path.stem

    def recap_with(self, kept: Mapping[str, object]) -> list[str]:
        return [filled(point, {"kept": kept}.get) for point in self.recap]

    @property
    def bundled(self) -> bool:
        return self.path.parent == LIBRARY
