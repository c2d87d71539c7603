"""Sessions, as the workbench keeps them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from trapline.data.sessions import store as shelf
from trapline.engine import InputError, WorkError
from trapline.tui.report.export import to_json
from trapline.tui.state.autosave import Keeper
from trapline.tui.state.jobs import Workers

SAMPLE = Path(__file__).parents[2] / "data" / "sessions" / "format-1.trapline"


def test_everything_comes_back_without_the_files(bench_on, finish, field_counts, tmp_path):
    extra = tmp_path / "extra.csv"
    extra.write_text("year,snow\n" + "".join(f"{1900 + n},{n % 4 + 1}\n" for n in range(21)))
    bench = bench_on(str(field_counts), join=(str(extra),))
    bench.change(bench.setup.with_mapping({"hare": "Vole", "lynx": "[red]Fox[/]"}, None))
    bench.fill("cycle", {"period": "10"})
    bench.start_search("local")
    finish(bench)
    bench.run("cycle")
    finish(bench)
    bench.draft, bench.history[0].overlaid = "dH/dt = half typ", True
    keeper = Keeper(bench)
    keeper.save_as(tmp_path / "work.trapline")
    keeper.close()
    field_counts.unlink()
    extra.unlink()

    again = bench_on("flu")
    assert Keeper(again).open(tmp_path / "work.trapline") == ""
    assert again.setup.record.names == ("[red]Fox[/]", "Vole", "snow")
    assert (again.setup.model, again.draft) == (bench.setup.model, bench.draft)
    assert again.fit.error == bench.fit.error and again.fit.overlaid
    assert again.simulation.error == bench.simulation.error
    for name in ("fit", "cycle"):
        old, new = bench.results[name].report, again.results[name].report
        assert again.is_current(name, again.results[name])
        assert (new.lead, len(new.figures)) == (old.lead, len(old.figures))
        assert to_json(new.data) == to_json(old.data)


def test_the_kept_sample_still_opens(bench_on, tmp_path):
    bench = bench_on("flu")
    Keeper(bench).open(Path(shutil.copy(SAMPLE, tmp_path)))
    assert bench.setup.mapping == {"hare": "Vole", "lynx": "Fox"}
    assert bench.loss == "log" and bench.setup.model.parameter("c").fixed
    assert bench.simulation.error == pytest.approx(bench.fit.error, rel=1e-4)


@pytest.mark.parametrize(
    "damage",
    [
        lambda s: s["setups"][0].update(model=["H' = __import__('os').system('touch ran')"]),
        lambda s: s["setups"][0]["choice"].update(years="3000:4000"),
        lambda s: s["setups"][0]["choice"].update(transform="cube"),
        lambda s: s["forms"].update(fit={"loss": "other"}),
    ],
)
def test_a_session_that_makes_no_sense_changes_nothing(bench_on, tmp_path, damage):
    content, path, bench = json.loads(SAMPLE.read_text()), tmp_path / "a.trapline", bench_on("flu")
    damage(content)
    path.write_text(text := json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        Keeper(bench).open(path)
    assert bench.setup.record.name == "flu" and path.read_text() == text
    assert not (tmp_path / "ran").exists()


def test_a_session_cannot_choose_where_work_runs(bench_on, tmp_path):
    content, path, bench = json.loads(SAMPLE.read_text()), tmp_path / "a.trapline", bench_on()
    content["forms"] = {"fit": {"scheduler": "nowhere", "run": "folder", "seed": "3"}}
    path.write_text(json.dumps(content))
    Keeper(bench).open(path)
    assert bench.form("fit") == {"seed": "3"}


def test_a_second_workbench_works_on_a_copy(bench_on, tmp_path):
    first, second, path = Keeper(bench_on()), Keeper(bench_on()), tmp_path / "a.trapline"
    first.save_as(path)
    before = path.read_bytes()
    assert "copy" in second.open(path)
    second.bench.change(
        second.bench.setup.with_choice(replace(second.bench.setup.choice, years="1905:"))
    )
    second.save()
    assert path.read_bytes() == before
    with pytest.raises(InputError, match="another workbench"):
        second.save_as(path)
    assert [each.state for each in shelf.shelved()] == ["open", "open"]


def test_a_session_that_cannot_be_saved_says_so_at_the_end(bench_on, field_counts, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(field_counts))
    keeper = Keeper(bench_on())
    with pytest.raises(WorkError, match="XDG_STATE_HOME"):
        keeper.save()
    assert not keeper.behind and "Could not make" in keeper.close()


def test_a_mere_look_leaves_no_session(bench_on):
    keeper = Keeper(bench_on())
    keeper.bench.go("history")
    keeper.close()
    assert shelf.shelved() == []


def test_a_search_left_running_is_joined_and_stopped(bench_on, finish):
    bench = bench_on()
    bench.workers = Workers()
    bench.fill("fit", {"starts": "1000000"})
    bench.start_search()
    process = bench.search._job.worker.process
    try:
        finish(bench, until=lambda: bench.standing)
        Keeper(bench).close(leave_running=True)
        (left,) = shelf.shelved()
        assert left.state == "unfinished"
        again = bench_on("flu")
        Keeper(again).open(left.path)
        finish(again, until=lambda: again.standing and again.standing.step.error < 0.36)
        assert process.poll() is None
        again.stop()
        finish(again)
        assert again.fit.stopped and again.fit.error < 0.36
        assert process.wait(30) == 0
    finally:
        process.kill()
        bench.search = None
