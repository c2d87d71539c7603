import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from trapline.engine import WorkError, load_model, parse_model, simulate
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.ode import reference
from trapline.engine.solve.solutions import Solutions

ROBERTSON = """
x' = -k1*x + k3*y*z
y' = k1*x - k3*y*z - k2*y^2
z' = k2*y^2
x(0) = 1 fixed
y(0) = 0
z(0) = 0
k1 = 0.04
k2 = 3e7
k3 = 1e4
"""


def batch(model, columns, times, tolerance=1e-8, **options):
    parameters = np.array(columns, dtype=float).T
    options = {"batched": True} | options
    return Solutions(
        system_of(model),
        parameters,
        np.array(times, dtype=float),
        tolerance,
        **options,
    )


@given(
    st.lists(
        st.tuples(st.floats(0.1, 3), st.floats(1, 1e4), st.floats(0.01, 100)),
        min_size=1,
        max_size=6,
    )
)
def test_every_lane_meets_the_logistic_closed_form(lanes):
    model = parse_model("N' = r*N*(1 - N/K)\nr = 1\nK = 1\nN(0) = 1")
    t = np.array([0, 0.37, 1, 4.2, 10])[:, None]
    r, K, start = np.transpose(lanes)
    exact = K / (1 + (K / start - 1) * np.exp(-r * t))
    assert batch(model, lanes, t[:, 0]).states[0] == pytest.approx(exact, rel=1e-6)


def test_time_and_signed_states_agree_with_scipy():
    model = parse_model(
        "x' = v\nv' = -k*x + cos(2*t)\nN' = N*max(x, 0)\nk = 1\nx(0) = -1\nv(0) = 0\nN(0) = 2"
    )
    times = np.linspace(0, 12, 30)

    def rates(t, y):
        return y[1], np.cos(2 * t) - y[0], y[2] * max(y[0], 0)

    exact = solve_ivp(rates, (0, 12), [-1, 0, 2], t_eval=times, rtol=1e-11, atol=1e-12).y
    assert batch(model, [model.vector], times, 1e-9).states[..., 0] == pytest.approx(
        exact, rel=1e-5, abs=1e-6
    )


def test_thousands_of_lanes_match_their_solo_runs():
    model = load_model("lotka-volterra")
    lanes = model.vector * np.random.default_rng(0).uniform(0.5, 2, (3000, 6))
    together = batch(model, lanes, [5, 20], 1e-5).states
    for lane in (0, 1500, 2999):
        assert together[..., lane] == pytest.approx(
            batch(model, [lanes[lane]], [5, 20], 1e-5).states[..., 0], rel=1e-8
        )


@pytest.mark.parametrize("copies", [1, 12], ids=["by LSODA", "by the implicit batch"])
def test_an_exploding_lane_fails_alone_and_a_stiff_one_changes_solver(copies):
    model = parse_model("H' = a*H^2 - k*(H - cos(t))\na = 0\nk = 0\nH(0) = 1")
    solved = batch(model, [[0.1, 0, 1], [1, 0, 1]] + [[0, 1e8, 1]] * copies, [2])
    found = solved.states[0, 0]
    assert found[0] == pytest.approx(1 / 0.8) and np.isnan(found[1])
    assert found[2:] == pytest.approx(np.cos(2), rel=1e-5)
    assert solved.stiff[2:].all() and not solved.stiff[0]


@pytest.mark.parametrize("lanes", [1, 12])
def test_stiff_solutions_and_their_derivatives_agree_with_radau(lanes):
    model, times = parse_model(ROBERTSON), np.geomspace(1e-3, 1e3, 13)

    def exact(k1, k2, k3):
        def rates(t, u):
            fast, slow = k2 * u[1] ** 2, k3 * u[1] * u[2] - k1 * u[0]
            return slow, -slow - fast, fast

        options = {"t_eval": times, "rtol": 1e-9, "atol": 1e-16}
        return solve_ivp(rates, (0, 1e3), [1, 0, 0], "Radau", **options).y

    solved = batch(model, [model.vector] * lanes, times, 1e-6, jacobian=True)
    here = exact(0.04, 3e7, 1e4)
    assert solved.states[..., -1] == pytest.approx(here, rel=1e-4)
    by_k2 = (exact(0.04, 3.0003e7, 1e4) - here) / 1e-4 / here
    found = solved.observed_jacobian(np.arange(1))[0, ..., 4].T * 3e7 / here
    assert found == pytest.approx(by_k2, abs=2e-3)


def test_a_solution_within_its_budget_is_never_given_up():
    # Nearly all of its steps are spent in the first hundredth of the run.
    model = parse_model("x' = w*v\nv' = -w*x\nw' = -50*w\nx(0) = 1\nv(0) = 0\nw(0) = 5000")
    needed = batch(model, [model.vector], [10], 1e-6).step_counts[0]
    found = batch(model, [model.vector], [10], 1e-6, budget=needed).states[0, 0, 0]
    assert needed > 300 and found == pytest.approx(np.cos(100), abs=1e-3)


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize(
    ("rate", "exact"),
    [
        ("-2*sqrt(x)", lambda t: np.maximum(1 - t, 0) ** 2),
        ("-x^p\np = 0.3", lambda t: np.maximum(1 - 0.7 * t, 0) ** (1 / 0.7)),
        ("-4*(x/16)^0.25", lambda t: np.maximum(1 - 1.5 * t, 0) ** (4 / 3)),
    ],
)
def test_a_state_that_reaches_zero_under_a_root_stays_there(rate, exact, batched):
    model, times = parse_model(f"x(0) = 1\nx' = {rate}"), np.linspace(0, 5, 12)
    found = batch(model, [model.vector], times, batched=batched).states[0, :, 0]
    assert found == pytest.approx(exact(times), abs=1e-6) and found.min() == 0
    assert simulate(model, until=5).states["x"][-1] == 0


def test_an_emptied_tank_passes_all_it_held_down_a_chain():
    text = "x' = -sqrt(x)\ny' = sqrt(x) - 3*sqrt(y)\nz' = 3*sqrt(y)\nx(0) = 4\ny(0) = 0\nz(0) = 0"
    ends = [values[-1] for values in simulate(parse_model(text), until=20).states.values()]
    assert ends == pytest.approx([0, 0, 4], abs=1e-6)


def test_an_exact_zero_stays_zero():
    model = load_model("hlct").with_values({"T0": 0})
    assert not batch(model, [model.vector], [10, 200], 1e-5).states[3].any()
    assert not simulate(model, until=200).states["T"].any()


@pytest.mark.parametrize("name", ["hlct", "sir", "vhl"])
def test_variational_derivatives_match_differences(name):
    model, times = load_model(name), np.array([0, 1.5, 4, 9.0])
    system, values = system_of(model), model.vector
    found = batch(model, [values], times, jacobian=True).observed_jacobian(np.arange(1))[0]

    def observed(at):
        states = system.states(reference.solve(system, at, times, 1e-12)[0])
        return system.observed(at[:, None], states).T

    for index in np.flatnonzero(values):
        nudge = 1e-5 * values * (np.arange(values.size) == index)
        expected = (observed(values + nudge) - observed(values - nudge)) / 2e-5
        assert found[..., index] * values[index] == pytest.approx(
            expected, abs=2e-4 * np.abs(expected).max()
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("H' = H^2\nH(0) = 1", r"for H grows without limit at time (1|0\.9999\d*)\."),
        ("L' = 0\nH' = H*L/(H+L)\nH(0) = 0\nL(0) = 0", r"for H is undefined .* at time 0\."),
        ("H' = -1 - sqrt(H)\nH(0) = 1", r"for H is undefined .* at time 0\.61"),
        ("H' = 1 + H^2\nH(0) = 0", r"for H grows without limit at time 1\.570"),
    ],
)
def test_a_breakdown_names_the_equation_and_the_time(text, words):
    with pytest.raises(WorkError, match=words):
        simulate(parse_model(text), until=2)


def test_a_decay_is_never_negative():
    states = simulate(parse_model("H' = -5*H - H^1.5\nH(0) = 1"), until=50).states["H"]
    assert (states > 0).all() and states[-1] == pytest.approx((6 / 5 * np.exp(125)) ** -2, rel=1e-5)


def test_lotka_volterra_keeps_its_invariant():
    H, L = simulate(load_model("lotka-volterra"), until=90).states.values()
    assert np.ptp(0.024 * H - 0.8 * np.log(H) + 0.028 * L - 0.55 * np.log(L)) < 1e-5


def test_robertsons_stiff_kinetics():
    model = parse_model(ROBERTSON)
    ends = [values[-1] for values in simulate(model, until=40).states.values()]
    assert ends == pytest.approx([0.7158, 9.186e-6, 0.2842], rel=2e-4)


@pytest.mark.parametrize("speed", [5e-7, 1e-6])
def test_an_oscillator_that_starts_all_but_at_rest_is_solved(speed):
    model = parse_model(f"x' = v\nv' = -k*(x - 10)\nx(0) = 15\nv(0) = {speed}\nk = 0.3969")
    run = simulate(model, until=39, step=1)
    angle = 0.63 * run.time
    assert run.states["x"] == pytest.approx(10 + 5 * np.cos(angle) + speed / 0.63 * np.sin(angle))
