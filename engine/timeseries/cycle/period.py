"""Estimating the period of Bulmer's mixed model.

The period maximises the likelihood of all the series together, that is, minimises Σ n ln RSS.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.stats.periodogram import oversampled, peak_position, sine_shares
from trapline.engine.timeseries.cycle.models import CycleModel

LEAST_LEFT = 1e-14
"""A sine that explains everything leaves this share, so that its logarithm is finite."""


@dataclass(frozen=True)
class Period:
    value: float
    se: float
    at_limit: bool
    """Whether it is the shortest or the longest that was tried."""


class FrequencyProfile:
    """How much a sine of any frequency improves one series' model without a cycle."""

    def __init__(self, null: CycleModel) -> None:
        used = null.fit.used
        self.position = np.flatnonzero(used).astype(float)
        self.values = null.values[used]
        terms = null.terms.design(null.time, null.values)[used]
        self.basis = np.linalg.qr(terms)[0]
        self.residuals = null.fit.residuals[used]

    def scan(self, size: int) -> Floats:
        """The gain in log-likelihood at k/size cycles a step, for k up to size/2."""
        shares = sine_shares(self.position, self.values, size, self.basis)
        return -self.values.size / 2 * np.log(np.maximum(1 - shares, LEAST_LEFT))

    def gain(self, frequency: float) -> float:
        angle = 2 * np.pi * frequency * self.position
        waves = np.column_stack([np.sin(angle), np.cos(angle)])
        waves -= self.basis @ (self.basis.T @ waves)
        rest = self.residuals - waves @ np.linalg.lstsq(waves, self.residuals, rcond=1e-9)[0]
        share = rest @ rest / (self.residuals @ self.residuals or 1)
        return float(-self.values.size / 2 * np.log(max(share, LEAST_LEFT)))


def best_period(profiles: Sequence[FrequencyProfile], step: float) -> Period:
    """The period that fits all best, from two steps to two thirds of the longest series."""
    steps = max(np.ptp(each.position) + 2 for each in profiles)
    size = oversampled(steps)
    first, last = int(np.ceil(1.5 * size / steps)), int(size / 2 - size / steps / 2)
    if first >= last:
        raise InputError(
            f"The series is too short to estimate a period. Give one with {spell('period')}."
        )
    gains = np.sum([each.scan(size)[first : last + 1] for each in profiles], axis=0)
    frequency = (first + peak_position(gains)) / size
    if gains.argmax() in (0, gains.size - 1):
        return Period(step / frequency, np.nan, at_limit=True)

    def around(width: float) -> Floats:
        tried = frequency + width * np.array([-1, 0, 1])
        return np.array([sum(each.gain(f) for each in profiles) for f in tried])

    # Halving pins down even the cusp that an exact sine makes, where a parabola would not.
    width = 1 / size
    while width * steps > 1e-9:
        width /= 2
        nearby = around(width)
        frequency += width * (int(nearby.argmax()) - 1)
        curvature = 2 * nearby[1] - nearby[0] - nearby[2]
        if nearby.argmax() == 1 and curvature < 1e-4:
            break
    error = width / np.sqrt(curvature) if curvature > 0 else width
    return Period(step / frequency, float(step * error / frequency**2), at_limit=False)
