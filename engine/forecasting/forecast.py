"""One contest between every family of model, on values that none of them saw.

The last steps of the record are held out. From each origin before one of them, every model is
fitted afresh to the past alone and predicts up to `horizon` steps. All are scored on the same
values and scale by root mean squared error, beside the last value and the mean. Each is then
fitted to the whole record and projected.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.grid import on_grid
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import Progress, Runner, Stage, no_progress, serial
from trapline.engine.forecasting.leaks import preparation_leaks, starting_value_leak
from trapline.engine.forecasting.methods import BASELINES, FAMILIES
from trapline.engine.forecasting.rolling import Course, Equations, from_family, roll
from trapline.engine.forecasting.scale import Scale
from trapline.engine.forecasting.scores import Projection, Score, overall, score
from trapline.engine.models.library import load_model
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import build_problem, match
from trapline.engine.search.steps import SearchOptions
from trapline.engine.timeseries.common.usable import require_variation

DEFAULT_MODEL = "lotka-volterra"
LEAST_PAST = 6
MOST_HELD_OUT = 20
"""By default, which is otherwise a quarter of the record."""

VERSION = 1


@dataclass(frozen=True, eq=False)
class Entrant:
    """A family of time-series models, or one differential-equation model."""

    scores: Mapping[str, Score]
    absent: Mapping[str, str]
    """Why each other series has no score."""
    leak: str | None
    """How the held-out values may have reached its starting values."""

    @property
    def relative(self) -> float:
        """Its error over the last value's, averaged over the series; NaN if one is absent."""
        return np.nan if self.absent else overall(self.scores)


@dataclass(frozen=True, eq=False)
class Forecast:
    record: Record
    """The counts of the series that were scored, with a row for every step."""
    skipped: Mapping[str, str]
    entrants: Mapping[str, Entrant]
    """The best first, and last those that could not forecast every series."""
    picked: str
    origins: Floats
    """The last time that each round of fits could see."""
    actual: Mapping[str, Floats]
    """The held-out values by origin and step, on the scale `scored`."""
    time: Floats
    """Of the projections."""
    transform: Transform
    scored: Transform
    level: float
    leaks: tuple[str, ...]
    """How the record's preparation may have used the held-out values."""
    seed: int

    @property
    def projections(self) -> dict[str, Projection]:
        """Those of the entrant picked."""
        scores = self.entrants[self.picked].scores
        return {name: each.projection for name, each in scores.items() if each.projection}


def forecast(
    record: Record,
    *,
    models: Sequence[Model] | None = None,
    families: Sequence[str] | None = None,
    pick: str | None = None,
    holdout: int | None = None,
    horizon: int = 5,
    ahead: int = 10,
    level: float = 0.9,
    transform: Transform = "log",
    zeros: Zeros = None,
    loss: LossName | None = None,
    mapping: Mapping[str, str] | None = None,
    t0: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Forecast:
    """Score `families` (by default all) and `models` on the last `holdout` steps, and project.

    Without `models`, Lotka–Volterra takes part if the record has its series. `pick` names the
    entrant to project `ahead` steps, with intervals at `level`; by default it is the best.
    """
    record = as_record(record)
    whole_number("horizon", horizon, 1, 1000)
    whole_number("number of steps ahead", ahead, 1, 1000)
    SearchOptions(starts=starts, seed=seed)
    if not 0 < level < 1:
        raise InputError(
            f"The level of an interval lies between 0 and 1, as 0.9 does, not {level}."
        )
    leaks, scale = preparation_leaks(record), Scale(transform, zeros)
    grid = _trimmed(on_grid(record))
    size = grid.time.size
    first = size - _holdout(size, holdout)
    usable, skipped = each_series(grid.names, lambda name: _scored(grid, name, scale, first))
    horizon = min(horizon, size - first)
    origins = tuple(range(first, size + 1))
    course = Course(grid.select(*usable), scale, origins, horizon, ahead, level, seed)

    field: dict[str, str | Equations] = {name: name for name in _families(families, len(usable))}
    for model in _default_models(course.counts, mapping) if models is None else models:
        equations = _posed(course, model, loss, mapping, t0, starts)
        field[_unused(model.name, field)] = equations
    if pick is not None and pick not in field:
        raise unknown("model in this contest", pick, field)

    windows = np.add.outer(origins[:-1], np.arange(horizon))
    actual = {name: np.append(y, [np.nan] * horizon)[windows] for name, y in usable.items()}
    entrants = _contest(course, field, actual, progress, runner)
    return Forecast(
        course.counts,
        skipped,
        entrants,
        _picked(entrants, pick),
        grid.time[first - 1 : -1],
        actual,
        grid.time[-1] + course.step * np.arange(1, ahead + 1),
        transform,
        scale.scored,
        level,
        leaks,
        seed,
    )


def _trimmed(grid: Record) -> Record:
    times = grid.time[np.isfinite(list(grid.series.values())).any(axis=0)]
    return grid.between(times[0], times[-1]) if times.size else grid


def _holdout(size: int, holdout: int | None) -> int:
    if holdout is None:
        holdout = int(np.clip(size // 4, 2, MOST_HELD_OUT))
    whole_number("number of steps held out", holdout, 1)
    if size - holdout < LEAST_PAST:
        raise InputError(
            f"Holding out {holdout} steps needs at least {holdout + LEAST_PAST}, and the record "
            f"has {size}. Use a longer record or a smaller --holdout."
        )
    return holdout


def _scored(grid: Record, name: str, scale: Scale, first: int) -> Floats:
    values = scale.for_scoring(grid.select(name)).series[name]
    if np.isnan(values[first:]).all():
        raise InputError(
            f"'{name}' has no value from {grid.time[first]:.10g} on to be scored against. "
            "End the window where it ends, with --years."
        )
    require_variation(name, values[:first], LEAST_PAST, "Before the held-out steps, a forecast")
    return values


def _families(chosen: Sequence[str] | None, series: int) -> list[str]:
    if chosen is None:
        return [name for name in FAMILIES if name != "var" or series > 1]
    for name in chosen:
        if name not in FAMILIES:
            raise unknown("family", name, FAMILIES)
    return [name for name in FAMILIES if name in (*BASELINES, *chosen)]


def _default_models(record: Record, mapping: Mapping[str, str] | None) -> list[Model]:
    model = load_model(DEFAULT_MODEL)
    if mapping:
        return [model]
    with suppress(InputError):
        if len(match(model, record, {})[1]) == len(model.observations):
            return [model]
    return []


def _posed(
    course: Course,
    model: Model,
    loss: LossName | None,
    mapping: Mapping[str, str] | None,
    t0: float | None,
    starts: int | None,
) -> Equations:
    scale, past = course.scale, course.past(course.origins[0])
    loss = loss or ("log" if scale.logarithmic else "peak")
    problem = build_problem(model, scale.for_equations(past), loss=loss, mapping=mapping, t0=t0)
    return Equations(problem.model, problem.pairs, problem.t0, loss, starts)


def _unused(name: str, field: Mapping[str, object]) -> str:
    while name in field:
        name += "′"
    return name


def _contest(
    course: Course,
    field: Mapping[str, str | Equations],
    actual: Mapping[str, Floats],
    progress: Progress,
    runner: Runner,
) -> dict[str, Entrant]:
    names, shares, bands = list(field), np.zeros(len(field)), {}
    # A differential equation takes about as long as all the other families together.
    weights = [1 if isinstance(each, str) else len(FAMILIES) for each in field.values()]
    forecasters = [each if isinstance(each, str) else each.key for each in field.values()]
    stage = Stage("forecast", VERSION, {**course.key, "forecasters": forecasters})
    runner.claim({"analysis": "forecast", **stage.problem})
    for outcome in runner(stage, roll, [(course, each) for each in field.values()]):
        shares[outcome.index] = outcome.arrays["share"]
        progress(float(np.average(shares, weights=weights)), names[outcome.index])
        if outcome.finished:
            bands[names[outcome.index]] = outcome.arrays["bands"]
    entrants = {
        name: _entrant(course, field[name], bands[name], bands["last"], actual) for name in names
    }
    ranked = sorted(names, key=lambda name: np.nan_to_num(entrants[name].relative, nan=np.inf))
    return {name: entrants[name] for name in ranked}


def _entrant(
    course: Course,
    forecaster: str | Equations,
    bands: Floats,
    last: Floats,
    actual: Mapping[str, Floats],
) -> Entrant:
    found = {
        name: score(bands[..., i], last[..., i], y, course.ahead, course.level, course.scale)
        for i, (name, y) in enumerate(actual.items())
    }
    scores = {name: each for name, each in found.items() if each}
    reasons, leak = {}, None
    if isinstance(forecaster, Equations):
        unseen = set(actual) - set(forecaster.pairs.values())
        reasons = dict.fromkeys(unseen, "The model does not observe it.")
        held_out = course.counts.time[[course.origins[0], -1]]
        leak = starting_value_leak(forecaster.model, course.counts, *held_out)
    elif len(scores) < len(actual):
        # A runner carries only numbers, so the refusal is asked for again.
        reasons = from_family(course, forecaster, course.origins[0])[1]
    usual = "It could not be fitted or run from most origins."
    return Entrant(scores, {n: reasons.get(n, usual) for n in actual if n not in scores}, leak)


def _picked(entrants: Mapping[str, Entrant], pick: str | None) -> str:
    if pick is None:
        return next(
            name
            for name, each in entrants.items()
            if not each.absent and all(found.projection for found in each.scores.values())
        )
    if not any(found.projection for found in entrants[pick].scores.values()):
        reason = next(iter(entrants[pick].absent.values()), "It fails on the whole record.")
        raise WorkError(f"'{pick}' gives no forecast. {reason} Pick another.")
    return pick
