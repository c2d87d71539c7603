"""Derivatives of a solution by its parameters: the variational equations of Deng's appendix.

S = ∂y/∂p obeys S' = A S + B, with A = ∂f/∂y and B = ∂f/∂p along the solution. The solution is
already known, so A and B are evaluated for many steps at once. Each step is the Hermite–Simpson
rule, of order four. With M = [A | B] at its start, middle and end,

    S₁ − S₀ = L⁻¹ [(h/6 + K) M₀ + (2h/3) Mₘ + (h/6 − K) M₁] [S₀; I],
    K = h² Aₘ/12,    L = I − h Aₘ/3 − (h/6 − K) A₁.

That rule does not damp what decays within a step. A stiff solution takes Radau IIA, of order three,
which does. With Mₐ a third of the way along,

    S₁ − S₀ = L⁻¹ [(3h/4) Mₐ + (h/4 − K) M₁] [S₀; I],
    K = h² Aₐ/6,    L = I − 5h Aₐ/12 − (h/4 − K) A₁.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trapline.engine.core.arrays import Floats, Ints, solved
from trapline.engine.solve.equations.system import System
from trapline.engine.solve.ode.paths import Paths

BLOCK = 150_000
"""Matrix entries worked on at once: enough to hide numpy's cost per call, and still in cache."""


def observed_jacobian(
    system: System, parameters: Floats, paths: Paths, lanes: Ints, times: Floats
) -> Floats:
    """∂observation/∂parameter as (lanes, times, observations, parameters), for finished lanes.

    `parameters` has a column for each of `lanes`, and `times` is increasing.
    """
    size, count = system.size, len(parameters)
    width = max(1, BLOCK // (12 * size * (size + count)))
    # Lanes with like numbers of steps go together, so that few are padded.
    groups = np.array_split(np.argsort(paths.steps[lanes], kind="stable"), -(-lanes.size // width))
    jacobian = np.empty((lanes.size, times.size, len(system.observed.outputs), count))
    with np.errstate(all="ignore"):
        for group in groups:
            own = parameters[:, group]
            inner = _state_jacobian(system, own, paths, lanes[group], times)
            states = system.states(paths.at(times, lanes[group]))
            outer = system.observed_jacobian.by_lane(own, states, times[:, None])
            jacobian[group] = outer[..., size:] + outer[..., :size] @ inner
    return jacobian


def _state_jacobian(
    system: System, parameters: Floats, paths: Paths, lanes: Ints, times: Floats
) -> Floats:
    size, count = system.size, len(parameters)
    grid, slots = _grid(paths.knots(lanes), times)
    current = np.ascontiguousarray(system.start_jacobian(parameters).transpose(2, 0, 1))
    found = np.empty((lanes.size, times.size + 1, size, count))
    columns = np.arange(lanes.size)
    found[columns, slots[0]] = current
    stride = max(1, BLOCK // (size * (size + count) * lanes.size))
    for first in range(0, len(grid) - 1, stride):
        steps = _steps(system, parameters, paths, lanes, grid[first : first + stride + 1])
        steps = steps.swapaxes(0, 1)
        carried, added = steps[..., :size] + np.eye(size), steps[..., size:].copy()
        for carry, add in zip(carried, added, strict=True):
            add += carry @ current
            current = add
        found[columns, slots[first + 1 : first + stride + 1]] = added
    return found[:, :-1]


def _grid(knots: Floats, times: Floats) -> tuple[Floats, Ints]:
    """The solver's knots and `times` in order, and which of `times` each is, or else −1."""
    # A knot is spared if one of `times` is close enough to stand in for it.
    gaps = np.diff(knots, axis=0, append=times[-1])
    gaps[1:] = np.minimum(gaps[1:], gaps[:-1])
    after = np.searchsorted(times, knots).clip(max=times.size - 1)
    distance = np.minimum(np.abs(times[after] - knots), np.abs(knots - times[after - 1]))
    needed = distance > 0.3 * gaps
    needed[0] = times[0] > 0
    wanted = np.broadcast_to(times[:, None], (times.size, knots.shape[1]))
    merged = np.concatenate([wanted, np.where(needed, knots, times[-1])])
    order = np.argsort(merged, axis=0, kind="stable")[: times.size + needed.sum(axis=0).max()]
    return np.take_along_axis(merged, order, axis=0), np.where(order < times.size, order, -1)


def _steps(system: System, parameters: Floats, paths: Paths, lanes: Ints, grid: Floats) -> Floats:
    """The matrix before [S₀; I] for each lane and step of the grid."""
    size, h = system.size, np.diff(grid, axis=0).T
    times = np.repeat(grid, 2, axis=0)[:-1]
    times[1::2] += h.T / (3 if paths.stiff else 2)
    both = system.rate_jacobian.by_lane(parameters, system.states(paths.at(times, lanes)), times)
    if paths.stiff:
        return _radau(both[:, 1::2], both[:, 2::2], h[..., None, None])
    # The small matrices keep the batch on their last axes, where numpy is quickest with them.
    middle, end = (both[:, k::2, :, :size].transpose(2, 3, 0, 1).copy() for k in (1, 2))
    eye, bend = np.eye(size)[:, :, None, None], middle * (h * h / 12)
    inverse = _inverse(eye - (2 * middle + end) * (h / 6) + _times(bend, end))
    sixth, bent = inverse * (h / 6), _times(inverse, bend)
    weights = np.concatenate([sixth + bent, 4 * sixth, sixth - bent], axis=1)
    stacked = sliding_window_view(both.reshape(lanes.size, -1, both.shape[-1]), 3 * size, axis=1)
    steps: Floats = weights.transpose(2, 3, 0, 1).copy() @ stacked[:, :: 2 * size].swapaxes(2, 3)
    return steps


def _radau(third: Floats, end: Floats, h: Floats) -> Floats:
    size = third.shape[-2]
    third, end = h * third, h * end
    both = third[..., :size] @ end / 6
    left = np.eye(size) - (5 / 12 * third + end / 4 - both)[..., :size]
    return solved(left, 3 / 4 * third + end / 4 - both)


def _times(left: Floats, right: Floats) -> Floats:
    product: Floats = np.einsum("ijlt,jklt->iklt", left, right)
    return product


def _inverse(matrix: Floats) -> Floats:
    """Gauss–Jordan on the first two axes, in place. So near I, it needs no pivoting."""
    for k in range(len(matrix)):
        pivot = 1 / matrix[k, k]
        column = matrix[:, k].copy()
        column[k] = 0
        matrix[:, k] = 0
        matrix[k, k] = 1
        matrix[k] *= pivot
        matrix -= column[:, None] * matrix[k]
    return matrix
