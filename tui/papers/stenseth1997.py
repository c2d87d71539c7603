"""Stenseth et al. (1997): Table 1, the figures quoted from it, and Figs. 1B, 2B and 3."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from trapline.data import load
from trapline.data.records.stenseth import labelled, table1
from trapline.engine import Record, structure, threshold
from trapline.engine.core.prepare import joined
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.structure.structure import METHODS, SeriesStructure
from trapline.engine.timeseries.structure.trophic import ar_coefficients
from trapline.tui.analyses.structure.figures import lag_figures
from trapline.tui.papers.checks import Check, Findings
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Stenseth, N. C., Falck, W., Bjørnstad, O. N. and Krebs, C. J. (1997). Population regulation "
    "in snowshoe hare and Canadian lynx: asymmetric food web configurations between hare and "
    "lynx. Proceedings of the National Academy of Sciences 94: 5147–5152."
)
Structures = Mapping[str, SeriesStructure]

LAST_DIGIT = 0.01
TSAY_TOLERANCE = 0.02
CV_TOLERANCE = {"kernel": 0.08, "local_linear": 0.02, "additive": LAST_DIGIT, "linear": 0.04}
"""The paper does not say which kernel widths it tried, nor on which rows it scored."""

OTHER_PELTS = "Our hare pelts (MacLulich 1957, from 1849) are a close relative of H1, not H1"
SMOOTHER = "It depends on the smoother, and ours is not the S-PLUS routine that the paper used"
NO_SETTINGS = "The paper gives no settings for this test, so only rough agreement is expected"
OTHER_ERRORS = "Ours are from least squares; the paper does not say how it found its own"
OWN_TABLE = "The text also disagrees with the paper's own Table 1"
KNOWN = {
    ("L5", "kernel order"): "Orders 3 and 4 score almost alike, and the paper's widths are unknown",
    ("L8", "local linear CV"): "unexplained",
}

QUOTED = {
    "hare α1 − 1": ("H", 0, (-0.38, -0.05, -0.23)),
    "hare α2": ("H", 1, (0.06, 0.11, 0.09)),
    "hare α3": ("H", 2, (-0.52, -0.24, -0.38)),
    "lynx α1 − 1": ("L", 0, (0.01, 0.48, 0.26)),
    "lynx α2": ("L", 1, (-0.84, -0.27, -0.63)),
}
"""The least, greatest and mean coefficient given in the text, by species and lag."""


def compute(progress: Progress) -> Findings:
    record = labelled(joined(load("maclulich"), load("regions")), table1())
    fits = {}
    for done, label in enumerate(record.names):
        progress(done / len(record.names), label)
        fits[label] = structure(record.select(label), order=_order(label)).series[label]
    rows = [row for label, fit in fits.items() for row in _table_rows(label, fit)]
    rows += [*_text_rows(fits), *_mackenzie_rows(record.select("L3")), *_figure_rows(fits)]
    return Findings(
        rows,
        list(_figures(fits)),
        "The orders, AR coefficients and Tsay tests of Table 1 are reproduced for the lynx and the "
        "hare questionnaires, with them the finding of order two for lynx and three for hares. "
        "Our hare pelts are not quite the paper's. The additive model and the two other tests "
        "depend on settings that the paper does not give, and agree only roughly.",
    )


def _order(label: str) -> int:
    return 3 if label.startswith("H") else 2


def _command(label: str) -> str:
    row = table1()[label]
    column = row["column"]
    series = f"--sum both={column} --series both" if "+" in column else f"--series {column}"
    source = "maclulich" if label.startswith("H") else "regions"
    return (
        f"trapline structure {source} {series} --years {row['first']}:{row['last']} "
        f"--interpolate log --order {_order(label)}"
    )


def _table_rows(label: str, fit: SeriesStructure) -> Iterator[Check]:
    printed, command = table1()[label], _command(label)

    def row(item: str, column: str, ours: float, tolerance: float, reason: str = "") -> Check:
        reason = OTHER_PELTS if label == "H1" else KNOWN.get((label, item), reason)
        item = f"Table 1: {label} {item}"
        return Check(item, float(printed[column]), float(ours), command, tolerance, reason=reason)

    for method in METHODS:
        name, reason = method.replace("_", " "), SMOOTHER if method == "additive" else ""
        least = fit.orders.cv[method].min()
        yield row(f"{name} order", f"{method}_order", fit.orders.best[method], 0, reason)
        yield row(f"{name} CV", f"{method}_cv", least, CV_TOLERANCE[method], reason)
    yield row("Tsay p", "tsay_p", fit.tsay_p, TSAY_TOLERANCE)
    yield row("Hjellvik–Tjøstheim p", "hjellvik_p", fit.hjellvik_p, LAST_DIGIT, NO_SETTINGS)
    yield row("additivity p", "additivity_p", fit.additivity_p, LAST_DIGIT, NO_SETTINGS)
    for lag in range(1, fit.order + 1):
        ar, slope = fit.linear.coefficients[lag - 1], fit.additive.slopes[lag - 1]
        yield row(f"AR lag {lag}", f"ar{lag}", ar, LAST_DIGIT)
        yield row(f"additive slope, lag {lag}", f"slope{lag}", slope, LAST_DIGIT, SMOOTHER)
    yield row("2 s.e. of AR lag 1", "ar1_2se", 2 * fit.linear.se[0], LAST_DIGIT, OTHER_ERRORS)


def _text_rows(fits: Structures) -> Iterator[Check]:
    command = "trapline structure regions --order 2"
    lynx = [fit for label, fit in fits.items() if label.startswith("L")]
    nonlinear, note = sum(fit.tsay_p < 0.05 for fit in lynx), "By Tsay's test, at 5%."
    yield Check("Text: lynx series that reject linearity", 5, nonlinear, command, note=note)
    additive = sum(fit.additivity_p >= 0.05 for fit in fits.values())
    yield Check("Text: series that are additive", 15, additive, command, reason=NO_SETTINGS)
    damped = sum(fit.additive.damping < 1 and fit.additive.period > 0 for fit in fits.values())
    yield Check("Text: additive skeletons with damped oscillations", 16, damped, command)
    for item, (species, lag, printed) in QUOTED.items():
        found = [fit.linear.coefficients[lag] for label, fit in fits.items() if label[0] == species]
        ours = np.array([min(found), max(found), np.mean(found)]) - (lag == 0)
        hare = species == "H"
        reason, opens = (OTHER_PELTS, _command("H2")) if hare else (OWN_TABLE, command)
        for which, theirs, value in zip(("least", "greatest", "mean"), printed, ours, strict=True):
            yield Check(
                f"Text: {which} {item}", theirs, float(value), opens, LAST_DIGIT, reason=reason
            )
    strengths = {"hh": -0.2, "hl": -0.5, "lh": 0.4, "ll": -0.2}
    signs = " ".join("+" if value > 0 else "−" for value in ar_coefficients(strengths))
    typed = ",".join(f"{name}={value}" for name, value in strengths.items())
    item = "Eq. 5: signs of β1 and β2 under weak self-regulation"
    note = "For example strengths; the paper gives none."
    yield Check(item, "+ −", signs, f"{_command('L13')} --strengths {typed}", note=note)


def _mackenzie_rows(record: Record) -> Iterator[Check]:
    order = structure(record, max_order=15, replicates=0).series["L3"].orders.best["aic"]
    command = f"{_command('L3')} --max-order 15"
    yield Check("Table 1, note: L3 order by AIC", 11, order, command, note="Among orders up to 15.")
    kind = threshold(record, replicates=0).series["L3"].skeleton.kind
    command = "trapline threshold regions --series mackenzie_river"
    yield Check("Text: skeleton of a threshold model of L3", "cycle", kind, command)


def _figure_rows(fits: Structures) -> Iterator[Check]:
    first, command = float(fits["H1"].time[0]), _command("H1")
    yield Check("Fig. 1B: first year of the hare pelts", 1844, first, command, reason=OTHER_PELTS)
    first = float(fits["L10"].time[0])
    yield Check("Fig. 2B: first year of the lynx", 1821, first, _command("L10"))
    for panel, label, lags in (("3A", "H2", (1, 3)), ("3B", "L10", (1, 2))):
        for lag, shape in zip(lags, ("rises", "falls"), strict=True):
            steps = np.diff(fits[label].additive.functions[lag - 1].value)
            ours = "rises" if (steps > 0).all() else "falls" if (steps < 0).all() else "turns"
            yield Check(f"Fig. {panel}: {label} at lag {lag}", shape, ours, _command(label))


def _figures(fits: Structures) -> Iterator[Figure]:
    for title, labels in (("Fig. 1B: hares", ("H1", "H2")), ("Fig. 2B: lynx", ("L10", "L13"))):
        lines = [
            Layer("line", fits[label].time, fits[label].values, label, colour)
            for colour, label in enumerate(labels)
        ]
        yield Figure(title, lines, Axis("year"), Axis("standardised log"))
    for panel, label in (("3A", "H2"), ("3B", "L10")):
        for figure in lag_figures(label, fits[label]):
            yield replace(figure, title=f"Fig. {panel}: {figure.title.replace(':', ',')}")
