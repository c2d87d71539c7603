"""Fits by likelihood, and the analyses that follow from them."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from trapline.data import load
from trapline.engine import (
    Record,
    compare,
    fit,
    forecast,
    intervals,
    load_model,
    parse_model,
    sensitivity,
    simulate,
    var,
)

LYNX = load("regions").select("mackenzie_river").between(1821, 1934)
LOGS = np.log(LYNX.series["mackenzie_river"])
AS_LYNX = {"mapping": {"lynx": "mackenzie_river"}}
LAGS = np.column_stack([np.ones(LOGS.size - 2), LOGS[1:-1], LOGS[:-2]])
BOTH = (
    "N(t+1) = K*(N/K)^b\nnoise N ~ lognormal(p)\nobserve N = N ~ lognormal(s)\n"
    "K = 50\nb = 0.7 in [-1, 1]\np = 0.3\ns = 0.3\nN(0) = 50"
)


@pytest.fixture(scope="module")
def second_order():
    return fit("stenseth-second-order", LYNX, **AS_LYNX)


def with_both_noises(rows, b, process, counting, seed):
    random, logs = np.random.default_rng(seed), [0.0]
    for _ in range(rows - 1):
        logs.append(b * logs[-1] + process * random.standard_normal())
    counts = 50 * np.exp(logs + counting * random.standard_normal(rows))
    return Record(np.arange(float(rows)), {"N": counts})


def test_lotka_volterra_reaches_the_reference_optimum(noisy_pair):
    found = fit(noisy_pair, "textbook")
    expected = [0.530, 0.0265, 0.777, 0.0238, 31.35, 4.19, 0.112, 0.172]
    assert list(found.parameters.values()) == pytest.approx(expected, rel=0.006)
    assert (found.loglik, found.aic) == pytest.approx((-114.77, 245.54), abs=0.02)
    assert found.simulation.likelihood.particles == pytest.approx(-115.07, abs=0.5)
    assert found.converged and not found.warnings
    assert not any("told apart" in sentence for sentence in found.verdict.sentences)
    saved = parse_model(found.model.text_fitted_to(found.problem.record))
    assert simulate(saved, "textbook").error == pytest.approx(found.error)


def test_without_process_noise_it_is_eight_units_behind(noisy_pair):
    text = noisy_pair.text.split("noise H")[0].replace("(0.1)", "(s)", 1).replace("(0.1)", "(u)")
    assert fit(parse_model(text + "s = 1\nu = 1"), "textbook").loglik == pytest.approx(
        -122.93, abs=0.01
    )


def test_exact_counts_give_the_regression_on_the_logs(second_order):
    peer, found = sm.OLS(LOGS[2:], LAGS).fit(), second_order
    assert [found.parameters[name] for name in ("a1", "a2")] == pytest.approx(
        peer.params[1:], rel=1e-4
    )
    assert found.loglik == pytest.approx(peer.llf - LOGS[2:].sum(), abs=1e-4)
    assert found.error**2 == pytest.approx(peer.ssr, rel=1e-5)
    assert found.aic == pytest.approx(8 - 2 * found.loglik)
    ends = intervals(found, only=["a1"], replicates=0).values["a1"]
    assert [ends.low, ends.high] == pytest.approx(peer.conf_int()[1], abs=2e-3)
    assert found.predict([1935]).series["mackenzie_river"] == pytest.approx(
        np.exp(peer.params @ [1, LOGS[-1], LOGS[-2]]), rel=1e-3
    )


def test_a_damped_model_with_noise_is_said_to_cycle(second_order):
    verdict, (a1, a2) = second_order.verdict, sm.OLS(LOGS[2:], LAGS).fit().params[1:]
    assert verdict.sustained and verdict.fate.kind == "settles"
    assert verdict.period == pytest.approx(2 * np.pi / np.arccos(a1 / (2 * (-a2) ** 0.5)), rel=0.03)
    assert "random runs keep cycling" in verdict.sentences[0]


def test_sensitivity_is_the_curvature_of_the_likelihood(second_order):
    found, peer = sensitivity(second_order), sm.OLS(LOGS[2:], LAGS).fit()
    deviance_bend = 2 * 2 * 112  # Of −2 ln L by ln s, at the best s.
    assert found.limit["s"] == pytest.approx(peer.ssr**0.5 * deviance_bend / (4 * 112), rel=0.01)
    assert found.lower_error is None


def test_a_forecast_has_the_autoregressions_intervals(second_order):
    found = forecast(second_order, families=[], holdout=3, ahead=2, pick="stenseth-second-order")
    peer = sm.tsa.AutoReg(LOGS, 2).fit().get_prediction(LOGS.size, LOGS.size + 1).conf_int(0.1)
    own = found.projections["mackenzie_river"]
    assert np.log([own.lower, own.upper]) - np.log(own.median) == pytest.approx(
        own.widened * (peer.T - peer.mean(axis=1)), abs=0.06 * own.widened
    )
    assert np.log(own.median) == pytest.approx(peer.mean(axis=1), abs=0.05)


def test_the_threshold_model_finds_the_regimes_of_threshold():
    found = fit("stenseth-threshold", LYNX, **AS_LYNX)
    upper = LAGS[:, 2] > np.log(found.parameters["c"])
    assert (upper == (LAGS[:, 2] > np.log(10**3.311))).all()  # As `threshold` finds it.
    for rows, letter in ((~upper, "a"), (upper, "b")):
        peer = sm.OLS(LOGS[2:][rows], LAGS[rows]).fit().params / [np.log(10), 1, 1]
        assert [found.parameters[f"{letter}{i}"] for i in range(3)] == pytest.approx(peer, abs=1e-3)


def test_viks_model_agrees_with_var():
    found, peer = fit("vik", "leigh"), var("leigh")
    effects = [found.parameters[f"a_{a}{b}"] for a in "hl" for b in "hl"]
    assert effects == pytest.approx(peer.A.ravel(), abs=0.02)


def test_known_errors_are_weights_even_among_replicates():
    random, time = np.random.default_rng(0), np.repeat(np.arange(8.0), 2)
    errors = random.uniform(0.2, 3, 16)
    counts = 5 + 2 * time + errors * random.standard_normal(16)
    model = parse_model("input se\nN' = r\nobserve N = N ~ normal(se)\nr = 1\nN(0) = 3")
    found = fit(model, Record(time, {"N": counts, "se": errors}))
    peer = sm.WLS(counts, sm.add_constant(time), errors**-2).fit(cov_type="fixed scale")
    assert [found.parameters[name] for name in ("N0", "r")] == pytest.approx(peer.params, rel=1e-4)
    assert [found.se[name] for name in ("N0", "r")] == pytest.approx(peer.bse, rel=1e-3)
    assert found.loglik == pytest.approx(stats.norm(peer.fittedvalues, errors).logpdf(counts).sum())
    assert not any("input" in sentence for sentence in found.verdict.sentences)


@pytest.mark.filterwarnings("ignore:Some cells give only a limit")
def test_censored_cells_give_the_tobit_fit_and_other_models_are_warned(tmp_path):
    time = np.arange(14.0)
    counts = np.round(
        200 * np.exp(-0.35 * time + 0.5 * np.random.default_rng(0).normal(size=14)), 1
    )
    rows = (f"{t:g},{y if y >= 10 else '<10'}\n" for t, y in zip(time, counts, strict=True))
    (path := tmp_path / "decay.csv").write_text("day,N\n" + "".join(rows))

    def cost(x):
        peer = stats.lognorm(x[2], scale=x[1] * np.exp(-x[0] * time))
        return -np.where(counts >= 10, peer.logpdf(counts), peer.logcdf(10)).sum()

    peer = optimize.minimize(cost, [0.3, 200, 0.5], method="Nelder-Mead")
    text = "N' = -r*N\nr = 0.1\nN(0) = 100\n"
    found = fit(parse_model(text + "s = 1\nobserve N = N ~ lognormal(s)"), path)
    assert list(found.parameters.values()) == pytest.approx(peer.x, rel=2e-3)
    assert found.loglik == pytest.approx(-peer.fun, abs=1e-4)
    assert "has censored counts, such as <10" in simulate(parse_model(text), path).warnings[0]


def test_a_long_record_tells_the_two_noises_apart():
    found = fit(parse_model(BOTH), with_both_noises(400, 0.8, 0.3, 0.3, seed=0))
    assert [found.parameters[name] for name in "bps"] == pytest.approx([0.8, 0.3, 0.3], abs=0.06)
    assert found.loglik == pytest.approx(found.simulation.loglik, abs=1e-3)
    assert not found.verdict.rules and "no clear cycle" in found.verdict.sentences[0]


def test_a_short_one_does_not():
    found = fit(parse_model(BOTH), with_both_noises(25, 0.3, 0.3, 0.3, seed=2))
    assert any("cannot be told apart" in sentence for sentence in found.verdict.sentences)


def test_the_unbounded_likelihood_is_not_followed():
    record = with_both_noises(30, 0.7, 0.3, 0.0, seed=0)
    found = fit(parse_model(BOTH), record)
    exact = fit(parse_model(BOTH.replace(" ~ lognormal(s)", "").replace("s = 0.3\n", "")), record)
    assert any("grows without limit" in sentence for sentence in found.verdict.sentences)
    first = stats.lognorm(0.2 * exact.parameters["p"], scale=50).logpdf(50)
    assert found.loglik == pytest.approx(exact.loglik + first, abs=0.5)
    assert simulate(parse_model(found.model.text), record).loglik == pytest.approx(
        found.loglik, abs=1
    )


def test_models_are_compared_on_the_counts_that_all_score():
    record = with_both_noises(60, 0.8, 0.3, 0.0, seed=0)
    level = "N(t+1) = N\nN(0) = 40\n"
    lagged = load_model("stenseth-second-order").text.replace("observe lynx", "observe N")
    texts = {
        "plain": level,
        "stated": f"{level}observe N = N ~ lognormal(s)\ns = 1",
        "lagged": lagged,
    }
    found = compare([parse_model(text, name) for name, text in texts.items()], record, loss="log")
    logs = np.log(record.series["N"][2:])
    expected = stats.norm(logs.mean(), logs.std()).logpdf(logs).sum() - logs.sum()
    plain, stated = found.models["plain"], found.models["stated"]
    assert [plain.loglik, stated.loglik] == pytest.approx([expected] * 2, abs=1e-3)
    assert plain.aicc == pytest.approx(stated.aicc, abs=1e-2)
    assert next(iter(found.models)) == "lagged" and "at 0, 1, so none" in found.warnings[0]


def test_near_the_trap_fit_and_simulate_agree_and_an_sd_has_no_other_sign():
    logs, random = [4.0], np.random.default_rng(2)
    for _ in range(39):
        logs.append(1.2 + 0.7 * logs[-1] + 0.25 * random.normal())
    record = Record(np.arange(40.0), {"N": np.exp(logs)})
    found = fit(parse_model(BOTH), record)
    again = simulate(parse_model(found.model.text), record)
    assert "near that case" in again.warnings[0]
    assert found.loglik == pytest.approx(again.loglik, abs=1e-6)
    assert not intervals(found, only=["p", "s"], replicates=0).sign_kept


def test_a_widened_forecast_of_whole_counts_stays_above_zero():
    counts = [21, 15, 14, 9, 11, 6, 7, 4, 3, 4, 0, 1, 5, 0, 3]
    model = parse_model("N' = -r*N\nN(0) = 20\nr = 0.2\nobserve N = N ~ poisson")
    options = {"holdout": 3, "horizon": 1, "ahead": 2, "transform": "none", "pick": model.name}
    found = forecast(Record(np.arange(15.0), {"N": counts}), models=[model], families=[], **options)
    assert found.projections["N"].widened > 1.2 and found.projections["N"].lower.min() == 0
