"""The problems of several groups, joined as one whose points are all of theirs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, ModelError, unknown
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import without_zeros
from trapline.engine.models.groups import Group, GroupedModel, check_size, grouped, member_of
from trapline.engine.models.model import Model
from trapline.engine.models.own_values import name_and_group
from trapline.engine.problem.binding.splitting import series_by_group, split
from trapline.engine.solve.filters.scoring import Scoring

if TYPE_CHECKING:
    from trapline.engine.problem.problem import Problem

MOST_DERIVATIVES = 5_000_000
"""Series times distinct times times values, which is the size of one trial's Jacobian."""


@dataclass(frozen=True, eq=False)
class Grouping:
    by: str
    mapping: SeriesMap
    """As it was given, for all the groups alike."""
    parts: dict[str, "Problem"]
    """Each group's own problem, whose values may be out of date. See `Problem.parts`."""
    notes: tuple[str, ...]


def grouped_problem(
    build: Callable[..., "Problem"], model: Model, record: Record, by: str, mapping: SeriesMap
) -> "Problem":
    """`build` makes one group's problem from its model, record and mapping."""
    if not isinstance(by, str):
        raise InputError(f"{spell('by')} takes the name of a column, or 'series', not {by!r}.")
    if model.noisy:
        raise InputError(
            "A model with process noise cannot be fitted by group. Remove its noise lines, or fit "
            f"one group at a time, chosen with {spell('series')}."
        )
    names = series_by_group(record, by)
    if isinstance(model, GroupedModel):
        model = model.ungrouped
    else:
        _check_own_values(model, [*names, *series_by_group(record.uncut or record, by)])
    check_size(model, len([name for name in names if name not in model.inputs]), by)
    divided, parts = split(model, record, by, mapping), {}
    model = replace(divided.model, own=model.own)
    for name, (own, pairs) in divided.groups.items():
        try:
            parts[name] = build(member_of(model, name), own, mapping=pairs)
        except ModelError:
            raise
        except InputError as error:
            raise InputError(f"In the group {name}: {error}") from None
    first = next(iter(parts.values()))
    clocks = {name: _clock(part) for name, part in parts.items()}
    groups = [
        Group(n, p.model, p.t0, tuple(np.unique(clocks[n]).tolist())) for n, p in parts.items()
    ]
    joint = grouped(model.with_start(first.model.start), by, groups)
    t0, count = min(part.t0 for part in parts.values()), len(model.observations)
    times, rows = np.unique(np.concatenate(list(clocks.values())) - t0, return_inverse=True)
    if len(joint.observations) * times.size * len(joint.parameters) > MOST_DERIVATIVES:
        raise InputError(
            f"{len(groups)} groups with {times.size:,} different times and "
            f"{len(joint.parameters)} values are too many to fit at once. "
            f"Choose fewer with {spell('series')}, or common times with {spell('grid')}."
        )
    counted = divided.record
    if first.zeros == "missing":
        # The groups' own problems know in which series a zero is a gap.
        treated = [n for p in parts.values() for n, y in p.record.series.items() if y.all()]
        gaps = without_zeros(counted.select(*treated), "missing").series if treated else {}
        counted = replace(counted, series={**counted.series, **gaps})
    series = np.concatenate([part.series + count * n for n, part in enumerate(parts.values())])
    scorings = [part.scoring for part in parts.values() if part.scoring]
    return replace(
        first,
        model=joint,
        record=counted.between(min(g.times[0] for g in groups), max(g.times[-1] for g in groups)),
        pairs={f"{o}[{name}]": s for name, part in parts.items() for o, s in part.pairs.items()},
        t0=t0,
        times=times,
        rows=rows,
        series=series,
        scoring=Scoring.of_groups(scorings, series) if scorings else None,
        counts=np.concatenate([part.counts for part in parts.values()]),
        peaks=np.concatenate([part.peaks for part in parts.values()]),
        given=record,
        offset=max(part.offset for part in parts.values()),
        grouping=Grouping(by, mapping, parts, divided.notes),
    )


def _clock(part: "Problem") -> Floats:
    """Each point's time, exactly as the record has it."""
    time = part.record.time
    between = (time[1:] + time[:-1]) / 2
    return time[between.searchsorted(part.t0 + part.times[part.rows])]


def on_same_groups(
    models: Mapping[str, Model], record: Record, mapping: SeriesMap, build: Callable[..., "Problem"]
) -> "dict[str, Problem]":
    """A problem for each model, which takes the part of the mapping that names its own things."""
    problems, used = {}, set[str]()
    for name, model in models.items():
        base = model.base if isinstance(model, GroupedModel) else model
        known = {each.casefold() for each in (*base.observations, *base.states, *base.inputs)}
        own = {key: series for key, series in mapping.items() if key.casefold() in known}
        problems[name], used = build(model, record, mapping=own), used | own.keys()
    if left := [key for key in mapping if key not in used]:
        raise unknown("observation or state", left[0], (*base.observations, *base.states))
    (first, problem), *others = problems.items()
    for name, other in others:
        if odd := set(other.pairs.values()) ^ set(problem.pairs.values()):
            raise InputError(
                f"Only one of {first} and {name} observes {min(odd)}, so their errors do not "
                f"compare. Match it with {spell('mapping')}, or drop it with {spell('series')}."
            )
    return problems


def _check_own_values(model: Model, groups: list[str]) -> None:
    """A saved fit may name groups that these data lack. Otherwise that is a slip."""
    saved = {place.read.name for place in model.places} if model.fitted_to else set()
    for name in model.own:
        if (group := name_and_group(name)[1]) not in groups and name not in saved:
            raise unknown("group", group, dict.fromkeys(groups))
