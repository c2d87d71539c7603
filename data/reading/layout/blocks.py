"""Tables in which series have time columns of their own, divided into a block for each."""

import re
from collections import Counter
from dataclasses import dataclass

from trapline.data.reading.common import limits
from trapline.data.reading.common.reading import quoted
from trapline.data.reading.common.table import TextTable
from trapline.data.reading.common.vocabulary import (
    names_group,
    names_time,
    time_words,
    without_unit,
    words,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import holds_dates
from trapline.data.reading.times.order import runs_forward
from trapline.engine.core.errors import listed
from trapline.engine.core.spelling import spell

MOST_TIME_COLUMNS = 100


@dataclass(frozen=True)
class Block:
    table: TextTable
    clock: int
    """The place in `table` of its time column."""
    shared: list[int]
    """The places of the label columns, which every block has."""


def blocks_of(numbers: Numbers) -> list[Block]:
    """A block for each time column; none if one time serves for the whole table."""
    table, reading = numbers.table, numbers.reading
    clocks = [] if reading.time or reading.count else _clocks(numbers)
    if len(clocks) < 2:
        return []
    limits.within(len(clocks), MOST_TIME_COLUMNS, "time columns")
    shared = _shared(numbers, clocks)
    rest = [p for p in range(len(table.names)) if p not in clocks and p not in shared]
    qualifiers = _qualifiers([table.headings[clock] for clock in clocks])
    owner = {p: max((c for c in clocks if c < p), default=clocks[0]) for p in rest}
    named = {
        place: clock
        for clock, own in sorted(zip(clocks, qualifiers, strict=True), key=lambda x: len(x[1]))
        for place in rest
        if own and own <= _tokens(table.headings[place])
    }
    plain = [clock for clock, own in zip(clocks, qualifiers, strict=True) if not own]
    if len(plain) <= 1 and set(named.values()) | set(plain) == set(clocks):
        if plain and any(owner[place] != clock for place, clock in named.items()):
            owner = dict.fromkeys(rest, plain[0])
        owner |= named
        how = "the columns named like it"
    elif all(len(token) == 1 or token.isdigit() for own in qualifiers for token in own):
        how = "the columns to its right"
    else:
        return []
    if {owner[place] for place in rest if numbers.holds_numbers(place)} != set(clocks):
        return []
    same = all(list(table.columns[clock]) == list(table.columns[clocks[0]]) for clock in clocks)
    (reading.note if same else reading.caution)(
        f"There are {len(clocks)} time columns, {listed(quoted(table.names[n]) for n in clocks)}. "
        f"Each dates {how}; to use one for all, give {spell('time')}."
    )
    parts = {c: sorted([c, *shared, *(p for p in rest if owner[p] == c)]) for c in clocks}
    return [
        Block(table.part(own), own.index(clock), list(map(own.index, shared)))
        for clock, own in parts.items()
    ]


def _clocks(numbers: Numbers) -> list[int]:
    """The columns headed by the same word for time as the first, and holding times."""
    headings = numbers.table.headings
    copies = Counter(heading.casefold() for heading in headings)
    said = [time_words(without_unit(heading)) for heading in headings]
    if not any(said):
        # Points digitised from a figure come as X, Y, X, Y.
        said = [{"x"}.intersection(words(heading)[-1:]) for heading in headings]
        said = said if sum(map(len, said)) == sum(words(h)[-1:] == ("y",) for h in headings) else []
    timed = [
        place
        for place, own in enumerate(said)
        if own
        and (
            (names_time(headings[place]) and copies[headings[place].casefold()] > 1)
            or holds_dates(numbers, place)
            or (numbers.holds_numbers(place) and runs_forward(numbers.values(place)))
        )
    ]
    return [place for place in timed if said[place] & said[timed[0]]]


def _shared(numbers: Numbers, clocks: list[int]) -> list[int]:
    """The columns that label whole rows. A label that each block repeats is the block's own."""
    table = numbers.table
    copies = Counter(table.headings)
    given = set(map(table.find, numbers.reading.name_column))
    return [
        place
        for place, heading in enumerate(table.headings)
        if place in given
        or (not heading and place < clocks[0])
        or (
            place not in clocks
            and (copies[heading] == 1 or not heading)
            and (not numbers.holds_numbers(place) or names_group(heading))
        )
    ]


def _tokens(heading: str) -> set[str]:
    return {*words(without_unit(heading)), *re.findall(r"\d+", without_unit(heading))}


def _qualifiers(headings: list[str]) -> list[set[str]]:
    """What sets each heading apart from the others: prey, in prey_time beside pred_time."""
    tokens = list(map(_tokens, headings))
    common = set.intersection(*tokens)
    return [own - common for own in tokens]
