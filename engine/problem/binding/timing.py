"""A model's start, and whether its steps and events suit the times that it is to run at."""

import math

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.models.chance import parameters_in
from trapline.engine.models.equations import Event
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.model import Model
from trapline.engine.models.timing import check_times
from trapline.engine.problem.binding.inputs import default_start
from trapline.engine.solve.equations.schedule import Schedule
from trapline.engine.solve.maps import OFF_GRID

MOST_FIRINGS, MOST_MAP_STEPS = 5_000, 100_000


def check_ungrouped(model: Model) -> None:
    """Refuse values by group in a run that has no groups."""
    if model.own:
        raise InputError(
            f"{model.name} has values by group, such as {next(iter(model.own))}, but there are no "
            f"groups. Name their column with {spell('by')}."
        )
    if each := next((p for p in model.parameters.values() if p.grouping == "each"), None):
        raise model.fault_at(
            each.name,
            f"{each.name} is marked each, for one value in each group, but there are no groups. "
            f"Name their column with {spell('by')}, or remove each.",
        )


def started(model: Model, first: float, t0: float | None) -> tuple[Model, float]:
    """The model on the record's clock, and its start: `t0`, or its own, or the first time."""
    start = model.start if t0 is None else float(t0)
    if start is None:
        start = default_start(model, first)
        return model.with_origin(start), start
    if not math.isfinite(start) or start > first:
        given, cure = f"{spell('t0')} is", "Choose an earlier time"
        if t0 is None:
            given, cure = f"The start line of {model.name} says", f"{cure} with {spell('t0')}"
        raise InputError(
            f"{given} {start:.10g}, after the first count at {first:.10g}. "
            f"{cure}, or a later window with {spell('years')}."
        )
    if model.equations.has_change and start == first:
        raise InputError(
            f"The run starts at the first count, {first:.10g}, so nothing has changed by then. "
            "Start it one interval earlier, or give no start."
        )
    return model.with_start(start), start


def check_run(model: Model, t0: float, time: Floats, last: float, *, counted: bool = False) -> None:
    """Refuse a run from `t0` to `last`, and read at `time`, that the model cannot make.

    `counted` says that the times are a record's, so that it is the model that must change.
    """
    if isinstance(model, GroupedModel):
        for group, own in zip(model.groups, model.members.values(), strict=True):
            if (later := time[time >= group.start]).size:
                check_run(own, group.start, later, last, counted=counted)
        return
    check_ungrouped(model)
    if model.kind == "smooth":
        return
    check_times(model.equations, model.vector)
    if model.step and (last - t0) / model.step > MOST_MAP_STEPS:
        raise InputError(
            f"This run has {(last - t0) / model.step:,.0f} steps of the map, and the limit is "
            f"{MOST_MAP_STEPS:,}. Use a longer step, or a shorter run."
        )
    check_grid(model, t0, time, counted=counted)
    total = 0.0
    for event, first, every, count in _events(model, t0, last):
        if (total := total + count) > MOST_FIRINGS:
            raise event.at.fault(
                f"Events happen {total:,.0f} times in this run, and the limit is "
                f"{MOST_FIRINGS:,}. Write so frequent a change as part of a rate."
            )
        if model.step and count:
            _check_map_event(model, event, t0, first + every * np.arange(count))


def _off_grid(since: Floats, step: float) -> Floats:
    off: Floats = since[np.abs(since / step - np.rint(since / step)) >= OFF_GRID]
    return off


def check_grid(model: Model, t0: float, time: Floats, *, counted: bool) -> None:
    """A map has values only at whole steps from its start."""
    if not model.step:
        return
    since = np.unique(time - t0)
    crowded = since[(since > 1e-9 * model.step) & (since < model.step / 2)]
    if not (off := np.append(crowded, _off_grid(since, model.step))).size:
        return
    cure = _step_for(since) if counted else "Ask only for times on those steps."
    raise InputError(
        f"The time {t0 + off[0]:.10g} is not a whole number of the map's steps of {model.step:g} "
        f"from its start at {t0:.10g}. {cure}"
    )


def _step_for(since: Floats) -> str:
    """The advice for counts at these times."""
    line = step_line(since)
    return (
        f"Give the model the line: {line}"
        if line
        else "Write the model as rates, which suit any times."
    )


def step_line(since: Floats) -> str | None:
    """The line that puts a map's steps on these times since its start, if any does."""
    least = np.diff(np.union1d([0.0], since)).min()
    for parts in range(1, 13):
        step = since[-1] / np.rint(since[-1] * parts / least)
        if not _off_grid(since, step).size:
            in_one = max(round(1 / step), 1)
            fraction = 1000 % in_one and not _off_grid(since, 1 / in_one).size
            return f"step {f'1/{in_one}' if fraction else f'{step:.10g}'}"
    return None


def _events(model: Model, t0: float, last: float) -> list[tuple[Event, float, float, float]]:
    """Each with its first time since `t0`, its interval, and how often it happens."""
    equations = model.with_origin(t0).equations
    if not equations.events:
        return []
    found = Schedule(equations).counts(model.vector[:, None], last - t0)
    first, every, count = (each[:, 0].tolist() for each in found)
    return list(zip(equations.events, first, every, count, strict=True))


def _check_map_event(model: Model, event: Event, t0: float, since: Floats) -> None:
    if free := [name for name in parameters_in(model, event.times) if name in model.free]:
        raise event.at.fault(
            "In a map an event falls on a step, so its time cannot be fitted. "
            f"Mark {free[0]} as fixed."
        )
    if (off := _off_grid(since, model.step or 1.0)).size:
        raise event.at.fault(
            f"This event at {t0 + off[0]:.10g} falls between the map's steps. Put it on one: it "
            "then comes after that time's count, and before the step to the next."
        )


def check_events_happen(model: Model, t0: float, last: float) -> None:
    """An event outside the run is most often a time on the wrong clock.

    Values from a fit may be carried to any window, so they get only `event_notes`.
    """
    for event, first, _, count in _events(model, t0, last):
        if not count and not model.fitted_to:
            if event.until is not None and first <= last - t0:
                raise event.at.fault(
                    f"This event never happens: its until comes before {t0 + first:.10g}, its "
                    "first time in the run. Give a later until, on the record's clock."
                )
            raise event.at.fault(
                f"This event falls outside the run, from {t0:.10g} to {last:.10g}. Its time is on "
                "the record's clock. Change it, or choose a window that holds it."
            )


def event_notes(model: Model, t0: float, last: float) -> list[str]:
    return [
        f"The event on line {event.at.line} falls outside {t0:.10g}–{last:.10g}, so it has no "
        "effect there."
        for event, _, _, count in _events(model, t0, last)
        if not count
    ]
