"""Threshold models of several series that share coefficients (Stenseth et al. 1999, Table 1).

Each series keeps its own delay, threshold, constants and variances. Within a group,

    constraint 1 shares both slopes of the upper regime,
    constraint 2 shares both slopes of both regimes,
    constraint 3 shares both of the upper regime, and lag 2 of the lower.

Holding some coefficients of one regression at g raises its sum of squares by the factor
1 + (g − b)′ C⁻¹ (g − b), where b estimates them and C is RSS times their block of (X′X)⁻¹.
So a group's −2 ln L rises by Σ n ln(factor), which reweighting minimises.

The paper's two tests are unpublished; ours are likelihood ratios. Read from χ², they reject a
true hypothesis a third of the time when thresholds are estimated. Their p-values therefore come
from a bootstrap on fixed lags (Hansen 2000) that searches for every threshold again.

The paper takes its series to be independent. Series that share their noise have estimates that
are alike for that reason alone, so sharing a slope costs less and saves less than AIC supposes.
The adjusted AIC counts the coefficients saved by Takeuchi's trace, tr(J⁻¹K), as for any composite
likelihood (Varin and Vidoni 2005). Adjusted p-values draw noise with the residuals' correlation.

The paper's constraint 2 could be read to include the constants. They stay free here, as they depend
on trapping effort.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.autoregression import BATCH_VALUES, bootstrap_p
from trapline.engine.timeseries.threshold.setar import Setar
from trapline.engine.timeseries.threshold.shared_noise import SharedNoise

Lags = tuple[list[int], list[int]]
"""Those shared in the lower regime, and in the upper."""

CONSTRAINTS: dict[int, Lags] = {1: ([], [1, 2]), 2: ([1, 2], [1, 2]), 3: ([2], [1, 2])}
ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 19)


@dataclass(frozen=True, eq=False)
class Sharing:
    """One group under one constraint."""

    aic: float
    """Less the AIC of its series fitted apart: negative favours sharing."""
    lower: Floats
    """The shared slopes at lags 1 and 2, with NaN for one that is not shared. So is `upper`."""
    upper: Floats
    p_value: float
    """Of the hypothesis that these slopes are common."""
    adjusted_aic: float = np.nan
    adjusted_p: float = np.nan
    """These two allow for correlation between the series. The first two do not."""


@dataclass(frozen=True, eq=False)
class Group:
    members: tuple[str, ...]
    sharing: Mapping[int, Sharing]
    """By constraint. The test of common slopes is constraint 2's."""
    ratio: float
    """The common ratio of the upper regime's intercept to the lower's, at the threshold."""
    ratio_p: float
    adjusted_ratio_p: float = np.nan
    correlation: float = np.nan
    """The mean correlation of the residuals, over the pairs that overlap."""

    def best(self, *, adjusted: bool) -> tuple[float, int]:
        """Its least AIC, and the constraint that gives it."""
        return min(
            (each.adjusted_aic if adjusted else each.aic, n) for n, each in self.sharing.items()
        )


@dataclass(frozen=True, eq=False)
class Grouping:
    name: str
    groups: tuple[Group, ...]
    """Those of two or more series; every other series stands alone."""

    def aic(self, constraint: int) -> float:
        """Less the AIC of no grouping, with every group under this constraint."""
        return sum(group.sharing[constraint].aic for group in self.groups)

    @property
    def constraint(self) -> int:
        """The one with the least AIC."""
        return min(CONSTRAINTS, key=self.aic)

    def adjusted_aic(self, constraint: int) -> float:
        """As `aic`, allowing for correlation between the series."""
        return sum(group.sharing[constraint].adjusted_aic for group in self.groups)

    @property
    def adjusted_constraint(self) -> int:
        return min(CONSTRAINTS, key=self.adjusted_aic)

    def own_aic(self, *, adjusted: bool) -> float:
        """With each group under its own best constraint, as in the paper's best model."""
        return sum(group.best(adjusted=adjusted)[0] for group in self.groups)


@dataclass(frozen=True, eq=False)
class _RegimeFits:
    """Unconstrained fits. The leading axes are replicate, series and (but for θ) regime."""

    b: Floats
    spread: Floats
    """RSS (X′X)⁻¹."""
    rows: Floats
    threshold: Floats


Hypothesis = Callable[[_RegimeFits], tuple[Floats, Floats]]
"""Gives each replicate's rise in −2 ln L, and its coefficients under the hypothesis."""


def fit_group(
    fits: Mapping[str, Setar], replicates: int, seed: int, starts: Sequence[int] | None = None
) -> Group:
    """`starts` is the step at which each series begins; by default they begin together."""
    members = list(fits.values())
    observed = _refit(members, [fit.sample.response[None] for fit in members])
    noise = SharedNoise(members, starts or [0] * len(members))

    def test(hypothesis: Hypothesis) -> tuple[float, Floats, float, float]:
        (excess,), (b,) = hypothesis(observed)
        if not replicates:
            return float(excess), b[0], np.nan, np.nan

        def p_value(shared: SharedNoise | None) -> float:
            rng = np.random.default_rng(seed)
            return bootstrap_p(excess, _bootstrap(members, b, hypothesis, replicates, rng, shared))

        apart = p_value(None)
        return float(excess), b[0], apart, apart if np.isnan(noise.mean) else p_value(noise)

    sharing = {}
    for number, shared in CONSTRAINTS.items():
        excess, b, p_value, adjusted_p = test(partial(_common_slopes, shared=shared))
        lower, upper = (np.where(np.isin([1, 2], shared[i]), b[i, 1:3], np.nan) for i in (0, 1))
        aic = excess - 2 * (len(members) - 1) * sum(map(len, shared))
        adjusted = excess - 2 * sum(noise.saved(*each) for each in enumerate(shared) if each[1])
        sharing[number] = Sharing(aic, lower, upper, p_value, adjusted, adjusted_p)
    _, b, *p_values = test(_common_ratio)
    below, above = b[:, 0] + (b[:, 1] + b[:, 2] - 1) * members[0].threshold
    ratio = float(above / below) if below else np.nan
    return Group(tuple(fits), sharing, ratio, p_values[0], p_values[1], noise.mean)


def common_slopes_p(members: Sequence[Setar], noise: SharedNoise, replicates: int) -> float:
    """The adjusted p-value of constraint 2 alone, which is far quicker than `fit_group`."""
    hypothesis = partial(_common_slopes, shared=CONSTRAINTS[2])
    (excess,), (b,) = hypothesis(_refit(members, [fit.sample.response[None] for fit in members]))
    rng = np.random.default_rng(0)
    return bootstrap_p(excess, _bootstrap(members, b, hypothesis, replicates, rng, noise))


def _refit(members: Sequence[Setar], responses: Sequence[Floats]) -> _RegimeFits:
    parts = []
    for fit, response in zip(members, responses, strict=True):
        thresholds, above = fit.resplit(response)
        inside = np.stack([~above, above], axis=1)
        # QR, since the lags of a series far from zero are nearly a multiple of the constant.
        basis, root = np.linalg.qr(fit.sample.design)
        masked = inside[..., None, :] * basis.T
        inverse, root_inverse = np.linalg.inv(masked @ basis), np.linalg.inv(root)
        b = (root_inverse @ inverse @ (masked @ response[:, None, :, None]))[..., 0]
        rss = (inside * (response[:, None] - b @ fit.sample.design.T) ** 2).sum(axis=2)
        spread = rss[..., None, None] * (root_inverse @ inverse @ root_inverse.T)
        parts.append((b, spread, inside.sum(axis=2), thresholds))
    return _RegimeFits(*(np.stack(each, axis=1) for each in zip(*parts, strict=True)))


def _bootstrap(
    members: Sequence[Setar],
    b: Floats,
    hypothesis: Hypothesis,
    count: int,
    rng: np.random.Generator,
    noise: SharedNoise | None,
) -> Floats:
    """The statistic for responses drawn about the fit `b`, with each regime's own variance."""
    means, sds = [], []
    for fit, (lower, upper) in zip(members, b, strict=True):
        design, above = fit.sample.design, fit.sample.switches[fit.delay] > fit.threshold
        means.append(np.where(above, design @ upper, design @ lower))
        squares = np.bincount(above, (fit.sample.response - means[-1]) ** 2)
        sds.append(np.sqrt(squares / (np.bincount(above) - 1))[above.astype(int)])
    batch = max(1, BATCH_VALUES // max(50 * len(members), *map(len, means)))
    null = np.empty(count)
    for first in range(0, count, batch):
        size = min(batch, count - first)
        shocks = noise.draw(size, rng) if noise else [rng.normal(size=(size, s.size)) for s in sds]
        drawn = [mean + sd * shock for mean, sd, shock in zip(means, sds, shocks, strict=True)]
        null[first : first + size] = hypothesis(_refit(members, drawn))[0]
    return null


def _common_slopes(fits: _RegimeFits, shared: Lags) -> tuple[Floats, Floats]:
    excess, held = np.zeros(len(fits.b)), fits.b.copy()
    for side, lags in enumerate(shared):
        if lags:
            b, spread = fits.b[:, :, side][..., lags], fits.spread[:, :, side][..., lags]
            precision = np.linalg.inv(spread[:, :, lags]).astype(float)
            gaps, cost = _pool(b, precision, fits.rows[:, :, side])
            held[:, :, side] += (spread @ precision @ gaps[..., None])[..., 0]
            excess += cost
    return excess, held


def _pool(b: Floats, precision: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """g − b at the g that minimises Σ rows ln(1 + (g − b)′ precision (g − b)), and that sum."""
    weighted_b, factors = np.einsum("rsij,rsj->rsi", precision, b), np.ones(rows.shape)
    for _ in range(200):
        weights, previous = rows / factors, factors
        total = np.einsum("rs,rsij->rij", weights, precision)
        weighted = np.einsum("rs,rsi->ri", weights, weighted_b)
        gaps = np.linalg.solve(total, weighted[..., None])[:, None, :, 0] - b
        factors = 1 + np.einsum("rsi,rsij,rsj->rs", gaps, precision, gaps)
        if np.abs((rows * np.log(factors / previous)).sum(axis=1)).max() < 1e-6:
            break
    return gaps, (rows * np.log(factors)).sum(axis=1)


def _common_ratio(fits: _RegimeFits) -> tuple[Floats, Floats]:
    """The slopes are left free, so that this test stands whatever the other finds.

    Measured from the threshold θ, a regime's intercept is c = b0 + (b1 + b2 − 1) θ, and a change
    of mean or scale leaves the ratio of the two alone. Under the hypothesis every series has
    (c lower, c upper) = k (cos φ, sin φ), with its own k and a common φ.
    """
    at = np.zeros(fits.b.shape)
    at[..., 0], at[..., 1:3] = 1, fits.threshold[..., None, None]
    c = (at * fits.b).sum(axis=3) - fits.threshold[..., None]
    shifts = (fits.spread @ at[..., None])[..., 0]
    precision = 1 / (at * shifts).sum(axis=3)
    each, angle = np.arange(len(c)), np.zeros(len(c))
    for width in (1, 1 / 9, 1 / 81):
        angles = angle + width * ANGLES[:, None]
        direction = np.stack([np.cos(angles), np.sin(angles)], axis=2)[:, :, None]
        factors = np.ones(c.shape)
        for _ in range(4):
            weighted = fits.rows * precision / factors * direction
            along, weight = weighted * c, weighted * direction
            length = (along[..., :1] + along[..., 1:]) / (weight[..., :1] + weight[..., 1:])
            gaps = length * direction - c
            factors = 1 + precision * gaps**2
        costs = (fits.rows * np.log(factors)).sum(axis=(2, 3))
        best = costs.argmin(axis=0)
        angle = angles[best, each]
    return costs[best, each], fits.b + shifts * (precision * gaps[best, each])[..., None]
