"""Fits whose values look exact, and are not."""

import numpy as np
import pytest

from trapline.engine import Record, fit, parse_model, simulate

T = np.arange(30.0)
NOISE = np.exp(0.05 * np.random.default_rng(0).normal(size=30))


def said(found):
    return " ".join(found.verdict.sentences)


def test_births_and_deaths_seen_only_as_their_difference():
    model = parse_model("N' = (b - d)*N\nN(0) = 10\nb = 0.5\nd = 0.2\nR = b/d")
    record = Record(T, {"N": 5 * np.exp(0.1 * T) * NOISE})
    assert "do not determine b, d" in said(fit(model, record, loss="log"))
    assert "determine" not in said(fit(model.with_parameter("d", fixed=True), record, loss="log"))


def test_a_ridge_that_ends_on_a_bound_has_no_standard_errors():
    # Only b − d and b/K reach the counts.
    model = parse_model("N' = b*N*(1 - N/K) - d*N\nN(0) = 10\nb = 0.4\nK = 100\nd = 1e-9")
    found = fit(model, Record(T, {"N": 100 / (1 + 9 * np.exp(-0.4 * T)) * NOISE}), method="local")
    assert found.se["N0"] and found.se["b"] is found.se["K"] is None
    assert "do not determine b, K" in said(found)


def test_a_wrong_sign_that_drags_another_value_with_it_is_named():
    model = parse_model("N' = r*N*(1 - N/K)\nN(0) = 50\nr = -0.3\nK = 100")
    found = fit(model, Record(T, {"N": 100 / (1 + 9 * np.exp(-0.4 * T)) * NOISE}))
    assert "r was kept negative" in said(found)


def test_the_better_of_two_minima_in_one_valley_is_found():
    truth = parse_model(
        "T' = -b*T*V\nI' = b*T*V - d*I\nV' = p*I - 3*V\nobserve V = V\n"
        "T(0) = 4e8 fixed\nI(0) = 0\nV(0) = 0.1\nb = 2.7e-5\nd = 4\np = 0.012"
    )
    run = simulate(truth, until=7, step=0.5)
    record = Record(run.time, {"V": run.observed["V"] * NOISE[:15] ** 4})
    guess = truth.with_values({"V0": 0.02, "b": 1.3e-4, "d": 10.6, "p": 0.003})
    best = fit(truth, record, loss="log", method="local").error
    assert fit(guess, record, loss="log").error == pytest.approx(best, rel=1e-3)
