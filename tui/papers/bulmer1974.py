"""Bulmer (1974), recomputed. The printed figures are in bulmer1974.toml."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from trapline.data import load
from trapline.engine import Record, cycle, spectrum
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.cycle.cycle import Cycles, SeriesCycle
from trapline.engine.timeseries.spectrum.spectrum import Spectrum
from trapline.tui.analyses.cycle.figures import phase_figure
from trapline.tui.analyses.spectrum.figures import correlogram_figure
from trapline.tui.papers.checks import Check, Conclusion, Findings, all_match, matching, time_plot
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Bulmer, M. G. (1974). A statistical analysis of the 10-year cycle in Canada. "
    "Journal of Animal Ecology 43, 701–718."
)
PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
PERIOD = PRINTED["period"]
FIGURES = {
    "amplitude": ("amplitude", 0.01),
    "phase": ("phase", 0.1),
    "peak": ("peak", 0.1),
    "ratio": ("peak over trough", 0.1),
}
"""What each is called in a row, and its last printed digit."""
Trend = Literal[0, 1, 2]
TRENDS: dict[Trend, str] = {1: "linear", 2: "quadratic"}
BARTLETT_PERIOD = 114 / 12
WOLF_SPANS = {"wolf 1848–78": (1848, 1878), "wolf 1879–1909": (1879, 1909)}

MACKENZIE = "regions --series mackenzie_river"
SPECTRUM = f"trapline spectrum {MACKENZIE}"
FURS = f"trapline cycle furs --period {PERIOD}"
REGIONS = f"trapline cycle regions --years 1821:1913 --period {PERIOD}"
SUMMARY = (
    "Counts are in log10, with a period of 9.63 years and no trend. He removed a trend where he "
    "thought it necessary, without saying where, so each row that differs is tried with one."
)
Fits = Mapping[str, SeriesCycle]


def compute(progress: Progress) -> Findings:
    mackenzie = load("regions").select("mackenzie_river").between(1821, 1934)
    found = spectrum(mackenzie, lags=27).series["mackenzie_river"]
    progress(0.3, "the cycles")
    furs = cycle(load("furs"), period=PERIOD, reference="lynx", near=1900)
    trends: tuple[Trend, ...] = (0, *TRENDS)
    fits = {trend: _fits(furs.series["lynx"], trend) for trend in trends}
    species, _, regions = fits[0]
    rows = [
        *_periodogram(found),
        *_models(mackenzie),
        *_explained({trend: list(_tables(*each)) for trend, each in fits.items()}),
        *_residuals(furs),
        *_shapes(found, species, regions),
        *(Check(item, None, None, note=why) for item, why in PRINTED["unavailable"].items()),
    ]
    cyclic = {name: each for name, each in species.items() if each.cyclic}
    logs = np.log10(mackenzie.series["mackenzie_river"])
    title = "Fig. 1: lynx trapped in the Mackenzie River region"
    figures = [
        time_plot(title, mackenzie.time, {"": logs}, "log10 pelts"),
        replace(correlogram_figure({"lynx": found}, "year"), title="Fig. 2: its correlogram"),
        replace(phase_figure(cyclic, furs, "year"), title="Fig. 3: the species' phases, 1848–1909"),
        _regions_figure(regions),
    ]
    return Findings(rows, figures, SUMMARY, _conclusions(rows))


def _conclusions(rows: Sequence[Check]) -> list[Conclusion]:
    ours = {row.item: row.computed for row in rows}
    squares = np.array([ours[f"Table 2: {k}, mean square"] for k in ("mixed", "AR(2)", "sine")])
    levels = matching([row for row in rows if row.item.startswith("Table 3")], "significance")
    return [
        Conclusion(
            "A sine with one lag describes the lynx better than an AR(2) or a sine alone",
            int(squares.argmin()) == 0,
            "The residual mean squares are {:.4f}, {:.4f} and {:.4f}.".format(*squares),
        ),
        Conclusion(
            "Many furbearers shared the lynx's cycle from 1848 to 1909",
            levels[0] == levels[1],
            "His own test gives his level of significance for {} of the {} series that we "
            "have.".format(*levels),
        ),
        Conclusion(
            "The cycle is strongest and earliest in the Athabasca Basin",
            all_match(rows, "Fig. 4: the"),
            "This compares the estimates for ten regions, and is no test of their differences.",
        ),
        Conclusion(
            "Mink follow muskrat, and muskrat fall after mink",
            all_match(rows, "Residuals: mink", "Residuals: muskrat"),
            "This rests on three correlations between their residuals.",
        ),
        Conclusion(
            "Some species stopped cycling after 1920, and salmon cycle too",
            None,
            "Those series are not bundled.",
        ),
    ]


def _fits(lynx: SeriesCycle, trend: Trend) -> tuple[Fits, Fits, Fits]:
    """The series of Tables 3, 5 and 6."""
    fitted = partial(cycle, period=PERIOD, trend=trend)
    furs, poland = load("furs"), load("poland")
    species = _phased_from(lynx, fitted(furs, near=1900))
    for name, span in WOLF_SPANS.items():
        species[name] = _phased_from(lynx, fitted(furs.select("wolf").between(*span)))["wolf"]
    used = np.any([(poland.time >= a) & (poland.time <= b) for a, b in PRINTED["poland_spans"]], 0)
    early = fitted(Record(poland.time[used], {"lynx": poland.series["lynx"][used]}), near=1800)
    return species, early.series, _phased_from(lynx, fitted(load("regions").between(1821, 1913)))


def _tables(species: Fits, early: Fits, regions: Fits) -> Iterator[Check]:
    yield from _cycles("Table 3", PRINTED["furs"], species, FURS)
    command = f"trapline cycle poland --years 1751:1847 --period {PERIOD}"
    note = "Computed on his four spans of years; the command also uses the years between them."
    for row in _cycles("Table 5", PRINTED["poland"], early, command):
        yield replace(row, note=note)
    yield from _cycles("Table 6", PRINTED["regions"], regions, REGIONS)


def _explained(by_trend: Mapping[int, Sequence[Check]]) -> Iterator[Check]:
    """The rows with no trend. A trend explains one if it makes it match, and spoils no other."""

    def matches(trend: int, series: str) -> set[str]:
        own = [row for row in by_trend[trend] if row.item.startswith(f"{series},")]
        return {row.item for row in own if row.status == "matches"}

    for row in by_trend[0]:
        series = row.item.partition(",")[0]
        cures = [k for k in TRENDS if matches(k, series) >= {row.item, *matches(0, series)}]
        reason = f"It matches once a {TRENDS[cures[0]]} trend is removed." if cures else ""
        yield replace(row, reason=reason, shown=bool(cures))


def _phased_from(lynx: SeriesCycle, result: Cycles) -> dict[str, SeriesCycle]:
    """The series with their phases counted from the peak of the lynx for all Canada."""
    return {
        name: replace(
            each,
            phase=(each.peak - lynx.peak + PERIOD / 2) % PERIOD - PERIOD / 2,
            phase_se=float(np.hypot(each.peak_se, lynx.peak_se)),
        )
        for name, each in result.series.items()
    }


def _periodogram(found: Spectrum) -> Iterator[Check]:
    for first, last, printed in PRINTED["periodogram"]:
        which = f"component {first}" if first == last else f"mean of components {first}–{last}"
        ours = float(found.squares[first - 1 : last].mean())
        yield Check(f"Table 1: {which}", printed, ours, SPECTRUM, 0.01)


def _models(mackenzie: Record) -> Iterator[Check]:
    for kind, (squares, df, mean_square) in PRINTED["models"].items():
        period = BARTLETT_PERIOD if kind == "sine" else PERIOD
        fit = cycle(mackenzie, period=period).series["mackenzie_river"].models[kind].fit
        command = f"trapline cycle {MACKENZIE} --period {period:g}"
        note = "The sine is Bartlett's, with a period of 114/12 years." if kind == "sine" else ""
        item = f"Table 2: {'AR(2)' if kind == 'ar2' else kind},"
        yield Check(f"{item} sum of squares", squares, fit.rss, command, 0.001)
        yield Check(f"{item} d.f.", df, fit.df, command)
        yield Check(f"{item} mean square", mean_square, fit.variance, command, 0.0001, note)


def _cycles(table: str, printed: Mapping[str, Any], found: Fits, command: str) -> Iterator[Check]:
    for name, figures in printed.items():
        each, item, opens = found[name], f"{table}: {name}", command
        if name in WOLF_SPANS:
            opens += " --series wolf --years {}:{}".format(*WOLF_SPANS[name])
        yield Check(f"{item}, significance", figures["level"], _level(each), opens)
        for key in filter(figures.__contains__, FIGURES):
            (value, *error), (what, digit) = np.atleast_1d(figures[key]).tolist(), FIGURES[key]
            ours = getattr(each, key)
            yield Check(f"{item}, {what}", value, ours, opens, digit, date=key == "peak")
            if error:
                ours = each.amplitude_se if key == "amplitude" else each.peak_se
                yield Check(f"{item}, s.e. of {what}", error[0], ours, opens, digit)


def _level(found: SeriesCycle) -> str:
    return next((f"{level:g}%" for level in (0.1, 1, 5) if 100 * found.p_value < level), "none")


def _residuals(furs: Cycles) -> Iterator[Check]:
    links = furs.correlations()
    for item, (later, earlier, lag, printed) in PRINTED["residuals"].items():
        found = links.correlation[lag, links.names.index(later), links.names.index(earlier)]
        command = f"{FURS} --series mink,muskrat"
        yield Check(f"Residuals: {item}", printed, float(found), command, 0.01)


def _shapes(
    found: Spectrum, species: Mapping[str, SeriesCycle], regions: Mapping[str, SeriesCycle]
) -> Iterator[Check]:
    """What the text says that each figure shows."""
    command = f"{SPECTRUM} --lags 27"
    yield Check("Fig. 1: period, in whole years", 10, found.period, command, 0.5)
    largest = int(found.correlogram[1:].argmax()) + 1
    yield Check("Fig. 2: lag of the largest correlation", 1, largest, command)
    ahead = sum(each.cyclic and each.phase < 0 for name, each in species.items() if name != "lynx")
    note = "Marten, mink and muskrat. Only the bundled series are redrawn."
    yield Check("Fig. 3: furbearers ahead of the lynx", 3, ahead, FURS, note=note)
    for word, sign, key in (("strongest", 1, "amplitude"), ("earliest", -1, "phase")):
        heights = {name: sign * getattr(each, key) for name, each in regions.items()}
        top = max(heights, key=heights.__getitem__).removesuffix("_basin")
        yield Check(f"Fig. 4: the {word} region", "athabasca", top, REGIONS)


def _regions_figure(regions: Mapping[str, SeriesCycle]) -> Figure:
    cyclic = {name: each for name, each in regions.items() if each.cyclic}
    phase, amplitude = np.array([(each.phase, each.amplitude) for each in cyclic.values()]).T
    return Figure(
        "Fig. 4: the lynx cycle by region, 1821–1913",
        [Layer("points", phase, amplitude), Layer("labels", phase, amplitude, texts=list(cyclic))],
        Axis("years after the peak for all Canada", limits=(-0.6, 1.6)),
        Axis("amplitude"),
    )
