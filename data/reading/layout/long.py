"""Long tables, where labels on each row say which series its value belongs to."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.cells import unescaped
from trapline.data.reading.common.packed import crossed, first_rows, in_order, ranks
from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.common.table import joined_names, unique_names
from trapline.data.reading.common.vocabulary import COUNT_WORDS, stem
from trapline.data.reading.layout.groups import labels_in
from trapline.data.reading.layout.names import short_names
from trapline.data.reading.numbers.conversion import Numbers
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import listed
from trapline.engine.core.record import Labels


@dataclass(frozen=True, eq=False)
class Groups:
    codes: Ints
    """Each row's group."""
    names: list[str]
    labels: list[dict[str, str]]
    """Each group's label in every column that has one for it, and another for some other."""


def groups_of(numbers: Numbers, time: Floats, named: Sequence[int], spare: Sequence[int]) -> Groups:
    """The groups that the `named` columns make. `spare` columns may describe them further."""
    table = numbers.table
    columns = {place: labels_in(numbers, place) for place in {*named, *spare}}
    codes = in_order(crossed(*(columns[place].codes for place in named)))
    limits.within(int(codes.max()) + 1, limits.MOST_SERIES, "series")

    def texts(place: int, rows: Ints) -> list[str]:
        own = columns[place]
        return [unescaped(own.texts[code]) for code in own.codes[rows].tolist()]

    firsts = first_rows(codes)
    spelt = joined_names([texts(place, firsts) for place in named])
    usual = _usual_spelling(spelt, codes, time, numbers.reading)[codes]
    codes = in_order(ranks(usual))
    examples = firsts[usual[first_rows(codes)]]
    described = {
        table.names[place]: texts(place, examples)
        for place, own in sorted(columns.items())
        if place in named
        or (len(own.texts) > 1 and np.array_equal(own.codes, own.codes[examples][codes]))
    }
    names = short_names({table.names[place]: described[table.names[place]] for place in named})
    rows = zip(*described.values(), strict=True)
    labels = [dict(zip(described, row, strict=True)) for row in rows]
    return Groups(codes, unique_names([name or "unnamed" for name in names]), labels)


def _usual_spelling(names: list[str], codes: Ints, time: Floats, reading: Reading) -> Ints:
    """Each name's commonest spelling: "Hare" and "hare." are one unless they share a time."""
    usual, own = dict[str, int](), np.arange(len(names))
    merged = own.copy()
    for code in np.argsort(-np.bincount(codes), kind="stable").tolist():
        key = " ".join(normalize("NFKC", names[code]).casefold().split()).rstrip(".")
        key = re.sub(r"(?<=\d)\.0+(?![\d.])", "", key)
        merged[code] = usual.setdefault(key, code)
    if len(usual) == len(names):
        return own
    apart = crossed(merged[codes], ranks(time)).max() < crossed(codes, ranks(time)).max()
    pairs = listed(f"{quoted(names[n])} and {quoted(names[merged[n]])}" for n in own[own != merged])
    reading.caution(f"Names spelt alike were {'kept apart' if apart else 'taken as one'}: {pairs}.")
    return own if apart else merged


def value_columns(numbers: Numbers, counts: list[int], codes: Ints) -> list[int]:
    """The columns under the one heading like "value", or else all that change within a series."""
    headings = numbers.table.headings
    headed = [place for place in counts if stem(headings[place]) in COUNT_WORDS]
    if len({headings[place] for place in headed}) == 1:
        return headed
    return [place for place in counts if _changes(numbers.values(place), codes)] or counts


def _changes(values: Floats, codes: Ints) -> bool:
    seen = ~np.isnan(values)
    values, codes = values[seen], codes[seen]
    return bool(values.size and (values != values[first_rows(codes)[codes]]).any())


def pivoted(
    time: Floats, groups: Groups, measures: Mapping[str, Floats], suffixed: bool
) -> tuple[Floats, dict[str, Floats], dict[str, Labels]]:
    """The times, and a series with its labels for each group and measure."""
    count = len(groups.names) * len(measures)
    limits.within(count, limits.MOST_SERIES, "series")
    axis, rows = _rows(time, groups.codes)
    limits.within(axis.size * count, limits.MOST_CELLS, "cells once it is wide")
    series, labels = {}, {}
    for measure, values in measures.items():
        wide = np.full((len(groups.names), axis.size), np.nan)
        wide[groups.codes, rows] = values
        for group, columns, own in zip(groups.names, groups.labels, wide, strict=True):
            if not suffixed or not np.isnan(own).all():
                name = f"{group} / {measure}" if suffixed else group
                series[name], labels[name] = own, Labels(columns, measure)
    return axis, series, labels


def _rows(time: Floats, codes: Ints) -> tuple[Floats, Ints]:
    """The time axis and each value's row. A series' second value at a time takes a second row."""
    distinct, moment = np.unique(time, return_inverse=True)
    keys = codes * distinct.size + moment
    order = np.argsort(keys, kind="stable")
    repeat = np.empty_like(order)
    repeat[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    slots, rows = np.unique(moment * keys.size + repeat, return_inverse=True)
    return distinct[slots // keys.size], rows
