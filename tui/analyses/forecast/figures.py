"""The plots of `trapline forecast`."""

import numpy as np

from trapline.engine.forecasting.methods import BASELINES
from trapline.engine.forecasting.results import Forecast
from trapline.tui.report.content import Axis, Figure, Layer

RECENT = 50


def projection_figure(name: str, result: Forecast) -> Figure:
    record, ahead = result.record, result.projections[name]
    shown = slice(-max(RECENT, result.origins.size + 5), None)
    counts = record.series[name][shown]
    positive = not (counts <= 0).any() and bool((ahead.lower > 0).all())
    layers = [
        Layer("band", result.time, ahead.lower, f"{result.level:.0%}", None, y2=ahead.upper),
        Layer("rules", x=result.origins[:1], label="first origin", colour=None),
        Layer("line", record.time[shown], counts, "counts", 0),
        Layer("line" if result.time.size > 1 else "points", result.time, ahead.median, "median", 1),
    ]
    axes = (
        Axis(record.time_unit),
        Axis(record.unit or name, log=positive and result.scored[:3] == "log"),
    )
    return Figure(f"{name}: forecast by '{result.picked}'", layers, *axes)


def horizon_figure(name: str, result: Forecast) -> Figure:
    """The errors of the two best models and the one picked, beside the baselines."""
    scored = {
        model: each.scores[name] for model, each in result.entrants.items() if name in each.scores
    }
    leaders = [model for model in scored if model not in BASELINES][:2]
    steps = np.arange(1.0, result.actual[name].shape[1] + 1)
    shown = dict.fromkeys([result.picked, *leaders, *BASELINES])
    layers = [
        Layer("line" if steps.size > 1 else "points", steps, scored[each].by_horizon, each, colour)
        for colour, each in enumerate(shown)
    ]
    ticks = {float(step): f"{step:.0f}" for step in steps} if steps.size <= 12 else None
    return Figure(
        f"{name}: held-out error", layers, Axis("steps ahead", ticks=ticks), Axis("error")
    )
