"""What was read faithfully but is probably not what its author meant."""

import re
from collections.abc import Iterator

import numpy as np

from trapline.data.reading.common.reading import listed, quoted
from trapline.data.reading.times.columns import YEARS, are_years
from trapline.engine.core.arrays import Floats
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
    repeated = np.unique(record.time[1:][np.diff(record.time) == 0])
    if repeated.size:
        yield (
            f"Some times have more than one row: {listed(f'{time:.10g}' for time in repeated)}. "
            f"All are kept. If the rows belong to different series, use {spell('name_column')}."
        )
    if record.time_unit == "year" and are_years(record.time):
        strange = record.time[(record.time < YEARS[0] / 2) | (record.time > YEARS[1])]
        if strange.size:
            yield f"{strange[0]:.10g} is far from the other years. Check it for a slip."


def _codes(values: Floats) -> Iterator[str]:
    """The least and the greatest value, if all nines or the like and far from the rest."""
    for end in {values.min(), values.max()} if values.size else ():
        code, rest = f"{end:.10g}", values[values != end]
        if not _CODE.fullmatch(code) or not rest.size:
            continue
        among_counts = end < 0 <= rest.min() and (end < -1 or not (rest % 1).any())
        if among_counts or abs(end) / 3 > max(np.abs(rest).max(), 3):
            yield code
