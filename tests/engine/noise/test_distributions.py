"""The distributions of counts, against SciPy and plain quadrature."""

import numpy as np
import pytest
from scipy import stats

from trapline.engine.stats import distributions

PEERS = {
    "normal": (2.0, stats.norm(6, 2)),
    "lognormal": (0.4, stats.lognorm(0.4, scale=6)),
    "poisson": (0.0, stats.poisson(6)),
    "negbin": (2.5, stats.nbinom(2.5, 2.5 / 8.5)),
}


def arguments(family):
    added = distributions.added_variance(family, np.array([PEERS[family][0]]))
    return distributions.location(family, np.array([6.0])), added


@pytest.mark.parametrize("family", PEERS)
def test_densities_and_both_tails_are_scipys(family):
    (centre, added), peer, counts = arguments(family), PEERS[family][1], np.array([1.0, 4, 19])
    whole = family in distributions.DISCRETE
    expected = {
        0: (peer.logpmf if whole else peer.logpdf)(counts),
        -1: peer.logcdf(counts),
        1: peer.logsf(counts - whole),
    }
    for side, logs in expected.items():
        assert distributions.log_density(family, counts, side, centre, None, added) == (
            pytest.approx(logs)
        )


@pytest.mark.parametrize("family", PEERS)
def test_draws_have_the_mean_and_variance(family):
    centre, added = arguments(family)
    drawn = distributions.draw(family, centre.repeat(40_000), added, np.random.default_rng(0))
    assert (drawn.mean(), drawn.var()) == pytest.approx(PEERS[family][1].stats(), rel=0.04)


@pytest.mark.parametrize("family", PEERS)
@pytest.mark.parametrize(("count", "side"), [(1, 0), (40, 0), (3, -1), (9, 1)])
def test_an_update_has_the_moments_of_the_posterior(family, count, side):
    (centre, added), variance, count = arguments(family), np.array([0.3]), np.array([float(count)])
    grid = centre + np.linspace(-8, 8, 16_001)
    with np.errstate(divide="ignore"):
        weights = np.exp(distributions.log_density(family, count, side, grid, None, added))
    weights *= stats.norm(centre, variance**0.5).pdf(grid) / 1000
    mean = np.average(grid, weights=weights)
    slope, curvature = distributions.update(family, count, side, centre, variance, added)
    density = distributions.log_density(family, count, side, centre, variance, added)
    assert density == pytest.approx(np.log(weights.sum()), abs=5e-3)
    assert centre + variance * slope == pytest.approx(mean, abs=5e-3)
    left = np.average((grid - mean) ** 2, weights=weights)
    assert variance - variance**2 * curvature == pytest.approx(left, abs=5e-3)
