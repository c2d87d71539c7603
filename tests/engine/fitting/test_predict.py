import numpy as np
import pandas as pd
import pytest

from trapline.engine import InputError, fit, interrupted_fit, parse_model, simulate

GROWTH = parse_model("N' = r*N\nN(0) = 3\nr = 0.1")
FRAME = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=8), "N": 2 ** np.arange(8.0)})


def test_dates_of_every_kind_are_put_on_the_records_clock():
    found = fit(GROWTH, FRAME, loss="log")
    assert found.predict(FRAME.date).series["N"] == pytest.approx(FRAME.N, rel=1e-5)
    for noon in ("2020-03-11T12:00", np.datetime64("2020-03-11T12:00"), 10.5):
        assert found.predict(noon).series["N"] == pytest.approx([2**10.5], rel=1e-5)
    with pytest.warns(UserWarning, match="not in order"):
        assert found.predict([3, 1]).time.tolist() == [1, 3]
    for times, cause in (([], "one time"), (["soon"], "not a time"), ([np.nan], "not a time")):
        with pytest.raises(InputError, match=cause):
            found.predict(times)


def test_a_fit_stopped_before_it_found_anything_leaves_no_earlier_fit_in_its_place(monkeypatch):
    def stop(*given):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(GROWTH, FRAME, progress=stop)
    assert interrupted_fit().model.states == ("N",)
    monkeypatch.setattr("trapline.engine.search.search.saved_best", stop)
    with pytest.raises(KeyboardInterrupt):
        fit("sir", "flu")
    with pytest.raises(InputError, match="found nothing yet"):
        interrupted_fit()


@pytest.mark.parametrize(("name", "value"), [("mapping", "N=N"), ("t0", "x"), ("seed", -1)])
def test_a_wrong_kind_of_option_is_named(name, value):
    with pytest.raises(InputError, match=f"`{name}`"):
        fit(GROWTH, FRAME, **{name: value})


def test_a_zero_start_beside_a_tiny_state_is_solved():
    text = "x' = y\ny' = 10 - x - z*y\nz' = 0.15*z*(1 - z)\nx(0) = 15\ny(0) = 0\nz(0) = 1e-9"
    assert simulate(parse_model(text), until=2000).states["x"][-1] == pytest.approx(10)
