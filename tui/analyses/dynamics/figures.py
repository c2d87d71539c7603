"""The pictures of a model's dynamics: its plane, its long run, and a scan."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.graph import Graph
from trapline.engine.models.model import Model
from trapline.engine.solve.equations.system import system_of
from trapline.engine.stability.dynamics import Dynamics
from trapline.engine.stability.long_run import LongRun, is_driven
from trapline.engine.stability.plane import ARROWS, PhaseLine, Plane
from trapline.engine.stability.scan import Scan
from trapline.tui.report.content import Axis, Figure, Layer

SWINGS_SHOWN = 4
MOST_RANGES = 4
STEPS_SHOWN, POINTS_SHOWN = 16, 1500


def plane_figure(found: Dynamics) -> Figure:
    plane, run = found.plane, found.long_run
    lag = _longest_lag(found.model)
    if isinstance(plane, PhaseLine):
        if lag or (run.step and is_driven(found.model)):
            return _past_figure(found, plane, lag or run.step or 1.0)
        return _cobweb_figure(found, plane) if run.step else _phase_line_figure(found, plane)
    x, y = plane.axes
    # With a past to remember, a point of the plane has no one direction.
    layers = [] if lag else [_field(plane)]
    for colour, (name, pieces) in enumerate(plane.nullclines.items()):
        gapped = np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        label = f"{name} unchanged" if run.step else f"{name}' = 0"
        if pieces.size:
            layers.append(Layer("line", gapped[:, 0], gapped[:, 1], label, colour))
    layers.append(_orbit(run, run.states[x], run.states[y]))
    layers += _equilibrium_layers(found, x, y)
    held = ", ".join(f"{name} = {value:.4g}" for name, value in plane.held.items())
    note = f"The arrows and nullclines are at {held}; the orbit and equilibria are projected."
    across, up = (
        Axis(name, limits=(low, high))
        for name, (low, high) in zip(plane.axes, plane.limits.tolist(), strict=True)
    )
    note = note if held else ""
    if lag:
        note = (
            f"The nullclines take the past to equal the present. {note.replace('arrows and ', '')}"
        )
        return Figure("Nullclines and orbit", layers, across, up, note.strip())
    return Figure("Nullclines and direction field", layers, across, up, note)


def long_run_figure(run: LongRun) -> Figure:
    part = _shown_part(run)
    layers = [
        Layer("line", run.time[part], values[part], name, colour)
        for colour, (name, values) in enumerate(run.observed.items())
    ]
    title = "The last swings" if run.cycles else "The first steps" if part.stop else "The whole run"
    return Figure(title, layers, Axis("time"), Axis("value"))


def orbit_figure(scan: Scan) -> Figure | None:
    """For rates, only where the peaks of one run differ, as the ranges show the rest."""
    orbits, is_map = scan.orbits, bool(scan.runs[0].step)
    if orbits is None or not np.isfinite(orbits.points).any():
        return None
    spread = np.fmax.reduce(orbits.points, axis=1) - np.fmin.reduce(orbits.points, axis=1)
    lasting = [run.cycles for run in scan.runs]
    least = 0.02 * np.nanmax(np.abs(orbits.points))
    if not is_map and scan.searched and not np.any(spread[lasting] > least):
        return None
    layers = [
        Layer("rules", values, label=kind, colour=colour)
        for colour, kind in enumerate(dict.fromkeys(each.kind for each in scan.bifurcations), 1)
        if (values := [each.value for each in scan.bifurcations if each.kind == kind])
    ]
    x, y = orbits.values.repeat(orbits.points.shape[1]), orbits.points.ravel()
    layers.append(Layer("dots", x[np.isfinite(y)], y[np.isfinite(y)]))
    what = "values" if is_map else "peaks"
    note = f"The late {what} of each run: one point, a few for a longer cycle, or a smear."
    axis = Axis(scan.name, log=scan.course.geometric)
    return Figure("Orbit diagram", layers, axis, Axis(orbits.series), note)


def scan_figures(scan: Scan) -> list[Figure]:
    axis, values = Axis(scan.name, log=scan.course.geometric), scan.values
    hopf = [each.value for each in scan.bifurcations if each.kind == "Hopf"]
    marks = [Layer("rules", hopf, label="Hopf point", colour=None)] if hopf else []
    unbounded = [run.kind == "unbounded" for run in scan.runs]
    figures = [diagram] if (diagram := orbit_figure(scan)) else []
    if scan.runs[0].step or any(run.chaotic for run in scan.runs):
        rates = np.array([run.lyapunov and run.lyapunov.exponent for run in scan.runs], float)
        # Where a multiplier is 0 the exponent is minus infinity, which must not flatten the rest.
        rates[rates * (scan.runs[0].step or 0) < -5] = np.nan
        layers = [Layer("rules", y=[0.0], colour=None), Layer("points", values, rates, colour=1)]
        figures.append(
            Figure("Lyapunov exponent, chaotic above zero", layers, axis, Axis("exponent"))
        )
    # A map's orbit diagram already shows the range of its first observation.
    for colour, name in [*enumerate(scan.runs[0].observed)][bool(scan.runs[0].step) : MOST_RANGES]:
        low, high = np.array([run.ranges(run.observed)[name] for run in scan.runs]).T
        low[unbounded] = high[unbounded] = np.nan
        layers = [Layer("line", values, end, colour=colour) for end in (low, high)]
        band = Layer("band", values, low, colour=colour, y2=high)
        figures.append(Figure(f"Range of {name}", [*marks, band, *layers], axis, Axis(name)))
    periods = np.array([run.period for run in scan.runs], dtype=float)
    if np.isfinite(periods).any():
        layers = [*marks, Layer("points", values, periods, colour=2)]
        figures.append(Figure("Period", layers, axis, Axis("period")))
    observed = [run.chirality(run.observed) for run in scan.runs]
    if any(observed):
        states = [run.chirality(run.states) for run in scan.runs]
        layers = [
            Layer("rules", y=[0.0], colour=None),
            Layer("line", values, np.array(states, float), "populations", 3),
            Layer("points", values, np.array(observed, float), "observed", 2),
        ]
        up = Axis("chirality", limits=(-1.1, 1.1))
        figures.append(Figure("Chirality, clockwise below zero", layers, axis, up))
    return figures


def _shown_part(run: LongRun) -> slice:
    if run.step and not run.cycles:
        return slice(_telling_steps(run))
    if not run.cycles:
        return slice(None)
    swings = SWINGS_SHOWN * (1 if run.kind == "cycle" else 4)
    return slice(int(np.searchsorted(run.time, run.time[-1] - swings * (run.period or 0))), None)


def _telling_steps(run: LongRun) -> int:
    """How long a map takes to come close to where it ends."""
    table = np.array(list(run.states.values()))
    with np.errstate(all="ignore"):
        away = np.abs(table - table[:, -1:]) > 2e-3 * np.ptp(table, axis=1, keepdims=True)
    return max(STEPS_SHOWN, int(1.2 * np.flatnonzero(away.any(axis=0)).max(initial=0)))


def _longest_lag(model: Model) -> float:
    """How far back in time its equations read a state."""
    system = system_of(model)
    if model.step:
        graph = Graph(model.equations.nodes)
        pasts = (graph.nodes[node] for node in graph.needed(model.equations.rates))
        lags = [graph.nodes[args[1]].value for op, args, _ in pasts if op == "past"]
        return model.step * max(lags, default=0)
    return float(system.delays(model.vector, np.empty(0)).max(initial=0))


def _orbit(run: LongRun, x: Floats, y: Floats) -> Layer:
    """A map has no path between its values."""
    irregular_map = run.step and run.cycles and run.kind != "cycle"
    part = slice(-POINTS_SHOWN, None) if irregular_map else _shown_part(run)
    if not run.step:
        return Layer("path", x[part], y[part], "orbit", 2)
    return Layer("dots" if x[part].size > 300 else "points", x[part], y[part], "orbit", 2)


def _cobweb_figure(found: Dynamics, line: PhaseLine) -> Figure:
    ((name, values),) = found.long_run.states.items()
    corners = values[:STEPS_SHOWN].repeat(2)
    ends, following = line.values[[0, -1]], line.values + line.rates
    layers = [
        Layer("line", ends, ends, "no change", None),
        Layer("line", corners[:-1], corners[1:], "first steps", 0),
        Layer("line", line.values, following, "the map", 1),
        *_equilibrium_layers(found, name, name),
    ]
    low, high = ends.tolist()
    top = min(max(high, 1.05 * float(np.nan_to_num(following).max())), low + 2 * (high - low))
    across, up = Axis(f"{name}(t)", limits=(low, high)), Axis(f"{name}(t+1)", limits=(low, top))
    note = "Each step goes up or down to the map, and then across to the diagonal."
    return Figure("Cobweb", layers, across, up, note)


def _past_figure(found: Dynamics, line: PhaseLine, lag: float) -> Figure:
    """One state against its own past, which takes the place of a second state."""
    run = found.long_run
    ((name, values),) = run.states.items()
    earlier = np.interp(run.time - lag, run.time, values)
    layers = [_orbit(run, earlier, values), *_equilibrium_layers(found, name, name)]
    limits = float(line.values[0]), float(line.values[-1])
    back = f"{name}(t - {lag / (run.step or 1):.4g})"
    return Figure(
        "Present against past", layers, Axis(back, limits=limits), Axis(name, limits=limits)
    )


def _field(plane: Plane) -> Layer:
    """Arrows of one length on the page, as speeds differ too much to be drawn."""
    spans = np.diff(plane.limits)
    with np.errstate(all="ignore"):
        moves = plane.rates / np.linalg.norm(plane.rates / spans, axis=0) * 0.5 / ARROWS[0]
    (x, y), (x2, y2) = plane.points, plane.points + moves
    return Layer("arrows", x, y, colour=None, x2=x2, y2=y2)


def _equilibrium_layers(found: Dynamics, x: str, y: str | None) -> list[Layer]:
    layers = []
    for stable, label, colour in ((True, "stable", 4), (False, "not stable", 3)):
        points = [each.states for each in found.equilibria if each.stable == stable]
        if points:
            heights = [each[y] if y else 0.0 for each in points]
            layers.append(Layer("points", [each[x] for each in points], heights, label, colour))
    return layers


def _phase_line_figure(found: Dynamics, line: PhaseLine) -> Figure:
    (name,) = found.model.states
    layers = [
        Layer("rules", y=[0.0], colour=None),
        Layer("line", line.values, line.rates),
        *_equilibrium_layers(found, name, None),
    ]
    limits = float(line.values[0]), float(line.values[-1])
    return Figure("Rate of change", layers, Axis(name, limits=limits), Axis(f"{name}'"))
