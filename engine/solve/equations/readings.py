"""Expressions along a known path, with the past values, inputs and changes that they read."""

from collections.abc import Callable, Sequence

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.calculus import substituted
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import READINGS, Graph
from trapline.engine.models.program import Program

Path = Callable[[Floats], Floats]
"""From times as (times, lanes or 1) to the rows there, as (rows, times, lanes or 1)."""


def same_time(span: float, origin: float) -> float:
    """Times closer than this differ only by rounding."""
    return 1e-11 * span + 1e-15 * abs(origin)


class Readings:
    """`outputs` read the rows that `equations` has rates for."""

    def __init__(self, graph: Graph, outputs: Sequence[int], equations: Equations) -> None:
        self._equations, self._origin = equations, equations.origin or 0.0
        read = [node for node in graph.needed(outputs) if graph.nodes[node].op in READINGS]
        leaves = {
            node: graph.leaf("state", len(equations.rates) + i) for i, node in enumerate(read)
        }
        self._program = Program(graph, substituted(graph, outputs, leaves))
        self._parts = [
            (
                op,
                value,
                Readings(graph, args[:1], equations) if args else self,
                Program(graph, args[1:]),
            )
            for op, args, value in (graph.nodes[node] for node in read)
        ]

    def __call__(self, parameters: Floats, path: Path, times: Floats) -> Floats:
        """As (outputs, times, lanes)."""
        known = path(times)
        rows = np.empty((len(known) + len(self._parts), len(times), parameters.shape[1]))
        rows[: len(known)] = known
        for row, (op, index, inner, delay) in zip(rows[len(known) :], self._parts, strict=True):
            if op == "input":
                nudge = same_time(np.nanmax(np.abs(times), initial=0), self._origin)
                row[:] = self._equations.inputs[int(index)].read(self._origin + times, nudge)[0]
            elif op == "past":
                length = delay(parameters, parameters[:0])[0] * (self._equations.step or 1.0)
                row[:] = inner(parameters, path, times - length.clip(0))[0]
                row[:, ~(length >= 0)] = np.nan
            else:
                now, before = (inner(parameters, path, t) for t in (times, self._row_before(times)))
                row[:] = now[0] - before[0]
        return self._program(parameters, rows, times)

    def _row_before(self, times: Floats) -> Floats:
        """Between rows the interval changes evenly, and after the last it is the usual one."""
        rows = np.array(self._equations.rows) - self._origin
        edges = np.concatenate([[0.0], rows[rows > 0]])
        gaps = np.diff(edges) if edges.size > 1 else np.ones(1)
        usual = float(np.median(gaps[1:] if gaps.size > 1 else gaps))
        intervals = np.interp(times, edges, np.append(gaps[0], gaps)[: edges.size])
        later = times > edges[-1] + same_time(edges[-1], self._origin)
        return np.maximum(times - np.where(later, usual, intervals), 0)
