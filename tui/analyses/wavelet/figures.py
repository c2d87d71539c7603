"""The plots of `trapline wavelet`."""

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.timeseries.wavelet.pair import COHERENCE_LEVEL
from trapline.engine.timeseries.wavelet.wavelet import Coherence, Wavelet
from trapline.tui.report.content import DOUBTFUL, MARKED, PLAIN, Axis, Figure, Layer

MOST_COLUMNS = 600
RIDGE_POINTS = 24
NOT_TRUSTED = "near an end or gap"


def power_figure(result: Wavelet, name: str) -> Figure:
    each = result.series[name]
    heat = _heat(
        result, each.amplitude, each.power > each.level[:, None], each.trusted, "amplitude"
    )
    every = max(1, round(result.time.size / RIDGE_POINTS))
    shown = np.flatnonzero(each.confirmed[::every]) * every
    ridge = [Layer("points", result.time[shown], each.ridge[shown], "ridge", 1)]
    return Figure(
        f"{name}: strength of each period through time",
        [heat, *(ridge if shown.size else [])],
        *_axes(result),
        "Marked patches pass the 5% level for a point in red noise, as some do in any noise. "
        "The ridge is drawn only if the whole picture passed its test, and where it lasts.",
    )


def ridge_figure(result: Wavelet, name: str) -> Figure:
    each, kept = result.series[name], _columns(result)
    parts = ("not confirmed", ~each.confirmed, None), ("confirmed", each.confirmed, 1)
    layers = [
        Layer("points", result.time[kept], np.where(shown, each.ridge, np.nan)[kept], label, colour)
        for label, shown, colour in parts
    ]
    return Figure(f"{name}: the strongest period at each time", layers, *_axes(result))


def global_figure(result: Wavelet, names: list[str]) -> Figure:
    layers = []
    for colour, name in enumerate(names):
        mean = np.sqrt(np.nanmean(result.series[name].amplitude ** 2, axis=1))
        layers.append(Layer("line", result.period, mean, name, colour))
    note = "The root mean square over time. The ends lower it at long periods."
    return Figure("Amplitude over all times", layers, _axes(result)[1], Axis("amplitude"), note)


def coherence_figure(result: Wavelet, pair: Coherence) -> Figure:
    high = pair.coherence > COHERENCE_LEVEL
    return Figure(
        "Coherence of {} and {}".format(*pair.names),
        [_heat(result, pair.coherence, high, pair.trusted, "coherence")],
        *_axes(result),
        f"Marked patches are above {COHERENCE_LEVEL}. Unrelated series have them at about 1 point "
        "in 20, and more often at a period that both have.",
    )


def lead_figure(result: Wavelet, pair: Coherence) -> Figure:
    row, kept = int(np.abs(result.period - pair.period).argmin()), _columns(result)
    lead = pair.phase[row] / (2 * np.pi) * pair.period
    sound = pair.trusted[row] & (pair.coherence[row] > COHERENCE_LEVEL)
    parts = ("not coherent, or not trusted", ~sound, None), ("coherent", sound, 0)
    layers = [
        Layer("points", result.time[kept], np.where(shown, lead, np.nan)[kept], label, colour)
        for label, shown, colour in parts
    ]
    return Figure(
        "Lead of {} over {}".format(*pair.names)
        + f", at a period of {result.record.duration(pair.period)}",
        [Layer("rules", y=[0.0], colour=None), *layers],
        _axes(result)[0],
        Axis(f"{result.record.time_unit}s", limits=(-pair.period / 2, pair.period / 2)),
        f"Below zero, {pair.names[1]} is ahead.",
    )


def _axes(result: Wavelet) -> tuple[Axis, Axis]:
    unit, (shortest, longest) = result.record.time_unit, result.period[[0, -1]].tolist()
    return Axis(unit), Axis(f"period, {unit}s", log=True, limits=(shortest, longest))


def _columns(result: Wavelet) -> slice:
    return slice(None, None, -(-result.time.size // MOST_COLUMNS))


def _heat(result: Wavelet, values: Floats, high: Bools, trusted: Bools, label: str) -> Layer:
    kept = _columns(result)
    standing = np.where(trusted[:, kept], np.where(high[:, kept], MARKED, PLAIN), DOUBTFUL)
    return Layer(
        "heat",
        result.time[kept],
        result.period,
        label,
        z=values[:, kept].ravel(),
        standing=standing.ravel().astype(float),
        texts=("as in noise", NOT_TRUSTED),
    )
