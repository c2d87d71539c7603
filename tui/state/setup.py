"""Data set against a model: everything that Undo takes back."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from trapline.data.records.catalogue import record_names
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.models.library import load_model, model_names
from trapline.engine.models.model import Model
from trapline.engine.models.parameters import Parameter
from trapline.engine.problem.binding.matching import match
from trapline.engine.problem.binding.splitting import BY_SERIES, split
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Problem, build_problem
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.data_options import DataChoice, choose, parse_zeros
from trapline.tui.analyses.common.read_options import ReadOptions, read

FIRST_MODEL = "hlct"
PLAIN_MODEL = "lotka-volterra"


@cache
def built_in(name: str) -> Model | None:
    return load_model(name) if name in model_names() else None


@dataclass(frozen=True, eq=False)
class Setup:
    source: str
    """A bundled record's name, or a file's full path."""
    reading: ReadOptions
    whole: Record
    """As it was read."""
    choice: DataChoice
    record: Record
    """As it was chosen."""
    model: Model
    model_source: str
    """The built-in name or the file that the model came from, before any editing."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    t0: float | None = None
    alone: float | None = None
    """For how long the model runs, while the data are set aside."""

    @property
    def origin(self) -> float:
        """When a run without the data begins."""
        return self.model.origin if self.t0 is None else self.t0

    @property
    def title(self) -> str:
        if self.alone:
            return f"{self.model.name}, without data"
        return f"{self.model.name} on {self.record.name}, {self.record.span}"

    @property
    def inputs(self) -> Inputs:
        zeros = parse_zeros(self.choice.zeros)
        transform, by = self.choice.transform, self.choice.by or None
        return Inputs(self.record, self.model, transform, zeros, self.mapping, self.t0, by=by)

    @property
    def model_text(self) -> str:
        """The model as a file, with the start that was chosen for it."""
        return (self.model if self.t0 is None else self.model.with_start(self.t0)).text

    def problem(self, loss: LossName) -> Problem:
        counts, zeros = self.inputs.counts, self.inputs.loss_zeros
        return build_problem(
            self.model,
            counts,
            loss=loss,
            zeros=zeros,
            mapping=self.mapping,
            t0=self.t0,
            by=self.choice.by,
        )

    @property
    def pairs(self) -> dict[str, str]:
        """Observation to series; empty if nothing matches."""
        if self.choice.by:
            with suppress(InputError):
                groups = split(self.model, self.record, self.choice.by, self.mapping).groups
                every = (pair for _, own in reversed(groups.values()) for pair in own.items())
                return {name: series for name, series in every if name not in self.model.inputs}
            return {}
        return _pairs(self.model, self.record, self.mapping)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        if self.choice.by and not self.alone:
            with suppress(InputError):
                return tuple(split(self.model, self.record, self.choice.by, self.mapping).groups)
        return ()

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The model's, with one such as r[warm] for each group where the groups differ."""
        model, found = self.model, dict[str, Parameter]()
        for stem in model.parameters:
            own = [f"{stem}[{group}]" for group in self.groups if model.differs(stem)]
            found |= {name: model.parameter(name) for name in own or [stem]}
        return found

    @property
    def values(self) -> dict[str, float]:
        return {name: each.value for name, each in self.parameters.items()}

    @property
    def input_series(self) -> dict[str, str]:
        """The series that each input meets; empty where it meets none. Groups find their own."""
        names = (*(self.record.uncut or self.record).names, *self.record.names)
        known = {name.casefold(): name for name in names}
        inputs = () if self.choice.by else self.model.inputs
        return {name: known.get(self.mapping.get(name, name).casefold(), "") for name in inputs}

    @property
    def needs_matching(self) -> bool:
        """Whether an input lacks a series, or an observation and a series are both left over."""
        most = min(len(self.model.observations), len(self.record.series))
        left_over = not self.pairs or (len(self.pairs) < most and not self.mapping)
        return not self.alone and (left_over or not all(self.input_series.values()))

    def with_groups(self) -> Self:
        """With each series as a group if the model needs groups, or not if it cannot have them."""
        model = self.model
        if self.choice.by == BY_SERIES and (len(model.observations) > 1 or model.has_likelihood):
            return self.without_groups()
        wanted = any(each.grouping == "each" for each in model.parameters.values())
        possible = len(model.observations) == 1 < len(self.record.series)
        if self.choice.by or self.alone or not (wanted and possible):
            return self
        return replace(self, choice=replace(self.choice, by=BY_SERIES), mapping={})

    def without_groups(self) -> Self:
        return replace(self, choice=replace(self.choice, by=""))

    def with_choice(self, choice: DataChoice) -> Self:
        if "-" in choice.join:
            raise InputError("The workbench cannot read standard input. Name a record or a file.")
        parse_zeros(choice.zeros)
        record = choose(self.whole, choice)
        return replace(self, choice=choice, record=record)._with_mapping_pruned()

    def with_data(
        self, source: str, reading: ReadOptions, whole: Record, choice: DataChoice | None = None
    ) -> "Setup":
        """An untouched built-in model gives way to one that suits the data; any other stays."""
        fresh = setup_of(source, reading, whole, choice or DataChoice())
        stock = self.model == built_in(self.model_source)
        kept = replace(fresh, mapping=self.mapping).with_model(self.model, self.model_source)
        kept = kept if kept.choice.by else kept.with_groups()
        return fresh if stock and (not kept.pairs or self.model_source == FIRST_MODEL) else kept

    def with_model(self, model: Model, source: str | None = None) -> Self:
        source = self.model_source if source is None else absolute_source(source, model_names())
        return replace(self, model=model, model_source=source)._with_mapping_pruned()

    def same_fit(self, other: "Setup") -> bool:
        """Whether the two set the same equations and values against the same counts."""
        if self is other:
            return True
        if self.whole is not other.whole or self.model != other.model:
            return False
        if (self.choice, self.t0, self.alone) != (other.choice, other.t0, other.alone):
            return False
        return self.mapping == other.mapping or (
            not self.choice.by
            and (self.pairs, self.input_series) == (other.pairs, other.input_series)
        )

    def moved_values(self, other: "Setup") -> list[str]:
        """The values in which the two differ, if their data and equations are the same."""
        ours, theirs = self.values, other.values
        same = self.record is other.record and self.model.formulas == other.model.formulas
        same &= (self.mapping, self.t0, self.alone) == (other.mapping, other.t0, other.alone)
        if not same or ours.keys() != theirs.keys():
            return []
        return [name for name in ours if ours[name] != theirs[name]]

    def with_values(self, values: Mapping[str, float]) -> Self:
        return replace(self, model=self.model.with_values(values))

    def with_mapping(self, mapping: Mapping[str, str], t0: float | None) -> Self:
        match(self.model, self.record, mapping)
        return replace(self, mapping=dict(mapping), t0=t0)

    def shifted(self, steps: int) -> Self:
        """With the first matched series moved later by so many rows (Deng 2018, Fig. 2)."""
        name = next(iter(self.pairs.values()), self.record.names[0])
        times = np.unique(self.whole.time)
        amount = steps * (float(np.median(np.diff(times))) if times.size > 1 else 1.0)
        others = []
        for text in self.choice.shift:
            other, _, typed = text.rpartition("=")
            if other.strip().casefold() == name.casefold():
                amount += float(typed.replace("−", "-"))
            else:
                others.append(text)
        own = [f"{name}={amount:.10g}"] if abs(amount) > 1e-9 else []
        return self.with_choice(replace(self.choice, shift=(*others, *own)))

    def same_inputs(self, other: "Setup", analysis: Analysis[Any]) -> bool:
        """Whether the two differ in nothing that this analysis looks at."""
        data = self.whole is other.whole and self.choice == other.choice
        data &= self.alone == other.alone
        matched = (self.mapping, self.t0) == (other.mapping, other.t0)
        if analysis.model == "no":
            return data and (matched or not analysis.matches)
        return self.model == other.model if analysis.data == "no" else self.same_fit(other)

    def _with_mapping_pruned(self) -> Self:
        if self.choice.by and self.pairs:
            return self
        model, pairs = self.model, self.mapping.items()
        kept = {a: b for a, b in pairs if a in model.inputs or _pairs(model, self.record, {a: b})}
        return replace(self, mapping=kept)


def default_setup(model_source: str | None = None) -> Setup:
    return open_setup(None, ReadOptions(), DataChoice(), model_source)


def open_setup(
    source: str | None, reading: ReadOptions, choice: DataChoice, model_source: str | None
) -> Setup:
    """Without data, the model's own record; without a model, one that suits the data."""
    model = load_model(model_source) if model_source else None
    if source is None:
        model_source, model = model_source or FIRST_MODEL, model or built_in(FIRST_MODEL)
        assert model
        window = model.fitted_to
        if not window or window[0] not in record_names():
            window = load_model(FIRST_MODEL).fitted_to
        assert window
        source, first, last = window
        choice = replace(choice, years=choice.years or f"{first:.10g}:{last:.10g}")
    whole = read(source, reading, choice.by)
    return setup_of(source, reading, whole, choice, model, model_source or "")


def setup_of(
    source: str,
    reading: ReadOptions,
    whole: Record,
    choice: DataChoice,
    model: Model | None = None,
    model_source: str = "",
) -> Setup:
    parse_zeros(choice.zeros)
    record = choose(whole, choice)
    if model is None:
        model = _suitable_model(record)
        model_source = model.name
    source, model_source = (
        absolute_source(source, record_names()),
        absolute_source(model_source, model_names()),
    )
    return Setup(source, reading, whole, choice, record, model, model_source)


def absolute_source(source: str, names: tuple[str, ...]) -> str:
    """A path in full, so that it holds from any folder."""
    return source if not source or source in names else str(Path(source).expanduser().absolute())


def _suitable_model(record: Record) -> Model:
    first = load_model(FIRST_MODEL)
    if first.fitted_to and first.fitted_to[0] == record.name:
        return first
    # A map suits only times on its own grid.
    models = (each for each in map(load_model, (PLAIN_MODEL, *model_names())) if not each.step)
    return next((each for each in models if _pairs(each, record, {})), load_model(PLAIN_MODEL))


def _pairs(model: Model, record: Record, mapping: Mapping[str, str]) -> dict[str, str]:
    with suppress(InputError):
        return match(model, record, mapping)[1]
    return {}
