"""Maps, delays, inputs, events and switches, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from trapline.engine import Record, WorkError, load_model, parse_model, simulate
from trapline.engine.problem.problem import build_problem
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions


def run(text, until, step=1, name=None):
    found = simulate(parse_model(text.replace("; ", "\n")), until=until, step=step)
    return found.observed[name or next(iter(found.observed))]


def exactly(expected):
    return pytest.approx(expected, rel=2e-8, abs=2e-9)


def by_steps(t, tau=1.0):
    """The solution of x' = -x(t - tau) from a history of 1."""
    terms = range(int(t / tau) + 2)
    return sum((-1) ** k * (t - (k - 1) * tau) ** k / math.factorial(k) for k in terms)


T = np.arange(7.0)
CLOSED_FORMS = {
    "x(t+1) = 2*x(t); x(0) = 3": 3 * 2**T,
    "x(t+1) = x + x(t-1); x(0) = 1; x(-1) = 0": [1, 1, 2, 3, 5, 8, 13],
    "x(t+1) = x + x(t-2); x(0) = 1; x(-1) = 5": [1, 2, 7, 8, 10, 17, 25],
    "x(t+1) = x + b(t-1); b = x + t; x(0) = 1": [1, 1, 2, 4, 8, 15, 27],
    "x(t+1) = if(x >= 4, 1, 2*x); x(0) = 1": [1, 2, 4, 1, 2, 4, 1],
    "x(t+1) = 2*x; x(0) = 1; every 2 until 4: x = x - 1": [1, 2, 4, 6, 12, 22, 44],
    "x(t+1) = x + 1; x(0) = 0; step 0.5; observe y = x - x(t-1)/2": [0, *(T[1:] + 0.5)],
    "x' = -x(t - 1); x(0) = 1": [by_steps(t) for t in T],
    "x' = -x(t - tau); tau = 0.37; x(0) = 1": [by_steps(t, 0.37) for t in T],
    "x' = -x(t - tau); tau = 0; x(0) = 1": np.exp(-T),
    "x' = 1; x(0) = 2; observe y = x(t - 1.5)": 2 + np.maximum(T - 1.5, 0),
    "x' = 0; y' = x(t - 1.5); x(0) = 0; y(0) = 0; at 1: x = 2; observe y = y": 2
    * (T - 2.5).clip(0),
    "x' = x; x(0) = 1; at 2: x = x/2": np.exp(T) / (1 + (T > 2)),
    "x' = -x; x(0) = 1; at 0: x = -x": np.exp(-T) * np.where(T > 0, -1, 1),
    "x' = 0; x(0) = 9; every 1 from 0.5 until 3: x = x - 1": [9, 8, 7, 6, 6, 6, 6],
    "x' = 0; x(0) = 0; every 0.1: x = x + 1": (10 * T - 1).clip(0),
    "x' = 0; y' = 0; x(0) = 1; y(0) = 2; every 2: x = y, y = x": [1, 1, 1, 2, 2, 1, 1],
    "x' = 0; x(0) = 1; start 1990; at 1992: x = x + 1; at 1992: x = 3*x": [1, 1, 1, 6, 6, 6, 6],
    "x' = if(t > 2.5, -x, x); x(0) = 1": np.exp(2.5 - np.abs(T - 2.5)),
    "x' = if(abs(t - 3.3) < 1e-3, 500, 0); x(0) = 0": 1.0 * (T > 3.3),
    "x' = if(sin(2*pi*t) > 0.5, 3, 0); x(0) = 0": T,
    "x' = if(x < 2, x, 1); x(0) = 1": np.where(T > 0, 2 + T - math.log(2), 1),
    "x' = if(x > 0, -sqrt(x), 0); x(0) = 6.25": (2.5 - T / 2).clip(0) ** 2,
    "x' = x - if(x > 5, 9, 0); x(0) = 1": np.exp(T).clip(max=5),
    "x' = 1 - if(x > 1, 4 - t, 0); x(0) = 0": T.clip(max=1) + (T - 3).clip(0) ** 2 / 2,
    "x' = if(x < 1, 1, 0) - if(x > 1, 2, 0); x(0) = 0": T.clip(max=1),
    "x' = if(x(t - 1) > 0.5, -1, 1); x(0) = 0": [0, 1, 1, 0, 0, 1, 1],
    "x' = 2*t; x(0) = 0; observe y = change(x)": (2 * T - 1).clip(0),
}


@pytest.mark.parametrize("text", CLOSED_FORMS)
def test_closed_forms(text):
    assert run(text, 1996 if "1990" in text else 6) == exactly(CLOSED_FORMS[text])


def test_kinks_at_whole_delays_cost_no_accuracy_however_coarse_the_solver():
    model = parse_model("x' = -x(t - 1)\nx(0) = 1")
    found = Solutions(system_of(model), model.vector[:, None], T[1:4], 1e-2).states[0, :, 0]
    assert found == pytest.approx([0, -1 / 2, -1 / 6], abs=1e-12)


def test_a_tiny_delay_does_not_limit_the_step():
    model = parse_model("x' = -x(t - 1e-4)\nx(0) = 1")
    found = Solutions(system_of(model), model.vector[:, None], T, 1e-8)
    assert found.step_counts[0] < 200
    assert np.diff(np.log(found.states[0, 1:, 0])) == pytest.approx(lambertw(-1e-4).real / 1e-4)


def test_hutchinsons_equation_cycles_only_above_half_pi():
    model = parse_model("N' = r*N*(1 - N(t - 1))\nr = 1\nN(0) = 0.8")
    time = np.linspace(150, 200, 2001)
    found = Solutions(system_of(model), np.array([[1.45, 1.62], [0.8, 0.8]]), time, 1e-6)
    below, above = found.states[0].T
    assert np.ptp(below) < 1e-3 and np.ptp(above) > 0.5
    assert np.diff(time[1:][np.diff(np.sign(above - 1)) > 0]).mean() == pytest.approx(4, rel=0.02)


def test_the_blowfly_optimum_has_the_error_of_a_separate_solver():
    from trapline.data import load

    values = {"P": 6.779, "d": 0.1906, "K": 479.8, "tau": 14.785, "N0": 22.17}
    found = simulate(load_model("blowflies").with_values(values), load("blowflies").between(0, 200))
    assert found.error == pytest.approx(1.32596, abs=2e-5)


def test_two_coupled_thresholds_slide_as_steep_smooth_ones_do():
    text = (
        "x' = x - if(x > 2, 5, 0) + if(y > 3, 1, 0); y' = y - if(y > 3, 6, 0) + if(x > 2, 1, 0); "
        "c' = if(x > 2, 5, 0); x(0) = 1; y(0) = 1; c(0) = 0"
    )

    def steep(_, state):
        a, b = np.clip(0.5 + 1e6 * (state[:2] - [2, 3]), 0, 1)
        return [state[0] - 5 * a + b, state[1] - 6 * b + a, 5 * a]

    peer = solve_ivp(steep, (0, 6), [1, 1, 0], "LSODA", T, rtol=1e-10, atol=1e-10)
    assert run(text, 6, name="c") == pytest.approx(peer.y[2], rel=1e-5)


def test_a_stiff_model_with_events_turns_implicit():
    model = parse_model("x' = 1e6*(y - x)\ny' = -y\nx(0) = 1\ny(0) = 1\nat 2.5: y = 2*y")
    found = Solutions(system_of(model), model.vector[:, None], T, 1e-7)
    assert found.stiff[0]
    assert found.states[0, :, 0] == pytest.approx(np.exp(-T) * (1 + (T > 2.5)), rel=1e-5)


RAIN = Record(T + 2000, {"x": T + 1, "Rain": [0, 2, np.nan, 6, 0, 0, 4]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = rain; input rain", [0, 1, 4, 9, 12, 12, 14]),
        ("x' = rain; input rain steps", [0, 0, 2, 4, 10, 10, 10]),
        ("x' = rain(t - 0.5); input rain steps", [0, 0, 1, 3, 7, 10, 10]),
        ("x' = if(rain > 3, 1, 0); input rain", [0, 0, 0.5, 1.5, 2, 2, 2.25]),
        ("x' = if(rain > 0, 1, 0); input rain steps", [0, 0, 1, 2, 3, 3, 3]),
        ("x' = 0; every 1: x = x + rain; input rain steps", [0, 0, 2, 4, 10, 10, 10]),
        ("x' = 0; observe x = x + rain; input rain steps", [0, 2, 2, 6, 0, 0, 4]),
        ("x(t+1) = rain; input rain", [0, 0, 2, 4, 6, 0, 0]),
        ("x(t+1) = rain(t-1); input rain steps", [0, 0, 0, 2, 2, 6, 0]),
    ],
)
def test_inputs(text, expected):
    found = simulate(parse_model(f"{text}; x(0) = 0".replace("; ", "\n")), RAIN)
    assert found.observed["x"] == exactly(expected)
    assert any("gap at 2002" in note for note in found.warnings)


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("x' = -b*x(t - a)", lambda t, a, b: by_steps(b * t, a * b)),
        ("x' = -x; at a: x = x + b", lambda t, a, b: np.exp(-t) + (t > a) * b * np.exp(a - t)),
        ("x' = if(t > a, b, 0)", lambda t, a, b: 1 + b * max(t - a, 0)),
        ("x' = if(x > a, b, 1)", lambda t, a, b: 1 + t + (b - 1) * max(t + 1 - a, 0)),
        ("x' = b - if(x > a, 2, 0)", lambda t, a, b: min(1 + b * t, a)),
        ("x(t+1) = a*x + b", lambda t, a, b: a**t + b * (a**t - 1) / (a - 1)),
    ],
)
@pytest.mark.parametrize("a", [1.3, 2.0])
def test_derivatives_pass_through_delays_events_and_switches(text, solution, a):
    """At a = 2 the break falls on a time, and either side's derivative is right."""
    model = parse_model(f"a = {a}; b = 0.7; x(0) = 1; {text}".replace("; ", "\n"))
    solved = Solutions(system_of(model), model.vector[:, None], T, 1e-7, jacobian=True)
    found, h = solved.observed_jacobian(np.arange(1))[0, :, 0], 1e-7
    for column, (da, db) in enumerate(h * np.eye(2)):
        up, down = (
            [(solution(t, a + s * da, 0.7 + s * db) - solution(t, a, 0.7)) / (s * h) for t in T]
            for s in (1, -1)
        )
        assert found[:, column] in [pytest.approx(e, rel=2e-5, abs=2e-5) for e in (up, down)]


def test_a_lane_is_solved_alike_in_any_company():
    text = "x' = 2*x(t - a)*exp(-x(t - a)) - if(x > 1, 1, 0.3)*x\nevery a: x = x/2\na = 1\nx(0) = 1"
    system = system_of(parse_model(text))
    lanes = np.array([np.append(np.linspace(0.3, 3, 70), [-1, 1e-9]), np.ones(72)])
    together = Solutions(system, lanes, T, 1e-6).observed
    assert np.isnan(together[..., -2:]).all()
    for lane in (0, 33, 69):
        alone = Solutions(system, lanes[:, [lane]], T, 1e-6).observed
        assert together[..., [lane]] == exactly(alone)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x(t+1) = x^9; x(0) = 9", "x grows without limit at time 3"),
        ("x(t+1) = log(x); x(0) = 2", "x is undefined .* at time 3"),
        ("x' = x^2; x(0) = 1; at 0.5: x = x/2", "x grows without limit at time 1.5"),
        ("x' = log(-x(t - 1)); x(0) = 1", "x is undefined .* at time 0"),
        ("x' = -x; x(0) = 1; at 2: x = sqrt(-x)", "x is undefined .* at time 2"),
    ],
)
def test_a_breakdown_is_placed(text, words):
    with pytest.raises(WorkError, match=words):
        run(text, 6)


def test_a_change_is_taken_between_rows_from_one_interval_before_the_first():
    model = parse_model("C' = 2*t\nC(0) = 0\nobserve cases = change(C)")
    record = Record([7, 9, 10, 14], {"cases": [4, np.nan, 9, 56]})
    assert build_problem(model, record).t0 == 5
    assert simulate(model, record).observed["cases"] == exactly([4, 12, 9, 56])
    assert simulate(model, record, t0=6).observed["cases"] == exactly([1, 8, 7, 48])
