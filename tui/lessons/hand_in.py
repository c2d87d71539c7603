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
from trapline.tui.lessons.mailed import lines_between
from trapline.tui.lessons.prose import unfilled
from trapline.tui.lessons.questions import Answer
from trapline.tui.lessons.saved import StepWork, Work
from trapline.tui.report.export import check_destination
from trapline.tui.report.text import number, plain

SUFFIX = ".txt"
_OPENING, _VERSION, _END = "Trapline answers, version ", "1", "End of the answers."
_DIGITS = 12
_MAX_BYTES = 1_000_000
_STEP = re.compile(r"Step ([0-9]{1,6}) \((done|not done)\)")
_MARKS = {"right": True, "wrong": False}
_SCORE = re.compile(r"You did [0-9]+ of [0-9]+ steps")
_HEAD = ("Student", "Lesson", "Title", "Written", "Steps")
_TEXTS = ("Student", "Lesson", "Title", "title", "Question", "Wording", "Answer", "Expected")
_NARROWEST_MAIL = 40
"""A shorter line was not broken by a mail program, so what follows is no part of it."""
_LABELS = ("Question", "Wording", "Answer", "Number", "Mark", "Expected")


@dataclass(frozen=True)
class HandedStep:
    title: str
    done: bool
    question: str
    given: Answer | None
    right: bool | None
    wording: str
    """The question without the values in it, which may differ between students."""


@dataclass(frozen=True)
class HandIn:
    lesson: str
    title: str
    student: str
    written: str
    steps: tuple[HandedStep, ...]


def answer_text(answer: Answer) -> str:
    return answer if isinstance(answer, str) else number(answer, _DIGITS)


def expected_text(work: StepWork) -> str:
    """The right answer, with enough digits to show how it differs from a number that was given."""
    given, expected = work.given, work.expected
    if not isinstance(given, int | float) or not isinstance(expected, int | float):
        return str(expected)
    for digits in range(3, _DIGITS):
        text = number(expected, digits)
        alike = work.right and text == answer_text(given)
        if alike or abs(float(text) - expected) < abs(given - expected) / 2:
            return text
    return answer_text(expected)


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
            wording = unfilled(step.question.ask)
            lines.append(f"Question: {each.question or wording}")
            lines += [f"Wording: {wording}"] * (each.question not in ("", wording))
            lines += _answer(each)
        lines += _indented(each.found)
    if work.finished and lesson.recap:
        points = lesson.recap_with(work.kept)
        lines += ["", "Recap:", *(line for point in points for line in _indented(point))]
    write_atomically(path, "\n".join(map(plain, [*lines, "", _END])) + "\n", [lesson.path])


def _answer(work: StepWork) -> list[str]:
    if work.given is None:
        return _indented(unanswered(work))
    lines = [f"{'Answer' if isinstance(work.given, str) else 'Number'}: {answer_text(work.given)}"]
    if work.right is not None and work.expected is not None:
        lines.append(f"Mark: {'right' if work.right else 'wrong'}")
        expected = expected_text(work)
        lines += [f"Expected: {expected}"] * (expected != answer_text(work.given))
    return lines


def _indented(text: str) -> list[str]:
    """Indented lines are for people, and are not read back."""
    return textwrap.wrap(text, 70, initial_indent="    ", subsequent_indent="    ")


def read_hand_in(path: Path) -> HandIn:
    """The message of an InputError says what is wrong with the file, without naming it."""
    head, *blocks = _blocks(lines_between(_content(path), _OPENING, _VERSION, _END))
    if len(head) < len(_HEAD) or head["Steps"] != str(len(blocks)):
        raise InputError("it is damaged: some of its lines are missing")
    steps = tuple(map(_step, blocks))
    return HandIn(head["Lesson"], head["Title"], head["Student"], head["Written"], steps)


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("it is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from None
    if len(content) > _MAX_BYTES:
        raise InputError("it is too large to be a file of answers")
    return content


def _blocks(lines: list[str]) -> list[dict[str, str]]:
    """The head's values and each step's, by label. A line that mail has broken is joined again."""
    blocks: list[dict[str, str]] = [{}]
    margin = next((_margin(line) for line in lines if _SCORE.match(line.lstrip())), 1)
    unfinished = previous = ""  # The label of the value that the next line may go on with.
    for line in filter(None, lines):
        label, colon, value = line.partition(":")
        block, value = blocks[-1], value.removeprefix(" ")
        step, known = _STEP.fullmatch(label), _LABELS if len(blocks) > 1 else _HEAD
        if step and int(step[1]) == len(blocks):
            blocks.append({"title": value, "state": step[2]})
            unfinished = "title"
        elif step or (colon and label in known):
            if step or label in block or (block and not unfinished):
                raise _damaged(line)
            block[label], unfinished = value, label
        elif line == "Recap:" or 0 < margin <= _margin(line):
            unfinished = ""
        elif unfinished:
            broken = len(previous) + len(line.split()[0]) >= _NARROWEST_MAIL
            if not margin and not (broken and unfinished in _TEXTS):
                unfinished = ""
            elif not margin:
                raise InputError("it has lost its indents, so an answer's end cannot be told")
            elif broken and unfinished in _TEXTS:
                block[unfinished] = f"{block[unfinished]} {line.strip()}".strip()
            else:
                raise _damaged(line)
        previous = line
    return blocks


def _margin(line: str) -> int:
    return len(line) - len(line.lstrip())


def _damaged(line: str) -> InputError:
    return InputError(f"it is damaged, at the line '{plain(line[:40])}'")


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
    question = block.get("Question", "")
    return HandedStep(block["title"], done, question, given, right, block.get("Wording", question))
