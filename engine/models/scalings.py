"""Changes of units that the equations allow, found by dimensional analysis (Deng 2018, 2.4).

Multiply each parameter, each state and time by a factor of its own. Every node of the graph is
then multiplied by a product of powers of those factors, provided that the terms of each sum scale
alike and the argument of each function does not scale at all. In logarithms these conditions are
linear, and the scalings are their null space.
"""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import Graph
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program


@dataclass(frozen=True, eq=False)
class Dimensions:
    """Linear forms in the logs of the parameters, the states and time, and a constant."""

    conditions: Floats
    """Each is the log of a ratio that has no unit, such as that of two terms of a sum."""
    observed: Floats


@dataclass(frozen=True, eq=False)
class Scalings:
    """A basis of the scalings, one a column, as powers of a common factor c.

    With each parameter times c**parameters, the solution's states are the old ones times
    c**states and its observations the old ones times c**observed, at times c**time as late.
    """

    parameters: Floats
    states: Floats
    observed: Floats
    time: Floats


def dimensions(model: Model) -> Dimensions:
    if isinstance(model, GroupedModel):
        return _of_groups(model)
    equations, given = model.equations, list(model.parameters.values())
    unit = np.eye(len(given) + len(model.states) + 2)
    states, time, constant, none = unit[len(given) : -2], unit[-2], unit[-1], 0 * unit[0]
    leaves = {"parameter": unit, "state": states, "time": time[None]}
    # Zero is zero in any unit, so a term that is held there sets no condition. NaN marks it.
    zero = none + np.nan
    exponents = _exponents(model)
    forms: list[Floats] = []
    conditions = [none]
    for op, args, value in equations.nodes:
        held = op == "parameter" and not given[int(value)].free
        number = given[int(value)].value if held else value if op in ("number", "origin") else None
        a, b = [forms[arg] for arg in args[-2:]] + [none] * (2 - len(args))
        if number is not None:
            form = constant * math.log(abs(number)) if number else zero
        elif op in leaves:
            form = leaves[op][int(value)]
        elif op == "input":
            sizes = np.abs(equations.inputs[int(value)].values)
            form = constant * math.log(sizes.mean() if sizes.any() else 1)
        elif op in ("past", "change"):
            conditions.append(b - time if op == "past" else none)
            form = a
        elif op in ("add", "sub", "min", "max", "if"):
            conditions.append(a - b)
            form = b if np.isnan(a[0]) else a
        elif op in ("mul", "div", "abs", "sqrt"):
            form = {"mul": a + b, "div": a - b, "abs": a, "sqrt": a / 2}[op]
        elif op == "pow" and args[1] in exponents:
            conditions.append(b if equations.nodes[args[1]].op != "number" else none)
            form = a * exponents[args[1]]
        else:
            conditions += [a, b]
            form = none
        forms.append(form)
    for state, rate, start in zip(states, equations.rates, equations.starts, strict=True):
        conditions += [forms[rate] + (none if model.step else time) - state, forms[start] - state]
    conditions += [forms[node] - states[state] for state, _, node in equations.earlier]
    for node, own in zip(equations.observed, equations.counting, strict=True):
        if own:
            conditions.append(forms[own.argument] - (own.family == "normal") * forms[node])
    for row, noise in equations.noise:
        unit_of_time = none if model.step else time / 2
        conditions.append(
            forms[noise.argument] + unit_of_time - (noise.family == "normal") * states[row]
        )
    for event in equations.events:
        conditions += [forms[node] - time for node in event.times]
        conditions += [forms[node] - states[state] for state, node in event.changes]
    if model.step or equations.inputs or equations.has_change:
        conditions.append(time)
    matrix = np.array(conditions)
    observed = np.nan_to_num([forms[node] for node in equations.observed])
    return Dimensions(np.unique(matrix[~np.isnan(matrix[:, 0])], axis=0), observed)


def _of_groups(model: GroupedModel) -> Dimensions:
    """Each group's conditions, on its own values and states and on those that all share."""
    count, size = len(model.parameters), len(model.base.states)
    unit, conditions, observed = np.eye(count + len(model.states) + 2), [], []
    for number, (name, member) in enumerate(model.members.items()):
        own = dimensions(member)
        columns = unit[[*model.rows[name], *(count + number * size + np.arange(size)), -2, -1]]
        conditions.append(own.conditions @ columns)
        observed.append(own.observed @ columns)
    return Dimensions(np.vstack(conditions), np.vstack(observed))


def _exponents(model: Model) -> dict[int, float]:
    """The present value of each exponent that does not vary along a solution."""
    graph = Graph(model.equations.nodes)
    nodes = [n.args[1] for n in graph.nodes if n.op == "pow" and not graph.varies[n.args[1]]]
    return dict(zip(nodes, Program(graph, nodes)(model.vector, np.empty(0)).tolist(), strict=True))


def scalings(model: Model) -> Scalings:
    """The scalings that leave the model's held values as they are."""
    found, count = dimensions(model), len(model.parameters)
    held = [index for index, p in enumerate(model.parameters.values()) if not p.free]
    still = np.eye(found.conditions.shape[1] - 1)[held]
    basis = null_space(np.vstack([found.conditions[:, :-1], still]))
    return Scalings(basis[:count], basis[count:-1], found.observed[:, :-1] @ basis, basis[-1])


def silent_scalings(model: Model, observations: list[int]) -> Floats:
    """Scalings that change neither time nor these observations, so that no data can reveal them.

    A row each, with the states' powers and then the parameters', in reduced echelon form: where
    it can, each scaling belongs to one hidden state.
    """
    every = scalings(model)
    unseen = null_space(np.vstack([every.observed[observations], every.time]))
    rows = echelon((np.vstack([every.states, every.parameters]) @ unseen).T)
    # A value that the equations never use may be multiplied by anything, but that is no scaling.
    real: Floats = rows[np.count_nonzero(rows, axis=1) > 1]
    return real


def null_space(matrix: Floats) -> Floats:
    """An orthonormal basis, one vector a column. SciPy's would cost every fit its import."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, rows = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return rows[np.count_nonzero(sizes > 1e-9) :].T


def echelon(rows: Floats, digits: int = 7) -> Floats:
    """The reduced echelon form, made in place."""
    done = 0
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-7:
            best = done + int(np.abs(rows[done:, column]).argmax())
            pivot = rows[best] / rows[best, column]
            rows[best] = rows[done]
            rows -= np.outer(rows[:, column], pivot)
            rows[done] = pivot
            done += 1
    return rows.round(digits) + 0.0
