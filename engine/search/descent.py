"""Bounded least squares by Levenberg and Marquardt's method, for many searches in step.

A step solves (JᵀJ + μ‖r‖² I) δ = −Jᵀr, leaving out the values that press on a bound. More lanes
cost little, so each search tries several dampings μ in one pass and keeps the best.

Fits of cycles lie in long curved valleys. The last step p tells how the valley bends, since
r(x − p) = r − Jp + b gives the second-order term b for nothing. Further candidates go on along
βp, and correct for the residuals r + βJp + β²b expected there.
"""

from typing import Self

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.problem.objective import Objective, Trials

NARROW = ((0.2, 0.0), (3.0, 0.0), (0.7, 1.0))
WIDE = (
    (0.1, 0.0),
    (0.7, 0.0),
    (6.0, 0.0),
    (0.3, 0.6),
    (2.0, 0.6),
    (0.3, 1.2),
    (2.0, 1.2),
    (1.0, 2.2),
)
"""Candidates, as the factor on μ and β. Many searches try NARROW, and a few try WIDE."""
LONGEST_STEP = 2.0
PATIENCE = 5


class Descent:
    """`points`, `costs` and `settled` have a row for each search; `searches` are their numbers.

    A search has settled once PATIENCE steps together lower its cost by less than the share
    `gain`. `lower` and `upper` replace the space's bounds, for all or search by search; where
    they are equal, the value is pinned.
    """

    def __init__(
        self,
        objective: Objective,
        points: Floats,
        *,
        gain: float = 1e-6,
        searches: Ints | None = None,
        lower: Floats | None = None,
        upper: Floats | None = None,
        budget: float = np.inf,
        damping: Floats | float = 0.3,
    ) -> None:
        space, count = objective.space, len(points)
        self.objective, self.gain, self.budget = objective, gain, budget
        self.searches = np.arange(count) if searches is None else searches
        self.lower = np.broadcast_to(space.lower if lower is None else lower, points.shape)
        self.upper = np.broadcast_to(space.upper if upper is None else upper, points.shape)
        self.points = np.clip(points, self.lower, self.upper)
        self.damping = np.zeros(count) + damping
        self._trials: Trials = objective(self.points.copy(), self.searches, budget)
        self.costs, self.residuals = self._trials.costs.copy(), self._trials.residuals.copy()
        self.step_counts = self._trials.solutions.step_counts.copy()
        self.settled = ~np.isfinite(self.costs) | (points.shape[1] == 0)
        # The trial that each search moved to. Its Jacobian waits, as the search may be dropped.
        self._moved_to = np.arange(count)
        self._jacobians = np.zeros((*self.residuals.shape, points.shape[1]))
        self._stride, self._before = np.zeros(points.shape), self.residuals.copy()
        self._history = np.full((count, PATIENCE), np.inf)

    def run(self, steps: int) -> Self:
        for _ in range(steps):
            if self.settled.all():
                break
            self.step()
        return self

    def keep(self, rows: Ints) -> None:
        """Go on with these searches alone."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def step(self) -> None:
        live = np.flatnonzero(~self.settled)
        stale = live[self._moved_to[live] >= 0]
        if stale.size:
            self._jacobians[stale] = self._trials.jacobian(self._moved_to[stale])
        few = live.size <= 16 and self.step_counts[live].all()
        factors, pushes = np.array(WIDE if few else NARROW).T
        candidates = self._candidates(live, factors, pushes)
        # A trial with far more steps than its parent would hold up the whole pass.
        budget = np.minimum(1.5 * self.step_counts[live] + 20, self.budget).repeat(factors.size)
        self._trials = trials = self.objective(
            candidates.reshape(-1, candidates.shape[-1]),
            self.searches[live].repeat(factors.size),
            budget,
        )
        choice = trials.costs.reshape(live.size, -1).argmin(axis=1)
        best = choice + factors.size * np.arange(live.size)
        better = trials.costs[best] < self.costs[live]
        self._history[live] = np.column_stack([self._history[live, 1:], self.costs[live]])
        self._move(live[better], best[better])
        # Only the plain candidates say what damping suits.
        plain = trials.costs.reshape(live.size, -1)[:, pushes == 0]
        helped = plain.min(axis=1) < self._history[live, -1]
        change = np.where(helped, factors[plain.argmin(axis=1)], np.where(better, 2, 10))
        self.damping[live] = np.clip(self.damping[live] * change, 1e-12, 1e12)
        gained, latest = (self._history[live][:, [0, -1]] - self.costs[live, None]).T
        # On a plateau the gains are small but growing, as the damping falls.
        quickening = (latest > 0.6 * gained) & (latest > 1e-9 * self.costs[live])
        self.settled[live] = (gained <= self.gain * self.costs[live]) & ~quickening

    def _move(self, rows: Ints, chosen: Ints) -> None:
        trials = self._trials
        self._moved_to[:] = -1
        self._moved_to[rows] = chosen
        self._stride[rows] = trials.points[chosen] - self.points[rows]
        self._before[rows] = self.residuals[rows]
        self.points[rows], self.costs[rows] = trials.points[chosen], trials.costs[chosen]
        self.residuals[rows], self.step_counts[rows] = (
            trials.residuals[chosen],
            trials.solutions.step_counts[chosen],
        )

    def _candidates(self, live: Ints, factors: Floats, pushes: Floats) -> Floats:
        """Points to try, as (searches, candidates, free values)."""
        x, r, jacobian = self.points[live], self.residuals[live], self._jacobians[live]
        lower, upper, stride = self.lower[live], self.upper[live], self._stride[live]
        with np.errstate(all="ignore"):
            gradient = np.einsum("lrp,lr->lp", jacobian, r)
            blocked = ((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0))
            along = np.einsum("lrp,lp->lr", jacobian, stride)
            bend = self._before[live] - r + along
            beta = pushes[:, None]
            expected = r[:, None] + beta * along[:, None] + beta**2 * bend[:, None]
            jacobian *= ~blocked[:, None]
            normal = jacobian.transpose(0, 2, 1) @ jacobian
            # The second term keeps the matrix regular where the cost is all but zero.
            least = 1e-14 * np.einsum("lpp->l", normal)[:, None] + 1e-300
            mu = (self.damping[live] * self.costs[live])[:, None] * factors + least
            damped = normal[:, None] + mu[..., None, None] * np.eye(x.shape[1])
            steps = -np.linalg.solve(damped, (expected @ jacobian)[..., None])[..., 0]
            steps = np.nan_to_num(steps + beta * (stride * ~blocked)[:, None])
            steps /= np.maximum(1, np.abs(steps).max(axis=2, keepdims=True) / LONGEST_STEP)
        candidates: Floats = np.clip(x[:, None] + steps, lower[:, None], upper[:, None])
        return candidates
