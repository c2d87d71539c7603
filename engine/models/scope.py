"""From expressions to nodes of a model's graph."""

import math
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from trapline.engine.core.errors import InputError, nearest
from trapline.engine.models.calculus import by_time, substituted
from trapline.engine.models.expressions import Postfix
from trapline.engine.models.grammar import Statement
from trapline.engine.models.graph import READINGS, UFUNCS, Graph
from trapline.engine.models.tokens import COMPARISONS, Token

MOST_NODES = 5_000
LONGEST_LAG, MOST_DELAYS = 100, 10


def check_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"The model has {count:,} {what}, and the limit is {most:,}. Simplify it.")


def names_in(right: Postfix) -> list[str]:
    return [token.text for op, token in right if op == "name"]


class Scope:
    """The graph node of every name."""

    def __init__(
        self,
        states: list[str],
        parameters: list[str],
        definitions: dict[str, Statement],
        inputs: Sequence[str] = (),
        step: float | None = None,
    ) -> None:
        self.step = step
        self.delays: dict[int, Token] = {}
        self.graph = graph = Graph()
        self.nodes = {"t": graph.leaf("time"), "pi": graph.number(math.pi)}
        self.nodes |= {name: graph.leaf("state", i) for i, name in enumerate(states)}
        self.nodes |= {name: graph.leaf("parameter", i) for i, name in enumerate(parameters)}
        self.nodes |= {name: graph.leaf("input", i) for i, name in enumerate(inputs)}
        self.known = [*states, *definitions, *inputs, "t", "time", "pi"]
        self.terms = terms = {name: s for name, s in definitions.items() if name not in self.nodes}
        needs = {name: [n for n in names_in(s.right) if n in terms] for name, s in terms.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise terms[circle[0]].at.fault(
                f"These are defined in a circle: {' needs '.join(circle[:12])}. Give one a number."
            ) from None
        for name in order:
            self.nodes[name] = self.lower(terms[name].right)

    def terms_of_parameters(self) -> dict[str, int]:
        nodes = {name: self.nodes[name] for name, s in self.terms.items() if s.role == "value"}
        graph = self.graph
        return {n: x for n, x in nodes.items() if not graph.varies[x] and graph.constant(x) is None}

    def start(self, key: str, statement: Statement) -> int:
        if self.graph.varies[self.nodes[key]]:
            raise statement.first.fault(
                "An initial value cannot use a state, an input or t. For H at the start, write H0."
            )
        return self.nodes[key]

    def lower(self, right: Postfix) -> int:
        stack: list[int] = []
        for op, token in right:
            if op == "number":
                node = self.graph.number(float(token.text))
            elif op == "name":
                node = self._look_up(token)
            elif op == "at":
                time = stack.pop()
                node = self._at(stack.pop(), time, token)
            elif op == "change":
                node = self._change(stack.pop(), token)
            elif op in COMPARISONS:
                node = self._choice(op, *reversed([stack.pop() for _ in range(4)]))
            else:
                args = [stack.pop() for _ in range(getattr(UFUNCS[op], "nin", 0))]
                node = self.graph.apply(op, *reversed(args))
            if not math.isfinite(self.graph.constant(node) or 0):
                raise token.fault("This has no finite value. Check the numbers here.")
            stack.append(node)
            check_size(len(self.graph.nodes), MOST_NODES, "operations or more")
        return stack[0]

    def _choice(self, comparison: str, left: int, right: int, yes: int, no: int) -> int:
        """Every comparison becomes a test for being above 0: a >= b is not b - a > 0."""
        if comparison in ("<", ">="):
            left, right = right, left
        if comparison in ("<=", ">="):
            yes, no = no, yes
        return self.graph.apply("if", self.graph.apply("sub", left, right), yes, no)

    def _change(self, node: int, token: Token) -> int:
        if not self.graph.varies[node] or self.graph.uses(node, "change"):
            raise token.fault("change takes a running total, such as a state C: change(C).")
        return self.graph.apply("change", node)

    def _at(self, node: int, time: int, token: Token) -> int:
        """A state, an input or a term of them, as it was at `time`."""
        graph, name, now = self.graph, token.text, self.nodes["t"]
        if not graph.varies[node] or node == now:
            raise token.fault(f"A * is missing: write {name}*(...). Only what varies has a past.")
        if time == now:
            return node
        if graph.uses(time, "state", *READINGS) or by_time(graph, [time]) != [graph.one]:
            raise token.fault(
                f"A delay cannot depend on a state, an input or time. Write {name}(t - tau) with "
                f"tau made of parameters, or {name}*(...) for a product."
            )
        if graph.uses(node, "change"):
            raise token.fault("A change has no past. Take the change of the earlier value instead.")
        delay = graph.apply("neg", substituted(graph, [time], {now: graph.zero})[0])
        if delay == graph.zero:
            return node
        self._check_delay(delay, token)
        length = delay if self.step is None else graph.apply("mul", delay, graph.number(self.step))
        earlier = {now: graph.apply("sub", now, length)}
        for each in graph.needed([node]):
            op, args, _ = graph.nodes[each]
            if op in ("state", "input", "past"):
                source, total = (
                    (args[0], graph.apply("add", args[1], delay)) if args else (each, delay)
                )
                self._check_delay(total, token)
                earlier[each] = graph.apply("past", source, total)
        return substituted(graph, [node], earlier)[0]

    def _check_delay(self, delay: int, token: Token) -> None:
        name, steps = token.text, self.graph.constant(delay)
        if self.step is None:
            self.delays.setdefault(delay, token)
            if len(self.delays) > MOST_DELAYS:
                raise token.fault(f"The limit is {MOST_DELAYS} different delays. Use fewer.")
        elif steps is None or not float(steps).is_integer():
            raise token.fault(
                f"A lag in a map is a whole number of steps, as in {name}(t-1) or {name}(t-2). "
                "For any other delay, write the model as rates."
            )
        elif steps < 0:
            raise token.fault(
                f"A map cannot read a later value. Give the right side of {name} a name, and use "
                f"that; or write {name}(t-1) for the step before."
            )
        elif steps > LONGEST_LAG:
            raise token.fault(f"The longest lag is {LONGEST_LAG} steps. Use a longer step.")

    def _look_up(self, token: Token) -> int:
        name = token.text
        if name in self.nodes:
            return self.nodes[name]
        if name == "time":
            # Only now, as a model may define this name for itself.
            return self.graph.apply("add", self.nodes["t"], self.graph.leaf("origin"))
        if factors := _factors(name, self.known):
            cure = f"A * may be missing: {'*'.join(factors)}."
        elif name == "e":
            cure = "Add a line e = ..., or write exp(x) for e^x."
        elif near := nearest(name, self.known):
            cure = f"Did you mean {near}? If not, add a line {name} = ..."
        else:
            cure = f"Add a line {name} = ..."
        raise token.fault(f"{name} is never given a value. {cure}")


def _factors(word: str, known: list[str]) -> list[str]:
    """Known names that spell `word` when run together, or none."""
    spelled: dict[int, list[str]] = {0: []}
    for start in range(min(len(word), 40)):
        for name in known if start in spelled else ():
            if word.startswith(name, start):
                spelled.setdefault(start + len(name), [*spelled[start], name])
    return spelled.get(len(word), [])
