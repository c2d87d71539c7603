from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from trapline.engine import Record, compare, parse_model
from trapline.engine.inference.drift import AMOUNTS, Linearised, shares_left

TIME = np.arange(30.0)
LEVEL = "y' = 0\ny(0) = 30"
LINE = "y' = a\na = 1\ny(0) = 30"


def polynomial(counts, terms, groups):
    basis = np.linalg.qr(np.vander(TIME, terms))[0]
    return Linearised(counts - basis @ (basis.T @ counts), basis, TIME, groups)


@pytest.mark.parametrize("groups", [np.zeros(30, int), np.arange(30) % 2])
def test_the_shares_left_are_those_of_generalised_least_squares(groups):
    rng = np.random.default_rng(0)
    counts = rng.normal(0, 0.5, 30).cumsum() + rng.normal(0, 1, 30)
    fits = [polynomial(counts, terms, groups) for terms in (3, 2)]
    drift = np.zeros((30, 30))
    for rows in (np.flatnonzero(groups == each) for each in set(groups)):
        design, since = np.vander(TIME[rows], 2), TIME[rows] - TIME[rows[0]]
        drift[np.ix_(rows, rows)] = design @ np.linalg.pinv(design) * np.minimum.outer(since, since)
    drift /= np.linalg.eigvalsh(drift).max()
    shares = shares_left(*fits)
    assert len(shares) > 10
    for amount, found in zip(AMOUNTS, shares, strict=False):
        sigma = np.eye(30) + amount * drift
        left = [sm.GLS(counts, fit.basis, sigma).fit().ssr / sum(fit.residuals**2) for fit in fits]
        assert found == pytest.approx(left)


def test_drift_that_counting_error_hides_does_not_make_the_flexible_model_right():
    """The counts are from Lotka–Volterra, with process noise of 0.1 and counting error of 0.2."""
    path = Path(__file__).parent / "hidden-drift.csv"
    found = compare(["lotka-volterra", "rosenzweig-macarthur"], path, loss="log", starts=2)
    assert found.corrected_behind["lotka-volterra"] > 6
    assert not found.models["rosenzweig-macarthur"].corrected.correlated
    assert not found.claims and not found.ruled_out and found.withheld == "possible drift"
    assert "could explain the worse fit of lotka-volterra" in repr(found)
    assert "weights come from" not in found.summary()


@pytest.mark.parametrize(
    ("level", "line", "options"),
    [
        (LEVEL, LINE, {"loss": "poisson"}),
        (f"{LEVEL} fixed", LINE, {"loss": "log"}),
        (LEVEL, f"{LINE}\nobserve y = y ~ normal(s)\ns = 5", {"loss": "plain"}),
        (LEVEL, LINE, {"loss": "plain", "by": "series"}),
    ],
)
def test_a_clear_lead_survives_drift_under_any_noise_and_with_groups(level, line, options):
    counts = np.random.default_rng(4).poisson(30 + 9 * TIME, (2, 30)).astype(float)
    series = dict(zip("pq", counts, strict=True)) if "by" in options else {"y": counts[0]}
    models = [parse_model(level, "level"), parse_model(line, "line")]
    found = compare(models, Record(TIME, series), starts=2, **options)
    assert [claim.model for claim in found.claims] == ["line"] and not found.open_to_drift


def test_a_fit_that_cannot_be_linearised_is_open_to_drift(monkeypatch):
    monkeypatch.setattr("trapline.engine.inference.drift.TOLERANCES", ())
    counts = np.random.default_rng(4).normal(30 + 9 * TIME)
    models = [parse_model(LEVEL, "level"), parse_model(LINE, "line")]
    assert compare(models, Record(TIME, {"y": counts}), starts=2).open_to_drift == ["level"]


def test_on_one_rise_the_better_shape_is_claimed_with_what_that_assumes():
    rise = "N' = r*N*(1 - (N/K)^theta)\nN(0) = 5\nr = 0.4\nK = 100\ntheta = "
    models = [parse_model(rise + "1 fixed", "logistic"), parse_model(rise + "2", "theta")]
    exact = 100 / (1 + (20**2 - 1) * np.exp(-0.8 * np.arange(30.0))) ** 0.5
    counts = exact * np.exp(0.05 * np.random.default_rng(0).standard_normal(30))
    found = compare(models, Record(np.arange(30.0), {"N": counts}), loss="log", starts=2)
    assert [claim.model for claim in found.claims] == ["theta"] and found.weights["theta"] > 0.95
    assert "could also explain the worse fit of logistic" in " ".join(found.summary().split())
