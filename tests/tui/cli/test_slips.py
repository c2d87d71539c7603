"""What a user is apt to get wrong, and is told."""

import json
import math

import pytest

from trapline import engine
from trapline.data import load
from trapline.data.storage.json_values import from_json_value, to_json_value

DECAY = "N' = -k*N\nN(0) = 100 fixed\nk = 0.5\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "decay.model").write_text(DECAY)
    (tmp_path / "n.csv").write_text("day,N\n1,90\n2,60\n3,40\n4,0\n5,15\n6,9\n")


@pytest.mark.parametrize(
    "command", ["simulate", "fit --method local", "sensitivity", "intervals --replicates 0"]
)
@pytest.mark.parametrize("loss", ["log", "relative"])
def test_the_cure_offered_for_a_zero_works(trapline, command, loss):
    line = f"{command} decay.model n.csv --loss {loss}"
    assert "--zeros missing" in trapline(line).stderr
    assert trapline(f"{line} --zeros missing --json").status == 0


def test_compare_takes_the_same_cure(trapline):
    line = "compare n.csv --models decay.model --starts 2 --loss log --check-on 3:6 --json"
    assert trapline(line).status == 2
    assert trapline(f"{line} --zeros 1").status == 0


@pytest.mark.parametrize(("zeros", "added"), [("missing", 0), (1, 1)])
def test_zeros_are_dropped_or_offset_under_the_log_loss(zeros, added):
    misses = [
        math.log((100 * math.exp(-0.5 * t) + added) / (count + added))
        for t, count in enumerate([90, 60, 40, 0, 15, 9])
        if count + added
    ]
    run = engine.simulate(engine.parse_model(DECAY), load("n.csv"), loss="log", zeros=zeros)
    assert run.error == pytest.approx(math.hypot(*misses), rel=1e-6)


def test_zeros_are_counts_under_other_losses_and_are_offset_only_once(trapline):
    line = "simulate decay.model n.csv --json --zeros 2"
    assert trapline(line).json["series"]["N"][3] == 0
    logged = trapline(f"{line} --transform log --loss log")
    assert logged.json["series"]["N"][3] == pytest.approx(math.log(2))
    assert "log values themselves" in logged.stderr


def test_data_in_the_models_place_is_recognised(trapline):
    assert "model first" in trapline("fit n.csv decay.model").stderr


def dated(folder, name, days):
    rows = "".join(f"2020-03-{day:02},{day}\n" for day in days)
    (folder / f"{name}.csv").write_text(f"date,{name}\n{rows}")


def test_files_that_begin_on_different_days_are_joined_by_date(trapline, tmp_path):
    dated(tmp_path, "a", range(3, 7))
    dated(tmp_path, "b", range(1, 6))
    series = trapline("data a.csv --join b.csv --json").json["series"]
    assert series == {"a": [None, None, 3, 4, 5, 6], "b": [1, 2, 3, 4, 5, None]}


@pytest.mark.parametrize("unit", ["hour", "day", "week"])
def test_a_window_may_be_given_in_dates(trapline, tmp_path, unit):
    dated(tmp_path, "a", range(3, 20))
    line = f"data a.csv --time-unit {unit} --json --years"
    assert trapline(line, "2020-03-05:2020-03-07").json["series"]["a"] == [5, 6, 7]
    assert trapline(line, "2020-03-18:").json["series"]["a"] == [18, 19]
    assert trapline(line, "2020-03-05:2020-02-31").status == 2
    assert "not dates" in trapline("data n.csv --years 2020-03-05:").stderr


def test_a_dated_record_can_be_checkpointed_and_saved(trapline, tmp_path):
    dated(tmp_path, "N", range(3, 9))
    line = "fit decay.model N.csv --starts 2 --run kept --json"
    assert trapline(line).json == trapline(line).json
    saved = json.loads(json.dumps(to_json_value(load("N.csv"))))
    assert from_json_value(engine.Record, saved).origin == "2020-03-03"
    with pytest.raises(engine.InputError, match="origin"):
        from_json_value(engine.Record, saved | {"origin": "March"})


def test_forecast_warns_before_quadratic_work(trapline, tmp_path):
    (tmp_path / "long.csv").write_text("day,N\n" + "".join(f"{t},5\n" for t in range(3000)))
    assert "every pair" in trapline("forecast long.csv").stderr
    assert "every pair" not in trapline("forecast long.csv --families linear").stderr


def test_an_earlier_fit_made_another_way_is_pointed_out(trapline):
    way = "--loss plain --t0 0"
    trapline(f"fit decay.model n.csv --method local --json {way} --out fit.json")
    line = "simulate decay.model n.csv --from fit.json --json"
    assert trapline(f"{line} {way}").stderr == ""
    assert "--loss plain" in trapline(f"{line} --t0 0").stderr
    repeated = trapline(f"{line} --loss plain")
    assert repeated.stderr == "" and repeated.json["t0"] == 0
    moved = trapline(f"{line} --loss plain --t0 1")
    assert "hold at 0, but this starts from them at 1" in moved.stderr


def test_a_saved_fit_keeps_its_start(trapline):
    fitted = trapline("fit decay.model n.csv --method local --t0 0 --json --out saved.model")
    assert trapline("simulate saved.model n.csv --json").json["error"] == fitted.json["error"]
