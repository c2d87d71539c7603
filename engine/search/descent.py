"""Bounded least squares by Levenberg and Marquardt's method, for many searches in step.

A step solves (JᵀJ + μ‖r‖² I) δ = −Jᵀr, leaving out the values that press on a bound. In a batch
more lanes cost little, so each search tries several dampings μ in one pass and keeps the best.
A few searches are solved one by one, and try a single step for as long as that does well.

Fits of cycles lie in long curved valleys. The last step p tells how the valley bends, since
r(x − p) = r − Jp + b gives the second-order term b for nothing. Further candidates go on along
βp, and correct for the residuals r + βJp + β²b expected there.
"""

from typing import Self

import numpy as np

from trapline.engine.core.arrays import Floats, Ints, solved
from trapline.engine.problem.objective import Objective, Trials
from trapline.engine.solve.solutions import FEW

SINGLE = ((0.15, 0.0),)
NARROW = ((0.2, 0.0), (3.0, 0.0), (0.7, 1.0))
WIDE = (
    *((0.1, 0.0), (0.7, 0.0), (6.0, 0.0)),
    *((0.3, 0.6), (2.0, 0.6), (0.3, 1.2), (2.0, 1.2), (1.0, 2.2)),
)
"""Sets of candidates, each as the factor on μ and β."""
LONGEST_STEP = 2.0
PATIENCE = 5
MANY_VALUES = 12
LEADERS = 4
"""So many of the best searches are held to no budget, so that none decides which fit is found."""


class Descent:
    """`points`, `costs` and `settled` have a row for each search; `searches` are their numbers.

    A search has settled once PATIENCE steps together lower its cost by less than the share `gain`,
    or once less than the share `left` remains to be gained. `lower` and `upper` replace the space's
    bounds, for all or search by search; where they are equal, the value is pinned. `budget` is in
    solver steps.
    """

    def __init__(
        self,
        objective: Objective,
        points: Floats,
        *,
        gain: float = 1e-6,
        left: float = 2e-9,
        searches: Ints | None = None,
        lower: Floats | None = None,
        upper: Floats | None = None,
        budget: Floats | float = np.inf,
        damping: Floats | float = 0.3,
    ) -> None:
        space, count = objective.space, len(points)
        self.objective, self.gain, self.budget = objective, gain, np.zeros(count) + budget
        self.left = left
        self.searches = np.arange(count) if searches is None else searches
        self.lower = np.broadcast_to(space.lower if lower is None else lower, points.shape)
        self.upper = np.broadcast_to(space.upper if upper is None else upper, points.shape)
        self.points = np.clip(points, self.lower, self.upper)
        self.damping = np.zeros(count) + damping
        self._trials: Trials = objective(self.points.copy(), self.searches, budget)
        self.costs, self.residuals = self._trials.costs.copy(), self._trials.residuals.copy()
        self.step_counts = self._trials.step_counts.copy()
        self.stiff = self._trials.stiff.copy()
        self.settled = ~np.isfinite(self.costs) | (points.shape[1] == 0)
        self.expected = np.full(count, np.inf)
        """What each could still gain, by its linear model."""
        # The trial that each search moved to. Its Jacobian waits, as the search may be dropped.
        self._moved_to = np.arange(count)
        self._jacobians = np.zeros((*self.residuals.shape, points.shape[1]))
        self._stride, self._before = np.zeros(points.shape), self.residuals.copy()
        self._history = np.full((count, PATIENCE), np.inf)
        self._unsolved = np.zeros(count, dtype=bool)
        self._slack = np.full(count, 1.3)
        self._linear = np.ones(count, dtype=bool)

    def run(self, steps: int) -> Self:
        for _ in range(steps):
            if self.settled.all():
                break
            self.step()
        return self

    def remaining_gain(self, rows: Ints) -> Floats:
        """What these searches could still gain, by the linear model, in a step of modest length.

        It is nothing at a minimum, but not where a search has merely stalled in a narrow valley.
        """
        finite, gains = np.isfinite(self.costs[rows]), np.full(rows.size, np.inf)
        rows = rows[finite]
        self._update_jacobians(rows)
        if (lost := rows[self._unsolved[rows]]).size:
            again = self.objective(self.points[lost], self.searches[lost])
            self._jacobians[lost] = again.jacobian(np.arange(lost.size))
        points = self.points[rows]
        inside = (points > self.lower[rows]) & (points < self.upper[rows])
        left, sizes, _ = np.linalg.svd(self._jacobians[rows] * inside[:, None], False)
        along = np.einsum("lrp,lr->lp", left, self.residuals[rows])
        shares = sizes**2 / (sizes**2 + self.costs[rows, None] + 1e-300)
        gains[finite] = np.sum(along**2 * shares, axis=1)
        return gains

    def stalled(self) -> bool:
        """Whether the first search is where the error still slopes steeply."""
        # What is left of an exact fit is the solver's own error.
        rough = self.costs[0] / 3 + (1e-4 * self.objective.problem.scale) ** 2
        return bool(self.remaining_gain(np.arange(1))[0] > rough)

    def _update_jacobians(self, rows: Ints) -> None:
        stale = rows[self._moved_to[rows] >= 0]
        if stale.size:
            self._jacobians[stale] = self._trials.jacobian(self._moved_to[stale])
            self._moved_to[stale] = -1

    def keep(self, rows: Ints) -> None:
        """Go on with these searches alone."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def step(self) -> None:
        live = np.flatnonzero(~self.settled)
        self._update_jacobians(live)
        factors, pushes = np.array(self._candidate_set(live)).T
        candidates, hoped = self._candidates(live, factors, pushes)
        # Near the end, a step that fails has met the solver's own error.
        enough = np.where(self._linear[live], self.left, max(self.left, min(self.gain, 1e-6)))
        going = ~(self.expected[live] <= enough * self.costs[live])
        self.settled[live] = ~going
        live, candidates, hoped = live[going], candidates[going], hoped[going]
        if not live.size:
            return
        # A trial with far more steps than its parent would hold up the whole pass.
        # The stiff methods' counts differ more from each other.
        budget = (1.5 * self.step_counts[live] + 20) * np.where(self.stiff[live], 2, 1)
        behind = self.costs[live] > np.sort(self.costs)[:LEADERS][-1]
        budget = np.where(behind, np.minimum(budget, self.budget[live]), self._slack[live] * budget)
        # The next pass replaces the trials that the settled searches' Jacobians would come from.
        self._unsolved |= self._moved_to >= 0
        self._moved_to[:] = -1
        self._trials = trials = self.objective(
            candidates.reshape(-1, candidates.shape[-1]),
            self.searches[live].repeat(factors.size),
            budget.repeat(factors.size),
            self.stiff[live].repeat(factors.size),
        )
        costs, before = trials.costs.reshape(live.size, -1), self.costs[live]
        best = costs.argmin(axis=1) + factors.size * np.arange(live.size)
        better = trials.costs[best] < before
        self._history[live] = np.column_stack([self._history[live, 1:], before])
        self._linear[live] = before - costs[:, 0] > 0.4 * hoped
        pressed = live[np.isinf(costs).all(axis=1)]
        self._slack[pressed] = np.minimum(2 * self._slack[pressed], 8)
        self._move(live[better], best[better])
        # Only the plain candidates say what damping suits.
        plain = costs[:, pushes == 0]
        helped = plain.min(axis=1) < before
        failed = np.where(better, 2, 10 if factors.size > 1 else 3)
        change = np.where(helped, factors[plain.argmin(axis=1)], failed)
        self.damping[live] = np.clip(self.damping[live] * change, 1e-12, 1e12)
        gained, latest = (self._history[live][:, [0, -1]] - self.costs[live, None]).T
        # On a plateau the gains are small but growing, as the damping falls.
        quickening = (latest > 0.6 * gained) & (latest > 1e-9 * self.costs[live])
        self.settled[live] = (gained <= self.gain * self.costs[live]) & ~quickening

    def _candidate_set(self, live: Ints) -> tuple[tuple[float, float], ...]:
        # With many values the valleys are long, and the many candidates repay their batch.
        curved = self.points.shape[1] >= MANY_VALUES and not self.stiff[live].any()
        if live.size <= FEW and self._linear[live].all() and not curved:
            return SINGLE
        batched = curved or (live.size * len(NARROW) > FEW and not self.stiff[live].any())
        return WIDE if batched and live.size <= 16 else NARROW

    def _move(self, rows: Ints, chosen: Ints) -> None:
        trials = self._trials
        self._moved_to[rows] = chosen
        self._stride[rows] = trials.points[chosen] - self.points[rows]
        self._before[rows] = self.residuals[rows]
        self.points[rows], self.costs[rows] = trials.points[chosen], trials.costs[chosen]
        self.residuals[rows] = trials.residuals[chosen]
        self.step_counts[rows] = trials.step_counts[chosen]
        self.stiff[rows] = trials.stiff[chosen]

    def _candidates(self, live: Ints, factors: Floats, pushes: Floats) -> tuple[Floats, Floats]:
        """Points to try, as (searches, candidates, free values), and what the first should gain."""
        x, r, jacobian = self.points[live], self.residuals[live], self._jacobians[live]
        lower, upper, stride = self.lower[live], self.upper[live], self._stride[live]
        with np.errstate(all="ignore"):
            gradient = np.einsum("lrp,lr->lp", jacobian, r)
            blocked = ((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0))
            along = np.einsum("lrp,lp->lr", jacobian, stride)
            bend = self._before[live] - r + along
            # One more candidate, all but undamped, is not tried: it tells what is left to gain.
            beta = np.append(pushes, 0)[:, None]
            expected = r[:, None] + beta * along[:, None] + beta**2 * bend[:, None]
            jacobian *= ~blocked[:, None]
            normal = jacobian.transpose(0, 2, 1) @ jacobian
            dampings = np.column_stack(
                [self.damping[live, None] * factors, np.full(live.size, 1e-9)]
            )
            # The second term keeps the matrix regular where the cost is all but zero.
            least = 1e-14 * np.einsum("lpp->l", normal)[:, None] + 1e-300
            mu = self.costs[live, None] * dampings + least
            damped = normal[:, None] + mu[..., None, None] * np.eye(x.shape[1])
            steps = -solved(damped, (expected @ jacobian)[..., None])[..., 0]
            self.expected[live] = -np.einsum("lp,lp->l", gradient * ~blocked, steps[:, -1])
            steps = np.nan_to_num(steps + beta * (stride * ~blocked)[:, None])[:, :-1]
            steps /= np.maximum(1, np.abs(steps).max(axis=2, keepdims=True) / LONGEST_STEP)
            candidates = np.clip(x[:, None] + steps, lower[:, None], upper[:, None])
            change = np.einsum("lrp,lp->lr", jacobian, candidates[:, 0] - x)
            return candidates, -np.einsum("lr,lr->l", change, change + 2 * r)
