"""Many parameter sets solved at the same times, each by the method that suits it.

A handful go one by one to LSODA. More go to the explicit batch, and those that turn stiff there
start again: in the implicit batch, or by LSODA if they are few. Piecewise rates go to the batches,
unless a delay lets them be solved in `blocks`. Maps are iterated.
"""

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.solve import maps
from trapline.engine.solve.differences import by_differences
from trapline.engine.solve.equations.readings import Path
from trapline.engine.solve.equations.system import System
from trapline.engine.solve.groups import GroupLanes
from trapline.engine.solve.ode.explicit import DormandPrince
from trapline.engine.solve.ode.implicit import Rodas
from trapline.engine.solve.ode.lanes import Lanes
from trapline.engine.solve.ode.paths import Paths, through_points
from trapline.engine.solve.ode.reference import Attempt
from trapline.engine.solve.ode.variational import observed_jacobian
from trapline.engine.solve.piecewise.blocks import in_blocks
from trapline.engine.solve.piecewise.lanes import ExplicitPieces, ImplicitPieces, as_path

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
        if system.members:

            def solve(
                own: System, lanes: Floats, at: Floats, most: Floats, hard: Bools
            ) -> Solutions:
                return Solutions(
                    own, lanes, at, tolerance, most, stiff=hard, jacobian=jacobian, batched=batched
                )

            hard = np.zeros(count, dtype=bool) | stiff
            found = GroupLanes(solve, system.members, parameters, times, self._limits, hard)
            self._groups, self.states, self.observed = found, found.states, found.observed
            self.step_counts, self.stiff = found.step_counts, found.stiff
            return
        self._paths: list[tuple[Ints, Paths]] = []
        self._attempts: dict[int, Attempt] = {}
        self.coordinates = np.full((system.size, times.size, count), np.nan)
        self.step_counts, self.stiff = np.zeros(count), np.zeros(count, dtype=bool) | stiff
        left = np.arange(count)
        if system.kind != "smooth":
            self.states = self.coordinates[: system.layout.count].copy()
            self.observed = np.full((len(system.layout.observed), times.size, count), np.nan)
            with np.errstate(all="ignore"):
                if system.kind == "map":
                    self._iterate()
                else:
                    self._in_batches(
                        ExplicitPieces, np.flatnonzero(self._in_blocks() & ~self.stiff)
                    )
                    self._in_batches(ImplicitPieces, np.flatnonzero(self.stiff))
            return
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

    def observed_jacobian(
        self, lanes: Ints, rows: Ints | None = None, scales: Floats | None = None
    ) -> Floats:
        """∂observation/∂parameter of solved lanes, as (lanes, times, observations, parameters).

        `rows` chooses among the parameters. `scales`, as (lanes, rows), is what counts as a large
        change in each; by default, its own size.
        """
        if self.system.members:
            return self._groups.observed_jacobian(lanes, rows, scales)
        if self.system.kind == "smooth":
            return self._variational(lanes)[..., slice(None) if rows is None else rows]
        rows = np.arange(len(self.parameters)) if rows is None else rows
        own = self.parameters[:, lanes]
        if not lanes.size:
            return np.zeros((0, self.times.size, len(self.observed), rows.size))

        def observe(parameters: Floats, made_from: Ints) -> Floats:
            budget, stiff = (
                1.2 * self.step_counts[lanes[made_from]] + 20,
                self.stiff[lanes[made_from]],
            )
            return Solutions(
                self.system, parameters, self.times, self._tolerance, budget, stiff=stiff
            ).observed

        scales = np.where(own == 0, 1.0, own)[rows].T if scales is None else scales
        return by_differences(observe, own, rows, scales)

    def _iterate(self) -> None:
        """A map's cost is known in advance, so it has no budget to run out of."""
        step, count = self.system.layout.equations.step or 1.0, self.parameters.shape[1]
        steps = self.times[-1] / step + 1
        blocks = min(count, int(count * steps * self.system.size / MEMORY) + 1)
        for lanes in np.array_split(np.arange(count), blocks) if count else ():
            found = maps.iterate(self.system, self.parameters[:, lanes], self.times[-1])
            self._read(lanes, maps.as_path(found, step), maps.last_step(self.times, step))
            self.coordinates[..., lanes] = found[:, maps.steps_to(self.times, step)]
            self.step_counts[lanes] = steps * np.isfinite(found[:, -1]).all(axis=0)

    def _in_blocks(self) -> Bools:
        """Gives the lanes that are left for the batches."""
        left = np.ones(self._limits.size, dtype=bool)
        for lanes, steps, coordinates in in_blocks(
            self.system, self.parameters, self.times[-1], self._tolerance, self._limits
        ):
            left[lanes], self.step_counts[lanes] = False, steps
            self._read_blocks(lanes, coordinates)
        return left

    def _read_blocks(self, lanes: Ints, coordinates: Path) -> None:
        states = self.system.states
        self.coordinates[..., lanes] = found = coordinates(self.times[:, None])
        self._read(lanes, lambda at: states(coordinates(at)), self.times, states(found))

    def _read(self, lanes: Ints, path: Path, times: Floats, rows: Floats | None = None) -> None:
        """`rows` are the path's at these times, if they are known already."""
        system, column = self.system, times[:, None]
        rows = path(column) if rows is None else rows
        self.states[..., lanes] = rows[: len(self.states)]
        self.observed[..., lanes] = system.readings(
            self.parameters[:, lanes], lambda at: rows if at is column else path(at), column
        )

    def _variational(self, lanes: Ints) -> Floats:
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
        if self.system.kind != "smooth":
            self._read(lanes, as_path(self.system, own, paths), self.times)
        elif self._keep:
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
