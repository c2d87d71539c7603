import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.engine.stats.periodogram import MOST_POINTS, periodogram


def explained(time, values, period):
    angle = 2 * np.pi * time / period
    design = np.column_stack([np.ones(time.size), np.sin(angle), np.cos(angle)])
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=1e-9)[0]
    return 1 - residuals.var() / values.var()


@given(st.integers(0, 1000), st.integers(8, 60), st.booleans())
def test_power_is_the_share_a_least_squares_sine_explains(seed, size, even):
    rng = np.random.default_rng(seed)
    time = rng.permutation(size) + (0.0 if even else rng.random(size))
    values = rng.normal(size=size)
    found = periodogram(time, values)
    expected = [explained(time, values, period) for period in found.period[::23]]
    assert found.power[::23] == pytest.approx(expected, abs=1e-5)


def test_the_peak_survives_gaps_and_repeated_times():
    years = np.r_[np.arange(1900.0, 1940), 1900]
    values = 100 + 10 * np.sin(2 * np.pi * years / 10)
    values[14:17] = np.nan
    assert periodogram(years, values).peak == pytest.approx(10, abs=0.005)


@pytest.mark.parametrize("values", [[3.0] * 9, [0.0] * 9, [1, 2, 3], [np.nan] * 9, []])
def test_a_constant_or_short_series_has_no_peak(values):
    found = periodogram(np.arange(len(values), dtype=float), np.array(values, dtype=float))
    assert (found.peak, found.period.size) == (None, 0)


def test_a_long_series_is_thinned_without_losing_its_peak():
    time = np.arange(100_000.0)
    found = periodogram(time, 1e300 * np.sin(2 * np.pi * time / 9.63))
    assert found.period.size <= MOST_POINTS
    assert found.peak == pytest.approx(9.63, abs=1e-3)
    assert found.period[found.power.argmax()] == pytest.approx(9.63, abs=1e-3)
