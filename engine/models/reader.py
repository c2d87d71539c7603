"""From a model's text to a `Model`: what each name stands for, and whether they all fit."""

import math
import re
from dataclasses import replace
from typing import Literal

from trapline.engine.core.errors import InputError, ModelError
from trapline.engine.models.chance import (
    PRIORS,
    Prior,
    check_arguments,
    check_form,
    read_counting,
    read_noise,
)
from trapline.engine.models.equations import Equations, Input
from trapline.engine.models.expressions import FUNCTIONS, Postfix
from trapline.engine.models.grammar import Role, Statement, Tilde, parse
from trapline.engine.models.model import OUTDATED, Model
from trapline.engine.models.parameters import Parameter, Place, StartLine
from trapline.engine.models.scope import Scope, check_size, names_in
from trapline.engine.models.timing import check_times, read_earlier, read_events, refuse_change
from trapline.engine.models.tokens import split_lines, tokenise

MOST_STATES = 50
MOST_PARAMETERS = 300
MOST_INPUTS = 50
_GROUPINGS: tuple[Literal["each", "shared"], ...] = ("each", "shared")
RESERVED = {"t": "time", "pi": "the number π", **dict.fromkeys(FUNCTIONS, "a function")}
_TIME = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
FITTED_TO = re.compile(rf"^# *Fitted to: *(.+) {_TIME}:{_TIME} *$", re.MULTILINE)


def parse_model(text: str, name: str = "model") -> Model:
    """The model that `text` describes, under this `name`. A fault raises `ModelError`."""
    statements = [parse(line) for line in tokenise(text)]

    def having(*roles: Role) -> list[Statement]:
        return [s for s in statements if s.role in roles]

    start_line = _start_line(having("start"))
    equations = _by_name(having("equation", "map"), "an equation")
    if not equations:
        raise ModelError("There is no equation. Write one such as dH/dt = r*H.", 1, 1)
    step, states = _step(having("equation", "map"), having("step")), list(equations)
    definitions, initial_names = _definitions(statements, equations)
    observations = _by_name(having("observe"), "an observe line")
    inputs = _inputs(having("input"), equations | definitions)
    places = [_place(key, s) for key, s in definitions.items() if _is_parameter(s)]
    parameters = {place.read.name: place.read for place in places}
    check_size(len(equations), MOST_STATES, "equations")
    check_size(len(parameters), MOST_PARAMETERS, "parameters")

    scope = Scope(states, list(parameters), definitions, [each.name for each in inputs], step)
    rates = [scope.lower(s.right) for s in equations.values()]
    observed = [scope.lower(s.right) for s in observations.values()]
    counting = [read_counting(s, scope) for s in observations.values()] or [None] * len(states)
    noise = read_noise(_by_name(having("noise"), "noise"), scope, states)
    starts = [scope.start(key, definitions[key]) for key in initial_names.values()]
    events = read_events(having("event"), scope, states)
    earlier = read_earlier({s.name: s for s in having("earlier")}, scope, states)
    for s in (*equations.values(), *observations.values()):
        if s.tilde and s.role != "observe":
            raise s.tilde.family.fault(
                f"Put process noise on a line of its own: noise {s.name} ~ lognormal(s)."
            )
        if s.qualified:
            raise s.last.fault("Only a number can be fixed, bounded, each or shared. Remove this.")
    for s, rate in zip(equations.values(), rates, strict=True):
        refuse_change(scope, s, rate)
    if events or inputs or any(node.op == "change" for node in scope.graph.nodes):
        scope.graph.leaf("origin")
    lines = split_lines(text)
    if not any(line.startswith(OUTDATED) for line in lines):
        _check_priors(parameters, definitions)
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
            step,
            earlier,
            events,
            inputs,
            delays=tuple(scope.delays.items()),
            counting=tuple(counting),
            noise=noise,
        ),
        formulas=tuple(_spelled(s) for s in statements if _is_formula(s)),
        title=lines[0].lstrip("#").strip() if lines[0].startswith("#") else "",
        fitted_to=(fitted[1], float(fitted[2]), float(fitted[3])) if fitted else None,
        source=text,
        places=tuple(places),
        terms=scope.terms_of_parameters(),
        start_line=start_line,
    )
    check_times(model.equations, model.vector)
    check_arguments(model)
    model = _with_own_values(model, having("own"))
    if start_line:
        return model.with_start(start_line.read)
    return model.with_origin(model.fitted_to[1]) if model.fitted_to else model


def _with_own_values(model: Model, lines: list[Statement]) -> Model:
    """A line such as r[warm] = 0.7 keeps the bounds and prior of r, unless it has its own."""
    own, places = dict[str, Parameter](), list(model.places)
    for s in lines:
        if not _is_parameter(s) or s.words & {*_GROUPINGS}:
            raise s.first.fault("A group's value is a number, with fixed or bounds if need be.")
        try:
            common, read = model.parameter(s.name), _place(s.name, s)
            given = read.read
            bounds, prior = given.bounds or common.bounds, given.prior or common.prior
            new = replace(common, value=given.value, bounds=bounds, fixed=given.fixed, prior=prior)
        except ModelError:
            raise
        except InputError as error:
            raise s.at.fault(str(error)) from None
        if new.name in own:
            raise s.at.fault(f"{new.name} already has a value. Remove one of the two.")
        own[new.name] = new
        places.append(replace(read, read=new))
    return replace(model, own=own, places=tuple(places))


def _is_formula(s: Statement) -> bool:
    if s.role == "own":
        return False
    return not _is_parameter(s) if s.role in ("value", "initial", "earlier") else s.role != "start"


def _spelled(statement: Statement) -> str:
    def words(right: Postfix) -> list[str]:
        return [token.text if op in ("name", "number") else op for op, token in right]

    rest = [*sorted(statement.words), *map(_spelled, statement.parts)]
    if tilde := statement.tilde:
        rest += ["~", tilde.family.text, *words(sum(tilde.arguments, ()))]
    return " ".join([statement.role, statement.name, *words(statement.right), *rest])


def _step(equations: list[Statement], lines: list[Statement]) -> float | None:
    """A map's step, or None for rates."""
    first, line = equations[0], _by_name(lines, "a length").get("step")
    if odd := next((s for s in equations if s.role != first.role), None):
        form = f"{odd.name}(t+1)" if first.role == "map" else f"d{odd.name}/dt"
        raise odd.at.fault(
            f"A model's equations are all maps or all rates. Write this one as {form} = ..., "
            f"like line {first.at.line}. Rates can take a yearly jump as an event: every 1: ..."
        )
    if line is None:
        return 1.0 if first.role == "map" else None
    if first.role != "map":
        raise line.at.fault("Only a map has a step, and these equations are rates. Remove this.")
    if names_in(line.right) or not _number(line.right) > 0:
        raise line.first.fault("A step is a number above 0, such as 2 or 1/12.")
    return _number(line.right)


def _inputs(lines: list[Statement], defined: dict[str, Statement]) -> tuple[Input, ...]:
    check_size(len(lines), MOST_INPUTS, "inputs")
    for name, s in _by_name(lines, "an input line").items():
        if name in defined:
            raise s.at.fault(
                f"{name} is also defined on line {defined[name].at.line}. Remove one of the two."
            )
    return tuple(Input(s.name, "steps" in s.words, s.at) for s in lines)


def _start_line(statements: list[Statement]) -> StartLine | None:
    s = _by_name(statements, "a time").get("start")
    return StartLine(*_span(s), _number(s.right)) if s else None


def _span(s: Statement) -> tuple[tuple[int, int], tuple[int, int]]:
    return (s.first.line - 1, s.first.column - 1), (s.last.line - 1, s.last.stop - 1)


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


def _definitions(
    statements: list[Statement], equations: dict[str, Statement]
) -> tuple[dict[str, Statement], dict[str, str]]:
    """Every value and term by name in the text's order, and the name of each state's start."""
    values = _by_name([s for s in statements if s.role in ("value", "earlier")], "a value")
    initials = _by_name([s for s in statements if s.role == "initial"], "an initial value")
    for s in values.values():
        if s.name in equations:
            raise s.at.fault(f"{s.name} has an equation. For its start, write {s.name}(0) = ...")
    for s in initials.values():
        if s.name not in equations:
            raise s.at.fault(f"{s.name} has no equation. Add one for it, or remove this.")
    reading = [part for s in statements if s.role != "initial" for part in (s, *s.parts)]
    used = {name for s in reading for name in names_in(s.right)}
    used |= {n for s in reading if s.tilde for each in s.tilde.arguments for n in names_in(each)}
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
    return operations == ["number"] or statement.qualified


def _place(name: str, s: Statement) -> Place:
    prior = _prior(s.tilde, s.right) if s.tilde else None
    value = _number(s.right)
    bounds = (_number(s.bounds[0], True), _number(s.bounds[1], True)) if s.bounds else None
    try:
        grouping = next((word for word in _GROUPINGS if word in s.words), None)
        parameter = Parameter(name, value, bounds, "fixed" in s.words, s.comment, grouping, prior)
    except InputError as error:
        raise s.first.fault(str(error)) from None
    return Place(*_span(s), parameter)


def _prior(tilde: Tilde, value: Postfix) -> Prior:
    check_form(tilde, PRIORS, "A prior")
    for op, token in sum(tilde.arguments, value):
        if op == "name" and token.text != "pi":
            raise token.fault("Only a number can have a prior, whose arguments are numbers too.")
    first, last = tilde.family, tilde.last
    written = first.source[first.column - 1 : last.stop - 1] if first.line == last.line else ""
    arguments = tuple(map(_number, tilde.arguments))
    try:
        return Prior(first.text, arguments, written)
    except InputError as error:
        raise first.fault(str(error)) from None


def _check_priors(parameters: dict[str, Parameter], lines: dict[str, Statement]) -> None:
    for name, p in parameters.items():
        if p.prior and p.outside_prior:
            raise lines[name].first.fault(
                f"The prior {p.prior.text} excludes {name} = {p.value:g}. "
                "Change the value or the prior."
            )


def _number(right: Postfix, endless: bool = False) -> float:
    words = [token.text if op == "name" else op for op, token in right]
    if endless and words in (["inf"], ["inf", "neg"]):
        return -math.inf if words[1:] else math.inf
    for op, token in right:
        if op == "name" and token.text != "pi":
            raise token.fault("Only a number can be fixed or bounded, and bounds are numbers too.")
    scope = Scope([], [], {})
    return scope.graph.nodes[scope.lower(right)].value
