"""A teacher's own file: the manual's example, and each mistake reported with its place."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.catalogue import all_lessons, find_lesson
from trapline.tui.lessons.conditions import condition
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.prose import prose
from trapline.tui.lessons.reading import bundled_lessons
from trapline.tui.lessons.saved import new_work, save_work
from trapline.tui.lessons.validation import checked_lesson
from trapline.tui.state.setup import default_setup
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.lifetime import workbench_with

MANUAL = (Path(__file__).parents[3] / "docs" / "teaching.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]
NO_FAULT = "No fault was found in 'An outbreak at school'."
FIRST = "step 1 (Fewer contacts), "


@pytest.fixture
def written(tmp_path):
    def write(old="", new=""):
        assert old in EXAMPLE
        path = tmp_path / "class" / "week 3.lesson"
        path.parent.mkdir(exist_ok=True)
        path.write_text(EXAMPLE.replace(old, new, 1), encoding="utf-8")
        return str(path)

    return write


async def test_the_manuals_example_can_be_taken(written, running_app):
    lesson = checked_lesson(written("Influenza", "[bold]Flu[/] \\u001b[2J"))
    async with running_app(workbench_with(lesson)) as user:
        await user.sees(r"[bold]Flu[/] \x1b[2J spread")
        await user.enter("1")
        await user.press(*["left"] * 8)
        await user.sees("Fewer contacts slow it down. The peak is later and lower")
        await user.sees('Not so: the answer is "Later"')
        await user.press("n")
        await user.enter("1e+")
        await user.sees("Type a number alone, such as")
        await user.press("backspace", "backspace", "0", "enter", "f")
        await user.sees("The error fell from")
        await user.sees("Too high: you said 10, and it is 1.79.")


def test_without_a_terminal_it_lists_or_checks(trapline, written):
    status, out, _ = trapline("learn")
    assert status == 0
    for lesson in bundled_lessons():
        assert lesson.title in out and f"`{lesson.name}` | {lesson.title}" in MANUAL
    assert trapline("learn --check", written()) == (0, f"{NO_FAULT}\n", "")
    assert trapline("learn --check --json", written()).json["questions"] == 2
    status, _, note = trapline("learn", written())
    assert status == 0 and note.startswith(NO_FAULT) and "needs a terminal" in note
    status, out, error = trapline("learn --check", written("live.error:", "live.eror:"))
    assert (status, out) == (2, "") and FIRST + "done" in error
    assert "Did you mean 'paradox'?" in trapline("learn paradoxx").stderr
    assert "no lesson file" in trapline("learn gone.lesson").stderr
    assert "needs a lesson" in trapline("learn --check").stderr


def test_a_teachers_lessons_are_listed(trapline, written, monkeypatch, tmp_path):
    path = Path(written())
    path.with_name("paradox.lesson").write_text("version = 1")
    monkeypatch.chdir(tmp_path)
    bundled = len(trapline("learn --json").json["lessons"])
    monkeypatch.setenv("TRAPLINE_LESSONS", str(path.parent))
    own = trapline("learn --json").json["lessons"][bundled:]
    assert [(each["name"], each["progress"]) for each in own] == [
        ("paradox", "has faults"),
        ("week 3", "2 steps"),
    ]
    assert find_lesson("week 3").path == find_lesson(str(bundled + 2)).path == path
    assert find_lesson("paradox").bundled
    monkeypatch.delenv("TRAPLINE_LESSONS")
    save_work(lesson := find_lesson(str(path)), new_work(lesson))
    assert [each.path for each in all_lessons()[bundled:]] == [path]
    monkeypatch.chdir(path.parent)
    assert len(all_lessons()) == bundled + 2


@pytest.mark.parametrize(
    ("keys", "page"),
    [
        ("", "live"),
        ('select = "r"', "live"),
        ('select = "until"', "simulate"),
        ('done = "{simulate.time.0}"', "simulate"),
    ],
)
def test_a_model_without_data_is_live_unless_the_step_uses_its_report(tmp_path, keys, page):
    path = tmp_path / "alone.lesson"
    step = f'title = "A"\ntext = "B"\nsetup = "trapline simulate ricker --until 9"\n{keys}'
    path.write_text(f'version = 1\ntitle = "Alone"\n[[step]]\n{step}')
    state = WorkbenchState(default_setup())
    LessonProgress(checked_lesson(str(path)), state, {}).enter(0)
    assert state.page == page and state.simulation.record is None


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("version = 1", "version = 2", "newer Trapline"),
        ("version = 1", "", "version = 1"),
        ('"Fit it"', "Fit it", "at line 21"),
        ('"Fit it"', "“Fit it”", "curly quote"),
        ("hint = ", "hint =\xa0", "no-break space"),
        ("hint =", "hnit =", FIRST + "hnit: There is no key named 'hnit'. Did you mean 'hint'?"),
        ('"beta"', "3", FIRST + "select: This must be text"),
        ('"beta"', '"betta"', "Did you mean 'beta'?"),
        ('task = "Press {key.fit}."', "", "step 2 (Fit it), task: This is missing"),
        ("setup =", "#", FIRST + "setup: This is missing"),
        ("trapline simulate", "rm -r", "Begin it with `trapline`"),
        ("sir flu", "sir 'flu", "Cannot read this command"),
        ("sir flu", "sir -", "standard input"),
        ("sir flu", "sir flu --out a.csv", "only sets the screen"),
        ("simulate sir flu", "fit sir flu --run here", "only sets the screen"),
        ("simulate sir flu", "fit sir flu --scheduler local", "only sets the screen"),
        ("{live.error:.2f}", "{live.eror}", FIRST + "done: There is no value in live named"),
        ("{live.error:.2f}", "{live.error.__class__}", "is a single value"),
        ("{live.error:.2f}", "{live.parameters}", "holds several values"),
        ("{live.error:.2f}", "{live.time.99}", "numbered from 0"),
        ("{live.error:.2f}", "{live.error:>999999}", "Use :.2f"),
        ("{live.error:.2f}", "{live.error", "brace is not matched"),
        ("{live.error:.2f}", "{kept.best}", "no value in kept named 'best'"),
        ("{key.fit}", "{key.fitt}", "Did you mean 'fit'?"),
        ('"fit.error"]', '"fit.errror"]', "step 2 (Fit it), until: There is no value in fit"),
        ('has "fit"', 'has "f"', "no value of screen.pressed named 'f'"),
        ('has "fit"', "has fit", "Put a word in quotes"),
        ('has "fit"', '== "fit"', "use `has`"),
        ("> start.error", "> 0,15", "Cannot read 0,15 as a number"),
        ("> start.error", "> 1.5%", "Cannot read 1.5% as a number"),
        ("make an outbreak", "{kept.h}", "recap: There is no value in kept named 'h'"),
        ("make an outbreak", "{live.error}", "recap: The screen is gone by then"),
        ("> start.error", "=> 1", "Cannot read"),
        ("> start.error", "> 'one'", "cannot be compared"),
        ("> start.error", "> 1 and live.error < 2", "each condition on its own"),
        ('ask = "With', '# "', FIRST + "ask: This is missing"),
        ('answer = "Later"', 'answer = "Late"', FIRST + "answer: 'Late' is no choice"),
        ('answer = "Later"', "answer = 2", "Give one of: 'Sooner', 'Later'"),
        ('answer = "Later"', "within = 2", FIRST + "within: This is for a question whose answer"),
        ('"Sooner", "Later"', '"Later", "Later"', FIRST + "choices: Give 2 to 9 different"),
        ("{ Sooner", "{ Soon", FIRST + "replies: 'Soon' is no choice"),
        ("slow it down.", "{live.slow}", FIRST + "replies: There is no value in live"),
        ('"fit.parameters.beta"', '"large"', "answer: Give a number, a path"),
        ('"fit.parameters.beta"', '"fit.method"', "answer: fit.method is not a number"),
        ('"fit.parameters.beta"', '"fit.parameters.b"', "answer: There is no value in fit.param"),
        ('"fit.parameters.beta"', "nan", "answer: This must be a number"),
        ("within = 0.3", "within = -1", "within: This cannot be negative"),
        ('select = "beta"', 'figure = "Cobweb"', FIRST + "figure: This is for an analysis's"),
        ('select = "beta"', 'page = "simulate"\nfigure = "Web"', "This page's plots: Series"),
        ('select = "beta"', 'reveal = "phse"', "Did you mean 'phase'?"),
        ('select = "beta"', "axis = 3", FIRST + "axis: Give its two ends"),
        ("Influenza", "word " * 130, "Split it"),
    ],
)
def test_a_mistake_is_reported_with_its_place(written, old, new, said):
    path = Path(written(old, new))
    with pytest.raises(InputError, match=re.escape(said)) as caught:
        checked_lesson(str(path))
    assert str(caught.value).startswith(path.name)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_lesson_saved_on_windows_is_read(written, encoding):
    plain = find_lesson(written("Influenza", "Grippé"))
    text = plain.path.read_text(encoding="utf-8")
    plain.path.write_text(text, encoding=encoding, newline="\r\n")
    assert find_lesson(str(plain.path)) == plain


def test_files_are_found_beside_the_lesson(written):
    path = Path(written("sir flu", "sir counts.csv"))
    with pytest.raises(InputError, match=r"counts\.csv"):
        checked_lesson(str(path))
    (path.parent / "counts.csv").write_text("day,in_bed\n1,3\n2,8\n3,26\n4,76\n5,225\n6,298\n")
    assert len(checked_lesson(str(path)).steps) == 2


@given(st.lists(st.sampled_from([*"{}<>=!:.?'\" 1", "live", "error", "has", "true"])).map("".join))
def test_any_text_is_either_read_or_refused(text):
    for read in (condition, prose):
        try:
            assert read(text) is not None
        except InputError as error:
            assert str(error).endswith(".")


@given(st.integers(-3, 3), st.integers(-3, 3))
def test_a_condition_compares_as_arithmetic_does(left, right):
    answers = {"<": left < right, ">=": left >= right, "==": left == right, "!=": left != right}
    for test, answer in answers.items():
        asked = condition(f"live.x {test} {right}")
        assert asked.holds(lambda root: {"x": left}) is answer
        assert not asked.holds(lambda root: None)
