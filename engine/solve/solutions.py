"""Many parameter sets solved at the same times, each by the method that suits it.

A handful go one by one to LSODA. More go to the explicit batch, and those that turn stiff there
start again: in the implicit batch, or by LSODA if they are few.
"""

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.solve.explicit import DormandPrince
from trapline.engine.solve.implicit import Rodas
from trapline.engine.solve.lanes import Lanes
from trapline.engine.solve.paths import Paths, through_points
from trapline.engine.solve.reference import Attempt
from trapline.engine.solve.system import System
from trapline.engine.solve.variational import observed_jacobian

MOST_STEPS = 200_000
MEMORY = 12_000_000
"""Numbers that one batch may log, should every lane use its whole budget."""
FEW, FEW_STIFF = 6, 10
"""Up to so many lanes, LSODA on each is quicker than a batch."""
EVALUATIONS_A_STEP = 10
"""What LSODA spends on as much of a solution as one step of the explicit batch covers."""
FINEST_PATH = 1e-9
"""From here on derivatives want the batch's quartics, which are finer than LSODA's points."""


def usual_budget(times: Floats, tolerance: float = 1e-5) -> float:
    """Steps that a solution may take. One that needs many between counts is no fit to them."""
    finer = max(1.0, 1e-5 / tolerance) ** 0.2
    return float(min(MOST_STEPS, (4000 + 40 * times.size) * finer))


class Solutions:
    """`states` and `observed` are (states or observations, times, lanes), and NaN where it failed.

    `step_counts` is what each lane spent of its `budget`, or 0 if it failed. `stiff` marks the
    lanes that took implicit steps; given as an argument, it spares them an explicit try. With
    `jacobian`, the paths are kept for `observed_jacobian`.
    """

    def __init__(
        self,
        system: System,
        parameters: Floats,
        times: Floats,
        tolerance: float,
        budget: Floats | float | None = None,
        *,
        stiff: Bools | bool = False,
        jacobian: bool = False,
        batched: bool = False,
    ) -> None:
        self.system, self.parameters, self.times = system, parameters, times
        self._tolerance, self._keep = tolerance, jacobian
        count = parameters.shape[1]
        self._limits = np.zeros(count) + (
            usual_budget(times, tolerance) if budget is None else budget
        )
        self._paths: list[tuple[Ints, Paths]] = []
        self._attempts: dict[int, Attempt] = {}
        self.coordinates = np.full((system.size, times.size, count), np.nan)
        self.step_counts, self.stiff = np.zeros(count), np.zeros(count, dtype=bool) | stiff
        left = np.arange(count)
        with np.errstate(all="ignore"):
            if count > FEW or batched or (jacobian and tolerance <= FINEST_PATH):
                self._in_batches(DormandPrince, np.flatnonzero(~self.stiff))
                left = np.flatnonzero(self.stiff)
            if left.size > FEW_STIFF:
                self._in_batches(Rodas, left)
            else:
                self._one_by_one(left)
        self.states = system.states(self.coordinates)
        self.observed = system.observed(parameters, self.states, times[:, None])

    def observed_jacobian(self, lanes: Ints) -> Floats:
        """∂observation/∂parameter of solved lanes, as (lanes, times, observations, parameters)."""
        shape = lanes.size, self.times.size, len(self.observed), len(self.parameters)
        jacobian, parts = np.zeros(shape), list(self._paths)
        for stiff in (False, True):
            own = [
                n
                for n in sorted(set(lanes.tolist()))
                if n in self._attempts and self.stiff[n] == stiff
            ]
            if own:
                attempts = [self._attempts[lane] for lane in own]
                paths = through_points([each.steps() for each in attempts], self.times[-1], stiff)
                parts.append((np.array(own), paths))
        for members, paths in parts:
            within = np.searchsorted(members, lanes).clip(max=members.size - 1)
            mine = (members[within] == lanes) & paths.finished[within]
            if mine.any():
                jacobian[mine] = observed_jacobian(
                    self.system, self.parameters[:, lanes[mine]], paths, within[mine], self.times
                )
        return jacobian

    def _in_batches(self, method: type[Lanes], lanes: Ints) -> None:
        """Most lanes need few steps. Those that need many go again, fewer at a time."""
        reach = min(self._limits.max(), 1500 + 3 * self.times.size)
        while lanes.size:
            width = int(np.clip(MEMORY / (reach * (5 * self.system.size + 3)), 4, 2048))
            blocks = np.array_split(lanes, -(-lanes.size // width))
            lanes = np.concatenate([self._batch(method, block, reach) for block in blocks])
            reach *= 6

    def _batch(self, method: type[Lanes], lanes: Ints, reach: float) -> Ints:
        """Gives the lanes that ran out of `reach`, but not of their budget."""
        limits, span = self._limits[lanes], self.times[-1]
        own = self.parameters[:, lanes]
        solver = method(self.system, own, span, self._tolerance, np.minimum(limits, reach))
        paths = solver.solve()
        self.coordinates[..., lanes] = paths.at(self.times)
        self.step_counts[lanes] = paths.finished * paths.attempts
        self.stiff[lanes] |= solver.turned_stiff
        if self._keep:
            self._paths.append((lanes, paths))
        cut_short = (paths.attempts >= reach) | solver.too_many_stops
        return lanes.compress(cut_short & (limits > reach) & ~paths.finished & ~solver.turned_stiff)

    def _one_by_one(self, lanes: Ints) -> None:
        # At one tolerance, LSODA's error is the larger.
        tolerance = max(min(self._tolerance / 20, 1e-5), 1e-11)
        starts = self.system.start(self.parameters[:, lanes])
        for lane, start in zip(lanes.tolist(), starts.T, strict=True):
            budget = int(1.5 * EVALUATIONS_A_STEP * self._limits[lane]) + 100
            attempt = Attempt(self.system, self.parameters[:, lane], budget, self._keep)
            found = (
                attempt.solve(start, self.times, tolerance) if np.isfinite(start).all() else None
            )
            if found is not None:
                self.coordinates[..., lane], self.stiff[lane] = found, attempt.stiff
                self.step_counts[lane] = attempt.evaluations / EVALUATIONS_A_STEP
                self._attempts[lane] = attempt
