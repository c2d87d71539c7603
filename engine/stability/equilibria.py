"""Equilibria, by Newton's method from many starts in one batch, and their linear stability.

A state whose equation is itself times a rate is either absent or has that rate zero. So each
choice of absent states is searched apart, with the others as logarithms, and no equilibrium on a
boundary can be missed for being small. The steps are of least length, so that a start near a line
of equilibria stops at the nearest point of it. A conserved total is held at its initial value.
"""

from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.system import system_of
from trapline.engine.stability.resting import at_rest
from trapline.engine.stability.roots import Complexes, Linearised
from trapline.engine.stability.totals import total_weights

MOST_COMMUNITIES = 256
STARTS = 4096
"""Shared among the choices of absent states, with at most a tenth for any one."""
STEPS = 70
ZERO_RATE = 1e-10
"""A rate is zero once it is this share of the size of its terms."""
DOUBLE_ROOT = 1e-8
"""The share within which rounding leaves the place of a double root."""
NEUTRAL = 1e-8
"""A real part is zero within this share of the largest eigenvalue."""


@dataclass(frozen=True, eq=False)
class Equilibrium:
    states: dict[str, float]
    eigenvalues: Complexes
    """Fastest growth first, without those of conserved totals and lines of equilibria.

    A map's are its multipliers, and a delay's are its rightmost characteristic roots.
    """
    dimension: int
    """0 for a point. Otherwise this is one point of a line (1) or a surface of equilibria."""
    step: float | None = None
    """A map's."""
    delayed: bool = False

    @property
    def multipliers(self) -> Complexes | None:
        """What one step of a map multiplies small departures by. Rates have none."""
        return self.eigenvalues if self.step else None

    @property
    def exponents(self) -> Complexes:
        """The λ with which small departures go as exp(λt)."""
        if not self.step:
            return self.eigenvalues
        with np.errstate(all="ignore"):
            found = (np.log(np.abs(self.eigenvalues)) / self.step).astype(complex)
        found.imag = np.angle(self.eigenvalues + 0j) / self.step
        return found

    @property
    def alternates(self) -> bool:
        """Whether a map's longest-lasting departures change sides at every step."""
        first = self.eigenvalues[:1]
        return bool(self.step and np.any((first.real < -NEUTRAL) & (first.imag == 0)))

    @property
    def growing(self) -> int:
        """How many directions lead away from it."""
        return int(np.count_nonzero(self._signs > 0))

    @property
    def growth(self) -> float | None:
        """The largest real part, with a neutral one as exactly 0."""
        return float(abs(self.exponents[0].real) * self._signs[0]) if self._signs.size else None

    @property
    def stable(self) -> bool:
        return bool(np.all(self._signs < 0))

    @property
    def period(self) -> float | None:
        """Of the small swings round it that last longest."""
        lasting = self.exponents[np.abs(self.eigenvalues) > NEUTRAL * bool(self.step)]
        turning = [abs(each.imag) for each in lasting if abs(each.imag) > self._zero]
        return float(2 * np.pi / turning[0]) if turning else None

    @property
    def kind(self) -> str:
        signs = self._signs
        if np.isnan(signs).any():
            return "undefined"
        if not signs.size:
            return "neutral"
        spirals = abs(self.eigenvalues[0].imag) > self._zero
        if signs[0] == 0:
            return "centre" if spirals else "undecided"
        # With a delay, some directions always lead back.
        if signs[0] > 0 and signs[-1] < 0 and not self.delayed:
            return "saddle focus" if np.any(self.eigenvalues.imag > self._zero) else "saddle"
        return f"{'stable' if self.stable else 'unstable'} {'focus' if spirals else 'node'}"

    @property
    def _zero(self) -> float:
        if self.step:
            return NEUTRAL / self.step
        return NEUTRAL * float(np.abs(self.eigenvalues).max(initial=0))

    @property
    def _signs(self) -> Floats:
        real = self.exponents.real
        return np.sign(np.where(np.abs(real) <= self._zero, 0, real))


class EquilibriumSearch:
    """The search for a model's equilibria. `path` is a solution as (states, times), for scale.

    Its `model` is the given one at rest. Parameters are (values, lanes) and points (states, lanes).
    """

    def __init__(self, model: Model, path: Floats) -> None:
        self._linear = None if model.kind == "smooth" else Linearised(model)
        # A map can jump across zero, whatever the form of its equation.
        crosses = bool(model.step and (path < 0).any() and np.isfinite(path).all())
        self.model = model = at_rest(model)
        self.system = system_of(model, logs=not crosses)
        self.path = path[:, np.isfinite(path).all(axis=0)].clip(-1e100, 1e100)
        # A solution that grows without limit must not set the scale.
        median, initial = np.median(np.abs(self.path), axis=1), np.abs(self.path[:, 0])
        typical = np.where(initial > 0, np.clip(median, initial, 1e4 * initial), median)
        self.scale = np.where(typical > 0, typical, typical.max() or 1.0)[:, None]
        self.logged = self.system.logged[:, None]
        self.signed = self._may_be_negative()
        weights = total_weights(model, model.vector[:, None], self.scale)[0]
        # Samples can miss a brief pulse or a narrow threshold, but the solution shows it.
        sizes = (np.abs(weights) @ np.abs(self.path)).max(axis=1)
        self._leaks = bool((np.ptp(weights @ self.path, axis=1) > 1e-3 * sizes).any())
        self.weights: Floats = weights[weights.any(axis=1) & (not self._leaks)]
        """Of the totals that are conserved at the model's own values, a row each."""

    def find_all(self) -> list[Equilibrium]:
        """All that are found, those with the most states present first."""
        optional = np.flatnonzero(self.logged).tolist()
        subsets = chain.from_iterable(combinations(optional, n) for n in range(len(optional)))
        communities = [*islice(subsets, MOST_COMMUNITIES - 1), tuple(optional)]
        each = min(STARTS // len(communities), STARTS // 10)
        starts = np.tile(self.starts(each), len(communities))
        for place, absent in enumerate(communities):
            starts[list(absent), place * each : (place + 1) * each] = 0
        parameters = self.model.vector[:, None]
        points = self.solve(parameters, starts)
        return self._without_edges(self.distinct(parameters, points))

    def starts(self, count: int) -> Floats:
        """The solution's end first, then points of it, then a cloud that widens."""
        random = np.random.default_rng(0)
        widths = np.linspace(0.3, 5, count)
        cloud = self.scale * np.exp(widths * random.standard_normal((len(self.scale), count)))
        cloud *= np.where(self.signed, random.choice([-1, 1], cloud.shape), 1)
        along = np.linspace(self.path.shape[1] - 1, 0, count // 4).astype(int)
        cloud[:, : along.size] = self.path[:, along]
        # Newton's steps overshoot a root at zero where the slope is infinite, so try zero itself.
        cloud[:, -1] *= self.logged[:, 0]
        return np.where(self.logged, np.maximum(cloud, 1e-9 * self.scale), cloud)

    def solve(self, parameters: Floats, starts: Floats) -> Floats:
        """The equilibrium that each start leads to, or NaN. An absent state stays absent."""
        points, found = starts.copy(), np.full(starts.shape, np.nan)
        weights = self._weights(parameters)
        weights = np.broadcast_to(weights, (starts.shape[1], *weights.shape[1:]))
        parameters = np.broadcast_to(parameters, (len(parameters), starts.shape[1]))
        live = np.arange(starts.shape[1])
        with np.errstate(all="ignore"):
            for _ in range(STEPS):
                rates, jacobians, units = self._linearised(
                    parameters[:, live], points, weights[live]
                )
                done = np.abs(rates).max(axis=1) <= ZERO_RATE
                points = self._stepped(points, rates, jacobians, units)
                found[:, live[done]] = points[:, done]
                far = np.abs(points / self.scale)
                lost = ~(far < 1e12) | (self.logged & (far > 0) & (far < 1e-30))
                going = ~done & ~lost.any(axis=0) & np.isfinite(rates).all(axis=1)
                live, points = live[going], points[:, going]
                if not live.size:
                    break
        return np.where(((found < 0) & ~self.signed).any(axis=0), np.nan, found)

    def distinct(self, parameters: Floats, points: Floats) -> list[Equilibrium]:
        """One of each point, and the first point of each line, for one column of parameters."""
        points, found = points[:, np.isfinite(points).all(axis=0)], []
        while points.size:
            first = points[:, :1]
            found.append(self.classify(parameters, first))
            same = np.abs(points - first) <= 1e-4 * np.abs(first)
            if found[-1].dimension:
                same = ((points == 0) == (first == 0)) | ~self.logged
            points = points[:, ~same.all(axis=0)]
        return found

    def classify(self, parameters: Floats, point: Floats) -> Equilibrium:
        weights = self._weights(parameters)
        with np.errstate(all="ignore"):
            closer = self._stepped(point, *self._linearised(parameters, point, weights))
        eigenvalues, *again, nearby = (
            self._eigenvalues(parameters, each, weights[0])
            for each in (point, closer, (1 + DOUBLE_ROOT) * point, 1.1 * point)
        )
        # An eigenvalue that rounding could give, or that one more step would halve, is zero.
        apart = (np.abs(np.subtract.outer(eigenvalues, each)) for each in again)
        doubts = np.max([each.min(axis=1, initial=np.inf) for each in apart], axis=0)
        noise = np.fmax(3 * doubts, NEUTRAL * np.abs(nearby).max(initial=0))
        eigenvalues[np.abs(eigenvalues) <= noise] = 0
        dimension = self._dimension(parameters, point, weights)
        across = eigenvalues[np.argsort(np.abs(eigenvalues))][dimension:]
        states = dict(zip(self.model.states, point[:, 0].tolist(), strict=True))
        if not self._linear:
            return Equilibrium(states, np.sort(across)[::-1], dimension)
        if step := self._linear.step:
            across = np.sort(across + 1)[::-1]
            across = across[np.argsort(-np.abs(across), kind="stable")]
            return Equilibrium(states, across, dimension, step)
        return Equilibrium(states, np.sort(across)[::-1], dimension, None, self._linear.delayed)

    def _weights(self, parameters: Floats) -> Floats:
        """Of the conserved totals, as (lanes, totals, states)."""
        if self._leaks or np.array_equal(parameters, self.model.vector[:, None]):
            return self.weights[None]
        weights = total_weights(self.model, parameters, self.scale)
        used: Floats = weights[:, weights.any(axis=(0, 2))]
        return used

    def _eigenvalues(self, parameters: Floats, point: Floats, weights: Floats) -> Complexes:
        """For the departures that leave every conserved total as it is. A map's are less 1."""
        if self._linear:
            roots = self._linear.roots(parameters, point) - bool(self._linear.step)
            return roots[np.argsort(np.abs(roots))][len(weights) :]
        plain = system_of(self.model, logs=False)
        matrix = plain.rate_jacobian(parameters, point)[:, : plain.size, 0]
        if not np.isfinite(matrix).all():
            return np.full(plain.size - len(weights), np.nan, dtype=complex)
        within = np.linalg.svd(weights)[2][len(weights) :] if weights.size else np.eye(plain.size)
        return np.linalg.eigvals(within @ matrix @ within.T).astype(complex)

    def _linearised(
        self, parameters: Floats, points: Floats, weights: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Rates (lanes, states) and Jacobians, over the size of their terms; and the units.

        After the rates comes each conserved total's distance from its initial value.
        """
        size = self.system.size
        absent = self.logged & (points == 0)
        units = np.where(self.logged, 1.0, np.abs(points) + 1e-3 * self.scale)
        jacobians = np.nan_to_num(self.system.rate_jacobian(parameters, points), posinf=0, neginf=0)
        factors = np.vstack([np.where(self.logged, 1.0, points), parameters])
        rates = np.where(absent, 0, self.system.rates(parameters, points))
        terms = np.abs(jacobians * factors).sum(axis=1)
        by_state = np.where(absent[:, None], 0, jacobians[:, :size] * units)
        terms += np.abs(rates) + 1e-9 * np.abs(by_state).sum(axis=1) + 1e-300
        rates, by_state = (rates / terms).T, (by_state / terms[:, None]).transpose(2, 0, 1)
        if not weights.size:
            return rates, by_state, units
        start = self.system.states(self.system.start(parameters))
        sizes = np.einsum("lts,sl->lt", np.abs(weights), np.abs(points) + np.abs(start)) + 1e-300
        misses = np.einsum("lts,sl->lt", weights, points - start) / sizes
        slopes = weights * np.where(self.logged, points, units).T[:, None]
        slopes /= np.maximum(sizes[..., None], 1e-9 * np.abs(slopes).sum(axis=2, keepdims=True))
        return np.hstack([rates, misses]), np.hstack([by_state, slopes]), units

    def _stepped(self, points: Floats, rates: Floats, jacobians: Floats, units: Floats) -> Floats:
        lengths = np.linalg.norm(jacobians, axis=2) + 1e-300
        jacobians, rates = (
            jacobians / lengths[..., None],
            np.nan_to_num(rates / lengths).clip(-9, 9),
        )
        square = jacobians @ jacobians.transpose(0, 2, 1) + 1e-13 * np.eye(rates.shape[1])
        steps = -np.einsum(
            "lij,li->jl", jacobians, np.linalg.solve(square, rates[..., None])[..., 0]
        )
        steps /= np.maximum(1, np.abs(steps).max(axis=0) / 1.5)
        moved = np.where(self.logged, points * np.exp(steps), points + units * steps)
        # A root at zero is only ever approached, and its terms vanish with it.
        vanished = ~self.logged & (np.abs(moved) < 1e-11 * self.scale)
        return np.where(vanished, 0.0, moved)

    def _dimension(self, parameters: Floats, point: Floats, weights: Floats) -> int:
        """A flat direction belongs to a line of equilibria if a push along it is not undone."""
        present = ~(self.logged & (point == 0))[:, 0]
        with np.errstate(all="ignore"):
            _, jacobians, units = self._linearised(parameters, point, weights)
        rows = jacobians[0][np.ix_(np.append(present, weights[0].any(axis=1)), present)]
        rows = rows / (np.abs(rows).max(axis=1, keepdims=True, initial=0) + 1e-300)
        _, sizes, directions = np.linalg.svd(rows)
        pushes = np.zeros((present.size, np.count_nonzero(sizes < 1e-6)))
        if not pushes.size:
            return 0
        pushes[present] = directions[sizes < 1e-6].T
        pushes = 0.01 * np.hstack([pushes, -pushes])
        pushed = np.where(self.logged, point * np.exp(pushes), point + units * pushes)
        sizes = np.where(self.logged, point + 1e-300, units)
        stayed = np.linalg.norm((self.solve(parameters, pushed) - point) / sizes, axis=0) > 0.005
        return int(stayed.reshape(2, -1).any(axis=0).sum())

    def _without_edges(self, found: list[Equilibrium]) -> list[Equilibrium]:
        """Leave out what is only the edge of a line or surface already found."""
        plain, kept = system_of(self.model, logs=False), []
        lines: list[Floats] = []
        for each in found:
            point = np.array(list(each.states.values()))
            inside = (np.where(point == 0, line, point) for line in lines)
            if any(
                (x != point).any() and not plain.rates(self.model.vector, x).any() for x in inside
            ):
                continue
            kept.append(each)
            lines += [point] if each.dimension else []
        return kept

    def _may_be_negative(self) -> Bools:
        """Whether a state starts below zero, or its equation can carry it there."""
        size, random = len(self.scale), np.random.default_rng(0)
        signed = bool((self.path < -1e-6 * self.scale).any())
        trials = self.scale * np.exp(2 * random.standard_normal((size, 64)))
        for index in np.flatnonzero(~self.system.logged):
            edge = np.where(np.arange(size)[:, None] == index, 0.0, trials)
            signed |= bool((self.system.rates(self.model.vector[:, None], edge)[index] < 0).any())
        # A state that can be negative may drag any other down with it.
        return (~self.system.logged & signed)[:, None]
