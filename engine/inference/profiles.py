"""Profile likelihoods (Venzon and Moolgavkar 1988), every value and both directions in one batch.

A value is pinned ever further from its estimate, and the others are refitted from where they
stood. Its interval ends where E² has risen by the noise's allowance. The square root of that
rise is nearly linear in the pinned coordinate, so it sets the steps and is interpolated.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.work import Arrays
from trapline.engine.inference.refitting import converge, step_budget
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.space import REACH, Space
from trapline.engine.search.descent import Descent

ROUNDS = 50
STEPS = 6
"""Of least squares in a round. A point already within the allowance needs no more."""
TRIES = 4
"""Rounds at one pinned value, before a refit that will not converge is tried nearer in."""
STRIDE = 0.3
"""The aim for each step, as a share of the way to the end."""
FAR = math.log(1e3)
"""A value that can move a thousandfold is not pinned down on that side."""
Ending = Literal["closed", "bound", "flat", "lost", "undetermined"]
CLOSED, BOUNDED, FLAT, LOST = range(4)
"""Places in `Ending`, since a piece of work gives only numbers."""


@dataclass(frozen=True, eq=False)
class ProfileBatch:
    """A piece of work: the profiles of the free values in these places, from the space's centre."""

    objective: Objective
    places: Ints
    allowance: float
    first_steps: Floats
    directions: Floats
    """A row for each: how all the coordinates move with it at first."""


def trace(piece: ProfileBatch) -> Iterator[Arrays]:
    """Two rows for each value, down and then up: the profile's points, its end and why it ended."""
    tracer = _Tracer(piece)
    for done in range(ROUNDS):
        tracer.advance(done)
        yield {
            "trail": tracer.trail,
            "rises": tracer.rises,
            "ends": tracer.ends,
            "endings": tracer.endings.astype(float),
            "lowest": np.array([tracer.lowest]),
            "share": np.array([max(done / ROUNDS, 1 - tracer.going.mean())]),
        }
        if not tracer.going.any():
            return


def _limits(space: Space) -> tuple[Floats, Floats]:
    """The model's own bounds: a search's reach from its start is no evidence about a value."""
    free_below = np.isclose(space.centre - space.lower, REACH)
    free_above = np.isclose(space.upper - space.centre, REACH)
    return space.lower - 2 * REACH * free_below, space.upper + 2 * REACH * free_above


class _Tracer:
    """Arrays have a row for each side of each profile.

    `points` are the last that were within the allowance. `roots` are their √(rise / allowance),
    which is 1 at the end of the interval.
    """

    def __init__(self, piece: ProfileBatch) -> None:
        self.objective, self.allowance = piece.objective, piece.allowance
        centre, count = piece.objective.space.centre, 2 * piece.places.size
        self.places, self.signs = piece.places.repeat(2), np.tile([-1.0, 1.0], count // 2)
        self.lower, self.upper = _limits(piece.objective.space)
        own = piece.objective(centre[None])
        self.least = self.lowest = float(own.costs[0])
        self.budget = step_budget(float(own.step_counts[0]))
        self.origins = centre[self.places]
        self.stepwise = np.zeros(count, dtype=bool)
        """Whether the value has no slope, so that its profile may end at a jump."""
        if piece.objective.problem.model.kind != "smooth":
            self.stepwise = ~own.jacobian(np.arange(1))[0].any(axis=0)[self.places]
        self.steps, self.directions = (
            piece.first_steps.repeat(2),
            piece.directions.repeat(2, axis=0),
        )
        self.reach = FAR + self.steps
        self.points, self.roots = np.tile(centre, (count, 1)), np.zeros(count)
        self.trail, self.rises = np.full((2, count, ROUNDS), np.nan)
        self.ends, self.endings = self.origins.copy(), np.full(count, LOST)
        self.going, self.tries = np.ones(count, dtype=bool), np.zeros(count)
        self.latest, self.damping = self.points.copy(), np.full(count, 0.03)

    def advance(self, done: int) -> None:
        rows = np.flatnonzero(self.going)
        descent = converge(self._pinned(rows), 0.001 * self.allowance, STEPS)
        self.lowest = min(self.lowest, float(descent.costs.min()))
        self.latest[rows], self.damping[rows] = descent.points, descent.damping.clip(1e-6, 0.3)
        rises = (descent.costs - self.least) / self.allowance
        # Beyond the allowance, only a refit that has converged is evidence of anything.
        unconverged = rises > 1
        unconverged[unconverged] = (
            descent.remaining_gain(np.flatnonzero(unconverged)) > 0.05 * self.allowance
        )
        self.tries[rows] = np.where(unconverged & (rises < 4), self.tries[rows] + 1, 0) % TRIES
        for row, rise, unsure in zip(rows.tolist(), rises, unconverged, strict=True):
            if not self.tries[row]:
                self._accept_or_shorten(row, done, rise, unsure)
        self._extend_ends(descent.points[rises <= 1], rises[rises <= 1])

    def _pinned(self, rows: Ints) -> Descent:
        places, lanes = self.places[rows], np.arange(rows.size)
        here = self.points[rows, places]
        there = here + self.signs[rows] * self.steps[rows]
        there = np.clip(there, self.lower[places], self.upper[places])
        lower, upper = (np.tile(ends, (rows.size, 1)) for ends in (self.lower, self.upper))
        lower[lanes, places] = upper[lanes, places] = there
        starts = self.points[rows] + (self.directions[rows] * (there - here)[:, None]).clip(-3, 3)
        return Descent(
            self.objective,
            np.where(self.tries[rows, None] > 0, self.latest[rows], starts),
            gain=0.003 * self.allowance / (self.least + self.allowance),
            lower=lower,
            upper=upper,
            budget=self.budget,
            damping=self.damping[rows],
        )

    def _accept_or_shorten(self, row: int, done: int, rise: float, unconverged: bool) -> None:
        place, point = self.places[row], self.latest[row]
        here, there = self.points[row, place], point[place]
        moved, distance = abs(there - here), abs(there - self.origins[row])
        root = math.sqrt(max(rise, 0))
        growth = root - self.roots[row]
        if root > 1 and (unconverged or growth > 1.7 * STRIDE):
            # So sharp a rise may only mean that the refit fell out of its valley.
            shorter = min(STRIDE, 1.1 - self.roots[row]) / growth
            self.steps[row] = moved * np.clip(shorter, 0.2, 0.6)
            self.going[row] = moved > 0.002 * distance
            if self.stepwise[row] and not (unconverged or self.going[row]):
                self._finish(row, there, CLOSED)
            return
        self.trail[row, done], self.rises[row, done] = there, rise
        if root > 1:
            self._finish(row, here + (there - here) * (1 - self.roots[row]) / growth, CLOSED)
        elif there in (self.lower[place], self.upper[place]):
            self._finish(row, there, BOUNDED)
        elif distance >= self.reach[row] or not moved:
            self._finish(row, there, FLAT if moved else LOST)
        else:
            self.directions[row] = (point - self.points[row]) / (there - here)
            self.points[row], self.roots[row], self.ends[row] = point, root, there
            self.steps[row] = min(moved * np.clip(STRIDE / max(growth, 1e-9), 0.5, 2.5), 2.5)

    def _extend_ends(self, points: Floats, rises: Floats) -> None:
        """Any point within the allowance is within every interval, whichever profile found it."""
        for row in np.flatnonzero(np.isin(self.endings, (CLOSED, LOST))) if len(points) else ():
            place = self.places[row]
            beyond = self.signs[row] * (points[:, place] - self.ends[row])
            best, distance = beyond.argmax(), abs(self.ends[row] - self.origins[row])
            if beyond[best] > (2 * self.steps[row] if self.going[row] else 0.1 * distance):
                self.points[row], self.roots[row] = points[best], max(rises[best], 0) ** 0.5
                self.ends[row], self.endings[row] = points[best, place], LOST
                self.going[row], self.tries[row], self.directions[row] = True, 0, 0
                self.rises[row, self.rises[row] > 1] = np.nan

    def _finish(self, row: int, end: float, ending: int) -> None:
        self.ends[row], self.endings[row], self.going[row] = end, ending, False
