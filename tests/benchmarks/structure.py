"""The cost of `structure`: Stenseth et al.'s (1997) Table 1, and one long series.

Table 1 is all 16 series, every order by all four methods and the three tests, with 499 bootstrap
series each, in CPU seconds, first imports included. Memory is this process's peak resident size
after a series of 1,000 points. The peer is statsmodels' leave-one-out score for the two kernel
methods on the Mackenzie lynx at order 2, over the same 30 widths.
"""

import os
import resource
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from trapline.data import load
from trapline.data.records.stenseth import labelled, table1
from trapline.engine import Record, structure
from trapline.engine.core.prepare import joined
from trapline.engine.stats.autoregression import complete_rows
from trapline.engine.timeseries.structure.kernel import WIDTHS, best_widths


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def long_series(size):
    x = np.random.default_rng(0).normal(size=size)
    for t in range(2, size):
        x[t] += 1.3 * x[t - 1] - 0.7 * x[t - 2]
    return Record(np.arange(size), {"x": x})


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def times_faster_than_statsmodels(values):
    from statsmodels.nonparametric.kernel_regression import KernelReg

    rows = complete_rows(values, 2)
    peer = KernelReg(rows[:, 0], rows[:, 1:], "cc", bw=[1, 1])
    theirs, _ = timed(
        lambda: [peer.cv_loo(np.full(2, h), fit) for fit in peer.est.values() for h in WIDTHS]
    )
    return theirs / timed(lambda: best_widths(rows[:, 1:], rows[:, 0]))[0]


def main():
    record = labelled(joined(load("maclulich"), load("regions")), table1())
    table, result = timed(lambda: structure(record))
    long, _ = timed(lambda: structure(long_series(1000), transform="none"))
    figures = [
        (f"Table 1, {len(result.series)} series (CPU s)", table, 20),
        ("1,000 points, peak memory (MB)", peak_megabytes(), 1000),
        ("1,000 points (CPU s)", long, None),
        (
            "kernel scores, times faster",
            times_faster_than_statsmodels(result.series["L3"].values),
            None,
        ),
    ]
    for name, figure, most in figures:
        verdict = f"under {most}: {'met' if figure < most else 'MISSED'}" if most else "no target"
        print(f"{name:34}{figure:8.1f}  {verdict}")


if __name__ == "__main__":
    main()
