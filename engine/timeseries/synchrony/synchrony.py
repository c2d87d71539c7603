"""Whether the series of a panel rise and fall together, and how far apart their cycles are.

Unrelated series with one period can be strongly correlated for decades. So the test is on each
series' noise: what its own past does not predict. The null hypothesis gives each noise random
phases, which keeps any cycle left in it and removes every tie between series (Ebisuzaki 1997).
The panel's statistic is the mean correlation of the noises. Each pair is set against the greatest
of all pairs, and so allows for their number (Westfall and Young 1993).

A lag is the angle of the mean product of two Morlet transforms, at one period for all.
"""

from collections.abc import Mapping
from dataclasses import dataclass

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
from trapline.engine.stats.autoregression import BATCH_VALUES, bootstrap_p
from trapline.engine.stats.claims import Claim, claims_among
from trapline.engine.stats.morlet import OMEGA, morlet
from trapline.engine.stats.together import FEWEST_SHARED, correlations, prewhitened
from trapline.engine.stats.usable import require_variation, transformable

FEWEST_VALUES = 16
MOST_SERIES = 300


@dataclass(frozen=True, eq=False, repr=False)
class Synchrony(Result):
    """How the series of a panel move together. Tables are series by series, NaN where unknown.

    Attributes:
        names: The rows and columns of every table.
        shared: How many times both series have.
        correlation: Of the transformed values.
        noise_correlation: Of what each series' own past does not predict.
        pair_p: The p-value of each pair's noise correlation, allowing for the number of pairs.
        mean_correlation, mean_noise_correlation: Over the pairs that overlap.
        p_value: Of no positive correlation between the noises, on average.
        period: The one at which phases are compared.
        lag: How long after the row's series the column's peaks, within half a period.
        locking: How steady that lag is, from 0 to 1.
        claims: One of kind "synchrony", if the panel passed its test.
        skipped: Why each other series could not be used.
        transform, seed, record: As they were given.
    """

    command = "synchrony"
    names: tuple[str, ...]
    shared: Ints
    correlation: Floats
    noise_correlation: Floats
    pair_p: Floats
    mean_correlation: float
    mean_noise_correlation: float
    p_value: float
    period: float
    lag: Floats
    locking: Floats
    claims: tuple[Claim, ...]
    skipped: Mapping[str, str]
    transform: Transform
    seed: int
    record: Record

    @property
    def independent_series(self) -> float:
        """How many unrelated series would give as precise a mean of the noise."""
        count = len(self.names)
        return count / (1 + (count - 1) * float(np.fmax(self.mean_noise_correlation, 0)))

    @property
    def behind(self) -> Floats:
        """How long after the others each series peaks, on average, weighted by `locking`."""
        pulls = np.nan_to_num(self.locking * np.exp(2j * np.pi * self.lag / self.period))
        np.fill_diagonal(pulls, 0)
        angles = np.where(pulls.any(axis=0), np.angle(pulls.sum(axis=0)), np.nan)
        return angles * self.period / (2 * np.pi)


def synchrony(
    record: Data,
    *,
    transform: Transform = "log10",
    zeros: Zeros = None,
    period: float | None = None,
    replicates: int = 999,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Synchrony:
    """The correlations and phase differences between series, with a test of synchrony.

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        period: The one at which to compare phases. By default the strongest in the panel.
        replicates, seed: How many panels the test draws (0 skips it), and from what seed.
        progress: Called with the share done and a few words.
    """
    record = as_record(record)
    whole_number("number of replicates", replicates, 0)
    whole_number("seed", seed, 0)
    if not 2 <= len(record.series) <= MOST_SERIES:
        raise InputError(
            f"Synchrony needs from 2 to {MOST_SERIES} series, and {record.name} has "
            f"{len(record.series)}. Add some with {spell('join')}, or choose with "
            f"{spell('series')}."
        )
    scaled, refused = transformable(record, transform, zeros)
    grid = on_grid(scaled)
    usable, skipped = each_series(
        grid.names,
        lambda name: require_variation(name, grid.series[name], FEWEST_VALUES, "Synchrony"),
    )
    names, skipped = tuple(usable), refused | skipped
    if len(names) < 2:
        raise InputError(f"Only '{names[0]}' can be used. {next(iter(skipped.values()))}")
    values = np.array([grid.series[name] for name in names])
    plain, pairs = correlations(values), np.triu_indices(len(names), 1)
    if np.isnan(plain[pairs]).all():
        raise InputError(
            f"No two series vary over {FEWEST_SHARED} or more of the same times. "
            "Choose series that overlap."
        )
    noise = np.array([prewhitened(each) for each in values])
    linked = correlations(noise)
    p_value, pair_p = _tests(noise, linked, replicates, np.random.default_rng(seed), progress)
    steps = _period(grid, values, period)
    angle, locking = _phases(values, steps, np.isfinite(plain))
    period, seen = steps * step_of(grid.time), np.isfinite(values).astype(float)
    return Synchrony(
        names=names,
        shared=(seen @ seen.T).astype(int),
        correlation=plain,
        noise_correlation=linked,
        pair_p=pair_p,
        mean_correlation=_mean(plain[pairs]),
        mean_noise_correlation=_mean(linked[pairs]),
        p_value=p_value,
        period=period,
        lag=angle * period / (2 * np.pi),
        locking=locking,
        claims=claims_among("synchrony", {names: p_value}),
        skipped=skipped,
        transform=transform,
        seed=seed,
        record=record,
    )


def _mean(values: Floats) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def _tests(
    noise: Floats, linked: Floats, replicates: int, rng: np.random.Generator, progress: Progress
) -> tuple[float, Floats]:
    seen, pair_p = np.isfinite(noise), np.full(linked.shape, np.nan)
    rows, columns = np.nonzero(np.triu(np.isfinite(linked), 1))
    if not (replicates and rows.size):
        return np.nan, pair_p
    shared = (seen.astype(float) @ seen.T)[rows, columns]

    def scores(r: Floats) -> Floats:
        """Fisher's z in standard errors, so that short overlaps do not dominate."""
        paired = np.nan_to_num(r[..., rows, columns]).clip(-0.999999, 0.999999)
        return np.asarray(np.arctanh(paired) * np.sqrt(shared - 3))

    sums, greatest = [], []
    batch = max(1, 2 * BATCH_VALUES // max(noise.size, linked.size))
    for done in range(0, replicates, batch):
        progress(done / replicates, "unrelated panels")
        null = scores(correlations(_rephased(noise, min(batch, replicates - done), rng)))
        sums.append(null @ np.sqrt(shared))
        greatest.append(np.abs(null).max(axis=1))
    observed, tops = scores(linked), np.sort(np.concatenate(greatest))
    beyond = replicates - np.searchsorted(tops, np.abs(observed))
    pair_p[rows, columns] = pair_p[columns, rows] = (1 + beyond) / (1 + replicates)
    return bootstrap_p(observed @ np.sqrt(shared), np.concatenate(sums)), pair_p


def _rephased(noise: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Panels in which each row keeps its periodogram and its gaps."""
    from scipy.fft import irfft, rfft

    drawn = np.full((count, *noise.shape), np.nan)
    for row, values in enumerate(noise):
        seen = np.flatnonzero(np.isfinite(values))
        if seen.size:
            own = np.nan_to_num(values[seen[0] : seen[-1] + 1])
            sizes = np.abs(rfft(own))
            turned = sizes * np.exp(2j * np.pi * rng.random((count, sizes.size)))
            drawn[:, row, seen] = irfft(turned, own.size)[:, seen - seen[0]]
    return drawn


def _period(grid: Record, values: Floats, period: float | None) -> float:
    """In steps. By default, that with the most amplitude among those repeated three times."""
    step, longest = step_of(grid.time), float(np.isfinite(values).sum(axis=1).max())
    if period is not None:
        if not 2 * step < period <= longest * step / 2:
            raise InputError(
                f"Phases can be compared at periods above {grid.duration(2 * step)} and up to "
                f"{grid.duration(longest * step / 2)}. Choose {spell('period')} within that."
            )
        return period / step
    periods = 2 ** np.arange(np.log2(2.2), np.log2(longest / 3), 1 / 16)
    scales, strength = periods * OMEGA / (2 * np.pi), np.zeros(periods.size)
    for each in values:
        power = np.abs(morlet(each / np.nanstd(each), scales)[:, np.isfinite(each)]) ** 2
        strength += power.sum(axis=1) / scales
    return float(periods[strength.argmax()])


def _phases(values: Floats, period: float, compared: Bools) -> tuple[Floats, Floats]:
    scale, seen = np.array([period * OMEGA / (2 * np.pi)]), np.isfinite(values)
    waves = np.array([morlet(each / np.nanstd(each), scale)[0] for each in values]) * seen
    cross, power = waves @ waves.conj().T, np.abs(waves) ** 2 @ seen.T
    locking = np.abs(cross) / np.sqrt(np.maximum(power * power.T, 1e-300))
    return np.where(compared, np.angle(cross), np.nan), np.where(compared, locking, np.nan)
