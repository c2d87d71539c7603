"""Steps that make series ready for analysis. Each says what it did in the record's notes.

Splicing follows Vik et al. (2008): two measures of one population, in different units, are
each logged and centred, then joined. On the scale of the counts that is x / exp(mean ln x).
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.grid import on_grid
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

Interpolation = Literal["linear", "log"]
SeriesMap = Mapping[str, str | Sequence[str]]
"""Each observation's series, or a list of series that are replicates of it."""
REPLICATES = " & "
"""Joins their names."""


def summed(record: Record, name: str, parts: Sequence[str]) -> Record:
    """The record with a series `name`, the sum of `parts`. A gap in any part is a gap."""
    parts = [record.find(part) for part in parts]
    if not parts:
        raise InputError(f"Name the series to add up as '{name}'.")
    with np.errstate(over="ignore"):
        total = np.sum([record.series[part] for part in parts], axis=0)
    if np.isnan(total).all():
        raise InputError(
            f"{' and '.join(parts)} never have values at the same time, so their sum is empty. "
            f"To continue one with the other, use {spell('splice')}."
        )
    note = f"{name} is {' + '.join(parts)}, and is missing wherever one of them is."
    return _made_of(record, name, parts, total).noted([note])


def spliced(record: Record, name: str, parts: Sequence[str]) -> Record:
    """The record with a series `name`: the parts, each centred, the first preferred.

    Counts are divided by their geometric mean. If any value is negative the series are taken
    to be logarithms already, and their means are subtracted.
    """
    parts = [record.find(part) for part in parts]
    if len(parts) < 2:
        example = spell("splice", f"{name}=old,new")
        raise InputError(f"Splicing '{name}' needs two series, as in {example}.")
    logged = any((record.series[part] < 0).any() for part in parts)
    whole = np.full(record.time.size, np.nan)
    for part in parts:
        values = record.series[part]
        usable = values[np.isfinite(values) if logged else values > 0]
        if not usable.size:
            raise InputError(f"'{part}' has no values to centre on, so it cannot be spliced.")
        centred = values - usable.mean() if logged else values / np.exp(np.log(usable).mean())
        whole = np.where(np.isnan(whole), centred, whole)
    how = "less its mean" if logged else "divided by the geometric mean of its positive values"
    note = f"{name} is {', continued by '.join(parts)}, each {how}."
    return _made_of(record, name, parts, whole).noted([note])


def pooled(record: Record, name: str, parts: Sequence[str]) -> Record:
    """The record with a series `name` that has every value of its replicates, `parts`.

    Nothing is averaged: a time has a row for each replicate that was counted then.
    """
    parts = list(dict.fromkeys(map(record.find, parts)))
    if len(parts) < 2:
        example = spell("pool", f"{name}=first,second")
        raise InputError(f"Pooling '{name}' needs two series, as in {example}.")
    values = np.column_stack([record.series[part] for part in parts])
    seen = np.column_stack([record.counted(part) for part in parts])
    time, rows, pooled_rows = _aligned(record.time, record.time[np.nonzero(seen)[0]])
    series = {other: _placed(each, rows, time.size) for other, each in record.series.items()}
    longer = replace(record, time=time, series=series)
    note = f"{name} has the values of {', '.join(parts)} as replicates, at repeated times."
    whole = _with(longer, name, _placed(values[seen], pooled_rows, time.size))
    cells = tuple(cell for part in parts for cell in record.censored.get(part, ()))
    return replace(whole, censored={**whole.censored, name: cells}).noted([note])


def each_pooled(record: Record, names: Collection[str]) -> Record:
    """The named series, each pooled with the replicates that shared its heading.

    A replicate that is named too is wanted as a series of its own.
    """
    whole = record
    for name in names:
        others = [each for each in record.replicates.get(name, ()) if each not in names]
        if others:
            whole = pooled(whole, name, [name, *others])
    return replace(whole, uncut=record.uncut, replicates={}).select(*names)


def with_replicates(record: Record, mapping: SeriesMap) -> tuple[Record, dict[str, str]]:
    """One series for each observation: a list of several is pooled, under a name like "a & b"."""
    single = {}
    for observation, given in mapping.items():
        if isinstance(given, str):
            single[observation] = given
            continue
        if len(given) == 1 and record.uncut and given[0] in record.uncut.series:
            single[observation] = given[0]  # An input may be among the series that were cut.
            continue
        parts = list(dict.fromkeys(map(record.find, given)))
        if not parts:
            raise InputError(f"{spell('mapping')} gives no series for '{observation}'. Name one.")
        single[observation] = name = REPLICATES.join(parts)
        if name not in record.series:
            record = pooled(record, name, parts)
    return record, single


def shifted(record: Record, name: str, amount: float) -> Record:
    """The record with one series moved later by `amount`, or earlier if that is negative."""
    name = record.find(name)
    if not np.isfinite(amount):
        raise InputError(f"A shift must be a finite amount of time, not {amount}.")
    time, rows, moved_rows = _aligned(record.time, record.time + amount)
    series = {
        other: _placed(values, moved_rows if other == name else rows, time.size)
        for other, values in record.series.items()
    }
    way = "earlier" if amount < 0 else "later"
    note = f"{name} was moved {record.duration(abs(amount))} {way}."
    censored = {**record.censored, name: record.censored_later(name, amount)}
    return replace(record, time=time, series=series, uncut=None, censored=censored).noted([note])


def joined(record: Record, other: Record) -> Record:
    """The series of both records, at the times of either. A name in both gains a prefix."""
    if record.time_unit != other.time_unit and "step" not in (record.time_unit, other.time_unit):
        raise InputError(
            f"{record.name} is timed in {record.time_unit}s and {other.name} in "
            f"{other.time_unit}s, so they cannot be joined. Give both the same unit of time."
        )
    other = other.dated_like(record)
    time, rows, other_rows = _aligned(record.time, other.time)
    series = {name: _placed(values, rows, time.size) for name, values in record.series.items()}
    labels, names = dict(record.labels), {}
    for own_name, values in other.series.items():
        name = own_name
        while name.casefold() in map(str.casefold, series):
            name = f"{other.name}_{name}"
        series[name] = _placed(values, other_rows, time.size)
        names[own_name] = name
        if own_name in other.labels:
            labels[name] = other.labels[own_name]
    replicates = {names[a]: tuple(names[n] for n in own) for a, own in other.replicates.items()}
    added = ", ".join(names.values())
    note = f"{added} came from {other.name}, matched by time."
    if time.size == rows.size + other_rows.size:
        note += " The two records have no time in common."
    return replace(
        record,
        time=time,
        series=series,
        labels=labels,
        replicates={**record.replicates, **replicates},
        censored={**record.censored, **{names[n]: own for n, own in other.censored.items()}},
        unit=record.unit if record.unit == other.unit else "",
        cautions=(*record.cautions, *(f"{other.name}: {each}" for each in other.cautions)),
    ).noted([*other.notes, note])


def interpolated(record: Record, method: Interpolation = "linear") -> Record:
    """The record with the gaps inside each series filled. Nothing is added beyond its ends.

    A censored count is filled too, but not past its limit.
    """
    if method not in get_args(Interpolation):
        raise unknown("interpolation", method, get_args(Interpolation))
    # An absent row is a gap too, but only even times show where one is absent.
    given = record
    with suppress(InputError):
        record = on_grid(record)
    series, censored, notes = {}, {}, []
    for name, values in record.series.items():
        series[name], cells = _filled(record.time, values, name, method), record.censored_rows(name)
        for row, cell in cells.items():
            within = np.minimum if "<" in cell.sign else np.maximum
            series[name][row] = within(series[name][row], cell.limit)
        censored[name] = tuple(cell for row, cell in cells.items() if np.isnan(series[name][row]))
        filled = [cell for cell in cells.values() if cell not in censored[name]]
        record = record.losing_censored(name, filled, "were interpolated, within their limits")
        cut = [cell for cell in given.censored.get(name, ()) if cell not in cells.values()]
        record = record.losing_censored(name, cut, "were left out, as they lie off the even times")
        times = record.time[np.isnan(values) & ~np.isnan(series[name])]
        if times.size:
            listed = ", ".join(f"{time:.10g}" for time in times[:8])
            more = f" and {times.size - 8} more times" if times.size > 8 else ""
            how = "in logarithms" if method == "log" else "linearly"
            notes.append(f"{name} was interpolated {how} at {listed}{more}.")
    return replace(record, series=series, censored=censored).noted(
        notes or ["There was no gap to interpolate."]
    )


def _filled(time: Floats, values: Floats, name: str, method: Interpolation) -> Floats:
    seen = ~np.isnan(values)
    if not seen.any():
        return values.copy()
    known, filled = values[seen], values.copy()
    if method == "log":
        with np.errstate(all="ignore"):
            known = np.log(known)
    inside = ~seen & (time >= time[seen][0]) & (time <= time[seen][-1])
    between = np.interp(time[inside], time[seen], known)
    if method == "log" and not np.isfinite(between).all():
        raise InputError(
            f"The gap in '{name}' at {time[inside][~np.isfinite(between)][0]:.10g} is beside a "
            f"value that has no logarithm. Use {spell('interpolate', 'linear')}."
        )
    filled[inside] = np.exp(between) if method == "log" else between
    return filled


def _made_of(record: Record, name: str, parts: Sequence[str], values: Floats) -> Record:
    """A limit on a part is not one on a sum, and has no place in a splice's mean."""
    whole = _with(record, name, values)
    for part in dict.fromkeys(parts):
        cells = record.censored.get(part, ())
        whole = whole.losing_censored(part, cells, f"were taken as gaps to make {name}")
    return whole


def _with(record: Record, name: str, values: Floats) -> Record:
    labels = {other: each for other, each in record.labels.items() if other != name}
    # An input must not be read from the old values.
    uncut = None if name in record.series else record.uncut
    replicates = {first: own for first, own in record.replicates.items() if name not in own}
    series = {**record.series, name: values}
    censored = {other: own for other, own in record.censored.items() if other != name}
    return replace(
        record, series=series, labels=labels, uncut=uncut, replicates=replicates, censored=censored
    )


def _aligned(first: Floats, second: Floats) -> tuple[Floats, Ints, Ints]:
    """The union of two sorted time axes, and where each one's rows fall in it.

    Times that differ only by rounding are one time, and repeats are paired off in order.
    """
    both = np.concatenate([first, second])
    order = np.argsort(both, kind="stable")
    apart = np.diff(both[order]) > 1e-13 * np.abs(both).max()
    moment = np.empty(both.size, dtype=np.intp)
    moment[order] = np.concatenate([[0], np.cumsum(apart)])
    repeat = [np.arange(m.size) - np.searchsorted(m, m) for m in np.split(moment, [first.size])]
    keys = moment * both.size + np.concatenate(repeat)
    _, kept, rows = np.unique(keys, return_index=True, return_inverse=True)
    return np.maximum.accumulate(both[kept]), rows[: first.size], rows[first.size :]


def _placed(values: Floats, rows: Ints, size: int) -> Floats:
    placed = np.full(size, np.nan)
    placed[rows] = values
    return placed
