"""A record divided into groups, and the series that a model meets in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.prepare import REPLICATES, SeriesMap, each_pooled, pooled
from trapline.engine.core.record import Labels, Record
from trapline.engine.core.spelling import spell
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.matching import aliases, observation_named

BY_SERIES = "series"


@dataclass(frozen=True, eq=False)
class Split:
    model: Model
    """Observing any state that the mapping names."""
    record: Record
    """The matched series of all the groups, with their replicates pooled."""
    groups: dict[str, tuple[Record, dict[str, str]]]
    """Each group's record, and the series of its observations and inputs."""
    notes: tuple[str, ...]


def series_by_group(record: Record, by: str) -> dict[str, list[str]]:
    """Several columns, as in "site,year", make a group of each combination of their labels."""
    columns = {c.casefold(): c for each in record.labels.values() for c in each.columns}
    if by.casefold() == BY_SERIES and BY_SERIES not in columns:
        copies = {name for own in record.replicates.values() for name in own[1:]}
        return {_tidy(name): [name] for name in record.names if name not in copies}
    chosen = [by] if by.casefold() in columns else [each.strip() for each in by.split(",")]
    for name in chosen:
        if name.casefold() not in columns and columns:
            raise unknown("column of labels", name, [*columns.values(), BY_SERIES])
        if name.casefold() not in columns:
            raise InputError(
                f"{record.name} has no column of labels named '{name}'. "
                f"If each group is a column, use {spell('by', BY_SERIES)}."
            )
    found: dict[str, list[str]] = {}
    for name, labels in record.labels.items():
        own = [labels.columns.get(columns[each.casefold()]) for each in chosen]
        if None not in own:
            label = " / ".join(_tidy(str(each)) for each in own)
            found.setdefault(label, []).append(name)
    return found


def _tidy(label: str) -> str:
    """A group's name must fit on a line of a model file."""
    return " ".join(label.split()) or "unnamed"


def split(model: Model, record: Record, by: str, mapping: SeriesMap) -> Split:
    """In a group, a name is that of a series, of one of its labels, or of its column of values."""
    whole, members = record.uncut or record, series_by_group(record, by)
    given = {name: _listed(record, each) for name, each in mapping.items()}
    inputs = {name: given.pop(name, [name]) for name in model.inputs}
    driving = {s for names in inputs.values() for s in _answering(record, record.names, names)}
    members = {
        g: kept for g, own in members.items() if (kept := [s for s in own if s not in driving])
    }
    wanted = {}
    for name, names in given.items():
        model, observation = observation_named(model, name)
        wanted[observation] = names
    alone = by.casefold() == BY_SERIES and all(
        [*map(_tidy, own)] == [g] for g, own in members.items()
    )
    if alone and (len(model.observations) > 1 or wanted):
        raise InputError(
            f"With {spell('by', BY_SERIES)} every series is a group, so the model must observe one "
            f"thing and takes no {spell('mapping')}. Give it one line such as: "
            f"observe count = {model.states[-1]}"
        )
    pairs, notes, given_record = dict[str, dict[str, str]](), list[str](), record
    for group, own in members.items():
        for observation in model.observations:
            names = wanted.get(observation) or aliases(model, observation)
            found = own if alone else _answering(given_record, own, names)
            if not (found := [s for s in found if np.isfinite(given_record.series[s]).any()]):
                continue
            name = found[0] if len(found) == 1 else f"{observation}[{group}]"
            if found[1:]:
                record = pooled(record, name, found)
                notes.append(f"In {group}, {', '.join(found)} are replicates of {observation}.")
            pairs.setdefault(group, {})[observation] = name
    _check_matches(model, given_record, members, pairs, wanted)
    if left := [group for group in members if group not in pairs]:
        notes.append(f"Left out for having no counts that the model observes: {', '.join(left)}.")
    record = each_pooled(record, [name for own in pairs.values() for name in own.values()])
    labelled, groups = series_by_group(whole, by) if model.inputs else {}, {}
    for group, matched in pairs.items():
        part = _own_rows(record.select(*matched.values()))
        others = {s for g, each in labelled.items() if g != group and not alone for s in each}
        source, series = _inputs(whole, given_record, members[group], others, inputs, group)
        groups[group] = replace(part, uncut=source), matched | series
    return Split(model, record, groups, tuple(notes))


def _listed(record: Record, names: str | Sequence[str]) -> list[str]:
    if not isinstance(names, str):
        return list(names)
    return [names] if _answering(record, record.names, [names]) else names.split(REPLICATES)


def _answering(record: Record, among: Sequence[str], names: list[str]) -> list[str]:
    keys = {name.casefold() for name in names}
    return [each for each in among if keys & {n.casefold() for n in _names(record, each)}]


def _names(record: Record, series: str) -> list[str]:
    labels = record.labels.get(series, Labels({}))
    return [series, *labels.columns.values(), labels.measure]


def _check_matches(
    model: Model,
    record: Record,
    members: dict[str, list[str]],
    pairs: dict[str, dict[str, str]],
    wanted: Mapping[str, list[str]],
) -> None:
    series = [name for own in members.values() for name in own]
    names = (name for each in series for name in _names(record, each)[1:])
    known = [name for name in dict.fromkeys(names) if name and name not in members]
    for name in (name for names in wanted.values() for name in names):
        if not _answering(record, series, [name]):
            raise unknown("series within the groups", name, known)
    if not pairs:
        example = spell("mapping", dict(zip(model.observations, known or ["SERIES"], strict=False)))
        raise InputError(
            f"{model.name} observes {', '.join(model.observations)}, but the groups have "
            f"{', '.join(known[:12])}. Say which is which, as in: {example}"
        )
    used = [name for own in pairs.values() for name in own.values()]
    if twice := next((name for name in used if used.count(name) > 1), None):
        raise InputError(f"'{twice}' is mapped twice. Give each observation its own series.")


def _own_rows(record: Record) -> Record:
    """Without the rows of other groups. An empty row that falls on its even steps is a gap."""
    time, seen = record.time, record.counted()
    own = np.unique(time[seen])
    if own.size > 1:
        steps = (time - own[0]) / np.sort(np.diff(own))[(own.size - 2) // 2]
        gap = (np.abs(steps - np.rint(steps)) < 1e-6) & (time > own[0]) & (time < own[-1])
        seen |= gap & ~np.isin(time, own)
    elif not own.size:
        return record
    return replace(record, time=time[seen], series={n: y[seen] for n, y in record.series.items()})


def _inputs(
    whole: Record,
    record: Record,
    counted: list[str],
    others: set[str],
    inputs: Mapping[str, list[str]],
    group: str,
) -> tuple[Record, dict[str, str]]:
    """The group's uncut record, and each input's series: its own, or one that is no group's.

    A label that is a number, such as a flask's temperature, is an input that never changes.
    """
    source = whole if all(name in whole.series for name in counted) else record
    series, mapping = {name: source.series[name] for name in counted}, {}
    labels = record.labels.get(counted[0], Labels({})).columns
    for name, wanted in inputs.items():
        found = _answering(source, [each for each in source.names if each not in others], wanted)
        column = next((c for c in labels if c.casefold() == wanted[0].casefold()), None)
        if found:
            if odd := next((s for s in found[1:] if not _agree(source, found[0], s)), None):
                raise _several_inputs(group, wanted[0], found[0], odd)
            series[found[0]], mapping[name] = source.series[found[0]], found[0]
        elif column and (value := _number(labels[column])) is not None:
            for each in counted[1:]:
                label = record.labels.get(each, Labels({})).columns.get(column)
                if label is not None and _number(label) != value:
                    raise _several_inputs(group, wanted[0], labels[column], label)
            seen = np.isfinite([series[each] for each in counted]).any(axis=0)
            series[column], mapping[name] = np.where(seen, value, np.nan), column
        else:
            raise InputError(
                f"The group {group} has no series for the input {wanted[0]}. Read its column with "
                f"{spell('value_column')}, or add one for all the groups with {spell('join')}."
            )
    return _own_rows(replace(source, series=series, uncut=None)), mapping


def _agree(record: Record, first: str, second: str) -> bool:
    """Whether two series are equal at the times that they share, or with none, in their values."""
    one, other = (
        {t: y for t, y in zip(record.time, record.series[name], strict=True) if np.isfinite(y)}
        for name in (first, second)
    )
    if shared := one.keys() & other.keys():
        return all(one[time] == other[time] for time in shared)
    return not other or {*one.values()} == {*other.values()}


def _several_inputs(group: str, name: str, first: str, second: str) -> InputError:
    return InputError(
        f"The group {group} is one run, but its input {name} is both '{first}' and '{second}', "
        f"which differ. With {spell('by')}, name a column that tells them apart."
    )


def _number(label: str) -> float | None:
    try:
        return value if np.isfinite(value := float(label)) else None
    except ValueError:
        return None
