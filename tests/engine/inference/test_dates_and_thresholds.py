"""Values that have no true zero, or no slope."""

import numpy as np
import pytest

from trapline.engine import (
    ModelError,
    Record,
    WorkError,
    fit,
    intervals,
    parse_model,
    sensitivity,
    simulate,
)
from trapline.engine.problem.space import Space

YEARS = np.arange(1960.0, 1985)
NOISE = np.exp(0.02 * np.random.default_rng(1).standard_normal(YEARS.size))
CULL = "N' = r*N; at T: N = N*keep; T = 1971.5; keep = 0.3; r = 0.1; N(0) = 100"


def model_of(text):
    return parse_model(text.replace("; ", "\n"))


def counts(values):
    return Record(YEARS, {"N": values * NOISE}, time_unit="year")


CULLED = counts(100 * np.exp(0.1 * (YEARS - 1960)) * np.where(YEARS > 1971.5, 0.3, 1))


def test_a_date_moves_alike_on_any_calendar():
    def moved(origin):
        model = model_of(f"{CULL}; start {origin}").with_values({"T": origin + 12})
        space = Space(model)
        assert space.values(space.centre) == pytest.approx(model.values)
        return space.values(space.centre + 0.1)["T"] - origin

    assert moved(1960) == pytest.approx(moved(30))
    assert 13 < moved(1960) < 14


def test_a_date_in_a_map_is_pinned_between_two_steps_without_a_bootstrap():
    record = counts(100 * np.exp(0.1 * (YEARS - 1960) - 0.25 * (YEARS - 1972).clip(0)))
    text = "N(t+1) = N*exp(r - if(time > T, h, 0)); r = 0.1; h = 0.25; T = 1971.4; N(0) = 100"
    found = intervals(fit(model_of(text), record, method="local"), replicates=40)
    assert (found.values["T"].low, found.values["T"].high) == pytest.approx((1971, 1972), abs=0.02)
    assert found.values["T"].bootstrap is None
    assert found.values["h"].bootstrap
    assert "do not depend" not in found.summary()


def test_a_date_with_no_slope_is_not_said_to_have_no_effect():
    model = model_of("N' = 0; at T: N = N/3; T = 1971.5; N(0) = 100; M' = u; u = 1; M(0) = 1")
    result = fit(model, counts(np.where(YEARS > 1971.5, 30, 100)), method="local")
    assert "make up for" not in " ".join(result.verdict.sentences)
    found = sensitivity(result)
    assert found.determinacy.stepwise == ("T",)
    assert "T" not in found.determinacy.idle
    assert "u" in found.determinacy.idle
    assert "sensitive to T" not in found.summary()


def test_a_date_that_trades_off_has_no_standard_error():
    text = "N' = r*N*(1 - N/K); at T: N = N*keep; T = 1971.5; keep = .3; r = .3; K = 90; N(0) = 5"
    run = simulate(model_of(f"{text}; start 1960"), until=1984, step=1).states["N"]
    result = fit(model_of(text), counts(run), method="local")
    assert [name for name, error in result.se.items() if error is None] == ["T", "keep"]


def test_a_date_that_only_the_solvers_error_depends_on_has_no_standard_error():
    result = fit(model_of(CULL), CULLED, method="local")
    assert [name for name, error in result.se.items() if error is None] == ["T"]
    assert "make up for" not in " ".join(result.verdict.sentences)


def test_each_without_groups_is_told_before_the_series_are_matched():
    flasks = Record(YEARS, {"warm": NOISE, "cold": 2 * NOISE})
    with pytest.raises(ModelError, match="r is marked each"):
        fit(model_of("N' = r*N; r = 0.1 each; N(0) = 1"), flasks)


def test_an_event_that_ends_before_it_begins_is_told_so():
    with pytest.raises(ModelError, match="its until comes before 1970"):
        simulate(model_of("N' = 1; N(0) = 1; every 1 from 1970 until 1965: N = 0"), CULLED)


@pytest.mark.parametrize(
    "text", ["N' = N*(1 - N); every 1: N = N - 2", "N' = -N^2 - 1", "N(t+1) = 5*N*(1 - N)"]
)
def test_a_population_taken_below_zero_is_not_said_to_grow(text):
    with pytest.raises(WorkError, match="N is below zero, and falls without limit"):
        simulate(model_of(f"{text}; N(0) = 0.5"), until=30)
