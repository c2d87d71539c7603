"""What was read faithfully but is probably not what its author meant."""

import re
from collections.abc import Iterator

import numpy as np

from trapline.data.reading.common.packed import coded, crossed, first_rows, picked
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.table import TextTable
from trapline.data.reading.common.vocabulary import mentions_time
from trapline.data.reading.layout.groups import Clashes
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import YEARS, are_years
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import listed
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

ROWS_LOOKED_AT = 500
MOST_COLUMNS_LOOKED_AT = 12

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
        if np.bincount(cells).max() > 3 or groups.any():
            cure += f" If each is one animal or case, count them with {spell('count')}."
        yield f"Some times have more than one row: {times}. All are kept. {cure}"
    elif clashes.overlaps(groups) > max(2, time.size / 8):
        again = table.where(int(clashes.stretches.searchsorted(1)))
        yield f"The times start again on {again}, and the rows were sorted together. {cure}"


def labels_in_turn(
    numbers: Numbers, time: Floats, groups: Ints | None, unused: list[int], counts: list[int]
) -> Iterator[str]:
    """Columns that may name series which never share a time, so that no clash shows them.

    Observers and weather take turns too, so this is only a caution. It needs a sign: a lone column
    of values beside words or a strict rota, or values that are much smoother label by label.
    """
    table = numbers.table
    groups = np.zeros(time.size, dtype=np.intp) if groups is None else groups
    rows = np.lexsort((time[:ROWS_LOOKED_AT], groups[:ROWS_LOOKED_AT]))
    groups = groups[rows]
    for place in unused[:MOST_COLUMNS_LOOKED_AT]:
        labels = coded(picked(table.columns[place], rows))
        levels, others = len(labels.texts), [each for each in counts if each != place]
        if not (others and 1 < levels <= rows.size / 3 and all(labels.texts)):
            continue
        parts = crossed(groups, labels.codes)
        turns = np.count_nonzero(np.diff(parts)) >= 2 * (parts.max() + 1)
        if not turns or np.bincount(parts).min() < 3 or mentions_time(table.headings[place]):
            continue
        rota = np.array_equal(labels.codes[levels:], labels.codes[:-levels])
        values = numbers.values(others[0])[rows]
        smoother = _roughness(values, parts) < _roughness(values, groups) / 3
        lone = len(others) == 1 and (rota or not numbers.holds_numbers(place))
        if lone or smoother:
            name, layout = table.names[place], "long" if groups.any() else "wide"
            yield (
                f"The rows take turns in {quoted(name)} ({listed(map(quoted, labels.texts), 3)}), "
                f"but were not divided by it. If it names separate series, give it to "
                f"{spell('name_column')}; if not, {spell('layout', layout)} confirms this."
            )


def _roughness(values: Floats, groups: Ints) -> float:
    """The mean change from one value of a group to its next."""
    order = np.argsort(groups, kind="stable")
    changes = np.abs(np.diff(values[order] / 2))[np.diff(groups[order]) == 0]
    changes = changes[np.isfinite(changes)]
    return float(np.sum(changes / changes.size)) if changes.size else np.nan


def _codes(values: Floats) -> Iterator[str]:
    """The least and the greatest value, if all nines or the like and far from the rest."""
    for end in {values.min(), values.max()} if values.size else ():
        code = f"{end:.10g}"
        if not _CODE.fullmatch(code) or not (rest := values[values != end]).size:
            continue
        among_counts = end < 0 <= rest.min() and (end < -1 or not (rest % 1).any())
        if among_counts or abs(end) / 3 > max(np.abs(rest).max(), 3):
            yield code
