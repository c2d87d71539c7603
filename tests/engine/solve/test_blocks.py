"""Delays solved a block at a time, against the step-by-step solver and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trapline.engine import WorkError, parse_model, simulate
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.piecewise.blocks import in_blocks, linear_rates
from trapline.engine.solve.piecewise.lanes import ExplicitPieces
from trapline.engine.solve.solutions import Solutions

LINEAR = [
    "x' = r*x*(1 - x(t - tau)/5); r = 0.9; tau = 2; x(0) = 1",
    "x' = b*x(t - tau)/(1 + x(t - tau)^n) - x; b = 2; n = 9.65; tau = 2; x(0) = 0.5",
    "x' = 9*x(t - tau)*exp(-x(t - tau)) - d*x; d = 0.7; tau = 3; x(0) = 0.01",
    "x' = 1 - x*x(t - tau); tau = 1.3; x(0) = 4",
    "z' = y(t - tau)^3; y' = x - y*x; x' = x*(1 - y(t - tau)); tau = 1; "
    "x(0) = 1; y(0) = 0; z(0) = 0",
    "x' = x*(1 - x(t - tau)); y' = 1 + x - y; tau = 1; x(0) = 0; y(0) = 3",
]
OTHERS = [
    "x' = x(t - 1) - x^2; x(0) = 2",
    "x' = x*(1 - x - x(t - 1)); x(0) = 2",
    "x' = y; y' = -x - x(t - 1); x(0) = 1; y(0) = 0",
    "x' = -x(t - 1) - x(t - 2); x(0) = 1",
    "x' = -min(x(t - 1), 1); x(0) = 2",
    "x' = exp(-1e6*(t - 2.2)^2) - x(t - 1); x(0) = 1",
    "x' = -x(t - 1); x(0) = 1; at 2: x = 0",
    "x' = if(x(t - 1) > 0, -1, 1); x(0) = 1",
    "x(t+1) = x(t-1); x(0) = 1",
]
TIMES = np.linspace(0, 12, 38)


def model_of(text):
    return parse_model(text.replace("; ", "\n"))


def blocks(system, parameters, tolerance, span=12.0):
    with np.errstate(all="ignore"):
        limits = np.full(parameters.shape[1], 1e4)
        return list(in_blocks(system, parameters, span, tolerance, limits))


@pytest.mark.parametrize("text", LINEAR)
@settings(max_examples=2, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_blocks_agree_with_steps_at_any_tolerance(text, seed):
    model = model_of(text)
    system, random = system_of(model), np.random.default_rng(seed)
    parameters = model.vector[:, None] * random.uniform(0.6, 1.4, (model.vector.size, 6))
    count = len(model.states)
    with np.errstate(all="ignore"):
        paths = ExplicitPieces(system, parameters, 12.0, 1e-9, np.full(6, 1e4)).solve()
    expected = system.states(paths.at(TIMES))[:count]
    for tolerance in (1e-3, 1e-7):
        assert sum(each.lanes.size for each in blocks(system, parameters, tolerance)) == 6
        found = Solutions(system, parameters, TIMES, tolerance).states
        assert found == pytest.approx(expected, rel=10 * tolerance, abs=tolerance)


@pytest.mark.parametrize("text", OTHERS)
def test_other_models_are_left_to_the_steps(text):
    assert not linear_rates(system_of(model_of(text)))


def test_a_lane_is_the_same_whatever_its_batch_holds():
    model = model_of(LINEAR[2])
    parameters = model.vector[:, None].repeat(6, axis=1)
    parameters[list(model.parameters).index("tau")] = 3, 50, 0.4, 0, 1e-3, -1
    together = Solutions(system_of(model), parameters, TIMES, 1e-4).observed
    assert np.isfinite(together[..., :5]).all()
    assert np.isnan(together[..., 5]).all()
    for lane in range(3):
        alone = Solutions(system_of(model), parameters[:, [lane]], TIMES, 1e-4).observed
        assert together[..., lane] == pytest.approx(alone[..., 0], rel=1e-12)


@pytest.mark.parametrize("decay", [1, 60, 900])
def test_fast_decay_is_resolved_or_handed_on(decay):
    model = model_of(f"x' = d*(x(t - 1)/2 - x); d = {decay}; x(0) = 1")
    times = np.linspace(0, 1, 41)
    found = Solutions(system_of(model), model.vector[:, None], times, 1e-6).observed[0, :, 0]
    assert found == pytest.approx((1 + np.exp(-decay * times)) / 2, rel=1e-5)


def test_an_explosion_is_reported_only_if_it_falls_within_the_run():
    model = model_of("x' = x*x(t - 1); x(0) = 1")
    assert np.log(simulate(model, until=2, step=1).states["x"]) == pytest.approx([0, 1, np.e])
    with pytest.raises(WorkError, match=r"x grows without limit at time 4\.0"):
        simulate(model, until=9)
