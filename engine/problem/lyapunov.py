"""The largest Lyapunov exponent: how fast a small difference between two runs grows.

The difference obeys the equations linearised along the run (Benettin et al. 1980). It is solved
beside the states as u·exp(s), where s follows its logarithm and so keeps u near 1. Those are
ordinary equations, so the same solvers serve maps, delays, events and inputs.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.calculus import derivatives, per_capita
from trapline.engine.models.equations import Equations
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.positivity import Sign, signs_of
from trapline.engine.solve.equations.system import System, system_of
from trapline.engine.solve.maps import grid_to
from trapline.engine.solve.solutions import Solutions

SAMPLES, BLOCKS, SKIPPED = 4000, 20, 4
"""A run is cut into blocks, of which the first few are left out as its transient."""
CHAOTIC = 10.0
"""The e-foldings that chaos must show. On a neutral cycle a difference grows only as t does."""
TRACE = 1e-60
TOLERANCE, STEPS = 1e-6, 40_000
ENOUGH_SWINGS = {"map": 2000, "smooth": 400, "piecewise": 120}
"""For an exponent within a few per cent, as far as each solver's speed allows."""


@dataclass(frozen=True)
class Lyapunov:
    """The largest Lyapunov exponent of one run.

    Attributes:
        exponent: A small difference grows as exp(exponent × time).
        error: Its standard error among parts of the run; 0 where it is known exactly.
        chaotic: Whether differences keep growing to the run's end, while the states do not.
    """

    exponent: float
    error: float = 0.0
    chaotic: bool = False


def has_exponent(model: Model) -> bool:
    """Where a rate jumps at a threshold of the states, the linearised equations miss the jump."""
    return not system_of(model).layout.switches


def exponents(
    model: Model, parameters: Floats, span: float, swing: float, path: Floats
) -> list[Lyapunov | None]:
    """For each column of `parameters`, from a run that lasts `span`; None if that fails.

    `swing` is about the time between peaks, and `path`, as (states, times), gives their sizes.
    """
    if not has_exponent(model):
        return [None] * parameters.shape[1]
    time, solved = _solved(model, parameters, span, swing, path)
    return [_measured(time, rows, len(model.states)) for rows in solved.transpose(2, 0, 1)]


def foldings(model: Model, span: float, swing: float, path: Floats) -> float:
    """The most e-foldings by which a small difference has grown at any time up to `span`."""
    logs = _solved(model, model.vector[:, None], span, swing, path)[1][-1, :, 0]
    return float((logs - np.minimum.accumulate(logs)).max())


def _solved(
    model: Model, parameters: Floats, span: float, swing: float, path: Floats
) -> tuple[Floats, Floats]:
    count, signs = len(model.states), signs_of(model)
    sizes = np.abs(np.nan_to_num(path, posinf=0, neginf=0)).max(axis=1)
    logged = system_of(model).logged[:count]
    equations = _with_difference(model.equations, logged, sizes, 4 / swing)
    further: list[Sign] = ["any"] * (count + 1)
    system = System(equations, signs._replace(starts=(*signs.starts, *further)), True)
    time = grid_to(span, model.step) if model.step else np.linspace(0, span, SAMPLES)
    return time, Solutions(system, parameters, time, TOLERANCE, STEPS).states


def _measured(time: Floats, rows: Floats, count: int) -> Lyapunov | None:
    if not np.isfinite(rows).all() or time.size < 2 * BLOCKS:
        return None
    wiped_out = np.abs(rows[count:-1, time.size // 2 :]).max(axis=0) <= 2 * TRACE
    if wiped_out.any():
        return Lyapunov(-math.inf)
    # Means over blocks smooth away the rise and fall within each swing.
    times, logs = (
        np.array([part.mean() for part in np.array_split(each, BLOCKS)[SKIPPED:]])
        for each in (time, rows[-1])
    )
    slopes = np.diff(logs) / np.diff(times)
    exponent, error = float(slopes.mean()), float(slopes.std(ddof=1) / math.sqrt(slopes.size))
    # In a population that grows without limit, differences grow too.
    parts = np.array_split(np.abs(rows[:count]), BLOCKS, axis=1)[SKIPPED:]
    reach = np.log(np.maximum.accumulate([part.max(axis=1) for part in parts]) + 1e-300)
    gains = np.diff((logs - (reach - reach[0]).max(axis=1))[::3])
    lasting = gains.min() > 0.15 * gains.mean() and slopes[-2:].mean() > 0.1 * exponent
    # A run that starts exactly on an unstable equilibrium or cycle stays there.
    as_at_end = (rows[:count, time.size // 2 :] == rows[:count, -1:]).all(axis=0)
    stuck = as_at_end.all() or np.any(as_at_end[:-1] & ~as_at_end[1:])
    return Lyapunov(exponent, error, bool(gains.sum() > CHAOTIC and lasting and not stuck))


def _with_difference(given: Equations, logged: Bools, sizes: Floats, pace: float) -> Equations:
    """The equations of the states, then of u for each, then of s, which adjusts at `pace`.

    A logged state's u is a share of the state itself, and any other's a share of its size.
    """
    graph, count = Graph(given.nodes), len(given.rates)
    do, number = graph.apply, graph.number
    leaves = [graph.leaf("state", index) for index in range(2 * count + 1)]
    states, shares, log = leaves[:count], leaves[count:-1], leaves[-1]
    units = [number(size or 1.0) for size in sizes.tolist()]
    changes = [node for event in given.events for _, node in event.changes]
    held = {x: (index, shares[index]) for index, x in enumerate(states)}
    for node in graph.needed([*given.rates, *changes]):
        op, args, _ = graph.nodes[node]
        if op == "past" and args[0] in states:
            index, share = held[args[0]]
            rescaled = do("exp", do("sub", do("past", log, args[1]), log))
            held[node] = index, do("mul", do("past", share, args[1]), rescaled)
    seeds = {x: (0, do("mul", x if logged[i] else units[i], u)) for x, (i, u) in held.items()}

    def moved(index: int, node: int) -> int:
        slope = derivatives(graph, [node], seeds)[0].get(0, graph.zero)
        return slope if logged[index] else do("div", slope, units[index])

    def dot(left: list[int], right: list[int]) -> int:
        products = (do("mul", a, b) for a, b in zip(left, right, strict=True))
        return reduce(lambda a, b: do("add", a, b), products)

    slopes = [
        moved(i, (per_capita(graph, rate, states[i]) or graph.zero) if logged[i] else rate)
        for i, rate in enumerate(given.rates)
    ]
    every = [share for _, share in held.values()]
    length = do("sqrt", do("add", dot(every, every), number(1e-200)))
    # A state that is absent throughout stays so: whether it could invade is another question.
    first = np.random.default_rng(0).uniform(0.5, 1, count) * ((sizes > 0) | (not sizes.any()))
    if given.step:
        # One visit to the top of a hump, as from N = 0.5, would wipe the difference out for good.
        traces = map(number, (TRACE * first).tolist())
        following = [
            do("add", do("div", a, length), b) for a, b in zip(slopes, traces, strict=True)
        ]
        following.append(do("add", log, do("log", length)))
    else:
        growth = do("mul", number(pace), do("log", length))
        if len(held) == count:
            growth = do("add", growth, do("div", dot(shares, slopes), do("mul", length, length)))
        following = [
            do("sub", a, do("mul", growth, u)) for a, u in zip(slopes, shares, strict=True)
        ]
        following.append(growth)
    events = tuple(
        replace(e, changes=(*e.changes, *((count + i, moved(i, new)) for i, new in e.changes)))
        for e in given.events
    )
    starts = (*given.starts, *map(number, first.tolist()), graph.zero)
    return replace(
        given,
        rates=(*given.rates, *following),
        starts=starts,
        observed=(log,),
        counting=(),
        noise=(),
        events=events,
        nodes=tuple(graph.nodes),
    )
