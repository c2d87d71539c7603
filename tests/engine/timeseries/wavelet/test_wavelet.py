"""Against closed forms, the defining sum, and cycles and leads that were put in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from trapline.engine import InputError, Record, wavelet
from trapline.engine.stats.morlet import morlet
from trapline.engine.timeseries.wavelet import peaks
from trapline.engine.timeseries.wavelet.pair import COHERENCE_LEVEL

T = np.arange(400.0)


def analysed(*series, step=1.0, **options):
    record = Record(step * np.arange(len(series[0])), dict(zip("abcdefgh", series, strict=False)))
    return wavelet(record, transform="none", **options)


def noise(seed, size=400, slopes=()):
    shocks = np.random.default_rng(seed).normal(size=size + 50)
    return lfilter([1], [1, *-np.array(slopes)], shocks)[50:]


def sine(period, lead=0):
    return np.sin(2 * np.pi * (T + lead) / period)


def test_the_transform_is_the_convolution_that_defines_it():
    x, scales = noise(0, 90), np.array([4.0, 11.0, 40.0])
    u = (np.arange(90) - np.arange(90)[:, None]) / scales[:, None, None]
    kernel = np.pi**-0.25 * np.exp(-6j * u - u**2 / 2) / np.sqrt(scales)[:, None, None]
    assert morlet(x, scales) == pytest.approx(kernel @ (x - x.mean()), abs=1e-5)


def test_torrence_and_compos_periods_and_levels():
    """Their levels depend on the data only through its variance, 0.538."""
    x = noise(1, 504)
    found = analysed(x / x.std(ddof=1) * 0.538**0.5, step=0.25, per_octave=4, lag1=0.72)
    rows = [4, 11, 14, 20]
    assert found.period[rows] == pytest.approx([1.033, 3.475, 5.844, 16.529], abs=1e-3)
    assert found.series["a"].level[rows] == pytest.approx([0.537, 3.481, 5.968, 9.146], rel=0.01)


def test_one_point_in_twenty_of_red_noise_passes_its_level():
    each = analysed(noise(2, 6000, [0.6]), longest=30).series["a"]
    assert (each.power > each.level[:, None])[4:].mean() == pytest.approx(0.05, abs=0.012)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(4, 40), st.floats(1e-3, 1e3), st.floats(0.01, 50))
def test_a_sines_period_and_amplitude_whatever_the_units(period, size, step):
    each = analysed(size * sine(period), step=step).series["a"]
    assert each.ridge[200] == pytest.approx(period * step, rel=0.003)
    assert each.amplitude[:, 200].max() == pytest.approx(size, rel=0.04)


def test_the_ridge_takes_the_greater_amplitude_and_not_the_greater_power():
    found = analysed(sine(6) + 0.7 * sine(40))
    each = found.series["a"]
    assert found.period[each.global_power.argmax()] == pytest.approx(40, rel=0.05)
    assert each.ridge[200] == pytest.approx(6, rel=0.01)


def test_the_ridge_follows_a_chirp():
    period = np.geomspace(6, 24, T.size)
    found = analysed(np.sin(2 * np.pi * np.cumsum(1 / period)) + 0.3 * noise(3))
    each = found.series["a"]
    assert each.confirmed.mean() > 0.8
    assert each.ridge[each.confirmed] == pytest.approx(period[each.confirmed], rel=0.08)
    assert "goes from about 6." in found.summary()


def test_a_cycle_is_confirmed_only_while_it_lasts():
    each = analysed(np.where(T < 90, 2 * sine(8), 0) + noise(4)).series["a"]
    assert each.p_value < 0.001
    assert each.confirmed[20:70].all() and not each.confirmed[110:].any()


@pytest.mark.parametrize("slopes", [(), (1.0,), (1.3, -0.4)])
def test_noise_is_seldom_called_a_cycle(slopes):
    found = [analysed(noise(seed, 60, slopes), per_octave=2) for seed in range(40)]
    assert sum(bool(each.claims) for each in found) <= 4
    assert not any(each.series["a"].confirmed.any() for each in found if not each.claims)


@pytest.mark.parametrize("shape", [T, 1.0 * (T == 3), 1.0 * (T > 150)])
def test_a_trend_a_spike_and_a_step_are_not_cycles(shape):
    assert analysed(shape + 0.01 * noise(5)).claims == ()


def test_a_few_cases_among_zeros_are_not_a_cycle():
    counts = np.zeros(1200)
    counts[[300, 302, 700, 703, 1000]] = 1, 1, 2, 2, 1
    assert peaks._search(counts, np.array([2.0, 600.0]), np.random.default_rng(0))[0] > 0.05


def test_the_lynx_cycles():
    found = wavelet("furs")
    assert ("lynx",) in [claim.series for claim in found.claims]
    assert np.nanmedian(found.series["lynx"].ridge) == pytest.approx(9.6, abs=0.4)


def test_a_long_gap_is_not_trusted_and_a_short_one_hardly_matters():
    x = sine(20) + 0.1 * noise(6)
    whole = analysed(x).series["a"]
    x[[100, *range(250, 300)]], x[:10] = np.nan, np.nan
    found = analysed(x)
    each, row = found.series["a"], np.abs(found.period - 20).argmin()
    assert each.power[row, 100] == pytest.approx(whole.power[row, 100], rel=0.02)
    assert each.trusted[row, 100] and not each.trusted[row, 250:300].any()
    assert np.isnan(each.power[:, :10]).all() and np.isnan(each.ridge[250:300]).all()
    assert each.bridged.size == 51 and "Straight lines" in found.summary()


@pytest.mark.parametrize("lead", [3, -3])
def test_the_phase_is_the_lead_of_the_first(lead):
    x = noise(7, 403, [1.7, -0.85])
    first, second = (x[3:], x[:-3])[:: np.sign(lead)]
    found = analysed(first + 0.3 * noise(8), second + 0.3 * noise(9))
    pair, row = found.pair, np.abs(found.period - 16).argmin()
    assert pair.coherence[row, 50:350].min() > 0.85
    assert np.median(pair.phase[row]) == pytest.approx(2 * np.pi * lead / 16, rel=0.1)
    assert pair.lead == pytest.approx(lead, abs=0.3)
    assert [c.series for c in found.claims if c.kind == "lead"] == [("a", "b")[:: np.sign(lead)]]


def test_unrelated_series_pass_the_level_of_coherence_one_time_in_twenty():
    pair = analysed(noise(10, 3000), noise(11, 3000), longest=60).pair
    assert (pair.coherence[pair.trusted] > COHERENCE_LEVEL).mean() == pytest.approx(0.05, abs=0.02)


def test_cycles_that_are_unrelated_or_in_step_have_no_lead():
    cycles = [noise(seed, 80, [1.4, -0.75]) for seed in range(40)]
    pairs = [*zip(cycles[::2], cycles[1::2], strict=True), *((x, 3 * x) for x in cycles[:3])]
    assert sum(analysed(*pair, per_octave=2).pair.p_value <= 0.05 for pair in pairs) <= 2


def test_series_that_do_not_overlap_have_no_coherence():
    found = analysed(np.where(T < 190, sine(9), np.nan), np.where(T > 200, sine(9), np.nan))
    assert found.pair is None and "share too little time" in " ".join(found.summary().split())


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.ones(40), {}, "constant"),
        (T[:10], {}, "at least 16"),
        (T, {"shortest": 20, "longest": 10}, "periods from 2 years to 200"),
        (T, {"lag1": 1}, "between −1 and 1"),
        (T, {"per_octave": 1}, "from 2 to 64"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(InputError, match=words):
        analysed(values, **options)
