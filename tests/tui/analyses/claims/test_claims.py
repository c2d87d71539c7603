"""Leading sentences claim what passed its test, and no more. Rates are in benchmarks/claims.py."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from trapline.data import load
from trapline.engine import Record, cycle, forecast, spectrum, structure, synchrony, threshold, var

HERE = Path(__file__).parent
LYNX = "regions --series mackenzie_river"
LYNX_LIKE = [1, -1.4, 0.75]


def words(text):
    return " ".join(text.split())


def record(logs):
    return Record(np.arange(logs.shape[1]), {f"s{i}": np.exp(x) for i, x in enumerate(logs)})


def drawn(seed, polynomial, count, size=60, error=0.0):
    rng = np.random.default_rng(seed)
    logs = lfilter([1], polynomial, rng.normal(0, 0.3, (count, size + 100)))[:, 100:]
    return record(logs + rng.normal(0, error, logs.shape))


def kinds(result):
    return {claim.kind for claim in result.claims}


@pytest.mark.parametrize(
    ("command", "file", "said"),
    [
        ("cycle", "real-roots", "no clear cycle"),
        ("spectrum", "real-roots", "no clear cycle"),
        ("spectrum", "white-pair", "Neither a nor b clearly leads"),
        ("threshold", "white", "no clear evidence of two regimes"),
        ("structure", "counting-error", "Order 2 with error in the counts could look the same"),
        ("forecast", "random-walk", "may be luck"),
    ],
)
def test_noise_gets_no_claim_and_is_told_what_would_help(command, file, said):
    functions = (cycle, spectrum, threshold, structure, forecast)
    result = next(each for each in functions if each.__name__ == command)(HERE / f"{file}.csv")
    assert result.claims == ()
    assert said in repr(result) and "could" in repr(result) and "cycles every" not in repr(result)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"spectrum {LYNX}", ["cycle"]),
        (f"cycle {LYNX}", ["cycle"]),
        (f"structure {LYNX} --max-order 2 --replicates 19", ["nonlinear"]),
        (f"threshold {LYNX}", ["regimes", "cycle"]),
        (f"forecast {LYNX} --families linear,threshold", ["skill"]),
        ("spectrum veilleux", ["cycle", "cycle", "lead"]),
        ("var veilleux", ["effect", "effect", "cycle", "cycle"]),
    ],
)
def test_what_is_there_is_claimed_in_the_json(trapline, command, expected):
    claims = trapline(f"{command} --json").json["claims"]
    assert [claim["kind"] for claim in claims] == expected
    assert all(claim["series"] and 0 <= claim["p_value"] <= 0.05 for claim in claims)


def test_the_leader_comes_first_whatever_the_order_of_the_columns():
    x = np.log(drawn(0, LYNX_LIKE, 1, 63).series["s0"])
    pair = record(np.array([x[:-3], x[3:]]) + np.random.default_rng(1).normal(0, 0.1, (2, 60)))
    for each in (pair, pair.select("s1", "s0")):
        assert [c.series for c in spectrum(each).claims if c.kind == "lead"] == [("s1", "s0")]


def test_a_cycle_beneath_a_trend_is_named_by_its_own_period():
    assert "There is a cycle of 9.6" in repr(spectrum("poland"))


def test_a_cycle_of_one_period_does_not_vouch_for_another():
    assert not cycle("poland", period=60).claims and cycle("poland", period=9.6).claims


def test_searching_many_series_seldom_finds_a_cycle():
    found = [cycle(drawn(seed, [1, -1.2, 0.35], 6)) for seed in range(15)]
    assert sum(any(each.cyclic for each in result.series.values()) for result in found) >= 6
    assert sum("cycle" in kinds(result) for result in found) <= 2


def test_independent_cycles_seldom_affect_or_lead_each_other():
    pairs = [drawn(seed, LYNX_LIKE, 2) for seed in range(20)]
    fits = [var(pair) for pair in pairs]
    assert sum(abs(fit.A[0, 1]) > 2 * fit.A_se[0, 1] for fit in fits) >= 4
    assert sum("effect" in kinds(fit) for fit in fits) <= 2
    assert sum("lead" in kinds(spectrum(pair)) for pair in pairs) <= 2


def test_the_worst_of_200_independent_pairs_gets_no_effect():
    """The likelihood ratio gives it 4e-13, where the worst of 200 should have about 1/200."""
    fit = var(HERE / "independent-cycles.csv")
    assert np.nanmin(fit.effect_p) > 0.002 and "effect" not in kinds(fit)
    assert "the counts' own period may differ" in repr(fit)


def test_two_counts_of_one_population_predict_but_do_not_affect_each_other():
    x = np.log(drawn(0, LYNX_LIKE, 1, 200).series["s0"])
    fit = var(record(x + np.random.default_rng(1).normal(0, 0.3, (2, 200))))
    assert np.nanmax(fit.effect_p) < 0.05 and fit.autocorrelated == ["s0", "s1"]
    assert "effect" not in kinds(fit)
    assert "No series is shown to affect" in repr(fit) and "are autocorrelated" in repr(fit)


@pytest.mark.parametrize("shape", [lambda t: t, lambda t: 1 / (1 + np.exp(5 - 10 * t))])
def test_trends_seldom_affect_or_lead_each_other(shape):
    rng, trends = np.random.default_rng(5), np.outer([3, -2], shape(np.linspace(0, 1, 60)))
    pairs = [record(trends + rng.normal(0, 0.2, trends.shape)) for _ in range(12)]
    assert sum("effect" in kinds(var(pair)) for pair in pairs) <= 1
    assert not any("lead" in kinds(spectrum(pair)) for pair in pairs)


def test_a_shared_trend_is_not_synchrony_and_threshold_warns_of_it():
    rng, rise = np.random.default_rng(7), 3 / (1 + np.exp(np.linspace(4, -4, 50)))
    panels = [record(rise + rng.normal(0, 0.3, (6, 50))) for _ in range(10)]
    assert sum(bool(synchrony(each, replicates=99).claims) for each in panels) <= 2
    assert "A trend holds" in threshold(panels[0].select("s0"), replicates=0).summary()
    assert "A trend holds" not in threshold(drawn(0, LYNX_LIKE, 1), replicates=0).summary()


def test_a_predator_and_prey_are_found_beneath_trends():
    logs = np.random.default_rng(6).normal(0, 0.3, (80, 2))
    for step in range(1, 80):
        logs[step] += np.array([[0.7, -0.5], [0.5, 0.7]]) @ logs[step - 1]
    pair = record(logs.T + np.linspace(0, 1, 80))
    fit = var(pair)
    assert np.nanmax(fit.effect_p) < 0.001 and "effect" in kinds(fit)
    assert [c.series for c in spectrum(pair).claims if c.kind == "lead"] == [("s0", "s1")]


def test_a_population_that_died_out_has_no_ratios_and_is_ranked_by_error():
    result = forecast(HERE / "died-out.csv", zeros=1, families=["sine", "linear"])
    errors = [each.scores["x"].error for each in result.entrants.values()]
    assert errors == sorted(errors) and not result.claims
    assert all(np.isnan(each.relative) for each in result.entrants.values())


def test_one_dead_series_does_not_decide_the_ranking_of_the_others():
    alive = drawn(3, LYNX_LIKE, 1).series["s0"]
    both = Record(np.arange(60), {"alive": alive, "dead": np.r_[alive[:30], np.ones(30)]})
    linear = forecast(both, families=["linear"]).entrants["linear"]
    assert linear.relative == pytest.approx(linear.scores["alive"].relative)


def test_error_in_the_counts_is_offered_only_where_it_could_explain_the_order():
    def explained(polynomial, error):
        found = structure(drawn(2, polynomial, 1, 300, error), max_order=3, replicates=0)
        return found.series["s0"].orders.parsimonious, found.series["s0"].counting_error

    order, lower = explained(LYNX_LIKE, 0.3)
    assert (order, lower.order) == (3, 2) and lower.share == pytest.approx(0.14, abs=0.05)
    assert explained(LYNX_LIKE, 0) == (2, None)
    assert explained([1, -0.5, 0.5, -0.6], 0) == (3, None)


def test_refusals_give_the_true_reason(trapline):
    ties, copy = trapline("threshold", HERE / "ties.csv"), trapline("var", HERE / "copy.csv")
    assert "too few distinct values" in words(ties.stderr) and "at least 8" not in ties.stderr
    assert copy.status == 2 and "'b' is a copy of 'a'" in words(copy.stderr)


def test_var_takes_a_bundled_covariate(trapline):
    found = trapline("var hudson-bay --covariates nao --covariate-lag 1 --json").json
    assert (found["covariates"], np.shape(found["C"])) == (["nao"], (2, 1))


def test_a_report_neither_repeats_nor_contradicts_itself():
    pair = spectrum(HERE / "white-pair.csv")
    assert words(pair.summary()).count("Neither a nor b clearly leads") == 1
    lynx = load("leigh").select("lynx")
    found = forecast(lynx, families=["cycle"], holdout=8, ahead=1)
    assert kinds(found) == {"skill"} and "may be luck" not in words(found.summary())
    assert "With only 8 held out" in words(found.summary())


def test_with_few_series_structure_gives_each_ones_order():
    logs = [np.log(drawn(3, each, 1, 80).series["s0"]) for each in ([1, -0.8], LYNX_LIKE, [1])]
    said = words(repr(structure(record(np.array(logs)), max_order=2, replicates=0)))
    assert "is 1 for s0 and 2 for s1." in said and "predict s2 hardly better" in said
