"""How much of a fit's misses could be drift: chance in the population, which carries over.

Counting error can hide drift from a test of autocorrelation, and the more flexible model absorbs
much of what is left. So a lead over a rival must hold even if the rival is true but drifts.

Each of the rival's values takes a random walk (Nyblom 1989), which moves its curve as the Jacobian
says. The residuals then have a covariance in proportion to I + λ(H ∘ min(s, t)), for the hat
matrix H and the times s and t. Both fits are scored under that, by generalised least squares.
A short record says little about λ, so every λ is tried up to the 95% limit that the better fit's
residuals set on it, by restricted likelihood (after Berger and Boos 1994).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.one_scale import cells_of
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.space import Space

AMOUNTS = np.r_[0, np.logspace(-1, 4.5, 45)]
"""The λ that are tried: the variance of the drift's largest part, over the counting error's."""
DEVIANCE_95_ONE_SIDED = 2.706
MOST_STEPS = 40
"""A walk takes no more steps than this, as its finer ones are lost in the counting error."""
REDUNDANT = 1e-6
TOLERANCES = (1e-8, 1e-5)


@dataclass(frozen=True, eq=False)
class Linearised:
    """A fit near its optimum, with a row for each count, in an order that all models share.

    Attributes:
        basis: Orthonormal columns that span the Jacobian of the `residuals`.
        groups: Each count's group. Each group drifts on its own.
    """

    residuals: Floats
    basis: Floats
    times: Floats
    groups: Ints

    @classmethod
    def of(cls, fit: Fit, determinable: int) -> Self | None:
        """None for a fit so extreme that it cannot be solved with its derivatives."""
        problem, space = fit.problem, Space(fit.problem.model)
        trials = (Objective(problem, space, each)(space.centre[None]) for each in TOLERANCES)
        if not (trial := next((each for each in trials if np.isfinite(each.costs[0])), None)):
            return None
        cells = cells_of(problem)
        scored = problem.scoring.scored if problem.scoring else np.ones(len(cells), dtype=bool)
        rows = sorted(np.flatnonzero(scored).tolist(), key=cells.__getitem__)
        jacobian = np.zeros((len(rows), 0))
        if space.names:
            jacobian = trial.jacobian(np.zeros(1, np.intp))[0, rows]
        basis = _span(_unit_columns(jacobian))[:, :determinable]
        times = problem.times[problem.rows]
        return cls(trial.residuals[0, rows], basis, times[rows], problem.group_numbers[rows])


def shares_left(best: Linearised, rival: Linearised) -> Floats:
    """Of each one's sum of squares, as [amount, fit], for each amount of drift that is possible."""
    walks = [(rows, *_walks(rival, rows)) for rows in _by_group(rival.groups)]
    variances = np.concatenate([sizes for *_, sizes in walks])
    if not variances.size or best.residuals.size != rival.residuals.size:
        return np.ones((1, 2))
    inflation = 1 + AMOUNTS[:, None] * variances / variances.max()

    def score(fit: Linearised) -> tuple[Floats, Floats]:
        """At each amount, the share left and the restricted deviance."""
        misses = fit.residuals - fit.basis @ (fit.basis.T @ fit.residuals)
        terms = np.column_stack([fit.basis, misses / (np.linalg.norm(misses) or 1)])
        along = np.vstack([shapes.T @ terms[rows] for rows, shapes, _ in walks])
        whole = np.eye(terms.shape[1])
        products = np.array([whole - (along.T * (1 - 1 / each)) @ along for each in inflation])
        pivots = np.linalg.cholesky(products).diagonal(0, 1, 2) ** 2
        left, freedom = pivots[:, -1], misses.size - fit.basis.shape[1]
        volume = np.log(inflation).sum(axis=1) + np.log(pivots[:, :-1]).sum(axis=1)
        return left, freedom * np.log(left) + volume

    left, deviance = score(best)
    most = np.flatnonzero(deviance <= deviance.min() + DEVIANCE_95_ONE_SIDED)[-1]
    return np.column_stack([left, score(rival)[0]])[: most + 1]


def _by_group(groups: Ints) -> list[Ints]:
    return [np.flatnonzero(groups == each) for each in np.unique(groups)]


def _walks(fit: Linearised, rows: Ints) -> tuple[Floats, Floats]:
    """The orthonormal shapes in which these counts can drift, and the variance of each."""
    times = np.unique(fit.times[rows])
    stops = times[np.unique(np.linspace(0, times.size - 1, MOST_STEPS + 1).round().astype(int))]
    steps = (fit.times[rows, None] >= stops[1:]) * np.sqrt(np.diff(stops))
    moves = _span(fit.basis[rows])[:, :, None] * steps[:, None]
    shapes, sizes, _ = np.linalg.svd(moves.reshape(rows.size, -1), full_matrices=False)
    return shapes[:, sizes > 0], sizes[sizes > 0] ** 2


def _unit_columns(columns: Floats) -> Floats:
    """So that a value with a small effect does not pass for one with none."""
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns[:, lengths > 0] / lengths[lengths > 0])


def _span(columns: Floats) -> Floats:
    """Orthonormal columns, the best determined first, from columns no longer than 1."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, sizes > REDUNDANT])
