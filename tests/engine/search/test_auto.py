from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from trapline.data import load
from trapline.engine import Record, WorkError, fit, load_model, parse_model, simulate
from trapline.engine.core.work import serial
from trapline.engine.problem.fate import fate
from trapline.engine.problem.problem import build_problem
from trapline.engine.search.auto import why_stopped
from trapline.engine.search.results import MultistartResults, piece_result
from trapline.engine.search.rounds import Rounds
from trapline.engine.search.steps import SearchOptions


def times(record, factor):
    return replace(record, series={name: factor * y for name, y in record.series.items()})


@pytest.mark.parametrize("factor", [1, 1000])
def test_it_beats_the_paper_in_any_unit_and_says_that_the_fit_collapses(factor, hlct, pelts):
    found = fit(hlct, times(pelts, factor), seed=1)
    assert found.error <= 0.46 and found.converged
    assert found.verdict.same_turn and found.verdict.same_period
    assert found.verdict.fate.kind == "collapses" and 1903 < found.verdict.fate.time < 1930
    for rival in found.rivals:
        run = simulate(hlct.with_values(rival.parameters), times(pelts, factor))
        assert run.error == pytest.approx(rival.error, rel=1e-2)
        assert rival.turn in ("mixed", run.chirality.observed.direction)


def test_a_sustained_fit_still_cycles_after_two_centuries(hlct, pelts):
    found = fit(hlct, pelts, sustained=True)
    assert found.error <= 0.65 and found.verdict.sustained
    for name, values in simulate(found.model, t0=1875, until=2103, step=0.05).observed.items():
        shares = values / pelts.series[name].max()
        assert shares.min() > 1e-3 and shares.max() < 3
        assert shares[-1000:].max() > 1.5 * shares[-1000:].min()


@settings(max_examples=8)
@given(st.lists(st.floats(np.log(0.001), np.log(5)), min_size=4, max_size=4))
def test_lotka_volterra_needs_no_good_guess(logs):
    model = load_model("lotka-volterra").with_values(dict(zip("abcd", np.exp(logs), strict=True)))
    found = fit(model, load("textbook"), loss="log")
    assert found.error**2 == pytest.approx(2.01866, abs=1e-5) and found.agreed >= 3


def test_units_dates_and_the_order_of_rows_do_not_matter(volterra, textbook):
    expected = fit(volterra, textbook)
    order = np.random.default_rng(0).permutation(textbook.time.size)
    series = {name: 1e6 * y[order] for name, y in textbook.series.items()}
    found = fit(volterra, Record(textbook.time[order] - 1900, series))
    assert found.error == pytest.approx(expected.error, rel=1e-6)
    for rate in "ac":
        assert found.parameters[rate] == pytest.approx(expected.parameters[rate], rel=1e-4)


def test_one_seed_gives_one_answer(volterra, textbook, optimum):
    first, second = (fit(volterra, textbook, loss="log", seed=5, starts=60) for _ in range(2))
    assert first.parameters == second.parameters == pytest.approx(optimum, rel=1e-4)
    assert (first.seed, first.starts) == (5, 60)


def test_a_model_it_has_never_seen_is_recovered_from_all_ones():
    text = "v' = c*(v - v^3/3 + w)\nw' = -(v - a + b*w)/c\nv(0)=-1\nw(0)=1\na=0.2\nb=0.2\nc=3"
    truth = simulate(parse_model(text), until=20, step=0.5)
    guess = parse_model(text).with_values(dict.fromkeys("abc", 1))
    found = fit(guess, Record(truth.time, truth.observed))
    assert found.parameters == pytest.approx(parse_model(text).values, rel=1e-3)


@pytest.fixture
def exact(volterra):
    run = simulate(volterra, until=20, step=1)
    return Record(run.time, run.observed)


def test_holling_on_exact_lotka_volterra_data_is_at_its_bound(exact):
    found = fit(load_model("rosenzweig-macarthur"), exact)
    assert found.verdict.on_bounds == {"K": np.inf, "h": 0}


def test_only_the_product_is_determined(volterra, exact):
    model = parse_model(
        volterra.text.replace("b = 0.028", "b1 = 0.1\nb2 = 0.2\nunused = 1").replace(
            "b*H", "b1*b2*H"
        )
    )
    found = fit(model, exact, method="local")
    assert found.parameters["b1"] * found.parameters["b2"] == pytest.approx(0.028, rel=1e-5)
    assert "Of b1 and b2, only the product is determined." in found.verdict.sentences
    assert found.verdict.idle == ("unused",)


@pytest.mark.parametrize(
    ("rate", "kind", "when"),
    [
        ("-0.1*H", "collapses", 10 * np.log(1000)),
        ("0.02*H", "explodes", 50 * np.log(3)),
        ("-0.02*H", "drifts", None),
        ("0.5 - H", "settles", None),
        ("0.5*cos(t)", "cycles", None),
    ],
)
def test_fates_with_closed_forms(rate, kind, when):
    found = fate(
        build_problem(
            parse_model(f"H' = {rate}\nH(0) = 1"), Record([0, 14, 28], {"H": [1, 0.5, 1]})
        )
    )
    assert found.kind == kind and found.time == pytest.approx(when, abs=0.1)


def test_a_fit_that_rounding_would_spoil_is_on_a_knife_edge():
    # Only a start of almost exactly 1 stays near this unstable equilibrium.
    model = parse_model("H' = H - 1\nH(0) = 1.00001")
    found = fit(
        model, Record(np.arange(12), {"H": 1 + 1e-5 * np.exp(np.arange(12))}), method="local"
    )
    assert found.verdict.fragile == ("H0",)
    assert not fit(load_model("sir"), load("flu"), method="local").verdict.fragile


def test_a_model_that_cannot_cycle_has_no_sustained_fit():
    with pytest.raises(WorkError, match="None of 10 starts gave a fit that keeps cycling"):
        fit(load_model("sir"), load("flu"), sustained=True, starts=10)


def test_a_stiff_answer_is_reached_from_a_guess_that_is_not():
    model = parse_model("x' = -k*x\ny' = x - g*y\nx(0) = 5 fixed\ny(0) = 0\nk = 1\ng = 1")
    t = np.arange(1.0, 8)
    record = Record(t, {"y": 5 * np.exp(-0.4 * t) / (1e5 - 0.4)})
    found = fit(model, record, t0=0, starts=12)
    assert (found.parameters["k"], found.parameters["g"]) == pytest.approx((0.4, 1e5), rel=1e-3)


def test_a_sustained_search_is_no_worse_than_a_start_that_cycles(hlct, pelts):
    found = fit(hlct, pelts, sustained=True, starts=2, iterations=2)
    assert found.verdict.sustained and found.error <= simulate(hlct, pelts).error + 1e-9


def test_a_hundred_cycles_are_kept_in_phase(volterra):
    run = simulate(volterra, until=1000, step=2)
    found = fit(
        volterra.with_values({"a": 0.7, "H0": 20}), Record(run.time, run.observed), starts=6
    )
    assert found.parameters == pytest.approx(volterra.values, rel=1e-3)


PROBLEMS = Path(__file__).parents[2] / "benchmarks" / "problems"


@pytest.mark.parametrize(
    ("name", "loss", "best"),
    [
        ("long300", "log", 2.33485),
        ("robertson", "peak", 0.293663),
        ("seasonal_sir", "peak", 0.440722),
    ],
)
def test_long_stiff_and_forced_problems_reach_scipys_best(name, loss, best):
    found = fit(PROBLEMS / f"{name}.model", PROBLEMS / f"{name}.csv", loss=loss, seed=1)
    assert found.error == pytest.approx(best, rel=1e-3) and found.converged


@pytest.mark.parametrize("seed", range(2))
def test_an_outbreak_among_millions_is_found_from_a_guess_far_off_within_bounds(seed):
    model = parse_model(
        "S' = -beta*S*I\nI' = beta*S*I - gamma*I\nS(0) = 6e7 - I0\nI(0) = 20\n"
        "beta = 7.5e-9 in [0, 0.1]\ngamma = 0.15\nobserve I = I"
    )
    run = simulate(model, until=120, step=3)
    guess = model.with_values({"beta": 0.001, "gamma": 0.4, "I0": 1})
    found = fit(guess, Record(run.time, run.observed), seed=seed)
    assert found.parameters == pytest.approx(model.values, rel=1e-3)


def test_a_die_off_under_a_root_is_fitted():
    t = np.arange(16.0)
    found = fit(
        parse_model("x' = -k*sqrt(x)\nx(0) = 90\nk = 1"),
        Record(t, {"x": np.maximum(10 - t, 0) ** 2}),
    )
    assert found.parameters == pytest.approx({"x0": 100, "k": 2}, rel=1e-4)


def test_starts_that_all_give_a_level_line_are_not_said_to_agree():
    t = np.arange(20.0)
    found = fit(parse_model("N' = -k*N\nN(0) = 5\nk = 1"), Record(t, {"N": 5 + np.sin(2 * t)}))
    assert found.stop.startswith("No start did clearly better than the mean")


def test_agreement_is_claimed_only_where_several_starts_have_the_final_error(hlct, pelts):
    found = fit(hlct, pelts, seed=2)
    assert found.agreed == np.count_nonzero(found.errors <= 1.01 * found.errors[0] + 1e-3)
    assert ("reached the same error" in found.stop) <= (found.agreed >= 2)


def test_a_long_record_is_searched_on_a_sample_and_fitted_whole(volterra):
    run, random = simulate(volterra, until=60, step=0.02), np.random.default_rng(0)
    noisy = {
        name: y * np.exp(0.1 * random.standard_normal(y.size)) for name, y in run.observed.items()
    }
    record = Record(run.time, noisy)
    found = fit(volterra.with_values({"a": 2, "d": 0.1}), record, loss="log")
    assert found.error == pytest.approx(
        fit(volterra, record, loss="log", method="local").error, rel=1e-5
    )
    assert "of the 3,001 times" in found.stop and not found.warnings


def test_it_does_not_speak_of_distant_starts_that_it_never_ran():
    time = np.arange(12.0)
    counts = 5 * np.exp(0.2 * time) * (1 + 0.02 * (-1) ** time)
    model = parse_model("dN/dt = (b - d)*N\nN(0) = 4\nb = 0.5\nd = 0.25")
    found = fit(model, Record(time, {"N": counts}))
    assert found.agreed > 1 and "no distant ones were tried" in found.stop


@pytest.mark.parametrize("memory", [0, 0.6])
def test_residuals_are_called_noise_only_if_those_of_the_whole_record_are(memory):
    # At every sixth time, which is all that the search sees, little of the memory is left.
    time = np.linspace(0, 5, 3001)
    misses = lfilter([0.1], [1, -memory], np.random.default_rng(1).standard_normal(time.size))
    model = parse_model("N' = -k*N\nN(0) = 5\nk = 1")
    found = fit(model, Record(time, {"N": 20 * np.exp(-0.4 * time) + misses}))
    assert found.starts == 1 and ("look like noise" in found.stop) == (not memory)


@pytest.mark.parametrize("again_from_the_guess", [False, True])
def test_starts_drawn_near_the_winner_do_not_agree_from_far_apart(again_from_the_guess):
    problem = build_problem("lotka-volterra", "textbook")
    rounds = Rounds(MultistartResults.empty(problem), SearchOptions(), serial)

    def reach(far):
        return lambda _: iter(
            [piece_result(problem.model.vector[:, None], np.ones(1), 1, 1, True, far)]
        )

    list(rounds.run(rounds.guess, reach(1.0), [None]))
    centre = rounds.guess if again_from_the_guess else rounds.at(rounds.results)
    list(rounds.run(centre, reach(0.0), [None]))
    assert ("far apart" in why_stopped(rounds)) == again_from_the_guess
