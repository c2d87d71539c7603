import numpy as np
import pytest

from trapline.data import load
from trapline.engine import InputError, compare, fit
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


@pytest.fixture
def flasks(tmp_path):
    table = np.c_[DAYS, 0.8 * CURVE, CURVE, 1.5 * CURVE]
    np.savetxt(tmp_path / "f.csv", table, delimiter=",", header="day,N,N,N", comments="")
    return load(tmp_path / "f.csv")


@pytest.mark.parametrize(
    ("mapping", "factors"),
    [
        ({}, [0.8, 1, 1.5]),
        ({"N": "N"}, [0.8, 1, 1.5]),
        ({"N": "N_3"}, [1.5]),
        ({"N": ["N", "N_3"]}, [0.8, 1.5]),
    ],
)
def test_a_heading_stands_for_its_replicates_and_each_keeps_its_name(flasks, mapping, factors):
    counts = build_problem(MODEL, flasks, mapping=mapping).counts
    assert sorted(counts) == pytest.approx(sorted(np.outer(factors, CURVE).ravel()))


def test_choosing_series_leaves_replicates_out(flasks):
    assert build_problem(MODEL, flasks.select("N")).counts.size == 15


def test_a_comparison_scores_every_replicate(flasks):
    growth = parse_model("dN/dt = r*N\nN(0)=10\nr=0.2\n", "growth")
    found = compare([MODEL, growth], flasks, starts=1)
    assert [entry.fit.problem.counts.size for entry in found.models.values()] == [45, 45]
