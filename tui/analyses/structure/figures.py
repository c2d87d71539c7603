"""The plots of `trapline structure`."""

import numpy as np

from trapline.engine.timeseries.structure.structure import SeriesStructure
from trapline.tui.report.content import Axis, Figure, Layer


def order_figure(name: str, each: SeriesStructure) -> Figure:
    orders = np.arange(1.0, each.orders.aic.size + 1)
    layers = [
        Layer("line" if orders.size > 1 else "points", orders, cv, method.replace("_", " "), colour)
        for colour, (method, cv) in enumerate(each.orders.cv.items())
    ]
    ticks = {float(order): f"{order:.0f}" for order in orders}
    axes = Axis("order", ticks=ticks), Axis("share of variance not predicted")
    return Figure(f"{name}: leave-one-out error", layers, *axes)


def lag_figures(name: str, each: SeriesStructure) -> list[Figure]:
    """One for each lag of the additive model."""
    return [
        Figure(
            f"{name}: the effect of lag {lag}",
            [
                Layer("band", f.at, f.value - 2 * f.se, "± 2 s.e.", None, y2=f.value + 2 * f.se),
                Layer("points", f.lag, f.partial, "partial residuals", 1),
                Layer("line", f.at, f.value, "fitted", 0),
            ],
            Axis(f"x(t−{lag}), standardised"),
            Axis(f"f{lag}"),
        )
        for lag, f in enumerate(each.additive.functions, 1)
    ]
