import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import pearsonr
from statsmodels.api import OLS

from trapline.data import load
from trapline.engine import InputError, Record, cycle

YEARS = np.arange(1870.0, 1930)


def simulated(rng, amplitude, peak=1903.0, period=9.6, time=YEARS):
    """A sine with AR(1) noise, which is the mixed model with β = 0.6."""
    noise = lfilter([1], [1, -0.6], rng.normal(0, 0.15, time.size + 20))[20:]
    return amplitude * np.cos(2 * np.pi * (time - peak) / period) + noise


def of(values, time=YEARS, **options):
    return cycle(Record(time, {"y": values}), transform="none", **options)


def test_bulmers_figures():
    result = cycle(load("furs"), period=9.63)
    lynx = result.series["lynx"]
    assert (lynx.amplitude, lynx.peak) == (
        pytest.approx(0.502, abs=1e-3),
        pytest.approx(1904.71, abs=0.01),
    )
    assert lynx.ratio == pytest.approx(10.1, abs=0.05)
    assert result.series["muskrat"].phase == pytest.approx(-4.0, abs=0.05)
    assert not result.series["otter"].cyclic
    models = cycle(load("regions"), period=9.63).series["mackenzie_river"].models
    assert [model.fit.rss for model in models.values()] == pytest.approx(
        [35.234, 12.734, 5.782, 5.068], abs=1e-3
    )


@pytest.mark.parametrize("trend", [0, 1, 2])
def test_gaps_trend_and_the_f_test_agree_with_statsmodels(trend):
    y = simulated(np.random.default_rng(trend), 0.2)
    y[[7, 30, 31]] = np.nan
    found = of(y, period=9.6, trend=trend).series["y"]
    t, angle = YEARS[1:] - 1870, 2 * np.pi * YEARS[1:] / 9.6
    design = np.column_stack([np.sin(angle), np.cos(angle), y[:-1], np.vander(t, trend + 1)])
    peer = OLS(y[1:], design, missing="drop").fit()
    assert found.models["mixed"].fit.df == 57 - 4 - 3 - trend == peer.df_resid
    assert (found.rss, found.beta, found.beta_se) == pytest.approx(
        (peer.ssr, peer.params[2], peer.bse[2])
    )
    assert found.p_value == pytest.approx(float(peer.f_test(np.eye(2, 4 + trend)).pvalue))
    kept = np.isfinite(y)
    assert of(y[kept], YEARS[kept], period=9.6, trend=trend).series["y"].peak == found.peak


def test_estimates_recover_known_values_and_their_errors_are_honest():
    rng = np.random.default_rng(1)
    results = [of(simulated(rng, 0.4)) for _ in range(120)]
    fits = [result.series["y"] for result in results]
    for truth, pairs in (
        (9.6, [(result.period, result.estimate.se) for result in results]),
        (0.4, [(fit.amplitude, fit.amplitude_se) for fit in fits]),
        (1903, [(fit.peak, fit.peak_se) for fit in fits]),
    ):
        estimates, errors = np.transpose(pairs)
        assert abs(estimates.mean() - truth) < 3 * estimates.std() / np.sqrt(len(fits))
        assert 0.75 < errors.mean() / estimates.std() < 1.25


def test_the_tests_hold_their_size_with_the_period_given_or_sought():
    rng = np.random.default_rng(2)
    many = cycle(
        Record(YEARS, {str(i): simulated(rng, 0) for i in range(600)}), period=9.6, transform="none"
    )
    assert 0.03 < np.mean([each.cyclic for each in many.series.values()]) < 0.08
    assert 0.04 < np.mean(many.correlations().p_value[1, ::2, 1::2] < 0.05) < 0.06
    sought = [of(simulated(rng, 0)).series["y"] for _ in range(150)]
    assert np.mean([each.cyclic for each in sought]) < 0.09
    assert np.mean([each.p_at_period < 0.05 for each in sought]) > 0.5


@settings(max_examples=15)
@given(st.floats(0.1, 100), st.sampled_from([1, 0.5, 1 / 12]), st.floats(-3000, 3000))
def test_units_and_the_origin_of_time_do_not_matter(scale, step, origin):
    y = simulated(np.random.default_rng(3), 0.4)
    base = of(y, period=9.6, near=1900).series["y"]
    moved = of(scale * y, origin + step * YEARS, period=9.6 * step, near=origin + step * 1900)
    found = moved.series["y"]
    assert found.amplitude == pytest.approx(scale * base.amplitude)
    assert (found.peak - origin) / step == pytest.approx(base.peak)
    assert found.f_ratio == pytest.approx(base.f_ratio)


def test_an_exact_sine_with_a_gap():
    y = np.where((YEARS < 1914) | (YEARS > 1916), 100 + 10 * np.sin(2 * np.pi * YEARS / 10), np.nan)
    result = of(y)
    assert (result.period, result.series["y"].amplitude) == pytest.approx((10, 10))
    assert result.series["y"].peak == pytest.approx(1902.5)


def test_phases_follow_the_reference_and_a_stray_period_is_named():
    rng = np.random.default_rng(4)
    series = {
        "a": simulated(rng, 2),
        "b": simulated(rng, 2, 1905),
        "c": simulated(rng, 1, period=4),
    }
    result = cycle(Record(YEARS, series), reference="B", transform="none")
    assert result.series["a"].phase == pytest.approx(-2, abs=0.15)
    assert result.series["a"].own_period is None
    assert result.series["c"].own_period == pytest.approx(4, abs=0.02)


def test_residual_correlations_are_pearsons():
    result = cycle(load("regions").select("west", "lakes"), period=9.63)
    west, lakes = (each.models["mixed"].fit.residuals for each in result.series.values())
    both = np.isfinite(west[1:] + lakes[:-1])
    links = result.correlations()
    expected = tuple(pearsonr(west[1:][both], lakes[:-1][both]))
    assert (links.correlation[1, 0, 1], links.p_value[1, 0, 1]) == pytest.approx(expected)


def test_models_are_scored_on_the_same_rows():
    y = simulated(np.random.default_rng(5), 0.4)
    aic = of(y, period=9.6).series["y"].aic
    assert aic["none"] == pytest.approx(58 * (np.log(2 * np.pi * y[2:].var()) + 1) + 4)


def test_projections_cross_a_final_gap():
    y = simulated(np.random.default_rng(6), 0.4)
    y[-1] = np.nan
    models = of(y, period=9.6).series["y"].models
    c, first, second = models["ar2"].fit.coefficients
    filled = c + first * y[-2] + second * y[-3]
    assert models["ar2"].predict(1) == pytest.approx([c + first * filled + second * y[-2]])
    mixed = models["mixed"]
    paths = mixed.simulate(3, 20_000, np.random.default_rng(0))
    assert paths.mean(axis=0) == pytest.approx(mixed.predict(3), abs=0.005)
    assert paths[:, 0].var() == pytest.approx(mixed.fit.variance * (1 + mixed.slopes[0] ** 2), 0.03)


@pytest.mark.parametrize(
    ("time", "values", "options", "message"),
    [
        (range(4), [1, 3, 2, 5], {}, "at least 6"),
        (range(9), [2] * 9, {}, "constant"),
        ([0, 1, 1, 2], [1, 3, 2, 5], {}, "time 1 appears twice"),
        ([0, 1, 2.5, 4.2], [1, 3, 2, 5], {}, "uneven.*spectrum"),
        (range(9), range(9), {"period": 2}, "above 2"),
        (range(9), range(9), {"trend": 3}, "`trend`"),
        (range(9), range(9), {}, "exactly"),
    ],
)
def test_refusals(time, values, options, message):
    with pytest.raises(InputError, match=message):
        of(values, time, **options)
