"""Models with a ~ on their observe lines, fitted by group, against statsmodels and SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from trapline.engine import Record, fit, intervals, parse_model, simulate
from trapline.engine.core.record import Censored

TIME = 1990.1 + np.arange(12.0)
DECAY = "N' = -r*N\nN(0) = 600\nr = 0.2 each\n"


def counts(rates, seed=0):
    means = 800 * np.exp(-np.outer(rates, TIME - TIME[0]))
    return Record(TIME, dict(zip("ab", np.random.default_rng(seed).poisson(means), strict=True)))


@pytest.mark.parametrize(("rates", "differs"), [((0.1, 0.3), True), ((0.2, 0.2), False)])
def test_poisson_counts_give_the_generalised_linear_model(rates, differs):
    record = counts(rates)
    found = fit(parse_model(f"{DECAY}observe N = N ~ poisson"), record, by="series")
    design = np.kron(np.eye(2), np.column_stack([np.ones(12), TIME[0] - TIME]))
    peer = sm.GLM(np.concatenate([*record.series.values()]), design, sm.families.Poisson()).fit()
    assert (found.loglik, found.aic) == pytest.approx((peer.llf, peer.aic), abs=1e-4)
    assert found.parameters["r[b]"] == pytest.approx(peer.params[3], rel=1e-4)
    assert found.se["r[b]"] == pytest.approx(peer.bse[3], rel=1e-3)
    one_rate = np.column_stack([design[:, ::2], design[:, 1] + design[:, 3]])
    shared = sm.GLM(peer.model.endog, one_rate, sm.families.Poisson()).fit().params[2]
    assert found.differences["r"].shared == pytest.approx(shared, rel=1e-2)
    assert found.differences["r"].differs == differs
    own = intervals(found, only=["r[b]"], replicates=0).values["r[b]"]
    assert (own.low, own.high) == pytest.approx(peer.conf_int()[3], abs=0.003)


def test_each_group_may_have_its_own_sd():
    record = counts((0.1, 0.2))
    model = parse_model(f"{DECAY}s = 0.3 each\nobserve N = N ~ lognormal(s)")
    found = fit(model, record, by="series")
    for name, values in record.series.items():
        peer = sm.OLS(np.log(values), sm.add_constant(TIME - TIME[0])).fit()
        assert found.parameters[f"s[{name}]"] == pytest.approx(np.sqrt(peer.ssr / 12), rel=1e-3)
    assert found.differences["s"].p_value is None


def test_censored_counts_gaps_and_later_starts_are_scored():
    series = {"a": [500, 0, 300, np.nan], "b": [np.nan, 700, np.nan, 350]}
    record = Record(TIME[:4], series, censored={"a": (Censored(TIME[3], "<", 300),)})
    model = parse_model(f"{DECAY}observe N = N ~ lognormal(0.3)")
    peer = stats.lognorm(0.3, scale=600 * np.exp(-0.2 * np.array([0, 2, 0, 2])))
    limit = stats.lognorm(0.3, scale=600 * np.exp(-0.6)).logcdf(300)
    found = simulate(model, record, by="series", zeros="missing")
    assert found.loglik == pytest.approx(peer.logpdf([500, 300, 700, 350]).sum() + limit, abs=1e-5)
