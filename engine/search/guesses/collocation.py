"""Starting values found without solving: a path and the parameters are fitted together.

The unknowns are the parameters p and the coordinates z at the nodes of a grid. The path should be
near the counts, and each step should obey the trapezoid rule, whose defect is

    dₖ = zₖ₊₁ − zₖ − hₖ (f(zₖ) + f(zₖ₊₁))/2.

Levenberg and Marquardt's method lowers |r|² + λ Σ |dₖ|²/hₖ while λ is raised by stages (as in
Ramsay et al. 2007). At a small λ the path follows the counts, so it is in phase with them however
wrong the guess, and the error has few minima. At a large λ it is nearly a solution. Hidden states
are unknowns like the rest. Each node meets only its neighbours, so the equations are banded.
"""

from typing import NamedTuple

import numpy as np

from trapline.engine.core.arrays import Floats, Ints, solved
from trapline.engine.problem.losses import Loss
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.solve.equations.system import system_of

NODES_A_CYCLE, FEWEST_NODES, MOST_NODES = 20, 40, 400
LONGEST_STEP = 1.5
KNEE = 0.02
PULL = 0.005
"""How hard each value is drawn to its start, for each count. It is gone by λ = 1,000.

Without it, values run off to where a tiny defect in a hidden state explains every count.
"""


def grid_for(problem: Problem) -> Floats:
    """The times of the counts, with nodes between them where they are far apart."""
    span = problem.span
    stops = problem.system.stops(problem.model.vector[:, None], span, 10 * MOST_NODES)[:, 0]
    longest = min(span / FEWEST_NODES, span / (3 * stops.size), problem.period / NODES_A_CYCLE)
    edges = np.union1d([0.0], problem.times)
    parts = np.ceil(np.diff(edges) / longest - 0.2).clip(1, FEWEST_NODES // 2)
    places = np.concatenate([[0], np.cumsum(parts)])
    return np.asarray(np.interp(np.arange(places[-1] + 1), places, edges))


def opening(problem: Problem) -> Problem:
    """As much of the record as MOST_NODES cover. It fixes the values well enough to go on from."""
    grid = grid_for(problem)
    return problem.until(max(grid[:MOST_NODES][-1], problem.times[:12][-1]))


class _Linearised(NamedTuple):
    """Residuals with their derivatives, which stand before them on the last axis."""

    counts: Floats
    """As (lanes, points, coordinates + free values + 1)."""
    defects: Floats
    """As (lanes, nodes, states, 2 × coordinates + free values + 1), by the node before and this.

    The first node's defect is its distance from the initial state.
    """

    def costs(self, weight: Floats) -> Floats:
        counts, defects = self.counts[..., -1], self.defects[..., -1]
        costs = np.einsum("lr,lr->l", counts, counts)
        costs += weight * np.einsum("lki,lki->l", defects, defects)
        return np.where(np.isnan(costs), np.inf, costs)


class _Compressed(Loss):
    """Like the log loss down to a small share of the peak, and linear from there to zero."""

    def __init__(self, counts: Floats, series: Ints, peaks: Floats) -> None:
        super().__init__(counts, series)
        self.knee = KNEE * peaks + 1e-300

    def residuals(self, predicted: Floats) -> Floats:
        return np.arcsinh(predicted / self.knee) - np.arcsinh(self.counts / self.knee)

    def derivatives(self, predicted: Floats) -> Floats:
        return 1 / np.hypot(predicted, self.knee)


class Collocation:
    """`points` are searches in the coordinates of `space`, a row each.

    With `troughs`, low counts weigh as much as high ones, whatever the problem's loss.
    """

    def __init__(self, problem: Problem, space: Space, points: Floats, troughs: bool) -> None:
        self.problem, self.space, self.points = problem, space, points.copy()
        self.system = system = system_of(problem.model, logs="wherever positive")
        self.grid = grid_for(problem)
        self.loss, self.unit = problem.scorer, problem.scale / np.sqrt(problem.counts.size)
        if troughs and problem.loss != "log" and problem.counts.min() >= 0:
            self.loss, self.unit = _Compressed(problem.counts, problem.series, problem.peaks), 1.0
        self.damping, self.starts = np.full(len(points), 0.1), points.copy()
        self.nodes: Ints = np.searchsorted(self.grid, problem.times * (1 - 1e-12))
        with np.errstate(all="ignore"):
            states = self._first_states()
            self._place(np.where(system.logged[:, None, None], np.log(states).clip(-300), states))

    def _place(self, coordinates: Floats) -> None:
        self.scales = self._sizes(coordinates)
        self.path = coordinates / self.scales
        self.now = self._linearised(self.path, self.points)

    def _sizes(self, coordinates: Floats) -> Floats:
        """The unit of each coordinate: 1 for a logarithm, and otherwise its own size."""
        sizes = np.sqrt(np.mean(coordinates**2, axis=1, keepdims=True)) + 1e-300
        return np.where(self.system.logged[:, None, None], 1.0, sizes)

    def refine(self, lanes: list[int], parts: int) -> None:
        """Go on with these starts alone, each step of the grid cut into so many parts."""
        coarse = np.arange(self.grid.size)
        fine = np.arange(parts * coarse[-1] + 1) / parts
        coordinates = (self.path * self.scales)[..., lanes]
        self.grid, self.nodes = np.interp(fine, coarse, self.grid), parts * self.nodes
        self.starts = self.points[lanes]
        self.points, self.damping = self.points[lanes], np.full(len(lanes), 1e-3)
        with np.errstate(all="ignore"):
            self._place(np.apply_along_axis(lambda z: np.interp(fine, coarse, z), 1, coordinates))

    def _first_states(self) -> Floats:
        """Each observed state follows its counts, and the others stay where they start."""
        problem, system = self.problem, self.system
        parameters = self.space.parameters(self.points)
        start = system.states(system.start(parameters))
        largest = np.abs(start).max(axis=0)
        start = np.where(start == 0, 0.01 * np.where(largest > 0, largest, 1), start)
        states = np.repeat(start[:, None], self.grid.size, axis=1)
        effects = system.observed_jacobian(parameters, start)[:, : system.size]
        unseen = np.ones(system.size, dtype=bool)
        for observation in sorted(problem.observations, key=lambda o: effects[o].any(axis=1).sum()):
            mine = problem.series == observation
            involved = effects[observation].any(axis=1) & unseen
            counts = np.interp(self.grid, problem.times[problem.rows[mine]], problem.counts[mine])
            if system.logged[involved].any():
                counts = np.maximum(counts, counts[counts > 0].min(initial=1e300) / 2)
            observed = system.observed(parameters, states, self.grid[:, None])[observation]
            factors = counts[:, None] / observed
            states[involved] *= np.where(np.isfinite(factors), factors, 1)
            unseen &= ~involved
        return states

    def _linearised(self, path: Floats, points: Floats) -> _Linearised:
        problem, system, space, grid = self.problem, self.system, self.space, self.grid
        size, parameters = system.size, space.parameters(points)
        coordinates, scales = path * self.scales, self.scales[:, 0].T
        states, eye = system.states(coordinates), np.eye(size)
        columns = np.concatenate([np.arange(size), size + space.rows])
        chain = np.hstack([scales, space.derivatives(points)])[:, None, None]

        at_counts, times = states[:, self.nodes], problem.times[:, None]
        predicted = problem.points(system.observed(parameters, at_counts, times))
        outer = system.observed_jacobian.by_lane(parameters, at_counts, times)[..., columns] * chain
        counts = np.empty((*predicted.shape, columns.size + 1))
        counts[..., :-1] = outer[:, problem.rows, problem.series]
        counts[..., :-1] *= self.loss.derivatives(predicted)[..., None]
        counts[..., -1] = self.loss.residuals(predicted)[:, : predicted.shape[1]]

        half = np.diff(grid)[:, None, None] / 2
        rates = system.rates(parameters, states, grid[:, None]).T
        inner = (
            system.rate_jacobian.by_lane(parameters, states, grid[:, None])[..., columns] * chain
        )
        own = eye * scales[:, None, None]
        defects = np.zeros((len(points), grid.size, size, size + columns.size + 1))
        defects[:, 1:, :, :size] = -own - half * inner[:, :-1, :, :size]
        defects[:, 1:, :, size : 2 * size] = own - half * inner[:, 1:, :, :size]
        defects[:, 1:, :, 2 * size : -1] = -half * (inner[:, :-1] + inner[:, 1:])[..., size:]
        defects[:, 1:, :, -1] = np.diff(coordinates.T, axis=1)
        defects[:, 1:, :, -1] -= half[..., 0] * (rates[:, :-1] + rates[:, 1:])
        first = system.start_jacobian(parameters)[:, space.rows].transpose(2, 0, 1)
        defects[:, 0, :, size : 2 * size] = own[:, 0]
        defects[:, 0, :, 2 * size : -1] = -first * chain[:, 0, :, size:]
        defects[:, 0, :, -1] = (coordinates[:, 0] - system.start(parameters).clip(-300)).T
        # At λ = 1, a defect weighs as much as a miss of the same size between two counts.
        lengths = np.concatenate([half[:1], half]) * 2 * problem.times.size / problem.span
        defects /= np.sqrt(lengths) * scales[:, None, :, None]
        return _Linearised(counts / self.unit, defects)

    def step(self, weight: Floats) -> Floats:
        """One step in each search at its λ. Gives the share that each trial took off its cost."""
        with np.errstate(all="ignore"):
            pull = PULL * self.problem.counts.size * ((1 + weight) ** -0.5 - 0.03).clip(0)
            before = self.now.costs(weight) + pull * ((self.points - self.starts) ** 2).sum(axis=1)
            along, across = self._direction(weight, pull, self.damping * before / self.grid.size)
            path, points = self.path + along, self.space.clip(self.points + across)
            trial = self._linearised(path, points)
            after = trial.costs(weight) + pull * ((points - self.starts) ** 2).sum(axis=1)
            better = after < before
            self.path[..., better], self.points[better] = path[..., better], points[better]
            for kept, tried in zip(self.now, trial, strict=True):
                kept[better] = tried[better]
            self.damping = np.clip(self.damping * np.where(better, 0.3, 8), 1e-6, 1e9)
            # A state that shrank would have its defects weighed in a unit that it has left behind.
            if (np.abs(np.log(self._sizes(self.path))) > 0.7).any():
                self._place(self.path * self.scales)
            return np.asarray(1 - after / before)

    def _direction(self, weight: Floats, pull: Floats, damping: Floats) -> tuple[Floats, Floats]:
        from scipy.linalg.lapack import dpbtrf, dtbtrs

        size, (lanes, nodes) = self.system.size, self.now.defects.shape[:2]
        counts, defects = self.now.counts, self.now.defects * np.sqrt(weight)[:, None, None, None]
        # The normal equations: a block for each node, for it and the next, and for it and (p, r).
        products = np.ascontiguousarray(defects[..., : 2 * size].swapaxes(2, 3)) @ defects
        own = products[:, :, size:, size:].copy()
        own[:, :-1, :, :size] += products[:, 1:, :size, :size]
        own[:, :-1, :, size:] += products[:, 1:, :size, 2 * size :]
        at_counts = counts[..., :size, None] * counts[..., None, :]
        for observation in self.problem.observations:
            mine = np.flatnonzero(self.problem.series == observation)
            places, firsts = np.unique(self.nodes[self.problem.rows[mine]], return_index=True)
            own[:, places] += np.add.reduceat(at_counts[:, mine], firsts, axis=1)
        rest = np.hstack(
            [counts[..., size:], defects[..., 2 * size :].reshape(lanes, nodes * size, -1)]
        )
        corner = rest.swapaxes(1, 2) @ rest
        band = np.zeros((lanes, nodes, size, 2 * size))
        for j in range(size):
            band[:, :, j, : size - j] = own[:, :, j:, j]
            band[:, :-1, j, size - j : 2 * size - j] = products[:, 1:, j, size : 2 * size]
        band[..., 0] = band[..., 0] * (1 + 1e-11) + damping[:, None, None] + 1e-12
        sides = own[..., size:].reshape(lanes, nodes * size, -1)
        along, across = np.zeros((lanes, nodes * size)), np.zeros(self.points.shape)
        for lane in np.flatnonzero(np.isfinite(band.sum(axis=(1, 2, 3)) + corner.sum(axis=(1, 2)))):
            factor, failed = dpbtrf(band[lane].reshape(nodes * size, -1).T, lower=1)
            if failed:
                continue
            reduced = dtbtrs(factor, sides[lane], "L")[0]
            schur = corner[lane] - reduced.T @ reduced
            point = self.points[lane]
            gradient = schur[:-1, -1] + pull[lane] * (point - self.starts[lane])
            free = ~np.where(gradient > 0, point <= self.space.lower, point >= self.space.upper)
            matrix = schur[:-1, :-1] * free * free[:, None]
            matrix.flat[:: point.size + 1] += (
                pull[lane] + 10 * damping[lane] + 1e-11 * corner[lane].diagonal()[:-1] + 1e-12
            )
            across[lane] = -solved(matrix, (gradient * free)[:, None])[:, 0]
            right = reduced[:, :-1] @ across[lane] + reduced[:, -1]
            along[lane] = -dtbtrs(factor, right, "L", "T")[0]
        longest = np.maximum(np.abs(across).max(axis=1), np.abs(along).max(axis=1) / 2)
        shrink = np.nan_to_num(1 / np.maximum(1, longest / LONGEST_STEP))[:, None]
        return (along * shrink).reshape(lanes, nodes, size).T, np.nan_to_num(across * shrink)

    def misfits(self) -> Floats:
        """The error of each path against the counts."""
        system, times = self.system, self.problem.times[:, None]
        states = system.states(self.path * self.scales)[:, self.nodes]
        return self.problem.errors(
            system.observed(self.space.parameters(self.points), states, times)
        )
