import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from trapline.data import load
from trapline.engine import InputError, Record, load_model, parse_model, simulate
from trapline.engine.stats.chirality import chirality


@pytest.mark.parametrize("name", ["hlct", "hlct-scaled"])
def test_dengs_table_2(name, pelts):
    run = simulate(load_model(name), pelts)
    assert run.error == pytest.approx(0.98905, abs=5e-6)
    assert run.chirality.data.mean == pytest.approx(-354.18, abs=0.005)
    assert run.chirality.observed.mean == pytest.approx(-350.2, abs=0.05)
    assert run.chirality.states.direction == "counter-clockwise"


def test_the_toy_models_catch_turns_against_its_populations():
    run = simulate(load_model("intraguild"), until=5999, step=1)
    late = [
        chirality(run.time[4000:], {k: v[4000:] for k, v in each.items()})
        for each in (run.states, run.observed)
    ]
    assert [each.direction for each in late] == ["counter-clockwise", "clockwise"]


def test_chirality_of_a_circle_with_a_gap_and_of_a_line():
    t = np.arange(40.0)
    x, y = np.cos(t / 2), np.sin(t / 2)
    turn = (2 * np.sin(0.25)) ** 2 * np.sin(0.5)
    assert chirality(t, {"x": x, "y": y}).mean == pytest.approx(turn * 38 / 39)
    gappy = chirality(t, {"y": np.where(t == 9, np.nan, y), "x": x})
    assert gappy.points[[7, 11]] == pytest.approx(-turn) and np.isnan(gappy.points[8:11]).all()
    assert chirality(t, {"x": x, "y": 0.3 * x}).direction == "neither way"
    assert chirality(t, {"x": x}) is None


DECAY = parse_model("H' = -k*H\nk = 0.5\nH(0) = 100")
TIMES, COUNTS = np.array([0, 0.7, 2, 2, 3.5, 5]), np.array([90, 95, 20, 41, np.nan, 12])
SEEN = np.isfinite(COUNTS)
Y, MU = COUNTS[SEEN], 100 * np.exp(-0.5 * TIMES[SEEN])
SATURATED = stats.poisson.logpmf(Y, Y).sum()


def negbin_cost(log_k):
    k = np.exp(log_k)
    return 2 * (SATURATED - stats.nbinom.logpmf(Y, k, k / (k + MU)).sum())


@pytest.mark.parametrize(
    ("loss", "squared"),
    [
        ("peak", np.sum((MU - Y) ** 2) / 95**2),
        ("relative", np.sum((MU / Y - 1) ** 2)),
        ("plain", np.sum((MU - Y) ** 2)),
        ("log", np.sum(np.log(MU / Y) ** 2)),
        ("poisson", 2 * (SATURATED - stats.poisson.logpmf(Y, MU).sum())),
        ("negbin", minimize_scalar(negbin_cost, bounds=(0, 10)).fun),
    ],
)
def test_each_loss_with_a_gap_and_uneven_repeated_times(loss, squared):
    error = simulate(DECAY, Record(TIMES, {"h": COUNTS}), loss=loss).error
    assert error**2 == pytest.approx(squared, rel=1e-6)


def test_series_are_matched_by_name_never_by_position(volterra, textbook):
    hare, lynx = textbook.series.values()
    expected = simulate(volterra, textbook)
    swapped = simulate(volterra, Record(textbook.time, {"LYNX": lynx, "Hare": hare}))
    assert (swapped.error, swapped.chirality.data.mean) == (
        expected.error,
        expected.chirality.data.mean,
    )
    assert list(swapped.observed) == ["Hare", "LYNX"]
    other = Record(textbook.time, {"Prey": hare, "Predator": lynx})
    with pytest.raises(InputError, match=r"mapping={'hare': 'Prey', 'lynx': 'Predator'}"):
        simulate(volterra, other)
    assert (
        simulate(volterra, other, mapping={"hare": "Prey", "L": "Predator"}).error == expected.error
    )


def test_a_hidden_state_can_be_mapped():
    run = simulate(load_model("sir"), load("flu"), mapping={"R": "convalescent"})
    assert run.observed["convalescent"] == pytest.approx(run.states["R"])


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ([12, 5, 0, 3], {"loss": "log"}, "0 at 1902.*zeros='missing'"),
        ([12, 5, 0, 3], {"loss": "relative"}, "0 at 1902"),
        ([12, 5.5, 1, 3], {"loss": "poisson"}, "5.5 at 1901.*whole counts"),
        ([0, 0, 0, 0], {}, "loss='plain'"),
        ([np.nan] * 4, {}, "no counts"),
        ([1, 2, 3, 4], {"t0": 1901}, "after the first count"),
        ([1, 2, 3, 4], {"loss": "peek"}, "Did you mean 'peak'"),
    ],
)
def test_unsuitable_data_are_refused_with_the_cure(counts, options, words):
    with pytest.raises(InputError, match=words):
        simulate(DECAY, Record(np.arange(1900, 1904), {"H": counts}), **options)


@pytest.mark.parametrize(("until", "step"), [(100, 8), (3000, None), (3000, 0.5), (30_000, 100)])
def test_a_predator_follows_its_prey_however_far_apart_the_rows(until, step):
    run = simulate("lotka-volterra", until=until, step=step)
    if until > 3000:
        assert run.chirality.states is None and "false shape" in run.warnings[0]
    else:
        assert run.chirality.states.direction == "counter-clockwise" and not run.warnings
