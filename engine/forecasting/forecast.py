"""Every family of model scored on values that none of them saw.

The last steps of the record are held out. From each origin before one of them, every model is
fitted afresh to the past alone and predicts up to `horizon` steps. All are scored on the same
values and scale by root mean squared error, beside the last value and the mean. Each is then
fitted to the whole record and projected.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.grid import on_grid, step_of
from trapline.engine.core.notebook import Data
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.prepare import SeriesMap, with_replicates
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import REDONE, Progress, Runner, Stage, no_progress, serial
from trapline.engine.forecasting import rolling
from trapline.engine.forecasting.leaks import preparation_leaks, starting_value_leak
from trapline.engine.forecasting.methods import BASELINES, FAMILIES
from trapline.engine.forecasting.results import Forecast, ModelScores
from trapline.engine.forecasting.rolling import Backtest, OdeForecaster
from trapline.engine.forecasting.scale import ForecastScale
from trapline.engine.forecasting.scores import score
from trapline.engine.models.groups import named_groups
from trapline.engine.models.library import ModelSource, as_model, load_model
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.inputs import input_notes
from trapline.engine.problem.binding.matching import applies, match
from trapline.engine.problem.binding.timing import check_grid
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Fitted, build_problem
from trapline.engine.search.steps import SearchOptions
from trapline.engine.stats.usable import require_variation

DEFAULT_MODEL = "lotka-volterra"
LEAST_PAST = 6
MOST_HELD_OUT = 20
"""The default is a quarter of the record, up to this."""

VERSION = 2


def forecast(
    record: "Data | Fitted",
    *,
    models: Sequence[ModelSource | Fitted] | None = None,
    families: Sequence[str] | None = None,
    pick: str | None = None,
    holdout: int | None = None,
    horizon: int = 5,
    ahead: int = 10,
    level: float = 0.9,
    transform: Transform = "log",
    zeros: Zeros = None,
    loss: LossName | None = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Forecast:
    """Score models on the last steps of a record, which no fit sees, and then forecast.

    Args:
        record: A record, a DataFrame, a bundled record's name or a path. Or a fit, which brings
            its series, model, loss, zeros, mapping and start.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        models: Differential-equation models, their names or paths, or fits. By default
            Lotka–Volterra, if the record has its series.
        families: The time-series models, by default all: "sine", "cycle", "linear", "kernel",
            "local_linear", "additive", "threshold" and "var". "last" and "mean" always run.
        pick: The name of the model to forecast with. By default, the best.
        holdout: How many last steps to score. By default a quarter, up to 20.
        horizon: How many steps ahead to score from each origin.
        ahead, level: How many steps to forecast, and the share that an interval should hold.
        loss: How equations are fitted. By default "log" under a logarithm, or else "peak".
        mapping: Each observation's series, where their names differ.
        t0: When the initial state holds. By default, a model's `start`, or the first time.
        starts: How many starts each model's first search tries.
        seed: One seed gives one answer, under any runner.
        progress: Called with the share done and a few words.
        runner: From `trapline.data.open_runner`, for cores, clusters and checkpoints.
    """
    if isinstance(models, str | PathLike | Model | Fitted):
        models = [models]
    for each in (record, *(models or ())):
        given = each.problem.model if isinstance(each, Fitted) else each
        if isinstance(given, Model) and named_groups(given):
            raise no_groups()
    if isinstance(record, Fitted):
        own, models = record.problem, [record, *(models or ())]
        record = own.given if mapping else own.given.keeping_all().select(*own.pairs.values())
        loss, t0 = loss or own.loss, own.t0 if t0 is None else t0
        zeros = own.zeros if zeros is None else zeros
    record, mapping = with_replicates(as_record(record), mapping or {})
    whole_number("horizon", horizon, 1, 1000)
    whole_number("ahead", ahead, 1, 1000)
    SearchOptions(starts=starts, seed=seed)  # Refuses bad values before any work is done.
    if not 0 < level < 1:
        raise InputError(
            f"The level of an interval lies between 0 and 1, as 0.9 does, not {level}."
        )
    leaks, scale = preparation_leaks(record), ForecastScale(transform, zeros)
    # Each replicate is forecast, and so fitted, as a series of its own.
    grid = _trimmed(on_grid(replace(record, replicates={}).keeping_all()))
    size = grid.time.size
    first = size - _holdout(size, holdout)
    usable, skipped = each_series(grid.names, lambda name: _scored(grid, name, scale, first))
    horizon = min(horizon, size - first)
    origins = tuple(range(first, size + 1))
    backtest = Backtest(grid.select(*usable), scale, origins, horizon, ahead, level, seed)

    forecasters = _families(families, len(usable))
    sources = list(default_models(backtest.counts, mapping) if models is None else models)
    for source, part in zip(sources, _parts(mapping, sources, backtest.counts), strict=True):
        equations = _ode_forecaster(backtest, source, loss, part, t0, starts)
        name = equations.problem.model.name
        while name in forecasters:
            name += "′"
        forecasters[name] = equations
    if pick is not None and pick not in forecasters:
        raise unknown("model in this comparison", pick, forecasters)

    windows = np.add.outer(origins[:-1], np.arange(horizon))
    actual = {name: np.append(y, [np.nan] * horizon)[windows] for name, y in usable.items()}
    keys = [each if isinstance(each, str) else each.key(scale) for each in forecasters.values()]
    stage = Stage("forecast", VERSION, {**backtest.key, "forecasters": keys})
    runner.claim({"analysis": "forecast", **stage.problem})
    notes: tuple[str, ...] = () if next(runner.older(stage), None) is None else (REDONE,)
    for each in forecasters.values():
        if not isinstance(each, str) and (driven := each.problem.model).inputs:
            told = (
                f"{driven.name} was given the later values of {', '.join(driven.inputs)} at each "
                "origin, which a real forecast would not know."
            )
            notes += (told, *input_notes(driven, each.problem.t0, backtest.end))
    entrants = _evaluate(backtest, forecasters, actual, stage, progress, runner)
    return Forecast(
        backtest.counts,
        skipped,
        entrants,
        _picked(entrants, pick),
        grid.time[first - 1 : -1],
        actual,
        grid.time[-1] + step_of(grid.time) * np.arange(1, ahead + 1),
        transform,
        scale.scored,
        level,
        leaks,
        seed,
        notes,
    )


def no_groups() -> InputError:
    return InputError(
        "forecast refits a model to one record at each origin, so it does not take groups. Choose "
        f"one group with {spell('series')}, and a model without each. To run a fit by group on, "
        f"use simulate with {spell('until')}."
    )


def _trimmed(grid: Record) -> Record:
    times = grid.time[np.isfinite(list(grid.series.values())).any(axis=0)]
    return grid.between(times[0], times[-1]) if times.size else grid


def _holdout(size: int, holdout: int | None) -> int:
    if holdout is None:
        holdout = int(np.clip(size // 4, 2, MOST_HELD_OUT))
    whole_number("holdout", holdout, 1)
    if size - holdout < LEAST_PAST:
        raise InputError(
            f"Holding out {holdout} steps needs at least {holdout + LEAST_PAST}, and the record "
            f"has {size}. Use a longer record or a smaller {spell('holdout')}."
        )
    return holdout


def _scored(grid: Record, name: str, scale: ForecastScale, first: int) -> Floats:
    values = scale.for_scoring(grid.select(name)).series[name]
    if np.isnan(values[first:]).all():
        raise InputError(
            f"'{name}' has no value from {grid.time[first]:.10g} on to be scored against. "
            f"End the window where it ends, with {spell('years')}."
        )
    require_variation(name, values[:first], LEAST_PAST, "Before the held-out steps, a forecast")
    return values


def _families(chosen: Sequence[str] | None, series: int) -> dict[str, str | OdeForecaster]:
    if chosen is None:
        chosen = [name for name in FAMILIES if name != "var" or series > 1]
    if wrong := [name for name in chosen if name not in FAMILIES]:
        raise unknown("family", wrong[0], FAMILIES)
    return {name: name for name in FAMILIES if name in (*BASELINES, *chosen)}


def default_models(record: Record, mapping: Mapping[str, str] | None) -> list[Model]:
    """The equations that are scored when none are named."""
    model = load_model(DEFAULT_MODEL)
    if mapping:
        return [model]
    with suppress(InputError):
        if len(match(model, record, {})[1]) == len(model.observations):
            return [model]
    return []


def _parts(
    mapping: Mapping[str, str], sources: Sequence[ModelSource | Fitted], record: Record
) -> list[dict[str, str]]:
    """Each model's part of the mapping. What none can use is left to all, to be refused."""
    models = [
        each.problem.model if isinstance(each, Fitted) else as_model(each) for each in sources
    ]
    usable = [{k for k, s in mapping.items() if applies(each, record, k, s)} for each in models]
    stray = set(mapping).difference(*usable)
    return [{k: s for k, s in mapping.items() if k in own | stray} for own in usable]


def _ode_forecaster(
    backtest: Backtest,
    source: ModelSource | Fitted,
    loss: LossName | None,
    mapping: Mapping[str, str] | None,
    t0: float | None,
    starts: int | None,
) -> OdeForecaster:
    scale, counts = backtest.scale, backtest.counts
    zeros: Zeros = scale.offset or None
    fitted_to = None
    if isinstance(source, Fitted):
        own = source.problem
        source, fitted_to = own.model, own.record
        loss, t0 = loss or own.loss, own.t0 if t0 is None else t0
        mapping = mapping or {key: name for key, name in own.pairs.items() if name in counts.series}
        # A logarithmic scale decides what becomes of the zeros.
        zeros = zeros if scale.logarithmic else scale.zeros or own.zeros
    model, past = as_model(source), scale.for_equations(backtest.past(backtest.origins[0]))
    loss = loss or ("log" if scale.logarithmic else "peak")
    problem = build_problem(
        model, past, loss=loss, zeros=zeros, mapping=mapping, t0=t0, until=backtest.end
    )
    later = counts.time[-1] + step_of(counts.time) * np.arange(backtest.ahead + 1)
    check_grid(problem.model, problem.t0, np.append(counts.time, later), counted=True)
    first, last = counts.time[[backtest.origins[0], -1]]
    leak = starting_value_leak(problem.model, counts, first, last, fitted_to)
    return OdeForecaster(problem, starts, leak)


def _evaluate(
    backtest: Backtest,
    forecasters: Mapping[str, str | OdeForecaster],
    actual: Mapping[str, Floats],
    stage: Stage,
    progress: Progress,
    runner: Runner,
) -> dict[str, ModelScores]:
    names, shares, bands = list(forecasters), np.zeros(len(forecasters)), {}
    # A differential equation takes about as long as all the other families together.
    weights = [1 if isinstance(each, str) else len(FAMILIES) for each in forecasters.values()]
    pieces = [(backtest, each) for each in forecasters.values()]
    for outcome in runner(stage, rolling.rolling_forecasts, pieces):
        shares[outcome.index] = outcome.arrays["share"]
        progress(float(np.average(shares, weights=weights)), names[outcome.index])
        if outcome.finished:
            bands[names[outcome.index]] = outcome.arrays["bands"]
    entrants = {
        name: _model_scores(backtest, forecasters[name], bands[name], bands["last"], actual)
        for name in names
    }
    ranked = sorted(names, key=lambda name: entrants[name].rank)
    return {name: entrants[name] for name in ranked}


def _model_scores(
    backtest: Backtest,
    forecaster: str | OdeForecaster,
    bands: Floats,
    last: Floats,
    actual: Mapping[str, Floats],
) -> ModelScores:
    found = {
        name: score(bands[..., i], last[..., i], y, backtest.ahead, backtest.level, backtest.scale)
        for i, (name, y) in enumerate(actual.items())
    }
    scores = {name: each for name, each in found.items() if each}
    reasons, leak = {}, None
    if isinstance(forecaster, OdeForecaster):
        unseen = set(actual) - set(forecaster.problem.pairs.values())
        reasons = dict.fromkeys(unseen, "The model does not observe it.")
        leak = forecaster.leak
    elif len(scores) < len(actual):
        # A runner carries only numbers, so the refusal is asked for again.
        reasons = rolling.family_forecast(backtest, forecaster, backtest.origins[0])[1]
    usual = "It could not be fitted or run from most origins."
    return ModelScores(scores, {n: reasons.get(n, usual) for n in actual if n not in scores}, leak)


def _picked(entrants: Mapping[str, ModelScores], pick: str | None) -> str:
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
