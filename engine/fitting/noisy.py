"""The part of a verdict that is about process noise.

The run without noise says little of a noisy model: one that settles may be kept cycling by chance.
So its cycle is measured on random runs, which go on from where the counts end.
"""

import math
from collections.abc import Iterator

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.fitting.linear import LinearFit
from trapline.engine.fitting.rhythm import Rhythm
from trapline.engine.models.chance import noise_values, parameters_in
from trapline.engine.problem.fate import Fate
from trapline.engine.problem.likelihood import GUARD, scoring_of
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.random_runs import onward
from trapline.engine.problem.simulation import Simulation
from trapline.engine.problem.space import Space
from trapline.engine.search.descent import Descent

RUNS, FEWEST_ROWS, MOST_ROWS = 150, 48, 240
TROUGH, CREST = -0.1, 0.1
"""Runs cycle if their autocorrelation falls under the first, and then rises over the second."""
AS_GOOD = 1.92
"""A fall in log-likelihood that a 95% interval allows."""
SUSPECT, NEXT_TO_NONE, STEPS = 6.0, 0.02, 8
"""An sd within SUSPECT standard errors of 0 is refitted, at the share NEXT_TO_NONE of itself."""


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
    where = f"In the second half of the next {length}, {name} is mostly between {low} and {high}."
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


def guard_sentences(simulation: Simulation) -> list[str]:
    if not (found := simulation.likelihood) or found.loglik - found.guarded < 0.01:
        return []
    return [
        "A free initial value can meet the first count exactly, so the likelihood grows without "
        "limit as the sd of the counts goes to 0. This fit is near that trap, and so scores the "
        f"first count with an sd of at least {GUARD:g} times that of the later predictions. Fix "
        "the sd if it is known, or remove its ~ to take the counts as exact."
    ]


def ridge_sentences(linear: LinearFit) -> Iterator[str]:
    """Where the fit is about as good with one noise all but gone, and another in its place."""
    problem, model = linear.problem, linear.problem.model
    (counting, process), scoring = noise_values(model), scoring_of(problem)
    scattered = any(model.equations.counting[place] for place in problem.observations)
    own = linear.information[:, linear.columns(model.free)] * [model.values[n] for n in model.free]
    shares = np.sqrt(np.linalg.inv(own.T @ own + 1e-4 * np.eye(own.shape[1])).diagonal().clip(0))
    names = [n for n in counting + process if shares[model.free.index(n)] > 1 / SUSPECT]
    sizes = parameters_in(
        model, [c.argument for c in model.equations.counting if c and c.family == "negbin"]
    )
    if not (names and scattered):
        return
    space = Space(model)
    values, lanes = np.repeat(model.vector[:, None], len(names), axis=1), np.arange(len(names))
    values[linear.columns(names), lanes] *= [
        1 / NEXT_TO_NONE**2 if n in sizes else NEXT_TO_NONE for n in names
    ]
    points, places = space.point(values), [space.names.index(name) for name in names]
    lower, upper = (np.tile(ends, (len(names), 1)) for ends in (space.lower, space.upper))
    lower[lanes, places] = upper[lanes, places] = points[lanes, places]
    descent = Descent(
        Objective(problem, space, 1e-5),
        points,
        gain=1e-3,
        left=1e-4,
        lower=lower,
        upper=upper,
        damping=0.01,
    )
    best = scoring.loglik(linear.error)
    falls = [best - scoring.loglik(math.sqrt(cost)) for cost in descent.run(STEPS).costs]
    # A bound that the user set may keep an sd far from 0.
    reached = np.isclose(space.parameters(points), values, rtol=0.5, atol=0).min(axis=0)
    flat = {n: x for n, x, ok in zip(names, falls, reached, strict=True) if x < AS_GOOD and ok}
    if not flat:
        return
    listed = " or ".join(f"{n} {'very large' if n in sizes else 'near 0'}" for n in flat)
    fall = f"the log-likelihood falls by {max(*flat.values(), 0.01):.2f} at most"
    if flat.keys() & {*counting} and flat.keys() & {*process}:
        lead = "The noise in the counts and the process noise cannot be told apart"
    elif flat.keys() & {*counting}:
        lead = "The noise in the counts cannot be told apart from process noise"
    else:
        lead = "The process noise cannot be told apart from noise in the counts"
    yield (
        f"{lead}: with {listed} and the rest refitted, {fall}. Replicate counts, a known sd or a "
        "longer record would separate them."
    )
