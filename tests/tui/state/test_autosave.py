"""Sessions, as the workbench keeps them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from trapline.data.sessions import store
from trapline.engine import InputError, WorkError
from trapline.tui.report.export import to_json
from trapline.tui.state.autosave import Autosave
from trapline.tui.state.models import OwnModel
from trapline.tui.state.tasks import new_pool

SAMPLE = Path(__file__).parents[2] / "data" / "sessions" / "format-1.trapline"


def test_everything_comes_back_without_the_files(state_on, finish, field_counts, tmp_path):
    extra = tmp_path / "extra.csv"
    extra.write_text("year,snow\n" + "".join(f"{1900 + n},{n % 4 + 1}\n" for n in range(21)))
    state = state_on(str(field_counts), join=(str(extra),))
    state.change(state.setup.with_mapping({"hare": "Vole", "lynx": "[red]Fox[/]"}, None))
    state.set_form("cycle", {"period": "10"})
    state.start_search("local")
    finish(state)
    state.run("cycle")
    finish(state)
    state.draft, state.history[0].overlaid = OwnModel("mine", "", "dH/dt = half typ"), True
    autosave = Autosave(state)
    autosave.save_as(tmp_path / "work.trapline")
    autosave.close()
    field_counts.unlink()
    extra.unlink()

    again = state_on("flu")
    assert Autosave(again).open(tmp_path / "work.trapline") == ""
    assert again.setup.record.names == ("[red]Fox[/]", "Vole", "snow")
    assert (again.setup.model, vars(again.draft)) == (state.setup.model, vars(state.draft))
    assert again.fit.checks == state.fit.checks != () and again.matches == state.matches
    assert again.fit.error == state.fit.error and again.fit.overlaid
    assert again.simulation.error == state.simulation.error
    for name in ("fit", "cycle"):
        old, new = state.results[name].report, again.results[name].report
        assert again.is_current(name, again.results[name])
        assert (new.lead, len(new.figures)) == (old.lead, len(old.figures))
        assert to_json(new.data) == to_json(old.data)


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE.with_name("format-2.trapline")], ids=["1", "2"])
def test_the_kept_samples_still_open(state_on, tmp_path, sample):
    state = state_on("flu")
    Autosave(state).open(Path(shutil.copy(sample, tmp_path)))
    assert state.setup.mapping == {"hare": "Vole", "lynx": "Fox"}
    assert state.loss == "log" and state.setup.model.parameter("c").fixed
    assert state.simulation.error == pytest.approx(state.fit.error, rel=1e-4)


@pytest.mark.parametrize(
    "damage",
    [
        lambda s: s["setups"][0].update(model=["H' = __import__('os').system('touch ran')"]),
        lambda s: s["setups"][0]["choice"].update(years="3000:4000"),
        lambda s: s["setups"][0]["choice"].update(transform="cube"),
        lambda s: s["forms"].update(fit={"loss": "other"}),
    ],
)
def test_a_session_that_makes_no_sense_changes_nothing(state_on, tmp_path, damage):
    content, path, state = json.loads(SAMPLE.read_text()), tmp_path / "a.trapline", state_on("flu")
    damage(content)
    path.write_text(text := json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        Autosave(state).open(path)
    assert state.setup.record.name == "flu" and path.read_text() == text
    assert not (tmp_path / "ran").exists()


def test_a_session_cannot_choose_where_work_runs(state_on, tmp_path):
    content, path, state = json.loads(SAMPLE.read_text()), tmp_path / "a.trapline", state_on()
    content["forms"] = {"fit": {"scheduler": "nowhere", "run": "folder", "seed": "3"}}
    path.write_text(json.dumps(content))
    Autosave(state).open(path)
    assert state.form("fit") == {"seed": "3"}


def test_a_second_workbench_works_on_a_copy(state_on, tmp_path):
    first, second, path = Autosave(state_on()), Autosave(state_on()), tmp_path / "a.trapline"
    first.save_as(path)
    before = path.read_bytes()
    assert "copy" in second.open(path)
    second.state.change(
        second.state.setup.with_choice(replace(second.state.setup.choice, years="1905:"))
    )
    second.save()
    assert path.read_bytes() == before
    with pytest.raises(InputError, match="another workbench"):
        second.save_as(path)
    assert [each.state for each in store.stored_sessions()] == ["open", "open"]


def test_a_session_that_cannot_be_saved_says_so_at_the_end(state_on, field_counts, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(field_counts))
    autosave = Autosave(state_on())
    with pytest.raises(WorkError, match="XDG_STATE_HOME"):
        autosave.save()
    assert not autosave.has_changes and "Could not make" in autosave.close()


def test_a_mere_look_leaves_no_session(state_on):
    autosave = Autosave(state_on())
    autosave.state.go("history")
    autosave.close()
    assert store.stored_sessions() == []


def test_a_search_left_running_is_joined_and_stopped(state_on, finish):
    state = state_on()
    state.workers = new_pool()
    state.set_form("fit", {"starts": "1000000"})
    state.start_search()
    process = state.search._job.worker.process
    try:
        finish(state, until=lambda: state.trace)
        Autosave(state).close(leave_running=True)
        (left,) = store.stored_sessions()
        assert left.state == "unfinished"
        again = state_on("flu")
        Autosave(again).open(left.path)
        finish(again, until=lambda: again.trace and again.trace.step.error < 0.36)
        assert process.poll() is None
        again.stop()
        finish(again)
        assert again.fit.stopped and again.fit.error < 0.36
        assert process.wait(30) == 0
    finally:
        process.kill()
        state.search = None
