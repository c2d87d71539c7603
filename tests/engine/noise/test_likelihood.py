"""Likelihoods, smoothed states and their derivatives, against independent computations."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from trapline.data import load
from trapline.engine import Record, WorkError, fit, parse_model, simulate
from trapline.engine.core.record import Censored
from trapline.engine.problem.likelihood import draw_counts, log_likelihood
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.space import Space
from trapline.engine.solve.filters.kalman import course_of
from trapline.engine.solve.filters.particles import particle_loglik

GOMPERTZ = "N(t+1) = exp(a)*N^b\nnoise N ~ lognormal(p)\na = 0.3\nb = 0.6\np = 0.6\nN(0) = 2\n"


def kalman(values, design, transition, intercept, process, counting, start):
    """Statsmodels' filter and smoother, from a state that is known exactly."""
    size = len(start)
    peer = MLEModel(values, k_states=size)
    peer["design"], peer["transition"], peer["state_intercept"] = design, transition, intercept
    peer["selection"], peer["state_cov"], peer["obs_cov"] = np.eye(size), process, counting
    peer.ssm.initialize_known(np.array(start), np.zeros((size, size)))
    return peer.ssm.smooth()


def gapped(size, seed=0):
    counts = np.exp(1 + np.random.default_rng(seed).standard_normal(size))
    counts[[3, 4, 11]] = np.nan
    return counts


def test_a_log_linear_map_with_gaps_a_lag_and_a_hidden_state_is_kalmans():
    model = parse_model(
        "N(t+1) = 2*N^0.9*N(t-1)^-0.4*M^0.3\nM(t+1) = M^0.5/N^0.2\nN(0) = 3\nN(-1) = 2\nM(0) = 1\n"
        "noise N ~ lognormal(0.3)\nnoise M ~ lognormal(0.5)\nobserve y = N ~ lognormal(0.2)"
    )
    for name in model.free:
        model = model.with_parameter(name, fixed=True)
    counts, transition = gapped(25), [[0.9, 0.3, -0.4], [-0.2, 0.5, 0], [1, 0, 0]]
    noises = np.diag([0.09, 0.25, 0]), [[0.04]]
    peer = kalman(
        np.log(counts), [[1, 0, 0]], transition, np.log([2, 1, 1]), *noises, np.log([3, 1, 2])
    )
    found = fit(model, Record(np.arange(25.0), {"y": counts}))
    assert found.loglik == pytest.approx(peer.llf_obs.sum() - np.nansum(np.log(counts)), abs=1e-8)
    for row, name in enumerate("NM"):
        high = peer.smoothed_state[row] + 1.959964 * peer.smoothed_state_cov[row, row] ** 0.5
        assert np.log(found.smoothed[name]["high"]) == pytest.approx(high, abs=1e-5)
    seen = np.isfinite(counts)
    residuals = -peer.standardized_forecasts_error[0, seen]
    assert found.residuals["y"][seen] == pytest.approx(residuals)


@pytest.mark.parametrize("rate", [0.3, 6.0])
def test_a_linear_rate_with_an_event_at_uneven_times_has_its_closed_form(rate):
    model = parse_model(
        f"x' = {rate}*(2 - x)\nx(0) = 1\nnoise x ~ normal(0.7)\nobserve x = x ~ normal(0.3)\n"
        "at 3: x = x/2"
    )
    time, counts = np.array([0, 0.4, 1.5, 3, 3.2, 7]), np.array([1.2, 0.9, 2.4, 1.7, 1.1, 2.5])
    mean, variance, expected = 1.0, 0.0, 0.0
    for gap, count, now in zip(np.diff(time, prepend=0), counts, time, strict=True):
        kept = np.exp(-rate * gap)
        mean, variance = (
            2 + (mean - 2) * kept,
            variance * kept**2 + 0.49 * (1 - kept**2) / (2 * rate),
        )
        expected += stats.norm(mean, (variance + 0.09) ** 0.5).logpdf(count)
        gain, cull = variance / (variance + 0.09), 0.5 if now == 3 else 1
        mean, variance = cull * (mean + gain * (count - mean)), cull**2 * variance * (1 - gain)
    assert simulate(model, Record(time, {"x": counts})).loglik == pytest.approx(expected, abs=5e-3)


def test_a_rise_that_an_input_drives_has_independent_increments():
    model = parse_model(
        "input rain steps\nC' = 2*rain\nC(0) = 0\nnoise C ~ normal(0.4)\n"
        "observe cases = change(C) ~ normal(0.3)"
    )
    rain, cases = np.array([1, 3, 2, 0.5, 1]), np.array([2.2, 1.5, 6.4, np.nan, 1.3])
    found = simulate(model, Record(np.arange(1.0, 6), {"cases": cases, "rain": rain}))
    expected = stats.norm(2 * np.append(1, rain[:-1]), 0.5).logpdf(cases)
    assert found.loglik == pytest.approx(np.nansum(expected))
    later = fit(model.with_parameter("C0", fixed=True), found.record.uncut).predict([8])
    assert later.series["cases"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("counting", "peer"),
    [("poisson", stats.poisson), ("negbin(3)", lambda mean: stats.nbinom(3, 3 / (3 + mean)))],
)
def test_small_counts_agree_with_a_filter_on_a_grid(counting, peer):
    model = parse_model(f"{GOMPERTZ}observe N = N ~ {counting}")
    problem = build_problem(model, Record(np.arange(40.0), {"N": np.ones(40)}))
    counts = draw_counts(problem, model.vector[:, None], np.random.default_rng(1))[0]
    assert (counts == 0).sum() > 4
    grid = np.linspace(-5, 6, 400)
    moves = stats.norm(0.3 + 0.6 * grid[:, None], 0.6).pdf(grid) * (grid[1] - grid[0])
    expected = peer(2).logpmf(counts[0])
    belief = stats.norm(0.3 + 0.6 * np.log(2), 0.6).pdf(grid) * (grid[1] - grid[0])
    for count in counts[1:]:
        belief *= peer(np.exp(grid)).pmf(count)
        expected += np.log(belief.sum())
        belief = belief / belief.sum() @ moves
    found = simulate(model, Record(np.arange(40.0), {"N": counts}))
    assert found.loglik == pytest.approx(expected, abs=0.1)
    assert found.likelihood.particles == pytest.approx(expected, abs=0.4)
    assert not found.warnings


def test_lotka_volterra_has_the_reference_likelihoods(noisy_pair):
    problem = build_problem(noisy_pair, "textbook")
    assert simulate(noisy_pair, "textbook").loglik == pytest.approx(-116.03, abs=0.01)
    mean, _ = particle_loglik(problem, course_of(problem, 3), 20_000)
    assert mean == pytest.approx(-116.29, abs=0.2)


def test_it_says_when_the_particles_part_from_the_filter():
    # Only its square is counted, so the state has two modes.
    model = parse_model(
        "x(t+1) = x/2 + 25*x/(1 + x^2) + 8*cos(1.2*t)\nx(0) = 0.1\nnoise x ~ normal(3)\n"
        "observe y = x^2/20 ~ normal(1)"
    )
    problem = build_problem(model, Record(np.arange(30.0), {"y": np.ones(30)}))
    counts = draw_counts(problem, model.vector[:, None], np.random.default_rng(0))[0]
    (warning,) = simulate(model, Record(np.arange(30.0), {"y": counts})).warnings
    assert "They disagree" in warning


def test_lanes_are_independent_and_a_failed_one_is_minus_infinity(noisy_pair):
    problem = build_problem(noisy_pair, "textbook")
    lanes = noisy_pair.vector[:, None] * np.array([1, 1.1, 1])
    lanes[list(noisy_pair.parameters).index("H0"), 2] = -1
    found = log_likelihood(problem, lanes)
    assert found[1] == pytest.approx(log_likelihood(problem, lanes[:, 1:2])[0], abs=1e-9)
    assert found[2] == -np.inf


@pytest.mark.parametrize("noise", ["", "noise N ~ lognormal(p)"])
@pytest.mark.parametrize("counting", ["normal(k)", "lognormal(k/4)", "poisson", "negbin(k)"])
def test_the_residuals_give_the_gradient_of_the_cost(noise, counting):
    text = GOMPERTZ.replace("noise N ~ lognormal(p)", noise)
    model = parse_model(f"{text}k = 2\nobserve N = N ~ {counting}")
    cells = {"N": (Censored(3, "<", 2), Censored(4, ">=", 5))}
    problem = build_problem(
        model, Record(np.arange(15.0), {"N": np.ceil(gapped(15))}, censored=cells)
    )
    space = Space(model)
    objective, steps = Objective(problem, space, 1e-8), 1e-5 * np.eye(space.centre.size)
    own = objective(space.centre[None])
    slopes = (objective(space.centre + steps).costs - objective(space.centre - steps).costs) / 2e-5
    found = 2 * own.residuals[0] @ own.jacobian(np.arange(1))[0]
    assert found == pytest.approx(slopes, abs=2e-3 * np.abs(slopes).max())


def test_a_count_equal_to_a_threshold_is_not_above_it():
    counts = load("textbook").series["hare"]
    for level in counts[:6]:
        model = parse_model(f"N(t+1) = if(N > {level}, 20, 40)\nN(0) = 1\nnoise N ~ lognormal(1)")
        peer = stats.lognorm(1, scale=np.where(counts[:-1] > level, 20, 40))
        found = simulate(model, Record(np.arange(21.0), {"N": counts}))
        assert found.loglik == pytest.approx(peer.logpdf(counts[1:]).sum())


def test_an_exact_count_that_no_noise_reaches_is_explained():
    model = parse_model("N(t+1) = N\nM(t+1) = M\nN(0) = 1\nM(0) = 1\nnoise M ~ normal(1)")
    with pytest.raises(WorkError, match="N is counted exactly, but no noise has reached it by 1"):
        simulate(model, Record(np.arange(4.0), {"N": np.arange(1.0, 5)}))
