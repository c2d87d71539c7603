"""The public `simulate`: it checks its arguments, and chooses the times and the kind of run."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.core.prepare import SeriesMap
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Zeros
from trapline.engine.models.groups import named_groups, one_group
from trapline.engine.models.library import ModelSource, as_model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Fitted, build_problem
from trapline.engine.problem.simulation import (
    Simulation,
    joined_groups,
    simulate_alone,
    simulate_problem,
)
from trapline.engine.solve.maps import grid_to

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data

MOST_TIMES = 1_000_000


def simulate(
    model: ModelSource | Fitted,
    record: "Data | None" = None,
    *,
    until: float | None = None,
    step: float | None = None,
    loss: LossName | None = None,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    runs: int | None = None,
    below: Mapping[str, float] | None = None,
    seed: int = 0,
    by: str | None = None,
) -> Simulation:
    """Run a model as it stands: alone, or at the times of a record, and then score it.

    Args:
        model: A model, its name or its path; or a fit, which brings its data and options.
        record: A record, a DataFrame, a bundled record's name or a path.
        until: The time to run to. With data, it carries `curve` past the last count.
        step: The time between rows. With a fit, these rows replace the data's.
        loss, zeros, mapping, t0, by: As for `fit`.
        runs, seed: For a model with a ~, how many random runs to draw from its initial state.
        below: A level for a state or an observation, as in {"N": 20}, to give the `risk` of.
    """
    if below and runs is None:
        raise InputError(f"{spell('below')} counts random runs. Add {spell('runs', 1000)}.")
    fitted = model.problem if isinstance(model, Fitted) else None
    model = model if isinstance(model, Fitted) else as_model(model)
    whole = model.problem.model if isinstance(model, Fitted) else model
    if runs is not None and (by or named_groups(whole)):
        raise InputError(f"{spell('runs')} follows one set of values, so it does not take groups.")
    if record is not None and step is not None:
        raise InputError(f"With data, the times are the data's. Leave out {spell('step')}.")
    if record is not None or (fitted and step is None):
        problem = build_problem(
            model, record, loss=loss, zeros=zeros, mapping=mapping, t0=t0, until=until, by=by
        )
        simulation = simulate_problem(problem, until)
    elif by:
        raise InputError(f"{spell('by')} divides data into groups. Name some, or leave it out.")
    elif groups := named_groups(whole):
        if fitted and until is None:
            until = fitted.record.time[-1]
        each = {}
        for name in groups:
            start = fitted.parts[name].t0 if fitted and t0 is None else t0
            each[name] = simulate(one_group(whole, name), until=until, step=step, t0=start)
        simulation = joined_groups(whole, each)
    else:
        model = whole
        start = t0 if t0 is not None else fitted.t0 if fitted else model.origin
        model = model if t0 is None else model.with_start(t0)
        if fitted and until is None:
            until = fitted.record.time[-1]
        time = _even_times(start, until, model.step if step is None else step)
        simulation = simulate_alone(model, start, time, fitted.pairs if fitted else {})
    if simulation.failure:
        raise WorkError(simulation.failure)
    return simulation if runs is None else _with_runs(simulation, runs, below or {}, seed)


def _with_runs(run: Simulation, count: int, below: Mapping[str, float], seed: int) -> Simulation:
    """At its own times, and at the usual interval from there to the end of its curve."""
    from trapline.engine.problem.random_runs import random_runs

    gap, last = float(np.median(np.diff(np.union1d(run.time, run.t0)))), run.time[-1]
    later = last + grid_to(run.curve.time[-1] - last, gap)[1:]
    time = np.append(run.time, later)
    runs = random_runs(run.model, run.t0, time, list(run.observed), count, below, seed)
    lost = (
        f"{runs.lost:,} of the {count:,} runs broke down, as when a state leaves the range where "
        "its equation has a value. The bands leave them out from then on."
    )
    return replace(run, runs=runs, warnings=(*run.warnings, lost) if runs.lost else run.warnings)


def _even_times(start: float, until: float | None, step: float | None) -> Floats:
    if until is None:
        raise InputError(
            f"Say how long to run with {spell('until')}, or name some data to run against."
        )
    if not -math.inf < start < until < math.inf:
        raise InputError(f"{spell('until')} must be later than the start, which is {start:g}.")
    span = until - start
    if step is None:
        step = 10.0 ** math.floor(math.log10(span / 50))
    if not step > 0 or span / step > MOST_TIMES:
        raise InputError(
            f"{spell('step')} must be positive, and give at most {MOST_TIMES:,} rows. "
            "Use a larger one."
        )
    # Rounding keeps 0.1 × 3 from showing as 0.30000000000000004.
    time = np.round(
        start + step * np.arange(math.ceil(span / step - 1e-9)), 9 - math.floor(math.log10(step))
    )
    return np.concatenate([[start], time[1:], [until]])
