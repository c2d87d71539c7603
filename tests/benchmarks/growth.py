"""How the time and memory of a fit of Deng's model grow with the starts and with the years.

Each fit runs in a process of its own, whose peak resident memory is reported with the CPU time of
the fit itself. The longer record is the model's own catch with 20% noise, for 29 and 290 years.
The records of many rows are Lotka and Volterra's, fitted from a poor guess.
"""

import resource
import subprocess
import sys
import time

import numpy as np
import scipy.integrate  # noqa: F401  Its import is kept out of the timing.
from threadpoolctl import threadpool_limits

from trapline.data import load
from trapline.engine import Record, fit, load_model, simulate

CASES = {
    "default": (0, 0),
    "96 starts": (96, 0),
    "960 starts": (960, 0),
    "29 years": (96, 29),
    "290 years": (96, 290),
    "10,000 rows": (0, 0, 10_000),
    "40,000 rows": (0, 0, 40_000),
}


def one_fit(starts, years, rows=0):
    model, record = load_model("hlct"), load("leigh").between(1875, 1903)
    if rows:
        model = load_model("lotka-volterra")
    if years or rows:
        run = simulate(model, until=years - 1 if years else rows / 200, step=1 if years else 0.005)
        random = np.random.default_rng(0)
        noisy = {name: y * random.lognormal(0, 0.2, y.size) for name, y in run.observed.items()}
        record = Record(run.time, noisy)
    if rows:
        model = model.with_values({"a": 1.2, "d": 0.01})
    began = time.process_time()
    fit(model, record, starts=starts or None)
    print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def main():
    print("case        CPU s  peak MB")
    found = {}
    for label, case in CASES.items():
        output = subprocess.check_output([sys.executable, __file__, *map(str, case)])
        found[label] = spent, memory = tuple(map(float, output.split()))
        print(f"{label:11} {spent:6.1f} {memory:8.0f}", flush=True)
    for label in ("default", "10,000 rows"):
        print(f"{label} under 300 MB: {'met' if found[label][1] < 300 else 'MISSED'}")
    for small, large in (("96 starts", "960 starts"), ("29 years", "290 years")):
        ratio = found[large][0] / found[small][0]
        verdict = "met" if ratio <= 12 and found[large][1] < 1000 else "MISSED"
        print(f"{large} cost {ratio:.1f} times {small}; target 12, under 1 GB: {verdict}")


if __name__ == "__main__":
    with threadpool_limits(1):
        one_fit(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
