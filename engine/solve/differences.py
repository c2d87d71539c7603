"""Derivatives by further lanes, for the kinds of model that have no variational equations here.

A solver's steps, and the times of its events and switches, move smoothly with the parameters. So a
very small difference gives the derivative of the computed solution, and its error is that of the
solution. The exceptions are jumps: a step that is taken back in one lane alone, or an event that
passes a count. A jump lies on one side only, so both are tried, and the gentler wins if they part.
"""

from collections.abc import Callable

import numpy as np

from trapline.engine.core.arrays import Floats, Ints

SHARE = 5e-7
AGREEMENT = 0.02


def by_differences(
    observe: Callable[[Floats, Ints], Floats], parameters: Floats, rows: Ints, scales: Floats
) -> Floats:
    """As (lanes, times, observations, rows). `scales` is each value's size, as (lanes, rows).

    `observe` solves columns of parameters, and is told the lane that each was made from.
    """
    count, lanes, steps = rows.size, parameters.shape[1], SHARE * np.abs(scales)
    moved = np.repeat(parameters[:, :, None], 2 * count + 1, axis=2)
    moved[rows, :, np.arange(count)] += steps.T
    moved[rows, :, count + np.arange(count)] -= steps.T
    observed = observe(moved.reshape(len(moved), -1), np.arange(lanes).repeat(2 * count + 1))
    observed = observed.reshape(*observed.shape[:2], lanes, -1).transpose(2, 1, 0, 3)
    with np.errstate(all="ignore"):
        # An observation that has no value at some time must not spoil the others.
        rises = np.where(np.isfinite(observed[..., -1:]), observed - observed[..., -1:], 0)
        up, down = rises[..., :count], -rises[..., count:-1]
        above, below, apart = (
            np.nan_to_num(np.abs(each).sum(axis=(1, 2), keepdims=True), nan=np.inf, posinf=np.inf)
            for each in (up, down, up - down)
        )
        gentler = np.where(above <= below, up, down)
        smooth = apart < AGREEMENT * np.minimum(above, below)
        slopes = np.where(smooth, (up + down) / 2, gentler) / steps[:, None, None]
    return np.where(np.isfinite(slopes), slopes, 0.0)
