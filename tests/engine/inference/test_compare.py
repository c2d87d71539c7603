import re
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tools.eval_measures import aicc

from trapline.engine import (
    InputError,
    Record,
    WorkError,
    compare,
    fit,
    load_model,
    parse_model,
    simulate,
)

TIME = np.arange(20.0)
COUNTS = 30 + 0.7 * TIME + np.random.default_rng(3).standard_normal(20)
RECORD = Record(TIME, {"y": COUNTS, "z": 50 - TIME})
LEVEL = parse_model("y' = 0\ny(0) = 30", "level")
LINE = parse_model("y' = a\na = 1\ny(0) = 30", "line")
BROKEN = parse_model("y' = log(-y)\ny(0) = 30", "broken")


def test_aicc_is_statsmodels_and_counts_only_determinable_values():
    padded = parse_model("y' = a*b + c\na = 1\nb = 0.5\nc = 0.1\ny(0) = 30", "padded")
    found = compare([LEVEL, LINE, padded], RECORD, loss="plain", starts=4)
    wanted = [aicc(sm.OLS(COUNTS, np.vander(TIME, k)).fit().llf, 20, k + 1) for k in (1, 2)]
    assert list(found.models)[-1] == "level"
    assert found.behind["level"] == pytest.approx(wanted[0] - wanted[1], abs=1e-3)
    assert found.models["padded"].determinable == 2
    assert found.weights == pytest.approx({"line": 0.5, "padded": 0.5, "level": 0}, abs=1e-3)


def test_a_clearly_better_model_is_claimed_and_a_needless_value_is_not():
    (claim,) = compare([LEVEL, LINE], RECORD, loss="plain", starts=2).claims
    assert (claim.kind, claim.model, claim.series) == ("better_model", "line", ("y",))
    curved = parse_model("y' = a + b*t\na = 1\nb = 0.01 in [-1, 1]\ny(0) = 30", "curved")
    found = compare([LINE, curved], RECORD, loss="plain", starts=2)
    assert not found.claims and sum(found.weights.values()) == pytest.approx(1)


def test_under_process_noise_the_more_flexible_model_is_not_declared_right():
    """The counts are from Lotka–Volterra, with noise of 0.1 in the populations."""
    path = Path(__file__).parent / "process-noise.csv"
    found = compare(["lotka-volterra", "rosenzweig-macarthur"], path, loss="log", starts=4)
    assert found.behind["lotka-volterra"] > 100
    assert not found.claims and np.isnan(list(found.weights.values())).all()
    assert "weights are withheld" in repr(found) and "autocorrelated" in found.summary()


def test_a_field_of_one_has_no_winner():
    found = compare([LINE], RECORD, starts=2)
    assert not found.claims and np.isnan(found.weights["line"])
    assert "nothing to compare" in repr(found)


def test_held_out_counts_reach_no_fit():
    def held_out(own, other):
        found = compare([LINE], own, loss="plain", starts=2, elsewhere=other)
        return found.models["line"].held_out

    line = np.polyfit(TIME[:10], COUNTS[:10], 1)
    misses = np.polyval(line, TIME[10:]) - COUNTS[10:]
    later = held_out(RECORD.between(0, 9), RECORD)
    assert later.error == pytest.approx(np.linalg.norm(misses), rel=1e-3)
    level = COUNTS - np.polyfit(TIME[10:], COUNTS[10:], 1)[0] * TIME
    earlier = held_out(RECORD.between(10), RECORD)
    assert earlier.error == pytest.approx(np.linalg.norm(level[5:10] - level[:5].mean()), rel=1e-3)
    assert (later.started_on, earlier.started_on, earlier.span) == (None, "0–4", "5–9")
    assert held_out(RECORD, RECORD.between(5, 15)) is None


def test_all_are_fitted_to_the_series_that_all_observe():
    both = parse_model("y' = a\nz' = -1\na = 1\ny(0) = 30\nz(0) = 5 fixed", "both")
    found = compare([both, LINE], RECORD, starts=4)
    assert found.record.names == ("y",) and "Not every model observes z" in found.warnings[0]
    assert found.models["both"].fit.error == pytest.approx(found.models["line"].fit.error)


def test_a_model_that_fails_spoils_only_itself():
    other = parse_model("w' = -w\nw(0) = 1", "other")
    found = compare([BROKEN, other, LINE, LINE], RECORD, starts=2)
    assert sorted(found.models) == ["line", "line (2)"]
    assert "mapping=" in found.failed["other"] and "undefined" in found.failed["broken"]
    with pytest.raises(WorkError, match="No model could be fitted"):
        compare([BROKEN], RECORD, starts=2)


def test_a_mapping_applies_to_the_models_that_know_its_name():
    other = parse_model("w' = a\na = 1\nw(0) = 30", "other")
    found = compare([other, LINE], RECORD, starts=2, mapping={"w": "y"})
    assert found.models["other"].fit.error == pytest.approx(found.models["line"].fit.error)


def test_elsewhere_only_the_initial_values_are_refitted():
    later = RECORD.between(10)
    entry = compare([LINE], RECORD.between(0, 9), loss="plain", starts=2, elsewhere=later).models[
        "line"
    ]
    slope = np.polyfit(TIME[:10], COUNTS[:10], 1)[0]
    assert (
        entry.elsewhere.parameters["a"]
        == entry.fit.parameters["a"]
        == pytest.approx(slope, rel=1e-4)
    )
    assert entry.elsewhere.error == pytest.approx(
        np.std(COUNTS[10:] - slope * TIME[10:]) * 10**0.5, rel=1e-4
    )


def test_without_a_state_the_rest_may_or_may_not_cycle():
    lv = load_model("lotka-volterra")
    for name in lv.free:
        lv = lv.with_parameter(name, fixed=True)
    bystander = parse_model(f"{lv.text}\nT' = -T\nT(0) = 1 fixed", "bystander")
    run = simulate(lv, until=20, step=1)
    record = Record(run.time, run.observed)
    found = compare([lv, bystander], record, without="T").models
    assert found["lotka-volterra"].without is None and found["bystander"].without.cycles
    assert not compare([lv], record, without="L").models["lotka-volterra"].without.cycles


@pytest.mark.parametrize(
    ("models", "options", "said"),
    [
        ([], {}, "models="),
        ([RECORD], {}, "not a Record"),
        ([LINE], {"without": "T"}, "no state named 'T'"),
        ([LINE], {"mapping": {"q": "y"}}, "named 'q'"),
        ([LINE, parse_model("z' = -z\nz(0) = 1")], {}, "no series in common"),
        ([LINE], {"starts": 0}, "starts"),
    ],
)
def test_bad_input_is_refused(models, options, said):
    with pytest.raises(InputError, match=said):
        compare(models, RECORD, **options)


def test_each_model_gets_the_very_search_that_fit_would_give_it():
    names = ["lotka-volterra", "rosenzweig-macarthur"]
    found = compare(names, "textbook", loss="log", seed=3)
    for name in names:
        assert found.models[name].fit.error == fit(name, "textbook", loss="log", seed=3).error


def test_the_lead_names_what_is_ruled_out_and_calls_a_tie_a_tie():
    twin = parse_model("y' = 2*b\nb = 1\ny(0) = 20", "twin")
    curved = parse_model("y' = a + b*t\na = 1\nb = 0.01 in [-1, 1]\ny(0) = 30", "curved")
    found = compare([LEVEL, LINE, twin], RECORD, loss="plain", starts=2)
    assert list(found.ruled_out) == ["level"] and sorted(found.tied) == ["line", "twin"]
    said = " ".join(found.summary().split())
    assert not found.claims and "share the least" in said and "rules out level" in said
    assert "has a tie" in said and not re.search(r"leans|More counts|\de-\d", said)
    found = compare([LEVEL, LINE, curved], RECORD, loss="plain", starts=2)
    said = " ".join(found.summary().split())
    assert "rules out level (" in said and "leans to line, but cannot tell it from curved" in said
    assert "share the" not in said and "tie" not in said.split()
