"""Groups as lanes: each trial becomes a lane for each group, and the results are put side by side.

Groups share a batch whatever their times. Only those whose equations differ, as they do by an
input's values or by the date of the start, need a batch of their own.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.solve.equations.system import Member, System

if TYPE_CHECKING:
    from trapline.engine.solve.solutions import Solutions

Solve = Callable[[System, Floats, Floats, Floats, Bools], "Solutions"]
"""From a system, its parameters, times, budgets and stiff lanes."""


class _Batch(NamedTuple):
    solved: "Solutions"
    lanes: dict[int, Ints]
    """For each of its groups, the lane of each trial, or −1."""


class GroupLanes:
    """The arrays of `Solutions`, a group's rows after another's. Outside its times it is NaN."""

    def __init__(
        self,
        solve: Solve,
        members: tuple[Member, ...],
        parameters: Floats,
        times: Floats,
        limits: Floats,
        stiff: Bools,
    ) -> None:
        self._solve, self._members, self._parameters = solve, members, parameters
        self._times, self._limits, self._given_stiff = times, limits, stiff
        self._wanted = _wanted(members, times)
        layout, count = members[0].system.layout, parameters.shape[1]
        self._states = np.full((len(members), layout.count, times.size, count), np.nan)
        self._observed = np.full((len(members), len(layout.observed), times.size, count), np.nan)
        self._steps = np.zeros((len(members), count))
        self._batches: list[_Batch] = []
        self.stiff = stiff.copy()
        read = [group for group, wanted in enumerate(self._wanted) if wanted.size]
        for system in dict.fromkeys(members[group].system for group in read) if count else ():
            self._together([group for group in read if members[group].system is system])
        self.states = self._states.reshape(len(members) * layout.count, times.size, count)
        self.observed = self._observed.reshape(
            len(members) * len(layout.observed), times.size, count
        )
        steps = self._steps[read]
        self.step_counts: Floats = steps.max(axis=0) * steps.all(axis=0)

    def _own_times(self, group: int) -> Floats:
        return np.maximum(self._times[self._wanted[group]] - self._members[group].delay, 0)

    def _together(self, groups: list[int]) -> None:
        self._batch(dict.fromkeys(groups, np.arange(self._limits.size)))
        # A lane may have failed only after its own group's last count.
        ends = {group: self._own_times(group)[-1] for group in groups}
        for end in sorted(set(ends.values()))[:-1]:
            failed = {g: np.flatnonzero(self._steps[g] == 0) for g in groups if ends[g] == end}
            if any(trials.size for trials in failed.values()):
                self._batch(failed)

    def _batch(self, trials: dict[int, Ints]) -> None:
        members, every = self._members, np.concatenate(list(trials.values()))
        times = np.unique(np.concatenate([self._own_times(group) for group in trials]))
        columns = np.hstack([self._parameters[members[g].rows][:, t] for g, t in trials.items()])
        # Trials that differ in one group's value have every other group's lane in common.
        columns, lanes = np.unique(columns, axis=1, return_inverse=True)
        lanes, limits = lanes.ravel(), np.zeros(columns.shape[1])
        stiff = np.bincount(lanes, self._given_stiff[every]) > 0
        np.maximum.at(limits, lanes, self._limits[every])
        times = times if times[-1] else np.array([0, 1e-9])
        system = members[next(iter(trials))].system
        batch = _Batch(self._solve(system, np.ascontiguousarray(columns), times, limits, stiff), {})
        solved = batch.solved
        for group, own in trials.items():
            mine, lanes = lanes[: own.size], lanes[own.size :]
            rows, wanted = times.searchsorted(self._own_times(group))[:, None], self._wanted[group]
            self._states[group][:, wanted[:, None], own] = solved.states[:, rows, mine]
            self._observed[group][:, wanted[:, None], own] = solved.observed[:, rows, mine]
            self._steps[group, own] = solved.step_counts[mine]
            self.stiff[own] |= solved.stiff[mine] & (solved.step_counts[mine] > 0)
            batch.lanes[group] = np.full(self._limits.size, -1)
            batch.lanes[group][own] = np.where(solved.step_counts[mine] > 0, mine, -1)
        self._batches.append(batch)

    def observed_jacobian(self, trials: Ints, rows: Ints | None, scales: Floats | None) -> Floats:
        """As `Solutions.observed_jacobian`. A group's counts depend on its own values alone."""
        rows = np.arange(len(self._parameters)) if rows is None else rows
        sizes, column = self._parameters[:, trials].T, np.full(len(self._parameters), -1)
        sizes, column[rows] = np.where(sizes == 0, 1.0, sizes), np.arange(rows.size)
        if scales is not None:
            sizes[:, rows] = scales
        count = self._observed.shape[1]
        jacobian = np.zeros((trials.size, self._times.size, len(self.observed), rows.size))
        for solved, lanes in self._batches:
            places = {g: np.flatnonzero(own[trials] >= 0) for g, own in lanes.items()}
            slots = {group: self._members[group].rows for group in lanes}
            varied = np.flatnonzero((column[np.array(list(slots.values()))] >= 0).any(axis=0))
            every = np.concatenate([lanes[g][trials[own]] for g, own in places.items()])
            if not every.size or not varied.size:
                continue
            steps = np.vstack([sizes[own][:, slots[g][varied]] for g, own in places.items()])
            distinct, first, back = np.unique(every, return_index=True, return_inverse=True)
            found = solved.observed_jacobian(distinct, varied, steps[first])
            for group, own in places.items():
                mine, back = back[: own.size], back[own.size :]
                to, outputs = column[slots[group][varied]], np.arange(count)
                at = solved.times.searchsorted(self._own_times(group))
                block = np.ix_(own, self._wanted[group], count * group + outputs, to[to >= 0])
                jacobian[block] = found[np.ix_(mine, at, outputs, np.flatnonzero(to >= 0))]
        return jacobian


def _wanted(members: tuple[Member, ...], times: Floats) -> list[Ints]:
    """Where each group is read: at its own counts' times, or along a curve up to the last."""
    counted = np.isin(times, np.concatenate([each.times for each in members])).all()
    return [
        np.flatnonzero(
            np.isin(times, each.times)
            if counted
            else (times >= each.delay) & (times <= each.times[-1])
        )
        for each in members
    ]
