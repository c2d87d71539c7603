"""What the posterior expects to be counted, and whether the counts bear it out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.spelling import spell
from trapline.engine.inference.bootstrap import band_times
from trapline.engine.inference.posterior.target import MOST_ENTRIES, Target
from trapline.engine.solve.solutions import Solutions

LEVELS = (0.05, 0.5, 0.95)
RECORDS, CURVES = 2000, 400


@dataclass(frozen=True, eq=False)
class Quantiles:
    """The 5%, 50% and 95% quantiles, `q5`, `q50` and `q95`, at each `time`."""

    time: Floats
    q5: Floats
    q50: Floats
    q95: Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    bands: dict[str, Quantiles]
    curves: dict[str, Quantiles]
    doubts: tuple[str, ...]


def predict(target: Target, values: Floats, seed: int, rough: bool) -> Prediction:
    """From draws as (unknowns, draws). A `rough` one is quick, for a run that is under way."""
    problem, random = target.problem, np.random.default_rng([seed, 0, 2])
    count = max(min(CURVES // 2 if rough else RECORDS, MOST_ENTRIES // problem.counts.size), 100)
    values = values[:, random.integers(values.shape[1], size=count)]
    records = target.counts(values, random)
    bands, ranks = {}, {}
    for place, name in zip(problem.observations, problem.pairs.values(), strict=True):
        mine = np.flatnonzero(problem.series == place)
        rows, first = np.unique(problem.rows[mine], return_index=True)
        drawn, counts = records[:, mine], problem.counts[mine]
        bands[name] = _quantiles(problem.t0 + problem.times[rows], drawn[:, first] - problem.offset)
        if problem.scoring:
            plain = problem.scoring.sides[mine] == 0
            drawn, counts = drawn[:, plain], counts[plain]
        # Ties are split at random, so that whole counts too have even ranks.
        ties = random.random(counts.size) * ((drawn == counts).sum(axis=0) + 1)
        ranks[name] = ((drawn < counts).sum(axis=0) + ties) / (np.isfinite(drawn).sum(axis=0) + 1)
    if rough or problem.model.noisy:
        return Prediction(bands, {}, ())
    times = problem.times if problem.model.step else band_times(problem)
    parameters = target.parameters(values[:, :CURVES])
    observed = Solutions(problem.system, parameters, times, target.tolerance).observed
    curves = {
        name: _quantiles(problem.t0 + times, observed[place].T)
        for place, name in zip(problem.observations, problem.pairs.values(), strict=True)
    }
    return Prediction(bands, curves, tuple(_doubts(target, ranks)))


def _quantiles(time: Floats, drawn: Floats) -> Quantiles:
    known, found = np.isfinite(drawn).any(axis=0), np.full((len(LEVELS), time.size), np.nan)
    drawn = np.where(np.isfinite(drawn), drawn, np.nan)[:, known]
    quantile = np.nanquantile if np.isnan(drawn).any() else np.quantile
    if known.any():
        found[:, known] = quantile(drawn, LEVELS, axis=0)
    return Quantiles(time, *found)


def _doubts(target: Target, ranks: dict[str, Floats]) -> Iterator[str]:
    """From each count's rank among the counts drawn for its time."""
    from scipy.special import bdtrc, ndtri

    every = np.concatenate(list(ranks.values()))
    outside = int(np.count_nonzero((every < LEVELS[0]) | (every > LEVELS[2])))
    if outside and bdtrc(outside - 1, every.size, 0.1) < 0.01:
        problem = target.problem
        poisson = problem.loss == "poisson" and not problem.model.has_likelihood
        cure = f"Use {spell('loss', 'negbin')}." if poisson else "Allow for more noise."
        yield (
            f"{outside} of the {every.size} counts lie outside their 90% bands, so the model "
            f"does not describe them, and the posterior is too narrow. {cure}"
        )
    serial = {}
    for name, each in ranks.items():
        scores = ndtri(each.clip(1e-4, 1 - 1e-4))
        r = float(scores[1:] @ scores[:-1] / (scores @ scores or 1))
        if r * math.sqrt(each.size) > ndtri(1 - 0.05 / len(ranks)):
            serial[name] = r
    if serial:
        yield (
            "The misses are autocorrelated "
            f"({', '.join(f'{name} {r:.2f}' for name, r in serial.items())}), though they are "
            "taken as independent, so the posterior may be too narrow. A noise line in the model "
            "allows for chance that carries over."
        )
