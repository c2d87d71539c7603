"""The statements about time: a map's step and earlier values, events, and delays."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.equations import Equations, Event
from trapline.engine.models.grammar import Statement
from trapline.engine.models.graph import Graph
from trapline.engine.models.program import Program
from trapline.engine.models.scope import Scope

MOST_EVENTS = 200


def read_events(lines: list[Statement], scope: Scope, states: list[str]) -> tuple[Event, ...]:
    if len(lines) > MOST_EVENTS:
        raise lines[MOST_EVENTS].at.fault(
            f"The limit is {MOST_EVENTS} event lines. Use every, or an input with steps."
        )
    return tuple(_event(line, scope, states) for line in lines)


def _event(line: Statement, scope: Scope, states: list[str]) -> Event:
    graph, times, changes = scope.graph, dict[str, int](), dict[int, int]()
    for part in line.parts:
        node = scope.lower(part.right)
        if part.role == "event":
            if graph.varies[node]:
                raise part.first.fault(
                    "An event's time is made of numbers and parameters. For what depends on a "
                    "state, put an if after the colon."
                )
            on_clock = part.name != "every"
            times[part.name] = graph.apply("sub", node, graph.leaf("origin")) if on_clock else node
        elif part.name not in states:
            raise part.at.fault(
                f"An event can change only a state: {', '.join(states)}. For a value that changes "
                "on a date, write a term such as if(time > 1970, a, b)."
            )
        elif states.index(part.name) in changes:
            raise part.at.fault(f"This event already changes {part.name}. Remove one of the two.")
        else:
            refuse_change(scope, part, node)
            changes[states.index(part.name)] = node
    first = next(times[word] for word in ("at", "from", "every") if word in times)
    return Event(first, times.get("every"), times.get("until"), tuple(changes.items()), line.first)


def refuse_change(scope: Scope, statement: Statement, node: int) -> None:
    if scope.graph.uses(node, "change"):
        raise statement.first.fault(
            "change(...) is the rise between two rows of data, so only an observe line can use "
            "it. Here, write C - C(t - 1)."
        )


def read_earlier(
    lines: dict[str, Statement], scope: Scope, states: list[str]
) -> tuple[tuple[int, int, int], ...]:
    """Each line such as N(-1) = 20, as its state, the steps back and its node."""
    nodes, found = scope.graph.nodes, []
    for key, line in lines.items():
        name, back = line.at.text, int(key.removesuffix(")").rpartition("-")[2])
        if scope.step is None:
            raise line.at.fault(
                f"Only a map has {key}. With rates, {name} holds {name}(0) before the start."
            )
        own = scope.nodes[name] if name in states else None
        lags = [nodes[args[1]].value for op, args, _ in nodes if op == "past" and args[0] == own]
        if back > max(lags, default=0):
            raise line.at.fault(f"Nothing reads {key}. Use {name}(t-{back}), or remove this.")
        found.append((states.index(name), back, scope.start(key, line)))
    return tuple(found)


def check_times(equations: Equations, values: Floats) -> None:
    """Refuse the delays and intervals that these parameter values make impossible."""
    if not equations.delays and not equations.events:
        return
    graph = Graph(equations.nodes)

    def value(node: int) -> float:
        return float(Program(graph, [node])(values, np.empty(0))[0])

    for node, token in equations.delays:
        if not 0 <= value(node) < np.inf:
            raise token.fault(
                f"The delay here is {value(node):g}, but a rate can read only the past. "
                f"Write {token.text}(t - tau), with tau at 0 or above."
            )
    for event in equations.events:
        if event.every is not None and not value(event.every) > 0:
            raise event.at.fault(f"The interval is {value(event.every):g}. Make it more than 0.")
        if not np.isfinite([value(node) for node in event.times]).all():
            raise event.at.fault("This event has no finite time. Check the values in it.")
