"""A number added for zeros is added to the model as well as the counts."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from trapline.engine import Record, fit, forecast, intervals, parse_model, simulate

MODEL = parse_model("x' = -k*x\nx(0) = 50\nk = 1")
DAYS = np.arange(21.0)
COUNTS = np.round(200 * np.exp(-0.6 * DAYS))
RECORD = Record(DAYS, {"x": COUNTS})


def logged(t, x0, k):
    return np.log(x0 * np.exp(-k * t) + 1)


BEST, COVARIANCE = curve_fit(logged, DAYS, np.log(COUNTS + 1), [200, 0.6])


def test_the_fit_is_scipys_and_shows_the_raw_counts():
    found = fit(MODEL, RECORD, loss="log", zeros=1)
    assert list(found.parameters.values()) == pytest.approx(BEST, rel=1e-3)
    assert found.simulation.record.series["x"].tolist() == COUNTS.tolist()
    misses = logged(DAYS, *BEST) - np.log(COUNTS + 1)
    assert found.residuals["x"] == pytest.approx(misses, abs=1e-3)


def test_the_relative_loss_takes_it_too():
    misses = (50 * np.exp(-DAYS) - COUNTS) / (COUNTS + 2)
    run = simulate(MODEL, RECORD, loss="relative", zeros=2)
    assert run.error == pytest.approx(np.linalg.norm(misses))


def test_intervals_and_their_band_are_round_the_raw_curve():
    found = intervals(MODEL, RECORD, loss="log", zeros=1, replicates=60)
    k, band = found.values["k"], found.band
    assert k.se == pytest.approx(COVARIANCE[1, 1] ** 0.5, rel=0.01)
    assert k.bootstrap == pytest.approx((k.low, k.high), rel=0.03)
    curve = BEST[0] * np.exp(-BEST[1] * band.time)
    assert (band.low["x"] < curve).all() and (curve < band.high["x"]).all()


def test_a_forecast_of_an_exact_curve_is_exact():
    days = DAYS[:16]
    record = Record(days, {"x": 200 * np.exp(-0.4 * days)})
    found = forecast(record, models=[MODEL], families=[], zeros=1, holdout=2, ahead=1, pick="model")
    assert found.projections["x"].median == pytest.approx([200 * np.exp(-0.4 * 16)], rel=1e-2)
