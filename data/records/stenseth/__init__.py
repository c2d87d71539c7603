"""The series that Stenseth et al. name H1, H2 and L1 to L14, and their groupings.

The table is Table 1 of Stenseth, Falck, Bjørnstad and Krebs (1997), PNAS 94: 5147–5152, with the
bundled column that holds each series. The groupings are those of Table 1 of Stenseth et al.
(1999), Science 285: 1071–1073, less the modern series.
"""

import csv
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from trapline.engine.core.prepare import interpolated
from trapline.engine.core.record import Record

GROUPINGS = {
    "ecological": (
        ("L1", "L2"),
        ("L3", "L10"),
        ("L4", "L5", "L6", "L7", "L9"),
        ("L11", "L12", "L14"),
    ),
    "climatic": (("L1", "L2"), ("L3", "L4", "L5", "L6", "L7", "L9", "L10"), ("L11", "L12", "L14")),
}
GROUPED = tuple(sorted(sum(GROUPINGS["climatic"], ()), key=lambda label: int(label[1:])))


def table1() -> dict[str, dict[str, str]]:
    """Each series' row, as printed, by its label."""
    text = Path(__file__).with_name("table1.csv").read_text(encoding="utf-8")
    return {row["series"]: row for row in csv.DictReader(text.splitlines())}


def labelled(record: Record, labels: Iterable[str]) -> Record:
    """Those series cut from the record's columns, with gaps filled in logs as in the papers."""
    rows, series = table1(), {}
    for label in labels:
        row = rows[label]
        counts = np.sum([record.series[record.find(c)] for c in row["column"].split("+")], axis=0)
        inside = (record.time >= int(row["first"])) & (record.time <= int(row["last"]))
        series[label] = np.where(inside, counts, np.nan)
    return interpolated(replace(record, series=series), "log")
