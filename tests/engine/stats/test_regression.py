import numpy as np
import pytest
from scipy.stats import linregress

from trapline.engine import InputError
from trapline.engine.stats.regression import f_test, regress


def test_a_line_with_a_gap_agrees_with_scipy():
    x, y = np.random.default_rng(1).normal(size=(2, 20)) * [[1e9], [1]]
    expected = linregress(x[1:], y[1:])
    x[0] = np.nan
    fit = regress(np.column_stack([np.ones(20), x]), y)
    assert fit.coefficients == pytest.approx([expected.intercept, expected.slope], rel=1e-9, abs=0)
    assert fit.se == pytest.approx([expected.intercept_stderr, expected.stderr], rel=1e-9, abs=0)
    assert (fit.rows, fit.df, np.isnan(fit.residuals[0])) == (19, 17, True)
    assert f_test(19 * y[1:].var(), fit, 1)[1] == pytest.approx(expected.pvalue)


def test_too_few_rows_says_how_many_are_needed():
    with pytest.raises(InputError, match="needs at least 4 usable rows, but has 3"):
        regress(np.eye(3), np.ones(3))


def test_a_repeated_column_is_refused():
    with pytest.raises(InputError, match="constant or a sum"):
        regress(np.ones((9, 2)), np.arange(9.0))
