"""The part of a verdict that is about process noise.

The run without noise says little of a noisy model: one that settles may be kept cycling by chance.
So its cycle is measured on random runs, which go on from where the counts end.
"""

import math

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.fitting.linear import LinearFit
from trapline.engine.fitting.rhythm import Rhythm
from trapline.engine.models.chance import noise_values, parameters_in
from trapline.engine.problem.fate import Fate
from trapline.engine.problem.likelihood import (
    TOLERANCE,
    guarded,
    likelihood_errors,
    predict,
    scoring_of,
)
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.random_runs import onward
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent

RUNS, FEWEST_ROWS, MOST_ROWS = 150, 48, 240
TROUGH, CREST = -0.1, 0.1
"""Runs cycle if their autocorrelation falls under the first, and then rises over the second."""
AS_GOOD = 1.92
"""A fall in log-likelihood that a 95% interval allows."""
SUSPECT, NEXT_TO_NONE, STEPS = 6.0, 0.02, 8
"""If an sd is within SUSPECT standard errors of 0, each is tried at NEXT_TO_NONE of itself."""
RAISING = 0.3
"""The log-likelihood that may be given up to raise an sd towards the first count's floor."""
NO_EFFECT = 0.1
"""The root of the information on the logarithm of an sd that is already next to nothing."""


def noisy_outlook(
    problem: Problem, future: Fate, data: Rhythm, *, chaotic: bool
) -> tuple[float | None, list[str]]:
    """The period of the random runs, if they cycle, and the words. `future` is without noise."""
    record, names = problem.record, list(problem.pairs.values())
    name = problem.cycle[0] if problem.cycle else names[0]
    place, gap = problem.observations[names.index(name)], problem.model.step
    if gap is None or problem.period > 40 * gap:
        usual = max(float(np.median(np.diff(problem.times, prepend=0.0))), problem.period / 20)
        gap = usual if gap is None else gap * round(usual / gap)
    rows = int(np.clip(6 * problem.period / gap, FEWEST_ROWS, MOST_ROWS))
    later = problem.span + gap * np.arange(1, rows + 1, dtype=float)
    runs = onward(problem, later, RUNS, np.random.default_rng(0), counted=False)[place]
    runs, length = runs[:, np.isfinite(runs).all(axis=0)], record.duration(gap * rows)
    alone = f"Without its noise it would {'be chaotic' if chaotic else _alone(future)}."
    if runs.shape[1] < RUNS / 2:
        return (
            None,
            [f"Most of its random runs break down within {length} of the data's end.", alone],
        )
    with np.errstate(over="ignore"):
        ends = np.quantile(runs[rows // 2 :], [0.05, 0.95])
        ends = ends if scoring_of(problem).families[place] == "normal" else np.exp(ends)
    low, high = (f"{float(f'{end:.2g}'):.10g}" for end in ends)
    span = f"near {low}" if low == high else f"between {low} and {high}"
    where = f"In the second half of the next {length}, {name} is mostly {span}."
    if steps := _period(runs):
        period = gap * steps
        does = f"Its random runs keep cycling, with a period of about {record.duration(period)}"
        if data.data_period:
            likeness = "close to" if Rhythm(period, data.data_period).same_period else "against"
            does += f", {likeness} the data's {record.duration(data.data_period)}"
        return (period, [f"{does}.", alone, where])
    unlike = (
        f", unlike the data's of {record.duration(data.data_period)}" if data.data_period else ""
    )
    return (None, [f"Its random runs show no clear cycle{unlike}.", alone, where])


def _alone(future: Fate) -> str:
    return {
        "cycles": "keep cycling",
        "swings": "keep up a small cycle",
        "fades": "swing less and less",
        "settles": f"come to a steady level, with {future.series} at {future.high or 0:.4g}",
        "drifts": "drift",
        "collapses": f"take {future.series} far below its counts",
        "explodes": f"take {future.series} far above its counts",
        "breaks down": "break down beyond the data",
    }[future.kind]


def _period(runs: Floats) -> float | None:
    """In rows: the lag of the first crest of the runs' autocorrelation, if it has one."""
    rows = len(runs)
    centred = runs - runs.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0) + 1e-300
    power = np.mean(np.abs(np.fft.rfft(centred, 2 * rows, axis=0)) ** 2, axis=1)
    serial = np.fft.irfft(power)[: rows // 2] / (1 - np.arange(rows // 2) / rows)
    low = np.flatnonzero(serial < TROUGH)
    if not low.size or serial[low[0] :].max() < CREST:
        return None
    rising = low[0] + int(np.argmax(serial[low[0] :] >= CREST))
    falls = np.flatnonzero(np.diff(serial[rising:]) < 0)
    if not falls.size:
        return None
    before, top, after = serial[(crest := rising + falls[0]) - 1 :][:3]
    return float(crest + (before - after) / (2 * (before - 2 * top + after)))


def with_sd_raised(problem: Problem) -> Problem:
    """With each sd of counts that has sunk under the first count's floor raised towards it.

    Down there the search's likelihood is all but flat, but the model's own is not: it would be
    huge or tiny for the saved values, by how nearly they happen to meet the first count.
    """
    scoring, model = problem.scoring, problem.model
    for point in np.flatnonzero(scoring.guarded) if scoring else ():
        found = guarded(problem, predict(problem, model.vector[:, None], TOLERANCE))
        ratio = math.sqrt(1 + found.variance[point, 0] / found.added[point, 0])
        own = model.equations.counting[problem.series[point]]
        names = [
            n for n in noise_values(model)[0] if own and n in parameters_in(model, [own.argument])
        ]
        if not (names and ratio > 1.1):
            continue
        tries = [
            problem.with_vector(
                model.vector * np.where(np.isin(list(model.values), names), max(factor, 1), 1)
            )
            for factor in (1, *(ratio / share for share in (1, 2, 4, 8)))
        ]
        errors = likelihood_errors(problem, np.transpose([each.model.vector for each in tries]))
        best, *logs = map(scoring_of(problem).loglik, errors.tolist())
        kept = (each for each, log in zip(tries[1:], logs, strict=True) if log > best - RAISING)
        problem = next(kept, tries[-1])
        model = problem.model
    return problem


def ridge_sentences(linear: LinearFit) -> list[str]:
    """Where the fit is about as good with one noise all but gone, and the other in its place."""
    problem, model = linear.problem, linear.problem.model
    counting, process = noise_values(model)
    names, counted = counting + process, model.equations.counting
    own = linear.information[:, linear.columns(model.free)] * [model.values[n] for n in model.free]
    covariance = np.linalg.pinv(own.T @ own + 1e-4 * np.eye(own.shape[1]), hermitian=True)
    places = [model.free.index(name) for name in names]
    loose = (covariance.diagonal()[places] > SUSPECT**-2).any()
    if not (loose and any(counted[place] for place in problem.observations)):
        return []
    sizes = parameters_in(model, [c.argument for c in counted if c and c.family == "negbin"])
    flat = {n: fall for n, fall in _falls(linear, names, sizes).items() if fall < AS_GOOD}
    kinds = [
        kind
        for kind, group in (("noise in the counts", counting), ("process noise", process))
        if flat.keys() & {*group}
    ]
    if not kinds:
        return []
    gone = np.linalg.norm(own[:, [model.free.index(name) for name in flat]], axis=0) < NO_EFFECT
    if len(kinds) == 1 and gone.all():
        return [
            f"It finds next to no {kinds[0]} ({', '.join(flat)}). In a short record the two noises "
            "are hard to tell apart; intervals shows how much of it there could be."
        ]
    listed = " or ".join(f"{n} {'very large' if n in sizes else 'near 0'}" for n in flat)
    lead = (
        "The two noises cannot be told apart"
        if kinds[1:]
        else f"The {kinds[0]} cannot be told apart from the other noise"
    )
    return [
        f"{lead}: with {listed} and the rest refitted, the log-likelihood falls by "
        f"{max(*flat.values(), 0.01):.2f} at most. Replicate counts, a known sd or a longer record "
        "would separate them."
    ]


def _falls(linear: LinearFit, names: list[str], sizes: list[str]) -> dict[str, float]:
    """In log-likelihood, with each of these noises all but gone, if its bounds allow that."""
    problem, space, lanes = linear.problem, Space(linear.problem.model), np.arange(len(names))
    values = np.repeat(problem.model.vector[:, None], len(names), axis=1)
    values[linear.columns(names), lanes] *= [
        NEXT_TO_NONE ** (-2 if n in sizes else 1) for n in names
    ]
    points, places = space.point(values), [space.names.index(name) for name in names]
    lower, upper = (np.tile(ends, (len(names), 1)) for ends in (space.lower, space.upper))
    lower[lanes, places] = upper[lanes, places] = points[lanes, places]
    objective, loglik = Objective(problem, space, 1e-5), scoring_of(problem).loglik
    descent = Descent(
        objective, points, gain=1e-3, left=1e-4, lower=lower, upper=upper, damping=0.01
    )
    reached = np.isclose(space.parameters(points), values, rtol=0.5, atol=0).min(axis=0)
    return {
        name: loglik(linear.error) - loglik(math.sqrt(cost))
        for name, cost, allowed in zip(names, descent.run(STEPS).costs, reached, strict=True)
        if allowed
    }
