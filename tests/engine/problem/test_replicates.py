import numpy as np
import pytest

from trapline.engine import InputError, fit
from trapline.engine.core.record import Record
from trapline.engine.models.reader import parse_model
from trapline.engine.problem.problem import build_problem
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import ModelChoice, assemble

MODEL = parse_model("dN/dt = r*N*(1-N/K)\nN(0)=10\nr=1\nK=100\nobserve cells = N\n", "logistic")
DAYS = np.arange(15.0)
CURVE = 200 / (1 + 39 * np.exp(-0.6 * DAYS))
RECORD = Record(DAYS, {"a": 0.8 * CURVE, "b": 1.2 * CURVE})


def test_a_list_of_series_is_fitted_as_replicates():
    found = fit(MODEL, RECORD, mapping={"cells": ["a", "b"]}, loss="plain", starts=4)
    assert found.model.values["K"] == pytest.approx(200, rel=1e-3)
    assert build_problem(found).counts.size == 30


def test_a_second_map_adds_a_replicate():
    inputs = assemble(RECORD, MODEL, DataChoice(), ModelChoice(map=("cells=a", "cells=b")))
    problem = build_problem(MODEL, inputs.record, mapping=inputs.mapping)
    assert sorted(problem.counts) == sorted([*RECORD.series["a"], *RECORD.series["b"]])


def test_one_observation_under_two_names_is_refused():
    with pytest.raises(InputError, match="two names"):
        build_problem(MODEL, RECORD, mapping={"cells": "a", "N": "b"})
