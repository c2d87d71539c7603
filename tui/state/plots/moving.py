"""What helps the eye to follow a change: a ghost, axes that hold still, nullclines, and play."""

from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.models.model import Model
from trapline.engine.problem.simulation import Simulation
from trapline.engine.solve.equations.system import system_of
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.report.scales import Scale, scales
from trapline.tui.report.text import number
from trapline.tui.state.workbench import WorkbenchState

_ROOM = 0.08
"""The share of an axis that is left free, for a curve to move into."""
_NULLCLINE_COLOURS = (0, 1)
_LONGEST_NAME = 12


def ghost_note(state: WorkbenchState) -> str:
    moved = state.ghost.moved_values(state.setup) if state.ghost else []
    if not (state.ghost and moved):
        return ""
    return f"grey: {moved[0]} was {number(state.ghost.values[moved[0]])}"


def ghost_run(state: WorkbenchState) -> Simulation | None:
    return state.run_of(state.ghost).simulation if state.ghost and ghost_note(state) else None


def steady(state: WorkbenchState, name: str, figure: Figure, *, plane: bool = False) -> Figure:
    """The figure on the axes that it had before the last change of value, grown if they must be."""
    x, y = scales(figure)
    was_x, was_y = state.axes.get(name, ((), ())) if state.ghost else ((), ())
    covers = _covering(x, figure.x, was_x) if plane else (), _covering(y, figure.y, was_y)
    if not state.search:
        state.axes[name] = covers
    return replace(
        figure, x=replace(figure.x, covers=covers[0]), y=replace(figure.y, covers=covers[1])
    )


def _covering(scale: Scale, axis: Axis, before: tuple[float, ...]) -> tuple[float, ...]:
    if axis.limits:
        return before
    low, high = scale.limits
    if before and before[0] <= low and high <= before[1]:
        return before
    room = 4 * _ROOM if before else _ROOM
    wider = scale.value(-room), scale.value(1 + room)
    wider = (max(wider[0], 0.0) if low >= 0 else wider[0]), wider[1]
    if not before:
        return wider
    return (wider[0] if low < before[0] else before[0], wider[1] if high > before[1] else before[1])


def has_nullclines(model: Model) -> bool:
    """With a third state, a delay or a clock they move, so a still picture would mislead."""
    return (
        len(model.states) == 2 and model.kind == "smooth" and not system_of(model).rates.uses_time
    )


def with_nullclines(figure: Figure, model: Model, axes: tuple[str, str]) -> Figure:
    """`axes` are the states on the figure's x and y."""
    from trapline.engine.stability.plane import phase_plane

    x, y = scales(figure)
    corners = dict(zip(axes, (x.limits, y.limits), strict=True))
    shown = np.array([corners[name] for name in model.states])
    with np.errstate(all="ignore"):
        plane = phase_plane(model, axes, shown, shown[:, 0])
    layers = []
    names = (figure.x.label, figure.y.label)
    if max(map(len, names)) > _LONGEST_NAME:
        names = ("x", "y")  # The axes already bear the names.
    for name, colour, pieces in zip(
        names, _NULLCLINE_COLOURS, plane.nullclines.values(), strict=True
    ):
        shares = np.array([x.share(pieces[..., 0]), y.share(pieces[..., 1])])
        seen = pieces[((shares >= 0) & (shares <= 1)).all(axis=(0, 2))]
        gapped = np.pad(seen, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        layers.append(Layer("line", gapped[:, 0], gapped[:, 1], f"{name} nullcline", colour))
    return replace(figure, layers=[*layers, *figure.layers])


def played_times(state: WorkbenchState) -> Floats:
    """The times that play stops at: those of the counts, or without data the model's."""
    run = state.simulation
    return np.unique(run.time if run else state.setup.record.time)


def played_until(state: WorkbenchState) -> float | None:
    if state.moment is None:
        return None
    times = played_times(state)
    return float(times[round(state.moment * (times.size - 1))])
