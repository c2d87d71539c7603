"""The live plots of a model with noise: its populations given the counts, and its random runs."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from trapline.engine.core.errors import TraplineError
from trapline.engine.problem.assessment import smoothed
from trapline.engine.problem.random_runs import RandomRuns, random_runs
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate import figures as drawn
from trapline.tui.analyses.simulate.noise import smoothed_figures
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.state.plots.moving import ghost_note, ghost_run, steady
from trapline.tui.state.workbench import WorkbenchState

RUNS = 200
_MOST_TIMES = 120
_MOST_STEPS = 3_000
"""More would keep a key waiting."""


def smoothed_series(state: WorkbenchState) -> Figure | None:
    """None if the filter breaks down."""
    run = state.run_of(state.setup)
    if not (run.simulation and run.problem) or run.failure:
        return None
    try:
        states, series = smoothed(run.problem, run.simulation.time)
    except TraplineError:
        return None
    figure = smoothed_figures(run.simulation, series, states)[0]
    figure = replace(figure, title="Series, given the counts", note="95% band")
    return steady(state, "smoothed", figure)


def runs(state: WorkbenchState) -> Figure | None:
    if (run := state.simulation) is None:
        return None
    across, up = drawn.time_axis(run), Axis(drawn.value_label(run.record, run.observed))
    if not (found := _random_runs(run)):
        return Figure("Random runs", [], across, up, "too slow to draw here: use Simulate")
    layers = []
    if (before := ghost_run(state)) and (earlier := _random_runs(before)):
        layers += [
            Layer("line", earlier.time, earlier.paths[n][0], colour=None) for n in run.observed
        ]
    counts = run.record.series if run.record else {}
    for colour, name in enumerate(run.observed):
        band = found.bands[name]
        layers += [
            Layer(
                "band", found.time, band["q5"], "90% of runs" * (not colour), colour, y2=band["q95"]
            ),
            Layer("line", found.time, found.paths[name][0], f"{name}, one run", colour),
        ]
        if name in counts:
            layers.append(Layer("points", run.time, counts[name], name, colour))
    kept = f", {found.lost} broke down" if found.lost else ""
    note = ghost_note(state) or f"band: 90% of {RUNS} runs{kept}"
    return steady(state, "runs", Figure("Random runs", layers, across, up, note))


@lru_cache(maxsize=4)
def _random_runs(run: Simulation) -> RandomRuns | None:
    """Always from one seed, so that only a change of value moves the picture."""
    time = run.curve.time
    if run.model.equations.has_change:
        time = np.unique(run.time)
    elif not run.model.step:
        time = np.linspace(time[0], time[-1], _MOST_TIMES)
    try:
        return random_runs(run.model, run.t0, time, list(run.observed), RUNS, {}, 0, _MOST_STEPS)
    except TraplineError:
        return None
