"""Any model as plain rates that are zero at its equilibria, so that one search finds them all.

At rest the past equals the present, and a map's next value less its present one is zero.
"""

from dataclasses import replace

import numpy as np

from trapline.engine.models.calculus import substituted
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import Graph, Node
from trapline.engine.models.model import Model


def input_means(model: Model) -> dict[str, float]:
    """Each input's mean over the times that it covers."""
    means = {}
    for each in model.equations.inputs:
        values, gaps = np.array(each.values), np.diff(each.times)
        heights = values[:-1] if each.steps else (values[:-1] + values[1:]) / 2
        means[each.name] = float(heights @ gaps / gaps.sum() if gaps.size else values[0])
    return means


def with_inputs_held(model: Model) -> Model:
    """The model with each input at its mean."""
    equations, means = model.equations, input_means(model)
    inputs = tuple(
        replace(each, times=each.times[:1], values=(means[each.name],), gaps=())
        for each in equations.inputs
    )
    return replace(model, equations=replace(equations, inputs=inputs)) if inputs else model


def frozen(model: Model) -> tuple[Graph, list[int], dict[int, int]]:
    """Its rates with inputs at their means, and the state that each past value is of.

    Each `if` becomes a choice that needs no solver to hold it.
    """
    graph, means = Graph(model.equations.nodes), list(input_means(model).values())
    new, pasts = dict[int, int](), dict[int, int]()
    for node in graph.needed(model.equations.rates):
        op, args, value = graph.nodes[node]
        if op == "input":
            new[node] = graph.number(means[int(value)])
        elif op == "past" and args[0] in new:
            new[node] = new[args[0]]
        elif op == "past":
            pasts[node] = args[0]
        elif op == "if":
            test, yes, no = substituted(graph, args, new)
            new[node] = graph.apply("mix", graph.apply("sign", test), test, yes, no)
    return graph, substituted(graph, model.equations.rates, new), pasts


def at_rest(model: Model) -> Model:
    """Smooth rates, without the events. They are to be evaluated, and never solved."""
    if model.kind == "smooth":
        return model
    graph, rates, pasts = frozen(model)
    states = [graph.leaf("state", index) for index in range(len(rates))]
    rates = substituted(graph, rates, pasts)
    if model.step:
        rates = [graph.apply("sub", *pair) for pair in zip(rates, states, strict=True)]
    parts = rates, model.equations.starts, states
    used = graph.needed(node for part in parts for node in part)
    place = {node: index for index, node in enumerate(used)}
    nodes = tuple(
        Node(op, tuple(place[arg] for arg in args), value)
        for op, args, value in (graph.nodes[node] for node in used)
    )
    own, starts, observed = (tuple(place[node] for node in part) for part in parts)
    equations = Equations(nodes, own, starts, observed)
    return replace(model, equations=equations, observations=model.states, terms={})
