"""The pictures of a comparison: the errors as bars, and every fit against each series."""

import numpy as np

from trapline.engine.fitting.fit import Fit
from trapline.engine.inference.comparison import Comparison
from trapline.engine.problem.simulation import Simulation
from trapline.tui.analyses.simulate.figures import drawn_line
from trapline.tui.report.content import Axis, Figure, Layer


def error_figure(found: Comparison) -> Figure:
    """Coloured by which way each fit turns (Deng 2018, Fig. 9)."""
    best = max(each.loglik or 0.0 for each in found.models.values())
    bars: dict[str, list[tuple[float, float]]] = {}
    for place, each in enumerate(found.models.values()):
        turn = each.fit.simulation.chirality.observed
        height = each.fit.error if each.loglik is None else best - each.loglik
        bars.setdefault(turn.direction if turn else "", []).append((place, height))
    layers = [
        Layer("bars", [x for x, _ in pairs], [y for _, y in pairs], label, colour)
        for colour, (label, pairs) in enumerate(bars.items())
    ]
    ticks = {float(place): name for place, name in enumerate(found.models)}
    if found.by_likelihood:
        return Figure("Behind the best", layers, Axis(ticks=ticks), Axis("log-likelihood"))
    return Figure("Errors", layers, Axis(ticks=ticks), Axis(f"{found.loss} error"))


def series_figures(found: Comparison) -> list[Figure]:
    fitted = {name: each.fit for name, each in found.models.items()}
    elsewhere = {name: each.elsewhere for name, each in found.models.items() if each.elsewhere}
    return [
        _overlay(series, fits, suffix)
        for fits, suffix in ((fitted, ""), (elsewhere, ", with only the initial values refitted"))
        for series in (found.record.names if fits else ())
    ]


def _line(fit: Fit, series: str, name: str, colour: int) -> Layer:
    """A model with process noise is scored on its predictions, not on one run."""
    run = _run_of(fit.simulation, series)
    if fit.model.noisy and run.likelihood:
        return Layer(
            "line", run.time, run.likelihood.expected[series], f"{name}, a step ahead", colour
        )
    return Layer("line", *drawn_line(run, run.curve.observed[series]), name, colour)


def _overlay(series: str, fits: dict[str, Fit], suffix: str) -> Figure:
    record = next(iter(fits.values())).problem.record
    layers = [_line(fit, series, name, colour) for colour, (name, fit) in enumerate(fits.items())]
    counts = record.series[series]
    low, high = min(0.0, float(np.nanmin(counts))), float(np.nanmax(counts))
    # One model's spike between counts must not flatten the rest.
    top = high + (high - low) / 2
    clipped = top > low and any(np.nanmax(layer.y) > top for layer in layers)
    layers.append(Layer("points", record.time, counts, "counts", None))
    small = any(fit.simulation.groups for fit in fits.values())
    up = Axis(record.unit or series * (not small), limits=(low, top) if clipped else None)
    return Figure(series + suffix, layers, Axis(record.time_unit), up, small=small)


def _run_of(whole: Simulation, series: str) -> Simulation:
    return next((run for run in whole.groups.values() if series in run.observed), whole)
