"""These bite on SciPy before 1.17, which .ci/run installs."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from trapline.engine.solve.ode.lsoda import odeint

PROGRAM = """
import numpy as np
from trapline.engine import parse_model
from trapline.engine.solve.ode import reference
from trapline.engine.solve.ode.lsoda import odeint
from trapline.engine.solve.equations.system import system_of

def talkative(y, t):
    if t == 0 and not said:
        said.append(print("during", flush=True))
    return y * y

print("before")
# The solution is 1/(1 - t), so the steps shrink until t + h = t.
model = parse_model("x' = r*x^2\\nr = 1\\nx(0) = 1")
_, breakdown = reference.solve(system_of(model), np.array(model.vector), np.array([0.5, 2.0]))
print(f"{breakdown.cause} at {breakdown.time:.3f}")
said = []
odeint(talkative, [1.0], [0, 2], mxstep=2000)
for refused in ({"rtol": 1e-30, "atol": 1e-30}, {"rtol": 0, "atol": 0}, {"tcrit": [-1]}):
    odeint(talkative, [1.0], [0, 0.5], **refused)
print("after")
"""


@pytest.mark.parametrize("to_file", [False, True], ids=["pipe", "file"])
def test_only_the_programs_own_output_appears(to_file, tmp_path):
    path = tmp_path / "output"
    with path.open("wb") as file:
        stdout = file if to_file else subprocess.PIPE
        ran = subprocess.run([sys.executable, "-c", PROGRAM], stdout=stdout, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (0, b"")
    lines = (path.read_bytes() if to_file else ran.stdout).decode().splitlines()
    assert lines == ["before", "grows without limit at 1.000", "during", "after"]


def test_json_stays_clean_when_a_fit_starts_from_values_that_blow_up(tmp_path):
    (tmp_path / "boom.model").write_text("x' = r*x^2\nr = 1\nx(0) = 1\n")
    rows = "".join(f"{2000 + t},{1 / (1 - 0.08 * t)}\n" for t in range(12))
    (tmp_path / "boom.csv").write_text("year,x\n" + rows)
    command = [sys.executable, "-m", "trapline.tui.cli", "fit", "boom.model", "boom.csv", "--json"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(ran.stdout)["error"] < 1e-3
    assert b"lsoda" not in ran.stderr


def stiff(y, t):
    return [-1e4 * (y[0] - y[1]), -y[1]]


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_at_any_evaluation_comes_through_in_silence(kind, capfd):
    report = odeint(stiff, [0.0, 1.0], [0, 1], rtol=1e-3, atol=1e-3, full_output=True)[1]
    assert report["nje"][-1] > 0
    for last in range(report["nfe"][-1]):
        calls = iter(range(last + 1))

        def rates(y, t, calls=calls, last=last):
            if next(calls) == last:
                raise kind
            return stiff(y, t)

        with pytest.raises(kind):
            odeint(rates, [0.0, 1.0], [0, 1], rtol=1e-3, atol=1e-3)
    assert capfd.readouterr() == ("", "")


def test_threads_do_not_disturb_each_other():
    def decay(rate):
        return odeint(lambda y, t: -rate * y, [1.0], [0, 1], rtol=1e-11, atol=1e-14)[1, 0]

    rates, interval = np.linspace(1, 5, 40), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(decay, rates)) == pytest.approx(np.exp(-rates), rel=1e-8)
    finally:
        sys.setswitchinterval(interval)
