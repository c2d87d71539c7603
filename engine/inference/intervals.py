"""How well the data pin down each value: profile intervals, standard errors and a bootstrap.

The profile is the interval to quote. A standard error, from the covariance σ² (JᵀJ)⁻¹, is given
only if the profile closes on both sides about where that error says it should. Where the
equations have scalings, one value of each is held, and the others stand for their combinations.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.notebook import Result
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import REDONE, Progress, Runner, Stage, no_progress, part_of, serial
from trapline.engine.fitting.fit import Fit, fit_problem
from trapline.engine.fitting.signs import may_be_negative, refitted
from trapline.engine.inference.bootstrap import (
    BOOTSTRAP_VERSION,
    FEWEST_REPLICATES,
    Band,
    Bootstrap,
    Replicates,
    bootstrap,
)
from trapline.engine.inference.derived import derived_estimates
from trapline.engine.inference.estimates import (
    PROFILES_VERSION,
    Interval,
    Linearised,
    estimates,
    linearised,
)
from trapline.engine.inference.identifiability import (
    Identifiability,
    holding,
    identifiability,
    product,
)
from trapline.engine.inference.noise import Noise, noise_of, stated_noise
from trapline.engine.models.library import ModelSource
from trapline.engine.models.model import Model
from trapline.engine.problem.assessment import smoothed
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Fitted, Problem, build_problem
from trapline.engine.problem.run import at_points
from trapline.engine.problem.simulation import simulate_problem
from trapline.engine.problem.space import Space
from trapline.engine.search.steps import SearchOptions

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data

MOST_REPLICATES = 20_000
POLISH_STEPS = 25
NEAR = 0.01
"""Values whose error least squares lowers by less than this share only needed polishing."""


@dataclass(frozen=True, eq=False, repr=False)
class Intervals(Result):
    """How well the data pin down each value.

    Attributes:
        fit: The fit at the minimum, round which the intervals lie.
        refitted_from: The error of the values given, if they were not a minimum; inf if unsolvable.
        level, seed: As they were given.
        noise: The noise that the loss implies, and its size `sigma`.
        determinacy: Which values any data could determine, and which only in combination.
        values: Each value's estimate: its `value`, `low`, `high`, `se` and `bootstrap`.
        combinations: The same for products that are determined although their factors are not.
        correlated, correlation: The names that have a standard error, and their correlations.
        band: Where the fitted curve lies, by the bootstrap.
        replicates: How many of the bootstrap's records could be refitted.
        warnings: What to know before using the result.
        derived: The same for each term of parameters alone, such as R0, that a free value enters.
        sign_kept: Values whose interval ends at 0 only because they keep their sign.
    """

    command = "intervals"
    fit: Fit
    refitted_from: float | None
    level: float
    noise: Noise
    determinacy: Identifiability
    values: dict[str, Interval]
    combinations: dict[str, Interval]
    correlated: tuple[str, ...]
    correlation: Floats
    band: Band | None
    replicates: int
    seed: int
    warnings: tuple[str, ...]
    derived: dict[str, Interval] = field(default_factory=dict)
    sign_kept: tuple[str, ...] = ()


def intervals(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    loss: LossName | None = None,
    level: float = 0.95,
    replicates: int = 200,
    only: Sequence[str] = (),
    seed: int = 0,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    by: str | None = None,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Intervals:
    """Confidence intervals for the free values, after refitting if they are not a minimum.

    Args:
        model: A model, its name or its path; or a fit, which brings its data and options.
        record: A record, a DataFrame, a bundled record's name or a path.
        level: The confidence level, from 0.5 to 0.999.
        replicates: How many records the bootstrap simulates and refits. 0 gives no `band`.
        only: The values to give intervals for. The rest still vary.
        loss, seed, zeros, mapping, t0, by, progress, runner: As for `fit`.
    """
    problem = build_problem(model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0, by=by)
    wanted = _checked(problem.model, level, replicates, only, seed)
    options = {"level": level, "replicates": replicates, "only": wanted, "seed": seed}
    runner.claim({"analysis": "intervals", "problem": problem.key, **options})
    found, before = _minimum(problem, seed, part_of(progress, 0, 0.25), runner)
    problem = found.problem
    known = identifiability(problem)
    if problem.counts.size <= known.count:
        raise InputError(
            f"With {problem.counts.size} counts for {len(known.free)} free values, nothing is left "
            f"to measure the noise by. Hold some values with {spell('fix')}, or use more data."
        )
    fitted = problem.points(at_points(problem, found.simulation))[0]
    noise = (
        stated_noise(found, known.count)
        if problem.scoring
        else noise_of(problem, fitted, known.count)
    )
    objective = fine_enough(replace(problem, model=holding(problem.model, known.anchors)), noise)
    names = [name for name in wanted if name not in known.unknowable]
    linear, tell = linearised(objective, noise.sigma), part_of(progress, 0.25, 0.7)
    each, lower = estimates(objective, linear, names, noise, level, tell, runner)
    kept = [
        n
        for n in each
        if n in known.determined
        and _crosses_zero(objective, found, n, each[n], linear, noise, level)
    ]
    each |= {name: each[name].stopped_at_zero() for name in kept}
    whole = Replicates(objective, noise, fitted, replicates, [seed])
    drawn = bootstrap(whole, part_of(progress, 0.7, 1), runner) if replicates else None
    draws = drawn.parameters if drawn and drawn.converged else None
    if draws is not None:
        rows = dict(zip(problem.model.parameters, draws, strict=True))
        # A refit follows slopes, so it never moves a value that has none.
        sloping = [name for name in each if name not in known.stepwise]
        each |= {name: each[name].with_draws(rows[name], level) for name in sloping}
    warnings = (
        *found.warnings,
        *found.verdict.rules,
        *noise.doubts,
        *_profile_warnings(found, before is not None, each.values(), lower),
        *(_bootstrap_warnings(problem, drawn, replicates) if drawn else ()),
        *([REDONE] if _has_older_work(runner, objective.problem) else []),
    )
    labels = {name: product(known.combinations.get(name, {name: 1})) for name in each}
    with_se = [name for name in each if each[name].se is not None]
    return Intervals(
        found,
        before,
        level,
        noise,
        known,
        {n: each[n] if n in known.determined else Interval(found.parameters[n]) for n in wanted},
        {labels[n]: _combined(each[n], n, known, found) for n in each if n in known.combinations},
        tuple(labels[name] for name in with_se),
        linear.correlation([objective.space.names.index(name) for name in with_se]),
        _band(problem, drawn, level) if drawn else None,
        drawn.parameters.shape[1] if drawn else 0,
        seed,
        warnings,
        {} if only else derived_estimates(objective, linear, known, noise, level, draws),
        tuple(kept),
    )


def _band(problem: Problem, drawn: Bootstrap, level: float) -> Band | None:
    """With process noise there is no one curve, so the band is that of the smoothed series."""
    if not problem.model.noisy:
        return drawn.band(problem, level)
    bands = smoothed(problem, time := np.unique(problem.record.time), level)[1]
    return Band(time, *({name: own[end] for name, own in bands.items()} for end in ("low", "high")))


def _checked(
    model: Model, level: float, replicates: int, only: Sequence[str], seed: int
) -> tuple[str, ...]:
    """The values to report on."""
    if not 0.5 <= level <= 0.999:
        raise InputError(f"The level must be from 0.5 to 0.999, such as 0.95, not {level:g}.")
    if replicates != 0:
        whole_number("replicates", replicates, FEWEST_REPLICATES, MOST_REPLICATES)
    whole_number("seed", seed, 0)
    names = [p.name for n in ([only] if isinstance(only, str) else only) for p in model.named(n)]
    held = [name for name in names if name not in model.free]
    if held or not model.free:
        which = f"{held[0]} is" if held else "Every value is"
        raise InputError(f"{which} held, so it has no interval. Let it vary with {spell('free')}.")
    return tuple(dict.fromkeys(names)) or model.free


def _minimum(
    problem: Problem, seed: int, progress: Progress, runner: Runner
) -> tuple[Fit, float | None]:
    """The fit at the nearest minimum if that is at hand, or else the default search's."""
    before = simulate_problem(problem).error or 0.0
    fits = []
    if np.isfinite(before):
        polish = SearchOptions("local", iterations=POLISH_STEPS, seed=seed)
        fits.append(fit_problem(problem, polish, progress, runner))
        if fits[0].error >= (1 - NEAR) * before - 1e-6 * problem.scale:
            return fits[0], None
    fits.append(fit_problem(problem, SearchOptions(seed=seed), progress, runner))
    return min(fits, key=lambda each: each.error), before


def fine_enough(problem: Problem, noise: Noise) -> Objective:
    """The solver's error must stay far below the noise, or the profiles would measure it."""
    space = Space(problem.model)
    if problem.model.noisy:
        return Objective(problem, space, 1e-5)  # Its step is chosen by the likelihood itself.
    fine = Objective(problem, space, 1e-10)
    exact = fine(space.centre[None]).residuals
    for tolerance in (1e-5, 1e-6, 1e-7, 1e-8, 1e-9):
        coarse = replace(fine, tolerance=tolerance)
        if np.linalg.norm(coarse(space.centre[None]).residuals - exact) < 0.01 * noise.sigma:
            return coarse
    return fine


def _crosses_zero(
    objective: Objective,
    found: Fit,
    name: str,
    estimate: Interval,
    linear: Linearised,
    noise: Noise,
    level: float,
) -> bool:
    """Whether a profile that is flat towards 0 is still within the allowance beyond it."""
    problem, space = objective.problem, objective.space
    p, place = problem.model.parameters[name], space.names.index(name)
    inward = int(p.value < 0)
    if (
        p.bounds
        or estimate.endings[inward] not in ("flat", "bound")
        or not may_be_negative(problem, name)
    ):
        return False
    # Far enough beyond 0 to have an effect, and well short of the end of any interval.
    size = min(0.05 * linear.alone[place] * abs(p.value), max(map(abs, estimate.reached)))
    other = problem.model.with_parameter(name, value=-np.sign(p.value) * size, fixed=True)
    limit = (found.error**2 + noise.allowance(level, problem.counts.size)) ** 0.5
    return bool(refitted(problem, other, limit)[1] <= limit)


def _combined(estimate: Interval, name: str, known: Identifiability, found: Fit) -> Interval:
    powers = {other: power for other, power in known.combinations[name].items() if other != name}
    values = np.array([found.parameters[other] for other in powers])
    exponents = np.array(list(powers.values()))
    signs = np.where(exponents % 2 == 1, np.sign(values), 1)
    with np.errstate(all="ignore"):
        return estimate.times(float(np.prod(signs * np.abs(values) ** exponents)))


def _has_older_work(runner: Runner, problem: Problem) -> bool:
    versions = {"profiles": PROFILES_VERSION, "bootstrap": BOOTSTRAP_VERSION}
    stages = (Stage(name, version, problem.key) for name, version in versions.items())
    return any(next(runner.older(stage), None) is not None for stage in stages)


def _profile_warnings(
    found: Fit, searched: bool, profiled: Iterable[Interval], lower: float | None
) -> Iterator[str]:
    if lower is not None:
        yield (
            f"Profiling came upon a lower error, {lower:.5g} against {found.error:.5g}, so this is "
            f"not the best fit and the intervals are rough. Run fit with more {spell('starts')} "
            "first."
        )
    elif searched and not found.converged:
        yield (
            "The refit's error was still falling. "
            f"Start from the closest fit, with {spell('from')}."
        )
    if found.verdict.fragile:
        yield (
            f"The fit is balanced on a knife edge in {found.verdict.fragile[0]}, and profiles are "
            "hard to trace from there."
        )
    if {"lost", "closed"} <= {ending for each in profiled for ending in each.endings}:
        yield "Some profiles could not be followed, so even the closed ends are rough."


def _bootstrap_warnings(problem: Problem, drawn: Bootstrap, replicates: int) -> Iterator[str]:
    if problem.scoring and problem.scoring.sides.any():
        yield (
            "The bootstrap does not draw the censored counts again, so its ends may be biased or "
            "too close. Prefer those of the profiles."
        )
    if lost := replicates - drawn.parameters.shape[1]:
        yield f"{lost} of {replicates} replicates could not be refitted."
    if drawn.unconverged and not drawn.converged:
        yield (
            f"{drawn.unconverged} of {replicates} refits stopped short of their minimum, so the "
            "bootstrap gives no intervals, and the band is too narrow."
        )
