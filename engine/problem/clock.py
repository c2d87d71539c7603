"""How a model uses time: its seasons, its dates, and whether it matters where `t` counts from."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.spelling import spell
from trapline.engine.models.calculus import by_time, substituted
from trapline.engine.models.graph import READINGS, Graph
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program
from trapline.engine.problem.problem import Problem


def clock_note(problem: Problem) -> str | None:
    """A sentence, if the equations would differ with the record's times for `t`.

    They do not under a yearly season from a whole year. A model with a start has chosen its t = 0.
    """
    model, system, t0 = problem.model, problem.system, problem.t0
    if model.start is not None or not t0:
        return None
    if not system.uses_time:
        return None
    # Steps of the golden ratio fall on every phase of any season.
    times = problem.span * (np.arange(2000) * (5**0.5 - 1) / 2 % 1)
    own, other = _forcings(model, times), _forcings(model.with_origin(0), t0 + times)
    sizes = np.abs(np.nan_to_num(own)).max(axis=1, keepdims=True, initial=0)
    with np.errstate(all="ignore"):
        if np.isclose(own, other, rtol=0, atol=1e-3 * sizes, equal_nan=True).all():
            return None
    first, names = f"{t0:.10g}", {*model.parameters, *model.states}
    clock = f"(t + {first})" if "time" in names else "time"
    return (
        f"In the equations, t counts from the first row: it is 0 at {first}. For the record's own "
        f"clock, write {clock} in its place. If t should be 0 at an earlier time, when the "
        f"initial state holds, give that time in a start line or as {spell('t0')}."
    )


def _forcings(model: Model, times: Floats) -> Floats:
    """The largest parts of the equations that depend on time and on no state."""
    equations = model.equations
    graph, outputs = Graph(equations.nodes), [*equations.rates, *equations.observed]
    with_state, parts = set[int](), list(outputs)
    for node in graph.needed(outputs):
        op, args, _ = graph.nodes[node]
        if op in ("state", *READINGS) or with_state.intersection(args):
            with_state.add(node)
            parts += args
    parts = [node for node in parts if graph.varies[node] and node not in with_state]
    return Program(graph, parts)(model.vector, np.empty(0), times)


def forcing_period(model: Model) -> float | None:
    """If time enters only through sines and cosines of one period and its harmonics, that."""
    equations = model.equations
    graph, outputs = Graph(equations.nodes), [*equations.rates, *equations.observed]
    waves = [n for n in graph.needed(outputs) if graph.nodes[n].op in ("sin", "cos")]
    speeds = dict(zip(waves, by_time(graph, [graph.nodes[n].args[0] for n in waves]), strict=True))
    speeds = {n: x for n, x in speeds.items() if x != graph.zero and not graph.varies[x]}
    rest = substituted(graph, outputs, dict.fromkeys(speeds, graph.leaf("state")))
    if not speeds or graph.leaf("time") in graph.needed(rest):
        return None
    values = np.abs(Program(graph, list(speeds.values()))(model.vector, np.empty(0)))
    if not 0 < values.min() <= values.max() < np.inf:
        return None
    ratios = values / values.min()
    return float(2 * np.pi / values.min()) if np.allclose(ratios, ratios.round(), 1e-9) else None


def dates(model: Model) -> set[str]:
    """The parameters that are set against `time`, or time an event. They have no true zero."""
    if isinstance(model, GroupedModel):
        return {p.name for name in dates(model.base) for p in model.named(name)}
    nodes, names = model.equations.nodes, list(model.parameters)
    clocks = {i for i, n in enumerate(nodes) if any(nodes[arg].op == "origin" for arg in n.args)}
    subtractions = [n for i, n in enumerate(nodes) if n.op == "sub" and clocks & {i, *n.args}]
    beside = (arg for n in subtractions for arg in n.args)
    return {names[int(nodes[arg].value)] for arg in beside if nodes[arg].op == "parameter"}
