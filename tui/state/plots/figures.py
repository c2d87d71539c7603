"""The plots of the first page, by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.problem.simulation import Simulation
from trapline.engine.stats.periodogram import periodogram
from trapline.tui.analyses.simulate import figures as drawn
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.report.text import number
from trapline.tui.state.plots.averages import averages
from trapline.tui.state.plots.groups import chosen_group, of_chosen_group
from trapline.tui.state.plots.moving import (
    ghost_note,
    ghost_run,
    has_nullclines,
    played_until,
    steady,
    with_nullclines,
)
from trapline.tui.state.workbench import WorkbenchState

_OVERLAY_COLOURS = (4, 5, None)


def series(state: WorkbenchState) -> Figure:
    simulation, record = state.simulation, state.setup.record
    if simulation is None and state.setup.alone:
        return Figure("Series", [], Axis("time"))
    if simulation is None or state.only_counts:
        names = record.names[:6]
        layers = [Layer("line", record.time, record.series[n], n, i) for i, n in enumerate(names)]
        up, units = Axis(drawn.value_label(record, names)), drawn.own_units(record, names)
        figure = Figure("Series", layers, Axis(record.time_unit), up, units=units)
        return _with_moment(state, figure)
    figure = drawn.series_figure(simulation)
    under = [
        Layer("line", *drawn.drawn_line(other, values), label, colour)
        for label, colour, other in _earlier(state)
        for values in other.curve.observed.values()
    ]
    if "beyond" in state.showing and simulation.record:
        under.append(Layer("rules", x=[record.time[-1]], colour=None))
    means = averages(simulation).items() if "averages" in state.showing else ()
    levels = [
        Layer("rules", y=[mean], label=f"mean {number(mean, 3)}", colour=colour)
        for colour, (_, mean) in enumerate(means)
    ]
    figure = replace(figure, layers=[*under, *figure.layers, *levels], note=ghost_note(state))
    figure = replace(figure, y=replace(figure.y, covers=state.in_view))
    return _with_moment(state, steady(state, "series", figure))


def leading(state: WorkbenchState) -> Figure:
    """The series. With process noise, a run without it would not be what the model expects."""
    if not _shows_noise(state):
        return without_noise(state)
    figure = random_runs(state) if _runs_lead(state) else _smoothed(state)
    return _with_moment(state, figure) if figure and figure.layers else without_noise(state)


def random_runs(state: WorkbenchState) -> Figure | None:
    from trapline.tui.state.plots import noise

    return noise.runs(state)


def _smoothed(state: WorkbenchState) -> Figure | None:
    from trapline.tui.state.plots import noise

    return noise.smoothed_series(state)


def without_noise(state: WorkbenchState) -> Figure:
    figure = series(state)
    if not (state.setup.model.noisy and state.simulation) or state.teaching:
        return figure
    return replace(figure, title=figure.title.replace("Series", "Series, without noise"))


def _shows_noise(state: WorkbenchState) -> bool:
    return state.setup.model.noisy and not (state.search or state.teaching)


def _runs_lead(state: WorkbenchState) -> bool:
    return _shows_noise(state) and bool(state.setup.alone or "beyond" in state.showing)


def _with_moment(state: WorkbenchState, figure: Figure) -> Figure:
    if (now := played_until(state)) is None:
        return figure
    title = f"{figure.title}, {figure.x.label} {number(now, date=True)}"
    return replace(figure, title=title, layers=[*figure.layers, Layer("rules", x=[now], colour=3)])


def phase(state: WorkbenchState) -> Figure | None:
    simulation, record, now = state.simulation, state.setup.record, played_until(state)
    if simulation is None or state.only_counts:
        if len(record.names) < 2:
            return None
        x, y, *_ = record.names
        whole = Figure("Phase", drawn.data_loop(record, x, y), Axis(x), Axis(y))
        return replace(
            steady(state, "phase", whole, plane=True), layers=drawn.data_loop(record, x, y, now)
        )
    simulation = simulation.groups.get(group := chosen_group(state), simulation)
    figure = drawn.phase_figure(simulation)
    part = figure if now is None else drawn.phase_figure(simulation, until=now)
    if figure is None or part is None:
        return None
    under = [
        Layer("line", loops[figure.x.label], loops[figure.y.label], label, colour)
        for label, colour, other in _earlier(state)
        if {figure.x.label, figure.y.label} <= (loops := other.curve.observed).keys()
    ]
    figure = replace(figure, layers=[*under, *figure.layers])
    figure = steady(state, f"phase{group}", figure, plane=True)
    title, note = _turns(simulation)
    title = f"{group}: {title}" if group else title
    figure = replace(figure, title=title, note=note, layers=[*under, *part.layers])
    model, equations = simulation.model, simulation.model.equations
    nodes = [equations.nodes[node] for node in equations.observed[:2]]
    two_states = {node.op for node in nodes} == {"state"} and len(set(nodes)) == 2
    if has_nullclines(model) and two_states and (now is None or not simulation.record):
        first, second = (model.states[int(node.value)] for node in nodes)
        return with_nullclines(figure, model, (first, second))
    return figure


def _turns(simulation: Simulation) -> tuple[str, str]:
    loops = drawn.loops_of(simulation)
    data, model = loops.data, loops.observed
    if not (data and data.leader):
        whose = "model " if simulation.record else ""
        return "Phase", whose + drawn.turning(model) if model else ""
    alike = model and model.direction == data.direction
    note = f"data {data.direction}, model {'too' if alike else 'not'}"
    return f"Phase, {data.leader} leads in the data", note


def residuals(state: WorkbenchState) -> Figure | None:
    run = state.run_of(state.setup)
    if not (run.simulation and run.problem):
        return None
    own = run.simulation.likelihood
    misses = own.residuals if own else run.problem.residuals_by_row(run.simulation.observed)
    figure = drawn.residual_figure(run.simulation, misses)
    return steady(state, "residuals", replace(figure, note="above 0, the model is too high"))


def populations(state: WorkbenchState) -> Figure | None:
    if state.simulation is None:
        return None
    figure, ghost = drawn.states_figure(state.simulation), ghost_run(state)
    under = [
        Layer("line", *drawn.drawn_line(ghost, values), colour=None)
        for values in (ghost.curve.states.values() if ghost else ())
        if ghost
    ]
    figure = replace(figure, layers=[*under, *figure.layers], note=ghost_note(state))
    return _with_moment(state, steady(state, "populations", figure))


def orbit(state: WorkbenchState) -> Figure | None:
    simulation, ghost = (
        of_chosen_group(state, run) for run in (state.simulation, ghost_run(state))
    )
    figure = simulation and drawn.states_phase_figure(simulation)
    if not (simulation and figure):
        return None
    x, y, turn = figure.x.label, figure.y.label, drawn.loops_of(simulation).states
    under = (
        [Layer("line", ghost.curve.states[x], ghost.curve.states[y], colour=None)] if ghost else []
    )
    title = f"Orbit, {turn.leader} leads" if turn and turn.leader else "Orbit"
    title = f"{group}: {title}" if (group := chosen_group(state)) else title
    note = turn.direction if turn else ""
    figure = replace(figure, title=title, note=note, layers=[*under, *figure.layers])
    figure = steady(state, f"orbit{group}", figure, plane=True)
    model = simulation.model
    return with_nullclines(figure, model, (x, y)) if has_nullclines(model) else figure


def chirality(state: WorkbenchState) -> Figure | None:
    return drawn.chirality_figure(state.simulation) if state.simulation else None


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
    from trapline.tui.analyses.fit.report import starts_figure

    step = state.shown_trace.step if state.shown_trace else None
    if step is None or step.errors.size < 2:
        return None
    figure = starts_figure(step.errors, step.agreed)
    title = f"Starts, sorted: {step.agreed} of {step.starts:,} agree"
    # A few very large errors must not squash the best ones against the axis.
    best, far = float(step.errors[0]), 3 * float(np.median(step.errors))
    limits = (0.8 * best, far) if 0 < best < far < step.errors[-1] else None
    return replace(figure, title=title, y=Axis("error", figure.y.log, limits))


def section(state: WorkbenchState) -> Figure | None:
    """Along the value that the search just moved, or else the one under the cursor."""
    from trapline.engine.search.line import sweep

    values, step = state.setup.values, state.shown_trace.step if state.shown_trace else None
    if state.search and step and step.section:
        found = step.section
    elif state.simulation and state.simulation.record and values:
        name = step.moved if state.search and step and step.moved else state.selected
        name = name if name in values else next(iter(values))
        found = sweep(state.setup.problem(state.loss), [name])[0]
    else:
        return None
    errors = np.where(np.isfinite(found.errors), found.errors, np.nan)
    value = values[found.name]
    here = [np.abs(found.values - value).argmin()]
    layers = [
        Layer("line", found.values, errors, colour=2),
        Layer("points", found.values[here], errors[here], colour=3),
    ]
    return Figure(f"Error along {found.name}", layers, Axis(found.name), _error_axis(errors))


def _error_axis(errors: Floats) -> Axis:
    finite = errors[np.isfinite(errors)]
    return Axis("error", bool(finite.size and finite.max() > 20 * finite.min() > 0))


def _earlier(state: WorkbenchState) -> list[tuple[str, int | None, Simulation]]:
    """The overlaid fits and the ghost, with a label and a colour for each."""
    chosen = [(n, fit) for n, fit in enumerate(state.history, 1) if fit.overlaid]
    others = [(n, fit.end) for n, fit in chosen if not fit.end.same_fit(state.setup)]
    runs = [(n, state.run_of(setup).simulation) for n, setup in others]
    found = [
        (f"fit {n}", _OVERLAY_COLOURS[min(place, 2)], run) for place, (n, run) in enumerate(runs)
    ]
    return [
        (label, colour, run) for label, colour, run in [*found, ("", None, ghost_run(state))] if run
    ]


def offered(state: WorkbenchState) -> list[str]:
    """The plots that have something to show, in the order in which one steps through them."""
    run, trace, data = state.simulation, state.shown_trace, not state.setup.alone
    one, model = of_chosen_group(state, run), state.setup.model
    has = {
        "runs": bool(run and model.has_likelihood and not (state.search or _runs_lead(state))),
        "skeleton": bool(run and _shows_noise(state)),
        "together": bool(run and run.groups),
        "phase": len(one.observed) > 1 if one else data and len(state.setup.record.names) > 1,
        "spectrum": bool(run or data),
        "progress": bool(trace or state.search),
        "race": bool(trace and trace.step.errors.size > 1),
        "section": bool(data and run and run.model.parameters),
        "populations": bool(run),
        "orbit": bool(one and len(one.states) > 1),
        "chirality": bool(run and (run.chirality.data or run.chirality.states)),
        "residuals": bool(data and run),
    }
    return [name for name in FIGURES if has.get(name, True)]


FIGURES: dict[str, Callable[[WorkbenchState], Figure | None]] = {
    "series": leading,
    "together": series,
    "runs": random_runs,
    "skeleton": without_noise,
    "phase": phase,
    "residuals": residuals,
    "spectrum": spectrum,
    "progress": progress,
    "race": starts,  # Lesson files use this name.
    "section": section,
    "populations": populations,
    "orbit": orbit,
    "chirality": chirality,
}
