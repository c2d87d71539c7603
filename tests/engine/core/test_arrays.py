import numpy as np
import pytest

from trapline.engine.core.arrays import plain_median, sorted_distinct


@pytest.mark.parametrize("size", [1, 2, 3, 10, 51])
def test_the_stand_ins_agree_with_numpy(size):
    values = np.random.default_rng(size).normal(size=size).round(1)
    assert plain_median(values) == np.median(values)
    assert np.array_equal(sorted_distinct(values), np.unique(values))
