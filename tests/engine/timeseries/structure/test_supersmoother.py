import numpy as np
import pytest

from trapline.data import load
from trapline.engine import structure
from trapline.engine.timeseries.structure.supersmoother import Supersmoother, additive_residuals


def test_a_line_is_left_as_it_is_and_ties_do_no_harm():
    x = np.random.default_rng(0).normal(size=50)
    assert Supersmoother(x)(np.c_[3 * x + 1]) == pytest.approx(np.c_[3 * x + 1])
    assert np.isfinite(Supersmoother(x.round())(np.c_[x])).all()


def test_an_additive_rule_is_removed_and_a_product_is_not():
    a, b = lags = np.random.default_rng(1).uniform(-2, 2, (2, 400))
    columns = np.c_[np.sin(2 * a) + b**2, a * b]
    left = additive_residuals(lags.T, columns).var(axis=0) / columns.var(axis=0)
    assert left[0] < 0.01 and left[1] > 0.9


def test_the_hare_questionnaires_are_additive_as_in_the_paper():
    hare = load("maclulich").select("questionnaires")
    (found,) = structure(hare, order=3, replicates=0).series.values()
    assert found.ace_additivity_p == pytest.approx(0.13, abs=0.02)
    assert found.additivity_p > 0.05
