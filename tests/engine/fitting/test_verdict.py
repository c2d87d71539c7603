"""Each sentence of the verdict, where it is true and where it would be false."""

import importlib

import numpy as np
import pytest

from trapline.engine import Record, fit, load_model, parse_model, simulate
from trapline.engine.problem.fate import fate
from trapline.engine.problem.problem import build_problem
from trapline.engine.stats.periodogram import periodogram
from trapline.engine.stats.repetition import repeats, stands_out

T = np.arange(30.0)
GROWTH = "N' = r*N\nN(0) = 100\nr = 0.1"
RING = "x' = y\ny' = 10 - x - {}*y\nobserve x = x\nx(0) = {} fixed\ny(0) = 0 fixed"


def judged(text, time=T, method="local", **series):
    verdict = fit(parse_model(text), Record(time, series), method=method).verdict
    return verdict, " ".join(verdict.sentences)


def noise(size, sd, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0, sd, size))


def has_period(time, values):
    peak = periodogram(time, values).peak
    return repeats(time, values, peak) and stands_out(time, values, peak)


@pytest.mark.parametrize(
    ("shape", "most"),
    [
        (np.ones(30), 2),
        (np.exp(-0.3 * T), 0),
        (1 + T, 0),
        (0.02 + np.exp(-(((T - 12) / 2) ** 2)), 0),
        (0.02 + np.exp(-(((T - 15) / 6) ** 2)), 0),
    ],
)
def test_noise_a_decay_a_trend_and_an_outbreak_have_no_period(shape, most):
    assert sum(has_period(T, shape * noise(30, 0.2, seed)) for seed in range(60)) <= most


@pytest.mark.parametrize("period", [4, 10, 14])
def test_a_noisy_cycle_has_one(period):
    cycle = np.exp(np.sin(2 * np.pi * T / period))
    assert all(has_period(T, cycle * noise(30, 0.2, seed)) for seed in range(20))


def test_a_decay_has_no_period_and_raises_no_alarm():
    verdict, text = judged(GROWTH.replace("0.1", "-0.1"), N=100 * np.exp(-0.2 * T))
    assert verdict.period is verdict.data_period is None and verdict.fate.kind == "collapses"
    assert text == "Beyond the data, N is below a thousandth of its largest count by 35."


def test_an_outbreak_has_no_period_no_direction_and_no_collapse():
    text = "S' = -b*S*I\nI' = b*S*I - I/5\nS(0) = 1 fixed\nI(0) = 0.01\nb = 0.9"
    run = simulate(parse_model(text), until=29, step=1)
    verdict, words = judged(text, **{n: y * noise(30, 0.05) for n, y in run.states.items()})
    assert verdict.period is verdict.data_period is verdict.same_turn is None
    assert not any(word in words for word in ("collapse", "period", "turn", "cycling"))


def test_a_fit_no_better_than_the_mean_says_so_first_and_is_given_no_period():
    verdict, text = judged("N' = -k*N\nN(0) = 9\nk = 0.01", N=10 + 5 * np.cos(T - 14.5))
    assert text.startswith("It fits no better than the mean") and not verdict.beats_mean
    assert verdict.period is None and verdict.data_period == pytest.approx(2 * np.pi, rel=0.02)
    assert "does not follow the data's cycle" in text and "sustained" not in text


@pytest.mark.parametrize(
    ("damping", "start", "kind", "words"),
    [
        (0, 15, "cycles", "It keeps cycling"),
        (0, 10.5, "swings", "small cycle, between 9.5 and 10.5"),
        (0.02, 15, "fades", "swings less and less"),
        (0.3, 15, "settles", "steady level of 10."),
        (150, 15, "drifts", "x drifts"),
    ],
)
def test_a_small_cycle_a_damped_one_a_drift_and_a_level_are_told_apart(damping, start, kind, words):
    verdict, text = judged(RING.format(damping, start), x=10 + 5 * np.cos(T))
    assert verdict.fate.kind == kind and words in text
    assert ("steady" in text) == (kind == "settles")
    assert ("looked for with sustained=True" in text) == (kind != "cycles")


def test_a_cycle_as_small_as_the_datas_is_sustained():
    assert judged(RING.format(0, 11), x=10 + np.cos(T))[0].sustained


def test_a_deep_trough_is_not_called_a_collapse():
    text = "N' = 5*cos(t)*N\nN(0) = 1 fixed"
    verdict, words = judged(text, N=np.exp(5 * np.sin(T)))
    assert verdict.fate.returns and "later comes back" in words and "collapses" not in words


@pytest.mark.parametrize(
    "text",
    [
        "x' = y\ny' = 10 - x - max(0, t - 150)*y\nx(0) = 15\ny(0) = 0",
        "x' = y\ny' = 10 - x - z*y\nz' = 0.15*z*(1 - z)\nx(0) = 15\ny(0) = 0.1\nz(0) = 1e-9",
        "x' = 10 + 7*cos(t)/(1 + exp(t - 150)) - x\nx(0) = 13.5",
        "x' = y\ny' = 10 - x - 0.02*y\nx(0) = 15\ny(0) = 0",
    ],
)
def test_a_cycle_that_ends_later_is_not_taken_for_a_lasting_one(text):
    problem = build_problem(parse_model(text), Record(T, {"x": 10 + 5 * np.cos(T)}))
    assert fate(problem, simulate(problem.model, problem.record).curve).kind in (
        "settles",
        "fades",
        "drifts",
    )


def test_series_that_rise_together_are_given_no_direction():
    text = "x' = 3*cos(t)\nz' = 3*cos(t + 0.02)\nx(0) = 10\nz(0) = 10"
    wave = 10 + 3 * np.sin(T)
    verdict, _ = judged(text, x=wave * noise(30, 0.05), z=wave * noise(30, 0.05, 1))
    assert verdict.same_period and verdict.same_turn is None


def test_a_loop_the_wrong_way_round_is_said():
    text = "x' = 3*cos(t)\nz' = 3*sin(t)\nx(0) = 10\nz(0) = 7"
    _, words = judged(text, x=10 + 3 * np.sin(T), z=10 + 3 * np.cos(T))
    assert "It turns counter-clockwise, but the data turn clockwise." in words


def test_a_kept_sign_is_said_with_its_cure_and_the_cure_works():
    falling = 500 * np.exp(-0.08 * T) * noise(30, 0.02)
    verdict, _ = judged(GROWTH, N=falling)
    (rule,) = verdict.rules
    assert "r was kept positive" in rule and "r = -0.08" in rule and "in [-inf, inf]" in rule
    cured = fit(parse_model(GROWTH + " in [-inf, inf]"), Record(T, {"N": falling}))
    assert cured.parameters["r"] == pytest.approx(-0.08, rel=0.02) and not cured.verdict.rules


def test_a_sign_that_costs_nothing_is_not_blamed():
    level = 100 * noise(15, 0.05)
    assert not judged(GROWTH, N=np.r_[level, level[::-1]])[0].rules


@pytest.mark.parametrize(("inflow", "said"), [(5, True), (0, False)])
def test_a_value_held_at_zero_is_said_only_if_it_matters(inflow, said):
    counts = (2 * inflow + 90 * np.exp(-0.5 * T)) * noise(30, 0.01)
    _, text = judged("N' = m - k*N\nN(0) = 100\nk = 0.4\nm = 0", N=counts)
    assert ("m was held at 0" in text) == said


def test_a_population_that_starts_at_zero_is_said_if_it_was_counted(textbook):
    model = load_model("lotka-volterra").with_values({"L0": 0})
    assert "L0 was held at 0" in fit(model, textbook, method="local").verdict.rules[0]


@pytest.mark.parametrize(
    ("rate", "first", "extra", "said"),
    [
        ("tanh(t - 1970)", 1950, "", True),
        ("sin(2*pi*t/365)", 90, "", True),
        ("sin(2*pi*t)", 1950.25, "", True),
        ("sin(2*pi*t)", 1950, "", False),
        ("tanh(t - 20)", 0, "", False),
        ("tanh(time - 1970)", 1950, "", False),
        ("tanh(t - 20)", 1950, "start 1950", False),
        ("1", 1950, "", False),
    ],
)
def test_t_from_the_first_row_is_said_only_where_the_clocks_differ(rate, first, extra, said):
    model = parse_model(f"N' = 0.01*{rate}*N\nN(0) = 9 fixed\n{extra}")
    record = Record(first + T, {"N": 9 + T})
    warnings = simulate(model, record).warnings
    assert bool(warnings) == said and fit(model, record).verdict.rules == warnings


def test_a_pulse_that_has_no_effect_at_either_end_of_time_still_matters():
    text = "N' = exp(-(t - T)^2)\nN(0) = 1 fixed\nT = 100 in [-50, 120]"
    assert not judged(text, N=1 + T / 30)[0].idle


def test_a_value_left_next_to_nothing_is_on_its_bound_and_not_idle():
    verdict, _ = judged(GROWTH.replace("0.1", "1e-25"), N=100 * np.exp(-0.05 * T))
    assert (
        verdict.on_bounds == {"r": 0} and not verdict.idle and "kept positive" in verdict.rules[0]
    )


def test_a_failed_solution_claims_nothing(monkeypatch):
    module = importlib.import_module("trapline.engine.fitting.limits")
    text, solve = GROWTH + "\nunused = 3", module.Solutions
    assert judged(text, N=np.exp(0.1 * T))[0].idle == ("unused",)
    monkeypatch.setattr(
        module, "Solutions", lambda s, values, *rest: solve(s, values * np.nan, *rest)
    )
    verdict, _ = judged(text, N=np.exp(0.1 * T))
    assert not (verdict.idle or verdict.on_bounds or verdict.fragile)


def test_a_date_is_no_knife_edge():
    text = "N' = -N*(1 + tanh(5*(time - T)))\nN(0) = 100\nT = 1964"
    model, years = parse_model(text), 1960 + T / 4
    counts = simulate(model, Record(years, {"N": 1 + T})).observed["N"]
    assert not judged(text, years, N=counts)[0].fragile
