"""What a model takes from a record besides its counts: inputs, and the rows for `change`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.models.equations import Input
from trapline.engine.models.graph import Graph
from trapline.engine.models.groups import GroupedModel, by_group
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.readings import same_time
from trapline.engine.solve.equations.system import system_of

MOST_VALUES = 20_000


def with_inputs(model: Model, record: Record, mapping: Mapping[str, str]) -> Model:
    """The model with its inputs' values and its rows, from before any series or window was cut."""
    equations = model.equations
    if not equations.inputs and not equations.has_change:
        return model
    inputs = tuple(_filled(each, record, mapping.get(each.name)) for each in equations.inputs)
    rows = tuple(_rows(record).tolist()) if equations.has_change else ()
    return with_equations(model, inputs=inputs, rows=rows)


def with_equations(
    model: Model, *, rows: tuple[float, ...], inputs: tuple[Input, ...] | None = None
) -> Model:
    inputs = model.equations.inputs if inputs is None else inputs
    return replace(model, equations=replace(model.equations, inputs=inputs, rows=rows))


def _rows(record: Record) -> Floats:
    whole = (record.uncut or record).time
    counted = record.time[np.isfinite(list(record.series.values())).any(axis=0)]
    # Times that were moved after the cut, as onto a grid, are no longer among the whole's.
    return np.unique(whole if np.isin(counted, whole).all() else record.time)


def _filled(given: Input, record: Record, mapped: str | None) -> Input:
    sources = [each for each in (record.uncut, record) if each]
    wanted = [mapped] if mapped else [given.series, given.name]
    found = [
        (source, source.find(name))
        for name in wanted
        for source in sources
        if name.casefold() in map(str.casefold, source.series)
    ]
    if not found:
        names = sources[0].names
        raise given.at.fault(
            f"{record.name} has no series {mapped or given.name}, only {', '.join(names[:12])}. "
            f"Add it with {spell('join')}, or name it: {spell('mapping', {given.name: 'SERIES'})}."
        )
    source, series = found[0]
    seen = np.isfinite(source.series[series])
    times, places = np.unique(source.time[seen], return_inverse=True)
    if not 0 < times.size <= MOST_VALUES:
        raise given.at.fault(
            f"{series} has {times.size:,} values, and an input needs from 1 to {MOST_VALUES:,}. "
            "Give it a series that has."
        )
    values = np.bincount(places, source.series[series][seen]) / np.bincount(places)
    gaps = np.setdiff1d(source.time, times)
    gaps = gaps[(gaps > times[0]) & (gaps < times[-1])]
    listed = (tuple(each.tolist()) for each in (times, values, gaps))
    return Input(given.name, given.steps, given.at, series, *listed)


def require_inputs(model: Model) -> None:
    for each in model.equations.inputs:
        if not each.times:
            raise each.at.fault(
                f"The input {each.name} comes from data. Name a record that has it, or replace "
                f"this line with {each.name} = a number."
            )


def default_start(model: Model, first: float) -> float:
    """The first time; or for a count of each interval, one interval before it."""
    rows = np.array(model.equations.rows)
    if rows.size < 2:
        return first
    return float(rows[rows < first][-1] if rows[0] < first else 2 * rows[0] - rows[1])


def input_notes(model: Model, t0: float, last: float) -> list[str]:
    """What a run from `t0` to `last` assumes of its inputs."""
    if isinstance(model, GroupedModel):
        each_group = zip(model.groups, model.members.values(), strict=True)
        return by_group({g.name: input_notes(own, g.start, last) for g, own in each_group})
    notes, near = [], same_time(last - t0, t0)
    for each in model.equations.inputs:
        if gaps := [time for time in each.gaps if t0 <= time <= last]:
            listed = ", ".join(f"{time:.10g}" for time in gaps[:5])
            more = f" and {len(gaps) - 5} more times" if len(gaps) > 5 else ""
            how = "the value before was held" if each.steps else "it was bridged by a straight line"
            notes.append(f"The input {each.name} has a gap at {listed}{more}; {how}.")
        if t0 - _longest_delay(model, each) < each.times[0] - near:
            notes.append(
                f"The input {each.name} begins at {each.times[0]:.10g}. Before then it was taken "
                f"to be its first value, {each.values[0]:.4g}."
            )
    return notes + held_notes(model, last - near)


def held_notes(model: Model, last: float) -> list[str]:
    return [
        f"The input {each.name} ends at {each.times[-1]:.10g}. After that it was taken to stay at "
        f"its last value, {each.values[-1]:.4g}."
        for each in model.equations.inputs
        if last > each.times[-1] and not _only_an_error(model, each)
    ]


def _only_an_error(model: Model, given: Input) -> bool:
    """Whether only the ~ of an observe line reads it."""
    equations, graph = model.equations, Graph(model.equations.nodes)
    leaf = graph.leaf("input", equations.inputs.index(given))
    others = [
        *equations.rates,
        *equations.observed,
        *(each.argument for _, each in equations.noise),
    ]
    others += [new for event in equations.events for _, new in event.changes]
    return any(equations.counting) and leaf not in graph.needed(others)


def _longest_delay(model: Model, given: Input) -> float:
    system = system_of(model)
    delays = zip(system.layout.pasts, system.delays(model.vector, np.empty(0)), strict=True)
    return max((float(delay) for past, delay in delays if past.source == given), default=0.0)


def interval_notes(model: Model, record: Record, t0: float) -> list[str]:
    """Where a `change` may not cover the interval that its count does."""
    rows, notes = np.array(model.equations.rows), []
    if rows.size > 1 and rows[0] - t0 > 1.5 * (rows[1] - rows[0]) and record.time[0] == rows[0]:
        notes.append(
            f"The first count, at {rows[0]:.10g}, is set against the whole change since the start "
            f"at {t0:.10g}. If it covers less, put an empty row where its interval begins."
        )
    within = np.count_nonzero((rows >= record.time[0]) & (rows <= record.time[-1]))
    if any(2 * np.count_nonzero(np.isfinite(y)) <= within for y in record.series.values()):
        notes.append(
            "A change is taken since the row before, even if that has no count, and half the rows "
            "or more have none. If a count covers several rows, write C - C(t - 7) or the like."
        )
    return notes
