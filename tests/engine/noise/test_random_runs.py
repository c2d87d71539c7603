"""Fans and risks, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from trapline.engine import InputError, parse_model, simulate


def test_exponential_growth_has_the_fan_and_first_passage_of_brownian_motion():
    model = parse_model("N' = -0.02*N\nN(0) = 100\nnoise N ~ lognormal(0.3)")
    found = simulate(model, until=20, step=5, runs=6000, below={"N": 40})
    time, drop = found.time[1:], np.log(0.4)
    logs = stats.norm(-0.02 * time, 0.3 * time**0.5)
    for key, share in (("q5", 0.05), ("q50", 0.5), ("q95", 0.95)):
        assert np.log(found.bands["N"][key][1:] / 100) == pytest.approx(logs.ppf(share), abs=0.09)
    passed = logs.cdf(drop) + np.exp(2 * -0.02 * drop / 0.09) * logs.sf(-drop)
    assert found.risk["N"] == pytest.approx([0, *passed], abs=0.016)
    assert found.states["N"] == pytest.approx(100 * np.exp(-0.02 * found.time))


def test_a_quick_rate_keeps_its_stationary_variance():
    model = parse_model("x' = -20*x\nx(0) = 0\nnoise x ~ normal(1)")
    found = simulate(model, until=5, step=1, runs=2000)
    assert found.bands["x"]["q95"][1:].mean() == pytest.approx(1.645 / 40**0.5, rel=0.04)


def test_a_map_is_watched_at_its_steps_and_counts_scatter_round_its_state():
    model = parse_model("N(t+1) = 5\nN(0) = 5\nnoise N ~ normal(1)\nobserve N = N ~ normal(2)")
    found = simulate(model, until=4, runs=8000, below={"N": 4})
    assert found.risk["N"] == pytest.approx(1 - stats.norm.cdf(1) ** np.arange(5), abs=0.02)
    assert found.bands["N"]["q95"][-1] == pytest.approx(5 + 1.645 * 5**0.5, abs=0.15)
    assert found.bands["N (state)"]["q95"][-1] == pytest.approx(6.645, abs=0.08)


def test_with_noise_in_the_counts_alone_the_runs_share_one_path():
    model = parse_model("N' = -N\nN(0) = 50\nobserve seen = N ~ poisson")
    found = simulate(model, until=2, step=1, runs=4000, below={"N": 10})
    peer = stats.poisson(found.states["N"]).ppf(0.95)
    assert found.bands["seen"]["q95"] == pytest.approx(peer, abs=1)
    assert found.risk["N"].tolist() == [0, 0, 1]


def test_runs_that_break_down_are_counted_and_a_seed_repeats_them():
    model = parse_model("N(t+1) = sqrt(N)\nN(0) = 1\nnoise N ~ normal(1)")
    first, again = (simulate(model, until=3, runs=50, seed=4) for _ in range(2))
    assert 0 < first.runs.lost < 50 and "runs broke down" in first.warnings[0]
    assert np.array_equal(first.bands["N"]["q50"], again.bands["N"]["q50"])


@pytest.mark.parametrize(
    ("model", "options", "told"),
    [
        ("lotka-volterra", {"runs": 9}, "has no noise"),
        ("vik", {"below": {"H": 1}}, "counts random runs"),
        ("vik", {"runs": 9, "below": {"X": 1}}, "no state or observation named 'X'"),
        ("vik", {"runs": 9, "below": {"H": np.nan}}, "finite number"),
        ("vik", {"runs": 0}, "runs"),
    ],
)
def test_bad_requests_are_explained(model, options, told):
    with pytest.raises(InputError, match=told):
        simulate(model, until=5, **options)
