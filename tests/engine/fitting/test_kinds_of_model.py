"""Maps, delays, inputs and events, through the fit and the analyses that follow it."""

import pickle
from dataclasses import replace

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
    intervals,
    parse_model,
    sensitivity,
    simulate,
)
from trapline.engine.problem.problem import build_problem

YEARS = np.arange(1980.0, 2010)
RAIN = np.random.default_rng(0).normal(size=YEARS.size)
DRIVEN = "input rain; N(t+1) = N*exp(r*(1 - N/K) + b*rain); r = 0.7; K = 100; b = 0.3; N(0) = 20"


def model_of(text, name="model"):
    return parse_model(text.replace("; ", "\n"), name)


def counted(model, noise=0.0):
    blank = Record(YEARS, {model.observations[0]: YEARS, "rain": RAIN})
    random = np.random.default_rng(1)
    observed = simulate(model, blank).observed
    counts = {name: y * random.lognormal(0, noise, y.size) for name, y in observed.items()}
    return Record(YEARS, {**counts, "rain": RAIN})


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        (DRIVEN, {"r": 2.9, "K": 900, "b": 0.02}),
        (
            "N(t+1) = N*exp(r*(1 - N(t-1)/K)); r = 1.2; K = 100; N(0) = 20; N(-1) = 10",
            {"r": 0.3, "K": 30, "N(-1)": 50},
        ),
        ("N(t+1) = N*exp(r*(1 - N/K)); r = 2.6; K = 100; N(0) = 20", {"r": 1.1, "K": 400}),
        ("N' = r*N*(1 - N(t - a)/K); r = 0.6; a = 3; K = 100; N(0) = 20", {"a": 7, "r": 0.3}),
        (
            "N' = r*N*(1 - N/99); at T: N = N*c; r = 0.4; T = 1994.5; c = 0.3; N(0) = 10",
            {"T": 1983.0, "c": 0.8},
        ),
        ("C' = r*C*(1 - C/K); observe y = change(C); r = 0.4; K = 900; C(0) = 5", {"r": 0.1}),
    ],
)
def test_the_default_fit_recovers_exact_counts_from_a_poor_guess(text, guess):
    truth = model_of(text)
    found = fit(truth.with_values(guess), counted(truth))
    assert found.error < 1e-3
    # Within one gap between counts, the time and size of a cull trade off exactly.
    assert found.parameters.get("T", 0) == pytest.approx(truth.values.get("T", 0), abs=0.5)
    determined = {name: x for name, x in truth.values.items() if name not in ("c", "T")}
    assert {name: found.parameters[name] for name in determined} == pytest.approx(determined, 2e-3)


def test_one_count_after_a_start_is_enough_to_fit_one_value():
    model = model_of("N' = 0; at 1: N = c*N; c = 2; N(0) = 1 fixed; start 0")
    assert fit(model, Record([3], {"N": [5]})).parameters["c"] == pytest.approx(5)


def test_a_map_of_logs_is_fitted_as_least_squares_would():
    record = counted(model_of("N(t+1) = g*N; g = 1.1; N(0) = 20"), 0.2)
    found = fit(model_of("N(t+1) = g*N; g = 0.5; N(0) = 1"), record, loss="log")
    line, covariance = np.polyfit(YEARS - 1980, np.log(record.series["N"]), 1, cov=True)
    assert list(found.parameters.values()) == pytest.approx(np.exp(line), rel=1e-4)
    error = np.exp(line[0]) * covariance[0, 0] ** 0.5
    assert found.se["g"] == pytest.approx(error, rel=1e-3)


@pytest.fixture(scope="module")
def driven():
    record = counted(model_of(DRIVEN), 0.03).keeping_all()
    return fit(model_of(DRIVEN, "driven"), record.select("N").between(1980, 2000), loss="log")


def test_an_input_outlasts_the_choice_of_series_and_window(driven):
    truth = counted(model_of(DRIVEN))
    later = pickle.loads(pickle.dumps(driven)).predict([2005, 2009])
    assert later.series["N"] == pytest.approx(truth.series["N"][[25, 29]], rel=0.05)
    with pytest.raises(InputError, match="Ask only for times on those steps"):
        driven.predict(2005.5)
    assert not later.notes and "rain ends at 2009" in driven.predict(2020).notes[0]
    assert any("rain ends at 2009" in sentence for sentence in driven.verdict.sentences)
    assert simulate(driven.model, driven.problem.record, loss="log").error == driven.error


def test_the_analyses_take_a_driven_map(driven):
    assert sensitivity(driven).error == pytest.approx(driven.error)
    assert "rain" not in intervals(driven).fit.problem.record.series
    plain = model_of("N(t+1) = N*exp(r*(1 - N/K)); r = 0.7; K = 100; N(0) = 20", "plain")
    later = counted(model_of(DRIVEN)).between(2001)
    ranked = compare([plain, driven], elsewhere=later, without="N")
    held_out = {name: entry.held_out.error for name, entry in ranked.models.items()}
    assert held_out["driven"] < 0.2 * held_out["plain"]
    ahead = forecast(driven, families=["last"], holdout=3)
    assert next(iter(ahead.entrants)) == "driven"
    assert "later values of rain" in " ".join(ahead.notes)
    assert "rain is held at its mean" in dynamics(driven).warnings[0]


def test_the_key_covers_inputs_and_events():
    record = counted(model_of(DRIVEN))
    drier = replace(record, series={**record.series, "rain": RAIN - 1})
    cases = [(DRIVEN, record), (DRIVEN, drier), (DRIVEN.replace("rain;", "rain steps;", 1), record)]
    cases += [(f"{DRIVEN}; at {year}: N = 1", record) for year in (1990, 1991)]
    assert len({repr(build_problem(model_of(text), data).key) for text, data in cases}) == 5


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("input snow", 7, "has no series snow, only N, rain"),
        ("at 12: N = 1", 4, "outside the run, from 1980 to 2009"),
        ("every 1 from 2020: N = 1", 7, "outside the run"),
        ("every 1e-9: N = 1", 7, "the limit is 5,000"),
        ("at 1990.5: N = 1", 4, "between the map's steps"),
        ("at T: N = 1; T = 1990", 4, "Mark T as fixed"),
        ("a = 1 each", 5, "there are no groups"),
    ],
)
def test_a_model_that_does_not_suit_the_record_is_refused_at_its_line(line, column, words):
    with pytest.raises(ModelError, match=words) as caught:
        fit(model_of(f"{line}; N(t+1) = N; N(0) = 1"), Record(YEARS, {"N": YEARS, "rain": RAIN}))
    assert (caught.value.line, caught.value.column) == (1, column)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ([0, 0.5, 1.5, 2], "the line: step 0.5$"),
        (np.round(1900 + np.arange(30) / 12, 3), "the line: step 1/12$"),
        ([0, 1, 2.137, 2.71828], "as rates"),
        ([0, 1, 1e7], "limit is 100,000"),
    ],
)
def test_times_off_a_maps_steps_are_refused_with_the_cure(time, words):
    with pytest.raises(InputError, match=words):
        simulate(model_of("N(t+1) = N; N(0) = 1"), Record(time, {"N": np.ones(len(time))}))
