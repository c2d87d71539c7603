import numpy as np
import pytest

from trapline.engine import Record, var


def record(logs, step=1.0):
    return Record(step * np.arange(logs.shape[1]), dict(zip("ab", np.exp(logs), strict=True)))


def seasons(size, period):
    return np.sin(2 * np.pi * np.arange(size) / period + np.array([[0], [1.5]]))


def effects(fit):
    return [claim.series for claim in fit.claims if claim.kind == "effect"]


@pytest.mark.parametrize("shape", [lambda wave: wave, lambda wave: np.log(1 + 0.8 * wave)])
def test_series_that_only_share_the_seasons_seldom_affect_each_other(shape):
    rng = np.random.default_rng(0)
    logs = shape(seasons(36, 7.3)) + rng.normal(0, 0.2, (8, 2, 36))
    logs[:, 0, 11] = np.nan
    fits = [var(record(each, 0.5)) for each in logs]
    fooled = [fit for fit in fits if np.nanmin(fit.effect_p) < 0.05]
    assert len(fooled) >= 5 and sum(bool(effects(fit)) for fit in fits) <= 1
    assert [fit.shared_cycle.period for fit in fits] == pytest.approx([3.65] * 8, rel=0.03)
    assert "but a regular cycle of 3.6" in repr(fooled[0])


def test_a_true_effect_is_found_and_passes_beside_the_seasons_too():
    logs = np.random.default_rng(1).normal(0, 0.3, (2, 120))
    for step in range(1, 120):
        logs[:, step] += np.array([[0.7, -0.5], [0.5, 0.7]]) @ logs[:, step - 1]
    fit = var(record(logs))
    assert sorted(effects(fit)) == [("a", "b"), ("b", "a")] and fit.shared_cycle is None
    assert "higher a predicts higher b" in repr(fit) and "higher b predicts lower a" in repr(fit)
    cycle = var(record(logs + 2 * seasons(120, 12))).shared_cycle
    assert cycle.period == pytest.approx(12, rel=0.02)
    assert cycle.p_values[0, 1] < 0.001 and cycle.p_values[1, 0] < 0.001
