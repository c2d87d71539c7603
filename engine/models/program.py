"""Nodes of a graph as a flat list of operations, run on arrays or written as Python."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import UFUNCS, Graph

_PYTHON = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "div": "{} / {}",
    "min": "{0} if {0} < {1} else {1}",
    "max": "{0} if {0} > {1} else {1}",
    "if": "{1} if {0} > 0 else {2} if {0} <= 0 else nan",
    "sign": "({0} > 0) - ({0} < 0)",
    # Python raises on overflow, and a steep switch such as 1/(1 + exp(-k*t)) relies on it.
    "exp": "exp({0}) if {0} < 709 else inf",
}
"""Any other operation is the function of its name in `math`, or `abs`."""


class Program:
    """Computes `outputs` from parameters, states and time, each indexed on its first axis."""

    def __init__(self, graph: Graph, outputs: Sequence[int]) -> None:
        order = graph.needed(outputs)
        slot = {node: place for place, node in enumerate(order)}
        self.outputs = [slot[node] for node in outputs]
        self._size = len(order)
        self._leaves: dict[str, list[tuple[int, Any]]] = {
            op: [] for op in ("number", "parameter", "state", "time")
        }
        self._once: list[tuple[str, list[int], int]] = []
        self._always: list[tuple[str, list[int], int]] = []
        for node in order:
            op, args, value = graph.nodes[node]
            if args:
                steps = self._always if graph.varies[node] else self._once
                steps.append((op, [slot[arg] for arg in args], slot[node]))
            else:
                self._leaves["number" if op == "origin" else op].append((slot[node], value))
        used = {*self.outputs, *(arg for _, args, _ in self._always for arg in args)}
        self._constants = sorted(place for place in used if not graph.varies[order[place]])
        self.uses_time = bool(self._leaves["time"])

    def __call__(self, parameters: Floats, states: Floats, time: Floats | float = 0.0) -> Floats:
        """The outputs, stacked on a new first axis. The arguments' other axes broadcast."""
        shape = np.broadcast_shapes(parameters.shape[1:], states.shape[1:], np.shape(time))
        result = np.empty((len(self.outputs), *shape))
        for row, value in enumerate(self.each(parameters, states, time)):
            result[row] = value
        return result

    def each(self, parameters: Floats, states: Floats, time: Floats | float) -> list[Floats]:
        """The outputs one by one, each only as large as its own inputs make it."""
        values = self._fixed_part(parameters)
        self._place(values, states, time)
        with np.errstate(all="ignore"):
            for op, args, target in self._always:
                values[target] = UFUNCS[op](*[values[arg] for arg in args])
        return [values[output] for output in self.outputs]

    def python(self) -> tuple[list[str], list[str], list[str]]:
        """Python for one state and time: the names of `constants`, statements, and the outputs.

        The statements read the states x0, x1, ... and the time t. Every other name is a number
        of a node, so none of the model's own text is in them.
        """
        names = {place: f"x{index}" for place, index in self._leaves["state"]}
        names |= {place: "t" for place, _ in self._leaves["time"]}
        names |= {place: f"c{place}" for place in self._constants}
        lines = []
        for op, args, target in self._always:
            names[target] = f"v{target}"
            form = _PYTHON.get(op) or f"{op}({', '.join(['{}'] * len(args))})"
            lines.append(f"v{target} = {form.format(*(names[arg] for arg in args))}")
        return [names[p] for p in self._constants], lines, [names[p] for p in self.outputs]

    def constants(self, parameters: Floats) -> list[float]:
        """What the statements of `python` need of one set of parameters."""
        values = self._fixed_part(parameters)
        return [float(values[place]) for place in self._constants]

    def _fixed_part(self, parameters: Floats) -> list[Any]:
        values: list[Any] = [None] * self._size
        for place, number in self._leaves["number"]:
            values[place] = np.float64(number)
        for place, index in self._leaves["parameter"]:
            values[place] = parameters[index]
        with np.errstate(all="ignore"):
            for op, args, target in self._once:
                values[target] = UFUNCS[op](*[values[arg] for arg in args])
        return values

    def _place(self, values: list[Any], states: Floats, time: Floats | float) -> None:
        for place, index in self._leaves["state"]:
            values[place] = states[index]
        for place, _ in self._leaves["time"]:
            values[place] = time
