"""What was read faithfully but is probably not what its author meant."""

import re
from collections.abc import Iterator

import numpy as np

from trapline.data.reading.common.packed import crossed, first_rows
from trapline.data.reading.common.reading import listed, quoted
from trapline.data.reading.common.table import TextTable
from trapline.data.reading.layout.groups import Clashes
from trapline.data.reading.times.columns import YEARS, are_years
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

_CODE = re.compile(r"-(9+(\.9+)?|1|8{3,}|7{3,}|32768)|9{3,}(\.9+)?")


def cautions_about(record: Record) -> Iterator[str]:
    codes: dict[str, list[str]] = {}
    for name, values in record.series.items():
        for code in _codes(values[~np.isnan(values)]):
            time = record.time[np.argmax(values == float(code))]
            codes.setdefault(code, []).append(f"{quoted(name)} at {time:.10g}")
    for code, places in codes.items():
        yield (
            f"{code} looks like a code for a missing value ({listed(places, 3)}), but was kept "
            f"as a number. To make it a gap, use {spell('missing')}={code}."
        )
    if record.time_unit == "year" and are_years(record.time):
        strange = record.time[(record.time < YEARS[0] / 2) | (record.time > YEARS[1])]
        if strange.size:
            yield f"{strange[0]:.10g} is far from the other years. Check it for a slip."


def clashing_times(table: TextTable, time: Floats, groups: Ints | None) -> Iterator[str]:
    """Signs that rows of different series have been left in one."""
    if (np.diff(time) > 0).all():
        return
    clashes = Clashes(time)
    groups = np.zeros(time.size, dtype=np.intp) if groups is None else groups
    cure = f"If the rows belong to different series, use {spell('name_column')}."
    cells = crossed(groups, clashes.moments)
    repeated = np.unique(time[first_rows(cells)[np.bincount(cells) > 1]])
    if repeated.size:
        times = listed(f"{each:.10g}" for each in repeated)
        if np.bincount(cells).max() > 3:
            cure += f" If each is one animal or case, count them with {spell('count')}."
        yield f"Some times have more than one row: {times}. All are kept. {cure}"
    elif clashes.overlaps(groups) > max(2, time.size / 8):
        again = table.where(int(clashes.stretches.searchsorted(1)))
        yield f"The times start again on {again}, and the rows were sorted together. {cure}"


def _codes(values: Floats) -> Iterator[str]:
    """The least and the greatest value, if all nines or the like and far from the rest."""
    for end in {values.min(), values.max()} if values.size else ():
        code = f"{end:.10g}"
        if not _CODE.fullmatch(code) or not (rest := values[values != end]).size:
            continue
        among_counts = end < 0 <= rest.min() and (end < -1 or not (rest % 1).any())
        if among_counts or abs(end) / 3 > max(np.abs(rest).max(), 3):
            yield code
