"""What a fit remembers and what follows from it, on exponential growth, which has a closed form."""

import pickle
from datetime import date

import numpy as np
import pytest
from scipy import stats

from trapline.engine import (
    FitInterrupted,
    InputError,
    Record,
    fit,
    interrupted_fit,
    parse_model,
    simulate,
)

MODEL = parse_model("dN/dt = r*N\nN(0) = 5\nr = 0.2")
YEARS = np.arange(2001.0, 2011)
COUNTS = np.array([11, 0, 31, 24, np.nan, 90, 62, 150, 131, 260])
RECORD = Record(YEARS, {"voles": COUNTS, "rain": YEARS})
WAY = {"loss": "log", "zeros": "missing", "mapping": {"N": "voles"}, "t0": 2000}


@pytest.fixture(scope="module")
def fitted():
    return fit(MODEL, RECORD, method="local", **WAY)


def regression(time):
    """Under the log loss, the fit is the least-squares line through the logarithms."""
    seen = COUNTS > 0
    return np.polyval(np.polyfit(YEARS[seen], np.log(COUNTS[seen]), 1), time)


def test_a_prediction_is_on_the_records_clock(fitted):
    with pytest.warns(UserWarning, match="not in order"):
        frame = fitted.predict([2025, 2000, 2003.5]).to_frame()
    assert list(frame) == ["year", "voles"]
    assert frame["year"].tolist() == [2000, 2003.5, 2025]
    assert frame["voles"].to_numpy() == pytest.approx(np.exp(regression(frame["year"])), rel=1e-3)
    assert fitted.predict(2000).series["voles"] == pytest.approx([fitted.parameters["N0"]])


@pytest.mark.parametrize("times", [[5], 1999])
def test_a_time_before_the_start_is_refused(fitted, times):
    with pytest.raises(InputError, match="from 2000 on"):
        fitted.predict(times)


def test_a_dated_record_is_predicted_at_dates():
    days = np.arange(5.0)
    record = Record(days, {"N": 3 * np.exp(0.1 * days)}, time_unit="day", origin="2020-03-01")
    predicted = fit(MODEL, record, method="local").predict(date(2020, 3, 11))
    assert predicted.series["N"] == pytest.approx([3 * np.e], rel=1e-3)


def test_residuals_are_the_model_less_the_count(fitted):
    expected = regression(YEARS) - np.log(np.where(COUNTS > 0, COUNTS, np.nan))
    assert fitted.residuals["voles"] == pytest.approx(expected, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("loss", ["peak", "relative", "plain", "log", "poisson"])
def test_the_squares_of_the_residuals_sum_to_that_of_the_error(loss):
    result = fit(MODEL, RECORD, method="local", **{**WAY, "loss": loss})
    assert np.nansum(result.residuals["voles"] ** 2) == pytest.approx(result.error**2)


def test_under_negbin_they_are_deviance_residuals():
    result = fit(MODEL, RECORD, method="local", **{**WAY, "loss": "negbin"})
    k, mean = result.dispersion["voles"], result.simulation.observed["voles"]
    best, found = (stats.nbinom.logpmf(COUNTS, k, k / (k + each)) for each in (COUNTS, mean))
    assert result.residuals["voles"] ** 2 == pytest.approx(2 * (best - found), nan_ok=True)


def test_what_follows_from_a_fit_is_done_its_way(fitted):
    assert simulate(fitted).error == fitted.error == simulate(fitted.model, RECORD, **WAY).error
    assert fit(fitted, method="local").error == pytest.approx(fitted.error)
    assert simulate(pickle.loads(pickle.dumps(fitted))).error == fitted.error
    steps = simulate(fitted, step=5)
    assert steps.time.tolist() == [2000, 2005, 2010]
    assert np.log(steps.observed["voles"]) == pytest.approx(regression(steps.time), abs=1e-3)


def test_a_keyword_overrides_the_fits_and_its_zeros_come_back(fitted):
    misses = np.exp(regression(YEARS)) - COUNTS
    plain = simulate(fitted, loss="plain")
    assert plain.error == pytest.approx(np.sqrt(np.nansum(misses**2)), rel=1e-3)


def test_a_fitted_model_under_another_loss_warns(fitted):
    with pytest.warns(UserWarning, match="fitted with loss='log'"):
        simulate(fitted.model, RECORD, mapping={"N": "voles"})


def test_ctrl_c_keeps_the_best_so_far(fitted):
    errors = []

    def interrupt(share, words):
        errors.append(float(words.split()[1].rstrip(",")))
        if len(errors) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match="interrupted_fit") as stopped:
        fit(MODEL, RECORD, method="local", progress=interrupt, **WAY)
    best = interrupted_fit()
    assert isinstance(stopped.value, FitInterrupted) and stopped.value.fit is best
    assert best.error == pytest.approx(min(errors), rel=1e-3) and not best.converged
    assert "stopped early" in best.summary()
    assert fit(best, method="local").error == pytest.approx(fitted.error)
