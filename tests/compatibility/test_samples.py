"""Files written by earlier releases open, and give what they gave."""

import json
import shlex
import shutil
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from trapline.data.sessions import store
from trapline.engine import load_model
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.cli.main import main
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.reading import read_lesson
from trapline.tui.lessons.saved import FOLDER, load_work, screens_folder
from trapline.tui.state.matches import switched
from trapline.tui.state.setup import default_setup
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.lifetime import workbench_for

SAMPLES = Path(__file__).with_name("samples") / "1.0.0"
INDEX = tomllib.loads((SAMPLES / "index.toml").read_text())
CORRECTED = {"fit-local": 1.0941372, "own.trapline": 1.1254193}
"""1.0.0 added --zeros to the counts alone. These are by SciPy, on the logistic's closed form."""


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))


@pytest.fixture
def result_of(capsys):
    def run(command):
        status = main([*shlex.split(command), "--json"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return run


@pytest.mark.parametrize("name", INDEX["runs"])
def test_a_run_folder_resumes_and_keeps_its_pieces(name, result_of):
    sample, folder = INDEX["runs"][name], Path("runs", name)
    pieces = {path.read_bytes() for path in folder.glob("*.npz")}
    result = result_of(f"{sample['command']} --run runs/{name}")
    for place, error in sample.get("errors", {}).items():
        assert reduce(getitem, place.split("."), result) <= CORRECTED.get(name, error) * (1 + 1e-5)
    for place, value in sample.get("values", {}).items():
        assert reduce(getitem, place.split("."), result) == pytest.approx(value, rel=1e-3)
    assert pieces and pieces <= {path.read_bytes() for path in folder.rglob("*.npz")}


@pytest.mark.parametrize("other", ["--loss log", "--years 2:", "--fix K"])
def test_a_run_folder_is_refused_for_another_problem(other, capsys):
    command = f"{INDEX['runs']['fit-line']['command']} {other} --run runs/fit-line"
    assert main(shlex.split(command)) == 2
    assert "different problem" in capsys.readouterr().err


@pytest.mark.parametrize("model", ["fitted.model", "lotka-volterra --from fitted.json"])
def test_a_saved_fit_gives_its_error(model, result_of):
    result = result_of(f"simulate {model} textbook --loss log")
    assert result["error"] == pytest.approx(INDEX["fitted"]["error"], rel=1e-5)


def test_a_model_file_keeps_its_values_bounds_and_fixed_values():
    model = load_model("fitted.model")
    assert dict(model.values) == json.loads(Path("fitted.json").read_text())["parameters"]
    assert model.parameter("a").bounds == (0, 2) and model.parameter("c").fixed


def test_a_lesson_passes_its_check(capsys):
    main(["learn", "outbreak.lesson"])
    assert "No fault was found in 'An outbreak at school'" in capsys.readouterr().err


def resaved(name):
    """Open a session as `trapline NAME` does. Give its state, and its JSON before and after."""
    old = json.loads(Path(name).read_text())
    app = workbench_for(name, ReadOptions(), DataChoice(), None)
    try:
        app.autosave.save_as(Path("again.trapline"))
    finally:
        app.autosave.close()
    return app.state, old, json.loads(Path("again.trapline").read_text())


def missing(old, new, place=""):
    """The places in `old` whose values `new` lacks. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [at for key in old for at in missing(old[key], new.get(key), f"{place}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [at for n, item in enumerate(old) for at in missing(item, new[n], f"{place}[{n}]")]
    return [] if old == new else [place]


@pytest.mark.parametrize("name", ["bundled.trapline", "own.trapline"])
def test_a_session_opens_whole_without_its_files(name):
    Path("pond.csv").unlink()
    Path("logistic.model").unlink()
    state, old, new = resaved(name)
    # A report or a search's progress that cannot be read is dropped without an error.
    assert missing(old, new) in ([], [".version"])
    error = CORRECTED.get(name, old["history"][-1]["error"])
    assert state.simulation.error == pytest.approx(error, rel=1e-5)


def test_a_lessons_progress_opens_on_its_screen(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    sample = SAMPLES.with_name("1.1.0") / "lesson"
    lesson = read_lesson(sample / "contacts.lesson")
    store.ensure_folder(FOLDER)
    shutil.copytree(sample / "screens", place := screens_folder(lesson))
    shutil.copy(sample / "progress.json", place.with_suffix(".json"))
    work = load_work(lesson)
    assert [(each.given, each.right) for each in work.steps[:2]] == [
        ("Sooner", True),
        (0.75, False),
    ]
    assert (work.place, work.student, work.steps[2].draft) == (2, "Åsa", "Few are left")
    progress = LessonProgress(lesson, WorkbenchState(default_setup()), {}, work=work)
    progress.enter(work.place)
    assert progress.state.setup.values["beta"] == work.kept["beta"] == 2


def test_handed_in_answers_are_collected(result_of):
    folder = shlex.quote(str(SAMPLES.with_name("1.1.0") / "lesson"))
    (file,) = result_of(f"learn {folder}/contacts.lesson --collect {folder}")["files"]
    marks = [(step["given"], step["right"]) for step in file["steps"]]
    assert (file["student"], marks) == ("Åsa", [("Sooner", True), (0.75, False), (None, None)])


def test_a_run_folder_of_the_second_format_resumes(result_of, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES.with_name("1.1.0"), tmp_path / "later"))
    pieces = {path.read_bytes() for path in Path("run").glob("*.npz")}
    result = result_of("fit logistic.model growth.csv --starts 12 --run run")
    fresh = result_of("fit logistic.model growth.csv --starts 12")
    assert result["error"] == pytest.approx(fresh["error"], rel=1e-6)
    assert pieces and pieces <= {path.read_bytes() for path in Path("run").glob("*.npz")}
    assert main(shlex.split("fit logistic.model growth.csv --starts 13 --run run")) == 2


def test_a_session_of_the_second_format_opens_whole_without_its_files():
    """The workbench of 1.1.0 wrote it. The one edit: folders were cut from its paths."""
    shutil.copy(SAMPLES.with_name("1.1.0") / "work.trapline", "work.trapline")
    state, old, new = resaved("work.trapline")
    assert missing(old, new) in ([], [".version"])
    assert state.setup.groups == ("cold", "warm") and state.fit.checks and state.report("compare")
    assert state.simulation.error == pytest.approx(old["history"][-1]["error"], rel=1e-5)
    own = dict(state.models.labelled())
    assert own["my-delay-draft"].text.startswith("(") and state.draft.text.startswith("half")
    state.change(switched(state.setup, own["my-logistic"].content, "", state.matches))
    assert state.setup.pairs == {"cold": "warm"} and state.fit is state.history[0]
