"""Features in time are never stepped over, by any solver and whatever the times of output."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import i0e

from trapline.engine import Record, WorkError, fit, parse_model, simulate
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions

# Each has an area of 1, at time T and about w wide.
PULSES = [
    "exp(-((t - T)/w)^2)/(w*sqrt(pi))",
    "max(0, 1 - abs(t - T)/w)/w",
    "(tanh((t - T)/w*5) - tanh((t - T - w)/w*5))/(2*w)",
    "1/(1 + exp(-20*(t - T)/w))/(1 + exp(20*(t - T - w)/w))/w",
    "max(t - T, 0)*exp(-abs(t - T)/w)/w^2",
    "2*(t - T)^2*exp(-((t - T)/w)^2)/(w^3*sqrt(pi))",
    "exp(-(log(t + 1e-9) - log(T))^2*(T/w)^2)/(w*sqrt(pi))",
    "exp(-((clock - T)/w)^2)/(w*sqrt(pi))\nclock' = 1\nclock(0) = 0",
]


def by_every_solver(model, span, columns):
    system, times = system_of(model), np.array([float(span)])
    yield Solutions(system, columns[:, :2], times, 1e-6).states[0, 0]
    yield Solutions(system, columns, times, 1e-6, batched=True).states[0, 0]
    yield Solutions(system, columns, times, 1e-6, stiff=True).states[0, 0]
    yield simulate(model, until=span, step=span).states["N"][-1]


@pytest.mark.parametrize("pulse", PULSES)
@settings(max_examples=2)
@given(st.floats(50, 900), st.floats(1e-3, 0.3))
def test_a_pulse_adds_its_area(pulse, when, width):
    model = parse_model(f"T = {when}\nw = {width}\nN(0) = 1\nN' = {pulse}")
    columns = model.vector[:, None].repeat(12, axis=1)
    columns[0] += 3.7 * np.arange(12)
    for found in by_every_solver(model, 1000, columns):
        assert found == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize(
    ("season", "area"),
    [
        ("exp(3000*(cos(2*pi*(t - 0.37)) - 1))", i0e(3000)),
        (
            "max(0, sin(2*pi*t) - 0.999)",
            (np.sin(np.arccos(0.999)) - 0.999 * np.arccos(0.999)) / np.pi,
        ),
        (
            "max(0, sin(2*pi*t) + cos(2*pi*t) - 1.4128)",
            2**0.5 * np.arccos(1.4128 / 2**0.5) ** 3 / 3 / np.pi,
        ),
    ],
)
def test_every_short_breeding_season_has_its_births(season, area):
    model = parse_model(f"N' = N*(b*{season} - 0.3)\nb = {0.5 / area}\nN(0) = 10")
    for found in by_every_solver(model, 6, model.vector[:, None].repeat(12, axis=1)):
        assert found == pytest.approx(10 * np.exp(0.2 * 6), rel=2e-3)


def test_a_stocking_between_counts_is_fitted():
    model = parse_model("N' = -d*N + A*exp(-(t - 200)^2)/sqrt(pi)\nN(0) = 80\nd = 0.003\nA = 30")
    t = np.arange(0, 361, 30.0)
    counts = 50 * np.exp(-0.001 * t) + 100 * (t > 200) * np.exp(-0.001 * (t - 200))
    found = fit(model, Record(t, {"N": counts}))
    assert found.parameters == pytest.approx({"N0": 50, "d": 0.001, "A": 100}, rel=1e-4)


def test_forcing_too_fast_to_follow_fails_and_is_not_averaged_away():
    with pytest.raises(WorkError, match="needs more than"):
        simulate(parse_model("N' = max(0, sin(1e7*t) - 0.9)\nN(0) = 1"), until=10)


@pytest.mark.parametrize("width", [0.05, 2])
def test_a_pulse_whose_time_moves_with_a_state_is_not_skipped(width):
    pulse = f"50*exp(-((t - 200 - 0.01*M)/{width})^2)/({width}*sqrt(pi))"
    model = parse_model(f"N' = {pulse}\nN(0) = 100\nM' = 100 - M\nM(0) = 0")
    assert simulate(model, until=360, step=30).states["N"][-1] == pytest.approx(150, rel=1e-6)
