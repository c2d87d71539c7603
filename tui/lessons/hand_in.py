"""The file that a student hands in: plain text, which a person and `--collect` can both read.

Every value is on one line, with its control characters spelt out, so that nothing which a student
types can pass for a line of the file's own.
"""

import math
import re
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

from trapline.data.storage.atomic import write_atomically
from trapline.engine.core.errors import InputError
from trapline.tui.lessons.lesson import Lesson
from trapline.tui.lessons.prose import unfilled
from trapline.tui.lessons.questions import Answer
from trapline.tui.lessons.saved import StepWork, Work
from trapline.tui.report.export import check_destination
from trapline.tui.report.text import number, plain

SUFFIX = ".txt"
_OPENING, _VERSION, _END = "Trapline answers, version ", "1", "End of the answers."
_MAX_BYTES = 1_000_000
_STEP = re.compile(r"Step ([0-9]{1,6}) \((done|not done)\)")
_MARKS = {"right": True, "wrong": False}
_LABELS = ("Question", "Answer", "Number", "Mark", "Expected")


@dataclass(frozen=True)
class HandedStep:
    title: str
    done: bool
    question: str
    given: Answer | None
    right: bool | None


@dataclass(frozen=True)
class HandIn:
    lesson: str
    title: str
    student: str
    written: str
    steps: tuple[HandedStep, ...]


def answer_text(answer: Answer, digits: int = 3) -> str:
    return answer if isinstance(answer, str) else number(answer, digits)


def unanswered(work: StepWork) -> str:
    return f"Typed, but not given with Enter: {work.draft}" if work.draft else "Not answered."


def score(lesson: Lesson, work: Work) -> str:
    done, asked = sum(each.done for each in work.steps), sum(bool(s.question) for s in lesson.steps)
    answered = sum(each.given is not None for each in work.steps)
    marks = [each.right for each in work.steps if each.right is not None]
    text = f"You did {done} of {len(work.steps)} steps"
    if asked:
        text += f", and answered {answered} of {asked} questions"
    if marks:
        text += f". Right: {sum(marks)} of {len(marks)}" + " marked" * (len(marks) < answered)
    return f"{text}."


def suggested_name(lesson: Lesson, student: str) -> str:
    return "-".join(re.findall(r"\w+", f"{lesson.name} {student}"))[:60] + SUFFIX


def write_hand_in(lesson: Lesson, work: Work, path: Path) -> None:
    check_destination(path, [lesson.path], [SUFFIX])
    lines = [
        _OPENING + _VERSION,
        f"Student: {work.student}",
        f"Lesson: {lesson.name}",
        f"Title: {lesson.title}",
        f"Written: {time.strftime('%Y-%m-%d %H:%M')}",
        f"Steps: {len(lesson.steps)}",
        *_indented(score(lesson, work)),
    ]
    for place, (step, each) in enumerate(zip(lesson.steps, work.steps, strict=True), 1):
        lines += ["", f"Step {place} ({'done' if each.done else 'not done'}): {step.title}"]
        if step.question:
            lines += [f"Question: {each.question or unfilled(step.question.ask)}", *_answer(each)]
        lines += _indented(each.found)
    if work.finished and lesson.recap:
        lines += ["", "Recap:", *(line for point in lesson.recap for line in _indented(point))]
    write_atomically(path, "\n".join(map(plain, [*lines, "", _END])) + "\n", [lesson.path])


def _answer(work: StepWork) -> list[str]:
    if work.given is None:
        return _indented(unanswered(work))
    lines = [
        f"{'Answer' if isinstance(work.given, str) else 'Number'}: {answer_text(work.given, 12)}"
    ]
    if work.right is not None and work.expected is not None:
        lines.append(f"Mark: {'right' if work.right else 'wrong'}")
        lines += [f"Expected: {answer_text(work.expected)}"] * (work.given != work.expected)
    return lines


def _indented(text: str) -> list[str]:
    """Indented lines are for people, and are not read back."""
    return textwrap.wrap(text, 80, initial_indent="    ", subsequent_indent="    ")


def read_hand_in(path: Path) -> HandIn:
    """The message of an InputError says what is wrong with the file, without naming it."""
    head: dict[str, str] = {}
    blocks = [head]
    for line in _lines(path):
        label, _, value = line.partition(":")
        value = value.removeprefix(" ")
        if (step := _STEP.fullmatch(label)) and int(step[1]) == len(blocks):
            blocks.append({"title": value, "state": step[2]})
        elif line.strip() and not line[0].isspace() and line != "Recap:":
            known = (
                _LABELS if len(blocks) > 1 else ("Student", "Lesson", "Title", "Written", "Steps")
            )
            if label not in known or label in blocks[-1]:
                raise InputError(f"it is damaged, at the line '{plain(line[:40])}'")
            blocks[-1][label] = value
    if len(head) < 5 or head["Steps"] != str(len(blocks) - 1):
        raise InputError("it is damaged: some of its lines are missing")
    steps = tuple(map(_step, blocks[1:]))
    return HandIn(head["Lesson"], head["Title"], head["Student"], head["Written"], steps)


def _lines(path: Path) -> list[str]:
    try:
        if not path.is_file():
            raise InputError("it is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from None
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = content.decode(encoding, "replace")
    first, *rest = (line.rstrip() for line in re.split(r"\r?\n", text.strip()))
    if not first.startswith(_OPENING):
        raise InputError("it is not a file of answers")
    if first != _OPENING + _VERSION:
        raise InputError("it needs a newer Trapline")
    if len(content) > _MAX_BYTES:
        raise InputError("it is too large to be one lesson's answers")
    if _END not in rest:
        raise InputError("it is cut short")
    if rest.index(_END) != len(rest) - 1:
        raise InputError("it goes on after its last line")
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError("it is damaged, or was saved again in another encoding") from None
    return rest[:-1]


def _step(block: dict[str, str]) -> HandedStep:
    given: Answer | None = block.get("Answer")
    try:
        right = _MARKS[block["Mark"]] if "Mark" in block else None
        if "Number" in block and not math.isfinite(given := float(block["Number"])):
            raise ValueError
        if (given is not None and "Question" not in block) or (given is None and right is not None):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(f"it is damaged, in the step '{plain(block['title'][:40])}'") from None
    done = block["state"] == "done"
    return HandedStep(block["title"], done, block.get("Question", ""), given, right)
