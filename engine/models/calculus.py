"""Symbolic derivatives and per-capita rates, as further nodes of a graph."""

from collections.abc import Mapping, Sequence

from trapline.engine.models.graph import CHOICES, Graph


def derivatives(
    graph: Graph, outputs: Sequence[int], seeds: Mapping[int, tuple[int, int]]
) -> list[dict[int, int]]:
    """For each output, its derivatives that are not zero, by column.

    `seeds` gives each leaf of interest its column, and its own derivative there: 1, or the leaf
    itself to differentiate by its logarithm.
    """
    found: dict[int, dict[int, int]] = {}
    for node in graph.needed(outputs):
        row = dict([seeds[node]]) if node in seeds else {}
        op, args, _ = graph.nodes[node]
        if op in CHOICES:
            yes, no = found[args[-2]], found[args[-1]]
            for column in yes | no:
                sides = yes.get(column, graph.zero), no.get(column, graph.zero)
                row[column] = graph.apply(op, *args[:-2], *sides)
        for place, arg in enumerate(args):
            if op in CHOICES or not found[arg]:
                continue
            derivative = _partial(graph, node, place)
            for column, inner in found[arg].items():
                term = graph.apply("mul", derivative, inner)
                row[column] = graph.apply("add", row.get(column, graph.zero), term)
        found[node] = {column: term for column, term in row.items() if term != graph.zero}
    return [found[output] for output in outputs]


def _partial(graph: Graph, node: int, place: int) -> int:
    """The derivative of a node by its argument at `place`."""
    op, args, _ = graph.nodes[node]
    do, one, x = graph.apply, graph.one, args[0]
    match op, place:
        case ("add", _) | ("sub", 0):
            return one
        case "sub", _:
            return graph.number(-1.0)
        case "mul", _:
            return args[1 - place]
        case "div", 0:
            return do("div", one, args[1])
        case "div", _:
            return do("neg", do("div", node, args[1]))
        case "pow", 0:
            return do("mul", args[1], do("pow", x, do("sub", args[1], one)))
        case "pow", _:
            return do("mul", node, do("log", x))
        case "min" | "max", _:
            lead = do("sign", do("sub", args[place], args[1 - place]))
            return do("mul", graph.number(0.5), do("add" if op == "max" else "sub", one, lead))
        case "exp", _:
            return node
        case "log", _:
            return do("div", one, x)
        case "sqrt", _:
            return do("div", graph.number(0.5), node)
        case "abs", _:
            return do("sign", x)
        case "sin", _:
            return do("cos", x)
        case "cos", _:
            return do("neg", do("sin", x))
        case "tanh", _:
            return do("sub", one, do("mul", node, node))
    return graph.zero


def per_capita(graph: Graph, equation: int, state: int) -> int | None:
    """The equation over its state, if every term has that state as a factor.

    Such a state can never cross zero, so its logarithm can be integrated instead.
    """
    do = graph.apply
    over = {state: graph.one, graph.zero: graph.zero}
    for node in graph.needed([equation]):
        op, args, _ = graph.nodes[node]
        has = [arg in over for arg in args]
        if op in ("add", "sub") and all(has):
            over[node] = do(op, over[args[0]], over[args[1]])
        elif op in CHOICES and all(has[-2:]):
            over[node] = do(op, *args[:-2], over[args[-2]], over[args[-1]])
        elif op == "mul" and any(has):
            place = has.index(True)
            over[node] = do(op, over[args[place]], args[1 - place])
        elif op == "div" and has == [True, False]:
            over[node] = do(op, over[args[0]], args[1])
        elif op == "pow" and has[0] and (graph.constant(args[1]) or 0) >= 1:
            rest = do(op, args[0], do("sub", args[1], graph.one))
            over[node] = do("mul", over[args[0]], rest)
    return over.get(equation)


def substituted(graph: Graph, outputs: Sequence[int], changes: Mapping[int, int]) -> list[int]:
    """The outputs, with some nodes replaced by others."""
    new = dict(changes)
    for node in graph.needed(outputs):
        op, args, _ = graph.nodes[node]
        if node not in new and any(arg in new for arg in args):
            new[node] = graph.apply(op, *(new.get(arg, arg) for arg in args))
    return [new.get(node, node) for node in outputs]


def by_time(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """Each output's partial derivative by time."""
    rows = derivatives(graph, outputs, {graph.leaf("time"): (0, graph.one)})
    return [row.get(0, graph.zero) for row in rows]
