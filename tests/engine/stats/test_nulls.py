import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import chi2
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.arima_process import arma_acovf

from trapline.engine.stats.claims import claims_among, holm
from trapline.engine.stats.nulls import Null, fit_null, simulate_together, tail_p


def ar(slopes, shape, seed=0):
    noise = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 100))
    return lfilter([1], [1, *-np.array(slopes)], noise)[..., 100:]


def test_holm_is_statsmodels_and_ignores_tests_not_made():
    p = np.random.default_rng(0).random(9) ** 4
    found = holm({**dict(enumerate(p)), "untested": np.nan})
    assert [found[i] for i in range(9)] == pytest.approx(multipletests(p, method="holm")[1])
    claims = claims_among("cycle", {("a",): 0.01, ("b",): 0.04, ("c",): 0.5, ("d",): np.nan})
    assert [(each.series, each.p_value) for each in claims] == [(("a",), pytest.approx(0.03))]


@pytest.mark.parametrize("slopes", [(0.7,), (1.2, -0.35)])
def test_a_short_series_is_fitted_with_little_bias(slopes):
    found = [fit_null(x, len(slopes)).slopes.sum() for x in ar(slopes, (400, 40))]
    assert np.mean(found) == pytest.approx(sum(slopes), abs=0.025)


def test_simulated_series_keep_the_variance_gaps_and_correlation():
    x = 5 + ar((1.4, -0.75), (2000,))
    x[[3, 50]] = np.nan
    null, rng = Null(x, np.array([1.4, -0.75])), np.random.default_rng(1)
    series = null.simulate(20, rng)
    variance = arma_acovf([1, -1.4, 0.75], [1], 1)[0] * null.sd**2
    assert (np.isnan(series) == np.isnan(x)).all()
    assert np.nanvar(series) == pytest.approx(variance, rel=0.05)
    assert null.density(np.linspace(0, 0.5, 2001)).mean() / 2 == pytest.approx(variance, rel=0.01)
    pair = simulate_together([null, null], 20, rng, np.array([[1, 0.6], [0.6, 1]]))[..., 60:]
    assert np.corrcoef(pair[:, 0].ravel(), pair[:, 1].ravel())[0, 1] == pytest.approx(0.6, abs=0.04)


def test_with_no_neighbouring_values_the_null_is_white():
    x = ar((0.5,), (40,))
    x[::2] = np.nan
    assert fit_null(x).simulate(3, np.random.default_rng(0)).shape == (3, 40)
    assert not fit_null(x).slopes.size


def test_the_tail_goes_below_one_in_the_replicates_and_keeps_its_level():
    draws = np.random.default_rng(2).chisquare(4, (4000, 200))
    p = np.array([tail_p(row[0], row[1:]) for row in draws])
    assert 0 < np.mean(p <= 0.004) <= 0.007
    assert tail_p(chi2.isf(1e-9, 4), draws[0]) < 1e-4
