"""The times, known before solving, at which a solution or one of its derivatives jumps.

They are the events, the times of an input's values and the switches in time. A delay repeats each
of them, and the start, one delay later and one derivative higher. After five repeats the kink is
beyond the order of the method (Bellen and Zennaro 2003, chapter 4).
"""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.solve.equations.system import System

REPEATS = 5
MOST_REPEATED = 600
"""Beyond so many, the milder kinks are left to the control of the step size."""


def input_times(system: System, span: float) -> Floats:
    layout = system.layout
    times = np.unique([time for _, each in layout.inputs for time in each.times]) - layout.origin
    return times[(times > 0) & (times < span)]


def breaks(
    system: System, parameters: Floats, delays: Floats, stops: Floats, span: float, most: Floats
) -> tuple[Floats, Ints]:
    """A rising column for each lane, from 0 to `span`, and the event at each, or −1.

    `stops` are those of the equations' own features in time. A lane with too many is NaN.
    """
    layout, count = system.layout, parameters.shape[1]
    firings, events = system.schedule(parameters, span, most)
    knots = input_times(system, span)[:, None].repeat(count, axis=1)
    sources = np.vstack([np.zeros(count), firings, knots, stops[:-1]])
    others = [sources[:1], knots, stops]
    for past, delay in zip(layout.pasts, delays, strict=True):
        if not isinstance(past.source, int):
            others.append(np.array(past.source.times)[:, None] - layout.origin + delay)
    lengths = np.unique(delays, axis=0) if delays.size else delays
    for repeats in range(1, REPEATS + 1):
        if repeats > 1 and comb(len(lengths) + repeats - 1, repeats) * len(sources) > MOST_REPEATED:
            sources = sources[:1]
        if repeats < 3 or comb(len(lengths) + repeats - 1, repeats) <= MOST_REPEATED // 10:
            others += [
                sources + sum(own) for own in combinations_with_replacement(lengths, repeats)
            ]
    times = np.vstack([firings, *others])
    failed = np.isnan(times).any(axis=0) | (delays < 0).any(axis=0)
    times = np.where((times >= 0) & (times < span), times, span)
    labels = np.append(events, np.full(len(times) - events.size, -1))
    order = np.argsort(times, axis=0, kind="stable")[: (times < span).sum(axis=0).max() + 1]
    return np.where(failed, np.nan, np.take_along_axis(times, order, axis=0)), labels[order]
