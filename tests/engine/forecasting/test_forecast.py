from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

from trapline.data import load
from trapline.engine import InputError, Record, WorkError, fit, forecast, load_model, parse_model
from trapline.engine.core import prepare
from trapline.engine.core.work import REDONE, Outcome, Runner
from trapline.engine.forecasting.leaks import starting_value_leak
from trapline.engine.forecasting.methods import FAMILIES
from trapline.engine.forecasting.scale import ForecastScale

LEIGH = load("leigh")
LOGISTIC = "N' = r*N*(1 - N/K)\nobserve lynx = N\nr = 0.3\nK = 30\nN(0) = 5\n"


def single(values, **options):
    record = Record(np.arange(len(values)), {"x": values})
    return forecast(record, **{"transform": "none", "families": [], **options})


def ar2(size, seed):
    return lfilter([1], [1, -1.3, 0.7], np.random.default_rng(seed).normal(size=size))


@pytest.mark.parametrize("transform", ["log", "ranks"])
def test_no_held_out_value_reaches_a_forecast_made_before_it(transform):
    """The last two values are changed, with a gap just before them."""
    record = LEIGH.between(1870)
    gap = record.time == 1901
    record = replace(record, series={n: np.where(gap, np.nan, y) for n, y in record.series.items()})
    factor = np.where(record.time > 1901, 300, 1)
    changed = replace(record, series={name: y * factor for name, y in record.series.items()})
    models = [parse_model(LOGISTIC, "logistic")] if transform == "log" else []
    one, other = (
        forecast(each, models=models, holdout=3, transform=transform, starts=4)
        for each in (record, changed)
    )
    assert list(one.origins) == [1900, 1901, 1902]
    assert {name for name, each in one.entrants.items() if each.scores} >= set(FAMILIES)
    for name, scored in one.entrants.items():
        for series, score in scored.scores.items():
            again = other.entrants[name].scores[series]
            assert np.array_equal(score.predicted[:2], again.predicted[:2]), name
            assert not np.array_equal(score.predicted[2], again.predicted[2]), name


def test_the_baselines_are_scored_on_every_value_that_was_seen():
    x = ar2(30, 0)
    x[26] = np.nan
    result = single(x, holdout=6, horizon=2)
    cells = [(o, t) for o in range(24, 30) for t in (o, o + 1) if t < 30 and t != 26]
    last = np.sqrt(np.mean([(x[t] - x[:o][np.isfinite(x[:o])][-1]) ** 2 for o, t in cells]))
    mean = np.sqrt(np.mean([(x[t] - np.nanmean(x[:o])) ** 2 for o, t in cells]))
    assert result.entrants["last"].scores["x"].error == pytest.approx(last)
    assert result.entrants["mean"].scores["x"].error == pytest.approx(mean)
    assert result.entrants["mean"].relative == pytest.approx(mean / last)


def test_the_linear_forecast_and_its_interval_are_statsmodels():
    x = ar2(300, 1)
    found = single(x, families=["linear"], pick="linear", holdout=2, ahead=4).projections["x"]
    order = max(ar_select_order(x, 4, ic="aic").ar_lags)
    oracle = AutoReg(x, order).fit().get_prediction(300, 303)
    assert found.median == pytest.approx(oracle.predicted_mean)
    width = (found.upper - found.lower) / found.widened
    assert width == pytest.approx(2 * 1.645 * oracle.se_mean, rel=0.06)


def test_intervals_hold_their_share_of_the_future():
    inside = []
    for seed in range(200):
        x = ar2(63, seed)
        options = {
            "families": ["linear"],
            "pick": "linear",
            "holdout": 3,
            "horizon": 3,
            "models": [],
        }
        found = single(x[:60], ahead=3, **options).projections["x"]
        inside.append((found.lower < x[60:]) & (x[60:] < found.upper))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.06)


def test_intervals_widen_when_the_held_out_values_surprise():
    x = ar2(60, 2) * np.where(np.arange(60) < 54, 1, 8)
    assert single(x, pick="mean", holdout=6).projections["x"].widened > 2


def test_equations_win_on_their_own_data_and_carry_the_curve_on():
    def rates(state, t):
        return [state[0] * (0.6 - 0.03 * state[1]), state[1] * (0.025 * state[0] - 0.75)]

    true = odeint(rates, [28, 5], np.arange(25), rtol=1e-9).T
    counts = true[:, :22] * np.random.default_rng(0).lognormal(0, 0.01, (2, 22))
    record = Record(np.arange(1950, 1972), {"lynx": counts[1], "hare": counts[0]})
    result = forecast(record, families=["linear", "var"], holdout=2, ahead=3, starts=8)
    assert (result.picked, list(result.time)) == ("lotka-volterra", [1972, 1973, 1974])
    assert result.entrants["lotka-volterra"].leak is None
    assert result.projections["hare"].median == pytest.approx(true[0, 22:], rel=0.04)


def test_a_smoother_wins_on_a_chaotic_map():
    x = [0.3]
    for _ in range(100):
        x.append(3.9 * x[-1] * (1 - x[-1]))
    families = ["linear", "kernel", "local_linear", "additive", "threshold"]
    entrants = single(x, families=families, holdout=3, horizon=1).entrants
    assert entrants["linear"].relative > 0.2
    assert max(entrants[name].relative for name in families[1:4]) < 0.1
    assert entrants["threshold"].relative < entrants["linear"].relative


def test_var_wins_where_one_series_foretells_the_other():
    a, noise = np.random.default_rng(0).normal(size=(2, 81))
    record = Record(np.arange(80), {"a": a[1:], "b": a[:-1] + 0.1 * noise[1:]})
    result = forecast(record, transform="none", families=["var", "linear"], holdout=5, horizon=1)
    assert result.picked == "var"
    assert result.entrants["var"].scores["b"].error < 0.25


def test_the_sine_carries_a_regular_cycle_across_a_gap_at_the_end():
    time = np.arange(53)
    true = np.sin(2 * np.pi * time / 8)
    x = true[:50] + np.random.default_rng(0).normal(0, 0.02, 50)
    record = Record(time[:50], {"x": np.where(time[:50] < 48, x, np.nan), "y": x})
    for family in ("sine", "cycle", "linear"):
        options = {"families": [family], "pick": family, "holdout": 4, "ahead": 3}
        found = forecast(record, transform="none", **options).projections["x"]
        assert found.median == pytest.approx(true[50:], abs=0.1)


def test_the_last_value_stands_in_where_a_family_fails_and_one_that_mostly_fails_is_absent():
    x = ar2(22, 3)
    entrants = single(x, families=["threshold"], holdout=6).entrants
    found, last = entrants["threshold"].scores["x"], entrants["last"].scores["x"]
    assert found.failures == 2
    assert np.array_equal(found.predicted[:2], last.predicted[:2])
    assert "at least 18" in single(x[:16], families=["threshold"]).entrants["threshold"].absent["x"]
    with pytest.raises(WorkError, match="Pick another"):
        single(x[:16], families=["threshold"], pick="threshold")


def test_any_runner_gives_the_same_answer():
    class Backwards(Runner):
        def __call__(self, stage, work, pieces):
            results = [list(work(piece))[-1] for piece in reversed(pieces)][::-1]
            return (Outcome(index, arrays, True) for index, arrays in enumerate(results))

    options = {"families": ["threshold"], "pick": "threshold", "holdout": 3}
    one, other = single(ar2(50, 0), **options), single(ar2(50, 0), runner=Backwards(), **options)
    assert np.array_equal(one.projections["x"].upper, other.projections["x"].upper)


def test_older_work_in_the_run_folder_is_noted():
    class Older(Runner):
        def older(self, stage):
            yield {}

    assert single(ar2(20, 0), runner=Older()).notes == (REDONE,)
    assert single(ar2(20, 0)).notes == ()


@pytest.mark.parametrize("transform", ["log", "none"])
def test_a_fit_brings_its_data_and_options_and_says_when_it_saw_the_held_out_values(transform):
    time = np.arange(12.0)
    counts = np.where(time == 3, 0, 30 / (1 + 5 * np.exp(-0.4 * time)) + time % 2)
    record = Record(time, {"n": counts, "other": time + 1}, time_unit="day")
    own = {"loss": "relative", "zeros": "missing", "mapping": {"lynx": "n"}, "t0": -1}
    shared = {"families": [], "holdout": 2, "starts": 1, "pick": "m", "transform": transform}
    model = parse_model(LOGISTIC, "m")
    whole, early = (
        fit(model, each, method="local", **own) for each in (record, record.between(0, 9))
    )
    found = forecast(whole, **shared)
    gapped = replace(record, series={"n": np.where(counts == 0, np.nan, counts)})
    by_hand = forecast(gapped, models=[whole.model], **own, **shared)
    assert found.record.names == ("n",)
    assert np.array_equal(
        found.entrants["m"].scores["n"].predicted, by_hand.entrants["m"].scores["n"].predicted
    )
    assert "fitted to data 0–11" in found.entrants["m"].leak
    assert forecast(gapped, models=[early], **shared).entrants["m"].leak is None


def test_a_model_may_be_a_path(tmp_path):
    (path := tmp_path / "m.model").write_text(LOGISTIC)
    lynx = LEIGH.select("lynx").between(1895)
    assert "m" in forecast(lynx, models=str(path), families=[], holdout=1, starts=1).entrants


def test_starting_values_from_the_held_out_years_are_flagged():
    model = load_model("hlct")
    assert "leigh 1875–1903" in starting_value_leak(model, LEIGH, 1890, 1903)
    assert starting_value_leak(model, LEIGH, 1860, 1874) is None
    assert starting_value_leak(model, replace(LEIGH, name="x", time_unit="day"), 1890, 1903) is None


def test_preparation_that_looks_ahead_is_refused_or_flagged():
    west = load("regions").select("west").between(1897, 1934)
    with pytest.raises(InputError, match=r"Leave out prepare.interpolated"):
        forecast(prepare.interpolated(west), families=[])
    for record in (load("hudson-bay"), prepare.shifted(LEIGH, "lynx", -1)):
        assert len(forecast(record, models=[], families=[]).leaks) == 1
    assert not forecast(prepare.shifted(LEIGH, "lynx", 1), models=[], families=[]).leaks


@given(
    st.lists(st.integers(0, 10**6), min_size=3, max_size=20),
    st.sampled_from(["none", "sqrt", "log", "log10", "ranks"]),
)
def test_every_scale_leads_back_to_the_counts(counts, transform):
    record, scale = Record(np.arange(len(counts)), {"x": counts}), ForecastScale(transform, 1.0)
    scored = scale.unranked(scale.for_fitting(record).series["x"], record)
    assert scale.counts(scored) == pytest.approx(counts, abs=1e-5)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (np.arange(7), {}, "needs at least 8"),
        (np.ones(30), {}, "constant"),
        (np.arange(30), {"transform": "log"}, "zeros='missing'"),
        (np.arange(30), {"families": ["kernal"]}, "Did you mean 'kernel'"),
        (np.arange(30), {"pick": "var"}, "no model in this comparison"),
        (np.arange(30), {"level": 90}, "between 0 and 1"),
        (np.arange(30), {"models": [parse_model(LOGISTIC, "m")]}, "mapping="),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(InputError, match=words):
        single(values, **options)
