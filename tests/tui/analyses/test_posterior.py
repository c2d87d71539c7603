"""The `posterior` command: its JSON, its draws, and what it says of a run that is not done."""

import json
from pathlib import Path

import pandas as pd
import pytest

from trapline.data import load
from trapline.data.storage.json_values import to_json_value
from trapline.engine import parse_model
from trapline.tui.analyses.common.analysis import Inputs
from trapline.tui.analyses.posterior.report import Options, run
from trapline.tui.cli.main import main

MODEL = "H(t+1) = H*r\nobserve hare = H\nH(0) = 30\nr = 1 ~ normal(1, 0.001)\ndraw = 2*r\n"


def test_the_json_and_the_draws_agree(terminal, capsys):
    Path("own.model").write_text(MODEL)
    words = "posterior own.model textbook --loss log --chains 64 --json --out draws.csv"
    assert main(words.split()) == 0
    result, draws = json.loads(capsys.readouterr().out), pd.read_csv("draws.csv")
    assert result["converged"] is True and result["prior_decided"] == ["r", "draw"]
    assert list(draws) == ["chain", "draw", "H0", "r", "sd_hare", "draw_"]
    assert draws.groupby("chain")["draw"].max().to_dict() == dict.fromkeys(range(1, 65), 100)
    own, column = result["posterior"]["H0"], draws["H0"]
    expected = [column.mean(), column.std(), *column.quantile([0.05, 0.5, 0.95])]
    assert [own[key] for key in ("mean", "sd", "q5", "q50", "q95")] == pytest.approx(expected)
    assert 1 <= own["rhat"] < 1.01 and own["ess"] > 400
    assert "comes from the log loss" in result["likelihood"]


def test_a_run_that_is_too_short_says_so():
    inputs = Inputs(load("textbook"), parse_model(MODEL))
    report = run(inputs, Options(chains=64, draws=20, steps=40))
    assert "have not converged" in report.lead and report.data["converged"] is False
    assert "more steps" in report.warnings[1]
    assert "bulk" not in to_json_value(report)


def test_a_stopped_run_gives_what_it_has_and_does_not_vouch_for_it():
    leads = []

    def show(report):
        leads.append(report().lead)
        if "drawing" in leads[-1]:
            raise KeyboardInterrupt

    report = run(Inputs(load("textbook"), parse_model(MODEL), show=show), Options(chains=64))
    assert leads[0].startswith("Still warming up") and report.lead.startswith("Stopped while")
    assert report.failed and not report.data["converged"] and len(report.bulk.rows) == 64 * 25
