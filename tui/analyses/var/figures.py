"""The plots of `var`."""

from dataclasses import replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.timeseries.spectrum.spectrum import sample_spectrum
from trapline.engine.timeseries.var.arma import SingleSpecies
from trapline.engine.timeseries.var.process import Process, spectral_peak
from trapline.engine.timeseries.var.var import VarFit
from trapline.tui.analyses.spectrum.figures import Along, density_figure
from trapline.tui.report.content import Axis, Figure, Layer

CONTOUR_STEPS = (4, 6, 10)
ELLIPSE_RADIUS = np.sqrt(-2 * np.log(0.05))
"""A bivariate normal has 95% of its mass within this many standard deviations."""


def spectrum_figure(fit: VarFit, index: int, along: Along) -> Figure:
    """The model's spectrum of one series, over the sample's."""
    name = fit.names[index]

    def model(frequency: Floats) -> Floats:
        return fit.step * fit.process.density(frequency * fit.step)[:, index]

    sample = sample_spectrum(fit.record, name)
    return density_figure(name, sample, along, fit.record.time_unit, model)


def triangle_figure(fit: VarFit) -> Figure:
    """Where the AR coefficients lie among all that are stationary, with contours of the period."""
    marks = _estimates(fit, None)
    x, y = (
        (min(-most, *values), max(most, *values))
        for most, values in ((2.1, marks[0].x), (1.1, marks[0].y))
    )
    words = ["no cycle", "cycles", "grows", "grows"]
    names = Layer(
        "labels", [-0.35, -0.9, -2, 1.4], [0.35, -0.6, 0.5, 0.5], colour=None, texts=words
    )
    return Figure(
        "The AR triangle",
        [*_edges(), *_contours(fit.step), names, *marks],
        Axis("φ1, the effect of one step ago", limits=x),
        Axis("φ2, of two steps ago", limits=y),
        "Inside the triangle a disturbance dies away, and below the arch it swings as it does so. "
        f"Numbered lines give the period in {fit.record.time_unit}s; the ellipse is a 95% region.",
    )


def coefficients_figure(fit: VarFit, single: SingleSpecies | None) -> Figure:
    marks = _estimates(fit, single)
    x = _view(np.concatenate([mark.x for mark in marks]), 2.1)
    y = _view(np.concatenate([mark.y for mark in marks]), 1.1)
    across, up = Axis("φ1", limits=x), Axis("φ2", limits=y)
    return Figure(
        "The AR coefficients", [*_edges(), *marks], across, up, "Ellipses are 95% regions."
    )


def _estimates(fit: VarFit, single: SingleSpecies | None) -> list[Layer]:
    estimates = [("full model", fit.process.ar, fit.ar_covariance)]
    if single:
        fits = (*single.alone, single.shared)
        labels = (*(f"{name} alone" for name in fit.names), "equal AR")
        estimates += [(label, e.ar, e.ar_covariance) for label, e in zip(labels, fits, strict=True)]
    marks = []
    for colour, (label, centre, covariance) in enumerate(estimates):
        if np.isfinite(covariance).all():
            marks.append(Layer("line", *_ellipse(centre, covariance), colour=colour))
        marks.append(Layer("points", [centre[0]], [centre[1]], label, colour))
    return marks


def _ellipse(centre: tuple[float, float], covariance: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(covariance)
    angle = np.linspace(0, 2 * np.pi, 80)
    x, y = vectors * np.sqrt(np.maximum(values, 0)) @ np.array([np.cos(angle), np.sin(angle)])
    return centre[0] + ELLIPSE_RADIUS * x, centre[1] + ELLIPSE_RADIUS * y


def _view(values: Floats, most: float) -> tuple[float, float]:
    """Close enough to tell the ellipses apart, and wide enough to show the nearest edges."""
    return max(float(values.min()) - 0.2, -most), min(float(values.max()) + 0.2, most)


def _edges() -> list[Layer]:
    first = np.linspace(-2, 2, 101)
    return [
        Layer("line", [-2, 0, 2, -2], [-1, 1, -1, -1], colour=None),
        Layer("line", first, -(first**2) / 4, colour=None),
    ]


def _contours(step: float) -> list[Layer]:
    radius, layers = np.linspace(0, 1, 30), []
    for steps in CONTOUR_STEPS:
        first, second = 2 * radius * np.cos(2 * np.pi / steps), -(radius**2)
        layers.append(Layer("line", first, second, colour=5))
        layers.append(
            Layer("labels", first[-1:], second[-1:], colour=5, texts=[f"{steps * step:.3g}"])
        )
    return layers


def residual_figure(fit: VarFit, index: int, shown: int) -> Figure:
    """The residuals of the first `shown` series against one series a step earlier."""
    layers = [
        Layer("points", fit.values[:-1, index], fit.residuals[1:, colour], name, colour)
        for colour, name in enumerate(fit.names[:shown])
    ]
    return Figure(
        f"Residuals against lagged {fit.names[index]}",
        [Layer("rules", y=[0], colour=None), *layers],
        Axis(f"{fit.names[index]} one step earlier"),
        Axis("residual"),
        "A bend in either cloud would show an effect that is not linear.",
    )


def peak_figure(process: Process, names: tuple[str, ...], step: float, unit: str) -> Figure:
    """Where the spectrum of an ARMA(2,1) peaks as its MA coefficient varies (Vik's Fig. 4)."""
    arma = [process.arma(0), process.arma(1)]
    ma = np.linspace(-1, 1, 81)
    layers = []
    for colour, along in enumerate(("period", "frequency"), start=2):
        peaks = [spectral_peak(replace(arma[0], ma=each), along == "period") for each in ma]
        # A peak that slides towards frequency 0 has no useful period.
        period = np.array([peak if peak < 100 else np.nan for peak in peaks]) * step
        layers.append(Layer("line", ma, period, f"density by {along}", colour))
    for colour, (name, each) in enumerate(zip(names, arma, strict=True)):
        layers.append(Layer("points", [each.ma], [step * spectral_peak(each, True)], name, colour))
    return Figure(
        "The spectral peak against the MA coefficient",
        layers,
        Axis("MA coefficient", limits=(-1, 1)),
        Axis(f"peak period, {unit}s"),
        "The AR coefficients are held at the fitted model's.",
    )
