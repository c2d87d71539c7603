import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.signal import lfilter, lombscargle
from scipy.signal.windows import parzen
from statsmodels.tsa.stattools import acf, acovf

from trapline.data import load
from trapline.engine import InputError, Record, spectrum

YEARS = np.arange(1900.0, 1940)


def of(values, time=None, **options):
    time = np.arange(len(values)) if time is None else time
    return spectrum(Record(time, {"y": values}), transform="none", **options).series["y"]


def test_bulmers_components():
    found = spectrum(load("regions")).series["mackenzie_river"]
    assert found.squares[10:13] == pytest.approx([0.913, 21.025, 0.577], abs=5e-4)


@given(st.integers(0, 999), st.integers(6, 70), st.sampled_from([1, 0.5, 1 / 12]))
def test_the_periodogram_splits_the_variance_and_each_area_is_the_variance(seed, size, step):
    values = np.random.default_rng(seed).normal(size=size)
    found = of(values, step * np.arange(size))
    assert found.squares.sum() == pytest.approx(size * values.var())
    assert found.density.sum() * found.frequency[0] == pytest.approx(values.var())
    area = trapezoid(found.smoothed.density, found.smoothed.frequency)
    assert area == pytest.approx(values.var())
    assert found.cumulative[-1] == pytest.approx(1)


def test_the_correlogram_and_the_window_agree_with_statsmodels_and_scipy():
    values = np.log(load("leigh").series["lynx"])
    found = of(values, lags=20)
    assert found.correlogram == pytest.approx(acf(values, nlags=20))
    assert (found.smoothed.window, found.smoothed.df) == (15, pytest.approx(3.709 * 57 / 15))
    weighted = acovf(values)[:15] * parzen(3000, sym=False)[1500::100]
    waves = np.cos(2 * np.pi * np.outer(found.smoothed.frequency, np.arange(15)))
    assert found.smoothed.density == pytest.approx(4 * waves @ weighted - 2 * weighted[0], rel=0.02)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_band_covers_a_flat_spectrum(missing):
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(60):
        smooth = of(np.where(rng.random(120) < missing, np.nan, rng.normal(size=120))).smoothed
        covered.append(np.mean((smooth.low[15:-15] < 2) & (smooth.high[15:-15] > 2)))
    assert 0.92 < np.mean(covered) < 0.99


def test_a_gap_is_the_same_blank_or_deleted_and_keeps_the_peak():
    kept = (YEARS < 1914) | (YEARS > 1916)
    values = 100 + 10 * np.sin(2 * np.pi * YEARS / 10)
    blank, deleted = of(np.where(kept, values, np.nan), YEARS), of(values[kept], YEARS[kept])
    assert blank.period == pytest.approx(10, abs=0.01)
    assert (blank.rows, blank.steps, blank.even, blank.complete) == (37, 40, True, False)
    assert blank.correlogram == pytest.approx(deleted.correlogram)
    assert blank.smoothed.density == pytest.approx(deleted.smoothed.density)


def test_uneven_times_find_scipys_peak():
    rng = np.random.default_rng(2)
    time = np.sort(rng.uniform(0, 80, 70))
    values = np.sin(2 * np.pi * time / 7.3) + rng.normal(0, 0.4, 70)
    periods = np.linspace(5, 10, 2000)
    expected = periods[lombscargle(time, values - values.mean(), 2 * np.pi / periods).argmax()]
    found = of(values, time)
    assert (found.period, found.even) == (pytest.approx(expected, abs=0.02), False)


def test_a_cycle_is_found_beneath_a_trend():
    assert spectrum(load("poland")).series["lynx"].recurring_period == pytest.approx(9.6, abs=0.2)


@given(st.integers(0, 999), st.sampled_from(["noise", "cycle", "sine"]), st.booleans())
def test_a_delayed_copy_follows_in_either_column_order(seed, kind, swapped):
    noise = np.random.default_rng(seed).normal(size=42)
    hare = {
        "noise": noise,
        "cycle": lfilter([1], [1, -1.4, 0.75], noise),
        "sine": np.sin(2 * np.pi * np.arange(42) / 10 + seed),
    }[kind]
    series = [("hare", hare[2:]), ("lynx", hare[:-2])][:: -1 if swapped else 1]
    cross = spectrum(Record(YEARS, dict(series)), transform="none").cross[0]
    assert (cross.order, abs(cross.best_lag)) == (("hare", "lynx"), 2)


def test_a_lag_is_not_confused_with_one_a_cycle_away():
    assert spectrum(load("odum")).cross[0].best_lag == 1
    assert spectrum(load("hudson-bay")).cross[0].best_lag == 1


def test_chirality_is_dengs():
    assert spectrum(load("leigh").between(1875, 1903)).chirality.mean == pytest.approx(
        -354.18, 1e-4
    )


def test_unusable_series_among_many_are_skipped_with_their_reasons():
    series = {"flat": YEARS * 0 + 3, "zero": YEARS % 7, "good": 2 + np.sin(YEARS)}
    result = spectrum(Record(YEARS, series))
    assert list(result.series) == ["good"]
    assert "constant" in result.skipped["flat"]
    assert "1904" in result.skipped["zero"]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([12, 5, 0, 3], {}, "at 1902.*zeros="),
        ([4] * 9, {}, "constant"),
        ([1, 2, 3], {}, "at least 5"),
        (range(1, 10), {"window": 1}, "at least 2"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(InputError, match=message):
        spectrum(Record(YEARS[: len(values)], {"y": values}), **options)
