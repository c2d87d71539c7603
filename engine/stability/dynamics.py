"""What a model does when left to itself (Deng 2018, Figs. 3, 7c and 7d).

Negative equilibria are listed only if the states can go negative. A line of equilibria is listed at
its point nearest the run's end. In the plane, the other states are held at the equilibrium nearest
the orbit, or else at their means. One state with a lag or a delay is drawn against its own past.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.notebook import Result
from trapline.engine.core.per_series import whole_number
from trapline.engine.core.spelling import spell
from trapline.engine.core.work import Progress, no_progress
from trapline.engine.models.groups import one_group
from trapline.engine.models.library import ModelSource, as_model
from trapline.engine.models.model import Model
from trapline.engine.models.parameters import Parameter
from trapline.engine.problem.binding.timing import check_run
from trapline.engine.problem.lyapunov import Lyapunov, has_exponent
from trapline.engine.problem.problem import Fitted
from trapline.engine.problem.run import run_model
from trapline.engine.solve.equations.system import system_of
from trapline.engine.stability.equilibria import MOST_COMMUNITIES, Equilibrium, EquilibriumSearch
from trapline.engine.stability.long_run import LongRun, is_driven, long_run, with_exponents
from trapline.engine.stability.plane import PhaseLine, Plane, phase_line, phase_plane
from trapline.engine.stability.resting import input_means, with_inputs_held
from trapline.engine.stability.scan import Scan, ScanPath, scan_along
from trapline.engine.stability.totals import named_totals

Ends = tuple[float, float]

MOST_POINTS = 200
MOST_EQUILIBRIA = 64
FEWEST_STEPS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(Result):
    """What a model does when left to itself.

    Attributes:
        model: The model that was studied.
        equilibria: Each with its `states`, `kind` and `eigenvalues`; most states present first.
        long_run: Where the solution from the initial state ends up: its `kind`, its `period`,
            its `lyapunov` exponent, and whether it is `chaotic`.
        plane: The nullclines and direction field of two states, or the rate of a single one.
            A map's rate is its change in one step. Past values are taken to equal present ones.
        scan: The long run, equilibria and `bifurcations` along the scan, if there was one.
        uses_time: Whether the equations use t. The equilibria and the plane are then at t = 0.
        warnings: What to know before using the result.
        totals: Each sum of states that never changes, and the value that the equilibria share.
    """

    command = "dynamics"
    model: Model
    equilibria: tuple[Equilibrium, ...]
    long_run: LongRun
    plane: Plane | PhaseLine
    scan: Scan | None
    uses_time: bool
    warnings: tuple[str, ...]
    totals: dict[str, float] = field(default_factory=dict)


def dynamics(
    model: ModelSource | Fitted,
    *,
    plane: Sequence[str] = (),
    scan: str | Mapping[str, Ends | None] | None = None,
    points: int = 31,
    until: float | None = None,
    group: str | None = None,
    progress: Progress = no_progress,
) -> Dynamics:
    """A model's equilibria, long run and phase plane, and how they change with a value.

    Args:
        model: A model, its name or its path; or a fit, for its fitted model.
        plane: The two states to draw. By default, the first two.
        scan: The two ends of each value to vary, all together, as in {"K": (200, 8000)}. A name
            alone goes from a quarter of its value to four times it.
        points: How many values the scan takes.
        until: How long each run lasts. By default, until it settles.
        group: The group to follow, if the values came from a fit by group.
        progress: As for `fit`.
    """
    model = model.problem.model if isinstance(model, Fitted) else as_model(model)
    model = one_group(model, group)
    if until is not None and not 0 < until < math.inf:
        raise InputError(f"{spell('until')} must be a positive time, not {until:g}.")
    _check(model, until)
    model = with_inputs_held(model)
    whole_number("points", points, 2, MOST_POINTS)
    axes = _axes(model, plane)
    given: Mapping[str, Ends | None] = {scan: None} if isinstance(scan, str) else scan or {}
    ends = dict(_ends(model.parameter(name), pair) for name, pair in given.items())
    progress(0.0, "the long run")
    (run,) = with_exponents(model, model.vector[:, None], [long_run(model, until)], precise=True)
    path, warnings = _path(model, run)
    progress(0.1 if scan else 0.6, "equilibria")
    search = EquilibriumSearch(model, path)
    found = search.find_all()
    rest = _resting_place(run, found, search.scale[:, 0])
    if rest and rest.stable and rest.growth and not (is_driven(model) or run.lyapunov):
        # A difference in a conserved total, or along a line of equilibria, stays as it is.
        stays = rest.dimension or search.weights.size
        run = replace(run, lyapunov=Lyapunov(0.0 if stays else rest.growth))
    warnings += _assumptions(model, run, rest) + _search_warnings(model, search, len(found))
    scanned = None
    if ends:
        progress(0.2, f"scanning {', '.join(ends)}")
        scanned = scan_along(ScanPath(model, ends), points, run, until, search)
    return Dynamics(
        model,
        tuple(found[:MOST_EQUILIBRIA]),
        run,
        _framed_plane(search, axes, found, run),
        scanned,
        search.system.rates.uses_time,
        tuple(warnings),
        named_totals(search.model, search.weights),
    )


def _check(model: Model, until: float | None) -> None:
    for each in model.equations.inputs:
        if not each.times:
            raise each.at.fault(
                f"dynamics leaves a model to itself, so it needs one level for {each.name}. "
                f"Replace this line with {each.name} = a number, which you can then scan."
            )
    if model.step and until and until < FEWEST_STEPS * model.step:
        raise InputError(
            f"{spell('until')} must be at least {FEWEST_STEPS * model.step:g}: the long run of a "
            f"map cannot be judged from fewer than {FEWEST_STEPS} steps."
        )
    if model.kind != "smooth":
        start = model.origin
        check_run(model, start, np.array([start]), start + (until or model.step or 1e-9))


def _resting_place(run: LongRun, found: list[Equilibrium], scale: Floats) -> Equilibrium | None:
    """The equilibrium at which a steady run ends, or the line of them that it may be on."""
    if run.kind != "steady" or not found:
        return None
    end = np.array([values[-1] for values in run.states.values()])
    points = np.array([list(each.states.values()) for each in found])
    apart = (np.abs(points - end) / np.maximum(scale, np.abs(end))).max(axis=1)
    return found[apart.argmin()] if apart.min() < 1e-2 else None


def _assumptions(model: Model, run: LongRun, rest: Equilibrium | None) -> list[str]:
    notes = [
        f"The input {name} is held at its mean, {mean:.4g}."
        for name, mean in input_means(model).items()
    ]
    if model.equations.noise:
        notes.append("The process noise is left out.")
    if model.equations.events:
        notes.append(
            "The long run includes the events. The equilibria and the plane leave them out."
        )
    if model.equations.has_change and not model.equations.rows:
        notes.append("With no data, a change is taken over one unit of time.")
    if not has_exponent(model):
        notes.append(
            "An if switches a rate at a threshold of the states. Equilibria on the threshold "
            "are not listed, and chaos is not tested for; a steep tanh in its place allows both."
        )
        if run.kind == "steady" and not rest:
            notes.append("This run rests at none of those listed, so probably on the threshold.")
    return notes


def _axes(model: Model, names: Sequence[str]) -> tuple[str, ...]:
    for name in names:
        if name not in model.states:
            raise unknown("state", name, model.states)
    if names and (len(names) != 2 or names[0] == names[1]):
        raise InputError(
            f"{spell('plane')} takes two different states, from: {', '.join(model.states)}."
        )
    return tuple(names) or model.states[:2]


def _ends(parameter: Parameter, given: Ends | None) -> tuple[str, Ends]:
    name, usual = parameter.name, sorted((parameter.value / 4, parameter.value * 4))
    first, last = given or np.clip(usual, *(parameter.bounds or (-np.inf, np.inf)))
    if first == last or not math.isfinite(first - last):
        example = spell("scan", {name: (0, 2)})
        raise InputError(f"Give the scan two different, finite ends, as in {example}.")
    return name, (float(first), float(last))


def _path(model: Model, run: LongRun) -> tuple[Floats, list[str]]:
    """As much of the solution as can be had, and why there is no more."""
    path = np.array(list(run.states.values()))
    if run.kind != "unsolved":
        return path, []
    broken = run_model(model, model.origin, model.origin + run.time, budget=100_000)
    path = np.array(list(broken.states.values()))
    system = system_of(model)
    path[:, 0] = system.states(system.start(model.vector))[: len(path)]
    if not np.isfinite(path[:, 0]).all():
        raise WorkError(broken.failure)
    return path, [broken.failure] if broken.failure else []


def _search_warnings(model: Model, search: EquilibriumSearch, found: int) -> list[str]:
    warnings = []
    if search.system.rates.uses_time:
        warnings.append(
            "The equations depend on t, so the model need not rest anywhere. The equilibria and "
            "the plane are those of the equations frozen at t = 0; the long run lets t move."
        )
    if model.reads_clock and (search.model.reads_clock or model.equations.events):
        cure = "" if model.start is not None else " A line such as start 1900 sets that."
        warnings.append(f"At t = 0, time is {model.origin:.10g}.{cure}")
    if 2 ** int(search.logged.sum()) > MOST_COMMUNITIES:
        warnings.append(
            f"With so many states, only the {MOST_COMMUNITIES} fullest communities were searched "
            "for equilibria."
        )
    if found > MOST_EQUILIBRIA:
        warnings.append(f"Of {found} equilibria found, the first {MOST_EQUILIBRIA} are listed.")
    return warnings


def _framed_plane(
    search: EquilibriumSearch, axes: tuple[str, ...], found: list[Equilibrium], run: LongRun
) -> Plane | PhaseLine:
    """Framed on the solution and the equilibria near it, and cut through the fullest of them."""
    path, model = search.path, search.model
    if run.kind in ("unbounded", "unsolved"):
        path = path[:, (np.abs(path) <= 10 * np.abs(path[:, :1]).max()).all(axis=0)]
    points = np.array([list(each.states.values()) for each in found]).reshape(-1, len(path)).T
    reach = np.abs(path).max(axis=1, keepdims=True)
    points = points[:, ((np.abs(points) <= 3 * reach) | (len(axes) == 1)).all(axis=0)]
    shown = np.hstack([path, points[:, :8]])
    if len(axes) == 1:
        return phase_line(model, shown)
    centre = path[:, path.shape[1] // 2 :].mean(axis=1, keepdims=True)
    alive = np.array([name not in run.extinct for name in model.states])[:, None]
    alike = points[:, ((points != 0) == alive).all(axis=0)]
    if alike.size:
        centre = alike[:, [np.abs((alike - centre) / search.scale).sum(axis=0).argmin()]]
    return phase_plane(model, (axes[0], axes[1]), shown, centre[:, 0])
