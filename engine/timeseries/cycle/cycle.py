"""The amplitude and phase of a regular cycle, by the mixed model of Bulmer (1974).

    x_t = μ + α sin 2πω(t − φ) + β x_{t−1} + e_t

The sine keeps the period regular and the lag lets the amplitude wander. The cycle is tested by F,
on 2 and n − 4 − b degrees of freedom for n values in b unbroken blocks, less one for each degree
of trend. All the series share one period, so that their phases can be compared.

That test's null is an AR(1), which smoother noise defeats. A claim must beat any red noise too.

Bulmer takes the period as known. If it is estimated, the p-value allows for the search by Baluev's
(2008) bound. A phase's standard error includes the reference's, taking the two as independent.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import on_grid, step_of
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import each_series
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.stats.claims import Claim, claims_among, either_p
from trapline.engine.stats.red_noise import cycle_test, searched_p_value
from trapline.engine.stats.regression import f_test, regress
from trapline.engine.stats.usable import require_variation, transformable
from trapline.engine.timeseries.cycle.models import CycleModel, Terms, Wave, average_wave
from trapline.engine.timeseries.cycle.period import (
    FrequencyProfile,
    Period,
    best_period,
)
from trapline.engine.timeseries.cycle.residuals import ResidualCorrelations, residual_correlations

LOG_BASES = {"log10": np.log(10), "log": 1.0, "ranks": 1.0}
SURE = 0.001
"""A series with a smaller p-value fixes the period for the others."""


@dataclass(frozen=True, eq=False)
class SeriesCycle(Wave):
    """The cycle of one series. Each `_se` is a standard error.

    Attributes:
        amplitude, peak, beta: The mean cycle's half height, a peak's time, and the lag's β.
        ratio: Peak over trough, on the scale of the counts; NaN unless they were logged.
        phase: How much later than the reference series it peaks, within half a period.
        f_ratio, p_at_period: Bulmer's test, which takes the period as known.
        p_value: The same, allowing for any search for the period.
        own_period: The period that this series alone prefers, if clearly not the shared one.
        models, aic: The fits "none", "sine", "ar2" and "mixed", and their AIC on shared rows.
    """

    ratio: float
    ratio_se: float
    phase: float
    phase_se: float
    f_ratio: float
    p_value: float
    p_at_period: float
    own_period: float | None
    models: Mapping[str, CycleModel]
    aic: Mapping[str, float]

    @property
    def rss(self) -> float:
        return self.models["mixed"].fit.rss

    @property
    def cyclic(self) -> bool:
        return self.p_value < 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Result):
    """Bulmer's models of each series, at one shared period.

    Attributes:
        series: Each series' `SeriesCycle`, by name.
        skipped: Why each other series could not be used.
        period: The shared period, in the record's unit of time.
        estimate: That period with its standard error; None if it was given.
        reference: The series that phases count from.
        step: The time between rows.
        trend, transform, record: As they were given.
    """

    command = "cycle"
    series: Mapping[str, SeriesCycle]
    skipped: Mapping[str, str]
    period: float
    estimate: Period | None
    reference: str
    trend: int
    transform: Transform
    step: float
    record: Record

    @cached_property
    def red_noise_p(self) -> dict[str, float]:
        """Each series' p-value against any noise without a spectral peak, and not only an AR(1)."""
        values = {name: each.models["mixed"].values for name, each in self.series.items()}
        steps, found = self.period / self.step, {}
        for name, x in values.items():
            test = cycle_test(x, None, self.trend)
            # A cycle of some other period is no evidence for this one.
            found[name] = test.p_value if test.is_of(steps) or np.isnan(test.p_value) else 1.0
        least = SURE / len(values)
        sure = {name for name, e in self.series.items() if max(found[name], e.p_value) < least}
        for name, x in values.items():
            if self.estimate is None or sure - {name}:
                found[name] = either_p(cycle_test(x, steps, self.trend).p_value, found[name])
        return found

    @cached_property
    def claims(self) -> tuple[Claim, ...]:
        """A "cycle" for each series that passes both tests, allowing for how many were tried."""
        both = {
            (name,): float(np.maximum(each.p_value, self.red_noise_p[name]))
            for name, each in self.series.items()
        }
        return claims_among("cycle", both)

    def correlations(self, lags: int = 1) -> ResidualCorrelations:
        """The correlations between the series' residuals, up to `lags` steps apart."""
        residuals = {name: each.models["mixed"].fit.residuals for name, each in self.series.items()}
        return residual_correlations(residuals, lags)


def cycle(
    record: Data,
    *,
    period: float | None = None,
    trend: Literal[0, 1, 2] = 0,
    reference: str | None = None,
    near: float | None = None,
    transform: Transform = "log10",
    zeros: Zeros = None,
) -> Cycles:
    """Test each series for a regular cycle, and give its amplitude and phase (Bulmer 1974).

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        period: By default, the one that fits all the series best.
        trend: The degree of the polynomial trend to remove.
        reference: The series that phases count from. By default, the first cyclic one.
        near: Report the peak nearest this time. By default a round one, such as 1900.
    """
    record = as_record(record)
    scaled, refused = transformable(record, transform, zeros)
    grid = on_grid(scaled)
    step = step_of(grid.time)
    _check(grid, step, period, trend, near)
    null, skipped = each_series(grid.names, lambda name: _without_cycle(grid, name, trend))
    estimate = None
    if period is None:
        estimate = best_period([FrequencyProfile(model) for model in null.values()], step)
        period = estimate.value
    shared = float(period)
    found, unfit = each_series(
        null, lambda name: _analysed(name, null[name], shared, step, estimate, transform)
    )
    found, skipped = _waive_search_correction(found), refused | skipped | unfit
    if reference is None:
        reference = next((name for name, each in found.items() if each.cyclic), next(iter(found)))
    elif (reference := record.find(reference)) in skipped:
        raise InputError(skipped[reference])
    if near is None:
        near = _roundest(*grid.time[np.isfinite(grid.series[reference])][[0, -1]])
    series = _aligned(found, reference, shared, estimate, near)
    return Cycles(series, skipped, shared, estimate, reference, trend, transform, step, record)


def _check(grid: Record, step: float, period: float | None, trend: int, near: float | None) -> None:
    if trend not in (0, 1, 2):
        raise InputError(
            f"{spell('trend')} takes 0 (none), 1 (linear) or 2 (quadratic), not {trend}."
        )
    if period is not None and not 2 * step < period < np.inf:
        raise InputError(
            f"A period of {period:g} cannot be seen in values {grid.duration(step)} apart. "
            f"Give a {spell('period')} above {2 * step:g}, "
            "or leave it out to have it estimated."
        )
    if near is not None and not np.isfinite(near):
        raise InputError(f"{spell('near')} takes a finite time, not {near}.")


def _without_cycle(grid: Record, name: str, trend: int) -> CycleModel:
    """The trend and the lag alone: the model against which the cycle is tested."""
    values = grid.series[name]
    require_variation(name, values, trend + 6, f"Bulmer's model, with {trend + 4} coefficients,")
    usable = int(np.isfinite(np.diff(values)).sum())
    if usable < trend + 5:
        raise InputError(
            f"Bulmer's model needs at least {trend + 5} values of '{name}' that directly follow "
            f"another, but there are {usable}. Use {spell('interpolate')}, or `spectrum`."
        )
    terms = Terms(int(trend), None, 1, float(grid.time[np.isfinite(values)].mean()))
    model = terms.fit(grid.time, values, f"Bulmer's model of '{name}'")
    if _exact(model):
        raise InputError(f"'{name}' follows a trend or its last value exactly, and has no cycle.")
    return model


def _exact(model: CycleModel) -> bool:
    return bool(model.fit.variance < 1e-14 * np.nanvar(model.values))


def _analysed(
    name: str,
    null: CycleModel,
    period: float,
    step: float,
    estimate: Period | None,
    transform: Transform,
) -> SeriesCycle:
    models = _models(name, null, period)
    mixed = models["mixed"]
    wave = average_wave(mixed, period, step)
    f_ratio, p_value = f_test(null.fit.rss, mixed.fit, 2)
    position = np.flatnonzero(mixed.fit.used).astype(float)
    searched = searched_p_value(p_value, f_ratio, mixed.fit.df, position)
    with np.errstate(over="ignore", invalid="ignore"):
        log_range = 2 * LOG_BASES.get(transform, np.nan)
        ratio = float(np.exp(log_range * wave.amplitude))
    return SeriesCycle(
        **vars(wave),
        ratio=ratio,
        ratio_se=ratio * float(log_range) * wave.amplitude_se,
        phase=0.0,
        phase_se=0.0,
        f_ratio=f_ratio,
        p_value=searched if estimate else p_value,
        p_at_period=p_value,
        own_period=_own_period(null, period, step) if estimate else None,
        models=models,
        aic=_aic(models, searched=estimate is not None),
    )


def _models(name: str, null: CycleModel, period: float) -> dict[str, CycleModel]:
    def fitted(period: float | None, order: int) -> CycleModel:
        terms = replace(null.terms, period=period, order=order)
        return terms.fit(null.time, null.values, f"Bulmer's model of '{name}'")

    models = {"none": fitted(None, 0), "sine": fitted(period, 0)}
    with suppress(InputError):
        models["ar2"] = fitted(None, 2)
    # The lag of an exact sine is a sine too, so β is undetermined, and is taken as 0.
    models["mixed"] = models["sine"] if _exact(models["sine"]) else fitted(period, 1)
    return models


def _aic(models: Mapping[str, CycleModel], searched: bool) -> dict[str, float]:
    shared = np.all([model.fit.used for model in models.values()], axis=0)
    scores = dict.fromkeys(models, np.nan)
    for kind, model in models.items():
        with suppress(InputError):
            design = model.terms.design(model.time, model.values)
            fit = regress(design[shared], model.values[shared])
            count = fit.coefficients.size + 1 + (searched and model.terms.period is not None)
            variance = max(fit.rss / fit.rows, 1e-14 * float(np.nanvar(model.values)))
            scores[kind] = float(fit.rows * (np.log(2 * np.pi * variance) + 1) + 2 * count)
    return scores


def _own_period(null: CycleModel, shared: float, step: float) -> float | None:
    profile = FrequencyProfile(null)
    try:
        own = best_period([profile], step)
    except InputError:
        return None
    # A chance peak seldom gains more than ln n + 3; twice that leaves little doubt.
    gain = profile.gain(step / own.value) - profile.gain(step / shared)
    return own.value if gain > 2 * np.log(null.fit.rows) + 6 and not own.at_limit else None


def _waive_search_correction(found: Mapping[str, SeriesCycle]) -> dict[str, SeriesCycle]:
    """A p-value need not allow for the search if another series clearly fixes the period."""
    sure = {name for name, each in found.items() if each.p_value < SURE / len(found)}
    return {
        name: replace(each, p_value=each.p_at_period) if sure - {name} else each
        for name, each in found.items()
    }


def _roundest(first: float, last: float) -> float:
    """The time with most trailing zeros strictly between two, nearest their middle."""
    unit = 10.0 ** np.ceil(np.log10(last - first) + 1)
    while not first < (time := round((first + last) / 2 / unit) * unit) < last:
        unit /= 10
    return float(time)


def _aligned(
    found: Mapping[str, SeriesCycle],
    reference: str,
    period: float,
    estimate: Period | None,
    near: float,
) -> dict[str, SeriesCycle]:
    """Move the reference's peak by whole periods towards `near`, and the others towards it."""

    def nearest(peak: float, time: float) -> float:
        return peak + period * round((time - peak) / period)

    base = found[reference]
    anchor = nearest(base.peak, near)
    # An error in the period builds up with every cycle from the middle of the series.
    drift = estimate.se / period if estimate and not estimate.at_limit else 0.0
    series = {}
    for name, each in found.items():
        peak, middle = nearest(each.peak, anchor), each.models["mixed"].terms.origin
        apart = drift * (middle - base.models["mixed"].terms.origin)
        phase_se = np.linalg.norm([each.peak_se, base.peak_se, apart])
        series[name] = replace(
            each,
            peak=peak,
            peak_se=float(np.hypot(each.peak_se, drift * (peak - middle))),
            phase=peak - anchor,
            phase_se=0.0 if name == reference else float(phase_se),
        )
    return series
