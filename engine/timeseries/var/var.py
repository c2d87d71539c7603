"""The first-order vector autoregression of Vik et al. (2008), by exact maximum likelihood.

    X_t − X_{t−1} = b + A X_{t−1} + C z_t + ε_t,   var ε = Σ

The process is taken to be stationary, so every value counts, the first and those beside a gap
included, and the series need overlap only in part. With observation error, X + η is what is seen.
The covariates z, if there are any, drive the series and are not modelled themselves.
Standard errors come from the observed information, and by the delta method for derived figures.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from trapline.engine.core.arrays import Floats, Ints
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.grid import step_of
from trapline.engine.core.notebook import Data, Result
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Transform, Zeros
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.stats.claims import LEVEL, Claim, holm
from trapline.engine.timeseries.var import ratio_tests
from trapline.engine.timeseries.var.arma import SingleSpecies, single_species
from trapline.engine.timeseries.var.effects import BesideCycle, beside_cycle, effect_p, var_claims
from trapline.engine.timeseries.var.estimate import DIFFERENCE_STEP, ZERO, VarEstimate, VarModel
from trapline.engine.timeseries.var.inputs import (
    covariate_table,
    log_jacobian,
    split_covariates,
    usable_table,
)
from trapline.engine.timeseries.var.likelihood import Observations
from trapline.engine.timeseries.var.process import (
    Process,
    SkeletonPeriod,
    dominant_cosine,
    skeleton_period,
)
from trapline.engine.timeseries.var.rank_bias import RankBias, rank_bias
from trapline.engine.timeseries.var.residuals import ResidualTest, residual_test

LONGEST_LAG = 12


@dataclass(frozen=True)
class ModelTest:
    """Another model, tested against the one with every effect and no observation error."""

    test: ratio_tests.RatioTest
    loglik: float
    aic_change: float


@dataclass(frozen=True, eq=False, repr=False)
class VarFit(Result):
    """A fitted vector autoregression. In each matrix, [i, j] is the effect on series i of j.

    Attributes:
        A, A_se: The change over one step for each unit of each series, and its standard error.
        sigma: The covariance of the process noise.
        error, error_se: The observation variances; zero unless `observation_error` was allowed.
        record: The series used, transformed, with a row for every step.
        names, values, step: Its series, its values as a table, and the time between its rows.
        skipped: Why each other series could not be used.
        parameters, converged: How many were estimated, and whether a maximum was reached.
        covariates, covariate_lag: Each one's values as they act on each row, and their lag.
        transform, observation_error, given: Those options, and the record, as they were given.

    The other properties are described below.
    """

    command = "var"
    record: Record
    skipped: Mapping[str, str]
    transform: Transform
    given: Record
    observation_error: bool
    _plain: VarEstimate
    """Of the standardised series, without observation error."""
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    covariate_lag: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return self.record.names

    @cached_property
    def values(self) -> Floats:
        return np.column_stack(list(self.record.series.values()))

    @property
    def counts(self) -> Ints:
        """How many values each series has."""
        return np.array([np.isfinite(column).sum() for column in self.values.T])

    @property
    def step(self) -> float:
        return step_of(self.record.time)

    @cached_property
    def process(self) -> Process:
        """The fitted model, with its elasticities, R², noise shares, ARMA forms and spectra."""
        return self._chosen.process.rescaled(*self._scale)

    @property
    def A(self) -> Floats:
        return self.process.transition - np.eye(len(self.names))

    @property
    def A_se(self) -> Floats:
        return self.standard_error(lambda process: process.transition)

    @property
    def C(self) -> Floats:
        """[i, j] is the change in series i for each unit of covariate j."""
        return self._per_unit(self.process)

    @property
    def C_se(self) -> Floats:
        return self.standard_error(self._per_unit)

    @cached_property
    def effect_p(self) -> Floats:
        """For [A | C], each p-value allowing for the series' own dynamics and for every pair."""
        estimates, se = np.hstack([self.A, self.C]), np.hstack([self.A_se, self.C_se])
        return effect_p(self.values, self._plain.model.data.covariates, estimates / se)

    @cached_property
    def shared_cycle(self) -> BesideCycle | None:
        """A regular cycle that all the series may follow, which an effect must also survive."""
        return beside_cycle(self.values, self._plain.model.data.covariates, self.step)

    @cached_property
    def claims(self) -> tuple[Claim, ...]:
        """Each clear "effect", the clearest first; and a "cycle" if model and counts have one."""
        if not (self.converged and np.isfinite(self.A_se).all()):
            return ()
        causes, period = (*self.names, *self.covariates), bool(self.period)
        cycle = self.shared_cycle
        p_values = cycle.allowed_for(self.effect_p) if cycle else self.effect_p
        return var_claims(self.values, causes, p_values, period, self.autocorrelated)

    @property
    def autocorrelated(self) -> list[str]:
        """The series whose residuals are not independent. No other is claimed to affect them."""
        p_values = holm({name: each.independent_p for name, each in self.residual_tests.items()})
        return [name for name, p in p_values.items() if p <= LEVEL]

    @property
    def sigma(self) -> Floats:
        return self.process.sigma

    @property
    def error(self) -> Floats:
        """The observation variances, with those on the boundary at exactly zero."""
        return np.where(self._chosen.process.error < ZERO, 0.0, self.process.error)

    @property
    def error_se(self) -> Floats:
        return np.where(self.error > 0, self.standard_error(lambda process: process.error), np.nan)

    @property
    def converged(self) -> bool:
        return self._chosen.converged

    @property
    def parameters(self) -> int:
        return self._chosen.model.size

    @property
    def loglik(self) -> float:
        """Of the transformed values."""
        return self._loglik(self._chosen)

    @property
    def aic(self) -> float | None:
        """On the scale of the counts, so that transforms can be compared. None for ranks."""
        jacobian = log_jacobian(self.values, self.transform)
        return None if jacobian is None else 2 * (self.parameters - self.loglik - jacobian)

    @property
    def boundary(self) -> tuple[str, ...]:
        """The variances whose estimate is zero."""
        standard = self._chosen.process
        names = np.array(self.names, dtype=object)
        silent = np.diag(standard.sigma) < ZERO
        found = [f"the noise variance of {name}" for name in names[silent]]
        if np.sum(np.linalg.eigvalsh(standard.sigma) < ZERO) > silent.sum():
            found.append("the noise variance of some blend of the series")
        exact = self._chosen.model.errors & (standard.error < ZERO)
        found += [f"the observation variance of {name}" for name in names[exact]]
        return tuple(found)

    @property
    def period(self) -> SkeletonPeriod | None:
        """Of the model without its noise; None if that does not oscillate."""
        se = self.standard_error(lambda process: dominant_cosine(process.transition))
        return skeleton_period(dominant_cosine(self.process.transition), float(se), self.step)

    @property
    def residuals(self) -> Floats:
        """Each value less what the step before predicts; NaN unless that step is complete."""
        x = self.values - self.process.mean
        left = np.vstack([x[0] * np.nan, x[1:] - x[:-1] @ self.process.transition.T])
        drive = self.process.drive
        return left if drive is None else left - self._plain.model.data.covariates @ drive.T

    @property
    def residual_tests(self) -> dict[str, ResidualTest]:
        """Whether each series' residuals are independent and normal."""
        columns = zip(self.names, self.residuals.T, strict=True)
        return {name: residual_test(each, self.observation_error) for name, each in columns}

    def standard_error(self, figure: Callable[[Process], object]) -> Floats:
        """Of any number or array computed from the process; NaN if the fit is no true maximum."""
        return np.asarray(np.hypot.reduce(self._derivatives(figure), initial=0), dtype=float)

    @property
    def ar_covariance(self) -> Floats:
        """For two series, the covariance of the AR coefficients that the model implies."""
        slopes = self._derivatives(lambda process: process.ar)
        return slopes.T @ slopes

    def effect_tests(self) -> list[ModelTest]:
        """Whether the series affect one another."""
        return [self._test(name, fit) for name, fit in self._effect_fits]

    def error_tests(self) -> list[ModelTest]:
        """Whether observation error improves the model."""
        return [self._test(name, fit) for name, fit in self._error_fits]

    def single_species(self) -> SingleSpecies:
        """An ARMA(2,1) for each of two series, and the test of equal AR coefficients."""
        if len(self.names) != 2:
            raise InputError("The single-species comparison is for two series. Choose two.")
        if self.covariates:
            raise InputError(f"The single-species models take no {spell('covariates')}. Drop them.")
        return self._single_species

    def rank_bias(
        self, simulations: int = 1000, *, seed: int = 0, progress: Progress = no_progress
    ) -> RankBias:
        """How needless rank-normalising would change the estimates, without observation error."""
        spread, seen = self._scale[1], np.isfinite(self.values)
        return rank_bias(self._plain.process, spread, seen, simulations, seed, progress)

    def predict(self, steps: int) -> Floats:
        """The expected values, transformed, after the record's last time, as [step, series].

        Any covariates are held at their means, as they are by `simulate`.
        """
        b, mean = self.process.transition, self.process.mean
        ahead = [self._last_state[0] - mean]
        for _ in range(steps):
            ahead.append(b @ ahead[-1])
        return mean + np.array(ahead)[1:]

    def simulate(self, steps: int, paths: int, rng: np.random.Generator) -> Floats:
        """Possible futures with normal noise, as [path, step, series]."""
        return self.process.paths(*self._last_state, steps, paths, rng)

    @property
    def _chosen(self) -> VarEstimate:
        return self._error_fits[-1][1] if self.observation_error else self._plain

    # These take many fits, and every display of the result asks for them.
    @cached_property
    def _effect_fits(self) -> ratio_tests.NamedFits:
        return ratio_tests.without_effects(self._plain, self.names)

    @cached_property
    def _error_fits(self) -> ratio_tests.NamedFits:
        return ratio_tests.observation_errors(self._plain, self.names)

    @cached_property
    def _single_species(self) -> SingleSpecies:
        return single_species(self.values, self.process, self.step)

    @cached_property
    def _last_state(self) -> tuple[Floats, Floats]:
        found = self._chosen.model.data.likelihood(self._chosen.process)
        assert found is not None, "the estimate was reached by evaluating it"
        centre, spread = self._scale
        return centre + spread * found.last, found.last_variance * np.outer(spread, spread)

    @cached_property
    def _perturbations(self) -> list[tuple[Process, Process]]:
        pairs = self._chosen.perturbations() or []
        return [(up.rescaled(*self._scale), down.rescaled(*self._scale)) for up, down in pairs]

    def _derivatives(self, figure: Callable[[Process], object]) -> Floats:
        pairs = [[figure(each) for each in pair] for pair in self._perturbations]
        if not pairs:
            return np.array([figure(self.process)], dtype=float) * np.nan
        return np.diff(np.array(pairs, dtype=float), axis=1)[:, 0] / (2 * DIFFERENCE_STEP)

    @cached_property
    def _scale(self) -> tuple[Floats, Floats]:
        return np.nanmean(self.values, axis=0), np.nanstd(self.values, axis=0)

    def _per_unit(self, process: Process) -> Floats:
        if process.drive is None:
            return np.empty((len(self.names), 0))
        return np.asarray(process.drive / np.std(list(self.covariates.values()), axis=1))

    def _loglik(self, estimate: VarEstimate) -> float:
        return estimate.loglik - float(self.counts @ np.log(self._scale[1]))

    def _test(self, name: str, fit: VarEstimate) -> ModelTest:
        plain = self._plain
        added = fit.model.size - plain.model.size
        gain = np.sign(added) * (fit.loglik - plain.loglik)
        test = ratio_tests.ratio_test(name, float(gain), abs(added), variances=added > 0)
        aic_change = 2 * (fit.model.size - fit.loglik - (plain.model.size - plain.loglik))
        return ModelTest(test, self._loglik(fit), aic_change)


def var(
    record: Data,
    *,
    observation_error: bool = False,
    transform: Transform = "log",
    zeros: Zeros = None,
    covariates: Sequence[str] = (),
    covariate_lag: int = 0,
) -> VarFit:
    """Estimate how the series affect one another a step later (Vik et al. 2008).

    Args:
        record: A record, a DataFrame, a bundled record's name or a path.
        transform: The scale to work on: "none", "log", "log10", "sqrt" or "ranks".
        zeros: Under a logarithm, "missing" or a number to add.
        observation_error: Allow for error in the counts themselves.
        covariates: Series of the record that may drive the others, such as effort or climate.
            They are not transformed, and only the times that they cover are used.
        covariate_lag: How many steps later they act; 0 is the same step.
    """
    record = counts = as_record(record)
    whole_number("covariate_lag", covariate_lag, 0, LONGEST_LAG)
    names = [covariates] if isinstance(covariates, str) else covariates
    if names:
        counts, drivers = split_covariates(record, names, covariate_lag)
    elif covariate_lag:
        raise InputError(f"A lag needs a covariate. Name one with {spell('covariates')}.")
    table, skipped = usable_table(counts, transform, zeros, observation_error + len(names))
    values = np.column_stack(list(table.series.values()))
    z = covariate_table(drivers, table) if names else np.empty((len(values), 0))
    plain = VarModel(Observations(_standardised(values), _standardised(z))).fit()
    if not np.isfinite(plain.loglik):
        raise WorkError("No stationary model fits these series. Try fewer, or remove their trend.")
    used = dict(zip(drivers.names, z.T, strict=True)) if names else {}
    return VarFit(table, skipped, transform, record, observation_error, plain, used, covariate_lag)


def _standardised(table: Floats) -> Floats:
    return np.asarray((table - np.nanmean(table, axis=0)) / np.nanstd(table, axis=0))
