"""One forecaster run from every origin in turn. This is the only place that cuts off the past.

An origin is a number of rows that may be seen. Each fit, transform and starting value is made
from `counts.between(None, that time)`, so nothing later can reach it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import TraplineError
from trapline.engine.core.grid import step_of
from trapline.engine.core.record import Record
from trapline.engine.core.work import Arrays, Key
from trapline.engine.forecasting.methods import FAMILIES, Draws
from trapline.engine.forecasting.scale import ForecastScale
from trapline.engine.forecasting.scores import rms
from trapline.engine.problem.problem import Problem, build_problem
from trapline.engine.problem.random_runs import later_counts
from trapline.engine.problem.run import run_model
from trapline.engine.search.search import search
from trapline.engine.search.steps import SearchOptions

SCORING_PATHS = 200
FINAL_PATHS = 4000


@dataclass(frozen=True, eq=False)
class Backtest:
    """The data and settings that every forecaster is given."""

    counts: Record
    """With a row for every step."""
    scale: ForecastScale
    origins: tuple[int, ...]
    """Those that are scored, then the whole record."""
    horizon: int
    ahead: int
    level: float
    seed: int

    @property
    def key(self) -> Key:
        return {
            "counts": self.counts.key,
            "transform": self.scale.transform,
            "zeros": self.scale.zeros,
            "origins": self.origins,
            "horizon": self.horizon,
            "ahead": self.ahead,
            "level": self.level,
            "seed": self.seed,
        }

    @property
    def end(self) -> float:
        """The last time that is forecast."""
        return float(self.counts.time[-1] + self.ahead * step_of(self.counts.time))

    def past(self, origin: int) -> Record:
        return self.counts.between(None, self.counts.time[origin - 1])

    def steps(self, origin: int) -> int:
        return self.ahead if origin == self.origins[-1] else self.horizon


@dataclass(frozen=True, eq=False)
class OdeForecaster:
    """A differential-equation model as a forecaster."""

    problem: Problem
    """At the first origin."""
    starts: int | None
    leak: str | None

    def key(self, scale: ForecastScale) -> Key:
        own = self.problem
        zeros = None if scale.logarithmic else own.zeros  # The backtest's key has the scale's.
        options = {"mapping": own.pairs, "t0": own.t0, "loss": own.loss, "zeros": zeros}
        options["scoring"] = own.scoring and own.scoring.key
        return {"model": own.model.key, "starts": self.starts, **options}


Piece = tuple[Backtest, str | OdeForecaster]
Bands = dict[str, Floats]
"""For each series, rows of the lower limit, the median and the upper limit, on the scored scale."""


def rolling_forecasts(piece: Piece) -> Iterator[Arrays]:
    """Ends with "bands", by origin, limit or median, step and series; NaN where it failed."""
    backtest, forecaster = piece
    names = backtest.counts.names
    shape = len(backtest.origins), 3, max(backtest.horizon, backtest.ahead), len(names)
    bands = np.full(shape, np.nan)
    found: Iterator[Bands]
    if isinstance(forecaster, str):
        found = (family_forecast(backtest, forecaster, origin)[0] for origin in backtest.origins)
    else:
        found = _ode_forecasts(backtest, forecaster)
    for done, by_series in enumerate(found):
        for name, band in by_series.items():
            bands[done, :, : band.shape[1], names.index(name)] = band
        yield {"share": np.array((done + 1) / len(backtest.origins))}
    yield {"share": np.array(1.0), "bands": bands}


def family_forecast(backtest: Backtest, family: str, origin: int) -> tuple[Bands, dict[str, str]]:
    """The forecasts from one origin, and why any series has none."""
    past = backtest.past(origin)
    paths = FINAL_PATHS if origin == backtest.origins[-1] else SCORING_PATHS
    draws = Draws(backtest.steps(origin), paths, np.random.default_rng([backtest.seed, origin]))
    try:
        futures, reasons = FAMILIES[family](backtest.scale.for_fitting(past), draws)
    except TraplineError as error:
        return {}, dict.fromkeys(past.names, str(error))
    shares = 0.5 + backtest.level * np.array([-0.5, 0, 0.5])
    bands = {
        name: backtest.scale.unranked(np.quantile(paths, shares, axis=0), past.select(name))
        for name, paths in futures.items()
    }
    return bands, reasons


def _ode_forecasts(backtest: Backtest, equations: OdeForecaster) -> Iterator[Bands]:
    """A full search at the first origin; each later one refines the fit before it."""
    fitted, first = None, SearchOptions("auto", equations.starts, seed=backtest.seed)
    for origin in backtest.origins:
        past = backtest.past(origin).select(*equations.problem.pairs.values())
        try:
            problem = build_problem(
                fitted or equations, backtest.scale.for_equations(past), until=backtest.end
            )
            *_, last = search(problem, SearchOptions("local") if fitted else first)
        except TraplineError:
            fitted = None
            yield {}
        else:
            fitted = replace(equations, problem=problem.with_values(last.values))
            yield _projected(backtest, fitted.problem, past, backtest.steps(origin))


def _by_random_runs(backtest: Backtest, fitted: Problem, future: Floats) -> Bands:
    """With the model's own noise, from where the counts leave it."""
    paths = FINAL_PATHS if future[0] > backtest.counts.time[-1] else 2 * SCORING_PATHS
    random = np.random.default_rng([backtest.seed, fitted.counts.size])
    counts = later_counts(fitted, future - fitted.t0, paths, random)[fitted.observations]
    # A run that has broken down is left out, and the forecast fails where most have.
    failed = np.isfinite(counts).mean(axis=2) < 0.5
    counts[failed] = 0
    ends = np.nanquantile(counts, 0.5 + backtest.level * np.array([-0.5, 0, 0.5]), axis=2)
    ends[:, failed] = np.nan
    if backtest.scale.logarithmic and not backtest.scale.offset:
        ends[ends == 0] = 0.5  # A count of 0 has no logarithm.
    return {
        name: backtest.scale.applied(ends[:, i]) for i, name in enumerate(fitted.pairs.values())
    }


def _projected(backtest: Backtest, fitted: Problem, past: Record, steps: int) -> Bands:
    """The fitted curve carried on, within the scatter of the counts about it."""
    from scipy.special import ndtri

    future = past.time[-1] + step_of(backtest.counts.time) * np.arange(1, steps + 1)
    if fitted.model.has_likelihood:
        return _by_random_runs(backtest, fitted, future)
    run = run_model(fitted.model, fitted.t0, np.r_[past.time, future], fitted.pairs, quick=True)
    quantiles = ndtri(0.5 + backtest.level / 2) * np.array([[-1], [0], [1]])
    bands = {}
    for name, seen in backtest.scale.for_scoring(past).series.items():
        curve = backtest.scale.applied(run.observed[name])
        residuals = (curve[:-steps] - seen)[np.isfinite(seen)]
        bands[name] = curve[-steps:] + quantiles * rms(residuals)
    return bands
