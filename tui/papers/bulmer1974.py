"""Bulmer (1974), recomputed. The printed figures are in bulmer1974.toml."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trapline.data import load
from trapline.engine import Record, cycle, spectrum
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.cycle.cycle import Cycles, SeriesCycle
from trapline.engine.timeseries.spectrum.spectrum import Spectrum
from trapline.tui.analyses.cycle.figures import phase_figure
from trapline.tui.analyses.spectrum.figures import correlogram_figure
from trapline.tui.papers.checks import Check, Findings, time_plot
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Bulmer, M. G. (1974). A statistical analysis of the 10-year cycle in Canada. "
    "Journal of Animal Ecology 43, 701–718."
)
PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
PERIOD = PRINTED["period"]
# He removed a trend "if necessary" without saying where, and we remove none. These allow for that.
AMPLITUDE_TOLERANCE = 0.02
PHASE_TOLERANCE = 0.15
BARTLETT_PERIOD = 114 / 12
WOLF_SPANS = {"wolf 1848–78": (1848, 1878), "wolf 1879–1909": (1879, 1909)}

MACKENZIE = "regions --series mackenzie_river"
SPECTRUM = f"trapline spectrum {MACKENZIE}"
FURS = f"trapline cycle furs --period {PERIOD}"
REGIONS = f"trapline cycle regions --years 1821:1913 --period {PERIOD}"
SUMMARY = (
    "The periodogram, the mixed model, the amplitudes and phases of the species and regions that "
    "we have counts for, and the mink–muskrat correlations come out as printed. The amplitude of "
    "the earliest lynx series does not, and our standard errors are somewhat smaller than his. "
    "Counts are in log10, with a period of 9.63 years and no trend."
)


def compute(progress: Progress) -> Findings:
    mackenzie = load("regions").select("mackenzie_river").between(1821, 1934)
    found = spectrum(mackenzie, lags=27).series["mackenzie_river"]
    progress(0.3, "the cycles")
    furs = cycle(load("furs"), period=PERIOD, reference="lynx", near=1900)
    lynx = furs.series["lynx"]
    species = dict(furs.series)
    for name, span in WOLF_SPANS.items():
        wolf = cycle(load("furs").select("wolf").between(*span), period=PERIOD)
        species[name] = _phased_from(lynx, wolf)["wolf"]
    regions = _phased_from(lynx, cycle(load("regions").between(1821, 1913), period=PERIOD))
    rows = [
        *_periodogram(found),
        *_models(mackenzie),
        *_cycles("Table 3", PRINTED["furs"], species, FURS),
        *_poland(),
        *_cycles("Table 6", PRINTED["regions"], regions, REGIONS),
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
    return Findings(rows, figures, SUMMARY)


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
        reason = "Unexplained. Our components add up to the total sum of squares exactly."
        ours, why = float(found.squares[first - 1 : last].mean()), reason if first == 14 else ""
        yield Check(f"Table 1: {which}", printed, ours, SPECTRUM, 0.01, reason=why)


def _models(mackenzie: Record) -> Iterator[Check]:
    for kind, (squares, df, mean_square) in PRINTED["models"].items():
        period = BARTLETT_PERIOD if kind == "sine" else PERIOD
        fit = cycle(mackenzie, period=period).series["mackenzie_river"].models[kind].fit
        command = f"trapline cycle {MACKENZIE} --period {period:g}"
        note = "The sine is Bartlett's, with a period of 114/12 years." if kind == "sine" else ""
        reason = "Unexplained, but too small to show in the mean square." if kind != "mixed" else ""
        item = f"Table 2: {'AR(2)' if kind == 'ar2' else kind},"
        yield Check(f"{item} sum of squares", squares, fit.rss, command, 0.001, reason=reason)
        yield Check(f"{item} d.f.", df, fit.df, command)
        yield Check(f"{item} mean square", mean_square, fit.variance, command, 0.0001, note)


def _cycles(
    table: str, printed: Mapping[str, Any], found: Mapping[str, SeriesCycle], command: str
) -> Iterator[Check]:
    tolerances = {"amplitude": AMPLITUDE_TOLERANCE, "phase": PHASE_TOLERANCE, "peak": 0.1}
    errors: dict[str, list[tuple[float, float]]] = {"amplitude": [], "timing": []}
    for name, figures in printed.items():
        each, item, opens = found[name], f"{table}: {name}", command
        if name in WOLF_SPANS:
            opens += " --series wolf --years {}:{}".format(*WOLF_SPANS[name])
        yield Check(f"{item}, significance", figures["level"], _level(each), opens)
        for key in filter(figures.__contains__, tolerances):
            value, *error = figures[key]
            yield Check(f"{item}, {key}", value, getattr(each, key), opens, tolerances[key])
            if error and key == "amplitude":
                errors["amplitude"].append((error[0], each.amplitude_se))
            elif error:
                errors["timing"].append((error[0], each.peak_se))
        if "ratio" in figures:
            yield Check(f"{item}, peak over trough", figures["ratio"], each.ratio, opens, 0.1)
    reason = "Unexplained: both are by the delta method, but ours are mostly the smaller."
    for (kind, pairs), digit in zip(errors.items(), (0.01, 0.1), strict=True):
        his, ours = np.mean(pairs, axis=0).tolist()
        yield Check(f"{table}: mean s.e. of {kind}", his, ours, command, digit, reason=reason)


def _level(found: SeriesCycle) -> str:
    return next((f"{level:g}%" for level in (0.1, 1, 5) if 100 * found.p_value < level), "none")


def _poland() -> Iterator[Check]:
    record = load("poland")
    used = np.any([(record.time >= a) & (record.time <= b) for a, b in PRINTED["poland_spans"]], 0)
    spans = Record(record.time[used], {"lynx": record.series["lynx"][used]})
    found = cycle(spans, period=PERIOD, near=1800).series
    command = f"trapline cycle poland --years 1751:1847 --period {PERIOD}"
    reason = "Unexplained. Our counts are from one scanned copy of Poland's returns."
    note = "Computed on his four spans of years; the command also uses the years between them."
    for row in _cycles("Table 5", PRINTED["poland"], found, command):
        known = reason if row.item.endswith(", amplitude") else row.reason
        yield replace(row, reason=known, note=note)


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
    ahead = sum(each.cyclic and each.phase < 0 for each in species.values())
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
