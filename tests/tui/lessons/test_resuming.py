"""A lesson over several sittings and windows, and while its teacher edits it."""

import shlex

import pytest

from trapline.tui.lessons.catalogue import find_lesson
from trapline.tui.lessons.hand_in import write_hand_in
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.reading import read_lesson
from trapline.tui.lessons.saved import forget_work, last_student, load_work, save_work
from trapline.tui.state.commands import command_on_screen
from trapline.tui.state.editing import values

MODEL = "dN/dt = r*N*(1 - N/K) - h*N\nN(0) = 100\nr = 0.5\nK = 2500\nh = 0.1\n"
FISH = """
version = 1
title = "Fish"
recap = ["You chose {kept.h}."]
[[step]]
title = "Raise"
setup = "trapline simulate fish.model --until 90"
select = "h"
text = "Fish harder."
task = "Raise h."
until = "live.parameters.h > 0.25"
keep = { h = "live.parameters.h" }
[[step]]
title = "Read"
text = "Look."
ask = "With h at {kept.h}, where does it settle?"
answer = "live.highest.N"
[[step]]
title = "Year"
text = "Think."
ask = "When?"
answer = 1903
within = 2
"""
FITTED = """
version = 1
title = "Fitted"
[[step]]
title = "Fit"
setup = "trapline fit sir flu --method local --loss log"
text = "Fit."
task = "Fit it."
until = "fit.error"
keep = { best = "fit.error" }
[[step]]
title = "Read"
run = "fit"
text = "It was {kept.best}."
ask = "What is beta?"
answer = "fit.parameters.beta"
"""


@pytest.fixture
def lesson_of(tmp_path):
    (tmp_path / "fish.model").write_text(MODEL)

    def write(text=FISH):
        (path := tmp_path / "fish.lesson").write_text(text)
        return read_lesson(path)

    return write


@pytest.fixture
def sitting(state_on):
    def begin(lesson):
        progress = LessonProgress(lesson, state_on(), {}, work=load_work(lesson))
        return turn(progress, progress.work.place)

    return begin


def turn(progress, place):
    progress.enter(place)
    return saved(progress)


def saved(progress):
    progress.check_progress()
    save_work(progress.lesson, progress.work)
    return progress


def set_h(progress, text):
    progress.state.change(values.typed(progress.state.setup, "h", text))
    return saved(progress)


def answer(progress, typed):
    progress.answer(typed)
    return saved(progress).step_work


def h_of(progress):
    """On screen, and as the lesson quotes it."""
    return progress.state.setup.values["h"], progress.kept["h"]


def test_a_step_is_taken_up_on_its_own_screen(lesson_of, sitting):
    lesson = lesson_of()
    turn(set_h(sitting(lesson), "0.3"), 1)
    later = sitting(lesson)
    assert answer(later, "1000").expected == pytest.approx(2500 * (1 - 0.3 / 0.5), rel=1e-3)
    assert lesson.recap_with(later.kept) == ["You chose 0.3."]
    assert h_of(turn(later, 2)) == (0.3, 0.3)
    assert h_of(turn(turn(turn(later, 1), 0), 1)) == (0.3, 0.3)  # Looking back changes nothing.
    set_h(turn(later, 0), "0.4")
    assert h_of(turn(turn(sitting(lesson), 1), 2)) == (0.4, 0.4)
    lesson.path.with_name("fish.model").write_text(MODEL.replace("2500", "900"))
    assert sitting(lesson).state.setup.values["K"] == 900


def test_a_skipped_step_keeps_what_is_there(lesson_of, sitting):
    progress = turn(set_h(sitting(lesson_of()), "0.2"), 1)
    assert h_of(progress) == (0.2, 0.2) and progress.skipped is None


def test_a_fit_comes_back_and_is_made_again_if_it_is_moved(lesson_of, sitting, finish):
    first = sitting(lesson := lesson_of(FITTED))
    first.state.start_search()
    finish(first.state)
    turn(saved(first), 1)
    later = sitting(lesson)
    state, beta = later.state, first.state.setup.values["beta"]
    assert not state.busy and state.loss == "log" and len(state.history) == 1
    assert later.lookup("fit")["parameters"]["beta"] == beta
    state.change(values.nudged(state.setup, "beta", 1.05))
    assert answer(later, "2").right is None and later.awaited == "fit"
    finish(state)
    assert saved(later).step_work.expected == pytest.approx(beta, rel=1e-3)
    forget_work(lesson)
    assert turn(sitting(lesson), 1).skipped == 0


def test_two_windows_lose_nothing_and_the_first_answer_stands(lesson_of, sitting):
    lesson = lesson_of()
    one, other = sitting(lesson), sitting(lesson)
    turn(turn(one, 1), 2)
    answer(turn(set_h(other, "0.3"), 1), "1000")
    other.work.student = "Ada"
    answer(turn(other, 2), "1800")
    assert answer(one, "1903").given == 1800
    work = load_work(lesson)
    assert [(each.done, each.right) for each in work.steps] == [
        (True, None),
        (True, True),
        (True, False),
    ]
    assert (work.kept, last_student()) == ({"h": 0.3}, "Ada")
    forget_work(lesson)
    sitting(lesson)
    turn(one, 1)
    assert [each.given for each in load_work(lesson).steps] == [None] * 3


def test_a_corrected_answer_is_marked_again(lesson_of, sitting, trapline, tmp_path):
    progress = sitting(lesson := lesson_of())
    answer(turn(progress, 1), "2500")
    answer(turn(progress, 2), "1913")
    (folder := tmp_path / "class").mkdir()
    write_hand_in(lesson, progress.work, folder / "a.txt")
    lesson = lesson_of(FISH.replace("1903", "1912").replace("highest.N", "parameters.K"))
    assert [each.right for each in load_work(lesson).steps] == [None, None, True]
    assert turn(sitting(lesson), 1).step_work.right
    (file,) = trapline("learn --json", lesson.path, "--collect", folder).json["files"]
    assert [step["right"] for step in file["steps"]] == [None, False, True]


def test_the_class_table_follows_questions_and_not_numbers(lesson_of, sitting, trapline, tmp_path):
    (folder := tmp_path / "class").mkdir()
    inserted = FISH.replace('"Read"', '"New"\ntext = "."\n[[step]]\ntitle = "Read"')
    predicted = FISH.replace("within = 2", 'task = "Wait."\nuntil = "fit.error"')
    for name, text in enumerate((predicted, inserted, FISH.replace('"Fish"', '"Other"'))):
        forget_work(lesson := lesson_of(text))
        progress = set_h(sitting(lesson), f"0.3{name}")
        for place in range(1, len(lesson.steps)):
            if turn(progress, place).asking:
                answer(progress, "1903")
        write_hand_in(lesson, progress.work, folder / f"{name}.txt")
    ran = trapline("learn", lesson_of().path, "--collect", folder)
    rows = [line.split()[:5] for line in ran.stdout.partition("Questions")[2].splitlines()]
    assert ["3.", "Read", "2", "2", "0"] in rows and ["4.", "Year", "2", "1", "1"] in rows
    assert "2.txt: it answers another lesson of that name, 'Other'" in " ".join(ran.stderr.split())
    assert "fish (Other) 2. Read" in trapline("learn --collect", folder).stdout


def test_the_command_for_counts_alone_works(sitting, trapline):
    line = command_on_screen(sitting(find_lesson("noise")).state).line
    assert line.startswith("trapline data ") and "--series site_a" in line
    assert trapline("data", *shlex.split(line)[2:]).status == 0


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        ('select = "h"', 'select = "H"', 2, "no parameter named 'H'. Did you mean 'h'?"),
        ('"live.highest.N"', '"fit.parameters.K"', 2, "fit needs data. Name a record"),
        ("within = 2", "", 0, "Any answer from 1713 to 2093"),
        ('text = "Look."', 'text = "."\nplot = "phase"', 0, "has no phase plot"),
        ("within = 2", 'setup = "trapline simulate ricker"\nplot = "phase"', 2, "no phase plot"),
    ],
)
def test_a_check_names_the_cause_and_nothing_else(lesson_of, trapline, old, new, status, said):
    ran = trapline("learn --check", lesson_of(FISH.replace(old, new)).path)
    assert ran.status == status and said in " ".join(ran.stderr.split())
    assert ran.stderr.count("fish.lesson") == 1
