"""Run the benchmarks, or those named: python tests/benchmarks/run.py [NAME ...]

They need the `peers` extra, and an idle machine.
"""

import os
import subprocess
import sys
from pathlib import Path

NAMES = (
    "suite",
    "sweep",
    "fitting",
    "optima",
    "delays",
    "noise",
    "growth",
    "groups",
    "jobs",
    "compare",
    "intervals",
    "posterior",
    "var",
    "structure",
    "claims",
    "wavelet",
    "reading",
    "screen",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark named {unknown.pop()}. Choose from: {', '.join(NAMES)}.")
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    statuses = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        script = Path(__file__).with_name(f"{name}.py")
        statuses.append(subprocess.call([sys.executable, script], env=environment))
    sys.exit(any(statuses))
