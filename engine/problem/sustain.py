"""Residuals that keep a fit cycling after the data have ended.

The run beyond the data is cut into blocks. In each, every series must peak neither too high nor
too low, stay clear of zero, and swing. The limits lie inside those of `fate`, and hold in every
block, so that a fit cannot pass by dying slowly.

The error that a fit reports leaves these residuals out.
"""

import math
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.fate import CEILING, FLOOR, SWING, fate, later_times, reference_levels
from trapline.engine.problem.problem import Problem

BLOCKS = 10
HIGHEST, LEAST_PEAK, LOWEST, LEAST_SWING = np.log([0.8 * CEILING, 0.1, 2.5 * FLOOR, 1.3 * SWING])
# Each row weighs a block's highest and lowest log share; above its limit, it is a residual.
WEIGHTS = np.array([[1, 0], [-1, 0], [0, -1], [-1, 1]])
LIMITS = np.array([HIGHEST, -LEAST_PEAK, -LOWEST, -LEAST_SWING])
TINY = 1e-12
"""Below this share of the peak, the logarithm gives way to a line through zero."""


def keeps_cycling(problem: Problem, parameters: Floats) -> bool:
    """Whether these values are sustained, and still are when rounded: chaos can pass by luck."""
    rounded = np.array([float(f"{value:.7g}") for value in parameters])
    return all(fate(problem.with_vector(each)).kind == "cycles" for each in (parameters, rounded))


@dataclass(frozen=True, eq=False)
class Sustain:
    problem: Problem
    blocks: int
    times: Floats
    strictness: float = 1.0

    @classmethod
    def over(cls, problem: Problem, blocks: int) -> "Sustain":
        """The penalty on the first so many of the BLOCKS."""
        cycles = problem.span / problem.cycle[1] if problem.cycle else 3
        samples = int(np.clip(14 * cycles, 40, 400))
        return cls(problem, blocks, later_times(problem, BLOCKS * samples)[: blocks * samples])

    @property
    def size(self) -> int:
        """How many residuals it adds."""
        return len(LIMITS) * len(self.problem.pairs) * self.blocks

    def residuals(self, observed: Floats) -> Floats:
        """From (observations, times, lanes) to (lanes, residuals)."""
        excess = self._excess(self._logs(observed)[0])
        return (self._weight * np.log1p(excess)).reshape(-1, observed.shape[-1]).T

    def jacobian(self, observed: Floats, derivatives: Floats) -> Floats:
        """From (lanes, times, observations, values) to (lanes, residuals, values)."""
        logs, by_observed = self._logs(observed)
        own = derivatives[:, :, self.problem.observations].T
        own = own.reshape(len(own), *logs.shape) * by_observed
        ends = [
            np.take_along_axis(own, place[None], axis=3)[:, :, :, 0]
            for place in (logs.argmax(axis=2, keepdims=True), logs.argmin(axis=2, keepdims=True))
        ]
        excess = self._excess(logs)
        rows = (
            np.tensordot(WEIGHTS, ends, 1) * (self._weight * (excess > 0) / (1 + excess))[:, None]
        )
        return np.moveaxis(rows, (4, 1), (0, 4)).reshape(observed.shape[-1], -1, len(own))

    @property
    def _weight(self) -> float:
        return 0.1 * self.strictness * self.problem.scale

    def _logs(self, observed: Floats) -> tuple[Floats, Floats]:
        """Log shares of the peak as (series, blocks, samples, lanes), and their derivatives."""
        zero, peak = (each[:, None, None, None] for each in reference_levels(self.problem))
        own = observed[self.problem.observations]
        shares = (own.reshape(len(own), self.blocks, -1, own.shape[-1]) - zero) / (peak - zero)
        logs = np.arcsinh(shares / (2 * TINY)) + math.log(TINY)
        return logs, 1 / (np.hypot(shares, 2 * TINY) * (peak - zero))

    def _excess(self, logs: Floats) -> Floats:
        ends = np.array([logs.max(axis=2), logs.min(axis=2)])
        excess: Floats = np.maximum(np.tensordot(WEIGHTS, ends, 1) - LIMITS[:, None, None, None], 0)
        return excess
