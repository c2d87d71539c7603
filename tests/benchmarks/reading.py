"""Does reading grow in proportion to the file, and what does it cost beside pandas?

Each form of table is written with 10,000 and 100,000 rows, and read by `load`, which is told
nothing, and by pandas, which is told the separator, the marks and the layout. Times are the
least CPU time of five runs (one for workbooks); memory is tracemalloc's peak in a further run.
A workbook is parsed in a second process: its time is counted, but not its memory.
The targets are that ten times the rows cost at most 15 times the time and the memory, and that a
plain CSV (`wide`) costs at most 5 times what it costs pandas.
"""

import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from trapline.data import load

SIZES = (10_000, 100_000)
TARGET = 15
PLAIN_TARGET = 5


def counts(rows):
    values = np.random.default_rng(0).lognormal(6, 1.5, (rows, 4)).round(2)
    values[::97, 1] = np.nan
    frame = pd.DataFrame(values, columns=["hare", "lynx", "mink", "otter"])
    return frame.rename_axis("day").reset_index()


def wide(path, rows):
    counts(rows).to_csv(path, index=False)
    return lambda: pd.read_csv(path)


def european(path, rows):
    counts(rows).to_csv(path, index=False, sep=";", decimal=",")
    return lambda: pd.read_csv(path, sep=";", decimal=",")


def spaced(path, rows):
    counts(rows).to_csv(path, index=False, sep=" ", na_rep="NA")
    return lambda: pd.read_csv(path, sep=r"\s+")


def long_dated(path, rows):
    frame = counts(rows // 4).assign(day=pd.date_range("1900-01-01", periods=rows // 4))
    frame.melt("day", var_name="species").to_csv(path, index=False)
    return lambda: pd.read_csv(path, parse_dates=["day"]).pivot(index="day", columns="species")


def workbook(path, rows):
    counts(rows)[["day", "hare"]].to_excel(path, index=False)
    return lambda: pd.read_excel(path, engine="openpyxl")


def cpu_time():
    return time.process_time() + os.times().children_user + os.times().children_system


def seconds(work, runs):
    spent = []
    for _ in range(runs):
        start = cpu_time()
        work()
        spent.append(cpu_time() - start)
    return min(spent)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(form, path, rows):
    peer, runs = form(path, rows), 1 if form is workbook else 5
    return seconds(lambda: load(path), runs), megabytes(lambda: load(path)), seconds(peer, runs)


def main():
    print("form         10,000  100,000  growth  memory  growth  x pandas  target")
    with tempfile.TemporaryDirectory() as folder:
        for form in (wide, european, spaced, long_dated, workbook):
            path = Path(folder, "table.xlsx" if form is workbook else "table.txt")
            (small, light, _), (large, heavy, peer) = (measure(form, path, n) for n in SIZES)
            met = max(large / small, heavy / light) <= TARGET
            met = met and (form is not wide or large / peer <= PLAIN_TARGET)
            print(
                f"{form.__name__:10} {small:7.3f}s {large:7.3f}s {large / small:7.1f} "
                f"{heavy:4.0f} MB {heavy / light:7.1f} {large / peer:9.1f}  "
                f"{'met' if met else 'MISSED'}"
            )


if __name__ == "__main__":
    main()
