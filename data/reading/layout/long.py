"""Long tables, where labels on each row say which series its value belongs to."""

from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from trapline.data.reading.common import limits
from trapline.data.reading.common.reading import Reading, listed, quoted
from trapline.data.reading.common.table import filled_down, joined_names
from trapline.data.reading.common.vocabulary import (
    COUNT_WORDS,
    GROUP_WORDS,
    SERIES_WORDS,
    stem,
    words,
)
from trapline.data.reading.numbers.conversion import Numbers
from trapline.data.reading.times.columns import holds_dates
from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell

MOST_LABELS_TRIED = 30


def name_columns(numbers: Numbers, time: Floats, free: Sequence[int]) -> list[int]:
    """The columns that tell apart the rows of one time; none if the table is wide."""
    table, reading = numbers.table, numbers.reading
    if reading.name_column:
        return [table.find(name) for name in reading.name_column]
    if reading.layout == "wide":
        return []
    labels = [place for place in free if _could_label(numbers, place)][:MOST_LABELS_TRIED]
    naming = [place for place in labels if stem(table.names[place]) in SERIES_WORDS]
    chosen = _separating(numbers, time, list(dict.fromkeys(naming + labels)))
    counts = [place for place in free if place not in labels and numbers.holds_numbers(place)]
    # Species that never share a year are still separate series.
    if not chosen and len(counts) == 1:
        worded = [place for place in naming if not numbers.holds_numbers(place)]
        generic = stem(table.names[counts[0]]) in COUNT_WORDS
        chosen = [place for place in worded if generic or len(set(table.columns[place])) > 1][:1]
    if not chosen and reading.layout == "long":
        if not labels:
            raise InputError(
                f"No column seems to name the series. Say which with {spell('name_column')}."
            )
        chosen = labels[:1]
    return sorted(chosen)


def _separating(numbers: Numbers, time: Floats, labels: list[int]) -> list[int]:
    """Each of the label columns, in turn, that divides rows which share a time."""
    chosen, groups = [], np.unique(time, return_inverse=True)[1]
    for place in labels:
        if groups.max() + 1 == time.size:
            break
        names, codes = _coded(_labels(numbers, place))
        finer = np.unique(groups * time.size + codes, return_inverse=True)[1]
        gain = finer.max() - groups.max()
        # One repeated year with two observers does not make a table long, nor does free text.
        plenty = gain >= max(2, time.size / 8) and len(names) <= time.size / 1.5
        if plenty or (gain and _names_groups(numbers, place)):
            chosen.append(place)
            groups = finer
    return chosen


def pivoted(
    numbers: Numbers, time: Floats, named: Sequence[int], counts: list[int]
) -> tuple[Floats, dict[str, Floats], list[int]]:
    """The times, a series for each name, and the columns that gave the values."""
    table, reading = numbers.table, numbers.reading
    labels = joined_names([_labels(numbers, place) for place in named])
    names, codes = _coded(_unified_spelling(labels, time, reading))
    if not reading.value_column:
        counts = _value_columns(numbers, counts, codes)
    limits.within(len(names) * len(counts), limits.MOST_SERIES, "series")
    axis, rows = _rows(time, codes)
    limits.within(axis.size * len(names) * len(counts), limits.MOST_CELLS, "cells once it is wide")
    series = {}
    for place in counts:
        wide = np.full((len(names), axis.size), np.nan)
        wide[codes, rows] = numbers.values(place)
        suffix = f" / {table.names[place]}" if len(counts) > 1 else ""
        for name, values in zip(names, wide, strict=True):
            if not suffix or not np.isnan(values).all():
                series[(name or "unnamed") + suffix] = values
    reading.note(
        f"The table is long ({spell('layout')}): {listed(quoted(table.names[p]) for p in named)} "
        f"gave the names ({spell('name_column')}) and "
        f"{listed(quoted(table.names[p]) for p in counts)} the values ({spell('value_column')})."
    )
    return axis, series, counts


def _unified_spelling(labels: list[str], time: Floats, reading: Reading) -> list[str]:
    """The labels with "Hare" and "hare." spelt the commonest way, unless they share a time."""
    usual, changes = dict[str, str](), {}
    for label, _ in Counter(labels).most_common():
        key = " ".join(normalize("NFKC", label).casefold().split()).rstrip(".")
        if usual.setdefault(key, label) != label:
            changes[label] = usual[key]
    if not changes:
        return labels
    merged = [changes.get(label, label) for label in labels]
    before, after = (len(set(zip(each, time.tolist(), strict=True))) for each in (labels, merged))
    pairs = listed(f"{quoted(odd)} and {quoted(common)}" for odd, common in changes.items())
    reading.caution(
        f"Names spelt alike were {'kept apart' if after < before else 'taken as one'}: {pairs}."
    )
    return labels if after < before else merged


def _names_groups(numbers: Numbers, place: int) -> bool:
    return not GROUP_WORDS.isdisjoint(words(numbers.table.names[place])[-1:])


def _could_label(numbers: Numbers, place: int) -> bool:
    if numbers.holds_numbers(place):
        # A column of numbers under "site" holds codes; under "population", counts.
        return _names_groups(numbers, place) and stem(numbers.table.names[place]) != "population"
    return bool(numbers.table.columns[place][0]) and not holds_dates(numbers, place)


def _labels(numbers: Numbers, place: int) -> Sequence[str]:
    """The column's labels; if most are empty, each stands for the rows below it too."""
    cells = numbers.table.columns[place]
    return filled_down(cells) if cells.count("") >= len(cells) / 2 else cells


def _coded(labels: Sequence[str]) -> tuple[list[str], Ints]:
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return list(codes), np.array([codes[label] for label in labels])


def _value_columns(numbers: Numbers, counts: list[int], codes: Ints) -> list[int]:
    """The column headed "value" or the like, or else all that change within some series."""
    headed = [place for place in counts if stem(numbers.table.names[place]) in COUNT_WORDS]
    if len(headed) == 1:
        return headed
    first = np.unique(codes, return_index=True)[1][codes]
    changing = [
        place
        for place in counts
        if not np.array_equal(numbers.values(place), numbers.values(place)[first], equal_nan=True)
    ]
    return changing or counts


def _rows(time: Floats, codes: Ints) -> tuple[Floats, Ints]:
    """The time axis and each value's row. A series' second value at a time takes a second row."""
    distinct, moment = np.unique(time, return_inverse=True)
    keys = codes * distinct.size + moment
    order = np.argsort(keys, kind="stable")
    repeat = np.empty_like(order)
    repeat[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    slots, rows = np.unique(moment * keys.size + repeat, return_inverse=True)
    return distinct[slots // keys.size], rows
