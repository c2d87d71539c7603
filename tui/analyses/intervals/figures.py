"""The pictures of uncertainty: the band round the fit, and the profiles."""

from dataclasses import replace

import numpy as np

from trapline.engine.inference.estimates import Interval
from trapline.engine.inference.intervals import Intervals
from trapline.engine.problem.assessment import smoothed
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate.figures import series_figure
from trapline.tui.analyses.simulate.groups import group_figure, small_multiples
from trapline.tui.analyses.simulate.noise import smoothed_figures
from trapline.tui.report.content import Axis, Figure, Layer

TOGETHER = 6
"""Profiles in one figure."""


def band_figures(found: Intervals) -> list[Figure]:
    whole = found.fit.simulation
    if found.fit.model.noisy:
        return [smoothed_figures(whole, smoothed(found.fit.problem, whole.time)[1], {})[0]]
    if whole.groups:
        return small_multiples(whole.groups, lambda run: _banded(found, run, group_figure(run)))
    return [_banded(found, whole, series_figure(whole))]


def _banded(found: Intervals, run: Simulation, figure: Figure) -> Figure:
    band = found.band
    if band is None:
        return figure
    bands = [
        Layer("band", band.time, band.low[name], colour=colour, y2=band.high[name])
        for colour, name in enumerate(run.observed)
        if name in band.low
    ]
    return replace(
        figure,
        title=f"The fit, with its {100 * found.level:g}% band",
        layers=[*bands, *figure.layers],
        note="The band is for the curve at each time. Single counts scatter more widely.",
    )


def profile_figures(found: Intervals) -> list[Figure]:
    """Several to a figure, each over its own estimate, with those of like reach together."""
    profiled = {
        n: each for n, each in (found.values | found.combinations).items() if each.trail.size > 1
    }
    signed = [n for n, each in profiled.items() if not np.all(each.trail * each.value > 0)]
    names = sorted((n for n in profiled if n not in signed), key=lambda n: _reach(profiled[n]))
    figures = []
    for first in range(0, len(names), TOGETHER):
        group = names[first : first + TOGETHER]
        layers = [
            Layer("line", profiled[n].trail / profiled[n].value, profiled[n].rises, n, colour)
            for colour, n in enumerate(group)
        ]
        axis = Axis("times the estimate", log=_reach(profiled[group[-1]]) > 10)
        figures.append(_figure("Profiles", layers, axis))
    for name in signed:
        layer = Layer("line", profiled[name].trail, profiled[name].rises)
        figures.append(_figure(f"Profile of {name}", [layer], Axis(name)))
    return figures


def _reach(estimate: Interval) -> float:
    sizes = np.abs(estimate.trail)
    return float(sizes.max() / sizes.min())


def _figure(title: str, layers: list[Layer], axis: Axis) -> Figure:
    limit = Layer("rules", y=[1.0], label="end of the interval", colour=None)
    return Figure(title, [limit, *layers], axis, Axis("rise in squared error", limits=(-0.1, 1.5)))
