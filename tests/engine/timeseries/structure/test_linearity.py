"""Each test of a linear or additive model holds its size, and has power."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from trapline.engine.stats.autoregression import autoregress, complete_rows, surrogates
from trapline.engine.timeseries.structure import linearity
from trapline.engine.timeseries.threshold import setar

RULES = {
    "linear": lambda a, b: 1.3 * a - 0.7 * b,
    "additive": lambda a, b: 1.5 * np.sin(a) - 0.5 * b,
    "mixed": lambda a, b: 0.4 * a + 1.5 * np.tanh(a * b),
    "bent": lambda a, b: 1 - 0.8 * abs(a) - 0.1 * b,
}
TESTS = {
    "tsay": lambda x, rng: linearity.tsay(x, 2),
    "additivity": lambda x, rng: linearity.additivity(x, 2),
    "hjellvik": lambda x, rng: linearity.hjellvik_tjostheim(x, 2, autoregress(x, 2), 19, rng),
    "threshold": lambda x, rng: setar.linearity_p(x, (1, 2), 19, rng)[0],
}


def simulated(rule, size, count):
    x = np.random.default_rng(3).normal(size=(size + 50, count))
    for t in range(2, len(x)):
        x[t] += RULES[rule](x[t - 1], x[t - 2])
    return x[50:].T


def rejections(test, series):
    rng = np.random.default_rng(4)
    return sum(TESTS[test](x, rng) <= 0.05 for x in series)


@pytest.mark.parametrize(
    ("test", "rule"), [*((test, "linear") for test in TESTS), ("additivity", "additive")]
)
def test_size(test, rule):
    series = simulated(rule, 60, 240)
    series[::2, 30] = np.nan
    assert stats.binomtest(int(rejections(test, series)), 240, 0.05).pvalue > 0.01


@pytest.mark.parametrize("test", TESTS)
def test_power(test):
    assert rejections(test, simulated("mixed" if test == "additivity" else "bent", 200, 20)) >= 15


def test_tsays_statistic_from_statsmodels_regressions():
    x = simulated("bent", 50, 1)[0]
    y, a, b = complete_rows(x, 2).T
    first = sm.OLS(y, sm.add_constant(np.c_[a, b])).fit()
    second = sm.OLS(first.resid, sm.add_constant(np.c_[a, b, a * a, a * b, b * b])).fit()
    ratio = (first.ssr - second.ssr) / 3 / (second.ssr / 44)
    assert linearity.tsay(x, 2) == pytest.approx(stats.f.sf(ratio, 3, 44))


def test_the_binned_gap_is_close_to_the_exact_one():
    x = stats.zscore(simulated("bent", 200, 1)[0])
    before, after = x[:-1], x[1:]
    residuals = after - np.polyval(np.polyfit(before, after, 1), before)
    weights = np.exp(-0.5 * ((before[:, None] - before) / 199**-0.2) ** 2)
    exact = np.mean((weights @ residuals / weights.sum(axis=1)) ** 2 * (abs(before) < 3.05))
    assert linearity.mean_squared_gap(x[None], 1)[0] == pytest.approx(exact, rel=0.05)


def test_surrogates_of_an_explosive_series_stay_finite_and_keep_its_gaps():
    x = 1.2 ** np.arange(60) + np.random.default_rng(0).normal(size=60)
    x[20] = np.nan
    drawn = np.vstack(list(surrogates(x, autoregress(x, 2), 7, np.random.default_rng(0))))
    assert np.array_equal(np.isfinite(drawn), np.tile(np.isfinite(x), (7, 1)))


def test_too_few_rows_give_no_p_value():
    x = simulated("linear", 8, 1)[0]
    assert np.isnan([linearity.tsay(x, 2), linearity.additivity(x, 2)]).all()
