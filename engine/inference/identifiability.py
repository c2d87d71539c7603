"""Which values any data at these times could determine, and which only in combination.

Scalings come from the equations alone (Deng 2018, section 2.4), and hold everywhere. Any other
trade-off, such as that within a + b, is a null direction of the observations' Jacobian by the
values: a numerical result, whose proportions hold only near the values where it was made.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.inference.stepwise import stepwise
from trapline.engine.models.chance import thresholds
from trapline.engine.models.model import Model
from trapline.engine.models.scalings import silent_scalings
from trapline.engine.problem.objective import Objective, Trials
from trapline.engine.problem.problem import Problem
from trapline.engine.problem.space import Space
from trapline.engine.search.guesses.starts import balanced, spread

Flat = tuple[tuple[dict[str, float], ...], tuple[str, ...]]
"""The trade-offs, and the idle values."""

FLAT = 1e-8
"""A singular value is zero below this share of the largest. Trade-offs give 1e-10 or less."""
FLAT_IF_STIFF = 1e-4
"""The same for a stiff solution or a filter, whose Jacobian is less exact."""


@dataclass(frozen=True)
class Scaling:
    """Multiplying each value by c to its power changes nothing observed, whatever c is."""

    factor: str
    """A name for c: K_C if it changes the unit of the state C."""
    powers: dict[str, float]
    states: dict[str, float]
    """The powers by which the hidden states change."""


@dataclass(frozen=True)
class Identifiability:
    free: tuple[str, ...]
    scalings: tuple[Scaling, ...]
    anchors: tuple[str, ...]
    """A value for each scaling; fixing these removes them all."""
    combinations: dict[str, dict[str, float]]
    """For each other scaled value, its product with powers of anchors that no scaling changes."""
    trade_offs: tuple[dict[str, float], ...]
    """Small changes, in the values' own units, that cancel and are not scalings."""
    idle: tuple[str, ...]
    """Values on which the observations do not depend at all."""
    stepwise: tuple[str, ...] = ()
    """Values that a small change leaves without effect, but a larger one does not."""

    @property
    def count(self) -> int:
        """How many independent numbers the data can determine."""
        return len(self.free) - len(self.scalings) - len(self.trade_offs) - len(self.idle)

    @property
    def unknowable(self) -> set[str]:
        """Values of which not even a product with the anchors is determined."""
        return {*self.anchors, *self.idle, *(name for each in self.trade_offs for name in each)}

    @property
    def determined(self) -> tuple[str, ...]:
        return tuple(n for n in self.free if n not in {*self.unknowable, *self.combinations})


def identifiability(problem: Problem) -> Identifiability:
    """At the problem's values, where the model must be solvable."""
    model, size = problem.model, len(problem.model.states)
    rows = silent_scalings(model, problem.observations)
    found = [
        Scaling(
            _factor(model, row[:size], number),
            _named(model.parameters, row[size:]),
            _named(model.states, row[:size]),
        )
        for number, row in enumerate(rows, 1)
    ]
    # Initial values make the best anchors, as they carry the unit of their state.
    order = sorted(model.free, key=lambda name: name in model.initials.values())[::-1]
    powers = np.array([[each.powers.get(name, 0.0) for name in order] for each in found])
    reduced, pivots = _pivoted(powers.reshape(len(found), len(order)))
    anchors = tuple(order[pivot] for pivot in pivots)
    combinations = {
        name: {name: 1.0, **_named(anchors, -reduced[:, order.index(name)])}
        for name in model.free
        if name not in anchors and reduced[:, order.index(name)].any()
    }
    trade_offs, idle = _flat_directions(
        problem, [n for n in model.free if n not in {*anchors, *thresholds(model)}]
    )
    jumping = (*thresholds(model), *stepwise(problem, idle))
    idle = tuple(name for name in idle if name not in jumping)
    lost = {*idle, *(name for each in trade_offs for name in each)}
    combinations = {name: each for name, each in combinations.items() if name not in lost}
    return Identifiability(
        model.free, tuple(found), anchors, combinations, trade_offs, idle, jumping
    )


def holding(model: Model, names: Iterable[str]) -> Model:
    for name in names:
        model = model.with_parameter(name, fixed=True)
    return model


def product(powers: Mapping[str, float]) -> str:
    """As it would be typed in a model, such as a2*C0 or h2/C0."""
    text = "".join(
        f"{'*' if power > 0 else '/'}{name}{'' if abs(power) == 1 else f'^{abs(power):.4g}'}"
        for name, power in sorted(powers.items(), key=lambda pair: pair[1] < 0)
    )
    return text[1:] if text.startswith("*") else f"1{text}"


def _factor(model: Model, states: Floats, number: int) -> str:
    return f"K_{model.states[np.flatnonzero(states)[0]]}" if states.any() else f"K{number}"


def _named(names: Mapping[str, object] | tuple[str, ...], row: Floats) -> dict[str, float]:
    return {name: float(x) for name, x in zip(names, row, strict=True) if x}


def _pivoted(rows: Floats, least: float = 1e-6) -> tuple[Floats, list[int]]:
    """The same span, with each row 1 in a column where the others are 0; earliest columns first."""
    pivots: list[int] = []
    for column in range(rows.shape[1]):
        if len(pivots) < len(rows):
            sizes = np.linalg.svd(rows[:, [*pivots, column]], compute_uv=False)
            if sizes[-1] > least:
                pivots.append(column)
    reduced = np.linalg.solve(rows[:, pivots], rows) if len(pivots) == len(rows) else rows
    return np.where(np.abs(reduced) > least, reduced.round(7), 0.0), pivots


def _flat_directions(problem: Problem, names: list[str]) -> Flat:
    """Only what is flat at unrelated values too: a fit at an extreme has flat spots of its own."""
    space, random = Space(problem.model), np.random.default_rng(0)
    by_peak = replace(problem, loss="peak", peaks=np.where(problem.peaks > 0, problem.peaks, 1.0))
    own = Objective(by_peak, space, 1e-10)(space.centre[None])
    found = next(iter(_flat_at(own, names)), ((), ()))
    if any(found):
        centres = (balanced(problem, share * problem.span) for share in (0.4, 0.2, 0.1, 0.05))
        points = np.vstack([spread(space, centre, 0.7, random, 8) for centre in centres])
        elsewhere = _flat_at(Objective(by_peak, space, 1e-10)(points), names)
        found = min([found, *elsewhere], key=lambda flat: sum(map(len, flat)))
    return found


def _flat_at(trials: Trials, names: list[str]) -> list[Flat]:
    """For each trial that could be solved."""
    space, solved = trials.objective.space, np.flatnonzero(np.isfinite(trials.costs))
    if not names or not solved.size:
        return []
    jacobians = trials.jacobian(solved) / space.derivatives(trials.points[solved])[:, None]
    columns = [space.names.index(name) for name in names]
    limits = np.where(trials.stiff[solved] | space.model.noisy, FLAT_IF_STIFF, FLAT)
    pairs = zip(jacobians, limits, strict=True)
    return [_null_directions(jacobian[:, columns], names, limit) for jacobian, limit in pairs]


def _null_directions(jacobian: Floats, names: list[str], flat: float) -> Flat:
    lengths = np.linalg.norm(jacobian, axis=0)
    idle = tuple(name for name, length in zip(names, lengths, strict=True) if not length)
    active = tuple(name for name in names if name not in idle)
    if not active:
        return (), idle
    # Unit columns keep a value with a small effect from passing for one with none.
    columns = jacobian[:, lengths > 0] / lengths[lengths > 0]
    _, sizes, directions = np.linalg.svd(np.linalg.qr(columns, mode="r"))
    rank = np.count_nonzero(sizes > flat * sizes[0])
    changes = _pivoted(directions[rank:], 1e-3)[0] / lengths[lengths > 0]
    return tuple(_named(active, row / row[np.flatnonzero(row)[0]]) for row in changes), idle
