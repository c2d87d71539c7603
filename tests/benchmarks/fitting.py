"""CPU time for each fit of Deng's model to Leigh's 1875–1903 record with E ≤ 0.46.

Trapline's default fit runs on 20 seeds, verdict included. The peers, set up in peers.py, start
from points drawn as in the paper, each value between 0 and twice Table 2's, until their time is
used up. Every fit is scored again by `odeint` on the peers' own equations, outside the timing.

    python tests/benchmarks/fitting.py [CPU SECONDS FOR EACH PEER]
"""

import contextlib
import io
import sys
import time

import numpy as np
import peers
from threadpoolctl import threadpool_limits

from trapline.engine import fit
from trapline.engine.search.guesses.starts import uniform_starts

GOOD, SEEDS = 0.46, 20
TARGETS = {"SciPy": 10, "CasADi": 5}


def trial(name, search, starts, allowed=np.inf):
    spent, errors = 0.0, []
    for start in starts:
        began = time.process_time()
        # CasADi reports every failed solve on standard error.
        with contextlib.redirect_stderr(io.StringIO()):
            values = search(start)
        spent += time.process_time() - began
        errors.append(peers.exact_error(values))
        if spent > allowed:
            break
    good = sum(error <= GOOD for error in errors)
    each = spent / max(good, 1)
    print(
        f"{name:9} {good:4} of {len(errors):<4} {spent:7.1f} {each:13.2f} {min(errors):7.3f}",
        flush=True,
    )
    return good, each


def ours(seed):
    return fit(peers.MODEL, peers.RECORD, seed=seed).model.vector


def main(allowed=180):
    print("system    good fits     CPU s  s a good fit  best E")
    good, each = trial("Trapline", ours, range(SEEDS))
    starts = uniform_starts(peers.MODEL, np.random.default_rng(0), 2000).T
    searches = {"SciPy": peers.scipy_fit, "CasADi": peers.casadi_fitter()}
    ratios = {name: trial(name, f, starts, allowed)[1] / each for name, f in searches.items()}
    print(f"{good} of {SEEDS} seeds; target 19: {'met' if good >= 19 else 'MISSED'}")
    for name, ratio in ratios.items():
        verdict = "met" if ratio >= TARGETS[name] else "MISSED"
        print(f"{ratio:.1f} times as fast as {name}; target {TARGETS[name]}: {verdict}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
