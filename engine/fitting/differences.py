"""Whether a value needs to differ among groups.

Two tests must both say so, and the p-value is the larger of theirs, times the number of values.

The first is the F test of the fit against the best one in which the groups share the value. It
takes the residuals to be independent, with one variance. The second is Wald's test by generalised
least squares, on the fit as a linear model, under many kinds of noise. In these, a share w of the
noise has the correlation ρ^steps; its size follows the loss, or a power of the fitted count; and a
group may drift ahead of time or behind it by a random walk, as chance in the population makes it.
Short series tell little of the kind, so the test takes the largest p-value among those that are
plausible by restricted likelihood (Patterson and Thompson 1971). It is worked out with one
variance, and with one for each series (Welch 1951).
"""

from collections import deque
from dataclasses import dataclass
from itertools import product

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.fitting.linear import EXACT, LinearFit, linear_fit
from trapline.engine.models.chance import noise_values
from trapline.engine.models.groups import GroupedModel
from trapline.engine.models.own_values import name_and_group
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.run import at_points
from trapline.engine.problem.simulation import Simulation
from trapline.engine.search.groups import Together, descend
from trapline.engine.stats.claims import LEVEL

_CORRELATIONS = ((0.0, 0.0), (0.4, 0.99), *product((0.7, 0.85, 0.96), (0.6, 0.99)))
NOISES = np.array([(*pair, drift) for pair in _CORRELATIONS for drift in (0, 0.1, 0.5, 2.5)]).T
"""ρ, w, and the variance of a step of the drift against that of the rest."""
LONGEST = 120
"""A longer series is taken in pieces, as the cost grows with the cube of the length."""
POWERS = (0.0, 0.5, 1.0)
PLAUSIBLE = 0.3
"""The share of the greatest likelihood that a kind of noise must have."""
FEWEST_SPARE = 3


@dataclass(frozen=True)
class Difference:
    """The test of one value that is marked `each`.

    Attributes:
        shared, error: The best value for all the groups at once, and the error of that fit.
        p_value: For chance alone making the groups differ so much. None if it cannot be tested.
        differs: Whether the p-value is 0.05 or less.
    """

    shared: float | None
    error: float | None
    p_value: float | None
    differs: bool


def differences(problem: Problem, simulation: Simulation, converged: bool) -> dict[str, Difference]:
    """For each value marked `each`. It takes a minimum, and a value that is free in every group."""
    model = problem.model
    if not isinstance(model, GroupedModel) or len(model.groups) < 2:
        return {}
    marked = [name for name, p in model.base.parameters.items() if p.grouping == "each"]
    found = dict.fromkeys(marked, Difference(None, None, None, False))
    # The second test finds the size of the noise for itself, so it cannot test that.
    tested = {*model.free} - {*noise_values(model)[0]}
    names = [name for name in marked if all(p.name in tested for p in model.named(name))]
    spare = problem.counts.size - len(model.free)
    linear = linear_fit(problem, simulation) if names and converged else None
    if linear is None or spare < FEWEST_SPARE:
        return found
    wald = _Wald(linear, simulation)
    for name in names:
        shared, error = _shared_fit(problem, model, name)
        p_value = max(_f_test(linear, error, len(model.groups) - 1), wald.p_value(name))
        p_value = min(1.0, len(names) * p_value)
        found[name] = Difference(shared, error, p_value, p_value <= LEVEL)
    return found


def _shared_fit(problem: Problem, model: GroupedModel, name: str) -> tuple[float, float]:
    values = np.sort([p.value for p in model.named(name)])
    tries = [model.sharing(name, x) for x in (values[values.size // 2], values[0], values[-1])]
    starts = np.transpose([each.vector for each in tries])
    last = deque(descend(Together(problem.with_model(tries[0]), starts, 60)), maxlen=1)[0]
    best, row = last["errors"].argmin(), list(tries[0].parameters).index(name)
    return float(last["parameters"][row, best]), float(last["errors"][best])


def _f_test(linear: LinearFit, error: float, freedom: int) -> float:
    from scipy.special import fdtrc

    spare = linear.problem.counts.size - len(linear.problem.model.free)
    rise = max(error**2 - linear.error**2, 0) / linear.variance(linear.error)
    if linear.problem.scoring:
        rise *= (
            spare / linear.problem.counts.size
        )  # A likelihood's variance makes no such allowance.
    return float(fdtrc(freedom, spare, rise / freedom))


class _Wald:
    """Arrays have a first axis of the kinds of noise."""

    def __init__(self, linear: LinearFit, simulation: Simulation) -> None:
        problem = linear.problem
        fitted = problem.points(at_points(problem, simulation))[0]
        model = problem.model
        assert isinstance(model, GroupedModel)
        self.model, self.places = model, {name: n for n, name in enumerate(model.free)}
        values = np.array([model.values[name] for name in model.free])
        # A value that keeps its sign is compared on the log scale, where it is nearer linear.
        logged = np.array([_one_sign(model, name_and_group(name)[0]) for name in model.free])
        self.values = np.where(logged, np.log(np.abs(np.where(logged, values, 1))), values)
        # A likelihood has further rows, for the variances.
        points = slice(problem.counts.size)
        jacobian = linear.jacobian[points, linear.columns(model.free)] * np.where(logged, values, 1)
        self.lengths = np.linalg.norm(jacobian, axis=0) + 1e-100
        table = np.column_stack([jacobian / self.lengths, -linear.residuals[points]])
        sizes = _sizes(problem, fitted)
        self.parts: list[tuple[Ints, Floats, int]] = []
        """Each series' columns, their products once whitened, and its number of counts."""
        pace = _pace(problem, simulation, fitted) / sizes
        pace /= np.sqrt(np.mean(pace**2, axis=1, keepdims=True)) + 1e-300
        determinant = np.zeros(len(sizes) * NOISES.shape[1])
        for series in np.unique(problem.series):
            mine = np.flatnonzero(problem.series == series)
            used = np.append(np.flatnonzero(table[mine, :-1].any(axis=0)), values.size)
            products = np.zeros((determinant.size, used.size, used.size))
            for piece in np.array_split(mine, -(-mine.size // LONGEST)):
                own = table[piece][:, used] / sizes[:, piece, None]
                more, logs = _whitened(own, pace[:, piece], problem.times[problem.rows[piece]])
                products, determinant = products + more, determinant + logs
            self.parts.append((used, products, mine.size))
        self.spare = problem.counts.size - values.size
        self.least = (EXACT * problem.scale) ** 2
        self.common = normal, change, left = self._solved(np.ones((len(self.parts), 1)))
        cost = determinant + np.linalg.slogdet(normal)[1] + self.spare * np.log(left)
        self.plausible = np.flatnonzero(cost <= cost.min() - 2 * np.log(PLAUSIBLE))
        ends = np.column_stack([change, -np.ones(len(change))])
        share = self.spare / problem.counts.size
        variances = [
            np.einsum("ki,kij,kj->k", ends[:, used], products, ends[:, used]) / (count * share)
            for used, products, count in self.parts
        ]
        self.apart = self._solved(np.maximum(variances, 0.05 * left / self.spare))
        self.freedoms = share * np.bincount(problem.group_numbers)

    def _solved(self, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """The normal matrix, the least-squares change in the values, and the squares left."""
        size = self.values.size
        whole = np.zeros((len(self.parts[0][1]), size + 1, size + 1))
        for (used, products, _), variance in zip(self.parts, variances, strict=True):
            whole[:, used[:, None], used] += products / variance[:, None, None]
        normal, right = whole[:, :size, :size], whole[:, :size, size]
        normal = normal + 1e-9 * np.einsum("kii->k", normal)[:, None, None] / size * np.eye(size)
        change = np.linalg.solve(normal, right[..., None])[..., 0]
        left = whole[:, size, size] - np.einsum("ki,ki->k", change, right)
        return normal, change, np.maximum(left, self.least)

    def p_value(self, name: str) -> float:
        from scipy.special import fdtrc

        columns = [self.places[p.name] for p in self.model.named(name)]
        count, kinds = len(columns), self.plausible
        contrasts = np.diff(np.eye(self.values.size)[columns], axis=0)

        def statistic(normal: Floats, change: Floats, left: Floats) -> Floats:
            gaps = (self.values + change[kinds] / self.lengths) @ contrasts.T
            scaled = contrasts / self.lengths
            covariance = scaled @ np.linalg.inv(normal[kinds]) @ scaled.T
            errors = np.sqrt(np.einsum("kii->ki", covariance))
            inverse = np.linalg.pinv(covariance / errors[:, None] / errors[..., None], 1e-12, True)
            squares = np.einsum("ki,kij,kj->k", gaps / errors, inverse, gaps / errors)
            found: Floats = np.maximum(squares, 0) / (count - 1) / (left[kinds] / self.spare)
            return found

        welch = np.sum((1 - 1 / count) ** 2 / self.freedoms) / (count**2 - 1)
        common = fdtrc(count - 1, self.spare, statistic(*self.common))
        apart = fdtrc(
            count - 1, 1 / (3 * welch), statistic(*self.apart) / (1 + 2 * (count - 2) * welch)
        )
        return float(max(common.max(), apart.max()))


def _one_sign(model: GroupedModel, name: str) -> bool:
    return not any(p.bounds and p.bounds[0] <= 0 <= p.bounds[1] for p in model.named(name))


def _sizes(problem: Problem, fitted: Floats) -> Floats:
    """How large each residual is expected to be, as (kinds, points), with a geometric mean of 1."""
    with np.errstate(all="ignore"):
        slopes = np.abs(problem.scorer.derivatives(fitted[None])[0])
        logs = np.log([slopes * (np.abs(fitted) + 1e-3 * problem.peaks) ** x for x in POWERS])
    logs = np.vstack([np.zeros(fitted.size), logs[np.isfinite(logs).all(axis=1)]])
    sizes: Floats = np.exp(logs - logs.mean(axis=1, keepdims=True))
    return sizes


def _pace(problem: Problem, simulation: Simulation, fitted: Floats) -> Floats:
    """How fast each residual would change if its group ran ahead of time."""
    slopes = []
    for name, part in problem.parts.items():
        curve = simulation.groups[name].curve
        times = part.t0 + part.times[part.rows]
        for place, series in zip(part.observations, part.pairs.values(), strict=True):
            rates = np.gradient(curve.observed[series], curve.time)
            slopes.append(np.interp(times[part.series == place], curve.time, rates))
    with np.errstate(all="ignore"):
        pace = np.concatenate(slopes) * problem.scorer.derivatives(fitted[None])[0]
    return np.where(np.isfinite(pace), pace, 0.0)


def _whitened(table: Floats, pace: Floats, times: Floats) -> tuple[Floats, Floats]:
    """ZᵀΣ⁻¹Z and ln |Σ| for each size and noise. `table` is Z, as (sizes, points, columns)."""
    gaps = np.diff(times)
    steps = (times - times[0]) / (np.median(gaps[gaps > 0]) if gaps.any() else 1)
    rho, share, drift = NOISES[..., None, None]
    own = (1 - share) * np.eye(steps.size) + share * rho ** np.abs(steps - steps[:, None])
    walk = pace[:, None] * pace[..., None] * np.minimum(steps, steps[:, None])
    root = np.linalg.cholesky(own + drift * walk[:, None])
    rows = np.linalg.solve(root, table[:, None]).reshape(-1, *table.shape[1:])
    return rows.swapaxes(1, 2) @ rows, 2 * np.log(np.einsum("skii->ski", root)).sum(axis=2).ravel()
