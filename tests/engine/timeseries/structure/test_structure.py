import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq
from scipy.signal import lfilter
from statsmodels.nonparametric.kernel_regression import KernelReg
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from trapline.data import load
from trapline.engine import InputError, Record, structure
from trapline.engine.stats.autoregression import complete_rows, dominant_root
from trapline.engine.timeseries.structure import kernel
from trapline.engine.timeseries.structure.additive import Additive, Smoother
from trapline.engine.timeseries.structure.trophic import CHAIN, PAIR, ar_coefficients

LYNX = load("regions").select("mackenzie_river").between(1821, 1934)


def alone(values, time=None, **options):
    time = np.arange(len(values)) if time is None else time
    options = {"transform": "none", "replicates": 0, **options}
    return structure(Record(time, {"x": values}), **options).series["x"]


def ar(slopes, size, seed):
    return lfilter([1], [1, *-np.array(slopes)], np.random.default_rng(seed).normal(size=size))


@pytest.fixture(scope="module")
def rows():
    logs = np.log(LYNX.series["mackenzie_river"][:44])
    return complete_rows((logs - logs.mean()) / logs.std(), 2)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("estimator", "kind"), [("kernel", "lc"), ("local_linear", "ll")])
def test_kernel_estimates_and_their_left_out_errors_agree_with_statsmodels(rows, estimator, kind):
    y, x = rows[:, 0], rows[:, 1:]
    best = kernel.best_widths(x, y)[estimator]
    oracle = KernelReg(y, x, "cc", kind, bw=[best.width] * 2)
    assert kernel.estimate(estimator, x, y, best.width, x + 0.1) == pytest.approx(
        oracle.fit(x + 0.1)[0], abs=1e-5
    )
    left_out = oracle.cv_loo(np.full(2, best.width), oracle.est[kind])
    assert np.mean(best.errors**2) == pytest.approx(np.ravel(left_out)[0], rel=1e-5)


def test_blocks_change_nothing(rows, monkeypatch):
    whole = kernel.best_widths(rows[:, 1:], rows[:, 0])
    monkeypatch.setattr(kernel, "BLOCK_VALUES", 300)
    for name, found in kernel.best_widths(rows[:, 1:], rows[:, 0]).items():
        assert found.errors == pytest.approx(whole[name].errors)


@pytest.mark.parametrize("df", [2, 4])
def test_one_lag_is_scipys_smoothing_spline_with_the_stated_freedom(df):
    x = np.linspace(-1, 1, 10)
    x = np.rint(x / (x.std() / 50)) * (x.std() / 50)
    y = np.sin(3 * x)
    fit = Additive([Smoother(x)], y, [df])
    assert fit.leverage.sum() == pytest.approx(df + 1, abs=0.01)

    def excess(log):
        return (
            np.trace([make_smoothing_spline(x, e, lam=np.exp(log))(x) for e in np.eye(10)]) - df - 1
        )

    spline = make_smoothing_spline(x, y, lam=np.exp(brentq(excess, -10, 5, xtol=1e-3)))
    assert fit.predict(x[:, None]) == pytest.approx(spline(x), abs=0.01)


def test_additive_errors_are_those_of_leaving_each_row_out(rows):
    """A left-out row's prediction is the response that the fit would reproduce exactly."""
    smoothers, y = [Smoother(lag) for lag in rows[:, 1:].T], rows[:, 0]
    errors = Additive(smoothers, y, [4, 2]).errors
    for row in (0, 17, 41):
        replaced = np.where(np.arange(y.size) == row, y - errors, y)
        assert Additive(smoothers, replaced, [4, 2]).residuals[row] == pytest.approx(0, abs=1e-9)


def test_lag_functions_equilibrium_and_slopes_are_recovered():
    x, noise = np.zeros(700), np.random.default_rng(0).normal(0, 0.5, 700)
    for t in range(2, x.size):
        x[t] = 0.8 * x[t - 1] - 1.6 * np.tanh(x[t - 2] / 2) + noise[t]
    found = alone(x + 7, max_order=3, df=4)
    bare = found.additive
    assert found.order == 2
    assert found.mean + found.sd * bare.equilibrium == pytest.approx(7, abs=0.08)
    assert bare.slopes == pytest.approx([0.8, -0.8], abs=0.08)
    assert bare.damping == pytest.approx(0.8**0.5, abs=0.05)
    assert bare.period == pytest.approx(2 * np.pi / np.arccos(0.4 / 0.8**0.5), abs=0.3)
    second = bare.functions[1]
    true, at_data = (
        -1.6 * np.tanh((v * found.sd + found.mean - 7) / 2) for v in (second.at, second.lag)
    )
    assert np.mean(abs(second.value - (true - at_data.mean()) / found.sd) < 2 * second.se) > 0.85


@pytest.mark.parametrize("slopes", [[0.8], [1.3, -0.7], [0.9, 0, -0.5]])
def test_the_order_is_recovered(slopes):
    found = [alone(ar(slopes, 120, seed)).orders.parsimonious for seed in range(6)]
    assert found.count(len(slopes)) >= 5


def test_only_the_nonlinear_methods_see_a_chaotic_map():
    x = [0.3]
    for _ in range(120):
        x.append(3.9 * x[-1] * (1 - x[-1]))
    found = alone(x)
    assert found.order == 1
    assert found.orders.cv["local_linear"][0] < 0.001 < 0.5 < found.orders.cv["linear"].min()
    assert found.additive.damping > 1


def test_linear_fit_and_aic_agree_with_statsmodels():
    found = structure(LYNX, max_order=12, order=3, replicates=0).series["mackenzie_river"]
    assert found.linear.coefficients == pytest.approx(AutoReg(found.values, 3, "n").fit().params)
    assert found.orders.best["aic"] == max(ar_select_order(found.values, 12, ic="aic").ar_lags)
    assert found.orders.rows == 114 - 12


def test_a_blank_and_a_deleted_row_are_alike_and_never_a_lag():
    time, x = np.arange(1880, 1940), ar([1.3, -0.7], 60, 1)
    blank = alone(np.where(time == 1914, np.nan, x), time, order=2, replicates=19)
    deleted = alone(x[time != 1914], time[time != 1914], order=2, replicates=19)
    assert (blank.orders.rows, blank.linear.rows) == (60 - 4 - 5, 60 - 2 - 3)
    assert (blank.tsay_p, blank.hjellvik_p) == (deleted.tsay_p, deleted.hjellvik_p)
    assert np.array_equal(blank.orders.cv["kernel"], deleted.orders.cv["kernel"])


@settings(max_examples=4)
@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e6))
def test_units_do_not_matter(offset, factor):
    x = ar([1.3, -0.7], 40, 2)
    plain, moved = alone(x, max_order=2), alone(offset + factor * x, max_order=2)
    assert moved.orders.best == plain.orders.best
    assert moved.tsay_p == pytest.approx(plain.tsay_p, abs=1e-6)
    assert moved.additive.slopes == pytest.approx(plain.additive.slopes, abs=1e-4)


@pytest.mark.parametrize(
    "values",
    [np.sin(np.arange(40) * 0.6), np.arange(40) % 2, np.arange(40.0), np.arange(40) == 20],
    ids=["sine", "two values", "line", "one spike"],
)
def test_degenerate_series_are_answered_without_a_warning(values):
    found = alone(values.astype(float), replicates=9)
    assert all(np.isfinite(cv).all() for cv in found.orders.cv.values())


def test_an_unusable_series_is_skipped():
    x = np.exp(ar([0.5], 30, 0))
    record = Record(np.arange(30), {"flat": np.ones(30), "x": x, "zero": x * (x > 1)})
    result = structure(record, replicates=0)
    assert list(result.series) == ["x"]
    assert "constant" in result.skipped["flat"]
    assert "zeros='missing'" in result.skipped["zero"]


@pytest.mark.parametrize(
    ("time", "options", "words"),
    [
        (np.arange(12), {}, "needs 12 values .* has 8"),
        (np.arange(30) ** 1.3, {}, "uneven"),
        (np.r_[1900, 1900:1930], {}, "1900 appears twice"),
        (np.arange(20), {"order": 15}, "needs at least 16"),
        (np.arange(30), {"max_order": 2.5}, "whole number"),
    ],
)
def test_refusals(time, options, words):
    with pytest.raises(InputError, match=words):
        alone(ar([0.5], time.size, 0), time, **options)


@given(st.lists(st.floats(-2, 2), min_size=7, max_size=7))
def test_the_footnotes_give_the_characteristic_polynomial(numbers):
    vv, vh, hv, hh, hp, ph, pp = numbers
    chain = np.eye(3) + np.array([[vv, vh, 0], [hv, hh, hp], [0, ph, pp]])
    found = ar_coefficients(dict(zip(CHAIN, numbers, strict=True)))
    assert found == pytest.approx(-np.poly(chain)[1:], abs=1e-6)
    found = ar_coefficients(dict(zip(PAIR, numbers[:4], strict=True)))
    assert found == pytest.approx(
        -np.poly(np.eye(2) + np.reshape(numbers[:4], (2, 2)))[1:], abs=1e-6
    )


def test_damping_and_period_have_their_closed_form():
    assert dominant_root(np.array([1.8 * np.cos(np.pi / 5), -0.81])) == pytest.approx((0.9, 10))
