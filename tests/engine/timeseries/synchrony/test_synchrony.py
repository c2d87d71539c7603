import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from trapline.engine import InputError, Record, synchrony


def panel(seed, shared=0.0, count=5, steps=80):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(count, steps + 50))
    noise = np.sqrt(1 - shared) * noise + np.sqrt(shared) * rng.normal(size=steps + 50)
    return lfilter([1], [1, -1.5, 0.9], noise)[:, 50:]


def analysed(values, **options):
    record = Record(np.arange(len(values[0])), dict(zip("abcde", values, strict=False)))
    return synchrony(record, transform="none", **options)


def test_correlations_with_gaps_are_those_of_pandas():
    values = panel(0)
    values[np.random.default_rng(1).random(values.shape) < 0.15] = np.nan
    values[0, 40:], values[1, :35] = np.nan, np.nan
    expected = pd.DataFrame(values.T).corr(min_periods=10).to_numpy()
    assert np.isnan(expected[0, 1])
    assert analysed(values, replicates=9).correlation == pytest.approx(expected, nan_ok=True)


def test_the_shared_noise_is_recovered():
    found = analysed(panel(2, 0.4, steps=1000), replicates=99)
    assert found.mean_noise_correlation == pytest.approx(0.4, abs=0.04)
    assert found.independent_series == pytest.approx(5 / 2.6, rel=0.1)
    assert [(claim.kind, claim.p_value) for claim in found.claims] == [("synchrony", 0.01)]


def test_unrelated_cycles_are_correlated_but_not_synchronous():
    found = [analysed(panel(seed), period=10, replicates=39) for seed in range(80)]
    assert np.mean([abs(each.correlation[0, 1]) > 0.22 for each in found]) > 0.4
    assert sum(bool(each.claims) for each in found) <= 8
    assert sum(np.nanmin(each.pair_p) <= 0.05 for each in found) <= 8


def test_only_the_linked_pair_passes():
    found = analysed([*panel(3, 0.7, 2), *panel(4, 0, 3)], replicates=199)
    assert np.argwhere(found.pair_p <= 0.05).tolist() == [[0, 1], [1, 0]]


def test_lags_are_recovered():
    time, rng = np.arange(200), np.random.default_rng(5)
    waves = [np.sin(2 * np.pi * (time - late) / 12) for late in (0, 1, 2)]
    found = analysed(waves + 0.1 * rng.normal(size=(3, 200)), replicates=0)
    assert found.period == pytest.approx(12, rel=0.03)
    assert found.lag[0] == pytest.approx([0, 1, 2], abs=0.1)
    assert found.behind == pytest.approx([-1.5, 0, 1.5], abs=0.1)
    assert found.locking.min() > 0.98 and "not tested" in found.summary()


def test_exact_sines_have_no_noise_to_test():
    found = analysed([np.sin(np.arange(300) * 0.6 + late) for late in (0, 0.1)])
    assert found.mean_correlation > 0.99 and found.claims == ()


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (panel(0, count=1), {}, "from 2 to 300 series"),
        ([panel(0)[0], np.ones(80)], {}, "Only 'a' can be used. 'b' is constant"),
        (np.where(np.arange(80) // 40 == [[0], [1]], panel(0)[:2], np.nan), {}, "that overlap"),
        (panel(0), {"period": 2}, "above 2 years"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(InputError, match=words):
        analysed(values, **options)
