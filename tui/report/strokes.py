"""Straight strokes, cut to the canvas and thinned to what its dots can show.

A set of strokes is an array with a row (x0, y0, x1, y1) for each, measured in dots from the
lower left corner. plotext aborts on NaN, hangs on a point far outside its limits and pays for
every point it is given, so nothing reaches it except through `clipped` and `thinned`.
"""

import numpy as np

from trapline.engine.core.arrays import Bools, Floats

_TOLERANCE = 0.2
"""How far, in dots, a thinned curve may stray."""


def joining(x: Floats, y: Floats) -> Floats:
    """The strokes of a line with gaps at NaN. A point between two gaps becomes a dot."""
    known = np.pad(~(np.isnan(x) | np.isnan(y)), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    points = np.column_stack([x, y])
    return np.vstack([np.hstack([points[:-1], points[1:]]), np.tile(points[alone], 2)])


def clipped(strokes: Floats, width: int, height: int) -> Floats:
    """The part of each stroke that lies on the canvas (Liang and Barsky 1984)."""
    strokes = strokes[~np.isnan(strokes).any(axis=1)]
    start, end = strokes[:, :2], strokes[:, 2:]
    size, step, slack = np.array([width, height]), end - start, 1e-6
    with np.errstate(all="ignore"):
        near, far = (-slack - start) / step, (size + slack - start) / step
    enters = np.fmin(near, far).max(axis=1, initial=0, keepdims=True)
    leaves = np.fmax(near, far).min(axis=1, initial=1, keepdims=True)
    seen = (enters <= leaves)[:, 0]
    start, end, step = start[seen], end[seen], step[seen]
    cut = np.hstack([start + enters[seen] * step, end - (1 - leaves[seen]) * step])
    inside: Floats = np.clip(cut, 0.01, np.tile(size, 2) - 0.01)
    return inside


def continues(strokes: Floats) -> Bools:
    """Whether each stroke begins where the one before it ended."""
    joined = np.zeros(len(strokes), dtype=bool)
    joined[1:] = (strokes[1:, :2] == strokes[:-1, 2:]).all(axis=1)
    return joined


def thinned(strokes: Floats, width: int, height: int) -> Floats:
    """Fewer strokes that cover nearly the same dots, with every extreme kept."""
    if len(strokes) > 60:
        strokes = _straightened(strokes)
    return _vertical_runs(strokes, width, height) if len(strokes) > 4 * width else strokes


def _straightened(strokes: Floats) -> Floats:
    """Merge neighbours along gentle curves.

    An arc of length s that turns by the angle a strays s·a/8 from its chord. Each corner
    therefore uses up √(s·a / 8·tolerance) of a chord, and one is kept whenever a whole is used.
    """
    across, up = (strokes[:, 2:] - strokes[:, :2]).T
    lengths = np.hypot(across, up)
    turns = np.abs((np.diff(np.arctan2(up, across)) + np.pi) % (2 * np.pi) - np.pi)
    used = np.sqrt(turns * (lengths[1:] + lengths[:-1]) / (8 * _TOLERANCE))
    begins = ~continues(strokes)
    begins[1:] |= np.diff(np.floor(np.cumsum(used)), prepend=0) > 0
    begins[1:] |= (np.diff(np.sign(up)) != 0) | (np.diff(np.sign(across)) != 0)
    return np.hstack([strokes[begins, :2], strokes[np.roll(begins, -1), 2:]])


def _vertical_runs(strokes: Floats, width: int, height: int) -> Floats:
    """Many strokes as the unbroken runs of dots in each column, whose number the canvas bounds."""
    ends = strokes.astype(np.intp)
    flip = ends[:, 0] > ends[:, 2]
    ends[flip] = ends[flip][:, [2, 3, 0, 1]]
    # In each column, +1 where a stroke begins and -1 above its end: a running sum finds the dots.
    edges = np.zeros((width, height + 1), dtype=np.intp)
    for batch in np.array_split(ends, 1 + len(ends) // 4096):
        x0, y0, x1, y1 = batch.T
        spans = x1 - x0 + 1
        owner = np.repeat(np.arange(len(batch)), spans)
        step = np.arange(len(owner)) - np.repeat(np.cumsum(spans) - spans, spans)
        rise = ((y1 - y0) / spans)[owner]
        first, last = (np.rint(y0[owner] + rise * (step + k)).astype(np.intp) for k in (0, 1))
        np.add.at(edges, (x0[owner] + step, np.minimum(first, last)), 1)
        np.add.at(edges, (x0[owner] + step, np.maximum(first, last) + 1), -1)
    changes = np.diff((np.cumsum(edges, axis=1) > 0).astype(int), axis=1, prepend=0)
    (columns, bottoms), (_, tops) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    return np.column_stack([columns, bottoms, columns, tops - 1]).astype(np.float64) + 0.5


def along(strokes: Floats, count: int, offset: float = 0.45) -> list[list[float]]:
    """Evenly spaced places along some strokes, with the direction there: (x, y, dx, dy).

    The first lies `offset` of a spacing from the start.
    """
    shares = (np.arange(count) + offset) / count
    steps = strokes[:, 2:] - strokes[:, :2]
    lengths = np.hypot(*steps.T)
    ends = np.cumsum(lengths)
    if not ends.size or ends[-1] < 2 * count:
        return []
    which = np.searchsorted(ends, shares * ends[-1])
    left = (ends[which] - shares * ends[-1]) / lengths[which]
    places: list[list[float]] = np.hstack(
        [strokes[which, 2:] - left[:, None] * steps[which], steps[which]]
    ).tolist()
    return places
