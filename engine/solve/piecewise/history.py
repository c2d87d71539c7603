"""The steps that each lane has taken so far, for its delays to read."""

import numpy as np

from trapline.engine.core.arrays import Floats, Ints


class History:
    """A lane's first slot holds its initial values, and stands for all times before the start."""

    def __init__(self, start: Floats, span: float) -> None:
        size, count = start.shape
        self._span, self._filled = span, np.ones(count, dtype=np.intp)
        self._offsets = 2.0 * np.arange(count)
        # As in `Paths`, one sorted axis serves all lanes. An empty slot lies beyond the span.
        self._keys = self._offsets[:, None] - 0.5
        self._steps = np.zeros((2 + 5 * size, count, 1))
        """Each step's start, its size, and its coefficients."""
        self._steps[1], self._steps[2 : 2 + size, :, 0] = np.inf, start
        self._size = size

    def write(self, lanes: Ints, starts: Floats, sizes: Floats, quartics: Floats) -> None:
        """Put a step after each lane's last. Until it is kept, the next one replaces it."""
        slots = self._filled[lanes]
        if slots.max(initial=0) + 1 >= self._keys.shape[1]:
            more = max(62, self._keys.shape[1])
            empty = np.repeat(self._offsets[:, None] + 1.25, more, axis=1)
            self._keys = np.hstack([self._keys, empty])
            self._steps = np.pad(self._steps, ((0, 0), (0, 0), (0, more)))
        self._keys[lanes, slots] = self._offsets[lanes] + starts / self._span
        self._steps[:, lanes, slots] = np.concatenate([starts[None], sizes[None], quartics])

    def keep(self, lanes: Ints) -> None:
        self._filled[lanes] += 1

    def discard(self, lanes: Ints) -> None:
        self._keys[lanes, self._filled[lanes]] = self._offsets[lanes] + 1.25

    def at(self, row: int, lanes: Ints, times: Floats, nudge: Floats | float) -> Floats:
        """A coordinate at (times, lanes). The sign of `nudge` picks the side of a jump."""
        wanted = self._offsets[lanes] + np.fmax((times + nudge) / self._span, -0.25)
        found = self._keys.reshape(-1).searchsorted(wanted) - 1
        steps = self._steps.reshape(len(self._steps), -1).take(found, axis=1)
        share, terms = (times - steps[0]) / steps[1], steps[2 + row :: self._size]
        values: Floats = terms[4]
        for term in terms[3::-1]:
            values *= share
            values += term
        return values
