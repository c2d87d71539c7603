"""Which columns divide the rows into series. Each way of dividing them is scored as a whole.

A reading costs 1 for each *clash*: a row that repeats a time in its series, or that falls among
the times of an earlier stretch of it. Each series costs a little, and one with a single value
more. A column costs what it takes to believe that it holds labels: nothing if its heading says
so, and otherwise the amount by which it departs from a design, where each label is either in a
block of rows or present at every time. The cheapest reading is taken, and then checked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trapline.data.reading.common.packed import Coded, coded, crossed, first_rows, ranks
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.table import filled_down
from trapline.data.reading.common.vocabulary import (
    COUNT_WORDS,
    GROUP_WORDS,
    SERIES_WORDS,
    names_group,
    stem,
    words,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import holds_dates
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, listed
from trapline.engine.core.spelling import spell

MOST_LABELS_TRIED = 30
MOST_LABELS_USED = 6
READINGS_EXTENDED = 3
SERIES_COST = 1.5
"""So one repeated year, with two observers, does not divide a table. Two do."""
HEADED_SERIES_COST = 0.01
SINGLE_VALUE_COST = 0.75


@dataclass(frozen=True, eq=False)
class _Candidate:
    place: int
    codes: Ints
    numeric: bool
    headed: bool
    """Whether its heading is a word such as "site"."""
    cost: float

    @property
    def is_bare(self) -> bool:
        """Whether it holds numbers, under a heading that does not say they are labels."""
        return self.numeric and not self.headed


@dataclass(frozen=True, eq=False)
class _Division:
    columns: tuple[_Candidate, ...]
    groups: Ints
    clashes: float
    doubt: float = 0
    """The cost of believing that its columns hold labels."""

    @property
    def promise(self) -> float:
        """The cost, less the part that a further column could remove."""
        sizes = np.bincount(self.groups)
        each = HEADED_SERIES_COST if all(c.headed for c in self.columns) else SERIES_COST
        singles = SINGLE_VALUE_COST * float((sizes == 1).sum())
        return self.clashes + each * (sizes.size - 1) + singles + self.doubt

    @property
    def cost(self) -> float:
        """Small counts part some rows by chance, so numbers must part nearly all of them."""
        return self.promise + self.clashes * any(c.is_bare for c in self.columns)


class Clashes:
    """The rows' times, and the stretches of the file over which they run one way."""

    def __init__(self, time: Floats) -> None:
        self.moments = ranks(time)
        steps = np.diff(time)
        restarts = min(steps < 0, steps > 0, key=np.count_nonzero)
        # In a shuffled table the order of the rows says nothing.
        ordered = restarts.sum() < time.size / 4
        self.stretches = np.concatenate([[0], np.cumsum(restarts & ordered)])

    def repeats(self, groups: Ints) -> int:
        return groups.size - _levels(crossed(groups, self.moments))

    def overlaps(self, groups: Ints) -> float:
        """Half the number of times that a series, in order of time, goes back to a stretch."""
        if not self.stretches[-1]:
            return 0
        parts = crossed(groups, self.stretches)
        order = np.argsort(groups * groups.size + self.moments, kind="stable")
        return float(np.count_nonzero(np.diff(parts[order])) + 1 - _levels(parts)) / 2

    def count(self, groups: Ints) -> float:
        return max(self.repeats(groups), self.overlaps(groups))

    def holes(self, codes: Ints) -> int:
        """How many combinations of a label and a time have no row."""
        return _levels(codes) * _levels(self.moments) - _levels(crossed(codes, self.moments))

    def disorder(self, codes: Ints) -> int:
        """The fewer of the holes, and of the changes of label while the time runs on."""
        changes = np.count_nonzero((np.diff(codes) != 0) & (np.diff(self.stretches) == 0))
        return min(self.holes(codes), int(changes))


def labels_in(numbers: Numbers, place: int) -> Coded:
    """The column's labels; if most are empty, each stands for the rows below it too."""
    column = numbers.columns[place]
    merged = column.counts.get("", 0) >= len(column.cells) / 2
    return coded(filled_down(column.cells) if merged else column.cells)


def name_columns(
    numbers: Numbers, time: Floats, free: Sequence[int], counts: list[int]
) -> list[int]:
    """The columns that tell the series apart; none if the table is wide.

    `free` are the columns that may, and `counts` those of them that may instead hold values.
    """
    table, reading = numbers.table, numbers.reading
    if reading.name_column:
        return [table.find(name) for name in reading.name_column]
    if reading.layout == "wide":
        return []
    if reading.layout != "long" and set(free) <= set(counts) and (np.diff(time) > 0).all():
        return []
    clashes = Clashes(time)
    whole = np.zeros(time.size, dtype=np.intp)
    undivided = _Division((), whole, clashes.count(whole))
    candidates = _candidates(numbers, clashes, free, undivided.clashes)
    best = _cheapest(undivided, candidates, clashes, set(counts))
    chosen = _naming(best.groups, candidates)
    counts = [place for place in counts if place not in chosen]
    for each in [] if chosen else _unclashing(numbers, candidates, counts):
        best, chosen = _Division((each,), each.codes, clashes.count(each.codes)), [each.place]
    if not reading.layout and not reading.value_column:
        _check(numbers, best, clashes, counts, len(free) > len(counts))
    if not chosen and reading.layout == "long":
        chosen = [each.place for each in candidates if not each.is_bare][:1]
        if not chosen:
            raise InputError(
                f"No column seems to name the series. Say which with {spell('name_column')}."
            )
    return sorted(chosen)


def grouping_columns(numbers: Numbers, clocks: list[int]) -> list[int]:
    """Those that a fit by group has named, if the table has them."""
    by = numbers.reading.by.casefold()
    wanted = {by, *map(str.strip, by.split(","))} - {""}
    names = enumerate(numbers.table.names)
    return [place for place, name in names if name.casefold() in wanted and place not in clocks]


def with_grouping(numbers: Numbers, named: list[int], by: list[int]) -> list[int]:
    """With those of `by` that divide the rows further."""
    for place in by:
        codes = [labels_in(numbers, each).codes for each in (*named, place)]
        if not named or _levels(crossed(*codes)) > _levels(crossed(*codes[:-1])):
            named = sorted([*named, place])
    return named


def _candidates(
    numbers: Numbers, clashes: Clashes, free: Sequence[int], most_gain: float
) -> list[_Candidate]:
    """The columns that could hold labels, those that would make the best names first."""
    table, rows = numbers.table, clashes.moments.size
    found = []
    for place in free:
        name, numeric = table.names[place], numbers.holds_numbers(place)
        if not table.columns[place][0] or holds_dates(numbers, place):
            continue
        if numeric and (not most_gain or stem(name) in COUNT_WORDS):
            continue
        codes = labels_in(numbers, place).codes
        # A label is used more than once; a row's id, a remark or a measurement is not.
        if _levels(codes) > rows / 1.5 and (numeric or stem(name) not in SERIES_WORDS):
            continue
        if numeric:
            headed = names_group(name) and not np.nansum(numbers.values(place) % 1)
            cost = clashes.disorder(codes) * (0.1 if headed else 1.0)
            if cost >= most_gain:
                continue
        else:
            headed = not GROUP_WORDS.isdisjoint(words(name)[-1:])
            cost = 0 if headed else min(clashes.holes(codes), rows / 8)
        found.append(_Candidate(place, codes, numeric, headed, cost))
    found.sort(key=lambda c: (c.is_bare, stem(table.names[c.place]) not in SERIES_WORDS))
    return found[:MOST_LABELS_TRIED]


def _cheapest(
    undivided: _Division, candidates: list[_Candidate], clashes: Clashes, counts: set[int]
) -> _Division:
    """The best of the readings reached by adding a column at a time to the most promising."""
    best, frontier, tried = undivided, [undivided], set[frozenset[int]]()
    for _ in range(MOST_LABELS_USED):
        longer = []
        for division in (each for each in frontier if each.clashes):
            for column in candidates:
                columns = (*division.columns, column)
                places = frozenset(each.place for each in columns)
                if places in tried or (counts and counts <= places):
                    continue
                tried.add(places)
                groups = crossed(division.groups, column.codes)
                if _levels(groups) > _levels(division.groups):
                    longer.append(
                        _Division(columns, groups, clashes.count(groups), _doubt(columns, clashes))
                    )
                    longer.sort(key=lambda each: each.promise)
                    best = min(best, *longer, key=lambda each: each.cost)
                    del longer[READINGS_EXTENDED:]
        frontier = longer
    return best


def _doubt(columns: tuple[_Candidate, ...], clashes: Clashes) -> float:
    """Bare numbers are judged together: each of several small counts is present at every time."""
    bare = [each.codes for each in columns if each.is_bare]
    joint = clashes.disorder(crossed(*bare)) if bare else 0
    return joint + sum(each.cost for each in columns if not each.is_bare)


def _naming(groups: Ints, candidates: list[_Candidate]) -> list[int]:
    """The columns that spell out a division: the treatment too, where the flask would do."""
    chosen, named, first = [], np.zeros_like(groups), first_rows(groups)[groups]
    for each in candidates:
        if np.array_equal(each.codes, each.codes[first]):
            finer = crossed(named, each.codes)
            if _levels(finer) > _levels(named):
                chosen.append(each.place)
                named = finer
    return chosen


def _unclashing(
    numbers: Numbers, candidates: list[_Candidate], counts: list[int]
) -> list[_Candidate]:
    """A column that names separate series although they never share a time."""
    names = numbers.table.names
    generic = len(counts) == 1 and stem(names[counts[0]]) in COUNT_WORDS
    for each in candidates:
        if each.numeric or not each.headed:
            continue
        levels = _levels(each.codes)
        if stem(names[each.place]) in SERIES_WORDS and len(counts) == 1 and (generic or levels > 1):
            return [each]
        # Sites visited in turn, each on its own day.
        name = names[each.place]
        placed = names_group(name) and stem(name) not in ("name", "key", "code", "id")
        if placed and np.count_nonzero(np.diff(each.codes)) >= 2 * levels:
            numbers.reading.caution(
                f"{quoted(name)} was taken to name separate series, although they never share a "
                f"time. If the rows are one series, use {spell('layout', 'wide')}."
            )
            return [each]
    return []


def _check(
    numbers: Numbers, best: _Division, clashes: Clashes, counts: list[int], labelled: bool
) -> None:
    """Refuse a table whose best reading is still not a set of series."""
    table, rows, series = numbers.table, best.groups.size, _levels(best.groups)
    if not best.clashes and series == 1:
        return
    together = np.bincount(crossed(best.groups, clashes.moments))
    # Replicates come in equal numbers at each time; animals caught do not.
    ragged = together.std() > 0.4 * together.mean() and together.max() > 3
    counted = any(COUNT_WORDS.intersection(words(table.names[place])) for place in counts)
    if ragged and labelled and not counted and together.size < 0.9 * rows:
        fault = f"up to {together.max():,} rows of one series share a time"
    elif series > 3 and rows < (1.5 if counted or series <= 10 else 2.5) * series:
        names = listed(quoted(table.names[each.place]) for each in best.columns)
        fault = f"{names} would make {series:,} series of {rows / series:.1f} values each"
    else:
        return
    raise InputError(
        f"The rows do not form series: {fault}. If each row is one animal or case, count them "
        f"with {spell('count', 'year')} (or month, week or day). Otherwise choose the columns with "
        f"{spell('name_column')} and {spell('value_column')}."
    )


def _levels(codes: Ints) -> int:
    return int(codes.max()) + 1
