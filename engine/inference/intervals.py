"""How well the data pin down each value: profile intervals, standard errors and a bootstrap.

The profile is the authority. A standard error, from the covariance σ² (JᵀJ)⁻¹, is given only for
a value whose profile closes on both sides about where that error says it should. Where the
equations have scalings, one value of each is held, and the others stand for their combinations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, Runner, no_progress, part_of, serial
from trapline.engine.fitting.fit import Fit, fit
from trapline.engine.inference import warnings as doubts
from trapline.engine.inference.bootstrap import FEWEST_REPLICATES, Band, Replicates, bootstrap
from trapline.engine.inference.estimates import Estimate, estimates, linearised
from trapline.engine.inference.identifiability import Determinacy, determinacy, holding, product
from trapline.engine.inference.noise import Noise, noise_of
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.objective import Objective
from trapline.engine.problem.problem import Problem, build_problem
from trapline.engine.problem.simulation import at_points, simulate_problem
from trapline.engine.problem.space import Space
from trapline.engine.search.steps import Method
from trapline.engine.solve.solutions import is_stiff

MOST_REPLICATES = 20_000
POLISH = 25
NEAR = 0.01
"""Values whose error least squares lowers by less than this share only needed polishing."""


@dataclass(frozen=True, eq=False)
class Intervals:
    fit: Fit
    refitted_from: float | None
    """The error of the values given, if they were not a minimum; infinite if unsolvable."""
    level: float
    noise: Noise
    determinacy: Determinacy
    values: dict[str, Estimate]
    combinations: dict[str, Estimate]
    """Products of values that are determined although their factors are not."""
    correlated: tuple[str, ...]
    """The values and combinations that have a standard error, in the order of `correlation`."""
    correlation: Floats
    band: Band | None
    replicates: int
    """How many could be refitted."""
    seed: int
    warnings: tuple[str, ...]


def intervals(
    model: Model,
    record: Record,
    *,
    loss: LossName = "peak",
    level: float = 0.95,
    replicates: int = 200,
    only: Sequence[str] = (),
    seed: int = 0,
    zeros: Zeros = None,
    mapping: Mapping[str, str] | None = None,
    t0: float | None = None,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Intervals:
    """Intervals for the free values, or `only` some, after refitting if they are not a minimum.

    With `replicates=0` there is no bootstrap, and so no band.
    """
    problem = build_problem(model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0)
    wanted = _checked(problem.model, level, replicates, only, seed)
    options = {"level": level, "replicates": replicates, "only": wanted, "seed": seed}
    runner.claim({"analysis": "intervals", "problem": problem.key, **options})
    found, before = _minimum(problem, seed, part_of(progress, 0, 0.25), runner)
    problem = problem.with_values(found.parameters)
    known = determinacy(problem)
    if problem.counts.size <= known.count:
        raise InputError(
            f"With {problem.counts.size} counts for {len(known.free)} free values, nothing is left "
            "to measure the noise by. Hold some values with --fix, or use more data."
        )
    fitted = problem.points(at_points(problem, found.simulation))[0]
    noise = noise_of(problem, fitted, known.count)
    objective = fine_enough(replace(problem, model=holding(problem.model, known.anchors)), noise)
    names = [name for name in wanted if name not in known.unknowable]
    linear, tell = linearised(objective, noise.sigma), part_of(progress, 0.25, 0.7)
    each, lower = estimates(objective, linear, names, noise, level, tell, runner)
    whole = Replicates(objective, noise, fitted, replicates, [seed])
    drawn = bootstrap(whole, part_of(progress, 0.7, 1), runner) if replicates else None
    if drawn and drawn.converged:
        rows = dict(zip(problem.model.parameters, drawn.parameters, strict=True))
        each = {name: one.with_draws(rows[name], level) for name, one in each.items()}
    warnings = (
        *found.warnings,
        *noise.doubts,
        *doubts.of_the_fit(found, before is not None, lower),
        *doubts.of_the_profiles(each.values(), found),
        *(doubts.of_the_bootstrap(drawn, replicates) if drawn else ()),
    )
    labels = {name: product(known.combinations.get(name, {name: 1})) for name in each}
    steady = [name for name in each if each[name].se is not None]
    return Intervals(
        found,
        before,
        level,
        noise,
        known,
        {n: each[n] if n in known.determined else Estimate(found.parameters[n]) for n in wanted},
        {labels[n]: _combined(each[n], n, known, found) for n in each if n in known.combinations},
        tuple(labels[name] for name in steady),
        linear.correlation([objective.space.names.index(name) for name in steady]),
        drawn.band(problem, level) if drawn else None,
        drawn.parameters.shape[1] if drawn else 0,
        seed,
        warnings,
    )


def _checked(
    model: Model, level: float, replicates: int, only: Sequence[str], seed: int
) -> tuple[str, ...]:
    """The values to report on."""
    if not 0.5 <= level <= 0.999:
        raise InputError(f"The level must be from 0.5 to 0.999, such as 0.95, not {level:g}.")
    if replicates != 0:
        whole_number(
            "number of replicates, unless 0,", replicates, FEWEST_REPLICATES, MOST_REPLICATES
        )
    whole_number("seed", seed, 0)
    names = [model.parameter(name).name for name in ([only] if isinstance(only, str) else only)]
    held = [name for name in names if name not in model.free]
    if held or not model.free:
        which = f"{held[0]} is" if held else "Every value is"
        raise InputError(f"{which} held, so it has no interval. Let it vary with --free.")
    return tuple(dict.fromkeys(names)) or model.free


def _minimum(
    problem: Problem, seed: int, progress: Progress, runner: Runner
) -> tuple[Fit, float | None]:
    """The fit at the nearest minimum if that is at hand, or else the default search's."""

    def fitted(model: Model, method: Method) -> Fit:
        return fit(
            model,
            problem.record,
            method=method,
            iterations=POLISH if method == "local" else None,
            loss=problem.loss,
            seed=seed,
            mapping=problem.pairs,
            t0=problem.t0,
            progress=progress,
            runner=runner,
        )

    before = simulate_problem(problem).error or 0.0
    if np.isfinite(before):
        near = fitted(problem.model, "local")
        if near.error >= (1 - NEAR) * before - 1e-6 * problem.scale:
            return near, None
        return min(near, fitted(problem.model, "auto"), key=lambda each: each.error), before
    return fitted(problem.model, "auto"), before


def fine_enough(problem: Problem, noise: Noise) -> Objective:
    """The solver's error must stay far below the noise, or the profiles would measure it."""
    space, stiff = Space(problem.model), is_stiff(problem.model, problem.times)
    fine = Objective(problem, space, 1e-10, stiff)
    exact = fine(space.centre[None]).residuals
    for tolerance in (1e-5, 1e-6, 1e-7, 1e-8, 1e-9):
        coarse = replace(fine, tolerance=tolerance)
        if np.linalg.norm(coarse(space.centre[None]).residuals - exact) < 0.01 * noise.sigma:
            return coarse
    return fine


def _combined(estimate: Estimate, name: str, known: Determinacy, found: Fit) -> Estimate:
    powers = {other: power for other, power in known.combinations[name].items() if other != name}
    values = np.array([found.parameters[other] for other in powers])
    exponents = np.array(list(powers.values()))
    signs = np.where(exponents % 2 == 1, np.sign(values), 1)
    with np.errstate(all="ignore"):
        return estimate.times(float(np.prod(signs * np.abs(values) ** exponents)))
