import numpy as np
import pytest

from trapline.engine import InputError
from trapline.engine.core.grid import on_grid
from trapline.engine.core.record import Record
from trapline.engine.series.prepare import gridded


def test_values_move_to_the_nearest_step_and_a_caution_counts_what_happened():
    time = [0, 0.95, 2.1, 2.9, 3.05, 5, 6.02, 7]
    record = Record(time, {"n": [1, 2, 3, 4, 8, 5, 6, 7]}, time_unit="day")
    with pytest.raises(InputError, match=r"uneven.*gridded"):
        on_grid(record)
    even = gridded(record)
    assert even.time.tolist() == list(range(8))
    np.testing.assert_array_equal(even.series["n"], [1, 2, 3, 6, np.nan, 5, 6, 7])
    assert "at most 0.1 days" in even.cautions[0]
    assert "1 have the mean of several values and 1 have no value" in even.cautions[0]
    assert "far from" not in even.cautions[0]
    assert gridded(even).cautions == even.cautions


@pytest.mark.parametrize(("start", "step"), [(0, 1), (335, 3.35), (1944.016, 7 / 365.25), (3, 7)])
def test_the_step_of_jittered_times_is_recovered(start, step):
    time = start + step * (np.arange(200) + np.random.default_rng(0).uniform(-0.2, 0.2, 200))
    even = on_grid(gridded(Record(time, {"n": np.arange(200)})))
    assert even.series["n"].tolist() == list(range(200))


def test_random_times_are_cautioned_and_a_tiny_step_refused():
    record = Record(np.random.default_rng(0).uniform(0, 100, 200), {"n": np.ones(200)})
    assert "far from the grid" in gridded(record).cautions[0]
    with pytest.raises(InputError, match="too many rows"):
        gridded(record, 1e-9)


def test_replicates_are_averaged_only_on_request():
    record = Record([0, 0, 1, 1], {"n": [1, 3, 5, 9], "m": [1, np.nan, 2, np.nan]})
    with pytest.raises(InputError, match=r"appears twice.*gridded"):
        on_grid(record)
    assert gridded(record).series["n"].tolist() == [2, 7]
    assert "No value moved" in gridded(record).cautions[0]
    assert on_grid(record.select("m")).series["m"].tolist() == [1, 2]
