"""`start` and `time`: when the initial state holds, and the record's own clock."""

import numpy as np
import pytest

from trapline.engine import (
    InputError,
    ModelError,
    Record,
    compare,
    dynamics,
    fit,
    forecast,
    parse_model,
    simulate,
)

DECAY = "x' = -k*x\nx(0) = 100\nk = 0.5\n"
RAMP = "x' = a*(time - 1970)\nx(0) = 500\na = 2\n"
DAYS, YEARS = np.arange(3.0, 12), np.arange(1950.0, 1980)
LATE = Record(DAYS, {"x": 100 * np.exp(-0.5 * DAYS)})
RAMPED = Record(YEARS, {"x": 100 + (YEARS - 1970) ** 2})


def test_a_start_line_does_what_t0_does_and_t0_overrides_it():
    model = parse_model(f"start 0  # sown\n{DECAY}")
    assert model.start == 0 and list(model.parameters) == ["x0", "k"]
    assert simulate(model, LATE).error < 1e-6
    assert simulate(model, LATE, t0=3).error == simulate(parse_model(DECAY), LATE).error > 1
    assert simulate(model, LATE, t0=-2.5).model.text == f"start -2.5  # sown\n{DECAY}"
    with pytest.raises(InputError, match="start line of model says 4, after the first count"):
        simulate(model.with_start(4), LATE)


@pytest.mark.parametrize("start", [None, 0, -1.5, 1900, 1e-7])
@pytest.mark.parametrize("text", [DECAY, DECAY.strip(), f"start -7\n{DECAY}", f"{DECAY}start 3"])
def test_the_text_holds_the_start(text, start):
    model = parse_model(text).with_start(start).with_values({"k": 2})
    assert parse_model(model.text) == model and model.start == start


@pytest.mark.parametrize("line", ["start", "start 2020-03-01", "start k", "start 1\nstart 2"])
def test_a_start_is_one_number_given_once(line):
    with pytest.raises(ModelError, match=r"start 1900|already has"):
        parse_model(DECAY + line)


def test_a_model_may_use_both_words_as_its_own():
    model = parse_model("x' = time +\n start -1\nx(0) = 0\nstart = 3\ntime = 5")
    assert model.start is None and model.values == {"x0": 0, "start": 3, "time": 5}
    assert simulate(model, until=1901, t0=1900).states["x"][-1] == pytest.approx(7)
    clocked = parse_model("time' = 2\ntime(0) = 1")
    assert simulate(clocked, until=11, t0=10).states["time"][-1] == pytest.approx(3)


def test_a_fit_keeps_a_start_only_if_it_was_given_one():
    given = fit(parse_model(DECAY), LATE, method="local", t0=0)
    assert simulate(parse_model(given.model.text), LATE).error < 1e-5
    plain = fit(parse_model(DECAY), LATE, method="local")
    assert plain.model.start is None and fit(plain, method="local").model.start is None


def test_time_is_the_records_clock_whatever_the_start():
    model = parse_model(RAMP)
    assert simulate(model, RAMPED).error < 1e-7
    assert simulate(model.with_values({"x0": 1000}), RAMPED, t0=1940).error < 1e-7
    alone = simulate(parse_model(RAMP + "start 1950"), until=1970)
    assert alone.time[0] == 1950 and alone.states["x"][-1] == pytest.approx(100)


def test_time_in_a_fit_and_all_that_follows_from_it():
    guess = parse_model(RAMP).with_values({"a": 1, "x0": 300})
    found = fit(guess, RAMPED)
    assert found.parameters == pytest.approx({"x0": 500, "a": 2}, rel=1e-4)
    assert found.predict(1990).series["x"] == pytest.approx([500], rel=1e-3)
    saved = parse_model(found.model.text_fitted_to(RAMPED))
    assert simulate(saved, until=1970).states["x"][-1] == pytest.approx(100, rel=1e-3)
    assert dynamics(found, until=20).long_run.states["x"][-1] == pytest.approx(100, rel=1e-3)
    later = RAMPED.between(1965, None)
    (entry,) = compare([guess], RAMPED, starts=2, t0=1945, elsewhere=later).models.values()
    assert entry.elsewhere.parameters["x0"] == pytest.approx(125, rel=1e-3)


def test_a_forecast_starts_at_the_start_and_flags_a_fitted_model():
    held = parse_model("x' = 2*(time - 1970)\nx(0) = 1000 fixed\nstart 1940")
    model = fit(held, RAMPED, loss="log").model
    found = forecast(RAMPED, models=[model], families=[], holdout=2, ahead=1, pick="model")
    assert found.projections["x"].median == pytest.approx([200], rel=1e-4)
    assert "overlaps the held-out times" in found.summary()


def test_a_record_before_time_zero_runs_on_to_zero():
    time = np.arange(-10.0, -4)
    model = parse_model("dN/dt = 0.1*N\nN(0) = 1")
    curve = simulate(model, Record(time, {"N": np.ones(6)}), until=0).curve
    assert curve.time[-1] == 0 and curve.states["N"][-1] == pytest.approx(np.e)


def test_a_saved_fit_keeps_a_window_that_is_written_with_exponents():
    record = Record(np.array([1e-5, 2e10]), {"N": np.ones(2)}, "wide")
    text = parse_model("dN/dt = -N\nN(0) = 1").text_fitted_to(record)
    assert parse_model(text).fitted_to == ("wide", 1e-5, 2e10)
