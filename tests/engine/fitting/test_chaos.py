"""The verdict on chaos, on what only resembles it, and on the cycles of maps and delays."""

from pathlib import Path

import numpy as np
import pytest

from trapline.data import load
from trapline.engine import Record, fit, load_model, parse_model, simulate
from trapline.engine.fitting import chaos
from trapline.engine.fitting.verdict import judge
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.simulation import simulate_problem

LORENZ = "x' = 10*(y - x)\ny' = x*({} - z) - y\nz' = x*y - 8/3*z\nx(0) = -3\ny(0) = 1\nz(0) = 20"


def built_in(name, **values):
    return load_model(name).with_values(values)


def judged(model, until=40, step=1, record=None):
    """On its own run, unless a record is given."""
    model = parse_model(model) if isinstance(model, str) else model
    if record is None:
        run = simulate(model, until=until, step=step)
        record = Record(run.time, run.observed)
    problem = build_problem(model, record)
    verdict = judge(problem, simulate_problem(problem), None, [], model, at_minimum=False)
    return verdict, " ".join(verdict.sentences)


def test_a_chaotic_fit_says_so_and_points_to_process_noise():
    run = simulate(built_in("logistic", r=4), until=30)
    fixed = built_in("logistic", r=4).with_parameter("r", fixed=True)
    verdict = fit(fixed, Record(run.time, run.observed), method="local").verdict
    text = " ".join(verdict.sentences)
    assert verdict.chaotic and verdict.lyapunov == pytest.approx(np.log(2), abs=0.01)
    assert "no useful optimum" in text and "noise N ~ lognormal(s)" in text
    assert "keeps cycling" not in text and "Its period" not in text


def test_chaos_in_rates_is_found_and_a_signed_state_is_offered_normal_noise():
    verdict, text = judged(LORENZ.format(28), 10, 0.1)
    assert verdict.lyapunov == pytest.approx(0.906, abs=0.06) and "noise x ~ normal(s)" in text


@pytest.mark.parametrize(
    ("model", "until", "step"),
    [
        (built_in("logistic", r=3.5699), 40, 1),
        (built_in("logistic", r=3.83), 40, 1),
        ("N(t+1) = 2.1*N*(1 - N(t-1))\nN(0) = 0.1", 40, 1),
        ("N(t+1) = if(t < 400, 3.9, 3.2)*N*(1 - N)\nN(0) = 0.2", 40, 1),
        ("N(t+1) = if(t < 45, 3.2, 3.9)*N*(1 - N)\nN(0) = 0.2", 40, 1),
        ("x' = cos(t) + cos(1.618034*t) - x + 5\ny' = x - y\nx(0) = 5\ny(0) = 5", 60, 0.5),
        (
            "a' = a*(1 - b)\nb' = b*(a - 1)\nz' = a + cos(1.4142*t) - z\n"
            "a(0) = 3\nb(0) = 1\nz(0) = 1",
            40,
            0.5,
        ),
        (LORENZ.format(21), 2, 0.1),
    ],
)
def test_long_cycles_quasi_periodic_runs_and_transients_are_not_chaos(model, until, step):
    verdict, text = judged(model, until, step)
    assert not verdict.chaotic and "chao" not in text


@pytest.mark.parametrize("name", ["lotka-volterra", "hlct", "sir", "hutchinson", "ricker"])
def test_an_ordinary_fit_solves_nothing_more(name, monkeypatch):
    monkeypatch.setattr(chaos, "exponents", lambda *_: pytest.fail("It looked for chaos."))
    assert not judged(load_model(name), 28)[0].chaotic


@pytest.mark.parametrize(
    ("r", "kind", "repeat"),
    [(2.8, "settles", None), (2.99, "fades", None), (3.2, "cycles", 2), (3.5, "cycles", 4)],
)
def test_a_maps_fate(r, kind, repeat):
    verdict, text = judged(built_in("logistic", r=r))
    assert (verdict.fate.kind, verdict.fate.repeat) == (kind, repeat)
    assert ("Its period is 2 " in text) == (repeat == 2)


def test_a_two_cycle_has_no_direction_and_keeps_its_period_in_sparse_counts():
    text = "x(t+1) = x*exp(2.2*(1 - x))\ny(t+1) = x/2 + y/10\nx(0) = 0.5\ny(0) = 1"
    assert judged(text)[0].same_turn is None
    assert judged(text, 90, 3)[0].period == 2


@pytest.mark.parametrize(("r", "kind"), [(0.6, "settles"), (0.9, "cycles")])
def test_a_delays_fate(r, kind):
    assert judged(built_in("hutchinson", r=r))[0].fate.kind == kind


def test_outbreaks_in_every_second_season_have_that_period():
    record = load(Path(__file__).parents[2] / "benchmarks/problems/seasonal_sir.csv")
    verdict, _ = judged("cases' = -0.01*cases\ncases(0) = 700", record=record)
    assert verdict.data_period == pytest.approx(2, rel=0.02)
