"""The default fit of Nicholson's blowflies, against jitcdde with SciPy's least squares.

python tests/benchmarks/delays.py [SEEDS [PEER_SECONDS]]

Each guess is the optimum with every value doubled or halved. The peer compiles once, which is timed
apart, and takes starts within a factor of three of such guesses. From its share of successes
comes the time that it needs to reach the optimum 19 times in 20.
"""

import math
import os
import sys
import time
import warnings

import numpy as np
import symengine
from jitcdde import UnsuccessfulIntegration, jitcdde, t, y
from scipy.optimize import least_squares

from trapline.data import load
from trapline.engine import fit, load_model

OPTIMUM = {"P": 6.779, "d": 0.1906, "K": 479.8, "tau": 14.785, "N0": 22.17}
REACHED = 1.3265
RECORD = load("blowflies").between(0, 200)


def guess(seed):
    return np.array(list(OPTIMUM.values())) * 2.0 ** np.random.default_rng(seed).choice([-1, 1], 5)


def ours(seeds):
    errors, began = [], time.process_time()
    for seed in range(seeds):
        model = load_model("blowflies").with_values(dict(zip(OPTIMUM, guess(seed), strict=True)))
        errors.append(fit(model, RECORD, seed=seed).error)
    return sum(error < REACHED for error in errors), (time.process_time() - began) / seeds


def peer_residuals():
    p, d, k, tau = values = symengine.symbols("p d k tau")
    late = y(0, t - tau)
    rate = p * late * symengine.exp(-late / k) - d * y(0)
    solver = jitcdde([rate], control_pars=values, max_delay=100, verbose=False)
    solver.compile_C(simplify=False)
    counts = RECORD.series["adults"]

    def residuals(logs):
        *rates, start = np.exp(logs)
        solver.purge_past()
        solver.constant_past([start])
        solver.set_parameters(*rates)
        solver.set_integration_parameters(rtol=1e-5, atol=1e-5, first_step=0.1)
        try:
            solver.adjust_diff()
            run = [start, *(solver.integrate(day)[0] for day in RECORD.time[1:])]
        except UnsuccessfulIntegration:
            return np.full(counts.size, 10.0)
        return np.nan_to_num((run - counts) / counts.max(), nan=10).clip(-1e3, 1e3)

    return residuals


def peer(seconds):
    before = sum(os.times()[:4])
    residuals, random, errors = peer_residuals(), np.random.default_rng(0), []
    compiling = sum(os.times()[:4]) - before
    began = time.process_time()
    while time.process_time() - began < seconds:
        centre = np.log(guess(len(errors)))
        start = centre + math.log(3) * random.uniform(-1, 1, 5)
        reach = np.log([100, 100, 100, 3.3, 100])
        bounds = centre - reach, centre + reach
        found = least_squares(
            residuals, start, bounds=bounds, diff_step=1e-4, ftol=1e-5, max_nfev=60
        )
        errors.append(np.linalg.norm(found.fun))
    return sum(e < REACHED for e in errors), len(errors), time.process_time() - began, compiling


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds, seconds = map(int, [*sys.argv[1:], *["20", "120"][len(sys.argv) - 1 :]])
    reached, each = ours(seeds)
    print(f"Trapline: {reached} of {seeds} seeds, {each:.2f} CPU s a fit", flush=True)
    hits, starts, spent, compiling = peer(seconds)
    needed = spent / starts * math.log(0.05) / math.log(1 - max(hits, 1) / (starts + 1))
    print(f"jitcdde: {hits} of {starts} starts in {spent:.0f} s, so {needed:.2f} s for 19 in 20")
    whole = (needed + compiling) / each
    print(f"ratio {needed / each:.1f}; with {compiling:.1f} s of compilation, {whole:.1f}")
