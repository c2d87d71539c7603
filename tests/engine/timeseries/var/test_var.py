from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

from trapline.data import load
from trapline.engine import InputError, Record, var
from trapline.engine.timeseries.var.estimate import VarModel
from trapline.engine.timeseries.var.likelihood import Observations
from trapline.engine.timeseries.var.process import Process, spectral_peak
from trapline.engine.timeseries.var.ratio_tests import ratio_test

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RHO = 0.25 * np.sqrt(0.57 * 0.2)
VIK = Process(
    np.array([[0.69, -0.46], [0.23, 0.75]]),
    np.array([[0.57, RHO], [RHO, 0.2]]),
    np.array([3.0, 1.0]),
    np.zeros(2),
)


def simulated(rng, size, process=VIK, missing=0.0):
    values = process.paths(process.mean, process.covariance, size, 1, rng)[0]
    return np.where(rng.random(values.shape) < missing, np.nan, values)


def of(values, **options):
    record = Record(np.arange(len(values)), dict(zip("abc", values.T, strict=False)))
    return var(record, transform="none", **options)


def peer(fit, **options):
    """VARMAX at our estimates."""
    p = fit.process
    root = np.linalg.cholesky(p.sigma)[np.tril_indices(p.mean.size)]
    error = p.error if fit.observation_error else []
    model = VARMAX(fit.values, order=(1, 0), measurement_error=fit.observation_error)
    return model.smooth(np.r_[-fit.A @ p.mean, p.transition.ravel(), root, error], **options)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(2, 3), st.sampled_from([0, 0.3]))
def test_the_likelihood_is_the_joint_normal_density_and_has_that_gradient(seed, k, missing):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((9, k)) < missing, np.nan, rng.normal(size=(9, k)))
    model = VarModel(Observations(values), errors=rng.random(k) < 0.5)
    point = np.r_[rng.uniform(-0.3, 0.3, k * k), rng.uniform(0.5, 1, model.size - k * k)]
    p, (loglik, gradient) = model.process(point), model.objective(point)
    lag = [np.linalg.matrix_power(p.transition, s) @ p.covariance for s in range(9)]
    joint = np.block([[lag[s - t] if s >= t else lag[t - s].T for t in range(9)] for s in range(9)])
    joint += np.diag(np.tile(p.error, 9))
    seen = np.isfinite(values).ravel()
    density = multivariate_normal(cov=joint[seen][:, seen])
    assert loglik == pytest.approx(density.logpdf((values - p.mean).ravel()[seen]))
    nudge = 1e-6 * rng.normal(size=point.size)
    change = model.objective(point + nudge)[0] - model.objective(point - nudge)[0]
    assert 2 * gradient @ nudge == pytest.approx(change, rel=1e-4)


def test_viks_pair_gives_the_reference_fit():
    fit = var(load("hudson-bay"), transform="ranks")
    assert fit.A.ravel() == pytest.approx([-0.247, -0.541, 0.235, -0.263], abs=1e-3)
    assert np.diag(fit.sigma) == pytest.approx([0.579, 0.210], abs=1e-3)
    assert (fit.aic, fit.converged, fit.boundary) == (None, True, ())


@pytest.mark.parametrize("error", [False, True])
def test_the_maximum_its_errors_and_forecasts_agree_with_varmax(error):
    process = replace(VIK, error=np.array([0.4, 0.2]) * error)
    values = simulated(np.random.default_rng(1), 90, process, 0.1)
    values[:20, 1] = values[-2:, 0] = np.nan
    fit = of(values, observation_error=error)
    theirs = VARMAX(values, order=(1, 0), measurement_error=error).fit(disp=False, maxiter=500)
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-3)
    assert fit.aic == pytest.approx(theirs.aic, abs=2e-3)
    here = peer(fit, cov_type="approx")
    assert fit.A_se.ravel() == pytest.approx(here.bse[2:6], rel=0.01)
    ahead = here.get_forecast(3)
    assert fit.predict(3) == pytest.approx(ahead.predicted_mean, abs=1e-5)
    paths = fit.simulate(3, 20_000, np.random.default_rng(0))
    assert paths.std(axis=0) == pytest.approx(ahead.se_mean, rel=0.03)


def test_what_follows_from_viks_equation_4():
    hare, lynx = VIK.arma(0), VIK.arma(1)
    assert (*VIK.ar, hare.ma, lynx.ma, hare.variance, lynx.variance) == pytest.approx(
        (1.44, -0.62, -0.70, -0.49, 0.66, 0.24), abs=0.005
    )
    assert VIK.r_squared.ravel() == pytest.approx([0.48, 0.11, 0.55, 0.10, 0.56, 0.70], abs=0.005)
    assert VIK.noise_shares.ravel() == pytest.approx([0.76, 0.24, 0.32, 0.54], abs=0.005)
    assert [spectral_peak(each, False) for each in (hare, lynx)] == pytest.approx(
        [14.2, 15.9], abs=0.05
    )
    frequency = np.linspace(0, 0.5, 400)
    assert VIK.density(frequency)[:, 1] == pytest.approx(lynx.density(frequency))
    assert trapezoid(hare.density(frequency), frequency) == pytest.approx(VIK.covariance[0, 0])


def test_estimates_recover_known_values_and_intervals_cover_them():
    rng = np.random.default_rng(2)
    fits = [of(simulated(rng, 300)) for _ in range(80)]
    errors = np.array([fit.process.transition - VIK.transition for fit in fits])
    assert np.abs(errors.mean(axis=0)).max() < 0.02
    assert 0.91 < np.mean(np.abs(errors) < 1.96 * np.array([fit.A_se for fit in fits])) < 0.99
    assert np.mean([fit.period.low < 14.864 < fit.period.high for fit in fits]) > 0.88


def test_observation_error_is_recovered_and_detected():
    truth = replace(VIK, error=np.array([0.5, 0.0]))
    fit = of(simulated(np.random.default_rng(3), 600, truth), observation_error=True)
    assert abs(fit.error[0] - 0.5) < 2.5 * fit.error_se[0]
    assert [each.test.p_value < 0.01 for each in fit.error_tests()] == [True, False, True]


def test_a_variance_has_viks_one_sided_p_value_too():
    test = ratio_test("", 2.7055 / 2, 1, variances=True)
    assert (test.p_value, test.p_one_sided) == pytest.approx((0.10, 0.05), abs=1e-5)


def test_a_barely_damped_cycle_under_heavy_error_is_not_missed():
    turn = 0.99 * np.array([[np.cos(0.6), -np.sin(0.6)], [np.sin(0.6), np.cos(0.6)]])
    truth = Process(turn, 0.01 * np.eye(2), np.zeros(2), np.array([0.4, 0.4]))
    values = simulated(np.random.default_rng(9), 30, truth, 0.25)
    at_truth = Observations(values).likelihood(truth).value
    assert of(values, observation_error=True).loglik > at_truth


def test_the_effect_tests_hold_their_size():
    rng = np.random.default_rng(4)
    apart = replace(VIK, transition=np.diag([0.6, 0.4]))
    p = [
        [each.test.p_value for each in of(simulated(rng, 150, apart)).effect_tests()]
        for _ in range(100)
    ]
    assert 0.02 < np.mean(np.less(p, 0.05)) < 0.09


def test_the_error_and_equal_ar_tests_do_not_reject_too_often():
    """Few runs, as each takes many fits: at a true 5%, these bounds fail 1 time in 100."""
    rng = np.random.default_rng(5)
    fits = [of(simulated(rng, 100)) for _ in range(16)]
    assert sum(fit.error_tests()[-1].test.p_value < 0.05 for fit in fits) <= 3
    assert sum(fit.single_species().test.p_value < 0.05 for fit in fits) <= 3


def test_single_species_fits_agree_with_sarimax_and_tell_two_rhythms_apart():
    rng = np.random.default_rng(6)
    quick = replace(VIK, transition=np.array([[0.1, -0.8], [0.8, 0.1]]))
    values = np.column_stack([simulated(rng, 100, each, 0.1)[:, 0] for each in (VIK, quick)])
    single = of(values).single_species()
    assert single.test.p_value < 1e-3
    theirs = SARIMAX(values[:, 1], order=(2, 0, 1), trend="c").fit(disp=False, cov_type="approx")
    ours = single.alone[1]
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-3)
    assert (*ours.ar, ours.arma[0].ma, ours.arma[0].variance) == pytest.approx(
        theirs.params[1:], abs=5e-3
    )
    assert np.sqrt(np.diag(ours.ar_covariance)) == pytest.approx(theirs.bse[1:3], rel=0.02)


def test_ranks_strengthen_the_self_effects_and_the_seed_decides_the_answer():
    fit = var(load("hudson-bay"), transform="ranks")
    assert (np.diag(fit.rank_bias(20, seed=1).change[0]) > 0.02).all()
    assert fit.rank_bias(2, seed=3).ranked == pytest.approx(fit.rank_bias(2, seed=3).ranked)


def test_aic_compares_transforms_whatever_the_unit():
    record = load("textbook")
    larger = replace(record, series={name: 1000 * y for name, y in record.series.items()})
    gaps = [
        [var(each, transform=other).aic - var(each).aic for other in ("none", "sqrt", "log10")]
        for each in (record, larger)
    ]
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-6)
    assert gaps[0][2] == pytest.approx(0, abs=1e-6)


def test_a_deleted_row_is_a_blank_one():
    record = load("textbook")
    kept = record.time != 1914
    blank = {name: np.where(kept, y, np.nan) for name, y in record.series.items()}
    deleted = Record(record.time[kept], {name: y[kept] for name, y in record.series.items()})
    fit = var(deleted)
    assert fit.loglik == var(Record(record.time, blank)).loglik
    assert fit.counts.tolist() == [20, 20]
    assert np.isnan(fit.residuals[[0, 14, 15]]).all()


def test_one_value_then_four_blanks_fits_and_names_a_variance_of_zero():
    values = np.log(np.column_stack(list(load("odum").series.values()))[40:65])
    values[1:5] = np.nan
    fit = of(values, observation_error=True)
    assert fit.converged
    assert fit.loglik == pytest.approx(peer(fit).llf, abs=1e-4)
    assert "the observation variance of b" in fit.boundary


def test_a_series_that_is_exactly_predictable_is_on_the_boundary():
    noise = np.random.default_rng(7).normal(size=41)
    fit = of(np.column_stack([noise[1:], noise[:-1]]))
    assert fit.boundary == ("the noise variance of b",)
    assert fit.process.transition[1] == pytest.approx([1, 0], abs=1e-4)


def test_a_constant_series_among_three_is_skipped():
    fit = of(np.column_stack([np.ones(40), simulated(np.random.default_rng(8), 40)]))
    assert (fit.names, list(fit.skipped)) == (("b", "c"), ["a"])


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (load("poland"), "two or more series"),
        (load("maclulich"), "share 0 times"),
        (load("furs").between(1900, 1909), "at least 18 values"),
        (load("pinene"), "uneven"),
    ],
)
def test_refusals(record, message):
    with pytest.raises(InputError, match=message):
        var(record)
