"""Panels whose series share their noise."""

import numpy as np
import pytest

from trapline.engine.timeseries.threshold.panel import fit_group
from trapline.engine.timeseries.threshold.setar import fit_setar
from trapline.engine.timeseries.threshold.shared_noise import SharedNoise


def panels(count, shared, steps=150, series=4):
    rng = np.random.default_rng(0)
    y = np.sqrt(1 - shared) * rng.normal(size=(steps + 50, count, series))
    y += np.sqrt(shared) * rng.normal(size=(steps + 50, count, 1))
    for t in range(2, len(y)):
        y[t] += np.where(y[t - 2] > 0, 1.2, 1.0) * y[t - 1] - 0.6 * y[t - 2]
    return y[50:].transpose(1, 2, 0)


def fitted(panel):
    return {str(i): fit_setar(y, "y", delay=2, at=0) for i, y in enumerate(panel)}


@pytest.mark.parametrize("shared", [0, 0.8])
def test_the_coefficients_saved_are_the_mean_cost_of_a_true_constraint(shared):
    """That is what makes AIC unbiased. The paper's count is 6 however synchronous the series."""
    found = [fit_group(fitted(panel), 0, 0).sharing[1] for panel in panels(80, shared)]
    costs = np.array([each.aic + 12 for each in found])
    saved = (costs - [each.adjusted_aic for each in found]) / 2
    assert saved.mean() == pytest.approx(costs.mean(), rel=0.2)
    assert saved.mean() == pytest.approx(6, abs=0.1) if not shared else saved.mean() < 4


def test_adjusted_p_values_are_uniform_where_the_others_are_not():
    found = [
        fit_group(fitted(p), 19, seed).sharing[2] for seed, p in enumerate(panels(30, 0.8, 80))
    ]
    assert np.mean([each.adjusted_p for each in found]) == pytest.approx(0.525, abs=0.12)
    assert np.mean([each.p_value for each in found]) > 0.75


def test_copies_count_once_unless_they_lie_at_other_times():
    fits, ones = [fitted(panels(1, 0)[0])["0"]] * 3, np.ones(3)
    together, apart = SharedNoise(fits, [0, 0, 0]), SharedNoise(fits, [0, 200, 400])
    assert (together.saved(1, [1, 2]), apart.saved(1, [1, 2])) == pytest.approx((0, 4), abs=1e-4)
    assert together.pooled(ones, ones) == pytest.approx((1, 1), abs=1e-4)
    assert apart.pooled(ones, ones) == pytest.approx((1, 3**-0.5))
