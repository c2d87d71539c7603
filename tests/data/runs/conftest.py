import importlib
from pathlib import Path

import numpy as np
import pytest


class Job:
    """A few random draws, as work for a runner."""

    def __init__(self, work, log):
        self.work, self.log = work, log

    def pieces(self, count=6, acts=None):
        return [self.work.Draw(k, self.log, (acts or {}).get(k, "")) for k in range(count)]

    def results(self, runner, count=6, acts=None):
        runner.claim({"count": count})
        outcomes = runner(self.work.STAGE, self.work.draw, self.pieces(count, acts))
        return [each.arrays["values"].tolist() for each in outcomes if each.finished]

    def expected(self, count=6):
        return [np.random.default_rng(k).random(3).tolist() for k in range(count)]

    def tried(self):
        return [seed for seed, _ in self.work.attempts(self.log)]

    def processes(self):
        return {process for _, process in self.work.attempts(self.log)}


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    (tmp_path / "log").mkdir()
    return Job(importlib.import_module("sample_work"), tmp_path / "log")
