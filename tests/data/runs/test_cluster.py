import socket
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

from trapline.data import load
from trapline.data.runs import cluster, open_runner
from trapline.engine import fit, parse_model
from trapline.engine.core.errors import InputError, WorkError


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        # Dask serves its health checks even with no dashboard; keep them on loopback.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def address():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parent)
        with local_cluster(1) as dask:
            yield dask.scheduler_address


def test_a_fit_on_dask_equals_one_done_here(address):
    model = parse_model("hare' = c - k*hare\nhare(0) = 30\nk = 0.5\nc = 10")
    with open_runner(scheduler=address) as runner:
        there = fit(model, load("textbook"), starts=100, runner=runner)
    here = fit(model, load("textbook"), starts=100)
    assert (there.parameters, there.errors.tolist()) == (here.parameters, here.errors.tolist())


def test_a_cluster_survives_a_lost_worker_and_passes_errors_on(job, tmp_path, address):
    with open_runner(scheduler=address, folder=tmp_path / "run") as runner:
        assert job.results(runner, acts={2: "die once"}) == job.expected()
        with pytest.raises(InputError, match="Piece 1"):
            job.results(runner, 2, {1: "refuse"})
    assert len(job.processes()) == 2
    tried = job.tried()
    with open_runner(folder=tmp_path / "run") as runner:
        assert job.results(runner) == job.expected()
    assert job.tried() == tried


def test_a_cluster_without_workers_and_a_lost_scheduler_are_reported(job, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.5)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with local_cluster(0) as dask, open_runner(scheduler=dask.scheduler_address) as runner:
        with pytest.raises(WorkError, match="no workers"):
            job.results(runner)
        dask.close()
        with pytest.raises(WorkError, match="Lost the Dask scheduler"):
            job.results(runner)


def test_an_unreachable_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "tcp://127.0.0.1:port"):
            with pytest.raises(InputError, match="dask scheduler"), open_runner(scheduler=address):
                pass


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"), open_runner(scheduler="any"):
        pass
