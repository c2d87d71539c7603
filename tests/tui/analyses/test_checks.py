"""Each check of a fit, on a case where it is true and one where it would be false."""

import numpy as np
import pytest

from trapline.data import load
from trapline.engine import Record, fit, parse_model
from trapline.tui.analyses.fit.checks import checks_of, explained_sentence
from trapline.tui.state.actions import ACTIONS


def checked(model, data):
    checks = checks_of(fit(model, data, method="local"), sustained=False)
    assert {check.action for check in checks} <= ACTIONS.keys()
    return {check.label: check.status for check in checks}


def test_a_good_fit_passes_and_one_start_is_not_called_agreement():
    found = checked("lotka-volterra", "textbook")
    assert found.pop("found only once") == "doubt"
    assert set(found.values()) == {"passes"}
    assert {"keeps cycling", "turns as the data do"} < found.keys()


def test_an_outbreak_is_not_asked_to_cycle():
    assert "fails" not in checked("sir", "flu").values()


def test_a_level_curve_through_a_cycle_fails():
    text = "dN/dt = r*(K - N)\nobserve hare = q*N\nr = 1 fixed\nK = 30\nq = 1\nN(0) = 30"
    found = checked(parse_model(text), "textbook")
    assert found["little or no better than a level line"] == found["misses the cycle"] == "fails"
    assert found["3 values not determined"] == "doubt" and "keeps cycling" not in found


@pytest.mark.parametrize(
    ("shares", "loss", "said"),
    [
        ({"a": 0.913, "b": -2}, "peak", "explains 91% of the variation in a and none in b."),
        ({"a": 0.9999, "b": None}, "log", "explains over 99% of the variation in log a."),
        ({"a": -0.1}, "peak", "no closer to the counts than a level line"),
        (dict(zip("abcd", (0.5, 0.2, 0.7, 0.6), strict=True)), "peak", "from 20% to 70%"),
    ],
)
def test_the_sentence_gives_each_share(shares, loss, said):
    assert said in explained_sentence(shares, loss)


def test_a_value_that_others_make_up_for_is_counted_with_those_that_scale():
    text = "dN/dt = (b - d)*N\nobserve n = q*N\nN(0) = 4\nb = 0.5\nd = 0.25\nq = 1"
    time = np.arange(12.0)
    record = Record(time, {"n": 5 * np.exp(0.2 * time) * (1 + 0.02 * (-1) ** time)})
    assert "4 values not determined" in checked(parse_model(text), record)


def test_the_report_gives_the_error_a_scale():
    found = fit("lotka-volterra", "textbook", method="local")
    series = load("textbook").series.values()
    level = sum(np.sum(((y - y.mean()) / y.max()) ** 2) for y in series) ** 0.5
    assert f"a level line through each series {level:.3g}." in " ".join(found.summary().split())
