"""How sharply the error depends on each value (Deng 2018, sections 2.3 and 2.4).

The sensitivity is S = (p²/2) ∂²E/∂p², so that at a minimum a change of p by the share x raises
the error by S x². The paper takes the second difference over its line search's grid, at ±10%.
The limit comes from E², which is smooth even where E is all but zero, by Richardson's
extrapolation of differences at ±0.1% and ±0.2%.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.notebook import Result
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.inference.identifiability import Identifiability, identifiability
from trapline.engine.models.library import ModelSource
from trapline.engine.problem.likelihood import errors_of
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Fitted, Problem, build_problem
from trapline.engine.problem.simulation import Simulation, simulate_problem
from trapline.engine.search.line import N, by_section, solved_sweep
from trapline.engine.search.local import local_search
from trapline.engine.search.steps import Section
from trapline.engine.solve.equations.system import system_of
from trapline.engine.solve.solutions import Solutions, usual_budget
from trapline.engine.stats.chirality import turns

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data

SMALL = 1e-3
EXACT = 1e-6
"""An error below this share of the problem's scale is the solver's own."""
TRIAL_STEPS = 10
SLACK = 0.005
"""Values are at a minimum if least squares cannot take this share off their error."""


@dataclass(frozen=True, eq=False)
class TurningSection(Section):
    """A section with its two curves of mean chirality; NaN where there is none."""

    observed: Floats
    states: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """How sharply the error depends on each value.

    Attributes:
        simulation, error: The model's run against the data, and its error.
        sensitivity: Each value's S at ±10%, greatest first; inf if that cannot be solved.
        limit: S as the step shrinks; inf at an exact fit, where the error has a corner.
        sections: The error and the chirality as each value alone goes from 0 to twice itself.
        determinacy: Which values any data could determine, and which only in combination.
        lower_error: What a few steps of least squares reach, if these values are not a minimum.
    """

    command = "sensitivity"
    simulation: Simulation
    error: float
    sensitivity: dict[str, float]
    limit: dict[str, float]
    sections: dict[str, TurningSection]
    determinacy: Identifiability
    lower_error: float | None

    @property
    def free_scalings(self) -> int:
        return len(self.determinacy.scalings)


def sensitivity(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    loss: LossName | None = None,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    by: str | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """The error's section and curvature along each value as it stands, and what data can fix.

    Args:
        model: A model, its name or its path; or a fit, which brings its data and options.
        record: A record, a DataFrame, a bundled record's name or a path.
        loss, zeros, mapping, t0, by, progress: As for `fit`.
    """
    problem = build_problem(model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0, by=by)
    names = [name for name, p in problem.model.parameters.items() if p.value or p.free]
    if not names:
        raise InputError(f"Every value of {problem.model.name} is 0, so there is none to vary.")
    simulation = simulate_problem(problem)
    if simulation.failure or simulation.error is None:
        raise WorkError(simulation.failure)
    error = simulation.error
    progress(0.1, "sections")
    sections = _sections(problem, names)
    progress(0.5, "curvature")
    coarse, limit = _curvatures(problem, names)
    order = np.argsort(-coarse, kind="stable")
    progress(0.7, "looking for a lower error")
    lower = min(step.error for step in local_search(problem, TRIAL_STEPS))
    return Sensitivity(
        simulation,
        error,
        {names[place]: float(coarse[place]) for place in order},
        {names[place]: float(limit[place]) for place in order},
        sections,
        identifiability(problem),
        lower if lower < (1 - SLACK) * error - EXACT * problem.scale else None,
    )


def _sections(problem: Problem, names: list[str]) -> dict[str, TurningSection]:
    sections, solved = solved_sweep(problem, names)

    def curves(series: Floats) -> Floats:
        if len(series) < 2 or problem.times.size < 3 or problem.grouping:
            return np.full((len(names), 2 * N + 1), np.nan)
        return by_section(turns(problem.times, series[0], series[1])[1])

    return {
        each.name: TurningSection(each.name, each.values, each.errors, observed, states)
        for each, observed, states in zip(
            sections, curves(solved.observed), curves(solved.states), strict=True
        )
    }


def _curvatures(problem: Problem, names: list[str]) -> tuple[Floats, Floats]:
    """Bounds are ignored: the error is defined beyond them, though a search may not go there."""
    model = problem.model
    own = Solutions(system_of(model), model.vector[:, None], problem.times, 1e-5, batched=True)
    # A stiff model is solved less finely, so its differences must be wider.
    h = 5 * SMALL if own.stiff[0] else SMALL
    shares = np.array([0, 1 / N, -1 / N, h, -h, 2 * h, -2 * h])
    parameters = np.tile(model.vector[:, None, None], (1, len(names), shares.size))
    rows = [list(model.parameters).index(name) for name in names]
    parameters[rows, np.arange(len(names))] *= 1 + shares
    lanes, budget = parameters.reshape(len(parameters), -1), 4 * usual_budget(problem.times)
    solved = Solutions(system_of(model), lanes, problem.times, 1e-11, budget)
    errors = errors_of(problem, solved, 1e-11).reshape(len(names), -1).T
    centre, _, _, up, down, far_up, far_down = errors**2
    with np.errstate(all="ignore"):
        coarse = (errors[1] + errors[2] - 2 * errors[0]) * N**2 / 2
        slope = (8 * (up - down) - (far_up - far_down)) / (12 * h)
        bend = (16 * (up + down) - (far_up + far_down) - 30 * centre) / (12 * h**2)
        limit = (bend - slope**2 / (2 * centre)) / (4 * errors[0])
    corner = (errors[0] < EXACT * problem.scale) | np.isnan(limit)
    return coarse, np.where(coarse == 0, 0.0, np.where(corner, np.inf, limit))
