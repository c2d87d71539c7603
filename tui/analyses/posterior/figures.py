"""The pictures of a posterior: predictive bands, marginals and pairs."""

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.inference.posterior.posterior import Posterior
from trapline.tui.analyses.simulate.figures import value_label
from trapline.tui.report.content import Axis, Figure, Layer

BINS = 40
MOST_MARGINALS, MOST_PAIRS, MOST_BANDS = 12, 3, 6
DOTS = 500


def band_figures(found: Posterior) -> list[Figure]:
    record, figures = found.problem.record, []
    for colour, (name, band) in enumerate(list(found.bands.items())[:MOST_BANDS]):
        middle = found.curves.get(name, band)
        at_counts = np.interp(band.time, middle.time, middle.q50)
        # New counts are drawn only at the record's times. Between those the band follows the curve.
        low, high = (
            middle.q50 + np.interp(middle.time, band.time, edge - at_counts)
            for edge in (band.q5, band.q95)
        )
        layers = [
            Layer("band", middle.time, low, "90% of new counts", colour, y2=high),
            Layer("line", middle.time, middle.q50, "median", colour),
            Layer("points", record.time, record.series[name], "counts", colour),
        ]
        axes = Axis(record.time_unit or "time"), Axis(value_label(record, [name]))
        figures.append(Figure(f"Predictive band for {name}", layers, *axes))
    return figures


def marginal_figures(found: Posterior) -> list[Figure]:
    """Derived terms come first, if there is not room for all."""
    names = [n for n, each in (found.values | found.derived).items() if each.q5 < each.q95]
    shown = sorted(names, key=lambda name: name in found.values)[:MOST_MARGINALS]
    return [_marginal(found, name) for name in names if name in shown]


def pair_figures(found: Posterior) -> list[Figure]:
    """The pairs that depend most on each other, with no value in two of them."""
    names, strengths = list(found.values), np.tril(np.nan_to_num(np.abs(found.correlation)), -1)
    figures: list[Figure] = []
    while len(figures) < MOST_PAIRS and strengths.any():
        second, first = map(int, np.unravel_index(strengths.argmax(), strengths.shape))
        strengths[[first, second]] = strengths[:, [first, second]] = 0
        pair = names[first], names[second]
        x, y = (found.draws[name][:, ::-1].T.ravel()[:DOTS] for name in pair)
        title = f"{pair[1]} against {pair[0]}, r = {found.correlation[second, first]:.2f}"
        across, up = (Axis(name, _is_wide(found.draws[name])) for name in pair)
        figures.append(Figure(title, [Layer("points", x, y)], across, up))
    return figures


def _is_wide(draws: Floats) -> bool:
    """Whether it is better seen on a log axis."""
    low, middle, high = np.quantile(draws, [0.005, 0.5, 0.995])
    return bool(draws.min() > 0 and high > 8 * middle and middle > 3 * low)


def _marginal(found: Posterior, name: str) -> Figure:
    draws, log = found.draws[name], _is_wide(found.draws[name])
    scaled = np.log10(draws) if log else draws
    low, high = np.quantile(scaled, [0.002, 0.998])
    edges = np.linspace(low, high, BINS + 1)
    heights = np.histogram(scaled, edges)[0] / (draws.size * (edges[1] - edges[0]))
    middles = (edges[1:] + edges[:-1]) / 2
    x = 10**middles if log else middles
    layers = [
        Layer("band", x, np.zeros(BINS), y2=heights),
        Layer("line", x, heights, "posterior"),
    ]
    if name in found.priors:
        prior = found.priors[name].density(x) * (x * np.log(10) if log else 1)
        layers.append(Layer("line", x, prior, "prior", None))
    up = Axis("density", limits=(0, 1.15 * float(heights.max())))
    return Figure(f"Posterior of {name}", layers, Axis(name, log), up)
