"""One forecaster run from every origin in turn. This is the only place that cuts off the past.

An origin is a number of rows that may be seen. Each fit, transform and starting value is made
from `counts.between(None, that time)`, so nothing later can reach it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import TraplineError
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Arrays, Key
from trapline.engine.forecasting.methods import FAMILIES, Draws
from trapline.engine.forecasting.scale import Scale
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.simulation import run_model
from trapline.engine.search.search import search
from trapline.engine.search.steps import SearchOptions

SCORING_PATHS = 200
FINAL_PATHS = 4000


@dataclass(frozen=True, eq=False)
class Backtest:
    """The data and settings that every forecaster is given."""

    counts: Record
    """With a row for every step."""
    scale: Scale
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
    def step(self) -> float:
        return float(np.ptp(self.counts.time)) / (self.counts.time.size - 1)

    def past(self, origin: int) -> Record:
        return self.counts.between(None, self.counts.time[origin - 1])

    def steps(self, origin: int) -> int:
        return self.ahead if origin == self.origins[-1] else self.horizon


@dataclass(frozen=True, eq=False)
class OdeForecaster:
    """A differential-equation model as a forecaster."""

    model: Model
    pairs: Mapping[str, str]
    """Observation to series."""
    t0: float
    loss: LossName
    zeros: Zeros
    """For the loss, where the transform has not dealt with them."""
    starts: int | None
    leak: str | None

    @property
    def key(self) -> Key:
        options = {"mapping": self.pairs, "t0": self.t0, "loss": self.loss, "starts": self.starts}
        return {"model": self.model.key, "zeros": self.zeros, **options}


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
        found = (from_family(backtest, forecaster, origin)[0] for origin in backtest.origins)
    else:
        found = _from_equations(backtest, forecaster)
    for done, by_series in enumerate(found):
        for name, band in by_series.items():
            bands[done, :, : band.shape[1], names.index(name)] = band
        yield {"share": np.array((done + 1) / len(backtest.origins))}
    yield {"share": np.array(1.0), "bands": bands}


def from_family(backtest: Backtest, family: str, origin: int) -> tuple[Bands, dict[str, str]]:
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


def _from_equations(backtest: Backtest, equations: OdeForecaster) -> Iterator[Bands]:
    """A full search at the first origin; each later one refines the fit before it."""
    fitted = None
    for origin in backtest.origins:
        past = backtest.past(origin).select(*equations.pairs.values())
        options = (
            SearchOptions("local")
            if fitted
            else SearchOptions("auto", equations.starts, seed=backtest.seed)
        )
        try:
            problem = build_problem(
                fitted or equations.model,
                backtest.scale.for_equations(past),
                loss=equations.loss,
                zeros=equations.zeros,
                mapping=equations.pairs,
                t0=equations.t0,
            )
            *_, last = search(problem, options)
        except TraplineError:
            fitted = None
            yield {}
        else:
            fitted = problem.model.with_values(last.values)
            yield _projected(backtest, equations, fitted, past, backtest.steps(origin))


def _projected(
    backtest: Backtest, equations: OdeForecaster, model: Model, past: Record, steps: int
) -> Bands:
    """The fitted curve carried on, within the scatter of the counts about it."""
    from scipy.special import ndtri

    time = np.concatenate([past.time, past.time[-1] + backtest.step * np.arange(1, steps + 1)])
    run = run_model(model, equations.t0, time, equations.pairs, quick=True)
    reach = ndtri(0.5 + backtest.level / 2) * np.array([[-1], [0], [1]])
    bands = {}
    for name, seen in backtest.scale.for_scoring(past).series.items():
        curve = backtest.scale.applied(run.observed[name])
        misses = (curve[:-steps] - seen)[np.isfinite(seen)]
        bands[name] = curve[-steps:] + reach * np.sqrt(np.mean(misses**2))
    return bands
