import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

from trapline.engine import InputError, dynamics, load_model, parse_model, simulate
from trapline.engine.stability.roots import characteristic_roots

LORENZ = "x' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z\nx(0) = 1\ny(0) = 1\nz(0) = 1"
LAGGED = "N(t+1) = r*N*(1 - N(t-1))\nN(0) = 0.1\nr = 2.1"


def built_in(name, **values):
    return load_model(name).with_values(values)


def test_the_logistic_map_doubles_at_the_known_values_and_is_chaotic_beyond():
    found = dynamics("logistic", scan={"r": (2.5, 4)}, points=7)
    places = {(b.kind, b.steps): b.value for b in found.scan.bifurcations[::-1]}
    assert places["period doubling", 1] == pytest.approx(3, abs=1e-6)
    assert places["period doubling", 2] == pytest.approx(1 + 6**0.5, abs=1e-6)
    assert places["period doubling", 4] == pytest.approx(3.544090, abs=1e-6)
    assert places["fold", 3] == pytest.approx(1 + 8**0.5, abs=1e-6)
    runs = found.scan.runs
    assert found.long_run.chaotic and [run.chaotic for run in runs] == [False] * 5 + [True] * 2
    assert [run.period for run in runs[3:5]] == [2, 4] and runs[2].kind != "cycle"
    assert runs[-1].lyapunov.exponent == pytest.approx(np.log(2), abs=2e-3)
    r, points = found.scan.orbits.values[200], found.scan.orbits.points[200]
    pair = (r + 1 + np.array([-1, 1]) * np.sqrt((r - 3) * (r + 1))) / (2 * r)
    assert sorted(points[-2:]) == pytest.approx(pair)


def test_ricker_alternates_and_beverton_holt_levels_off():
    ricker, level = dynamics("ricker"), dynamics("beverton-holt")
    assert (ricker.long_run.kind, ricker.long_run.period) == ("cycle", 2)
    assert ricker.equilibria[0].multipliers == pytest.approx([1 - 2.3])
    assert ricker.equilibria[0].alternates and not ricker.equilibria[0].stable
    assert level.long_run.lyapunov.exponent == pytest.approx(-np.log(1.8))
    closed = 100 / (1 + 19 * 1.8 ** -np.arange(30.0))
    assert level.long_run.states["N"][:30] == pytest.approx(closed)


def test_nicholson_and_baileys_swings_widen():
    inner = dynamics("nicholson-bailey").equilibria[0]
    assert inner.states == pytest.approx({"H": 2 * np.log(2) / 0.068, "P": np.log(2) / 0.068})
    assert inner.kind == "unstable focus"
    assert np.prod(inner.multipliers) == pytest.approx(2 * np.log(2))
    hosts = simulate("nicholson-bailey", until=23).states["H"]
    assert np.all(np.diff(np.ptp(hosts.reshape(3, 8), axis=1)) > 0)


def test_competitors_coexist_until_one_crowds_the_other_too_much():
    shared = dynamics("competition")
    assert [y[-1] for y in shared.long_run.states.values()] == pytest.approx([520 / 7, 300 / 7])
    assert dynamics(built_in("competition", a21=1.2)).long_run.extinct == ("N2",)


def test_voles_are_chaotic_in_the_north_and_follow_the_seasons_in_the_south():
    north = dynamics("turchin-hanski").long_run
    assert north.chaotic and 3 < north.period < 5
    south = dynamics(built_in("turchin-hanski", G=150)).long_run
    assert south.period == pytest.approx(1, rel=1e-3) and south.lyapunov.exponent < 0


def test_a_lag_gives_a_neimark_sacker_point_and_swings_that_are_not_chaos():
    found = dynamics(parse_model(LAGGED), scan={"r": (1.5, 2.1)}, points=3)
    (birth,) = found.scan.bifurcations
    assert birth.kind == "Neimark–Sacker" and (birth.value, birth.period) == pytest.approx((2, 6))
    assert np.sort(found.equilibria[0].multipliers) == pytest.approx(
        np.sort(np.roots([1, -1, 1.1]))
    )
    assert found.long_run.kind == "irregular" and not found.long_run.chaotic
    assert found.long_run.lyapunov.exponent == pytest.approx(0, abs=1e-3)


def test_a_maps_step_is_its_unit_of_time():
    found = dynamics(parse_model("N(t+1) = 3.2*N*(1 - N)\nN(0) = 0.2\nstep 0.5"))
    assert found.long_run.period == found.equilibria[0].period == 1
    assert found.long_run.lyapunov.exponent == pytest.approx(np.log(4 + 2 * 3.2 - 3.2**2))


def test_a_map_that_crosses_zero_has_its_negative_fixed_points():
    found = dynamics(parse_model("x(t+1) = 2.8*x*(1 - x^2)\nx(0) = 0.3"))
    root = (1 - 1 / 2.8) ** 0.5
    assert sorted(each.states["x"] for each in found.equilibria) == pytest.approx([-root, 0, root])


def test_hutchinsons_equation_starts_to_cycle_at_half_pi():
    found = dynamics("hutchinson", scan={"tau": (1, 2.2)}, points=3)
    (hopf,) = found.scan.bifurcations
    assert hopf.kind == "Hopf" and 0.9 * hopf.value == pytest.approx(np.pi / 2, rel=1e-7)
    assert hopf.period == pytest.approx(4 * hopf.value, rel=1e-6)
    assert [run.kind for run in found.scan.runs] == ["steady", "steady", "cycle"]
    assert found.long_run.period == pytest.approx(8, rel=0.05)
    assert found.equilibria[1].eigenvalues == pytest.approx([0.9])


def test_a_root_that_crosses_at_an_unstable_equilibrium_is_no_hopf_point():
    assert not dynamics("blowflies", scan={"P": (8, 12)}, points=2, until=50).scan.bifurcations


@settings(max_examples=30)
@given(st.floats(-3, 1), st.floats(0.1, 4), st.sampled_from([-1, 1]), st.floats(0.05, 10))
def test_the_rightmost_root_is_lamberts(a, size, sign, tau):
    roots = characteristic_roots(np.array([[[a]], [[sign * size]]]), np.array([0, tau]))
    known = a + lambertw(sign * size * tau * np.exp(-a * tau)) / tau
    assert np.sort(roots)[-1] == pytest.approx(known, rel=1e-6, abs=1e-6)


def test_two_delays_in_two_states_give_roots_of_the_characteristic_equation():
    text = "x' = 1 - y(t - 1)\ny' = x(t - 2.5) - y\nx(0) = 1.1\ny(0) = 1"
    (only,) = dynamics(parse_model(text), until=10).equilibria
    roots = only.eigenvalues
    assert roots * (roots + 1) + np.exp(-3.5 * roots) == pytest.approx(0 * roots, abs=1e-8)
    assert only.growing == 2


@pytest.mark.parametrize(
    ("text", "known", "within"),
    [
        (LORENZ, 0.906, 0.05),
        ("x(t+1) = 1 - 1.4*x^2 + 0.3*x(t-1)\nx(0) = 0.1", 0.419, 0.015),
        ("x(t+1) = if(x < 0.5, 1.7*x, 1.7*(1 - x))\nx(0) = 0.2", np.log(1.7), 1e-9),
        ("N(t+1) = 3.9*N*(1 - N)\nN(0) = 0.5", 0.496, 0.02),
        ("x' = 0*x\nevery 1: x = 4*x*(1 - x)\nx(0) = 0.2", np.log(2), 0.02),
        ("x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x\nx(0) = 1.2", 0.0055, 0.0015),
    ],
)
def test_lyapunov_exponents_match_known_values(text, known, within):
    run = dynamics(parse_model(text)).long_run
    assert run.chaotic and run.lyapunov.exponent == pytest.approx(known, abs=within)


@pytest.mark.parametrize(
    "text",
    [
        "N(t+1) = 1.01*N\nN(0) = 1",
        "x(t+1) = 1.2*x - 1.02*x(t-1)\nx(0) = 0.1",
        "N(t+1) = 4*N*(1 - N)\nN(0) = 0.75",
        "N(t+1) = if(t < 1500, 3.9, 3.2)*N*(1 - N)\nN(0) = 0.2",
        "x(t+1) = 3.2*x*(1 - x)\ny(t+1) = 2*y\nx(0) = 0.2\ny(0) = 0",
    ],
)
def test_growth_an_unstable_start_a_transient_and_an_invader_are_not_chaos(text):
    assert not dynamics(parse_model(text), until=3000).long_run.chaotic


def test_differences_do_not_die_away_along_a_line_of_equilibria():
    assert dynamics("sir").long_run.lyapunov.exponent == 0


def test_process_noise_is_left_out_and_said_to_be():
    found = dynamics(parse_model(load_model("ricker").text + "noise N ~ lognormal(s)\ns = 0.3"))
    assert found.long_run.period == 2 and found.warnings == ("The process noise is left out.",)


def test_a_repeated_harvest_gives_its_own_cycle():
    found = dynamics(parse_model("N' = N*(1 - N/100)\nevery 1: N = 0.6*N\nN(0) = 5"))
    assert found.long_run.period == pytest.approx(1, rel=1e-3)
    assert found.long_run.lyapunov.exponent == pytest.approx(-1 - np.log(0.6), rel=1e-3)
    assert "leave them out" in found.warnings[0]


@pytest.mark.parametrize("change", [" - if(time > 1970, 2*N, 0)", "\nat 1970: N = 0"])
def test_the_long_run_goes_past_a_late_date(change):
    run = dynamics(parse_model(f"N' = N*(1 - N/100){change}\nN(0) = 5")).long_run
    assert run.extinct == ("N",)


def test_a_rest_on_a_threshold_is_said():
    found = dynamics(parse_model("N' = N*(1 - N/100) - if(N > 50, 40, 0)\nN(0) = 5"))
    assert "on the threshold" in found.warnings[-1] and found.long_run.lyapunov is None


def test_an_input_and_a_short_run_are_refused_with_their_cures():
    with pytest.raises(InputError, match="rain = a number"):
        dynamics(parse_model("input rain\nN' = rain - N\nN(0) = 1"))
    with pytest.raises(InputError, match="at least 20"):
        dynamics("ricker", until=3)
