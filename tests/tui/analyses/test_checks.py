"""Each check of a fit, on a case where it is true and one where it would be false."""

from dataclasses import replace

import numpy as np
import pytest

from trapline.data import load
from trapline.engine import Record, fit, parse_model
from trapline.engine.search.steps import out_of_steps, stalled
from trapline.tui.analyses.fit.checks import checks_of
from trapline.tui.analyses.fit.finding import explained_sentence
from trapline.tui.state.actions import ACTIONS


def checked(model, data):
    checks = checks_of(fit(model, data, method="local"), sustained=False)
    assert {check.action for check in checks} <= ACTIONS.keys()
    return {check.label: check.status for check in checks}


def test_a_good_fit_passes_and_one_start_is_not_called_agreement():
    found = checked("lotka-volterra", "textbook")
    assert found.pop("found only once") == "doubt"
    assert set(found.values()) == {"passes"}
    assert {"keeps cycling", "turns as the data do"} < found.keys()


def test_an_outbreak_is_not_asked_to_cycle():
    assert "fails" not in checked("sir", "flu").values()


def test_a_level_curve_through_a_cycle_fails():
    text = "dN/dt = r*(K - N)\nobserve hare = q*N\nr = 1 fixed\nK = 30\nq = 1\nN(0) = 30"
    found = checked(parse_model(text), "textbook")
    assert found["little or no better than a level line"] == found["misses the cycle"] == "fails"
    assert found["3 values not determined"] == "doubt" and "keeps cycling" not in found


@pytest.mark.parametrize(
    ("shares", "loss", "said"),
    [
        ({"a": 0.913, "b": -2}, "peak", "explains 91% of the variation in a and none in b."),
        ({"a": 0.9999, "b": None}, "log", "explains over 99% of the variation in log a."),
        ({"a": -0.1}, "peak", "no closer to the counts than a level line"),
        (dict(zip("abcd", (0.5, 0.2, 0.7, 0.6), strict=True)), "peak", "from 20% to 70%"),
    ],
)
def test_the_sentence_gives_each_share(shares, loss, said):
    assert said in explained_sentence(shares, loss)


def test_a_value_that_others_make_up_for_is_counted_with_those_that_scale():
    text = "dN/dt = (b - d)*N\nobserve n = q*N\nN(0) = 4\nb = 0.5\nd = 0.25\nq = 1"
    time = np.arange(12.0)
    record = Record(time, {"n": 5 * np.exp(0.2 * time) * (1 + 0.02 * (-1) ** time)})
    assert "4 values not determined" in checked(parse_model(text), record)


def test_the_report_gives_the_error_a_scale():
    found = fit("lotka-volterra", "textbook", method="local")
    series = load("textbook").series.values()
    level = sum(np.sum(((y - y.mean()) / y.max()) ** 2) for y in series) ** 0.5
    assert f"a level line through each series {level:.3g}." in " ".join(found.summary().split())


SPRING = "x' = v\nv' = -k*(x - 10) - c*v\nobserve n = x\nx(0) = 15\nv(0) = 0.1\nk = 0.4\n"


@pytest.mark.parametrize("damping", [0.03, 0])
def test_a_fading_model_fails_only_if_the_counts_do_not_fade(damping):
    time = np.arange(40.0)
    record = Record(time, {"n": 10 + 5 * np.exp(-damping * time) * np.cos(0.63 * time)})
    found = checked(parse_model(SPRING + "c = 0.06 fixed"), record)
    assert ("fades, as the counts do" in found) == bool(damping)
    assert ("fails" in found.values()) == (not damping)


@pytest.mark.parametrize("damping", [0.05, 0])
def test_a_model_that_cannot_fade_is_doubted_if_the_counts_do(damping):
    time = np.arange(40.0)
    record = Record(time, {"n": 10 + 5 * np.exp(-damping * time) * np.cos(0.63 * time)})
    found = checked(parse_model(SPRING + "c = 0 fixed"), record)
    assert ("the counts fade, and it does not" in found) == bool(damping)


def test_swings_that_shrink_do_not_excuse_a_loose_fit():
    time, noise = np.arange(80.0), np.random.default_rng(0).standard_normal(80)
    counts = 10 + np.exp(-0.01 * time) * (4 * np.cos(0.63 * time) + 3 * noise)
    found = fit(parse_model(SPRING + "c = 0.03 fixed"), Record(time, {"n": counts}), method="local")
    assert found.verdict.data_period and not found.verdict.sustained
    assert counts[40:].std() < 0.85 * counts[:40].std() and not found.verdict.counts_fade


def test_a_default_search_that_stalls_is_remedied_by_more_starts():
    found = fit("lotka-volterra", "textbook", starts=1)
    for stop, remedy in ((stalled(auto=True), "more_starts"), (out_of_steps(), "fit")):
        checks = checks_of(replace(found, converged=False, stop=stop), False)
        assert [each.action for each in checks if each.label == "search unfinished"] == [remedy]


def test_a_model_is_not_asked_to_cycle_once_its_input_has_ended():
    model = parse_model("input food\nN' = r*(food - N)\nN(0) = 10\nr = 1")
    time = np.arange(48.0)
    counts = 10 + 4 * np.sin(np.pi * time / 6 - 0.7)
    record = Record(time, {"N": counts, "food": 10 + 5 * np.sin(np.pi * time / 6)})
    found = fit(model, record, method="local")
    assert found.verdict.data_period and not any("sustained" in s for s in found.verdict.sentences)
    assert "fails" not in {check.status for check in checks_of(found, False)}


@pytest.mark.parametrize("amplitude", [0, 4])
def test_a_wave_through_noise_is_doubted(amplitude):
    time, noise = np.arange(30.0), np.random.default_rng(3).standard_normal(30)
    record = Record(time, {"n": 10 + amplitude * np.cos(0.63 * time) + noise})
    found = fit(parse_model(SPRING + "c = 0 fixed"), record, starts=8)
    labels = [check.label for check in checks_of(found, False)]
    assert found.verdict.beats_mean
    assert ("no clear cycle in the counts" in labels) == (not amplitude)
    assert ("most is left unexplained" in labels) == (not amplitude)


def test_a_series_that_is_missed_is_named_though_the_other_fits():
    time = np.arange(12.0)
    record = Record(time, {"a": 9 * np.exp(-0.3 * time), "b": 5 + 0.1 * (-1) ** time})
    model = parse_model("a' = -k*a\nb' = 0\na(0) = 8\nb(0) = 4\nk = 0.2")
    assert checked(model, record)["misses b"] == "fails"


def test_a_chaotic_fit_is_called_so_and_not_unrealistic():
    counts = [20.0]
    for _ in range(24):
        counts.append(counts[-1] * np.exp(3 * (1 - counts[-1] / 100)))
    model = parse_model("N(t+1) = N*exp(r*(1 - N/K))\nN(0) = 20\nr = 3\nK = 100")
    found = fit(model, Record(np.arange(25.0), {"N": np.array(counts)}), method="local")
    checks = checks_of(found, False)
    assert "chaotic" in [check.label for check in checks]
    assert "unlikely" not in " ".join([*found.verdict.sentences, *(c.reason for c in checks)])


def test_the_search_among_cycles_is_not_offered_where_it_would_be_refused():
    text = "N(t+1) = K\nnoise N ~ lognormal(s)\nobserve hare = N\nN(0) = 30\nK = 30\ns = 0.5"
    checks = checks_of(fit(parse_model(text), "textbook", method="local"), False)
    assert "its random runs do not cycle" in [check.label for check in checks]
    assert "keep_cycling" not in [check.action for check in checks]
