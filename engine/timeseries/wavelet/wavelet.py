"""How the period and strength of a cycle change through time (Torrence and Compo 1998).

Power is theirs, with their 5% level for a point against red noise. It favours long periods, so the
ridge is taken from the amplitude, which does not (Liu et al. 2007). A point passes that level 1
time in 20 in any noise, so claims rest on tests of the whole picture: `peaks` and `pair`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Bools, Floats, Ints
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import on_grid, step_of
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.claims import LEVEL, Claim, claimed, claims_among
from trapline.engine.stats.morlet import (
    OMEGA,
    PERIOD_PER_SCALE,
    Complex,
    amplitude,
    bridged,
    morlet,
    smoothed,
)
from trapline.engine.stats.usable import require_variation, transformable
from trapline.engine.timeseries.wavelet.pair import coherence, lead_test
from trapline.engine.timeseries.wavelet.peaks import Patch, peak_test

FEWEST_VALUES = 16
MOST_CELLS = 30_000_000
MOST_BRIDGED = 0.25
"""A point is not trusted when more of its wavelet's energy than this lies on gaps."""
POINTWISE = -float(np.log(LEVEL))
"""Power in noise is exponential, so it passes this multiple of its mean 1 time in 20."""
LEAST_CYCLES = 2
LEAST_PHASE = 0.05
"""In radians. A smaller lead is within what rounding of the times or the ends can cause."""


@dataclass(frozen=True)
class Peak:
    """The stretch of time with the clearest peak, and that peak's period."""

    first: float
    last: float
    period: float


@dataclass(frozen=True, eq=False)
class SeriesWavelet:
    """The wavelet transform of one series. Tables are by period and then time.

    Attributes:
        power: |W|², as Torrence and Compo give it; NaN before and after the series.
        global_power: Its mean over time.
        level, lag1: The power that red noise passes 1 time in 20, and that noise's correlation.
        scale: Each period's scale, in steps.
        cone: The longest period at each time that the ends of the series do not distort.
        trusted: Where a point is inside the cone, and not near a long gap.
        bridged: The times at which a gap was crossed by a straight line.
        ridge: The period of the greatest amplitude at each time; NaN where there is no count.
        confirmed: In a series that cycles, where the ridge is trusted and stays above `level`
            for longer than it would in noise.
        p_value, peak: Of no peak anywhere in the picture, for this series alone; and the clearest.
    """

    power: Floats
    global_power: Floats
    level: Floats
    lag1: float
    scale: Floats
    cone: Floats
    trusted: Bools
    bridged: Floats
    ridge: Floats
    confirmed: Bools
    p_value: float
    peak: Peak | None

    @property
    def amplitude(self) -> Floats:
        """That of a sine with this power, which is fair to short and long periods alike."""
        return amplitude(self.power, self.scale)


@dataclass(frozen=True, eq=False)
class Coherence:
    """Two series together. Tables are by period and then time.

    Attributes:
        names: The two series. A positive phase or lead puts the first ahead.
        coherence: From 0 to 1, like a squared correlation near that time and period.
        phase: In radians, from −π to π.
        trusted: Where both series are.
        period, lead: Where the two have most power together, and the mean lead there, as a time.
        p_value: Of no lead there, allowing for every period that might have been chosen.
    """

    names: tuple[str, str]
    coherence: Floats
    phase: Floats
    trusted: Bools
    period: float
    lead: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class Wavelet(Result):
    """The power of each series by period and time, and for two series their coherence.

    Attributes:
        time, period: The columns and rows of every table.
        series: Each series' `SeriesWavelet`, by name.
        skipped: Why each other series could not be used.
        pair: The `Coherence`, when there are exactly two series and they overlap.
        claims: The cycles, and any lead, that passed their tests.
        transform, seed, record: As they were given.
    """

    command = "wavelet"
    time: Floats
    period: Floats
    series: Mapping[str, SeriesWavelet]
    skipped: Mapping[str, str]
    pair: Coherence | None
    claims: tuple[Claim, ...]
    transform: Transform
    seed: int
    record: Record


def wavelet(
    record: Data,
    *,
    transform: Transform = "log10",
    zeros: Zeros = None,
    shortest: float | None = None,
    longest: float | None = None,
    per_octave: int = 8,
    lag1: float | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Wavelet:
    """Follow each series' cycle through time, and the coherence and phase of a pair.

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        shortest, longest: The periods to show and test. By default, 2 steps to half the record.
        per_octave: How many periods there are to each doubling.
        lag1: The lag-1 correlation of the red noise for `level`. By default each series' own.
        seed: The seed of the tests' shuffles.
        progress: Called with the share done and a few words.
    """
    record = as_record(record)
    whole_number("number of periods an octave", per_octave, 2, 64)
    whole_number("seed", seed, 0)
    if lag1 is not None and not -1 < lag1 < 1:
        raise InputError(f"{spell('lag1')} is a correlation: give one between −1 and 1.")
    scaled, refused = transformable(record, transform, zeros)
    usable, skipped = each_series(
        scaled.names,
        lambda name: require_variation(name, scaled.series[name], FEWEST_VALUES, "A wavelet"),
    )
    grid = on_grid(scaled.select(*usable))
    step = step_of(grid.time)
    scales = _scales(grid, step, shortest, longest, per_octave)
    transforms: dict[str, Complex] = {}

    def analyse(name: str) -> SeriesWavelet:
        values = grid.series[name]
        found = morlet(values, scales)
        if len(usable) == 2:
            transforms[name] = found
        return _one_series(grid.time, values, found, scales, lag1, np.random.default_rng(seed))

    series, _ = each_series(usable, analyse, progress)
    claims = claims_among("cycle", {(name,): each.p_value for name, each in series.items()})
    for name in series.keys() - claimed(claims, "cycle"):
        series[name] = replace(series[name], confirmed=np.zeros(grid.time.size, dtype=bool))
    pair = _pair(grid, series, transforms, scales, seed) if len(transforms) == 2 else None
    if pair:
        order = pair.names if pair.lead > 0 else pair.names[::-1]
        claims += claims_among("lead", {order: pair.p_value})
    period, left_out = PERIOD_PER_SCALE * scales * step, refused | skipped
    return Wavelet(grid.time, period, series, left_out, pair, claims, transform, seed, record)


def _scales(
    grid: Record, step: float, shortest: float | None, longest: float | None, per_octave: int
) -> Floats:
    """In steps: those of 2 × 2^(j/per_octave) that cover the periods asked for."""
    span = grid.time.size * step
    low = 2 * step if shortest is None else shortest
    high = span / 2 if longest is None else longest
    if not (0 < low < high and high >= 3 * step and low <= span / 3):
        raise InputError(
            f"This record can show periods from {grid.duration(2 * step)} to "
            f"{grid.duration(span / 2)}. Choose {spell('shortest')} and a greater "
            f"{spell('longest')} within that."
        )
    ends = np.clip([low, high], 2 * step, span) / (2 * PERIOD_PER_SCALE * step)
    first, last = per_octave * np.log2(ends)
    first = max(np.floor(first), 0)
    scales = 2 * 2 ** (np.arange(first, max(np.ceil(last), first + 2) + 1) / per_octave)
    if (cells := scales.size * grid.time.size * len(grid.series)) > MOST_CELLS:
        raise InputError(
            f"That picture would have {cells:,} points, and the limit is {MOST_CELLS:,}. Take "
            f"fewer series with {spell('series')}, a part with {spell('years')}, or a lower "
            f"{spell('per_octave')}."
        )
    return np.asarray(scales)


def _one_series(
    time: Floats,
    values: Floats,
    transform: Complex,
    scales: Floats,
    lag1: float | None,
    rng: np.random.Generator,
) -> SeriesWavelet:
    seen, steps, step = np.isfinite(values), np.arange(time.size), step_of(time)
    first, last = np.flatnonzero(seen)[[0, -1]]
    inside, periods = (steps >= first) & (steps <= last), PERIOD_PER_SCALE * scales
    power = np.abs(transform)
    power *= power
    # The cone of influence: an end's effect on power falls by e² within √2 scales.
    reach = np.minimum(steps - first, last - steps).clip(0) / np.sqrt(2)
    trusted, gaps = scales[:, None] <= reach, inside & ~seen
    if gaps.any():
        share = smoothed(np.broadcast_to(gaps.astype(float), power.shape), scales / np.sqrt(2))
        trusted &= share.real <= MOST_BRIDGED
    filled = bridged(values)[inside]
    if lag1 is None:
        lag1 = float(filled[1:] @ filled[:-1] / (filled @ filled))
    red = (1 - lag1**2) / (1 + lag1**2 - 2 * lag1 * np.cos(2 * np.pi / periods))
    level = filled.var(ddof=1) * red * POINTWISE
    rows, ridge = _ridge(power, scales)
    (p_value, patch), peak = peak_test(values, periods, rng), None
    if patch:
        peak = Peak(float(time[patch.first]), float(time[patch.last]), patch.period * step)
    height = power[rows, steps] / level[rows]
    lasting = _lasting(trusted[rows, steps] & (height > 1), ridge, height * POINTWISE - 1, patch)
    power[:, ~inside] = np.nan
    return SeriesWavelet(
        power=power,
        global_power=power[:, first : last + 1].mean(axis=1),
        level=level,
        lag1=lag1,
        scale=scales,
        cone=np.where(inside, PERIOD_PER_SCALE * reach * step, np.nan),
        trusted=trusted,
        bridged=time[gaps],
        ridge=np.where(seen, ridge * step, np.nan),
        confirmed=seen & lasting,
        p_value=p_value,
        peak=peak,
    )


def _ridge(power: Floats, scales: Floats) -> tuple[Ints, Floats]:
    """The row of the greatest amplitude at each step, and its period, placed by a parabola."""
    steps = np.arange(power.shape[1])
    rows, best = np.zeros_like(steps), np.zeros(steps.size)
    # A row at a time: `argmax` down the columns would copy the whole table twice.
    for row, (own, size) in enumerate(zip(power, scales, strict=True)):
        fair = own / size
        rows[fair > best] = row
        np.maximum(best, fair, out=best)
    middle = rows.clip(1, scales.size - 2)
    around = middle + np.array([[-1], [0], [1]])
    at, logs = scales[around], np.log(np.maximum(power[around, steps] / scales[around], 1e-300))
    # A sine's log amplitude is exactly a parabola in the scale, so its slope is a straight line.
    (rising, falling), halves = np.diff(logs, axis=0) / np.diff(at, axis=0), (at[1:] + at[:-1]) / 2
    top = halves[0] + (halves[1] - halves[0]) * rising / np.maximum(rising - falling, 1e-12)
    scale = np.where(rows == middle, top, scales[rows])
    # A sine's amplitude peaks at sω = ω₀, a little short of the scale at which its power does.
    return rows, 2 * np.pi / OMEGA * scale


def _lasting(clear: Bools, ridge: Floats, excess: Floats, patch: Patch | None) -> Bools:
    """The unbroken runs of a clear ridge that are not mere patches of noise.

    A run must last two cycles. It must also meet the peak that was tested, or hold more `excess`
    power (over red noise, as a multiple of it) than any run would by chance: that is exponential
    in each of about a quarter as many independent places as there are steps.
    """
    breaks = (clear[1:] != clear[:-1]) | (np.abs(np.diff(np.log2(ridge))) > 0.5)
    run, tested = np.concatenate([[0], np.cumsum(breaks)]), np.zeros(ridge.size)
    if patch:
        within = slice(patch.first, patch.last + 1)
        tested[within] = np.abs(np.log2(ridge[within] / patch.period)) < 0.25
    # A wavelet gives one independent value in √(2π) scales.
    evidence = np.bincount(run, excess / (np.sqrt(2 * np.pi) * ridge))
    strong = (np.bincount(run, tested) > 0) | (evidence > np.log(ridge.size / 4 / LEVEL))
    return np.asarray(clear & (strong & (np.bincount(run, 1 / ridge) >= LEAST_CYCLES))[run])


def _pair(
    grid: Record,
    series: Mapping[str, SeriesWavelet],
    transforms: Mapping[str, Complex],
    scales: Floats,
    seed: int,
) -> Coherence | None:
    (first, one), (second, other) = transforms.items()
    trusted = series[first].trusted & series[second].trusted
    if not trusted.any():
        return None
    values = np.array([grid.series[first], grid.series[second]])
    shared, periods = np.isfinite(values).all(axis=0), PERIOD_PER_SCALE * scales
    cross = (one * other.conj())[:, shared].sum(axis=1) / scales
    usable = trusted.any(axis=1) & (3 * periods <= shared.sum())
    test = lead_test(values, cross, periods, usable, np.random.default_rng(seed))
    strength, phase = coherence(one, other, scales)
    outside = np.isnan(series[first].cone + series[second].cone)
    strength[:, outside] = phase[:, outside] = np.nan
    period = float(periods[test.row] * step_of(grid.time))
    p_value = test.p_value if abs(np.sin(test.phase)) > LEAST_PHASE else 1.0
    lead = test.phase / (2 * np.pi) * period
    return Coherence((first, second), strength, phase, trusted, period, lead, p_value)
