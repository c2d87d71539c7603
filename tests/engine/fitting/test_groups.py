"""Fits by group, against closed forms, SciPy, and the values that made the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.stats import f as f_distribution

from trapline.data import load, open_runner
from trapline.engine import (
    InputError,
    ModelError,
    Record,
    compare,
    dynamics,
    fit,
    forecast,
    intervals,
    parse_model,
    sensitivity,
    simulate,
)
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.space import Space

TEXT = "dN/dt = r*N*(1 - N/K)\nN(0) = 5\nr = 0.3 each\nK = 60\nhalf = log(2)/r\n"
LOGISTIC = parse_model(TEXT)
RATES = {"cold": 0.35, "mild": 0.6, 'hot, "30 °C" #1': 0.9}
TIMES = [np.arange(0.0, 25, 2), np.arange(3.5, 19), np.linspace(1, 11, 12)]


def logistic(t, r, k, start):
    return k / (1 + (k / start - 1) * np.exp(-r * (t - t[0])))


def flasks(rates=RATES, seed=0):
    random, parts = np.random.default_rng(seed), []
    for n, ((name, r), t) in enumerate(zip(rates.items(), TIMES, strict=True)):
        counts = logistic(t, r, 100, 2 + n) * np.exp(0.05 * random.normal(size=t.size))
        parts.append(pd.DataFrame({"day": t, "flask": name, "N": counts}))
    return pd.concat(parts)


def by_scipy(frame, shared):
    def residuals(x):
        rates = np.broadcast_to(x[4:], 3)
        return np.concatenate(
            [
                np.log(logistic(own.day.to_numpy(), rates[n], x[3], x[n]) / own.N)
                for n, (_, own) in enumerate(frame.groupby("flask", sort=False))
            ]
        )

    start = [2, 3, 4, 100] + [0.5] * (1 if shared else 3)
    return least_squares(residuals, start, bounds=(0, np.inf), xtol=1e-12, ftol=1e-12)


@pytest.fixture(scope="module")
def fitted():
    return fit(LOGISTIC, flasks(), by="flask", loss="log")


def test_values_and_standard_errors_are_scipys(fitted):
    peer = by_scipy(flasks(), shared=False)
    names = [*(f"N0[{g}]" for g in RATES), "K", *(f"r[{g}]" for g in RATES)]
    errors = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac)) * 2 * peer.cost / (41 - 7))
    assert fitted.error == pytest.approx((2 * peer.cost) ** 0.5, rel=1e-5)
    assert [fitted.parameters[n] for n in names] == pytest.approx(peer.x, rel=1e-3)
    assert [fitted.se[n] for n in names] == pytest.approx(errors, rel=1e-2)
    assert fitted.derived["half[mild]"] == pytest.approx(np.log(2) / peer.x[5], rel=1e-3)
    assert np.nansum(np.square(list(fitted.residuals.values()))) == pytest.approx(fitted.error**2)


def test_a_prediction_starts_where_its_group_does(fitted):
    values, predicted = fitted.parameters, fitted.predict([1, 3.5, 30]).series["mild"]
    expected = logistic(np.array([3.5, 30]), values["r[mild]"], values["K"], values["N0[mild]"])
    assert np.isnan(predicted[0])
    assert predicted[1:] == pytest.approx(expected, rel=1e-6)


def test_the_saved_model_gives_the_same_error(fitted):
    saved = parse_model(fitted.model.text_fitted_to(fitted.problem.record))
    assert simulate(saved, flasks(), by="flask", loss="log").error == pytest.approx(fitted.error)
    assert simulate(pickle.loads(pickle.dumps(fitted))).error == pytest.approx(fitted.error)
    changed = parse_model(saved.with_values({"r[mild]": 2, "N(0)[cold]": 7}).text)
    assert (changed.own["r[mild]"].value, changed.own["N0[cold]"].value) == (2, 7)
    assert changed.text.count("r[mild]") == 1
    assert list(simulate(saved, until=5).groups) == list(RATES)


def test_a_value_that_differs_is_told_from_one_that_does_not(fitted):
    test, peer = fitted.differences["r"], by_scipy(flasks(), shared=True)
    assert test.differs
    assert (test.shared, test.error**2) == pytest.approx((peer.x[4], 2 * peer.cost), rel=5e-3)
    alike = flasks(dict.fromkeys(RATES, 0.6))
    test = fit(LOGISTIC, alike, by="flask", loss="log").differences["r"]
    full, shared = (by_scipy(alike, each).cost for each in (False, True))
    assert not test.differs
    assert test.p_value >= 0.99 * f_distribution.sf((shared / full - 1) * 34 / 2, 2, 34)


def test_correlated_residuals_are_not_taken_for_a_difference():
    model, claims, naive = parse_model("N(t+1) = N + b\nN(0) = 10\nb = 1 each"), 0, 0
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(size=(60, 3))
        for row in range(1, 60):
            noise[row] += 0.8 * noise[row - 1]
        table = 10 + np.arange(30.0)[:, None] + noise[30:]
        record = Record(np.arange(30.0), dict(zip("abc", table.T, strict=True)))
        found = fit(model, record, by="series", loss="plain", method="local")
        test = found.differences["b"]
        claims += test.differs
        naive += f_distribution.sf((test.error**2 / found.error**2 - 1) * 42, 2, 84) < 0.05
    assert claims <= 3 < 8 <= naive


KINDS = {
    "map": "N(t+1) = N*exp(r*(1 - N(t-1)/K))\nN(-1) = 20 shared fixed",
    "delay": "dN/dt = r*N*(1 - N(t - 1.5)/K)",
    "input": "input rain\ndN/dt = r*rain*N*(1 - N/K)",
    "event": "dN/dt = r*N*(1 - N/K)\nat 8.5: N = N/2",
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_is_recovered(kind):
    model, parts = parse_model(f"{KINDS[kind]}\nN(0) = 10\nr = 0.4 each\nK = 70"), []
    for flask, r, time in ((1, 0.5, np.arange(14.0)), (2, 0.8, np.arange(2.0, 13))):
        rain = 1 + 0.5 * np.sin(flask * time)
        truth = model.with_values({"r": r, "K": 100, "N0": 8 * flask}).text.replace("each", "")
        run = simulate(parse_model(truth), Record(time, {"N": time + 1, "rain": rain}))
        parts.append(pd.DataFrame({"day": time, "flask": flask, **run.observed, "rain": rain}))
    record = load(pd.concat(parts), value_column=["N", "rain"], by="flask")
    found = fit(model, record, by="flask").parameters
    expected = {"r[1]": 0.5, "r[2]": 0.8, "K": 100, "N0[1]": 8, "N0[2]": 16}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-3)


def test_a_group_need_not_be_solvable_beyond_its_last_count():
    time = np.linspace(0, 4, 9)
    series = {"fast": np.where(time < 1.6, 1 / (1 - 0.5 * time + 1e-9), np.nan)}
    record = Record(time, {**series, "slow": 1 / (1 - 0.1 * time)})
    model = parse_model("dN/dt = r*N^2\nN(0) = 1 shared\nr = 0.1 each\nr[fast] = 0.5")
    problem = build_problem(model, record, by="series", loss="plain")
    space = Space(problem.model)
    trials = Objective(problem, space, 1e-8)(space.centre[None])
    assert trials.costs[0] < 1e-10
    by_rate = trials.jacobian(np.arange(1))[0, :4, space.names.index("r[fast]")]
    assert by_rate == pytest.approx(0.5 * time[:4] * series["fast"][:4] ** 2, rel=1e-3)


def test_a_column_of_labels_divides_rows_and_drives_a_model():
    days = np.arange(6.0)
    warmth, time = np.repeat([10, 20], 6), np.append(days, days + 6)
    frame = pd.DataFrame({"day": time, "warmth": warmth, "N": np.exp(0.01 * warmth * (time % 6))})
    model = parse_model("input warmth\ndN/dt = b*warmth*N\nN(0) = 2 shared\nb = 0.03")
    found = fit(model, frame, by="warmth", method="local")
    assert found.parameters == pytest.approx({"N0": 1, "b": 0.01}, 1e-3)


@pytest.mark.parametrize("counted", [["N"], ["N", "warmth"]], ids=["label", "series"])
def test_replicates_must_agree_in_their_input(counted):
    model = parse_model("input warmth\ndN/dt = b*warmth*N\nN(0) = 2\nb = 0.03")

    def run(warmths):
        days, rooms = np.tile(np.arange(6.0), 3), np.repeat(["east", "east", "west"], 6)
        frame = pd.DataFrame({"day": days, "room": rooms, "flask": np.repeat(["a", "b", "c"], 6)})
        frame = frame.assign(warmth=np.repeat([*warmths, 15], 6), N=days + 1)
        by = "room,flask" if counted[1:] else "room,flask,warmth"
        return simulate(model, load(frame, value_column=counted, by=by), by="room")

    assert run([10, 10]).groups["east"].states["N"][-1] == pytest.approx(2 * np.exp(1.5))
    with pytest.raises(InputError, match="its input warmth is both"):
        run([10, 20])


def test_flasks_within_a_treatment_are_replicates():
    frame = flasks().assign(treatment=lambda rows: np.where(rows.flask == "cold", "low", "high"))
    run = simulate(LOGISTIC, frame, by="treatment")
    assert {g: np.isfinite(*own.record.series.values()).sum() for g, own in run.groups.items()} == {
        "low": 13,
        "high": 28,
    }
    assert "replicates of N" in run.warnings[0]


def test_the_other_analyses_take_a_fit_by_group(fitted):
    found = intervals(fitted, replicates=40)
    own, se = found.values["r[mild]"], fitted.se["r[mild]"]
    assert own.high - own.low == pytest.approx(2 * 2.03 * se, rel=0.05)
    assert found.derived["half[mild]"].low == pytest.approx(np.log(2) / own.high, rel=1e-3)
    assert np.nanmin(found.band.high["mild"] - found.band.low["mild"]) > 0
    assert set(sensitivity(fitted).sensitivity) == set(fitted.parameters)
    ranked = compare([fitted, parse_model(TEXT.replace("each", ""), "shared")])
    assert ranked.models["shared"].fit.error == pytest.approx(fitted.differences["r"].error, 1e-3)
    assert [each.determinable for each in ranked.models.values()] == [7, 5]
    assert dynamics(fitted, group="mild").model.values["r"] == fitted.parameters["r[mild]"]
    for call, cure in ((dynamics, "Choose a group"), (forecast, "does not take groups")):
        with pytest.raises(InputError, match=cure):
            call(fitted)


def test_a_scale_that_all_groups_share_is_found_to_be_undetermined():
    model = parse_model(f"{TEXT}observe N = q*N\nq = 1")
    (scaling,) = sensitivity(model, flasks(), by="flask").determinacy.scalings
    assert set(scaling.powers) == {"q", "K", *(f"N0[{name}]" for name in RATES)}


def test_a_run_folder_gives_the_same_fit_again(fitted, tmp_path):
    for _ in range(2):
        with open_runner(folder=tmp_path / "run") as runner:
            again = fit(LOGISTIC, flasks(), by="flask", loss="log", runner=runner)
        assert (again.parameters, again.warnings) == (fitted.parameters, ())


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LOGISTIC, {"by": "flasc"}, "flask"),
        (LOGISTIC.with_values({"r[wram]": 1}), {"by": "flask"}, "wram"),
        (LOGISTIC, {"by": "flask", "sustained": True}, "several groups"),
        (LOGISTIC, {"by": "flask", "mapping": {"N": "cells"}}, "cells"),
        (LOGISTIC, {"mapping": {"N": "cold"}}, "no groups"),
        (LOGISTIC, {"by": "flask", "t0": 2}, "In the group cold"),
        (parse_model(f"{TEXT}noise N ~ normal(1)"), {"by": "flask"}, "fitted by group"),
        ("lotka-volterra", {"by": "series"}, "observe one thing"),
    ],
)
def test_bad_input_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        fit(model, flasks(), **options)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("K[cold] = 3", "write each"),
        ("r[cold] = 1\nr[cold] = 2", "already"),
        ("r[cold] = 2*K", "is a number"),
        ("r[very cold] = 2", "quotes"),
    ],
)
def test_a_bad_line_for_a_group_is_pointed_to(line, message):
    with pytest.raises(ModelError, match=message):
        parse_model(TEXT + line)


def test_too_many_groups_are_refused():
    record = Record(np.arange(5.0), {f"s{n}": np.ones(5) for n in range(101)})
    with pytest.raises(InputError, match="101 groups, and the limit is 100"):
        fit(LOGISTIC, record, by="series")
