"""How small departures from an equilibrium of a map or a delay grow.

A map's multipliers are the eigenvalues of its Jacobian, with each lag as a further state. With
delays, a departure exp(λt) must obey det(λI − A − Σ B exp(−λτ)) = 0. The rightmost of its
infinitely many roots are found by collocating the past at Chebyshev points (Breda, Maset and
Vermiglio 2005), and each is then confirmed by Newton's method on that equation.
"""

import numpy as np
from numpy.typing import NDArray

from trapline.engine.core.arrays import Floats
from trapline.engine.models.calculus import derivatives, substituted
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program
from trapline.engine.stability.resting import frozen

Complexes = NDArray[np.complex128]

FEWEST_POINTS, MOST_ROWS = 16, 240
DECAYING = 6
"""Roots that are kept besides those that grow."""


class Linearised:
    """A model's derivatives by its present states and its past ones, where the two are equal."""

    def __init__(self, model: Model) -> None:
        graph, rates, pasts = frozen(model)
        self.size, self.step, self.delayed = len(rates), model.step, bool(pasts)
        read = [*(graph.leaf("state", index) for index in range(self.size)), *pasts]
        rows = derivatives(graph, rates, {node: (k, graph.one) for k, node in enumerate(read)})
        cells = [row.get(k, graph.zero) for row in rows for k in range(len(read))]
        self._slopes = Program(graph, substituted(graph, cells, pasts))
        self._delays = Program(graph, [graph.nodes[node].args[1] for node in pasts])
        self._sources = [int(graph.nodes[state].value) for state in pasts.values()]

    def roots(self, parameters: Floats, point: Floats) -> Complexes:
        """A map's multipliers, or else characteristic roots. Both arguments are one column."""
        slopes = self._slopes(parameters, point).reshape(self.size, -1)
        delays = self._delays(parameters, point)[:, 0]
        if not np.isfinite(slopes).all() or not np.all(delays >= 0):
            return np.full(self.size, np.nan, dtype=complex)
        if self.step:
            return np.linalg.eigvals(self._with_lags(slopes, delays)).astype(complex)
        matrices = np.zeros((1 + delays.size, self.size, self.size))
        matrices[0] = slopes[:, : self.size]
        for k, source in enumerate(self._sources):
            matrices[1 + k, :, source] = slopes[:, self.size + k]
        return characteristic_roots(matrices, np.append(0.0, delays))

    def _with_lags(self, slopes: Floats, lags: Floats) -> Floats:
        read = [(state, 0) for state in range(self.size)]
        read += zip(self._sources, map(round, lags.tolist()), strict=True)
        rows = sorted({(back, state) for state, lag in read for back in range(lag + 1)})
        place = {(state, back): row for row, (back, state) in enumerate(rows)}
        matrix = np.zeros((len(rows), len(rows)))
        for column, each in zip(slopes.T, read, strict=True):
            matrix[: self.size, place[each]] += column
        for back, state in rows[self.size :]:
            matrix[place[state, back], place[state, back - 1]] = 1
        return matrix


def characteristic_roots(matrices: Floats, delays: Floats) -> Complexes:
    """The rightmost roots of x' = Σ matrices[k] x(t − delays[k])."""
    size, longest = matrices.shape[1], float(delays[matrices.any(axis=(1, 2))].max(initial=0))
    # No root that grows is larger than this.
    reach = float(np.abs(np.linalg.eigvals(np.abs(matrices).sum(axis=0))).max())
    if longest * reach < 1e-9:
        return np.linalg.eigvals(matrices.sum(axis=0)).astype(complex)
    count = int(min(FEWEST_POINTS + reach * longest, max(FEWEST_POINTS, MOST_ROWS / size)))
    delays = np.minimum(delays, longest)
    roots = np.linalg.eigvals(_collocated(matrices, delays, count)).astype(complex)
    roots = roots[(roots.imag >= 0) & (roots.real * longest > -200)]
    first, unit = roots, np.eye(size)
    for _ in range(3):
        terms = np.exp(np.clip(-np.outer(roots.real, delays), -700, 300))
        terms = terms * np.exp(-1j * np.outer(roots.imag, delays))
        value = roots[:, None, None] * unit - np.tensordot(terms, matrices, 1)
        slope = unit + np.tensordot(terms * delays, matrices, 1)
        steps = np.linalg.eigvals(np.linalg.pinv(slope, 1e-200) @ value)
        step = steps[np.arange(roots.size), np.abs(steps).argmin(axis=1)]
        roots = roots - np.where(first.imag == 0, step.real, step)
    roots = roots[np.abs(roots - first) <= 1e-3 * (np.abs(first) + 1 / longest)]
    roots = np.sort(roots)[::-1][: np.count_nonzero(roots.real >= 0) + size + DECAYING // 2]
    return np.append(roots, roots[roots.imag != 0].conj())


def _collocated(matrices: Floats, delays: Floats, count: int) -> Floats:
    """The equations of the states at `count` + 1 times, from now back to the longest delay."""
    size, index = matrices.shape[1], np.arange(count + 1)
    back = delays.max() * (1 - np.cos(np.pi * index / count)) / 2
    weights = (-1.0) ** index * np.where(index % count, 1, 0.5)
    slopes = weights / weights[:, None] / (back - back[:, None] + np.eye(count + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    whole: Floats = np.kron(slopes, np.eye(size)).astype(float)
    whole[:size] = 0
    for matrix, delay in zip(matrices, delays, strict=True):
        apart = delay - back
        shares = weights / apart if apart.all() else 1.0 * (apart == 0)
        whole[:size] += np.kron(shares / shares.sum(), matrix)
    return whole
