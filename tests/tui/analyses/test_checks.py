"""Each check of a fit, on a case where it is true and one where it would be false."""

import pytest

from trapline.engine import fit, parse_model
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
