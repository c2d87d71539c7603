import numpy as np
import pytest

from trapline.data import load
from trapline.engine import Record, WorkError, fit, load_model, parse_model, sensitivity, simulate

TIME = np.arange(6.0)
COUNTS = np.array([1.0, 3.5, 4.5, 7.5, 8.5, 11.5])
LINE = parse_model("y' = a\na = 2\ny(0) = 1")


@pytest.fixture(scope="module")
def deng():
    return sensitivity(load_model("hlct"), load("leigh").between(1875, 1903))


def test_dengs_fit_has_the_independently_recomputed_figures(deng):
    assert (round(deng.sensitivity["b"]), round(deng.limit["b"])) == (270, 937)
    assert list(deng.sensitivity)[-1] == "m3"
    assert deng.free_scalings == 2 and deng.determinacy.count == 22
    assert deng.lower_error < 0.9 < deng.error


def test_a_section_is_what_separate_runs_give(deng):
    section, run = deng.sections["r1"], deng.simulation
    assert section.values[[0, 10, 20]] == pytest.approx(np.arange(3) * run.model.values["r1"])
    for place in (3, 10, 14):
        alone = simulate(run.model.with_values({"r1": section.values[place]}), run.record)
        turns = alone.chirality
        found = section.errors[place], section.observed[place], section.states[place]
        assert found == pytest.approx(
            (alone.error, turns.observed.mean, turns.states.mean), rel=2e-3
        )


def test_a_straight_line_has_the_closed_form():
    found = sensitivity(LINE, Record(TIME, {"y": COUNTS}), loss="plain")
    residuals = 1 + 2 * TIME - COUNTS
    error = np.linalg.norm(residuals)
    bend = TIME @ TIME / error - (residuals @ TIME) ** 2 / error**3
    assert found.limit["a"] == pytest.approx(2**2 / 2 * bend, rel=1e-6)
    up, down = (np.linalg.norm(residuals + step * TIME) for step in (0.2, -0.2))
    assert found.sensitivity["a"] == pytest.approx((up + down - 2 * error) / 0.02)
    assert np.isnan(found.sections["a"].observed).all()


def test_a_minimum_gets_no_warning_and_an_exact_fit_has_no_limit():
    record = Record(TIME, {"y": COUNTS})
    assert sensitivity(fit(LINE, record, method="local").model, record).lower_error is None
    exact = sensitivity(LINE, Record(TIME, {"y": 1 + 2 * TIME}))
    assert exact.lower_error is None and exact.limit["a"] == np.inf


def test_a_model_that_breaks_down_says_where():
    with pytest.raises(WorkError, match="grows without limit"):
        sensitivity(parse_model("y' = y^2\ny(0) = 1"), Record(TIME, {"y": COUNTS}))
