"""What reports show of a run by group: a small plot for each, and its values in a long table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate.figures import series_figure, time_axis
from trapline.tui.report.content import Axis, Cell, Figure, Table

MOST_DRAWN = 36
ALIKE = 5.0
"""Groups share a vertical scale if the tallest is within so many times the lowest."""


def small_multiples(
    runs: Mapping[str, Simulation],
    draw: Callable[[Simulation], Figure] | None = None,
    most: int = MOST_DRAWN,
) -> list[Figure]:
    """A small figure for each group, on the same axes where that leaves each one legible."""
    figures = {name: (draw or group_figure)(runs[name]) for name in list(runs)[:most]}
    times = np.concatenate([run.curve.time[[0, -1]] for run in runs.values()])
    spans = [np.ptp(run.curve.time) for run in runs.values()]
    ends = np.array([_ends(figure) for figure in figures.values()])
    alike = np.ptp(ends) <= ALIKE * np.ptp(ends, axis=1).min()
    across = (times.min(), times.max()) if np.ptp(times) <= ALIKE * min(spans) else ()
    found = []
    for name, figure in figures.items():
        up = figure.y
        if alike and not up.limits:
            up = replace(up, covers=(float(ends.min()), float(ends.max())))
        x = replace(figure.x, covers=tuple(map(float, across)))
        found.append(replace(figure, title=name, x=x, y=up, note="", units={}, small=True))
    notes = [figures[found[-1].title].note, "" if alike else "Each group has its own scale."]
    if len(runs) > most:
        notes.append(f"These are the first {most} of {len(runs)} groups.")
    found[-1] = replace(found[-1], note=" ".join(filter(None, notes)))
    return found


def group_figure(run: Simulation) -> Figure:
    """Its series, under the names that the model gives them in every group."""
    figure, names = series_figure(run), run.model.observations
    layers = [
        replace(layer, label=names[layer.colour or 0] * (layer.kind == "points" or not run.record))
        for layer in figure.layers
    ]
    if len(names) == 1:
        layers = [replace(layer, label="") for layer in layers]
    label = (run.record and run.record.unit) or (names[0] if len(names) == 1 else "")
    return replace(figure, layers=layers, y=Axis(label, limits=figure.y.limits))


def _ends(figure: Figure) -> Sequence[float]:
    heights = np.concatenate([layer.y for layer in figure.layers if layer.kind != "rules"])
    return figure.y.limits or (float(np.nanmin(heights)), float(np.nanmax(heights)))


def long_table(simulation: Simulation) -> Table:
    rows: list[list[Cell]] = []
    for group, run in simulation.groups.items():
        columns, gap = [run.time], np.full(run.time.size, np.nan)
        for name, values in run.observed.items():
            columns += [run.record.series.get(name, gap), values] if run.record else [values]
        rows += [[group, *row] for row in np.transpose(columns).tolist()]
    names = [
        each
        for name in run.model.observations
        for each in ((name, f"{name} model") if run.record else (name,))
    ]
    return Table("Values", ["group", time_axis(simulation).label, *names], rows)


def groups_data(simulation: Simulation) -> dict[str, object]:
    return {
        name: {
            "parameters": run.model.values,
            "t0": run.t0,
            "time": run.time,
            "states": run.states,
            "observed": run.observed,
            "series": run.record and run.record.series,
            "error": run.error,
        }
        for name, run in simulation.groups.items()
    }
