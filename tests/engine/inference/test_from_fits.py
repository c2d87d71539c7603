"""Whatever follows from a fit uses the fit's data, loss, zeros, mapping and start."""

import numpy as np
import pandas as pd
import pytest

from trapline.engine import (
    InputError,
    Record,
    compare,
    dynamics,
    fit,
    intervals,
    parse_model,
    sensitivity,
)
from trapline.engine.core.work import REDONE, Runner
from trapline.tui.analyses import analysis
from trapline.tui.report.content import Table

TIME = np.arange(2.0, 14.0)
COUNTS = 5 * np.exp(0.2 * TIME + 0.1 * np.random.default_rng(1).standard_normal(12))
COUNTS[4] = 0
RECORD = Record(TIME, {"voles": COUNTS, "mice": COUNTS + 9})
GROWTH = parse_model("N' = r*N\nr = 0.1\nN(0) = 4", "growth")
LINE = parse_model("N' = a\na = 1\nN(0) = 4", "line")
SETTINGS = {"loss": "log", "zeros": "missing", "mapping": {"N": "voles"}, "t0": 0.0}


def fitted(model, record=RECORD, **changes):
    return fit(model, record, method="local", **SETTINGS | changes)


@pytest.fixture(scope="module")
def growth():
    return fitted(GROWTH)


@pytest.fixture(scope="module")
def line():
    return fitted(LINE)


def report(result):
    return analysis(result.command).report(result)


@pytest.mark.parametrize(
    ("function", "options", "table"),
    [(intervals, {"replicates": 20}, "95% intervals"), (sensitivity, {}, "Sensitivity")],
)
def test_a_fit_stands_for_its_model_data_and_options(growth, function, options, table):
    found = report(function(growth, **options))
    wanted = report(function(growth.model, RECORD, **SETTINGS, **options))
    assert found.lead == wanted.lead and found.blocks[0] == wanted.blocks[0]
    assert found.blocks[0].title == table and found.data["loss"] == "log"
    assert found.data["error"] == pytest.approx(growth.error)


def test_dynamics_takes_a_fit_or_a_name(growth):
    found = dynamics(growth, until=5)
    assert (
        found.long_run.states["N"][-1] == dynamics(growth.model, until=5).long_run.states["N"][-1]
    )
    assert found.model.values == growth.parameters
    named = dynamics("lotka-volterra", until=30)
    assert isinstance(report(named).blocks[0], Table) and "lotka-volterra" in repr(named)


def test_compare_takes_fits_alone_or_beside_models(growth, line):
    wanted = compare([growth.model, line.model], RECORD, starts=1, **SETTINGS)
    assert wanted.models["growth"].fit.error == pytest.approx(growth.error)
    for models in ([growth, line], [growth, line.model]):
        assert report(compare(models, starts=1)).blocks[0] == report(wanted).blocks[0]


@pytest.mark.parametrize(
    "change",
    [
        {"loss": "relative"},
        {"zeros": 1.0},
        {"t0": 1.0},
        {"mapping": {"N": "mice"}},
        {"record": RECORD.between(2, 10)},
    ],
)
def test_fits_that_disagree_are_refused(growth, change):
    with pytest.raises(InputError, match=f"growth and line differ in `{next(iter(change))}`"):
        compare([growth, fitted(LINE, **change)])


def test_an_option_given_to_compare_settles_a_disagreement(growth):
    found = compare([growth, fitted(LINE, loss="relative")], loss="log", starts=1)
    assert {each.fit.problem.loss for each in found.models.values()} == {"log"}


def test_a_data_frame_serves_as_a_record(growth):
    frame = pd.DataFrame({"time": TIME, "voles": COUNTS})
    assert sensitivity(growth.model, frame, **SETTINGS).error == pytest.approx(growth.error)


@pytest.mark.parametrize("stage", ["profiles", "bootstrap", "another"])
def test_older_work_that_is_done_again_is_mentioned(growth, stage):
    class Older(Runner):
        def older(self, asked):
            return iter([{}] if asked.name == stage else [])

    found = intervals(growth, only="r", replicates=20, runner=Older())
    assert (REDONE in found.warnings) == (stage != "another")
