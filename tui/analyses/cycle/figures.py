"""The plots of `cycle`."""

from collections.abc import Mapping

import numpy as np

from trapline.engine.timeseries.cycle.cycle import Cycles, SeriesCycle
from trapline.tui.report.content import Axis, Figure, Layer


def fit_figure(name: str, result: Cycles, unit: str) -> Figure:
    models = result.series[name].models
    mixed, sine = models["mixed"], models["sine"]
    return Figure(
        f"{name} and its fitted cycle",
        [
            Layer("line", sine.time, sine.values - sine.fit.residuals, "sine alone", 2),
            Layer("line", mixed.time, mixed.values - mixed.fit.residuals, "mixed model", 1),
            Layer("points", mixed.time, mixed.values, name),
        ],
        Axis(unit),
        Axis("value" if result.transform == "none" else result.transform),
    )


def phase_figure(series: Mapping[str, SeriesCycle], result: Cycles, unit: str) -> Figure:
    """When each series peaks, the earliest at the top, with two standard errors either side."""
    ordered = sorted(series.items(), key=lambda item: -item[1].phase)
    phase, error = np.array([(each.phase, each.phase_se) for _, each in ordered]).T
    height = np.arange(len(ordered), dtype=float)
    reach = min(result.period / 2, 1.1 * np.max(np.abs(phase) + 2 * error)) or result.step
    return Figure(
        f"Phases relative to {result.reference}",
        [
            Layer("rules", x=[0], colour=None),
            Layer("segments", phase - 2 * error, height, x2=phase + 2 * error, y2=height),
            Layer("points", phase, height, colour=1),
        ],
        Axis(f"{unit}s after {result.reference} peaks", limits=(-reach, reach)),
        Axis(ticks={float(place): name for place, (name, _) in enumerate(ordered)}),
        "Bars reach two standard errors. Series with no clear cycle are left out.",
    )
