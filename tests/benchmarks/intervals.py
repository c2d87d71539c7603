"""Do 95% intervals cover the truth, and how fast is the bootstrap beside a SciPy loop?

Coverage: 200 records of 21 years are drawn from Lotka–Volterra with lognormal noise of 0.25, as
the classroom data have. Each is fitted from the true values and given to `intervals`. The target
for each value is 90 to 99%; with 200 records a true 95% shows as 95 ± 3.

Speed: the same 200 bootstrap records are refitted by our batch, and one at a time by SciPy. SciPy
is set up as an expert would: log states and log values, a start at the estimate, `odeint` with a
right-hand side on plain floats, and tolerances as loose as ours. It is timed with finite
differences and with the variational equations, and the quicker counts. Each side's tolerance is
chosen beforehand, and times are the least CPU time of three runs. The target is ten times as
fast, at the same minima.

Give `speed` or `coverage` as an argument to run one alone.
"""

import math
import sys
import time
from dataclasses import replace

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from trapline.data import load
from trapline.engine import Record, fit, intervals, load_model, simulate
from trapline.engine.inference.bootstrap import refit
from trapline.engine.inference.intervals import fine_enough
from trapline.engine.inference.noise import noise_of
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.run import at_points

MODEL = load_model("lotka-volterra")
REPLICATES = 200
TIME = np.arange(21.0)


def coverage():
    clean, random = simulate(MODEL, until=20, step=1), np.random.default_rng(0)
    quantile, hits = 2.028, []  # Student's t on 42 − 6 degrees of freedom.
    for seed in range(REPLICATES):
        series = {n: y * random.lognormal(0, 0.25, y.size) for n, y in clean.observed.items()}
        record = Record(clean.time, series)
        start = fit(MODEL, record, loss="log", method="local").model
        found = intervals(start, record, loss="log", seed=seed)
        hits.append([covered(each, MODEL.values[n], quantile) for n, each in found.values.items()])
    print(f"{'covered, %':<12}" + "".join(f"{name:>7}" for name in MODEL.free) + "  target 90–99")
    for name, shares in zip(
        ("profile", "bootstrap", "± t s.e."), 100 * np.mean(hits, axis=0).T, strict=True
    ):
        met = "met" if shares.min() >= 90 and shares.max() <= 99 else "MISSED"
        print(f"{name:<12}" + "".join(f"{share:7.1f}" for share in shares) + f"  {met}")


def covered(estimate, truth, quantile):
    """An interval that is open or withheld counts as a miss."""
    low, high = estimate.bootstrap or (0, 0)
    return (
        not estimate.open and estimate.low <= truth <= estimate.high,
        low <= truth <= high,
        abs(estimate.value - truth) <= quantile * (estimate.se or 0),
    )


def rates(y, t, a, b, c, d):
    return a - b * math.exp(y[1]), d * math.exp(y[0]) - c


def variational(y, t, a, b, c, d):
    x, z, x1, x2, x3, x4, x5, x6, z1, z2, z3, z4, z5, z6 = y.tolist()
    p, q = -b * math.exp(z), d * math.exp(x)
    prey = p * z1 + a, p * z2 + p, p * z3, p * z4, p * z5, p * z6
    return a + p, q - c, *prey, q * x1, q * x2, q * x3 - c, q * x4 + q, q * x5, q * x6


def by_differences(start, logs):
    def residuals(x):
        path = odeint(rates, x[4:], TIME, tuple(np.exp(x[:4]).tolist()), rtol=1e-7, atol=1e-7)
        return path.T.ravel() - logs

    return 2 * least_squares(residuals, start, method="lm", diff_step=1e-4, ftol=3e-5).cost


def by_variations(start, logs):
    last = {}

    def residuals(x):
        y0 = np.concatenate([x[4:], np.eye(6)[4:].ravel()])
        args = tuple(np.exp(x[:4]).tolist())
        last["path"] = path = odeint(variational, y0, TIME, args, rtol=1e-5, atol=1e-5)
        return path[:, :2].T.ravel() - logs

    def jacobian(x):
        return np.vstack([last["path"][:, 2:8], last["path"][:, 8:]])

    return 2 * least_squares(residuals, start, jacobian, method="lm", ftol=3e-5).cost


def timed(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), np.asarray(result)


def speed():
    found = fit(MODEL, load("textbook"), loss="log", method="local")
    problem = build_problem(found.model, load("textbook"), loss="log")
    fitted = problem.points(at_points(problem, found.simulation))[0]
    noise = noise_of(problem, fitted, 6)
    counts, start = noise.draw(problem, fitted, REPLICATES, [0]), np.log(found.model.vector)
    objective = fine_enough(problem, noise)
    ours, points = timed(lambda: refit(objective, counts, noise.sigma)[0])
    costs = replace(objective, counts=counts, tolerance=1e-9)(points).costs
    print(f"{'200 refits':<28}{'CPU s':>7}{'ratio':>7}  our worst excess in E²")
    print(f"{'Trapline':<28}{ours:7.3f}")
    ratios = []
    for name, peer in (("differences", by_differences), ("variations", by_variations)):
        theirs, reached = timed(lambda peer=peer: [peer(start, row) for row in np.log(counts)])
        ratios.append(theirs / ours)
        excess = np.max(costs / reached - 1)
        print(f"{'SciPy, by ' + name:<28}{theirs:7.3f}{ratios[-1]:7.1f}  {excess:.1e}")
    print(f"target 10: {'met' if min(ratios) >= 10 else 'MISSED'}")


if __name__ == "__main__":
    for part in (speed, coverage):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
