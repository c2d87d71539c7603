"""Which series of a record each of a model's observations meets."""

from collections.abc import Mapping
from dataclasses import replace

from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.models.model import Model
from trapline.engine.models.reader import parse_model


def match(model: Model, record: Record, mapping: Mapping[str, str]) -> tuple[Model, dict[str, str]]:
    """Each observation's series: by `mapping`, or else by name, and never by position.

    An observation that is simply a state also answers to that state's name. Mapping any other
    state gives a model that observes it.
    """
    chosen: dict[str, str] = {}
    driving = {mapping.get(name, name).casefold() for name in model.inputs}
    for name, series in mapping.items():
        if name in model.inputs and name not in model.observations:
            continue
        model, observation = observation_named(model, name)
        if chosen.setdefault(observation, record.find(series)) != record.find(series):
            raise InputError(
                f"{observation} is mapped under two names. For replicates, use one name for both."
            )
    pairs: dict[str, str] = {}
    for observation in model.observations:
        spare = [name for name in record.series if name not in (*chosen.values(), *pairs.values())]
        spare = [name for name in spare if name.casefold() not in driving]
        series = chosen.get(observation) or _namesake(aliases(model, observation), spare)
        if series in pairs.values():
            raise InputError(f"'{series}' is mapped twice. Give each observation its own series.")
        if series:
            pairs[observation] = series
    if not pairs:
        example = spell("mapping", dict(zip(model.observations, record.series, strict=False)))
        raise InputError(
            f"{model.name} observes {', '.join(model.observations)}, but {record.name} has "
            f"{', '.join(record.names[:12])}. Say which is which, as in: {example}"
        )
    return model, pairs


def applies(model: Model, record: Record, name: str, series: str) -> bool:
    """Whether this model can use the mapping of `name` to `series`."""
    if name in model.inputs:
        return True
    try:
        return bool(match(model, record.select(series), {name: series}))
    except InputError:
        return False


def aliases(model: Model, observation: str) -> list[str]:
    node = model.equations.nodes[model.equations.observed[model.observations.index(observation)]]
    return [observation, model.states[int(node.value)]] if node.op == "state" else [observation]


def _namesake(known: list[str], names: list[str]) -> str:
    for alias in known:
        alike = (
            [alias] if alias in names else [n for n in names if n.casefold() == alias.casefold()]
        )
        if len(alike) > 1:
            raise InputError(
                f"Both '{alike[0]}' and '{alike[1]}' could be {known[0]}. "
                f"Choose one with {spell('mapping')}."
            )
        if alike:
            return alike[0]
    return ""


def observation_named(model: Model, name: str) -> tuple[Model, str]:
    if name in model.observations:
        return model, name
    for observation in model.observations:
        if name in aliases(model, observation) or name.casefold() == observation.casefold():
            return model, observation
    if name not in model.states:
        raise unknown("observation or state", name, (*model.observations, *model.states))
    wider = parse_model(f"{model.text.rstrip()}\nobserve {name} = {name}\n", model.name)
    return replace(wider, fitted_to=model.fitted_to, fitted_before=model.fitted_before), name
