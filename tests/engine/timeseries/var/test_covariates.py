import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import jarque_bera
from statsmodels.stats.diagnostic import acorr_ljungbox

from trapline.engine import InputError, Record, var
from trapline.engine.timeseries.var.estimate import VarModel
from trapline.engine.timeseries.var.likelihood import Observations

B, C = np.array([[0.6, -0.4], [0.3, 0.5]]), np.array([0.08, 0.0])


def driven(size, lag=0):
    rng = np.random.default_rng(0)
    effort, x = rng.normal(50, 10, size), rng.normal(size=(size, 2))
    for step in range(1, size):
        x[step] += B @ x[step - 1] + C * (effort[step - lag] - 50)
    return {"a": x[:, 0], "b": x[:, 1], "effort": effort}


def fitted(series, **options):
    return var(Record(np.arange(len(series["a"])), series), transform="none", **options)


@pytest.mark.parametrize("lag", [0, 2])
def test_a_covariates_effect_is_that_of_least_squares_and_is_claimed(lag):
    series = driven(600, lag)
    fit = fitted(series, covariates=["effort"], covariate_lag=lag)
    terms = [series["a"][1:-1], series["b"][1:-1], series["effort"][2 - lag : 600 - lag]]
    peer = sm.OLS(series["a"][2:], sm.add_constant(np.column_stack(terms))).fit()
    assert [*fit.process.transition[0], fit.C[0, 0]] == pytest.approx(peer.params[1:], rel=0.01)
    assert fit.C_se[0, 0] == pytest.approx(peer.bse[3], rel=0.02)
    assert np.nanstd(fit.residuals[:, 0]) == pytest.approx(peer.resid.std(), rel=0.01)
    effects = {claim.series for claim in fit.claims if claim.kind == "effect"}
    assert effects == {("a", "b"), ("b", "a"), ("effort", "a")}


def test_the_gradient_holds_with_covariates_gaps_and_error():
    rng = np.random.default_rng(1)
    values = np.where(rng.random((12, 2)) < 0.3, np.nan, rng.normal(size=(12, 2)))
    model = VarModel(Observations(values, rng.normal(size=(12, 2))), errors=np.array([True, False]))
    point = np.r_[rng.uniform(-0.3, 0.3, 4), rng.uniform(0.5, 1, model.size - 4)]
    nudges = 1e-6 * np.eye(point.size)
    slopes = [
        (model.objective(point + d)[0] - model.objective(point - d)[0]) / 2e-6 for d in nudges
    ]
    assert model.objective(point)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-6)


def test_the_residual_tests_are_statsmodels_and_scipys():
    series = driven(80)
    fit = fitted({"a": series["a"], "b": series["b"]})
    left, found = fit.residuals[1:, 0], fit.residual_tests["a"]
    peer = acorr_ljungbox(left, lags=[found.lags], model_df=1)
    assert found.independent_p == pytest.approx(peer["lb_pvalue"].item())
    assert found.normal_p == pytest.approx(jarque_bera(left).pvalue)


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda s: {"effort": 3 - 2 * s["a"]}, {}, "'effort' is a copy of 'a'"),
        (lambda s: {"effort": s["a"] + s["b"]}, {}, "weighted sum of 'a' and 'b'"),
        (lambda s: {"effort": s["b"]}, {"covariates": ["effort"]}, "copy of 'b'"),
        (lambda s: {"effort": 0 * s["a"]}, {"covariates": ["effort"]}, "constant"),
        (lambda s: s["effort"].put(7, np.nan) or {}, {"covariates": "effort"}, "no value at 7"),
        (lambda s: {}, {"covariates": ["a", "effort"]}, "two or more series besides"),
        (lambda s: {}, {"covariate_lag": 1}, "needs a covariate"),
    ],
)
def test_refusals(change, options, said):
    series = driven(30)
    with pytest.raises(InputError, match=said):
        fitted(series | change(series), **options)
