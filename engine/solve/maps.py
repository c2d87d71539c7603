"""Maps, iterated for all lanes at once. Between two steps a map holds its value."""

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.equations import Input
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.readings import Path
from trapline.engine.solve.equations.system import System

OFF_GRID = 0.02
"""The share of a step by which a time may miss the grid, as 1900.083 misses a twelfth."""


def steps_to(times: Floats, step: float) -> Ints:
    return np.floor(np.maximum(times, 0) / step + OFF_GRID).astype(np.intp)


def last_step(times: Floats, step: float) -> Floats:
    """The time of the step that holds at each of `times`."""
    return step * steps_to(times, step).astype(float)


def grid_to(span: float, step: float) -> Floats:
    return step * np.arange(int(span / step + OFF_GRID) + 1, dtype=float)


def iterate(system: System, parameters: Floats, span: float) -> Floats:
    """The rows before any event at each step, as (rows, steps + 1, lanes); NaN once they fail."""
    step = system.layout.equations.step or 1.0
    times = grid_to(span, step)
    inputs = _inputs(system, parameters, times)
    due = _due(system, parameters, step, times.size)
    rows, clock, following, calls = system.bind(parameters)
    found = np.empty((times.size, *rows.shape))
    rows[:] = system.start(parameters)
    for k, time in enumerate(times.tolist()):
        for row, values in inputs:
            rows[row] = values[k]
        found[k] = rows
        for event, lanes in due.get(k, ()):
            states, program = system.events[event]
            rows[states] = np.where(lanes, program(parameters, rows, time), rows[states])
        clock[:] = time
        for call in calls:
            call()
        rows[:] = following
    failed = np.logical_or.accumulate(~np.isfinite(found).all(axis=1, keepdims=True))
    # The first values that fail are kept, as they tell which state did, and how.
    found[1:] = np.where(failed[:-1], np.nan, found[1:])
    return found.swapaxes(0, 1)


def as_path(found: Floats, step: float) -> Path:
    whole = np.where(np.isfinite(found).all(axis=0), found, np.nan)
    lanes = np.arange(found.shape[2])
    return lambda times: whole[:, steps_to(times, step), lanes]


def _inputs(system: System, parameters: Floats, times: Floats) -> list[tuple[int, Floats]]:
    layout = system.layout
    clock, nudge = layout.origin + times, OFF_GRID * (layout.equations.step or 1.0)
    found = [(row, each.read(clock, nudge * each.steps)[0]) for row, each in layout.inputs]
    for row, source, delay in layout.pasts:
        assert isinstance(source, Input)
        length = Program(layout.graph, [delay])(parameters[:, 0], np.empty(0))[0]
        found.append((row, source.read(clock - length, nudge * source.steps)[0]))
    return found


def _due(
    system: System, parameters: Floats, step: float, count: int
) -> dict[int, list[tuple[int, Floats]]]:
    """For each step with events, which they are and the lanes that have them."""
    due: dict[int, list[tuple[int, Floats]]] = {}
    most = np.array(2.0 * count * len(system.events))
    times, events = system.schedule(parameters, count * step, most)
    for row, event in zip(np.rint(times / step), events.tolist(), strict=True):
        for k in set(row[row < count].tolist()):
            due.setdefault(int(k), []).append((event, row == k))
    return due
