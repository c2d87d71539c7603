from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from trapline.data import load
from trapline.engine import InputError, Record, threshold
from trapline.engine.stats.autoregression import complete_rows
from trapline.engine.timeseries.threshold.panel import CONSTRAINTS, fit_group
from trapline.engine.timeseries.threshold.setar import fit_setar
from trapline.engine.timeseries.threshold.skeleton import skeleton

LOWER, UPPER = np.array([0.62, 1.25, -0.43]), np.array([2.25, 1.52, -1.24])
"""Tong's (1990) model of the Mackenzie lynx, whose skeleton repeats every 9 years."""
LYNX = np.log10(load("regions").between(1821, 1934).series["mackenzie_river"])


def simulated(size, count=1, seed=0, lower=LOWER, upper=UPPER, sds=(0.18, 0.25), drive=0.0):
    noise = np.random.default_rng(seed).normal(size=(size + 50, count))
    drive, y = np.r_[np.zeros(50), drive + np.zeros(size)], np.full(noise.shape, 3.4)
    for t in range(2, len(y)):
        terms = np.array([np.ones(count), y[t - 1], y[t - 2]])
        below, above = lower @ terms + sds[0] * noise[t], upper @ terms + sds[1] * noise[t]
        y[t] = drive[t] + np.where(y[t - 2] <= 3.25, below, above)
    return y[50:].T


def analysed(series, **options):
    time = np.arange(len(next(iter(series.values()))))
    return threshold(Record(time, series), **{"transform": "none", "replicates": 0, **options})


def test_the_mackenzie_lynx_at_a_given_threshold():
    fit = threshold(load("regions"), delay=2, at=3.25, replicates=0).series["mackenzie_river"].fit
    assert fit.lower.coefficients == pytest.approx([0.591, 1.254, -0.418], abs=5e-4)
    assert fit.upper.coefficients == pytest.approx([2.233, 1.527, -1.239], abs=5e-4)
    rows = complete_rows(LYNX, 2)
    sides = rows[rows[:, 2] <= 3.25], rows[rows[:, 2] > 3.25]
    oracles = [sm.OLS(side[:, 0], sm.add_constant(side[:, 1:])).fit() for side in sides]
    assert fit.upper.se == pytest.approx(oracles[1].bse)
    assert fit.aic == pytest.approx(sum(each.aic + 2 for each in oracles))


def test_the_search_finds_what_trying_every_threshold_finds():
    found = fit_setar(LYNX, "lynx")
    tried = [
        fit_setar(LYNX, "lynx", delay=delay, at=at)
        for delay in (1, 2)
        for at in np.unique(LYNX[(LYNX > 2.1) & (LYNX < 3.6)])
    ]
    allowed = [fit for fit in tried if min(fit.lower.rows, fit.upper.rows) >= 0.2 * 112]
    best = min(allowed, key=lambda fit: fit.aic)
    assert (found.delay, found.threshold) == (best.delay, best.threshold)
    assert found.aic == pytest.approx(best.aic + 4)
    assert found.resplit(found.sample.response[None])[0] == [found.threshold]


def test_known_values_are_recovered():
    fit = analysed({"y": simulated(4000)[0]}).series["y"].fit
    assert fit.delay == 2
    assert fit.interval[0] - 0.005 <= 3.25 <= fit.interval[1] + 0.005
    assert fit.threshold == pytest.approx(3.25, abs=0.03)
    for regime, true, sd in zip(fit.regimes, (LOWER, UPPER), (0.18, 0.25), strict=True):
        assert (abs(regime.coefficients - true) < 3 * regime.se).all()
        assert regime.variance**0.5 == pytest.approx(sd, rel=0.06)


def test_the_skeleton_of_tongs_model_repeats_every_nine_steps():
    y = simulated(400, sds=(0.001, 0.001))[0]
    bare = analysed({"y": y}, delay=2, at=3.25).series["y"].skeleton
    assert (bare.kind, bare.period, bare.repeats) == ("cycle", 9, 9)


@pytest.mark.parametrize(
    ("lower", "upper", "kind"),
    [
        ([1.5, 0.5, 0], [1.5, 0.5, 0], "equilibrium"),
        ([1, 1.1, 0], [1, 1.1, 0], "diverges"),
        ([-2.275, 1.9, 0], [10.075, -1.9, 0], "irregular"),
    ],
)
def test_other_skeletons(lower, upper, kind):
    fit = fit_setar(LYNX, "lynx", delay=1, at=3.25)
    lower, upper = (replace(fit.lower, coefficients=np.array(b)) for b in (lower, upper))
    assert skeleton(replace(fit, lower=lower, upper=upper), LYNX, 1).kind == kind


@settings(max_examples=10)
@given(st.floats(-1e3, 1e3), st.floats(1e-2, 1e6))
def test_units_do_not_matter(offset, factor):
    a, b = simulated(60, 2)
    plain, moved = analysed({"a": a, "b": b}), analysed({"a": a, "b": offset + factor * b})
    assert moved.series["b"].fit.threshold == offset + factor * plain.series["b"].fit.threshold
    for number in CONSTRAINTS:
        expected = plain.groupings[0].aic(number)
        assert moved.groupings[0].aic(number) == pytest.approx(expected, abs=1e-3)


def test_a_blank_and_a_deleted_row_are_alike():
    time = np.arange(1821, 1935)
    blank = Record(time, {"y": np.where(time == 1914, np.nan, LYNX)})
    deleted = Record(time[time != 1914], {"y": LYNX[time != 1914]})
    one, other = (
        threshold(r, transform="none", replicates=9).series["y"] for r in (blank, deleted)
    )
    assert (one.fit.aic, one.linear_p) == (other.fit.aic, other.linear_p)
    assert one.fit.lower.rows + one.fit.upper.rows == 112 - 3


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (LYNX, {"at": 9}, "112 rows in the lower regime and 0 in the upper.* at least 5"),
        (LYNX[:12], {}, "only 10 usable rows.* 5 in the lower .* 5 in the upper.* least 8"),
        (np.minimum(LYNX, 2.2), {}, "too many tied values.* at least 23"),
        (np.ones(40), {}, "constant"),
        (LYNX, {"delay": 0}, "`delay` must be"),
        (LYNX, {"covariate_lag": 1}, "needs a covariate"),
        (LYNX, {"covariate": "y"}, "only series"),
        (LYNX, {"groupings": {"g": [["y"], ["y"]]}}, "twice"),
        (LYNX, {"groupings": {"g": [["y", "z"]]}}, "no series named 'z'"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(InputError, match=words):
        analysed({"y": values}, **options)


def test_exact_and_unusable_series_stay_out_of_the_panel():
    a, b = simulated(60, 2)
    series = {"a": a, "b": b, "sine": np.sin(np.arange(60) * 0.7), "flat": np.ones(60)}
    result = analysed(series, replicates=9, groupings={"mine": [["a", "flat"], ["b", "sine"]]})
    assert list(result.skipped) == ["flat"]
    assert result.series["sine"].exact
    groups = {each.name: [group.members for group in each.groups] for each in result.groupings}
    assert groups == {"all together": [("a", "b")], "mine": []}


@pytest.mark.parametrize("number", CONSTRAINTS)
def test_a_constraint_costs_what_a_general_optimiser_finds(number):
    fits = {str(i): fit_setar(y, "y", delay=2, at=3.25) for i, y in enumerate(simulated(80, 3))}

    def deviance(slopes, side, lags):
        total = 0
        for fit in fits.values():
            inside = (fit.sample.switches[2] > 3.25) == side
            x, y = fit.sample.design[inside], fit.sample.response[inside]
            rss = np.linalg.lstsq(np.delete(x, lags, axis=1), y - x[:, lags] @ slopes)[1][0]
            total += y.size * np.log(rss / fit.regimes[side].rss)
        return total

    shared = [(side, lags) for side, lags in enumerate(CONSTRAINTS[number]) if lags]
    optima = [optimize.minimize(deviance, (LOWER, UPPER)[s][lags], (s, lags)) for s, lags in shared]
    found = fit_group(fits, 0, 0).sharing[number]
    saved = 2 * sum(len(lags) for _, lags in shared)
    assert found.aic == pytest.approx(sum(each.fun for each in optima) - 2 * saved, abs=1e-4)
    assert found.upper == pytest.approx(optima[-1].x, abs=1e-3)


def test_the_common_ratio_is_recovered_whatever_the_units():
    series = enumerate(simulated(3000, 3), 1)
    fits = {str(k): fit_setar(k * y + k, "y", delay=2, at=k * 4.25) for k, y in series}
    at = np.array([1, 3.25, 3.25])
    true = (UPPER @ at - 3.25) / (LOWER @ at - 3.25)
    assert fit_group(fits, 0, 0).ratio == pytest.approx(true, rel=0.3)


def test_the_true_grouping_ranks_first_and_the_tests_reject_the_wrong_one():
    other = np.array([3.5, 0.6, -0.55]), np.array([3.2, 0.5, -0.5])
    series = dict(zip("abcd", [*simulated(400, 2), *simulated(400, 2, 1, *other)], strict=True))
    groupings = {"wrong": [["a", "c"], ["b", "d"]], "true": [["a", "b"], ["c", "d"]]}
    ranked = analysed(series, groupings=groupings, delay=2, at=3.25, replicates=39).groupings
    assert ranked[0].name == "true"
    together = next(each for each in ranked if each.name == "all together").groups[0]
    assert max(together.ratio_p, *(each.p_value for each in together.sharing.values())) < 0.05


def test_the_panel_tests_hold_their_size_with_estimated_thresholds():
    """Read from χ², the same statistics reject about 40 of these 100 panels."""
    p_values = []
    for seed, (a, b) in enumerate(simulated(50, 200).reshape(100, 2, -1)):
        group = fit_group({"a": fit_setar(a, "a"), "b": fit_setar(3 * b + 1, "b")}, 19, seed)
        p_values.append([group.ratio_p, *(each.p_value for each in group.sharing.values())])
    assert (np.sum(np.array(p_values) <= 0.05, axis=0) <= stats.binom.ppf(0.99, 100, 0.05)).all()


@pytest.mark.parametrize("lag", [0, 1])
def test_a_covariate_and_its_lag_are_recovered(lag):
    z = np.random.default_rng(5).normal(size=400)
    y = simulated(400, drive=0.1 * np.roll(z, lag))[0]
    result = analysed({"y": y, "z": z}, covariate="z")
    found = result.series["y"]
    assert (list(result.series), found.covariate_lag) == (["y"], lag)
    assert found.covariate[lag].effect == pytest.approx(0.1, abs=3 * found.covariate[lag].se)
    assert found.covariate[lag].p_value < 1e-6
    assert found.fit.lower.coefficients[3] == pytest.approx(0.1, abs=0.04)


def test_the_covariate_test_holds_its_size(monkeypatch):
    monkeypatch.setattr(
        "trapline.engine.timeseries.threshold.threshold.skeleton", lambda *given: None
    )
    rng, rejected = np.random.default_rng(6), 0
    for y in simulated(60, 200):
        result = analysed({"y": y, "z": rng.normal(size=60)}, covariate="z", covariate_lag=0)
        rejected += result.series["y"].covariate[0].p_value < 0.05
    assert stats.binomtest(rejected, 200, 0.05).pvalue > 0.01
