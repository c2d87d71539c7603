"""A batch of solutions, each a chain of quartics that can be read at any time."""

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints


class Paths:
    stiff = False
    """Whether its steps may be far longer than its fastest rate."""

    def __init__(
        self,
        span: float,
        finished: Bools,
        attempts: Floats,
        lanes: Ints,
        starts: Floats,
        sizes: Floats,
        kept: Bools,
        quartics: Floats,
    ) -> None:
        """From the log of every attempted step: its lane, start, size, fate and coefficients."""
        self.span, self.finished, self.attempts = span, finished, attempts
        rows = np.flatnonzero(kept)
        self._rows = rows[
            np.argsort(lanes[rows].astype(np.min_scalar_type(finished.size)), kind="stable")
        ]
        self._starts, self._sizes = starts[self._rows], sizes[self._rows]
        self._quartics = quartics
        self.steps = np.bincount(lanes[rows], minlength=finished.size)
        self._first = np.cumsum(self.steps) - self.steps
        # One sorted axis for all lanes, so that one search finds every step.
        self._keys = 2.0 * lanes[self._rows] + self._starts / span

    def at(self, times: Floats, lanes: Ints | None = None, early: float = 0.0) -> Floats:
        """Coordinates as (states, times, lanes); NaN in a lane that failed.

        `times` is one list for all lanes, or a column for each. A step that began less than
        `early` before a time is passed over for the one before it.
        """
        if lanes is None:
            lanes = np.arange(self.finished.size)
        times = times.reshape(len(times), -1)
        if not self._rows.size:
            return np.full((len(self._quartics) // 5, len(times), lanes.size), np.nan)
        wanted = 2.0 * lanes[:, None] + (times.T - early) / self.span
        found = np.ascontiguousarray(np.searchsorted(self._keys, wanted, "right").T) - 1
        share = (times - self._starts[found]) / self._sizes[found]
        terms = self._quartics.take(self._rows[found], axis=1).reshape(5, -1, *found.shape)
        values: Floats = terms[4]
        with np.errstate(all="ignore"):
            for term in terms[3::-1]:
                values *= share
                values += term
        values[:, :, ~self.finished[lanes]] = np.nan
        return values

    def knots(self, lanes: Ints) -> Floats:
        """Where the steps of finished lanes begin, a column a lane, padded with the span."""
        counts = self.steps[lanes]
        place = np.arange(counts.max())[:, None]
        starts = self._starts[self._first[lanes] + np.minimum(place, counts - 1)]
        return np.where(place < counts, starts, self.span)


def through_points(solutions: list[Floats], span: float, stiff: bool) -> Paths:
    """Parabolas through another solver's steps, two at a time. A row is a time and a point."""
    triples = []
    for rows in solutions:
        if len(rows) % 2 == 0:
            rows = np.insert(rows, 1, (rows[0] + rows[1]) / 2, axis=0)
        triples.append(np.array([rows[:-2:2], rows[1::2], rows[2::2]]))
    lanes = np.repeat(np.arange(len(triples)), [each.shape[1] for each in triples])
    first, middle, last = np.concatenate(triples, axis=1).transpose(0, 2, 1)
    sizes, rise = last[0] - first[0], last[1:] - first[1:]
    share = (middle[0] - first[0]) / sizes
    bend = (middle[1:] - first[1:] - share * rise) / (share * (share - 1))
    quartics = np.vstack([first[1:], rise - bend, bend, 0 * bend, 0 * bend])
    finished, kept = np.ones(len(triples), dtype=bool), np.ones(lanes.size, dtype=bool)
    paths = Paths(span, finished, np.zeros(finished.size), lanes, first[0], sizes, kept, quartics)
    paths.stiff = stiff
    return paths
