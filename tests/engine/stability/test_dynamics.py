import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from trapline.engine import InputError, dynamics, load_model, parse_model
from trapline.engine.stability.equilibria import EquilibriumSearch

RM = load_model("rosenzweig-macarthur")


def points(found):
    return np.array([list(each.states.values()) for each in found])


def coexistence(r, K, a, h, e, d, **_):
    prey = d / (a * (e - h * d))
    return prey, r / a * (1 - prey / K) * (1 + a * h * prey)


@settings(max_examples=15)
@given(st.floats(0.2, 3), st.floats(100, 9000), st.floats(0.02, 0.1), st.floats(0.001, 0.05))
def test_rosenzweig_macarthur_equilibria_match_their_closed_forms(r, K, a, h):
    model = RM.with_values({"r": r, "K": K, "a": a, "h": h})
    found = EquilibriumSearch(model, np.array([[30.0], [4.0]])).find_all()
    prey, predators = coexistence(**model.values)
    assert points(found) == pytest.approx(np.array([[prey, predators], [K, 0], [0, 0]]), rel=1e-9)
    assert found[0].stable == (2 * prey + 1 / (a * h) > K)
    assert [each.kind for each in found[1:]] == ["saddle", "saddle"]


def test_a_scan_finds_the_invasion_and_hopf_points():
    model = RM.with_values({"h": 0.2})
    r, _, a, h, e, d = model.vector[:6]
    prey = coexistence(**model.values)[0]
    critical = 2 * prey + 1 / (a * h)
    scan = dynamics(model, scan={"K": (20, 400)}, points=8).scan
    invasion, hopf = scan.bifurcations
    assert (invasion.kind, hopf.kind) == ("existence", "Hopf")
    assert invasion.value == pytest.approx(prey, rel=1e-4)
    assert hopf.value == pytest.approx(critical, rel=1e-7)
    determinant = r * d * (1 - prey / critical) * (e - h * d) / e
    assert hopf.period == pytest.approx(2 * np.pi / np.sqrt(determinant), rel=1e-6)
    assert [run.cycles for run in scan.runs] == list(scan.values > critical)
    assert scan.runs[0].extinct == ("L",)


def test_a_scan_finds_a_fold_and_a_pitchfork():
    harvested = parse_model("x' = x*(1 - x) - h\nh = 0.1\nx(0) = 0.9")
    (fold,) = dynamics(harvested, scan={"h": (0, 0.4)}, points=3).scan.bifurcations
    assert (fold.kind, fold.value) == ("existence", pytest.approx(0.25))
    forked = parse_model("x' = r*x - x^3\nr = 0.5\nx(0) = -0.1")
    (fork,) = dynamics(forked, scan={"r": (-1, 2)}, points=3).scan.bifurcations
    assert fork.value == pytest.approx(0, abs=1e-5)


def test_lotka_volterra_has_a_centre_and_scipys_period():
    found = dynamics(load_model("lotka-volterra"))
    centre, run = found.equilibria[0], found.long_run
    assert (centre.kind, centre.growth) == ("centre", 0)
    assert centre.period == pytest.approx(2 * np.pi / np.sqrt(0.55 * 0.8))
    solved = solve_ivp(
        lambda t, y: [y[0] * (0.55 - 0.028 * y[1]), y[1] * (0.024 * y[0] - 0.8)],
        (0, 30),
        [30, 4],
        rtol=1e-10,
        atol=1e-10,
        events=lambda t, y: y[1] - 0.55 / 0.028,
    )
    assert run.period == pytest.approx(solved.t_events[0][2] - solved.t_events[0][0], rel=1e-4)
    assert run.ranges(run.states)["H"] == pytest.approx(sorted(solved.y_events[0][:2, 0]), rel=1e-3)
    assert run.chirality(run.states) == 1


def test_nullclines_and_arrows_obey_the_equations():
    plane = dynamics(RM, plane=("L", "H")).plane
    predators, prey = plane.nullclines["H"].reshape(-1, 2).T
    assert predators == pytest.approx(20 * (1 - prey / 200) * (1 + 3e-4 * prey), abs=0.01)
    assert plane.nullclines["L"][..., 1] == pytest.approx(coexistence(**RM.values)[0], rel=1e-4)
    y, x = plane.points
    assert plane.rates[0] == pytest.approx(0.8 * 0.03 * x * y / (1 + 3e-4 * x) - 0.8 * y)


def test_a_pole_is_no_nullcline():
    plane = dynamics(parse_model("x' = 3 - x\ny' = 1/(x - 1.01) - y\nx(0) = 2\ny(0) = 1")).plane
    x, y = plane.nullclines["y"].reshape(-1, 2).T
    assert y == pytest.approx(1 / (x - 1.01), rel=0.05)


def test_one_state_has_a_phase_line():
    found = dynamics(parse_model("N' = N*(1 - N/100)*(N/10 - 1)\nN(0) = 20"))
    stable = {round(each.states["N"], 6): each.stable for each in found.equilibria}
    assert stable == {0: True, 10: False, 100: True}
    n = found.plane.values
    assert found.plane.rates == pytest.approx(n * (1 - n / 100) * (n / 10 - 1))
    assert found.long_run.kind == "steady"


def test_many_competitors_have_an_equilibrium_for_every_community():
    total = " + ".join(f"x{i}" for i in range(6))
    text = "\n".join(
        f"x{i}' = x{i}*(1 - x{i} - 0.1*({total}))\nx{i}(0) = 0.{i + 1}" for i in range(6)
    )
    found = dynamics(parse_model(text)).equilibria
    assert len(found) == 2**6
    assert [each.stable for each in found] == [True] + [False] * 63
    assert points(found)[0] == pytest.approx(1 / 1.6)


def test_a_conserved_total_is_held_at_its_initial_value():
    text = "S' = 0.1*R - 2*S*I\nI' = 2*S*I - I\nR' = I - 0.1*R\nS(0) = 0.99\nI(0) = 0.01\nR(0) = 0"
    endemic, healthy = dynamics(parse_model(text)).equilibria
    assert (endemic.dimension, healthy.dimension) == (0, 0)
    assert points([healthy])[0] == pytest.approx([1, 0, 0]) and healthy.growth == pytest.approx(1)
    assert points([endemic])[0] == pytest.approx([0.5, 0.5 / 11, 5 / 11], rel=1e-4)
    (over,) = dynamics(load_model("sir")).equilibria
    assert (over.dimension, over.states["I"]) == (1, 0)


SIS = "S' = g*I - b*S*I/1000\nI' = b*S*I/1000 - g*I\nS(0) = 990\nI(0) = 10\nb = 0.5\ng = 0.2"


def test_sis_has_the_textbooks_two_equilibria():
    found = dynamics(parse_model(SIS), scan={"b": (0.1, 0.5)}, points=4)
    endemic, healthy = found.equilibria
    assert found.totals == pytest.approx({"S + I": 1000})
    assert points(found.equilibria) == pytest.approx(np.array([[400, 600], [1000, 0]]))
    assert (endemic.growth, healthy.growth) == pytest.approx((-0.3, 0.3))
    assert endemic.stable and not healthy.stable
    assert [each.value for each in found.scan.bifurcations] == pytest.approx([0.2], rel=1e-3)


def test_a_total_may_weigh_its_states_by_a_parameter():
    text = "S' = (d*X - u*S*X)/y\nX' = u*S*X - d*X\nS(0) = 10\nX(0) = 1\nu = 1\nd = 2\ny = 0.25"
    found = dynamics(parse_model(text))
    assert found.totals == pytest.approx({"S + 4*X": 14})
    assert points(found.equilibria) == pytest.approx(np.array([[2, 3], [14, 0]]))


@pytest.mark.parametrize("leak", ["1e-7*I", "max(0, 1 - abs(t - 33))*I"])
def test_a_slow_or_brief_leak_leaves_no_conserved_total(leak):
    assert not dynamics(parse_model(SIS.replace("- g*I", f"- g*I - {leak}")), until=50).totals


@pytest.mark.parametrize("rate", ["-(x - 1.3)^2", "x*(1 - x/4) - 1", "-(x - 0.7)^3"])
def test_the_growth_at_a_multiple_root_is_zero_and_not_rounding(rate):
    found = dynamics(parse_model(f"x' = {rate}\nx(0) = 3"), until=50).equilibria
    assert found and all(each.growth == 0 and each.kind == "undecided" for each in found)


def test_negative_equilibria_are_kept_where_states_have_signs():
    text = "x' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z\nx(0) = 1\ny(0) = 1\nz(0) = 1"
    found = dynamics(parse_model(text), until=60)
    assert sorted(points(found.equilibria)[:, 0]) == pytest.approx([-(72**0.5), 0, 72**0.5])
    assert found.long_run.kind == "irregular"


def test_explicit_time_is_said():
    found = dynamics(parse_model("x' = sin(2*t) - x\nx(0) = 1"))
    assert found.uses_time and "frozen at t = 0" in found.warnings[0]
    assert found.long_run.period == pytest.approx(np.pi, rel=1e-5)
    assert found.long_run.ranges(found.long_run.states)["x"][1] == pytest.approx(5**-0.5, rel=1e-3)


def test_a_solution_that_runs_away_still_has_its_equilibria():
    found = dynamics(parse_model("H' = H^2 - H\nH(0) = 2"))
    assert found.long_run.kind == "unsolved"
    assert f"at time {quad(lambda h: 1 / (h * h - h), 2, np.inf)[0]:.3f}" in found.warnings[0]
    assert points(found.equilibria)[:, 0] == pytest.approx([1, 0])
    assert dynamics(parse_model("H' = H\nH(0) = 2")).long_run.kind == "unbounded"


def test_the_catch_reverses_as_lynx_pelts_gain_in_worth():
    swapped = {"u1": 2.814, "v1": 0.01036, "r1": 0.00891, "u2": 0.1283, "v2": 0.000236, "d3": 0.581}
    model = load_model("hlct").with_values(swapped)
    scan = dynamics(model, scan={"r2": (0.002, 2)}, points=4, until=150).scan
    assert [np.sign(run.chirality(run.observed)) for run in scan.runs] == [1, 1, -1, -1]
    assert all(run.chirality(run.states) > 0 for run in scan.runs)
    assert scan.reversals == [pytest.approx((0.02, 0.2))]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"plane": ("H", "H")}, "two different states"),
        ({"plane": ("H", "Q")}, "no state named 'Q'"),
        ({"scan": "k"}, "Did you mean 'K'"),
        ({"scan": {"K": (5, 5)}}, "two different, finite ends"),
        ({"scan": "K", "points": 1}, "`points` must be"),
        ({"until": -1}, "positive time"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        dynamics(RM, **options)
