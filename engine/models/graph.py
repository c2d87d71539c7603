"""Expressions as one graph, in which equal subexpressions are a single node.

A node is an index, and comes after its arguments, so no pass over the graph needs recursion.
Factors that depend on parameters alone are gathered at the front of each product, where the
integrator computes them once instead of at every step.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from trapline.engine.core.arrays import Floats


def _choose(test: Floats, yes: Floats, no: Floats, out: Floats | None = None) -> Floats:
    """`yes` where the test is above 0. The choice that is not taken may be undefined."""
    return np.positive(np.where(test > 0, yes, np.where(test <= 0, no, np.nan)), out=out)


def _mix(share: Floats, test: Floats, yes: Floats, no: Floats, out: Floats | None = None) -> Floats:
    """An `if` that a solver holds on one side, or between the two, for the length of a step."""
    held = np.where(share >= 1, yes, np.where(share <= 0, no, no + share * (yes - no)))
    # A step may reach past the switch, to where the held side has no value.
    return np.positive(np.where(np.isnan(held), np.where(test > 0, yes, no), held), out=out)


CHOICES = ("if", "mix")
"""Operations whose last two arguments are the alternatives."""
READINGS = ("past", "input", "change")
"""What only a solver can supply: a state or input so long ago, an input, and a row's rise."""
UFUNCS: dict[str, Callable[..., Any]] = {
    "if": _choose,
    "mix": _mix,
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.absolute,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "sign": np.sign,
}


class Node(NamedTuple):
    op: str
    """A key of UFUNCS, one of READINGS, or "number", "parameter", "state", "time", "origin"."""
    args: tuple[int, ...] = ()
    value: float = 0.0
    """A number's value, or the index of a parameter, a state or an input.

    The origin is the record's time at t = 0. It is never folded, so that it can be changed.
    """


class Graph:
    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes: list[Node] = []
        self.varies: list[bool] = []
        """Whether each node changes along a solution."""
        self._known: dict[Node, int] = {}
        for node in nodes:
            self._intern(node)
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def number(self, value: float) -> int:
        return self._intern(Node("number", (), value))

    def leaf(self, op: str, index: float = 0) -> int:
        return self._intern(Node(op, (), index))

    def constant(self, node: int) -> float | None:
        return self.nodes[node].value if self.nodes[node].op == "number" else None

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The nodes that `outputs` depend on, themselves included, arguments first."""
        found = set(outputs)
        waiting = list(found)
        while waiting:
            fresh = set(self.nodes[waiting.pop()].args) - found
            found |= fresh
            waiting += fresh
        return sorted(found)

    def uses(self, node: int, *ops: str) -> bool:
        return any(self.nodes[each].op in ops for each in self.needed([node]))

    def apply(self, op: str, *args: int) -> int:
        numbers = [self.constant(arg) for arg in args]
        if op in CHOICES and args[-1] == args[-2]:
            return args[-1]
        if op in CHOICES and numbers[0] is not None:
            return args[-2] if numbers[0] > 0 else args[-1]
        if None not in numbers:
            with np.errstate(all="ignore"):
                return self.number(float(UFUNCS[op](*np.array(numbers))))
        if op in ("mul", "div"):
            return self._product(op, *args)
        if op == "pow" and (exponent := numbers[1]) is not None:
            return self._power(args[0], exponent)
        if op == "neg":
            return self._product("mul", self.number(-1.0), args[0])
        if op in ("add", "sub") and args[1] == self.zero:
            return args[0]
        if op in ("add", "sub") and args[0] == self.zero:
            return args[1] if op == "add" else self.apply("neg", args[1])
        return self._intern(Node(op, tuple(sorted(args)) if op == "add" else args))

    def _product(self, op: str, left: int, right: int) -> int:
        (a, x), (b, y) = self._factors(left), self._factors(right)
        return self._join("mul", self._join(op, a, b), self._join(op, x, y))

    def _factors(self, node: int) -> tuple[int, int]:
        """The node as a factor that is fixed along a solution, times one that varies."""
        if not self.varies[node]:
            return node, self.one
        op, args, _ = self.nodes[node]
        if op == "mul" and not self.varies[args[0]]:
            return args[0], args[1]
        return self.one, node

    def _join(self, op: str, left: int, right: int) -> int:
        if self.constant(left) is not None and self.constant(right) is not None:
            return self.apply(op, left, right)
        if right == self.one or left == self.zero:
            return left
        if op == "div":
            return self._intern(Node(op, (left, right)))
        if left == self.one or right == self.zero:
            return right
        ordered = sorted((left, right), key=lambda node: (self.varies[node], node))
        return self._intern(Node(op, tuple(ordered)))

    def _power(self, base: int, exponent: float) -> int:
        """Small powers become products, which numpy does many times faster."""
        if exponent in (0, 1):
            return base if exponent else self.one
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if exponent in (1.5, 2, 3, 4):
            return self.apply("mul", base, self._power(base, exponent - 1))
        if exponent in (-1, -2):
            return self.apply("div", self.one, self._power(base, -exponent))
        return self._intern(Node("pow", (base, self.number(exponent))))

    def _intern(self, node: Node) -> int:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            moving = node.op in ("state", "time", "input")
            self.varies.append(moving or any(self.varies[arg] for arg in node.args))
        return self._known[node]
