"""The pictures of a model's dynamics: its plane, its long run, and a scan."""

import numpy as np

from trapline.engine.stability.dynamics import Dynamics
from trapline.engine.stability.long_run import LongRun
from trapline.engine.stability.plane import ARROWS, PhaseLine, Plane
from trapline.engine.stability.scan import Scan
from trapline.tui.report.content import Axis, Figure, Layer

SWINGS_SHOWN = 4
MOST_RANGES = 4


def plane_figure(found: Dynamics) -> Figure:
    plane, run = found.plane, found.long_run
    if isinstance(plane, PhaseLine):
        return _phase_line_figure(found, plane)
    x, y = plane.axes
    layers = [_field(plane)]
    for colour, (name, pieces) in enumerate(plane.nullclines.items()):
        gapped = np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        if pieces.size:
            layers.append(Layer("line", gapped[:, 0], gapped[:, 1], f"{name}' = 0", colour))
    part = _shown_part(run)
    layers.append(Layer("path", run.states[x][part], run.states[y][part], "orbit", 2))
    layers += _equilibrium_layers(found, x, y)
    held = ", ".join(f"{name} = {value:.4g}" for name, value in plane.held.items())
    note = f"The arrows and nullclines are at {held}; the orbit and equilibria are projected."
    across, up = (
        Axis(name, limits=(low, high))
        for name, (low, high) in zip(plane.axes, plane.limits.tolist(), strict=True)
    )
    return Figure("Nullclines and direction field", layers, across, up, note if held else "")


def long_run_figure(run: LongRun) -> Figure:
    part = _shown_part(run)
    layers = [
        Layer("line", run.time[part], values[part], name, colour)
        for colour, (name, values) in enumerate(run.observed.items())
    ]
    return Figure(
        "The last swings" if run.cycles else "The whole run", layers, Axis("time"), Axis("value")
    )


def scan_figures(scan: Scan) -> list[Figure]:
    axis, values = Axis(scan.name, log=scan.course.geometric), scan.values
    hopf = [each.value for each in scan.bifurcations if each.kind == "Hopf"]
    marks = [Layer("rules", hopf, label="Hopf point", colour=None)] if hopf else []
    figures, unbounded = [], [run.kind == "unbounded" for run in scan.runs]
    for colour, name in enumerate(list(scan.runs[0].observed)[:MOST_RANGES]):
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
    if not run.cycles:
        return slice(None)
    swings = SWINGS_SHOWN * (1 if run.kind == "cycle" else 4)
    return slice(int(np.searchsorted(run.time, run.time[-1] - swings * (run.period or 0))), None)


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
