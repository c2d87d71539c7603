"""The pictures of sensitivity: the ranking, and sections (Deng 2018, Figs. 5 and 6)."""

from collections.abc import Sequence

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.inference.sensitivity import Sensitivity
from trapline.tui.report.content import Axis, Figure, Layer

MOST_OVERLAID = 6
TALLEST = 5.0
"""A section is cut off at this multiple of its usual error, so that the rest stays visible."""


def ranking_figure(found: Sensitivity) -> Figure:
    heights = _finite(np.array(list(found.sensitivity.values())))
    ticks = {float(place): name for place, name in enumerate(found.sensitivity)}
    bars = Layer("bars", list(ticks), heights)
    return Figure("Sensitivity, ranked", [bars], Axis(ticks=ticks), Axis("S at 10%"))


def overlay_figure(found: Sensitivity, ranked: Sequence[str]) -> Figure:
    """Values from across the ranking, on one relative axis."""
    places = np.unique(np.linspace(0, len(ranked) - 1, MOST_OVERLAID).astype(int))
    sections = [found.sections[ranked[place]] for place in places]
    layers = [
        Layer("line", np.linspace(0, 2, each.errors.size), _finite(each.errors), each.name, colour)
        for colour, each in enumerate(sections)
    ]
    top = _top(found, np.concatenate([each.errors for each in sections]))
    return Figure(
        "Sections together", layers, Axis("times the value"), Axis("error", limits=(0, top))
    )


def section_figure(found: Sensitivity, name: str) -> Figure:
    """The error, with each chirality scaled to stand beside it."""
    section = found.sections[name]
    top, layers = _top(found, section.errors), []
    for colour, label, curve in (
        (1, "observed", section.observed),
        (2, "populations", section.states),
    ):
        if np.isfinite(curve).any():
            largest = np.abs(curve[np.isfinite(curve)]).max() or 1
            layers.append(Layer("line", section.values, 0.4 * top * curve / largest, label, colour))
    note = "The lines are mean chirality, each on its own scale: clockwise below zero."
    limits, note = ((-0.45 * top, top), note) if layers else ((0, top), "")
    layers.insert(0, Layer("rules", y=[0.0], colour=None))
    layers.append(Layer("points", section.values, _finite(section.errors), "error"))
    return Figure(f"The error along {name}", layers, Axis(name), Axis("error", limits=limits), note)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _top(found: Sensitivity, errors: Floats) -> float:
    seen = np.append(errors[np.isfinite(errors)], found.error)
    return 1.05 * float(min(seen.max(), TALLEST * np.median(seen))) or 1.0
