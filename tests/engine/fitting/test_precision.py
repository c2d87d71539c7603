"""Standard errors, variance explained and derived terms, against SciPy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit

from trapline.engine import Record, fit, intervals, parse_model

T = np.arange(25.0)
LOGISTIC = "N' = r*N*(1 - N/K)\nN(0) = 5\nr = 0.4\nK = 90\n"
GROWTH = "N' = r*N\nN(0) = 10\nr = 0.1\n"
RANDOM = np.random.default_rng(1)


def logistic(t, n0, r, k):
    return k / (1 + (k / n0 - 1) * np.exp(-r * t))


COUNTS = logistic(T, 4, 0.35, 100) * np.exp(RANDOM.normal(0, 0.08, T.size))
RECORD = Record(T, {"N": COUNTS})
CAUGHT = RANDOM.negative_binomial(8, 8 / (8 + 10 * np.exp(0.1 * T)))


@pytest.mark.parametrize("loss", ["peak", "plain", "relative", "log"])
def test_least_squares_errors_and_shares_are_scipys(loss):
    scale = np.log if loss == "log" else np.asarray
    best, covariance = curve_fit(
        lambda *given: scale(logistic(*given)),
        T,
        scale(COUNTS),
        [4, 0.3, 100],
        sigma=COUNTS if loss == "relative" else None,
    )
    found = fit(parse_model(LOGISTIC), RECORD, loss=loss, method="local")
    assert list(found.se.values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=5e-3)
    share = 1 - np.mean((scale(logistic(T, *best)) - scale(COUNTS)) ** 2) / scale(COUNTS).var()
    assert found.explained == pytest.approx({"N": share}, rel=1e-4)


@pytest.mark.parametrize("loss", ["poisson", "negbin"])
def test_errors_of_counts_are_those_of_a_generalised_linear_model(loss):
    found = fit(parse_model(GROWTH), Record(T, {"N": CAUGHT}), loss=loss, method="local")
    family = sm.families.Poisson()
    if loss == "negbin":
        family = sm.families.NegativeBinomial(alpha=1 / found.dispersion["N"])
    expected = sm.GLM(CAUGHT, sm.add_constant(T), family).fit().bse
    assert [found.se["N0"] / found.parameters["N0"], found.se["r"]] == pytest.approx(
        expected, rel=5e-3
    )


@pytest.mark.parametrize(
    ("text", "without"),
    [
        (LOGISTIC.replace("r*N", "r*b*N") + "b = 1", {"r", "b"}),
        (LOGISTIC.replace("r*N", "(r + b)*N") + "b = 0.1", {"r", "b"}),
        (LOGISTIC + "observe N = q*N\nq = 2", {"N0", "K", "q"}),
        (LOGISTIC + "unused = 1", {"unused"}),
    ],
)
def test_confounded_values_have_none_and_the_rest_keep_theirs(text, without):
    plain, found = (fit(parse_model(each), RECORD, method="local") for each in (LOGISTIC, text))
    assert {name for name, error in found.se.items() if error is None} == without
    for name in found.se.keys() - without:
        assert found.se[name] == pytest.approx(plain.se[name], rel=0.01)


def test_there_is_none_on_a_bound_or_short_of_the_minimum():
    bounded = fit(parse_model(LOGISTIC.replace("90", "80 in [10, 90]")), RECORD, method="local")
    assert bounded.se["K"] is None and bounded.se["r"] and bounded.verdict.on_bounds == {"K": 90}
    early = fit(parse_model(LOGISTIC.replace("90", "9")), RECORD, method="local", iterations=1)
    assert not any(early.se.values())


def test_a_derived_term_has_the_interval_that_it_would_have_as_a_value():
    text = LOGISTIC + "harvest = r*K/4\nhalf = 1/2\ngrowth = r*N"
    found = intervals(parse_model(text), RECORD, replicates=60)
    values = found.fit.parameters
    assert found.fit.derived == pytest.approx({"harvest": values["r"] * values["K"] / 4})
    direct = parse_model(LOGISTIC.replace("r = 0.4", "r = 4*harvest/K\nharvest = 9"))
    ours, theirs = (
        found.derived["harvest"],
        intervals(direct, RECORD, replicates=0).values["harvest"],
    )
    assert (ours.low, ours.high, ours.se) == pytest.approx(
        (theirs.low, theirs.high, theirs.se), rel=2e-3
    )
    assert ours.bootstrap == pytest.approx((ours.low, ours.high), rel=0.1)


def test_a_derived_term_is_determined_only_if_the_data_can_see_it():
    text = LOGISTIC.replace("r*N", "r*b*N") + "b = 1\nproduct = r*b\nratio = r/b"
    found = intervals(parse_model(text), RECORD, replicates=0).derived
    plain = intervals(parse_model(LOGISTIC), RECORD, replicates=0).values["r"]
    assert found["ratio"].endings == ("undetermined", "undetermined")
    assert found["product"].reached == pytest.approx(plain.reached, rel=2e-3)


def test_a_derived_sum_of_an_exact_fit_is_pinned_down():
    text = LOGISTIC.replace("r*N", "total*N") + "b = 0.1\ntotal = r + b"
    exact = Record(T, {"N": logistic(T, 5, 0.5, 90)})
    total = intervals(parse_model(text), exact, replicates=0).derived["total"]
    assert total.low < 0.5 < total.high < 0.501


def test_an_interval_that_a_sign_cuts_short_says_so():
    level = Record(T, {"N": 100 * np.exp(0.001 * T + 0.1 * np.cos(2.5 * (T - 12)))})
    text = "N' = r*N\ndoubling = log(2)/r\nN(0) = 100\nr = 0.001"
    found = intervals(parse_model(text), level, loss="log", replicates=0)
    words = " ".join(found.summary().split())
    assert found.sign_kept == ("r",) and found.values["r"].endings == ("bound", "closed")
    assert "keeps its sign" in words and "r down to" not in words
    assert found.derived["doubling"].high is None
    assert found.derived["doubling"].low == pytest.approx(
        np.log(2) / found.values["r"].high, rel=0.01
    )
    freed = parse_model(text + " in [-inf, inf]")
    cured = intervals(freed, level, loss="log", replicates=0)
    expected = sm.OLS(np.log(level.series["N"]), sm.add_constant(T)).fit().conf_int()[1]
    assert cured.values["r"].reached == pytest.approx(expected, rel=0.01) and not cured.sign_kept
