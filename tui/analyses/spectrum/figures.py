"""The plots of `spectrum`, which `var` and the papers draw too."""

from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.stats.regression import NORMAL_95
from trapline.engine.timeseries.spectrum.lags import CrossCorrelation
from trapline.engine.timeseries.spectrum.spectrum import Spectrum
from trapline.tui.report.content import Axis, Figure, Layer

Along = Literal["frequency", "period"]


def power_figure(spectra: Mapping[str, Spectrum], unit: str) -> Figure:
    layers = [
        Layer("line", each.lomb_scargle.period, each.lomb_scargle.power, name, colour)
        for colour, (name, each) in enumerate(spectra.items())
    ]
    name, first = next(iter(spectra.items()))
    period = first.lomb_scargle.period
    # A density spreads the variance over the Fourier frequencies, which are 1/length apart.
    limit = first.red_noise_limit(1 / period) / (first.total * first.step)
    top = min(1.0, 1.1 * max(each.lomb_scargle.power.max() for each in spectra.values()))
    band = Layer(
        "band", period, 0 * period, f"red noise like {name}", None, y2=np.minimum(limit, top)
    )
    return Figure(
        "Variance explained by a sine of each period (Lomb–Scargle)",
        [band, *layers],
        Axis(f"period, {unit}s", log=True),
        Axis("share of variance"),
        "Red noise wanders but has no cycle. At any one period it stays in the band 95% of the "
        "time, so it leaves the band somewhere quite often.",
    )


def correlogram_figure(spectra: Mapping[str, Spectrum], unit: str) -> Figure:
    band = NORMAL_95 / np.sqrt(min(each.rows for each in spectra.values()))
    layers = [Layer("rules", y=[-band, band], colour=None)]
    for colour, (name, each) in enumerate(spectra.items()):
        lags = each.step * np.arange(each.correlogram.size, dtype=float)
        layers.append(Layer("line", lags, each.correlogram, name, colour))
    return Figure(
        "Correlogram",
        layers,
        Axis(f"lag, {unit}s"),
        Axis("correlation", limits=(-1, 1)),
        "White noise stays between the level lines 95% of the time.",
    )


def density_figure(
    name: str,
    found: Spectrum,
    along: Along,
    unit: str,
    model: Callable[[Floats], Floats] | None = None,
) -> Figure:
    """The raw and smoothed densities, and that of a `model`, given as a function of frequency."""
    smooth = found.smoothed
    longest = min(found.steps * found.step, max(4 * found.period, 20 * found.step))

    def placed(frequency: Floats, density: Floats) -> tuple[Floats, Floats]:
        if along == "frequency":
            return frequency, density
        # Multiplying by f² keeps the area under the curve equal to the variance.
        shown = frequency * longest >= 1 - 1e-9
        return 1 / frequency[shown][::-1], (density * frequency**2)[shown][::-1]

    x, low = placed(smooth.frequency, smooth.low)
    layers = [
        Layer("band", x, low, "95% band", None, y2=placed(smooth.frequency, smooth.high)[1]),
        Layer("points", *placed(found.frequency, found.density), "periodogram", 1),
        Layer("line", *placed(smooth.frequency, smooth.density), "smoothed", 0),
    ]
    if model:
        layers.append(Layer("line", *placed(smooth.frequency, model(smooth.frequency)), "model", 2))
    else:
        limit = placed(smooth.frequency, found.red_noise_limit(smooth.frequency))[1]
        # Red noise can rise without limit at low frequencies, and must not flatten the rest.
        top = max(np.max(layers[0].y2), np.max(layers[1].y, initial=0))
        layers.append(Layer("line", x, np.where(limit <= top, limit, np.nan), "red noise, 95%", 2))
    return Figure(
        f"Spectrum of {name}",
        layers,
        _axis(along, unit),
        Axis("density"),
        f"Area is variance. Parzen window of {smooth.window} lags, on {smooth.df:.1f} d.f.",
    )


def cumulative_figure(spectra: Mapping[str, Spectrum], along: Along, unit: str) -> Figure:
    layers = []
    for colour, (name, each) in enumerate(spectra.items()):
        x, y = each.frequency, each.cumulative
        if along == "period":
            x, y = 1 / x[::-1], np.cumsum(np.diff(y, prepend=0)[::-1])
        layers.append(Layer("line", x, y, name, colour))
    return Figure(
        "Cumulative spectrum",
        layers,
        Axis(_axis(along, unit).label, log=along == "period"),
        Axis("share of variance", limits=(0, 1)),
        "A sudden rise is a cycle, and its height is the cycle's share of the variance.",
    )


def cross_figure(cross: CrossCorrelation, unit: str) -> Figure:
    first, second = cross.names
    return Figure(
        f"Cross-correlation of {first} and {second}",
        [
            Layer("rules", x=[0], y=[0], colour=None),
            Layer("line", cross.lag, cross.correlation),
            Layer("points", [cross.best_lag], [cross.best_correlation], "best lag", 1),
        ],
        Axis(f"{unit}s by which {first} is ahead"),
        Axis("correlation", limits=(-1, 1)),
    )


def _axis(along: Along, unit: str) -> Axis:
    return Axis(f"period, {unit}s" if along == "period" else f"frequency, cycles a {unit}")
