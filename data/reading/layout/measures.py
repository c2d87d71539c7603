"""Which columns of numbers are measurements, and which of those are replicates of one another."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from trapline.data.reading.common.cells import is_date
from trapline.data.reading.common.packed import first_rows
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.table import filled_down
from trapline.data.reading.common.vocabulary import (
    DESCRIBING_WORDS,
    ROW_NUMBER_WORDS,
    mentions_time,
    names_group,
    names_time,
    stem,
    time_words,
    unit_of,
    words,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import (
    holds_dates,
    plainly_time,
    recent_years,
    several_times,
)
from trapline.data.reading.times.order import counts_rows, in_step, rises, runs_forward
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell


def is_second_clock(numbers: Numbers, place: int, clocks: Sequence[int], time: Floats) -> bool:
    """Whether a column of numbers tells the time again, or a part of it."""
    headings = numbers.table.headings
    heading = headings[place]
    if not clocks or not numbers.holds_numbers(place):
        return False
    if not mentions_time(heading):
        return (
            not numbers.reading.value_column
            and holds_dates(numbers, clocks[0])
            and _counts_days(numbers, place, time)
        )
    values = numbers.values(place)
    if heading == headings[clocks[0]] or (unit_of(heading) == "year" and recent_years(values)):
        return True
    # "Jan 1", then 8, 15, 22.
    if any(is_date(shape) for shape in numbers.columns[place].counts):
        return True
    dated = len(clocks) > 1 or holds_dates(numbers, clocks[0])
    if plainly_time(heading) and ((dated and unit_of(heading)) or rises(values)):
        return True
    return (plainly_time(heading) or values.size > 4) and in_step(time, values)


def _counts_days(numbers: Numbers, place: int, days: Floats) -> bool:
    """Whether it gains exactly the days that pass, like "dpi". A count may gain one a row."""
    if sum(map(numbers.holds_numbers, range(len(numbers.columns)))) < 2:
        return False
    gaps = np.diff(np.unique(days))
    return bool(gaps.size > 3 and gaps.max() > 1 and np.ptp(numbers.values(place) - days) == 0)


def count_columns(numbers: Numbers, free: list[int], clocks: Sequence[int]) -> list[int]:
    """The columns that the user named, or else all that hold measurements."""
    table = numbers.table
    if numbers.reading.value_column:
        counts = list(dict.fromkeys(map(table.find, numbers.reading.value_column)))
        for place in counts:
            if not numbers.columns[place].bare:
                raise InputError(f"{quoted(table.names[place])} holds no numbers. Choose another.")
        return counts
    numeric = [place for place in free if numbers.holds_numbers(place)]
    if not clocks:
        return [place for place in numeric if not _is_id(numbers, place, 0)] or numeric
    numeric = [place for place in numeric if not _is_id(numbers, place, clocks[0])]
    return [place for place in numeric if not _describes(numbers, place, clocks[0])] or numeric


def _is_id(numbers: Numbers, place: int, clock: int) -> bool:
    """Whether the column numbers the rows, or gives the code of something."""
    heading = numbers.table.headings[place]
    coded = words(heading)[-1:] in (("id",), ("code",))
    if not coded and stem(heading) and stem(heading) not in ROW_NUMBER_WORDS:
        # Under any heading, as GIS programs write OBJECTID or FID, if values follow the time.
        leads = place == 0 < clock < len(numbers.columns) - 1 and numbers.table.lines.size >= 8
        return leads and counts_rows(numbers.values(place))
    values = numbers.values(place)
    if np.nansum(values % 1):
        return False
    if coded or (not heading and place < clock and any(numbers.table.headings)):
        # An unnamed first column is R's or pandas' index, however it was filtered or joined.
        return True
    if place > clock:
        return len(stem(heading)) > 1 and values.size > 4 and counts_rows(values)
    steps = np.diff(values)
    restarted = values[0] in (0, 1) and ((steps == 1) | (values[1:] == values[0])).all()
    dense = np.ptp(values) < values.size * (3 if len(heading) > 1 else 1)
    return bool(dense and (restarted or np.unique(values).size == values.size))


def _describes(numbers: Numbers, place: int, clock: int) -> bool:
    """Whether it is one number for the whole table. A series may be constant too, if it follows
    the time and its heading is no label's."""
    heading = numbers.table.headings[place]
    if place > clock and not names_group(heading) and stem(heading) not in DESCRIBING_WORDS:
        return False
    values = numbers.values(place)
    return bool(values.size > 2 and values[0] and (values == values[0]).all())


def is_own_clock(numbers: Numbers, place: int, time: Floats, groups: Ints) -> bool:
    """Whether the column is the time since each group's own start."""
    if not mentions_time(numbers.table.headings[place]):
        return False
    values, first = numbers.values(place), first_rows(groups)[groups]
    with np.errstate(over="ignore"):
        return in_step(time - time[first], values - values[first])


def check_for_clocks(numbers: Numbers, counts: list[int], clocks: Sequence[int]) -> None:
    """A series that is headed like a time, and rises like one, casts doubt on the reading."""
    table, reading = numbers.table, numbers.reading
    if reading.time or reading.value_column or not clocks:
        return
    chosen = table.headings[clocks[0]]
    for place in counts:
        said = time_words(table.headings[place])
        if said and table.lines.size > 4 and runs_forward(numbers.values(place)):
            if said & time_words(chosen) and not names_time(chosen):
                raise several_times(numbers, [clocks[0], place])
            reading.caution(
                f"{quoted(table.names[place])} rises like a time, but was taken as a series. "
                f"If it dates other columns, choose with {spell('time')} and "
                f"{spell('value_column')}."
            )


def replicates_among(numbers: Numbers, counts: list[int]) -> list[tuple[str, ...]]:
    """The names of each set of columns that measure one thing."""
    names = numbers.table.names
    sets = [tuple(names[p] for p in own) for own in _under_one_heading(numbers, counts) if own[1:]]
    if sets:
        numbers.reading.caution(
            "Columns under one heading were taken as replicates: "
            f"{listed((' & '.join(map(quoted, own)) for own in sets), 3)}. A fit to the first "
            f"scores the others too, unless {spell('series')} leaves them out. If they are "
            f"different things, use {spell('layout', 'wide')}."
        )
    return sets


def _under_one_heading(numbers: Numbers, counts: list[int]) -> list[list[int]]:
    """The columns in sets: neighbours under one heading, or every heading in turn."""
    table, reading = numbers.table, numbers.reading
    headings = [table.headings[place] for place in counts]
    if reading.layout == "wide" or reading.value_column or not headings[0]:
        return []
    # A heading merged across its replicates leaves as many empty cells after it as the others do.
    spread = filled_down(headings)
    spans = set(Counter(spread).values())
    once = len(set(spread)) == sum(map(bool, headings))
    if once and len(spans) == 1 and (len(set(spread)) > 1 or len(spread) > 2):
        headings = spread
    # A title above the header may be what tells "hare, lynx, hare, lynx" apart.
    in_turn = len(spans) == 1 and all(headings) and table.places[0] == 1
    pairs = list(zip(headings, counts, strict=True))
    if in_turn:
        order = {heading: n for n, heading in enumerate(dict.fromkeys(headings))}
        pairs.sort(key=lambda pair: order[pair[0]])
    runs = groupby(pairs, lambda pair: pair[0] or pair[1])
    return [[place for _, place in run] for _, run in runs]
