"""Which states can never be negative, and which stand under a root."""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from trapline.engine.core.arrays import Bools
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.models.parameters import Parameter
from trapline.engine.models.program import Program

Sign = Literal["+", "0", "-", "any"]
SAMPLES = 64


class Signs(NamedTuple):
    """The signs that the parameters and the initial values keep during a search."""

    parameters: tuple[Sign, ...]
    starts: tuple[Sign, ...]


def signs_of(model: Model) -> Signs:
    values = _starts(model.equations)(model.vector, np.empty(0)).tolist()
    starts = (
        _sign(model.parameters[model.initials[state]] if state in model.initials else value)
        for state, value in zip(model.states, values, strict=True)
    )
    return Signs(tuple(map(_sign, model.parameters.values())), tuple(starts))


@lru_cache(maxsize=256)
def _starts(equations: Equations) -> Program:
    return Program(Graph(equations.nodes), equations.starts)


def _sign(of: Parameter | float) -> Sign:
    low, high = (of.bounds or (of.value, of.value)) if isinstance(of, Parameter) else (of, of)
    return "+" if low > 0 else "0" if low == 0 else "-" if high <= 0 else "any"


def under_fractional_powers(graph: Graph, equations: Equations) -> Bools:
    bases = [
        args[0]
        for op, args, _ in equations.nodes
        if op == "sqrt" or (op == "pow" and not (graph.constant(args[1]) or 0.5).is_integer())
    ]
    inside = [graph.nodes[node] for node in graph.needed(bases)]
    return np.isin(np.arange(len(equations.rates)), [n.value for n in inside if n.op == "state"])


def stay_positive(graph: Graph, equations: Equations, signs: Signs) -> Bools:
    """States that start at zero or above, and whose rate at zero is never negative.

    The rates are sampled over values of every size. A state that fails may be negative in the
    next round, and so make others fail.
    """
    random, size = np.random.default_rng(0), len(signs.starts)
    rates = Program(graph, equations.rates)
    parameters = np.exp(2 * random.standard_normal((len(signs.parameters), 1, SAMPLES)))
    for row, sign in zip(parameters, signs.parameters, strict=True):
        row *= random.choice([-1, 1], SAMPLES) if sign == "any" else -1 if sign == "-" else 1
    # Column i has state i at zero.
    sizes = np.exp(2 * random.standard_normal((size, 1, SAMPLES))) * (1 - np.eye(size))[..., None]
    flips, time = random.choice([-1, 1], (size, 1, SAMPLES)), random.exponential(10, SAMPLES)
    positive = np.isin(signs.starts, ("+", "0"))
    while True:
        states = np.where(positive[:, None, None], sizes, sizes * flips)
        still = positive & (rates(parameters, states, time).diagonal() >= 0).all(axis=0)
        if (still == positive).all():
            return positive
        positive = still
