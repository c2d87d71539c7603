"""One forecaster run from every origin in turn. This is the only place that cuts off the past.

An origin is a number of rows that may be seen. Each fit, transform and starting value is made
from trapline.engine.core.work import Key
from trapline.engine.core.work import Key
from `counts.between(None, that time)`, so nothing later can reach it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import TraplineError
from trapline.engine.core.record import Record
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
class Course:
    """What every forecaster is set."""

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
class Equations:
    """A differential-equation model as a forecaster."""

    model: Model
    pairs: Mapping[str, str]
    """Observation to series."""
    t0: float
    loss: LossName
    starts: int | None

    @property
    def key(self) -> Key:
        options = {"mapping": self.pairs, "t0": self.t0, "loss": self.loss, "starts": self.starts}
        return {"model": self.model.key, **options}


Piece = tuple[Course, str | Equations]
Bands = dict[str, Floats]
"""For each series, rows of the lower limit, the median and the upper limit, on the scored scale."""


def roll(piece: Piece) -> Iterator[Arrays]:
    """Ends with "bands", by origin, limit or median, step and series; NaN where it failed."""
    course, forecaster = piece
    names = course.counts.names
    shape = len(course.origins), 3, max(course.horizon, course.ahead), len(names)
    bands = np.full(shape, np.nan)
    found: Iterator[Bands]
    if isinstance(forecaster, str):
        found = (from_family(course, forecaster, origin)[0] for origin in course.origins)
    else:
        found = _from_equations(course, forecaster)
    for done, by_series in enumerate(found):
        for name, band in by_series.items():
            bands[done, :, : band.shape[1], names.index(name)] = band
        yield {"share": np.array((done + 1) / len(course.origins))}
    yield {"share": np.array(1.0), "bands": bands}


def from_family(course: Course, family: str, origin: int) -> tuple[Bands, dict[str, str]]:
    """The forecasts from one origin, and why any series has none."""
    past = course.past(origin)
    paths = FINAL_PATHS if origin == course.origins[-1] else SCORING_PATHS
    draws = Draws(course.steps(origin), paths, np.random.default_rng([course.seed, origin]))
    try:
        futures, reasons = FAMILIES[family](course.scale.for_fitting(past), draws)
    except TraplineError as error:
        return {}, dict.fromkeys(past.names, str(error))
    shares = 0.5 + course.level * np.array([-0.5, 0, 0.5])
    bands = {
        name: course.scale.unranked(np.quantile(paths, shares, axis=0), past.select(name))
        for name, paths in futures.items()
    }
    return bands, reasons


def _from_equations(course: Course, equations: Equations) -> Iterator[Bands]:
    """A full search at the first origin; each later one refines the fit before it."""
    fitted = None
    for origin in course.origins:
        past = course.past(origin).select(*equations.pairs.values())
        plan = (
            SearchOptions("local")
            if fitted
            else SearchOptions("auto", equations.starts, seed=course.seed)
        )
        try:
            problem = build_problem(
                fitted or equations.model,
                course.scale.for_equations(past),
                loss=equations.loss,
                mapping=equations.pairs,
                t0=equations.t0,
            )
            *_, last = search(problem, plan)
        except TraplineError:
            fitted = None
            yield {}
        else:
            fitted = problem.model.with_values(last.values)
            yield _projected(course, equations, fitted, past, course.steps(origin))


def _projected(
    course: Course, equations: Equations, model: Model, past: Record, steps: int
) -> Bands:
    """The fitted curve carried on, within the scatter of the counts about it."""
    from scipy.special import ndtri

    time = np.concatenate([past.time, past.time[-1] + course.step * np.arange(1, steps + 1)])
    run = run_model(model, equations.t0, time, equations.pairs, quick=True)
    reach = ndtri(0.5 + course.level / 2) * np.array([[-1], [0], [1]])
    bands = {}
    for name, seen in course.scale.for_scoring(past).series.items():
        curve = course.scale.applied(run.observed[name])
        misses = (curve[:-steps] - seen)[np.isfinite(seen)]
        bands[name] = curve[-steps:] + reach * np.sqrt(np.mean(misses**2))
    return bands
