"""When a model's events happen."""

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import Graph
from trapline.engine.models.program import Program
from trapline.engine.solve.equations.readings import same_time


class Schedule:
    def __init__(self, equations: Equations) -> None:
        graph = Graph(equations.nodes)
        never = graph.number(1e300)
        nodes = [(event.first, event.every, event.until) for event in equations.events]
        self._times = Program(graph, [never if n is None else n for own in nodes for n in own])
        self._origin = equations.origin or 0.0

    def counts(self, parameters: Floats, span: float) -> tuple[Floats, Floats, Floats]:
        """Each event's first time in the run, its interval and its count, as (events, lanes)."""
        times = self._times(parameters, parameters[:0]).reshape(-1, 3, parameters.shape[1])
        first, every, until = times.swapaxes(0, 1)
        near = same_time(span, self._origin)
        with np.errstate(all="ignore"):
            every = np.where(every > 0, every, np.nan)
            first = first + every * np.maximum(np.ceil((-near - first) / every), 0)
            counts = np.floor((np.minimum(until, span) + near - first) / every) + 1
        return first, every, np.maximum(counts, 0)

    def __call__(self, parameters: Floats, span: float, most: Floats) -> tuple[Floats, Ints]:
        """Times as (firings, lanes), and the event of each row. Infinity pads a lane.

        A lane that would have more than its `most` is NaN.
        """
        first, every, counts = self.counts(parameters, span)
        possible = counts.sum(axis=0) <= most
        rows = np.where(possible, counts, 0).max(axis=1).clip(1).astype(int)
        events = np.repeat(np.arange(rows.size), rows)
        turn = (np.arange(events.size) - (np.cumsum(rows) - rows)[events])[:, None]
        times = np.where(turn < counts[events], first[events] + turn * every[events], np.inf)
        return np.where(possible, np.maximum(times, 0), np.nan), events
