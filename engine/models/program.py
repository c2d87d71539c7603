"""Nodes of a graph as a flat list of operations, run on arrays or on plain floats."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import UFUNCS, Graph

_ON_FLOATS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "min": min,
    "max": max,
    "abs": abs,
    "sign": lambda x: float((x > 0) - (x < 0)),
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
}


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

    def on_floats(self, parameters: Floats) -> Callable[[list[float], float], list[float]]:
        """A function of one state and time, for SciPy's solvers."""
        values = [0.0 if value is None else float(value) for value in self._fixed_part(parameters)]
        steps = [
            (_ON_FLOATS[op], args[0], args[1] if args[1:] else None, target)
            for op, args, target in self._always
        ]

        def evaluate(state: list[float], time: float) -> list[float]:
            self._place(values, state, time)
            try:
                for function, a, b, target in steps:
                    values[target] = (
                        function(values[a]) if b is None else function(values[a], values[b])
                    )
            except (ArithmeticError, ValueError):
                # Python raises where numpy gives the infinity or NaN that the solver expects.
                return [float(value) for value in self(parameters, np.array(state), time)]
            return [values[output] for output in self.outputs]

        return evaluate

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

    def _place(self, values: list[Any], states: Floats | list[float], time: Floats | float) -> None:
        for place, index in self._leaves["state"]:
            values[place] = states[index]
        for place, _ in self._leaves["time"]:
            values[place] = time
