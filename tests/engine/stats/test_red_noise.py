import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf

from trapline.engine import Record, spectrum
from trapline.engine.stats.granger import effect_tests
from trapline.engine.stats.noisy_ar import fit_noisy_ar, predictors
from trapline.engine.stats.nulls import cautious_null
from trapline.engine.stats.red_noise import BOUNDARY, _without_peak, cycle_test, red_noise


def ar(polynomial, size, seed=0):
    return lfilter([1], polynomial, np.random.default_rng(seed).normal(size=size + 100))[100:]


def test_the_boundary_is_where_a_spectral_peak_appears():
    turns = np.exp(-1j * np.linspace(0, np.pi, 4001))
    for a1, a2 in BOUNDARY[:, 100:-100:170].T:
        for change, peaked in ((0.01, False), (-0.01, True)):
            top = np.abs(1 - a1 * turns - (a2 + change) * turns**2).argmin()
            assert (0 < top < 4000) == peaked
        assert _without_peak(np.array([[a1 / (1 - a2), -1]]))[0, 1] == pytest.approx(a2)


def test_red_noise_fitted_to_a_cycle_has_no_peak():
    density = red_noise(ar([1, -1.4, 0.75], 200)).density(np.linspace(0, 0.5, 100))
    assert (np.diff(density) < 0).all()


def test_red_noise_leaves_its_band_one_time_in_twenty():
    record = Record(np.arange(4000) / 2, {"x": ar([1, -1.2, 0.35], 4000)})
    found = spectrum(record, transform="none").series["x"]
    above = found.density > found.red_noise_limit(found.frequency)
    assert above[:1000].mean() == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("missing", [0, 0.2, 0.6])
def test_a_sine_is_found_through_gaps_and_a_walk_is_not(missing):
    rng = np.random.default_rng(0)
    gaps = np.where(rng.random(120) < missing, np.nan, 0)
    found = cycle_test(np.sin(2 * np.pi * np.arange(120) / 9) + rng.normal(0, 0.4, 120) + gaps)
    assert found.p_value < 0.001 and found.period == pytest.approx(9, abs=0.2)
    walks = [cycle_test(ar([1, -1], 120, seed) + gaps).p_value for seed in range(25)]
    assert sum(p <= 0.05 for p in walks) <= 3


def test_a_trend_is_no_cycle_and_a_short_series_is_not_tested():
    assert cycle_test(np.arange(50.0)).p_value > 0.05
    assert np.isnan(cycle_test(np.sin(np.arange(8.0))).p_value)


def test_the_predictor_with_error_solves_the_normal_equations_and_is_recovered():
    serial = arma_acovf([1, -1.4, 0.75], [1], 7)
    noisy = serial + np.r_[serial[0] / 4, np.zeros(6)]
    best = np.linalg.solve(noisy[np.abs(np.subtract.outer(range(6), range(6)))], noisy[1:])
    assert -predictors(np.array([[0.8, -0.75]]), np.array([0.2]), 6)[0, 1:] == pytest.approx(best)
    x = ar([1, -1.4, 0.75], 5000) + np.random.default_rng(9).normal(0, serial[0] ** 0.5 / 2, 5000)
    fit = fit_noisy_ar(np.lib.stride_tricks.sliding_window_view(x, 7)[:, ::-1], 2)
    assert [*fit.partial, fit.share] == pytest.approx([0.8, -0.75, 0.2], abs=0.04)


def test_an_effects_t_is_that_of_least_squares():
    x, y, z = (ar([1, -0.5], 40, seed) for seed in range(3))
    cubic = np.vander(np.linspace(-1, 1, 38), 4)
    design = np.column_stack([y[1:-1], z[2:], x[1:-1], x[:-2], cubic])
    t, _ = effect_tests(np.column_stack([x, y]), z[:, None])
    assert t[0, 1:] == pytest.approx(sm.OLS(x[2:], design).fit().tvalues[:2], rel=1e-5)


def test_a_walk_is_simulated_as_one_and_a_cycle_is_not():
    assert cautious_null(ar([1, -1], 60)).slopes.sum() > 0.99
    assert cautious_null(ar([1, -1.4, 0.75], 60)).slopes.sum() < 0.8
