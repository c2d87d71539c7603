"""One sweep of the line search on Deng's model, against a loop over SciPy's `odeint`.

The 480 points are 20 along each of the 24 values. Each side's time is the least CPU time of
several runs. Both are checked against `odeint` at a relative tolerance of 1e-12.
"""

import time

import numpy as np
import peers
from threadpoolctl import threadpool_limits

from trapline.engine.problem.problem import build_problem
from trapline.engine.search.line import N, grid, sweep


def least_time(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), np.ravel(result)


def main():
    model, problem = peers.MODEL, build_problem(peers.MODEL, peers.RECORD)
    points = [
        model.with_values({name: value}).vector
        for name, parameter in model.parameters.items()
        for value in np.delete(grid(parameter), N)
    ]

    exact = np.array([peers.exact_error(point) for point in points])
    theirs = least_time(lambda: [np.linalg.norm(peers.scipy_residuals(p)) for p in points], 5)
    ours = least_time(lambda: [np.delete(s.errors, N) for s in sweep(problem, model.free)], 20)
    print(f"{len(points)} points   CPU s  median error in E  99th percentile  same best point")
    for name, (spent, errors) in {"odeint": theirs, "trapline": ours}.items():
        median, worst = np.percentile(np.abs(errors - exact), [50, 99])
        same = errors.argmin() == exact.argmin()
        print(f"{name:10} {spent:7.4f} {median:18.1e} {worst:16.1e}  {same}")
    ratio = theirs[0] / ours[0]
    met = ratio >= 12 and median < 1e-5 and same
    print(f"{ratio:.1f} times as fast; target 12, median under 1e-5: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
