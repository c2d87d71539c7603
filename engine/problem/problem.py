"""A model set against a record: which series each observation meets, when, and under what loss."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from numbers import Real
from typing import TYPE_CHECKING, Protocol, Self, get_args, runtime_checkable

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.prepare import SeriesMap, each_pooled, with_replicates
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Zeros, without_zeros
from trapline.engine.core.work import Key
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.library import ModelSource, as_model
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.inputs import default_start, with_inputs
from trapline.engine.problem.binding.matching import match
from trapline.engine.problem.binding.timing import (
    check_events_happen,
    check_run,
    check_ungrouped,
    started,
)
from trapline.engine.problem.counting import level_loglik, suited, with_scoring
from trapline.engine.problem.groups import Grouping, grouped_problem
from trapline.engine.problem.losses import Loss, LossName, check_counts, make_loss
from trapline.engine.solve.equations.system import System, system_of
from trapline.engine.solve.filters.scoring import Scoring
from trapline.engine.stats.periodogram import is_constant, periodogram

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data


@dataclass(frozen=True, eq=False)
class Problem:
    """Made by `build_problem`. A point is one count that is not missing."""

    model: Model
    record: Record
    """The matched series alone, in the order of the model's observations, with no offset."""
    pairs: Mapping[str, str]
    """Observation to series."""
    loss: LossName
    t0: float
    times: Floats
    """The distinct times of the points, counted from t0."""
    rows: Ints
    """Each point's place in `times`."""
    series: Ints
    """Each point's place in the model's observations."""
    counts: Floats
    """With the `offset` added."""
    peaks: Floats
    """The largest count of each point's series."""
    given: Record
    """The record as it came, before its series were chosen and its zeros treated."""
    zeros: Zeros
    offset: float = 0.0
    """What is added to every count, and to the model, before the two are compared."""
    scoring: Scoring | None = None
    """For a model with a ~. Its `loss` then serves only to find starts."""
    grouping: Grouping | None = None

    @cached_property
    def parts(self) -> "dict[str, Problem]":
        """Each group's own problem, with the present values. Empty without groups."""
        if not (self.grouping and isinstance(model := self.model, GroupedModel)):
            return {}
        return {n: own.with_model(model.members[n]) for n, own in self.grouping.parts.items()}

    @property
    def group_numbers(self) -> Ints:
        """The number of each point's group; 0 without groups."""
        groups = len(self.grouping.parts) if self.grouping else 1
        return self.series // (len(self.model.observations) // groups)

    @property
    def key(self) -> Key:
        points = {"times": self.times[self.rows], "series": self.series, "counts": self.counts}
        scoring = self.scoring.key if self.scoring else {}
        return {"model": self.model.key, "loss": self.loss, "t0": self.t0, **points, **scoring}

    @property
    def span(self) -> float:
        return float(self.times[-1])

    @property
    def observations(self) -> list[int]:
        """The places of the observations that have a series."""
        return [self.model.observations.index(name) for name in self.pairs]

    @property
    def system(self) -> System:
        return system_of(self.model)

    @cached_property
    def scorer(self) -> Loss:
        return make_loss(self.loss, self.counts, self.series, self.peaks)

    @cached_property
    def scale(self) -> float:
        """About the error of missing every count by its own size: what "small" is measured by."""
        if self.scoring:
            return math.sqrt(self.scoring.count)
        with np.errstate(all="ignore"):
            return 10 * float(np.linalg.norm(self.scorer.residuals(1.1 * self.counts[None]))) or 1.0

    @cached_property
    def error_of_the_mean(self) -> float:
        """The error of the best level line through each series."""
        if self.scoring:
            return math.sqrt(self.scoring.cost(np.array(level_loglik(self))))
        centred = np.log(self.counts) if self.loss == "log" else self.counts
        weights = self.counts**-2 if self.loss == "relative" else np.ones(centred.size)
        with np.errstate(all="ignore"):
            sums = (np.bincount(self.series, each) for each in (weights * centred, weights))
            means = np.divide(*sums)[self.series]
            level = np.exp(means) if self.loss == "log" else means
            return float(np.linalg.norm(self.scorer.residuals(level[None])))

    @property
    def cycle(self) -> tuple[str, float] | None:
        """The series with the clearest cycle, and its period."""
        return _clearest_cycle(self.record)

    @property
    def period(self) -> float:
        """That of the cycle, or a third of the span where there is none."""
        return self.cycle[1] if self.cycle else self.span / 3

    def points(self, observed: Floats) -> Floats:
        """From observations as (observations, times, lanes) to (lanes, points), as `counts`."""
        points = observed[self.series, self.rows].T
        return points + self.offset if self.offset else points

    def errors(self, observed: Floats) -> Floats:
        """Each lane's error; infinite where it failed."""
        with np.errstate(all="ignore"):
            errors = np.linalg.norm(self.scorer.residuals(self.points(observed)), axis=1)
        return np.where(np.isnan(errors), np.inf, errors)

    def residuals_by_row(self, observed: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each series' residuals, from the model's values at the record's rows. NaN is a gap."""
        found = {}
        for name, counts in self.record.series.items():
            seen = np.isfinite(counts)
            kept, fitted = counts[seen] + self.offset, observed[name][seen] + self.offset
            loss = make_loss(self.loss, kept, np.zeros(kept.size, np.intp), np.abs(kept).max())
            found[name] = np.full(counts.size, np.nan)
            with np.errstate(all="ignore"):
                found[name][seen] = loss.residuals(fitted[None])[0, : kept.size]
        return found

    def explained(self, observed: Mapping[str, Floats]) -> dict[str, float | None]:
        """The share of each series' variance, if it has any, that the model's values explain."""
        found: dict[str, float | None] = {}
        for name, counts in self.record.series.items():
            seen = np.isfinite(counts + (observed[name] if self.scoring else 0))
            pair = np.array([counts[seen], observed[name][seen]])
            counts, fitted = np.log(pair + self.offset) if self.loss == "log" else pair
            varies = not is_constant(counts)
            found[name] = (
                float(1 - np.mean((fitted - counts) ** 2) / counts.var()) if varies else None
            )
        return found

    def with_model(self, model: Model) -> Self:
        """For the same equations, with other values, bounds or fixing."""
        return replace(self, model=model)

    def with_values(self, values: Mapping[str, float]) -> Self:
        return self.with_model(self.model.with_values(values))

    def holding(self, names: Iterable[str]) -> Self:
        """The problem with these values fixed."""
        model = self.model
        for name in names:
            model = model.with_parameter(name, fixed=True)
        return self.with_model(model)

    def with_vector(self, vector: Floats) -> Self:
        """The problem with these as its free values, as far as their bounds and signs allow."""
        values = {
            p.name: float(np.clip(value, *p.bounds)) if p.bounds else value
            for p, value in zip(self.model.parameters.values(), vector.tolist(), strict=True)
            if p.free and np.isfinite(value) and (value or p.bounds)
        }
        return self.with_values(values)

    def until(self, time: float) -> Self:
        """The problem of the points up to `time` after t0, with the weights of the whole."""
        return self.subset(self.times[self.rows] <= time)

    def subset(self, keep: Bools) -> Self:
        """The problem of these points, with the weights of the whole."""
        used, rows = np.unique(self.rows[keep], return_inverse=True)
        return replace(
            self,
            times=self.times[used],
            rows=rows,
            series=self.series[keep],
            counts=self.counts[keep],
            peaks=self.peaks[keep],
            scoring=self.scoring and self.scoring.subset(keep),
        )


@lru_cache(maxsize=4)
def _clearest_cycle(record: Record) -> tuple[str, float] | None:
    time = record.time
    spectra = {name: periodogram(time, y) for name, y in record.series.items()}
    name = max(spectra, key=lambda each: spectra[each].power.max(initial=0))
    peak = spectra[name].peak
    # A trend or a single outbreak peaks at the length of the record, and has no period.
    return None if peak is None or peak > (time[-1] - time[0]) / 1.5 else (name, peak)


@runtime_checkable
class Fitted(Protocol):
    """A fit, to the layers below its own."""

    @property
    def problem(self) -> Problem: ...


def build_problem(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    loss: LossName | None = None,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    until: float | None = None,
    by: str | None = None,
) -> Problem:
    """Check that the model, the record and the loss suit each other.

    Given a fit for the model, whatever is left out is the fit's. Events must fall between the
    start and the last row, or `until` if the run will go on.
    """
    if isinstance(model, Fitted):
        own = model.problem
        by = by or (own.grouping.by if own.grouping else None)
        record = own.given if record is None else as_record(record, by)
        if mapping is None and own.grouping:
            mapping = own.grouping.mapping
        if mapping is None:
            mapping = {name: each for name, each in own.pairs.items() if each in record.series}
        model, loss = own.model, loss or own.loss
        zeros = own.zeros if zeros is None else zeros
        if t0 is None and not own.grouping and own.t0 != default_start(own.model, record.time[0]):
            t0 = own.t0
    model = as_model(model)
    if not isinstance(mapping, Mapping | None):
        example = spell("mapping", {model.observations[0]: "SERIES"})
        raise InputError(f"{spell('mapping')} takes a dict, as in {example}.")
    if not isinstance(t0, Real | None):
        raise InputError(f"{spell('t0')} takes a number on the record's clock, not {t0!r}.")
    if record is None:
        raise InputError("Give the data after the model, or a fit in place of both.")
    if loss is None and model.fitted_under not in (None, "peak") and not model.has_likelihood:
        warnings.warn(
            f"These values were fitted with loss={model.fitted_under!r}, but this call uses "
            "'peak'. Pass the fit itself in place of its model, or name the loss.",
            stacklevel=3,
        )
    loss = loss or "peak"
    if loss not in get_args(LossName):
        raise unknown("loss", loss, get_args(LossName))
    if by := by or (model.by if isinstance(model, GroupedModel) else None):
        build = partial(build_problem, loss=loss, zeros=zeros, t0=t0, until=until)
        return grouped_problem(build, model, as_record(record, by), by, mapping or {})
    check_ungrouped(model)
    record, mapping = with_replicates(as_record(record), mapping or {})
    given = record
    model, pairs = match(model, record, mapping)
    if model.kind != "smooth":
        record = record.keeping_all()
        model = with_inputs(model, record, mapping)
    record = each_pooled(record, pairs.values())
    left = zeros
    if model.has_likelihood:
        record, loss, left = suited(model, record, pairs, zeros)
    treated = without_zeros(record, left) if loss in ("log", "relative") else record
    offset = 0.0 if treated is record or left is None or isinstance(left, str) else float(left)
    record = record if offset else treated
    model, t0 = started(model, float(record.time[0]), t0)
    for name in record.series:
        check_counts(treated, name, loss)
    table = np.array([treated.series[name] for name in pairs.values()])
    which, row = np.nonzero(np.isfinite(table))
    # Counts at a repeated time are put in order too, so that the order of rows cannot matter.
    order = np.lexsort((table[which, row], record.time[row], which))
    which, row = which[order], row[order]
    times, rows = np.unique(record.time[row] - t0, return_inverse=True)
    if times[-1] <= 0:
        raise InputError(
            f"All the counts are at one time. Choose a longer window with {spell('years')}."
        )
    check_run(model, t0, t0 + times, float(record.time[-1]), counted=True)
    check_events_happen(model, t0, max(record.time[-1], -math.inf if until is None else until))
    series = np.array([model.observations.index(name) for name in pairs])[which]
    peaks = np.nanmax(np.abs(table), axis=1)[which]
    counts = table[which, row]
    problem = Problem(
        model, record, pairs, loss, t0, times, rows, series, counts, peaks, given, zeros, offset
    )
    if not model.has_likelihood:
        return problem
    problem = with_scoring(problem)
    check_run(model, t0, t0 + problem.times, float(record.time[-1]), counted=True)
    return problem
