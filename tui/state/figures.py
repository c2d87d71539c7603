"""The plots of the first page, by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.simulation import Simulation
from trapline.engine.search.line import sweep
from trapline.engine.search.steps import Section
from trapline.engine.stats.periodogram import periodogram
from trapline.tui.analyses.fit.report import starts_figure
from trapline.tui.analyses.simulate import figures as drawn
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.state.workbench import WorkbenchState

_OVERLAY_COLOURS = (4, 5, None)


def series(state: WorkbenchState) -> Figure:
    simulation, record = state.simulation, state.setup.record
    if simulation is None:
        shown = enumerate(record.names[:6])
        layers = [Layer("line", record.time, record.series[name], name, i) for i, name in shown]
        return Figure("Series", layers, Axis(record.time_unit), Axis(record.unit))
    figure = drawn.series_figure(simulation)
    under = [
        Layer("line", *drawn.drawn_line(other, values), label, colour)
        for label, colour, other in _overlays(state)
        for values in other.curve.observed.values()
    ]
    if "beyond" in state.showing:
        under.append(Layer("rules", x=[record.time[-1]], colour=None))
    return replace(figure, layers=[*under, *figure.layers])


def phase(state: WorkbenchState) -> Figure | None:
    simulation, record = state.simulation, state.setup.record
    if simulation is None:
        if len(record.names) < 2:
            return None
        x, y, *_ = record.names
        return Figure(
            "Phase", [Layer("path", record.series[x], record.series[y])], Axis(x), Axis(y)
        )
    figure, turns = drawn.phase_figure(simulation), simulation.chirality
    if figure is None:
        return None
    under = [
        Layer("line", loops[figure.x.label], loops[figure.y.label], label, colour)
        for label, colour, other in _overlays(state)
        if {figure.x.label, figure.y.label} <= (loops := other.curve.observed).keys()
    ]
    data, model = turns.data, turns.observed
    title, note = "Phase", f"model {drawn.turning(model)}"
    if data and data.leader:
        title = f"Phase, {data.leader} leads in the data"
        alike = model and model.direction == data.direction
        note = f"data {data.direction}, model {'too' if alike else 'not'}"
    return replace(figure, title=title, note=note, layers=[*under, *figure.layers])


def spectrum(state: WorkbenchState) -> Figure:
    if state.simulation:
        return drawn.spectrum_figure(state.simulation)
    record = state.setup.record
    found = {name: periodogram(record.time, record.series[name]) for name in record.names[:6]}
    layers = [
        Layer("line", s.period, s.power, name, i) for i, (name, s) in enumerate(found.items())
    ]
    return Figure("Spectrum", layers, Axis("period"), Axis("share of variance"))


def progress(state: WorkbenchState) -> Figure | None:
    if (trace := state.shown_trace) is None:
        return None
    steps, errors = trace.steps, trace.errors
    layers = [
        Layer("line", steps, errors, colour=2),
        Layer("points", steps[-1:], errors[-1:], colour=2),
    ]
    few = {float(n): str(n) for n in range(6)} if steps.max(initial=0) < 5 else None
    across = Axis("step", limits=(0, 5) if few else None, ticks=few)
    return Figure("Error by step", layers, across, _error_axis(errors))


def starts(state: WorkbenchState) -> Figure | None:
    step = state.shown_trace.step if state.shown_trace else None
    if step is None or step.errors.size < 2:
        return None
    figure = starts_figure(step.errors)
    title = f"Starts, sorted: {step.agreed} of {step.starts:,} agree"
    # A few very large errors must not squash the best ones against the axis.
    best, far = float(step.errors[0]), 3 * float(np.median(step.errors))
    limits = (0.8 * best, far) if 0 < best < far < step.errors[-1] else None
    return replace(figure, title=title, y=Axis(log=figure.y.log, limits=limits))


def section(state: WorkbenchState) -> Figure | None:
    """Along the value that the search just moved, or else the one under the cursor."""
    model, step = state.setup.model, state.shown_trace.step if state.shown_trace else None
    found: Section
    if state.search and step and step.section:
        found = step.section
    elif state.simulation and model.parameters:
        name = step.moved if state.search and step and step.moved else state.selected
        name = name if name in model.parameters else next(iter(model.parameters))
        found = sweep(state.setup.problem(state.loss), [name])[0]
    else:
        return None
    errors = np.where(np.isfinite(found.errors), found.errors, np.nan)
    value = model.values[found.name]
    here = [np.abs(found.values - value).argmin()]
    layers = [
        Layer("line", found.values, errors, colour=2),
        Layer("points", found.values[here], errors[here], colour=3),
    ]
    return Figure(f"Error along {found.name}", layers, Axis(found.name), _error_axis(errors))


def _error_axis(errors: Floats) -> Axis:
    finite = errors[np.isfinite(errors)]
    return Axis(log=bool(finite.size and finite.max() > 20 * finite.min() > 0))


def _of_simulation(
    figure: Callable[[Simulation], Figure | None],
) -> Callable[[WorkbenchState], Figure | None]:
    return lambda state: figure(state.simulation) if state.simulation else None


def _orbit(simulation: Simulation) -> Figure | None:
    figure, turn = drawn.states_phase_figure(simulation), simulation.chirality.states
    title = f"Orbit, {turn.leader} leads" if turn and turn.leader else "Orbit"
    return figure and replace(figure, title=title, note=turn.direction if turn else "")


def _overlays(state: WorkbenchState) -> list[tuple[str, int | None, Simulation]]:
    chosen = [(n, fit) for n, fit in enumerate(state.history, 1) if fit.overlaid]
    runs = [(n, state.simulation_of(fit.end)[0]) for n, fit in chosen if fit.end is not state.setup]
    return [
        (f"fit {number}", _OVERLAY_COLOURS[min(place, 2)], run)
        for place, (number, run) in enumerate(runs)
        if run
    ]


FIGURES: dict[str, Callable[[WorkbenchState], Figure | None]] = {
    "series": series,
    "phase": phase,
    "spectrum": spectrum,
    "progress": progress,
    "race": starts,  # Lesson files use this name.
    "section": section,
    "populations": _of_simulation(drawn.states_figure),
    "orbit": _of_simulation(_orbit),
    "chirality": _of_simulation(drawn.chirality_figure),
}
