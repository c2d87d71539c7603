"""From a model's text to a `Model`: what each name stands for, and whether they all fit."""

import math
import re
from graphlib import CycleError, TopologicalSorter

from trapline.engine.core.errors import InputError, ModelError, nearest
from trapline.engine.models.grammar import FUNCTIONS, Postfix, Statement, parse
from trapline.engine.models.graph import UFUNCS, Graph
from trapline.engine.models.model import Equations, Model, Parameter, Place, StartLine
from trapline.engine.models.tokens import Token, split_lines, tokenise

MOST_STATES = 50
MOST_PARAMETERS = 300
MOST_NODES = 5_000
RESERVED = {"t": "time", "pi": "the number π", **dict.fromkeys(FUNCTIONS, "a function")}
FITTED_TO = re.compile(r"^# *Fitted to: *(.+) (-?\d+(?:\.\d+)?):(-?\d+(?:\.\d+)?) *$", re.MULTILINE)


def parse_model(text: str, name: str = "model") -> Model:
    """The model that `text` describes, under this `name`. A fault raises `ModelError`."""
    statements = [parse(line) for line in tokenise(text)]
    start_line = _start_line([s for s in statements if s.role == "start"])
    statements = [s for s in statements if s.role != "start"]
    equations = _by_name([s for s in statements if s.role == "equation"], "an equation")
    if not equations:
        raise ModelError("There is no equation. Write one such as dH/dt = r*H.", 1, 1)
    definitions, initial_names = _definitions(statements, equations)
    observations = _by_name([s for s in statements if s.role == "observe"], "an observe line")
    places = [_place(key, s) for key, s in definitions.items() if _is_parameter(s)]
    parameters = {place.read.name: place.read for place in places}
    _check_size(len(equations), MOST_STATES, "equations")
    _check_size(len(parameters), MOST_PARAMETERS, "parameters")

    scope = _Scope(list(equations), list(parameters), definitions)
    rates = [scope.lower(s.right) for s in equations.values()]
    observed = [scope.lower(s.right) for s in observations.values()]
    starts = [scope.start(key, definitions[key]) for key in initial_names.values()]
    for s in (*equations.values(), *observations.values()):
        if s.fixed or s.bounds:
            raise s.last.fault("Only a number can be fixed or bounded. Remove this.")
    lines = split_lines(text)
    fitted = FITTED_TO.search("\n".join(lines))
    model = Model(
        name=name,
        states=tuple(equations),
        observations=tuple(observations or equations),
        parameters=parameters,
        initials={state: key for state, key in initial_names.items() if key in parameters},
        equations=Equations(
            tuple(scope.graph.nodes),
            tuple(rates),
            tuple(starts),
            tuple(observed or [scope.nodes[state] for state in equations]),
        ),
        formulas=tuple(_spelled(s) for s in statements if s.role in _RULES or not _is_parameter(s)),
        title=lines[0].lstrip("#").strip() if lines[0].startswith("#") else "",
        fitted_to=(fitted[1], float(fitted[2]), float(fitted[3])) if fitted else None,
        source=text,
        places=tuple(places),
        terms=scope.terms_of_parameters(),
        start_line=start_line,
    )
    if start_line:
        return model.with_start(start_line.read)
    return model.with_origin(model.fitted_to[1]) if model.fitted_to else model


_RULES = ("equation", "observe")


def _spelled(statement: Statement) -> str:
    words = (token.text if op in ("name", "number") else op for op, token in statement.right)
    return " ".join([statement.role, statement.name, *words])


def _start_line(statements: list[Statement]) -> StartLine | None:
    s = _by_name(statements, "a time").get("start")
    return StartLine(*_span(s), _number(s.right)) if s else None


def _span(s: Statement) -> tuple[tuple[int, int], tuple[int, int]]:
    return (s.first.line - 1, s.first.column - 1), (s.last.line - 1, s.last.stop - 1)


def _check_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"The model has {count:,} {what}, and the limit is {most:,}. Simplify it.")


def _by_name(statements: list[Statement], what: str) -> dict[str, Statement]:
    found: dict[str, Statement] = {}
    for s in statements:
        if s.name in RESERVED and s.role != "observe":
            raise s.at.fault(f"{s.name} stands for {RESERVED[s.name]}. Choose another name.")
        if s.name in found:
            first = found[s.name].at.line
            raise s.at.fault(f"{s.name} already has {what}, on line {first}. Remove one of them.")
        found[s.name] = s
    return found


def _names(right: Postfix) -> list[str]:
    return [token.text for op, token in right if op == "name"]


def _definitions(
    statements: list[Statement], equations: dict[str, Statement]
) -> tuple[dict[str, Statement], dict[str, str]]:
    """Every value and term by name in the text's order, and the name of each state's start."""
    values = _by_name([s for s in statements if s.role == "value"], "a value")
    initials = _by_name([s for s in statements if s.role == "initial"], "an initial value")
    for s in values.values():
        if s.name in equations:
            raise s.at.fault(f"{s.name} has an equation. For its start, write {s.name}(0) = ...")
    for s in initials.values():
        if s.name not in equations:
            raise s.at.fault(f"{s.name} has no equation. Add d{s.name}/dt = ..., or remove this.")
    used = {name for s in statements if s.role != "initial" for name in _names(s.right)}
    keys = {}
    for state, equation in equations.items():
        key, given = f"{state}0", initials.get(state)
        if given is None and (key not in values or key in used):
            raise equation.at.fault(f"{state} has no initial value. Add a line {state}(0) = ...")
        if given and not (key in values and [token.text for _, token in given.right] == [key]):
            # R0 may be a reproduction number, and y10 a state.
            while key in values or key in equations:
                key = f"{key[:-1]}_0"
            values[key] = given
        keys[state] = key
    return dict(sorted(values.items(), key=lambda item: item[1].at.line)), keys


def _is_parameter(statement: Statement) -> bool:
    operations = [op for op, _ in statement.right if op != "neg"]
    return operations == ["number"] or statement.fixed or statement.bounds is not None


def _place(name: str, s: Statement) -> Place:
    value = _number(s.right)
    bounds = (_number(s.bounds[0], True), _number(s.bounds[1], True)) if s.bounds else None
    try:
        parameter = Parameter(name, value, bounds, s.fixed, s.comment)
    except InputError as error:
        raise s.first.fault(str(error)) from None
    return Place(*_span(s), parameter)


def _number(right: Postfix, endless: bool = False) -> float:
    words = [token.text if op == "name" else op for op, token in right]
    if endless and words in (["inf"], ["inf", "neg"]):
        return -math.inf if words[1:] else math.inf
    for op, token in right:
        if op == "name" and token.text != "pi":
            raise token.fault("Only a number can be fixed or bounded, and bounds are numbers too.")
    scope = _Scope([], [], {})
    return scope.graph.nodes[scope.lower(right)].value


class _Scope:
    """The graph node of every name."""

    def __init__(
        self, states: list[str], parameters: list[str], definitions: dict[str, Statement]
    ) -> None:
        self.graph = graph = Graph()
        self.nodes = {"t": graph.leaf("time"), "pi": graph.number(math.pi)}
        self.nodes |= {name: graph.leaf("state", i) for i, name in enumerate(states)}
        self.nodes |= {name: graph.leaf("parameter", i) for i, name in enumerate(parameters)}
        self.known = [*states, *definitions, "t", "time", "pi"]
        self.terms = terms = {name: s for name, s in definitions.items() if name not in self.nodes}
        needs = {name: [n for n in _names(s.right) if n in terms] for name, s in terms.items()}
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
                "An initial value cannot use a state or t. For H at the start, write H0."
            )
        return self.nodes[key]

    def lower(self, right: Postfix) -> int:
        stack: list[int] = []
        for op, token in right:
            if op == "number":
                node = self.graph.number(float(token.text))
            elif op == "name":
                node = self._look_up(token)
            else:
                args = [stack.pop() for _ in range(UFUNCS[op].nin)]
                node = self.graph.apply(op, *reversed(args))
            if not math.isfinite(self.graph.constant(node) or 0):
                raise token.fault("This has no finite value. Check the numbers here.")
            stack.append(node)
            _check_size(len(self.graph.nodes), MOST_NODES, "operations or more")
        return stack[0]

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
