"""What can be seen only from outside: imports, encodings, pipes and signals."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from trapline.engine.models.library import BUILT_IN
from trapline.tui.cli.working import _interruptible

TRAPLINE = [sys.executable, "-m", "trapline.tui.cli"]
DECAY = "hare' = -k*hare + c\nhare(0) = 30\nk = 0.5\nc = 10\n"


def imports(command):
    code = (
        "import sys; from trapline.tui.cli.main import main; status = main(sys.argv[1:]); "
        "print(*sys.modules, file=sys.stderr); sys.exit(status)"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code, *command.split()], capture_output=True, check=True
    )
    return set(ran.stderr.decode().split())


def test_help_imports_nothing_heavy():
    assert not imports("--help") & {"pandas", "scipy", "textual", "matplotlib", "plotext"}


def test_a_command_imports_only_its_own_analysis():
    assert not imports("data leigh --json") & {
        "trapline.tui.analyses.fit.report",
        "plotext",
        "textual",
    }


def test_an_ascii_terminal_gets_ascii_and_a_saved_model_is_exact():
    variables = {**os.environ, "PYTHONIOENCODING": "ascii"}
    shown = subprocess.check_output([*TRAPLINE, "data", "leigh"], env=variables)
    assert b"1847-1903" in shown
    assert b"\\u" not in shown
    saved = subprocess.check_output([*TRAPLINE, "models", "hlct"], env=variables)
    assert saved == (BUILT_IN / "hlct.model").read_bytes()


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*TRAPLINE, "data", "--json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.fixture(autouse=True)
def hears_ctrl_c():
    """A shell's background job ignores SIGINT, and its children would too."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def fit(tmp_path):
    (tmp_path / "decay.model").write_text(DECAY)
    return ["fit", str(tmp_path / "decay.model"), "textbook", "--starts", "768", "--json"]


def interrupt(command, folder, number):
    """Send a signal once the command has saved one more piece."""
    saved, deadline = len(list(folder.glob("*.npz"))), time.monotonic() + 60
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        while len(list(folder.glob("*.npz"))) == saved:
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.002)
        process.send_signal(number)
        out, error = process.communicate()
    return process.returncode, out, error


def test_a_fit_stopped_in_every_way_and_resumed_equals_an_unbroken_one(trapline, fit, tmp_path):
    folder = tmp_path / "run"
    command = [*TRAPLINE, *fit, "--run", folder]
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):
        status, out, error = interrupt(command, folder, number)
        assert (status, json.loads(out)["converged"]) == (1, False)
        assert "The same command resumes" in error
    assert interrupt(command, folder, signal.SIGKILL)[0] == -signal.SIGKILL
    assert trapline("", *fit, "--run", folder, "--jobs", 2).json == trapline("", *fit).json
    refused = trapline("", *fit, "--run", folder, "--seed", 1)
    assert (refused.status, "different problem" in refused.stderr) == (2, True)


def test_the_first_page_does_without_the_slower_modules():
    code = (
        "import sys, numpy; before = set(sys.modules); "
        "from trapline.tui.ui.lifetime import workbench_with; "
        "from trapline.tui.analyses.simulate.figures import loops_of; "
        "loops_of(workbench_with(None).state.simulation); print(*set(sys.modules) - before)"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True)
    assert not {
        "numpy.ma",
        "numpy.random",
        "scipy",
        "hashlib",
        "trapline.data.sessions.session",
    } & set(ran.stdout.split())


def test_an_interruption_inside_a_finaliser_is_not_lost():
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), _interruptible():
        Finalised()
        for _ in range(1000):
            time.sleep(0.01)
