"""Weighted sums of the states that the equations never change, such as S + I + R.

A run keeps each at its initial value, so only the equilibria with that value can be reached.
The weights are the left null space of the rates, sampled at states and times of every size.
"""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.models.scalings import echelon
from trapline.engine.solve.equations.system import system_of

CONSERVED = 1e-12
"""A sum is conserved if its rate is at most this share of its terms', which is rounding."""


def total_weights(model: Model, parameters: Floats, scale: Floats) -> Floats:
    """As (lanes, rows, states). A row is a conserved total's weights, or else zeros."""
    size, random = len(scale), np.random.default_rng(0)
    count = 2 * size + 30
    distinct, lanes = np.unique(parameters, axis=1, return_inverse=True)
    states = scale * np.exp(np.linspace(0.3, 4, count) * random.standard_normal((size, count)))
    times = np.exp(3 * random.standard_normal(count))
    rates = system_of(model, logs=False).rates(distinct[..., None], states[:, None], times)
    rates = np.where(np.isfinite(rates).all(axis=0), rates, 0.0).transpose(1, 2, 0)
    # Neither a slow state nor a large sample may pass for a cancellation.
    sizes = np.abs(rates).max(axis=1, keepdims=True)
    sizes = np.where(sizes > 0, sizes, 1.0)
    rates = rates / sizes
    rates /= np.abs(rates).max(axis=2, keepdims=True) + 1e-300
    _, singular, rows = np.linalg.svd(rates, full_matrices=False)
    weights = np.zeros(rows.shape)
    for lane, (own, null) in enumerate(zip(rows, singular <= CONSERVED, strict=True)):
        basis = echelon(own[null], digits=13) / sizes[lane]
        weights[lane, : len(basis)] = basis / np.abs(basis).max(axis=1, keepdims=True)
    return weights[lanes.ravel()]


def named_totals(model: Model, rows: Floats) -> dict[str, float]:
    """Each total of two states or more, as it would be typed, with its value."""
    system, found = system_of(model), {}
    start = system.states(system.start(model.vector))
    for row in rows:
        places = np.flatnonzero(row)
        if places.size > 1:
            weights = row / row[places[0]]
            terms = (f"{weights[i]:+.4g}*{model.states[i]}" for i in places)
            text = " ".join(f"{term[0]} {term[1:].removeprefix('1*')}" for term in terms)
            found[text[2:]] = float(weights @ start)
    return found
