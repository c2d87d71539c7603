"""The time-series models as forecasters. Each is given the past alone, and draws futures.

A future has a row for each path and a column for each step. Noise is normal and comes in antithetic
pairs, so the median path of a linear model is exactly its expected value.

Paths of the nonlinear lag models are kept within one range of the data on either side.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import lagged
from trapline.engine.core.per_series import each_series
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.forecasting.scores import rms
from trapline.engine.stats.autoregression import aic_by_order, autoregress, complete_rows
from trapline.engine.stats.usable import require_variation
from trapline.engine.timeseries.cycle.cycle import cycle
from trapline.engine.timeseries.cycle.models import CycleModel
from trapline.engine.timeseries.structure import kernel
from trapline.engine.timeseries.structure.additive import best_by_order
from trapline.engine.timeseries.threshold.setar import LEAST_ROWS, fit_setar
from trapline.engine.timeseries.var.var import VarFit, var

MAX_ORDER = 4
ROWS_A_LAG = 6
SMOOTHED_ROWS = 400
"""The kernel and additive models see this many recent rows, which bounds their cost."""
MOST_VAR_SERIES = 4


@dataclass(frozen=True)
class Draws:
    steps: int
    paths: int
    rng: np.random.Generator

    def noise(self, steps: int) -> Floats:
        half = self.rng.normal(size=(self.paths // 2, steps))
        return np.vstack([half, -half])


Futures = tuple[dict[str, Floats], dict[str, str]]
"""The paths of each series, and why there are none for the others."""

Forecaster = Callable[[Record, Draws], Futures]
Rule = Callable[[Floats], tuple[Floats, Floats | float]]
"""From rows of lags, the latest first, to the next value's mean and standard deviation."""


def _per_series(
    method: Callable[[Floats, str, Draws], Floats], past: Record, draws: Draws
) -> Futures:
    return each_series(past.names, lambda name: method(past.series[name], name, draws))


def _iterate(values: Floats, order: int, rule: Rule, draws: Draws, *, nonlinear: bool) -> Floats:
    """Iterate from the last full set of lags, keeping any value that was seen since."""
    start = np.flatnonzero(np.isfinite(lagged(values, order - 1)).all(axis=1))[-1] + 1
    known = np.concatenate([values[start - order :], np.full(draws.steps, np.nan)])
    paths, noise = np.tile(known, (draws.paths, 1)), draws.noise(known.size)
    low, high = np.nanmin(values), np.nanmax(values)
    # A nonlinear rule can explode outside the data; a linear one may be following a real trend.
    margin = (high - low) * (1 if nonlinear else 100)
    for step in np.flatnonzero(np.isnan(known)):
        mean, sd = rule(paths[:, step - order : step][:, ::-1])
        paths[:, step] = np.clip(mean + sd * noise[:, step], low - margin, high + margin)
    return paths[:, -draws.steps :]


def _last(values: Floats, name: str, draws: Draws) -> Floats:
    seen = np.flatnonzero(np.isfinite(values))
    sd = float(np.sqrt(np.mean(np.diff(values[seen]) ** 2 / np.diff(seen))))
    waited = values.size - 1 - seen[-1] + np.arange(1, draws.steps + 1)
    return np.asarray(values[seen[-1]] + sd * np.sqrt(waited) * draws.noise(draws.steps))


def _mean(values: Floats, name: str, draws: Draws) -> Floats:
    return np.asarray(np.nanmean(values) + np.nanstd(values, ddof=1) * draws.noise(draws.steps))


def _lag_rows(values: Floats, name: str) -> Floats:
    """The complete rows at the highest order that the series is long enough for."""
    require_variation(name, values, ROWS_A_LAG + 1, "A lag model")
    for order in range(MAX_ORDER, 0, -1):
        if len(rows := complete_rows(values, order)) >= ROWS_A_LAG * order:
            return rows
    raise InputError(f"A lag model needs {ROWS_A_LAG} values of '{name}' that follow another.")


def _linear(values: Floats, name: str, draws: Draws) -> Floats:
    order = int(aic_by_order(_lag_rows(values, name)).argmin()) + 1
    fit = autoregress(values, order, f"An AR({order}) of '{name}'")
    constant, slopes, sd = fit.coefficients[0], fit.coefficients[1:], fit.variance**0.5
    return _iterate(
        values, order, lambda lags: (constant + lags @ slopes, sd), draws, nonlinear=False
    )


def _smoothed(
    estimate: Callable[[Floats, Floats], tuple[int, Rule]], values: Floats, name: str, draws: Draws
) -> Floats:
    rows = _lag_rows(values, name)[-SMOOTHED_ROWS:]
    mean, sd = np.nanmean(values), np.nanstd(values, ddof=1)
    order, rule = estimate((rows[:, 1:] - mean) / sd, (rows[:, 0] - mean) / sd)
    return np.asarray(
        mean + sd * _iterate((values - mean) / sd, order, rule, draws, nonlinear=True)
    )


def _kernel(estimator: kernel.Estimator, lags: Floats, response: Floats) -> tuple[int, Rule]:
    orders = range(1, lags.shape[1] + 1)
    fits = {order: kernel.best_widths(lags[:, :order], response)[estimator] for order in orders}
    order = min(fits, key=lambda order: rms(fits[order].errors))
    mean = partial(kernel.estimate, estimator, lags[:, :order], response, fits[order].width)
    return order, lambda at: (mean(at), rms(fits[order].errors))


def _additive(lags: Floats, response: Floats) -> tuple[int, Rule]:
    fit = min(best_by_order(lags, response, exhaustive=2), key=lambda fit: rms(fit.errors))
    return len(fit.freedoms), lambda at: (fit.predict(at), rms(fit.errors))


def _threshold(values: Floats, name: str, draws: Draws) -> Floats:
    require_variation(name, values, 2 * LEAST_ROWS + 2, "A threshold model")
    return _iterate(values, 2, fit_setar(values, name).step, draws, nonlinear=True)


def _antithetic(model: CycleModel | VarFit, steps: int, draws: Draws) -> Floats:
    """The model's own simulated paths, each with its mirror image about the expected one."""
    paths = model.simulate(steps, draws.paths // 2, draws.rng)
    return np.concatenate([paths, 2 * model.predict(steps) - paths])


def _cycle(kind: str, past: Record, draws: Draws) -> Futures:
    found = cycle(past, transform="none")
    models = {name: each.models[kind] for name, each in found.series.items()}
    paths = {name: _antithetic(model, draws.steps, draws) for name, model in models.items()}
    return paths, dict(found.skipped)


def _var(past: Record, draws: Draws) -> Futures:
    if not 2 <= len(past.names) <= MOST_VAR_SERIES:
        raise InputError(
            f"It takes part with 2 to {MOST_VAR_SERIES} series: choose with {spell('series')}."
        )
    fit = var(past, transform="none")
    steps = draws.steps + round((past.time[-1] - fit.record.time[-1]) / fit.step)
    by_series = np.moveaxis(_antithetic(fit, steps, draws)[:, -draws.steps :], 2, 0)
    return dict(zip(fit.names, by_series, strict=True)), dict(fit.skipped)


BASELINES = ("last", "mean")
FAMILIES: dict[str, Forecaster] = {
    "last": partial(_per_series, _last),
    "mean": partial(_per_series, _mean),
    "sine": partial(_cycle, "sine"),
    "cycle": partial(_cycle, "mixed"),
    "linear": partial(_per_series, _linear),
    "kernel": partial(_per_series, partial(_smoothed, partial(_kernel, "kernel"))),
    "local_linear": partial(_per_series, partial(_smoothed, partial(_kernel, "local_linear"))),
    "additive": partial(_per_series, partial(_smoothed, _additive)),
    "threshold": partial(_per_series, _threshold),
    "var": _var,
}
