"""How many past values a series depends on, and whether linearly (Stenseth et al. 1997).

For a standardised series, x(t) = F(x(t−1), …, x(t−d)) + e(t) is fitted four ways: by a kernel,
a local plane, an additive model and a linear one. Each way's order d is the one with the least
mean squared leave-one-out error, CV, which is roughly the share of the variance that is noise.
Every order is scored on the same rows. The coefficients and tests use all the rows they can.

The order reported minimises n ln CV + d ln n, with ln CV averaged over the four ways.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.grid import lagged, on_grid
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import each_series, whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.autoregression import (
    aic_by_order,
    autoregress,
    complete_rows,
    dominant_root,
)
from trapline.engine.stats.claims import Claim, claims_among, either_p
from trapline.engine.stats.regression import Regression, orthonormal_basis, regress, residualise
from trapline.engine.stats.usable import varying
from trapline.engine.timeseries.structure import linearity
from trapline.engine.timeseries.structure.additive import (
    Additive,
    LagFunction,
    Smoother,
    best_by_order,
)
from trapline.engine.timeseries.structure.counting_error import CountingError, counting_error
from trapline.engine.timeseries.structure.kernel import best_widths

METHODS = ("kernel", "local_linear", "additive", "linear")
HIGHEST_ORDER = 20
LEAST_CV = 0.01
"""Once any method leaves less of the variance than this, no further lag is needed."""
NEGLIGIBLE = 1e-9
"""A difference in CV that is only rounding, as between orders that both fit exactly."""


@dataclass(frozen=True, eq=False)
class Orders:
    """The scores of orders 1 and up, all on the same rows."""

    rows: int
    cv: Mapping[str, Floats]
    """By method."""
    aic: Floats
    widths: Mapping[str, float]
    """Of the two kernel methods, at their best orders."""
    freedoms: tuple[int, ...]
    """Of each lag in the best additive model."""
    parsimonious: int
    """The one order that the four methods support together, with a penalty on each lag."""

    @property
    def best(self) -> dict[str, int]:
        """By method, and for the linear model by "aic" too."""
        return {name: _lowest(scores) for name, scores in {**self.cv, "aic": self.aic}.items()}


@dataclass(frozen=True, eq=False)
class AdditiveSkeleton:
    """The additive model without its noise. All is NaN if no equilibrium lies within the data."""

    functions: tuple[LagFunction, ...]
    equilibrium: float
    slopes: Floats
    damping: float
    """The factor by which a disturbance shrinks each step: stable when below 1."""
    period: float
    """Of the swings about the equilibrium, in the record's time; NaN if there are none."""


@dataclass(frozen=True, eq=False)
class SeriesStructure:
    """The structure of one series.

    Attributes:
        time, values, mean, sd: The transformed series, less its `mean` and over its `sd`.
        orders, order: The scores of every order, and the order of the two models below.
        linear: The autoregression, with a coefficient for each lag and no constant.
        additive: The additive model's lag functions, and its behaviour without noise.
        tsay_p, hjellvik_p, additivity_p: Two tests of linearity, and one of additivity.
    """

    time: Floats
    values: Floats
    mean: float
    sd: float
    orders: Orders
    order: int
    linear: Regression
    additive: AdditiveSkeleton
    tsay_p: float
    hjellvik_p: float
    additivity_p: float

    @property
    def nonlinear_p(self) -> float:
        """The two tests of linearity, read together."""
        return either_p(self.tsay_p, self.hjellvik_p)

    @cached_property
    def counting_error(self) -> CountingError | None:
        """A lower order that error in the counts could make look like the parsimonious one."""
        return counting_error(self.values, self.orders.parsimonious)

    @cached_property
    def ace_additivity_p(self) -> float:
        """The test of additivity in the form that follows the paper's Table 1, at order 3."""
        return linearity.ace_additivity(self.values)


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Result):
    """How many past values each series depends on, and whether linearly.

    Attributes:
        series: Each series' `SeriesStructure`, by name.
        skipped: Why each other series could not be used.
        transform, test_order, seed, record: As they were given.
    """

    command = "structure"
    series: Mapping[str, SeriesStructure]
    skipped: Mapping[str, str]
    transform: Transform
    test_order: int
    seed: int
    record: Record

    @property
    def claims(self) -> tuple[Claim, ...]:
        """A "nonlinear" for each series that is so, allowing for how many were tried."""
        return claims_among("nonlinear", {(n,): e.nonlinear_p for n, e in self.series.items()})


def structure(
    record: Data,
    *,
    transform: Transform = "log",
    zeros: Zeros = None,
    max_order: int = 4,
    order: int | None = None,
    test_order: int = 2,
    df: int = 2,
    replicates: int = 499,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Structure:
    """The order, nonlinearity and lag functions of each series (Stenseth et al. 1997).

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        max_order: The most past values to try.
        order: That of the linear and additive models shown. By default, the parsimonious one.
        test_order: The order at which linearity and additivity are tested.
        df: The degrees of freedom of each lag function; 1 is a line.
        replicates, seed: How many series the bootstrap draws (0 skips it), and from what seed.
        progress: Called with the share done and a few words.
    """
    record = as_record(record)
    whole_number("max_order", max_order, 1, HIGHEST_ORDER)
    whole_number("order", 1 if order is None else order, 1, HIGHEST_ORDER)
    whole_number("test_order", test_order, 1, 6)
    whole_number("df", df, 1, 8)
    whole_number("replicates", replicates, 0)
    whole_number("seed", seed, 0)
    grid = on_grid(record)

    def analyse(name: str) -> SeriesStructure:
        span, values = varying(grid, name, transform, zeros)
        _check_length(name, values, max_order)
        time = grid.time[span]
        mean, sd = float(np.nanmean(values)), float(np.nanstd(values, ddof=1))
        values = (values - mean) / sd
        orders = score_orders(values, max_order)
        shown = order or orders.parsimonious
        rows = lagged(values, shown)
        linear = regress(rows[:, 1:], rows[:, 0], f"An AR({shown}) of '{name}'")
        additive = _skeleton(rows[linear.used], df, float(np.mean(np.diff(time))))
        p_values = (
            linearity.tsay(values, test_order),
            _hjellvik(values, test_order, orders.best["aic"], replicates, seed),
            # A lag that is left out would pass for an interaction between the others.
            linearity.additivity(values, max(test_order, min(shown, 4))),
        )
        return SeriesStructure(time, values, mean, sd, orders, shown, linear, additive, *p_values)

    series, skipped = each_series(grid.names, analyse, progress)
    return Structure(series, skipped, transform, test_order, seed, record)


def score_orders(values: Floats, max_order: int) -> Orders:
    """Leave-one-out scores and AIC for a standardised series."""
    rows = complete_rows(values, max_order)
    response, lags = rows[:, 0], rows[:, 1:]
    leading = [lags[:, :order] for order in range(1, max_order + 1)]
    kernels = [best_widths(each, response) for each in leading]
    additive = best_by_order(lags, response)
    errors = [
        *([each[method].errors for each in kernels] for method in kernels[0]),
        [each.errors for each in additive],
        [_linear_errors(each, response) for each in leading],
    ]
    scores = np.square(errors).mean(axis=2)
    cv = dict(zip(METHODS, scores, strict=True))
    widths: dict[str, float] = {
        method: kernels[_lowest(cv[method]) - 1][method].width for method in kernels[0]
    }
    freedoms = additive[_lowest(cv["additive"]) - 1].freedoms
    parsimonious = _parsimonious(scores, len(rows))
    return Orders(len(rows), cv, aic_by_order(rows), widths, freedoms, parsimonious)


def _check_length(name: str, values: Floats, max_order: int) -> None:
    rows, needed = len(complete_rows(values, max_order)), 2 * max_order + 4
    if rows < needed:
        lower = f" or a lower {spell('max_order')}" if max_order > 1 else ""
        raise InputError(
            f"Comparing orders up to {max_order} needs {needed} values that each follow "
            f"{max_order} others with no gap, and '{name}' has {rows}. "
            f"Use a longer series{lower}."
        )


def _lowest(scores: Floats) -> int:
    return int(np.argmax(scores <= scores.min() + NEGLIGIBLE)) + 1


def _linear_errors(lags: Floats, response: Floats) -> Floats:
    basis = orthonormal_basis(lags)
    leverage = (basis**2).sum(axis=1)
    return np.asarray(residualise(response, basis) / np.maximum(1 - leverage, 1e-9))


def _parsimonious(cv: Floats, rows: int) -> int:
    """CV alone tends to choose too high an order, so each lag adds Schwarz's penalty, ln n."""
    enough = np.flatnonzero(cv.min(axis=0) < LEAST_CV)
    tried = cv[:, : enough[0] + 1] if enough.size else cv
    logs = np.log(np.maximum(tried, LEAST_CV)).mean(axis=0)
    return _lowest(rows * logs + np.log(rows) * np.arange(logs.size))


def _skeleton(rows: Floats, df: int, step: float) -> AdditiveSkeleton:
    order = rows.shape[1] - 1
    fit = Additive([Smoother(lag) for lag in rows[:, 1:].T], rows[:, 0], [df] * order)
    functions = tuple(fit.lag_function(lag) for lag in range(order))
    equilibrium = fit.equilibrium()
    if np.isnan(equilibrium):
        return AdditiveSkeleton(functions, np.nan, np.full(order, np.nan), np.nan, np.nan)
    slopes = fit.slopes(equilibrium)
    damping, period = dominant_root(slopes)
    return AdditiveSkeleton(functions, equilibrium, slopes, damping, period * step)


def _hjellvik(values: Floats, order: int, aic_order: int, replicates: int, seed: int) -> float:
    try:
        null = autoregress(values, max(order, aic_order))
    except InputError:
        return np.nan
    rng = np.random.default_rng(seed)
    return linearity.hjellvik_tjostheim(values, order, null, replicates, rng)
