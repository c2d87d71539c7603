"""The noise that a loss implies, its size, and whether the residuals bear it out.

Least squares takes its residuals to be independent and normal, with one variance σ² estimated
as E²/(n − k) from n counts and k determinable values. The likelihoods say their own variance.

A profile interval ends where E² has risen by t²σ², for Student's t on n − k degrees of freedom.
Under poisson the rise is the χ² quantile on 1 degree, and under negbin n ln(1 + t²/(n − k)).
"""

import math
from dataclasses import dataclass, field

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.spelling import spell
from trapline.engine.fitting.fit import Fit
from trapline.engine.models.chance import noise_values
from trapline.engine.problem.likelihood import draw_counts, scoring_of
from trapline.engine.problem.losses import LossName, NegativeBinomial
from trapline.engine.problem.problem import Problem
from trapline.engine.solve.filters.scoring import Scoring

RESOLUTION = 1e-5
"""No noise is taken to be smaller than this share of the counts, or the solver's would count."""
SIGNIFICANCE = 0.01
ASSUMED: dict[LossName, str] = {
    "peak": "normal, with a standard deviation of {sigma:.3g} times each series' largest count",
    "plain": "normal, with a standard deviation of {sigma:.3g} in every series",
    "relative": "normal, with a standard deviation of {sigma:.3g} times the count",
    "log": "lognormal, with a standard deviation of {sigma:.3g} in the logarithm",
    "poisson": "Poisson, with a variance equal to the mean",
    "negbin": "negative binomial, with a variance of μ + μ²/k and a size k for each series",
}


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise that a `loss` implies.

    Attributes:
        sigma, freedom: A residual's standard deviation, about 1 under a likelihood; and n − k.
        sizes: Under negbin, each count's size.
        autocorrelation: Of each series' residuals with the one before.
        doubts: Warnings that the residuals do not look like this noise.
    """

    loss: LossName
    sigma: float
    freedom: int
    sizes: Floats
    autocorrelation: dict[str, float]
    doubts: tuple[str, ...]

    @property
    def sentence(self) -> str:
        assumed = ASSUMED[self.loss].format(sigma=self.sigma)
        return f"The equations are taken as exact, and the noise as independent and {assumed}."

    def quantile(self, level: float) -> float:
        """Standard errors from the estimate to an end of its interval, in a linear model."""
        from scipy.special import ndtri, stdtrit

        tail = (1 + level) / 2
        return float(ndtri(tail) if self.loss == "poisson" else stdtrit(self.freedom, tail))

    def allowance(self, level: float, points: int) -> float:
        """How far E² rises from its least to the end of a profile interval."""
        squared = self.quantile(level) ** 2
        if self.loss == "negbin":
            # The same ratio of likelihoods as least squares allows for its estimated variance.
            return points * math.log1p(squared / self.freedom)
        return squared * self.sigma**2

    def draw(self, problem: Problem, fitted: Floats, count: int, seed: list[int]) -> Floats:
        """Counts that the fit could have given, as (replicates, points)."""
        random, shape = np.random.default_rng(seed), (count, fitted.size)
        if self.loss == "poisson":
            return random.poisson(fitted.clip(0, 1e18), shape).astype(float)
        # The variance is itself an estimate; drawing it too gives Student's tails.
        inflation = self.freedom / random.chisquare(self.freedom, (count, 1))
        if self.loss == "negbin":
            sizes = self.sizes / (inflation * self.sigma**2)
            return random.poisson(random.gamma(sizes, fitted.clip(0, 1e15) / sizes)).astype(float)
        noise: Floats = self.sigma * np.sqrt(inflation) * random.standard_normal(shape)
        if self.loss == "log":
            return fitted * np.exp(noise)
        if self.loss == "relative":
            return fitted / np.maximum(1 + noise, 0.1)
        return fitted + noise * (problem.peaks if self.loss == "peak" else 1.0)


@dataclass(frozen=True, eq=False)
class StatedNoise(Noise):
    """The noise that a model's own ~ states. Its `sigma` turns a log-likelihood into an error."""

    scoring: Scoring = field(repr=False)
    error: float
    estimated: bool
    """Whether the size of any noise is fitted, which calls for Student's wider quantile."""
    in_process: bool

    @property
    def sentence(self) -> str:
        exact = "" if self.in_process else ", with the equations taken as exact"
        return f"The intervals come from the likelihood that the model states{exact}."

    def quantile(self, level: float) -> float:
        from scipy.special import ndtri, stdtrit

        tail = (1 + level) / 2
        return float(stdtrit(self.freedom, tail) if self.estimated else ndtri(tail))

    def allowance(self, level: float, points: int) -> float:
        deviance = self.quantile(level) ** 2
        if self.estimated:
            # As for least squares, where this is exact.
            deviance = self.scoring.count * math.log1p(deviance / self.freedom)
        lowest = np.array(self.scoring.loglik(self.error) - deviance / 2)
        return float(self.scoring.cost(lowest)) - self.error**2

    def draw(self, problem: Problem, fitted: Floats, count: int, seed: list[int]) -> Floats:
        """A censored count stays as it is."""
        parameters = problem.model.vector[:, None].repeat(count, axis=1)
        drawn = draw_counts(problem, parameters, np.random.default_rng(seed))
        return np.where(self.scoring.sides == 0, drawn, problem.counts)


def stated_noise(fit: Fit, determinable: int) -> Noise:
    from scipy.special import chdtrc

    scoring, model = scoring_of(fit.problem), fit.model
    parts = {name: r[np.isfinite(r)] for name, r in fit.residuals.items()}
    sizes = sum(map(len, noise_values(model)))
    freedom = max(scoring.count - determinable + sizes, 1)
    serial = {name: _autocorrelation(r) for name, r in parts.items()}
    warnings = [
        _dependence_warning(
            {n: r for n, r in serial.items() if r * math.sqrt(parts[n].size) > 1.645}
        )
    ]
    squares = sum(float(r @ r) for r in parts.values())
    if not sizes and chdtrc(freedom, squares) < SIGNIFICANCE:
        warnings.append(
            f"The counts vary {squares / freedom:.2g} times as much as the model's noise allows, "
            "so these intervals are too narrow. Let an sd be fitted, or use negbin for poisson."
        )
    sigma, doubts = math.sqrt(scoring.variance(fit.error)), tuple(filter(None, warnings))
    usual = fit.problem.loss, sigma, freedom, np.empty(0), serial, doubts
    return StatedNoise(*usual, scoring, fit.error, bool(sizes), model.noisy)


def noise_of(problem: Problem, fitted: Floats, determinable: int) -> Noise:
    """From the fitted value at each point. There must be more points than determinable values."""
    count, scorer = fitted.size, problem.scorer
    freedom, sizes = count - determinable, np.empty(0)
    with np.errstate(all="ignore"):
        residuals = scorer.residuals(fitted[None])[0, :count]
        if isinstance(scorer, NegativeBinomial):
            sizes = scorer.sizes(fitted[None])[0, np.unique(problem.series, return_inverse=True)[1]]
    spread = math.sqrt(residuals @ residuals / freedom)
    least = RESOLUTION * problem.scale / math.sqrt(count)
    sigma = {"poisson": 1.0, "negbin": math.sqrt(count / freedom)}.get(
        problem.loss, max(spread, least)
    )
    parts = {
        name: problem.series == place
        for name, place in zip(problem.pairs.values(), problem.observations, strict=True)
    }
    serial = {name: _autocorrelation(residuals[mine]) for name, mine in parts.items()}
    warnings = [
        _dependence_warning(
            {n: r for n, r in serial.items() if r > 1.645 / math.sqrt(parts[n].sum())}
        ),
        _variance_warning(
            problem.loss, [(residuals[mine], fitted[mine]) for mine in parts.values()]
        ),
        _loss_warning(problem, fitted, spread, freedom),
    ]
    if spread < least:
        warnings = ["The fit is exact, so the intervals show the solver's precision, not noise."]
    return Noise(problem.loss, sigma, freedom, sizes, serial, tuple(filter(None, warnings)))


def _autocorrelation(residuals: Floats) -> float:
    """About zero and not about their mean: a curve that stays to one side is dependence too."""
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1))


def _dependence_warning(serial: dict[str, float]) -> str:
    if not serial:
        return ""
    worst = max(serial.values())
    listed = ", ".join(f"{name} {r:.2f}" for name, r in serial.items())
    return (
        f"The residuals are autocorrelated ({listed}), so the counts hold less information than "
        f"assumed. The true intervals may be about {math.sqrt((1 + worst) / (1 - worst)):.2g} "
        "times as wide."
    )


def _variance_warning(loss: LossName, parts: list[tuple[Floats, Floats]]) -> str:
    """F tests of one variance: between series, and between the high and low halves of each."""
    from scipy.special import fdtrc

    def exceeds(more: Floats, less: Floats) -> bool:
        if min(more.size, less.size) < 5 or not less.any():
            return False
        ratio = np.mean(more**2) / np.mean(less**2)
        return bool(ratio > 2 and fdtrc(more.size, less.size, ratio) < SIGNIFICANCE / 2)

    if loss in ("poisson", "negbin"):
        return ""
    high = np.concatenate([r[y > np.median(y)] for r, y in parts])
    low = np.concatenate([r[y <= np.median(y)] for r, y in parts])
    if loss in ("peak", "plain") and exceeds(high, low):
        return (
            "The residuals grow with the counts, which this loss does not expect. "
            f"Try {spell('loss', 'log')}."
        )
    if loss in ("log", "relative") and exceeds(low, high):
        return (
            "The residuals are larger at low counts than this loss expects. "
            f"Try {spell('loss', 'peak')}."
        )
    by_spread = sorted((r for r, _ in parts), key=lambda r: float(np.mean(r**2)))
    if exceeds(by_spread[-1], by_spread[0]):
        return "One series is much noisier than another, though the loss gives them one variance."
    return ""


def _loss_warning(problem: Problem, fitted: Floats, spread: float, freedom: int) -> str:
    from scipy.special import chdtrc

    if problem.loss == "relative" and spread > 0.15:
        return (
            "With noise this large, the relative loss draws the curve about "
            f"{min(spread**2, 0.99):.0%} too low, and the intervals with it. "
            f"Try {spell('loss', 'log')}."
        )
    if problem.loss != "poisson":
        return ""
    pearson = float(np.sum((problem.counts - fitted) ** 2 / np.maximum(fitted, 0.1)))
    if chdtrc(freedom, pearson) > SIGNIFICANCE:
        return ""
    return (
        f"The counts vary {pearson / freedom:.2g} times as much as Poisson counts would, so these "
        f"intervals are too narrow. Use {spell('loss', 'negbin')}."
    )
