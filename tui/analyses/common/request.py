"""One use of an analysis, as the command line and the workbench both put it together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trapline.engine.core.errors import InputError
from trapline.engine.core.prepare import REPLICATES, with_replicates
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.data_options import DataChoice, parse_zeros
from trapline.tui.analyses.common.options import Option, describe, option, parse_number, refusal
from trapline.tui.analyses.common.read_options import ReadOptions

if TYPE_CHECKING:
    from trapline.engine.models.model import Model


@dataclass(frozen=True)
class ModelChoice:
    set: tuple[str, ...] = option(
        (), "Give a parameter a value.", metavar="NAME=VALUE", repeat=True
    )
    result: str = option(
        "", "Start from the parameters of an earlier fit.", metavar="RESULT.json", flag="--from"
    )
    fix: tuple[str, ...] = option((), "Hold these parameters, or all.", metavar="A,B")
    free: tuple[str, ...] = option(
        (), "Let these vary, or all; applied after --fix.", metavar="A,B"
    )
    bounds: tuple[str, ...] = option(
        (), "Keep a parameter within bounds; none removes them.", metavar="NAME=LO:HI", repeat=True
    )
    map: tuple[str, ...] = option(
        (),
        "Match what the model observes to a series; again for a replicate.",
        metavar="OBSERVED=SERIES",
        repeat=True,
    )
    t0: float | None = option(
        None,
        "When the initial state holds. Default: the model's start, or the first time.",
        metavar="T",
    )


@dataclass(frozen=True)
class RunOptions:
    jobs: int = option(1, "How many processes share the work.", metavar="N", least=1, most=256)
    run: str = option("", "Keep finished work here; the same command resumes.", metavar="FOLDER")
    scheduler: str = option("", "Do the work on this Dask cluster.", metavar="ADDRESS")


def shared_options(analysis: Analysis[Any]) -> dict[type, list[Option]]:
    """The common options that an analysis takes, by the dataclass that declares them."""
    has_data, has_model = analysis.data != "no", analysis.model != "no"
    matches = analysis.matches or (has_data and has_model)
    return {
        DataChoice: [
            each for each in describe(DataChoice) if (matches if each.name == "by" else has_data)
        ],
        ModelChoice: [
            each
            for each in describe(ModelChoice)
            if (matches if each.name in ("map", "t0") else has_model)
        ],
        RunOptions: describe(RunOptions) if analysis.divisible else [],
        ReadOptions: describe(ReadOptions) if has_data else [],
    }


def assemble(
    record: Record | None, model: Model | None, choice: DataChoice, values: ModelChoice
) -> Inputs:
    """The inputs for a record already chosen and a model already adjusted.

    Add `progress`, `warn` and `runner` with `dataclasses.replace`.
    """
    mapping: dict[str, str] = {}
    if choice.by:
        mapping = {name: REPLICATES.join(own) for name, own in parse_mapping(values.map).items()}
    elif record is not None:
        record, mapping = with_replicates(record, parse_mapping(values.map))
    zeros, by = parse_zeros(choice.zeros), choice.by or None
    return Inputs(record, model, choice.transform, zeros, mapping, values.t0, by=by)


def parse_mapping(texts: Iterable[str]) -> dict[str, list[str]]:
    """What --map means: each observation's series, which are replicates if there are several."""
    mapping: dict[str, list[str]] = {}
    for text in texts:
        observation, series = _pair(text, "map", "hare=Prey")
        mapping.setdefault(observation, []).append(series)
    return mapping


def adjust(model: Model, values: ModelChoice) -> Model:
    """The model with --from, then --set, --bounds, --fix and --free applied."""
    numbers = {}
    if values.result:
        from trapline.tui.analyses.common.saved_fit import read_fit, started_like

        earlier = read_fit(Path(values.result))
        model, numbers = started_like(model, earlier), dict(earlier["parameters"])
    for text in values.set:
        name, typed = _pair(text, "set", "b=2.5")
        numbers[model.parameter(name).name] = _number(typed, "set", name)
    bounds = dict(map(_bounds, values.bounds))
    # A new value need only lie within the new bounds, so the old ones go first.
    for name in bounds:
        model = model.with_parameter(name, bounds=None)
    model = model.with_values(numbers)
    for name, ends in bounds.items():
        model = model.with_parameter(name, bounds=ends)
    for names, fixed in ((values.fix, True), (values.free, False)):
        everything = names == ("all",) and "all" not in model.parameters
        for name in tuple(model.parameters) if everything else names:
            model = model.with_parameter(name, fixed=fixed)
    return model


def differences(model: Model, original: Model) -> ModelChoice:
    """The choice that `adjust` needs to turn `original` into `model`."""
    pairs = [(new, original.parameter(n)) for n, new in {**model.parameters, **model.own}.items()]
    return ModelChoice(
        set=tuple(f"{new.name}={new.value!r}" for new, old in pairs if new.value != old.value),
        fix=tuple(new.name for new, old in pairs if new.fixed and not old.fixed),
        free=tuple(new.name for new, old in pairs if old.fixed and not new.fixed),
        bounds=tuple(
            f"{new.name}={':'.join(map(repr, new.bounds)) if new.bounds else 'none'}"
            for new, old in pairs
            if new.bounds != old.bounds
        ),
    )


def _pair(text: str, option_name: str, example: str) -> tuple[str, str]:
    # A group's name may hold an = of its own.
    parts = text.rpartition("=") if "]=" in text.replace(" ", "") else text.partition("=")
    name, _, value = (part.strip() for part in parts)
    if not name or not value:
        raise refusal(option_name, f"a name, = and a value, as in {example}", text)
    return name, value


def _number(text: str, option_name: str, parameter: str) -> float:
    number = parse_number(text, finite=False)
    if number is None:
        raise InputError(
            f"{spell(option_name, parameter)} takes a number, such as 2.5 or 1e-4, not '{text}'."
        )
    return number


def _bounds(text: str) -> tuple[str, tuple[float, float] | None]:
    name, typed = _pair(text, "bounds", "K=50:2000")
    if typed.lower() == "none":
        return name, None
    low, colon, high = typed.partition(":")
    if not colon:
        raise refusal("bounds", f"two ends, as in {name}=50:2000", text)
    return name, (_number(low, "bounds", name), _number(high, "bounds", name))
