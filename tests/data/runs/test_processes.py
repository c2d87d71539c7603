import os
import subprocess
import sys
import time
from unittest.mock import Mock

import psutil
import pytest

from trapline.data.runs import open_runner
from trapline.data.runs.processes import Pool
from trapline.engine.core.errors import InputError, WorkError


def alive(process):
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_results_come_in_order_from_two_workers_that_serve_every_stage(job):
    with open_runner(2) as runner:
        assert job.results(runner, acts={0: "follow", 2: "print"}) == job.expected()
        assert job.results(runner, 3) == job.expected(3)
    assert len(job.processes() - {os.getpid()}) == 2
    assert not any(map(alive, job.processes()))


def test_stopping_early_drops_the_rest_and_the_next_stage_is_unharmed(job):
    with open_runner(2) as runner:
        abandoned = runner(job.work.STAGE, job.work.draw, job.pieces(100, {1: "hang"}))
        assert next(each for each in abandoned if each.finished).index == 0
        assert job.results(runner) == job.expected()
    assert not any(map(alive, job.processes()))


def test_workers_run_only_a_little_ahead_of_a_slow_piece(job):
    with open_runner(2) as runner:
        outcomes = runner(job.work.STAGE, job.work.draw, job.pieces(100, {0: "linger"}))
        assert next(each for each in outcomes if each.finished).index == 0
    assert job.tried() == list(range(8))


def test_a_dead_worker_has_its_piece_redone(job):
    with open_runner(2) as runner:
        assert job.results(runner, acts={1: "die once"}) == job.expected()
    assert job.tried() == [0, 1, 1, 2, 3, 4, 5]


def test_a_piece_that_kills_every_worker_fails_the_run(job):
    with pytest.raises(WorkError, match="died 3 times"), open_runner(2) as runner:
        job.results(runner, 2, {0: "die"})


def test_an_error_is_raised_in_its_turn(job):
    finished = []
    with pytest.raises(InputError, match="Piece 1"), open_runner(2) as runner:
        for outcome in runner(
            job.work.STAGE, job.work.draw, job.pieces(6, {0: "follow", 1: "refuse"})
        ):
            finished += [outcome.index] * outcome.finished
    assert finished == [0]


def test_kill_9_leaves_no_process_and_keeps_pieces_finished_out_of_order(job, tmp_path):
    folder = tmp_path / "run"
    with subprocess.Popen([sys.executable, job.work.__file__, job.log, folder]) as parent:
        try:
            wait_until(lambda: {1, 4} <= set(job.tried()))
            with pytest.raises(InputError, match="in use"), open_runner(folder=folder):
                pass
        finally:
            parent.kill()
    wait_until(lambda: not any(map(alive, job.processes())))
    with open_runner(folder=folder) as runner:
        assert job.results(runner) == job.expected()
    assert job.tried() == [0, 1, 1, 2, 3, 4, 4, 5]


@pytest.mark.parametrize("arguments", [(0,), (1.5,), (2, "tcp://127.0.0.1:1")])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match="`jobs`"), open_runner(*arguments):
        pass


def test_a_worker_has_its_own_process_group_on_windows_and_one_blas_thread(monkeypatch):
    start = Mock(side_effect=OSError(11, "No more processes"))
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with pytest.raises(WorkError, match="No more processes"):
        Pool().acquire()
    given = start.call_args.kwargs
    assert given["creationflags"] == 0x200 and given["start_new_session"]
    assert given["env"]["OPENBLAS_NUM_THREADS"] == given["env"]["MKL_NUM_THREADS"] == "1"


def test_the_blas_that_scipy_loads_late_has_one_thread_too():
    program = """
from threadpoolctl import threadpool_info
from trapline.data.runs import open_runner
with open_runner():
    import scipy.linalg
    print({library["num_threads"] for library in threadpool_info()})
"""
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    assert printed.strip() == "{1}"
