"""The sampler and its diagnostics, on densities whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from trapline.engine.inference.posterior.diagnostics import diagnose, effective_size, nested_rhat
from trapline.engine.inference.posterior.marginals import marginal
from trapline.engine.inference.posterior.mixture import Mixture
from trapline.engine.inference.posterior.sampler import Plan, Sampler


def sample(density, starts, **plan):
    *_, last = Sampler(density, np.array(starts, float), Plan(**plan), {}, lambda *_: None)
    return last, last.points.reshape(-1, last.points.shape[2])


def bent_ridge(width):
    """The first coordinate is standard normal, and the second is near its square."""
    return lambda x: -0.5 * (x[:, 0] ** 2 + ((x[:, 1] - x[:, 0] ** 2) / width) ** 2)


def autoregressive(memory, chains=256, draws=100):
    noise = np.random.default_rng(0).standard_normal((chains, draws))
    for step in range(1, draws):
        noise[:, step] = memory * noise[:, step - 1] + np.sqrt(1 - memory**2) * noise[:, step]
    return noise


@pytest.mark.parametrize("size", [1, 0.4])
def test_moves_leave_the_mixture_as_it_is(size):
    mixture = Mixture(np.array([0.7, 0.3]), np.array([[0.0], [3]]), np.array([[[1.0]], [[0.3]]]))
    random, points = np.random.default_rng(0), np.zeros((20_000, 1))
    for each in (1, size, size, size):
        points = mixture.moves(points, np.full(len(points), float(each)), random)
    parts = [(0.7, stats.t(8)), (0.3, stats.t(8, 3, 0.3))]
    assert stats.kstest(points[:, 0], lambda x: sum(w * t.cdf(x) for w, t in parts)).pvalue > 0.01
    exact = np.log(sum(w * t.pdf(points[:5, 0]) for w, t in parts))
    assert mixture.log_density(points[:5]) == pytest.approx(exact)


def test_a_straight_ridge_a_million_times_as_long_as_it_is_wide():
    def density(x):
        return -0.5 * ((x[:, 0] - x[:, 1]) ** 2 * 1e12 + x[:, 0] ** 2)

    found, points = sample(density, [[0.5, 0.4]], chains=128)
    assert found.converged
    assert [points[:, 0].std(), np.diff(points).std()] == pytest.approx([1, 1e-6], rel=0.04)


def test_a_bent_ridge_is_followed_to_its_ends():
    found, points = sample(bent_ridge(0.3), [[1, 1]])
    assert found.converged
    assert np.quantile(points[:, 0], [0.005, 0.995]) == pytest.approx([-2.576, 2.576], abs=0.15)


@pytest.mark.parametrize("width", [0.01, 0.001])
def test_a_bent_ridge_too_thin_to_follow_is_not_called_converged(width):
    found, points = sample(bent_ridge(width), [[1, 1]], chains=64, steps=300)
    assert points[:, 0].std() < 0.8 and not found.converged


def test_chains_that_agree_on_part_of_a_ridge_are_found_out():
    sampler = Sampler(bent_ridge(1e-3), np.ones((1, 2)), Plan(64, 20), {}, lambda *_: None)
    part = next(iter(sampler))
    assert np.ptp(part.points[..., 0]) < 1 and 0 in sampler._unreached(part)


def test_two_modes_of_unlike_width_get_their_own_weights():
    def density(x):
        wide, narrow = (stats.norm(*each).logpdf(x).sum(axis=1) for each in ((10, 1), (-10, 0.1)))
        return np.logaddexp(np.log(0.8) + wide, np.log(0.2) + narrow)

    found, points = sample(density, [[5] * 3, [-9] * 3], chains=128)
    assert found.converged and np.mean(points[:, 0] < 0) == pytest.approx(0.2, abs=0.02)
    peaks = marginal(found.points[..., 0], found.heights, found.diagnoses[0]).peaks
    assert np.ravel(peaks) == pytest.approx([-10, 0.2, 10, 0.8], abs=0.06)


@pytest.mark.parametrize(
    "family", [stats.norm(), stats.lognorm(3), stats.cauchy(), stats.uniform()]
)
def test_one_peak_is_not_called_two(family):
    draws = family.rvs((64, 8), random_state=1).repeat(12, axis=1)
    assert marginal(draws, draws, diagnose(draws)).peaks == ()


@pytest.mark.parametrize("memory", [0, 0.6])
def test_effective_size_is_that_of_an_autoregression(memory):
    draws = autoregressive(memory, chains=1024)
    expected = draws.size * (1 - memory) / (1 + memory)
    assert effective_size(draws) == pytest.approx(expected, rel=0.12)
    assert diagnose(draws).faults == ()


def test_nested_rhat_by_hand():
    draws = np.tile([[-1.0, 1], [1, 3]], (16, 1)) + np.arange(16).repeat(2)[:, None]
    assert nested_rhat(draws) == pytest.approx(np.sqrt(1 + np.var(range(16), ddof=1) / (2 + 2)))


def test_each_kind_of_bad_run_is_refused():
    good, first = autoregressive(0.3), np.arange(256)[:, None]
    assert "apart" in diagnose(good + 6 * (first < 16)).faults
    assert "apart" in diagnose(good * np.where(first < 128, 1, 3)).faults
    assert "slow" in diagnose(autoregressive(0.97)).faults
    assert "drifting" in diagnose(good + np.linspace(0, 0.2, 100)).faults
    assert "drifting" in diagnose(good * np.linspace(1, 1.2, 100)).faults
    assert "lingering" in diagnose(np.where(first == 0, 5.0, good)).faults
    assert diagnose(np.zeros((256, 100)) + first).faults
