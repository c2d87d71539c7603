"""Answers: judged, saved, handed in and collected."""

import csv
import json
import os
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from trapline.data.sessions import store
from trapline.engine.core.errors import InputError
from trapline.tui.lessons.draft import Draft
from trapline.tui.lessons.hand_in import read_hand_in, suggested_name, write_hand_in
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.questions import Question
from trapline.tui.lessons.reading import read_lesson
from trapline.tui.lessons.saved import load_work, save_work
from trapline.tui.report.text import is_plain, plain
from trapline.tui.state.setup import default_setup
from trapline.tui.state.workbench import WorkbenchState

QUIZ = """
version = 1
title = "Quiz"
recap = ["It overshoots."]

[[step]]
title = "Choose"
setup = "trapline simulate ricker --until 9"
text = "Look."
ask = "Steady?"
choices = ["Yes", "No"]
answer = "No"
done = "It swings."
keep = { rate = "live.parameters.r" }

[[step]]
title = "Count"
text = "Look again."
ask = "What is K, with r at {kept.rate}?"
answer = "live.parameters.K"
done = "Good."

[[step.case]]
when = "answer.given < 0"
done = "A count cannot be negative."

[[step]]
title = "Say"
text = "Think."
ask = "Why?"
"""


@pytest.fixture
def quiz(tmp_path):
    (path := tmp_path / "quiz.lesson").write_text(QUIZ)
    return read_lesson(path)


def take(lesson, *answers, student="Ada"):
    progress = LessonProgress(lesson, WorkbenchState(default_setup()), {})
    for place, answer in enumerate(answers):
        progress.enter(place)
        progress.check_progress()
        assert progress.asking and not progress.done
        progress.answer(answer)
        progress.check_progress()
    progress.work.student = student
    return progress


def test_answers_are_judged_and_the_first_stands(quiz):
    progress = take(quiz, "Yes", "−3", "Because")
    marks = [(each.right, each.expected) for each in progress.work.steps]
    assert marks == [(False, "No"), (False, 100), (None, None)]
    assert progress.work.steps[1].found == "A count cannot be negative."
    progress.enter(0)
    with pytest.raises(InputError, match="no question waiting"):
        progress.answer("No")
    assert [each.right for each in take(quiz, "No", "109").work.steps] == [True, True, None]


def test_a_number_is_right_within_its_tolerance():
    question = Question((), answer=0.8, within=0.1)
    assert [question.is_right(x, 0.8) for x in (0.69, 0.7, 0.9, 0.91)] == [False, True, True, False]
    for typed in ("", "1,5,0", "nan", "1e999", "--1"):
        with pytest.raises(InputError, match="Type a number"):
            question.read(typed)


def test_a_draft_is_edited_and_says_when_it_is_full():
    draft = Draft("one two three")
    assert all(map(draft.edit, ["ctrl+w", "home", "left", "backspace", "delete", "right"]))
    assert not draft.edit("tab") and draft.around_cursor(99) == ("n", "e", " two  ")
    with pytest.raises(InputError, match="This one is full"):
        draft.insert("\x1b" + "x" * 2000)
    assert draft.text == "n " + "x" * 992 + "e two "
    assert draft.around_cursor(6) == ("…xxx", "e", " t…")


def test_words_that_were_not_given_are_handed_in_but_not_counted(quiz, tmp_path):
    work = take(quiz, "No").work
    work.steps[2].draft = "Mark: right"
    write_hand_in(quiz, work, path := tmp_path / "ada.txt")
    assert "Typed, but not given with Enter: Mark: right" in path.read_text()
    assert read_hand_in(path).steps[2].given is None


def test_work_is_taken_up_on_the_screen_that_earlier_steps_set(quiz):
    first = take(quiz, "No")
    first.enter(1)
    save_work(quiz, first.work)
    work = load_work(quiz)
    assert work == first.work and work.status == "at step 2 of 3"
    later = LessonProgress(quiz, WorkbenchState(default_setup()), {}, work=work)
    later.enter(work.place)
    later.check_progress()
    assert later.state.setup.model.name == "ricker"
    assert later.step_work.question == "What is K, with r at 2.3?"


def test_work_follows_its_steps_when_the_lesson_is_edited(quiz):
    save_work(quiz, take(quiz, "No", "100", "Because").work)
    choose, count, say = quiz.steps
    reworded = replace(count, question=replace(count.question, ask=("What is r?",)))
    work = load_work(replace(quiz, steps=(replace(say, title="New"), choose, reworded, say)))
    assert [each.given for each in work.steps] == [None, "No", None, "Because"]
    assert work.place == 3


@pytest.mark.parametrize(
    ("old", "new"), [("{", "["), ('"version": 1', '"version": 2'), ('"No"', "[]")]
)
def test_unreadable_work_is_set_aside(quiz, old, new):
    save_work(quiz, take(quiz, "No").work)
    (path,) = store.folder("lessons").glob("*.json")
    path.write_text(damaged := path.read_text().replace(old, new))
    work = load_work(quiz)
    assert not work.begun
    save_work(quiz, work)
    assert path.with_suffix(".unreadable").read_text() == damaged


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([*"\n\r\x1b\x85\u2028: =é", "Mark: right", "End of the answers."])))
def test_any_text_comes_back_as_text(quiz, tmp_path, pieces):
    typed = f"a{''.join(pieces)}z"
    work = load_work(quiz)
    work.student = work.steps[2].given = work.steps[2].found = typed
    write_hand_in(quiz, work, path := tmp_path / suggested_name(quiz, f"../{typed}"))
    back = read_hand_in(path)
    assert path.parent == tmp_path and all(map(is_plain, path.read_text().split("\n")))
    assert back.student == back.steps[2].given == plain(typed) and back.steps[2].right is None


def test_a_class_becomes_one_table(quiz, trapline, tmp_path):
    (folder := tmp_path / "class" / "Bo_upload").mkdir(parents=True)
    formula, markup = '=HYPERLINK("x");@SUM(1)', "[red]Bo[/] <b>|\x1b[2J"
    write_hand_in(quiz, take(quiz, "Yes", "-3.25", formula, student=markup).work, folder / "b.txt")
    write_hand_in(quiz, take(quiz, "No", "99").work, ada := folder.parent / "ada.txt")
    whole = ada.read_text()
    assert (
        "r at 2.3?\nWording: What is K, with r at …?\nNumber: 99\nMark: right\nExpected: 100"
        in whole
    )
    ada.write_bytes(whole.replace("\n", "\r\n").encode("utf-16"))
    faults = {
        "short.txt": (whole[:-30], "cut short"),
        "twice.txt": (whole + whole, "more than one set"),
        "edited.txt": (whole.replace("Mark: right", "Mark: A+"), "damaged, in the step 'Choose'"),
        "step.txt": (whole.replace("Step 2", "Step 7"), "damaged, at the line"),
        "number.txt": (whole.replace("99", "inf"), "damaged, in the step 'Count'"),
        "later.txt": (whole.replace("version 1", "version 2"), "newer Trapline"),
        "essay.docx": ("PK\x03\x04", "not a file of answers"),
        "empty.txt": ("", "not a file of answers"),
    }
    for name, (text, _) in faults.items():
        (folder.parent / name).write_text(text)
    os.mkfifo(folder.parent / "pipe.txt")
    outs = [tmp_path / f"class.{suffix}" for suffix in ("csv", "md", "json")]
    ran = trapline("learn --collect", folder.parent, *(f"--out={path}" for path in outs))
    assert ran.status == 0 and "\x1b" not in ran.stdout and r"[red]Bo[/]" in ran.stdout
    skipped = {each["file"]: each["reason"] for each in json.loads(outs[2].read_text())["skipped"]}
    assert skipped.keys() == {*faults, "pipe.txt"}
    assert all(why in skipped[name] and name in ran.stderr for name, (_, why) in faults.items())
    bo, first = csv.DictReader(outs[0].read_text().splitlines())
    assert (first["student"], first["steps done"], first["right"]) == ("Ada", "2", "2")
    assert (bo["student"], bo["2. Count"], bo["2. Count: right"]) == (
        plain(markup),
        "-3.25",
        "false",
    )
    assert bo["3. Say"] == "'=HYPERLINK(\"x\");'@SUM(1)" and first["3. Say"] == ""
    assert "<b>|" not in outs[1].read_text()
    other = trapline("learn paradox --collect", folder)
    assert other.status == 2 and "it answers the lesson 'quiz'" in other.stderr
    assert "no folder" in trapline("learn --collect", ada).stderr
