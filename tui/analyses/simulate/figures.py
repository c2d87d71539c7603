"""The pictures of a run: series, phase loops, spectra and chirality."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.record import Record
from trapline.engine.problem.simulation import Chiralities, Simulation
from trapline.engine.stats.chirality import Chirality, group_means
from trapline.engine.stats.periodogram import periodogram
from trapline.engine.stats.repetition import exact_period, goes_round, repeats
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.report.text import number

MISSES = {
    "peak": "miss, as a share of its series' peak",
    "relative": "miss, as a share of its count",
    "plain": "miss",
    "log": "miss, in natural logarithms",
}
"""What a residual is under each loss of least squares."""
_FLATTENED = 10
"""A series this many times smaller than another is flat beside it, unless the axis is log."""
_MOST_TIMES = 7
_LABELS_APART = 0.25
"""As a share of the range of the counts."""


@lru_cache(maxsize=4)
def loops_of(simulation: Simulation) -> Chiralities:
    """Its chiralities where there is a cycle. Any bent line has one, but goes round nothing."""
    record, curve, turns = simulation.record, simulation.curve, simulation.chirality

    def kept(
        each: Chirality | None, time: Floats, series: Mapping[str, Floats], noisy: bool
    ) -> Chirality | None:
        pair = [series[name] for name in each.axes] if each else []
        return each if pair and goes_round(time, pair, noisy=noisy) else None

    late = np.array(list(curve.states.values()))[:, curve.time.size // 2 :]
    data = kept(turns.data, record.time, record.series, True) if record else None
    if curve.coarse or (simulation.model.step and exact_period(late) == 2):
        return Chiralities(data, None, None)
    return Chiralities(
        data,
        kept(turns.observed, curve.time, curve.observed, False),
        kept(turns.states, curve.time, curve.states, False),
    )


def turning(chirality: Chirality | None) -> str:
    """As in "clockwise: lynx leads"."""
    if chirality is None:
        return "no direction"
    leads = f": {chirality.leader} leads" if chirality.leader else ""
    return chirality.direction + leads


def drawn_line(simulation: Simulation, values: Floats) -> tuple[Floats, Floats]:
    """The times and heights of a line along its curve. A map has a level step at each time."""
    time, step = simulation.curve.time, simulation.model.step
    if step is None:
        return time, values
    return np.add.outer(time, [-step / 2, step / 2]).ravel().clip(time[0], time[-1]), values.repeat(
        2
    )


def _loop(simulation: Simulation, x: Floats, y: Floats, label: str = "") -> Layer:
    """A map has no path between its values."""
    return Layer("points" if simulation.model.step else "path", x, y, label, 2)


def series_figure(simulation: Simulation) -> Figure:
    """What the model would have us observe, with any counts on top."""
    curve, record = simulation.curve, simulation.record
    layers = [
        Layer("line", *drawn_line(simulation, values), f"{name} model" if record else name, colour)
        for colour, (name, values) in enumerate(curve.observed.items())
    ]
    if record is None:
        return Figure("Series", layers, Axis("time"), Axis(value_label(None, curve.observed)))
    layers += [
        Layer("points", record.time, record.series[name], name, colour)
        for colour, name in enumerate(curve.observed)
        if name in record.series
    ]
    # A diverging trial must not flatten the counts.
    counts = np.concatenate(list(record.series.values()))
    drawn = np.concatenate(list(curve.observed.values()))
    low, high = float(np.nanmin(counts)), float(np.nanmax(counts))
    reach = 2 * (high - low or abs(high))
    diverges = np.any((drawn > high + reach) | (drawn < low - reach))
    limits = (min(0.0, low), high + reach / 2) if diverges else None
    up = Axis(value_label(record, curve.observed), limits=limits)
    units = own_units(record, curve.observed)
    peaks = [np.nanmax(values) for values in record.series.values()]
    if units and low > 0 and high > _FLATTENED * min(peaks):
        strays = diverges or np.any(drawn < low / 10)
        up = Axis(up.label, True, (low / 10, 3 * high) if strays else None)
    return Figure("Series", layers, time_axis(simulation), up, units=units)


def states_figure(simulation: Simulation) -> Figure:
    """The populations themselves, on a log axis where their sizes differ too much to share one."""
    curve = simulation.curve
    layers = [
        Layer("line", *drawn_line(simulation, values), name, colour)
        for colour, (name, values) in enumerate(curve.states.items())
    ]
    table = np.nan_to_num(list(curve.states.values()))
    peaks = table.max(axis=1)[table.any(axis=1)]
    log = bool(peaks.size and table.min() >= 0 and peaks.max() / 30 > peaks.min())
    # One that dies out must not squeeze the others against the top.
    floor = 1e-4 * float(peaks.min()) if log else 0.0
    limits = (floor, 2 * float(peaks.max())) if log and table.min() < floor else None
    return Figure("Populations", layers, time_axis(simulation), Axis("size", log, limits))


def phase_figure(
    simulation: Simulation, *, loops: bool = True, until: float | None = None
) -> Figure | None:
    """The first two observations against each other; None where there is only one.

    With `until`, only as far as that time.
    """
    record, turns, curve = simulation.record, loops_of(simulation), simulation.curve
    if len(simulation.observed) < 2:
        return None
    x, y, *_ = simulation.observed
    seen = curve.time <= (np.inf if until is None else until)
    layers = [_loop(simulation, curve.observed[x][seen], curve.observed[y][seen], "model")]
    if record and x in record.series and y in record.series:
        layers += data_loop(record, x, y, until)
    title = f"Phase, {turning(turns.observed)}" if loops and turns.observed else "Phase"
    return Figure(title, layers, Axis(x), Axis(y))


def data_loop(record: Record, x: str, y: str, until: float | None = None) -> list[Layer]:
    """The counts joined in order of time, with a few of their times; or with `until`, the last."""
    times, rows = np.unique(record.time, return_inverse=True)
    points = np.array([group_means(record.series[name], rows) for name in (x, y)])
    known = np.flatnonzero(np.isfinite(points).all(axis=0))
    if until is None:
        named = known[_spread_out(points[:, known])] if known.size else known
    else:
        points, named = points[:, times <= until], known[times[known] <= until][-1:]
    texts = [number(time, date=True) for time in times[named]]
    return [
        Layer("path", points[0], points[1], "data", 3),
        Layer("points", points[0, named], points[1, named], colour=3),
        Layer("labels", points[0, named], points[1, named], colour=3, texts=texts),
    ]


def _spread_out(points: Floats) -> list[int]:
    """The first point, then the outermost, where there is room to write beside them."""
    shares = (points - points.min(axis=1, keepdims=True)) / (
        np.ptp(points, axis=1)[:, None] + 1e-300
    )
    chosen, free = [0], np.ones(shares.shape[1], dtype=bool)
    outwards = np.hypot(*(shares - shares.mean(axis=1, keepdims=True)))
    while len(chosen) < _MOST_TIMES:
        free &= np.hypot(*(shares - shares[:, chosen[-1:]])) > _LABELS_APART
        if not free.any():
            break
        chosen.append(int(np.where(free, outwards, -1).argmax()))
    return sorted(chosen)


def residual_figure(simulation: Simulation, residuals: Mapping[str, Floats]) -> Figure:
    in_sds = "miss, in standard deviations"
    layers = [
        Layer("points", simulation.time, residuals[name], name, colour)
        for colour, name in enumerate(simulation.observed)
        if name in residuals
    ]
    return Figure(
        "One-step residuals" if simulation.model.noisy else "Residuals",
        [Layer("rules", y=[0.0], colour=None), *layers],
        time_axis(simulation),
        Axis(in_sds if simulation.likelihood else MISSES.get(simulation.loss or "", in_sds)),
        "Above 0, the model is too high. Long runs on one side show what it misses.",
    )


def value_label(record: Record | None, names: Collection[str]) -> str:
    return (record and record.unit) or (next(iter(names)) if len(names) == 1 else "value")


def own_units(record: Record, names: Collection[str]) -> dict[int, str]:
    """Series are known to share a unit only if their record has one."""
    return {} if record.unit or len(names) < 2 else dict(enumerate(names))


def states_phase_figure(simulation: Simulation) -> Figure | None:
    if len(simulation.states) < 2:
        return None
    x, y, *_ = simulation.states
    turn = loops_of(simulation).states
    title = f"Populations, {turning(turn)}" if turn else "Populations, phase"
    loop = _loop(simulation, simulation.curve.states[x], simulation.curve.states[y])
    return Figure(title, [loop], Axis(x), Axis(y))


def spectrum_figure(simulation: Simulation) -> Figure:
    """The periodograms of the last matched series and of the model's, at the same times."""
    record, time = simulation.record, simulation.time
    name = record.names[-1] if record else next(iter(simulation.observed))
    curves = {f"{name} model": simulation.observed[name]}
    if record:
        curves[name] = record.series[name]
    spectra = {label: periodogram(time, values) for label, values in curves.items()}
    layers = [
        Layer("line", found.period, found.power, label, colour)
        for colour, (label, found) in enumerate(spectra.items(), 2)
    ]
    peak = spectra[f"{name} model"].peak
    title = "Spectrum"
    if peak and repeats(time, simulation.observed[name], peak):
        title += f", peak at {record.duration(peak) if record else format(peak, '.3g')}"
    return Figure(title, layers, Axis("period"), Axis("share of variance"))


def chirality_figure(simulation: Simulation) -> Figure:
    """Point chirality, each curve over its own largest value (Deng 2018, Fig. 4b)."""
    turns = simulation.chirality
    curves = {"data": turns.data, "model": turns.observed, "populations": turns.states}
    if turns.observed and turns.states and turns.observed.mean == turns.states.mean:
        del curves["populations"]  # They are what is observed, and would only hide that line.
    layers = [Layer("rules", y=[0.0], colour=None)]
    for colour, (label, each) in enumerate(curves.items()):
        if each:
            layers.append(Layer("line", each.time, each.points / each.largest, label, colour))
    up = Axis("share of each curve's largest")
    return Figure("Chirality, clockwise below zero", layers, time_axis(simulation), up)


def time_axis(simulation: Simulation) -> Axis:
    return Axis(simulation.record.time_unit if simulation.record else "time")
