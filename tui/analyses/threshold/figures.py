"""The plots of `trapline threshold`."""

import numpy as np

from trapline.engine.timeseries.threshold.setar import HANSEN_95
from trapline.engine.timeseries.threshold.threshold import SeriesThreshold
from trapline.tui.analyses.threshold.tables import SIDES
from trapline.tui.report.content import Axis, Figure, Layer


def figures(name: str, each: SeriesThreshold, transform: str, unit: str) -> list[Figure]:
    scale = name if transform == "none" else f"{transform} {name}"
    drawn = [regime_figure(name, each, scale, unit), _phase_figure(name, each)]
    return [*drawn, _profile_figure(name, each, scale)] if each.fit.profiles else drawn


def regime_figure(name: str, each: SeriesThreshold, scale: str, unit: str) -> Figure:
    layers = [
        Layer("rules", y=[each.fit.threshold], label="threshold", colour=None),
        Layer("line", each.time, each.values, colour=None),
        *(
            Layer("points", each.time[regime.used], each.values[regime.used], side, colour)
            for colour, (side, regime) in enumerate(zip(SIDES, each.fit.regimes, strict=True))
        ),
    ]
    earlier = "one step" if each.fit.delay == 1 else f"{each.fit.delay} steps"
    note = f"A value is in the upper regime if the one {earlier} before it is above the threshold."
    return Figure(f"{name}: the regime of each value", layers, Axis(unit), Axis(scale), note)


def _phase_figure(name: str, each: SeriesThreshold) -> Figure:
    delay, skeleton = each.fit.delay, each.skeleton
    layers = [
        Layer("rules", x=[each.fit.threshold], label="threshold", colour=None),
        Layer("points", each.values[:-delay], each.values[delay:], "data", 0),
    ]
    if skeleton.path.size:
        path = skeleton.path[: (skeleton.repeats or skeleton.path.size) + delay + 1]
        x, y, still = path[:-delay], path[delay:], skeleton.kind == "equilibrium"
        layers.append(Layer("points" if still else "path", x, y, "without noise", 1))
    return Figure(f"{name}: the skeleton", layers, Axis(f"y(t−{delay})"), Axis("y(t)"))


def _profile_figure(name: str, each: SeriesThreshold, scale: str) -> Figure:
    layers = [Layer("rules", y=np.array([HANSEN_95]), label="95% limit", colour=None)]
    for colour, (delay, profile) in enumerate(each.fit.profiles.items()):
        layers.append(Layer("line", profile.thresholds, profile.deviance, f"delay {delay}", colour))
    axes = Axis(f"threshold, {scale}"), Axis("−2 ln L above its least")
    return Figure(f"{name}: how well each threshold fits", layers, *axes)
