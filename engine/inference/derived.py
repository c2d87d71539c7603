"""Intervals for terms of parameters alone, such as R0.

A term cannot be pinned as a value can. But an end of its profile interval is also the furthest
that it goes among the fits within the allowance (Neale and Miller 1997), and Gauss–Newton steps
towards that point need no reparametrisation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.inference.estimates import AGREE, Interval, Linearised
from trapline.engine.inference.identifiability import Identifiability
from trapline.engine.inference.noise import Noise
from trapline.engine.inference.profiles import FAR, Ending
from trapline.engine.inference.refitting import step_budget
from trapline.engine.models.calculus import derivatives
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.models.program import Program
from trapline.engine.problem.objective import Objective

ROUNDS = 60
LONGEST = 0.5
"""The most that a step may move any coordinate."""
_NO_STATES = np.empty(0)


class Term:
    """A named term as a function of all the model's values."""

    def __init__(self, model: Model, name: str) -> None:
        graph, node = Graph(model.equations.nodes), model.terms[name]
        self._rows = model.term_rows(name)
        count = self._rows.size
        seeds = {graph.leaf("parameter", index): (index, graph.one) for index in range(count)}
        (row,) = derivatives(graph, [node], seeds)
        self.inputs = {list(model.parameters)[self._rows[index]] for index in row}
        self._value = Program(graph, [node])
        self._gradient = Program(graph, [row.get(index, graph.zero) for index in range(count)])

    def __call__(self, parameters: Floats) -> Floats:
        values: Floats = self._value(parameters[self._rows], _NO_STATES)[0]
        return values

    def gradient(self, parameters: Floats) -> Floats:
        gradient = np.zeros(parameters.shape)
        gradient[self._rows] = np.nan_to_num(self._gradient(parameters[self._rows], _NO_STATES))
        return gradient


def derived_estimates(
    objective: Objective,
    linear: Linearised,
    known: Identifiability,
    noise: Noise,
    level: float,
    draws: Floats | None,
) -> dict[str, Interval]:
    """For each term that a free value enters. `draws` are the bootstrap's, as (values, refits)."""
    space, model, found = objective.space, objective.problem.model, {}
    allowance = noise.allowance(level, objective.problem.counts.size)
    for name, value in model.derived.items():
        term = Term(model, name)
        if not term.inputs & {*known.free}:
            continue
        if not np.isfinite(value) or not _determined(term, model, known):
            found[name] = Interval(value)
            continue
        if term.inputs & {*known.stepwise}:
            found[name] = Interval(value, (value, value), ("lost", "lost"))
            continue
        (low, down), (high, up) = (_Side(objective, term, allowance, way).end() for way in (-1, 1))
        estimate = Interval(value, (low, high), (down, up))
        slopes = term.gradient(model.vector)[space.rows] * space.derivatives(space.centre)
        error = math.sqrt(max(float(slopes @ linear.covariance @ slopes), 0))
        reach = max(value - low, high - value) / (noise.quantile(level) * error + 1e-300)
        if not estimate.open and 1 / AGREE <= reach <= AGREE:
            estimate = replace(estimate, se=error)
        found[name] = estimate if draws is None else estimate.with_draws(term(draws), level)
    return found


def _determined(term: Term, model: Model, known: Identifiability) -> bool:
    """Whether no change that the data cannot see changes the term."""
    slopes, values = (
        dict(zip(model.parameters, term.gradient(model.vector), strict=True)),
        model.values,
    )
    unseen = [
        *({n: power * values[n] for n, power in each.powers.items()} for each in known.scalings),
        *known.trade_offs,
        *({name: 1.0} for name in known.idle),
    ]
    effects = ([slopes[name] * change for name, change in each.items()] for each in unseen)
    return all(abs(sum(each)) <= 1e-3 * sum(map(abs, each)) for each in effects)


@dataclass(frozen=True)
class _Side:
    objective: Objective
    term: Term
    allowance: float
    way: int

    def end(self) -> tuple[float, Ending]:
        objective, space = self.objective, self.objective.space
        trials = objective(space.centre[None])
        limit = float(trials.costs[0]) + self.allowance
        budget = step_budget(float(trials.step_counts[0]))
        furthest, longest = float(self.term(space.parameters(trials.points))[0]), LONGEST
        for _ in range(ROUNDS):
            point, excess = trials.points[0], (trials.costs[0] - limit) / self.allowance
            parameters = space.parameters(trials.points)[:, 0]
            value = float(self.term(parameters))
            slopes = (
                self.way * self.term.gradient(parameters)[space.rows] * space.derivatives(point)
            )
            jacobian, room = trials.jacobian(np.arange(1))[0], limit - float(trials.costs[0])
            step = self._step(point, trials.residuals[0], jacobian, slopes, room)
            if excess < 0.01 and self.way * (value - furthest) > 0:
                furthest = value
            gained = abs(value - float(self.term(objective.problem.model.vector)))
            if excess < 0.01 and abs(slopes @ step) <= 1e-3 * gained:
                # With room left in the allowance, only a bound or the term's own limit stops it.
                return (
                    (value + self.way * float(slopes @ step), "closed")
                    if excess > -0.02
                    else (furthest, "bound")
                )
            if excess < 0.01 and np.abs((point - space.centre)[slopes != 0]).max(initial=0) > FAR:
                return furthest, "flat"
            step *= min(1, longest / (np.abs(step).max() or 1))
            ahead = objective(space.clip(point + step)[None], budget=budget)
            if ahead.costs[0] < max(limit + self.allowance, trials.costs[0]):
                trials, longest = ahead, min(1.5 * longest, LONGEST)
            else:
                longest = np.abs(step).max() / 3
        return furthest, "lost"

    def _step(
        self, point: Floats, residuals: Floats, jacobian: Floats, slopes: Floats, rise: float
    ) -> Floats:
        """To where the linear model has the term furthest, for this `rise` in squared error."""
        space, moving = self.objective.space, np.ones(point.size, dtype=bool)
        while True:
            own = jacobian * moving
            normal = own.T @ own
            normal += np.diag(0.01 * self.allowance + 1e-13 * normal.diagonal())
            down, out = np.linalg.solve(normal, np.array([-own.T @ residuals, slopes * moving]).T).T
            room = rise + down @ normal @ down
            step: Floats = down + out * np.sqrt(max(room, 0) / (slopes @ out or 1))
            pressing = moving & (np.where(step < 0, point <= space.lower, point >= space.upper))
            if not pressing.any():
                return step
            moving &= ~pressing
