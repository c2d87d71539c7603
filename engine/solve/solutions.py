"""Many parameter sets solved at the same times: batched, with SciPy for the stiff lanes."""

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.models.model import Model
from trapline.engine.solve import reference
from trapline.engine.solve.batch import integrate
from trapline.engine.solve.system import System, system_of
from trapline.engine.solve.variational import observed_jacobian

MOST_STEPS = 50_000
MEMORY = 24_000_000
"""Numbers that one call of the integrator may log, should every lane use its whole budget."""


def usual_budget(times: Floats, tolerance: float = 1e-5) -> float:
    """Steps that a solution may take. One that needs many between counts is no fit to them."""
    finer = max(1.0, 1e-5 / tolerance) ** 0.2
    return float(min(MOST_STEPS, (1000 + 20 * times.size) * finer))


def is_stiff(model: Model, times: Floats) -> bool:
    """Whether, at the model's own values, SciPy is needed or would be much the quicker."""
    budget = usual_budget(times) / 2
    own = Solutions(
        system_of(model), model.vector[:, None], times, 1e-5, budget, stiff_fallback=True
    )
    return bool(own.step_counts[0] == 0 and np.isfinite(own.coordinates).all())


class Solutions:
    """`states` and `observed` are (states or observations, times, lanes), and NaN where it failed.

    With `stiff_fallback`, a lane that the batch cannot finish goes to the reference solver. Its
    entry in `step_counts` is then 0. With `jacobian`, the paths are kept for `observed_jacobian`.
    """

    def __init__(
        self,
        system: System,
        parameters: Floats,
        times: Floats,
        tolerance: float,
        budget: Floats | float | None = None,
        *,
        stiff_fallback: bool = False,
        jacobian: bool = False,
    ) -> None:
        self.system, self.parameters, self.times = system, parameters, times
        count = parameters.shape[1]
        limits = np.broadcast_to(
            usual_budget(times, tolerance) if budget is None else budget, count
        )
        self._width = int(np.clip(MEMORY / (limits.max() * (5 * system.size + 3)), 32, 2048))
        self._paths = []
        self.coordinates = np.empty((system.size, times.size, count))
        self.step_counts = np.empty(count)
        for first in range(0, count, self._width):
            block = slice(first, first + self._width)
            paths = integrate(system, parameters[:, block], times[-1], tolerance, limits[block])
            self.coordinates[..., block] = paths.at(times)
            self.step_counts[block] = np.where(paths.finished, paths.attempts, 0)
            if jacobian:
                self._paths.append(paths)
        for lane in np.flatnonzero(self.step_counts == 0) if stiff_fallback else ():
            self.coordinates[..., lane] = self._by_scipy(parameters[:, lane])
        self.states = system.states(self.coordinates)
        self.observed = system.observed(parameters, self.states, times[:, None])

    def observed_jacobian(self, lanes: Ints, steps: Floats) -> Floats:
        """∂observation/∂parameter as (lanes, times, observations, parameters).

        Lanes solved by SciPy take differences over `steps`, as (parameters, lanes).
        """
        jacobian = np.zeros((lanes.size, self.times.size, len(self.observed), len(self.parameters)))
        batched = self.step_counts[lanes] > 0
        for block, paths in enumerate(self._paths):
            mine = batched & (lanes // self._width == block)
            if mine.any():
                own, within = self.parameters[:, lanes[mine]], lanes[mine] % self._width
                jacobian[mine] = observed_jacobian(self.system, own, paths, within, self.times)
        for place in np.flatnonzero(~batched):
            for index in np.flatnonzero(steps[:, place]):
                moved = self.parameters[:, lanes[place]].copy()
                moved[index] += steps[index, place]
                states = self.system.states(self._by_scipy(moved))
                observed = self.system.observed(moved[:, None], states, self.times)
                change = np.nan_to_num(observed - self.observed[..., lanes[place]])
                jacobian[place, ..., index] = change.T / steps[index, place]
        return jacobian

    def _by_scipy(self, parameters: Floats) -> Floats:
        # Stiffness costs LSODA little. A trial that needs more than this is oscillating wildly.
        budget = 25 * int(usual_budget(self.times))
        return reference.solve(self.system, parameters, self.times, 1e-8, budget, partial=False)[0]
