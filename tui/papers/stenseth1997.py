"""Stenseth et al. (1997): Table 1, the figures quoted from it, and Figs. 1B, 2B and 3."""

import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from trapline.data import load
from trapline.data.records.stenseth import labelled, table1
from trapline.engine import Record, structure, threshold
from trapline.engine.core.prepare import joined
from trapline.engine.core.work import Progress
from trapline.engine.stats.claims import holm
from trapline.engine.timeseries.structure.structure import METHODS, SeriesStructure
from trapline.engine.timeseries.structure.trophic import ar_coefficients
from trapline.tui.analyses.structure.figures import lag_figures
from trapline.tui.papers.checks import Check, Conclusion, Findings, all_match
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Stenseth, N. C., Falck, W., Bjørnstad, O. N. and Krebs, C. J. (1997). Population regulation "
    "in snowshoe hare and Canadian lynx: asymmetric food web configurations between hare and "
    "lynx. Proceedings of the National Academy of Sciences 94: 5147–5152."
)
Structures = Mapping[str, SeriesStructure]

PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
LAST_DIGIT = 0.01
REPLICATES = 499

OTHER_PELTS = "our hare pelts (MacLulich 1957, from 1849) are a close relative of H1, not H1"
SMOOTHER = "it depends on the smoother, and ours is not the S-PLUS routine that the paper used"
WIDTHS = "the paper does not say which kernel widths it tried"
NO_SETTINGS = "the paper gives no settings for this test, and ours may be another statistic"
OTHER_ERRORS = "ours are from least squares; the paper does not say how it found its own"
OWN_TABLE = "The text disagrees with the paper's own Table 1, and ours agrees with the table"
REASONS = {"kernel": WIDTHS, "local_linear": WIDTHS, "additive": SMOOTHER, "linear": ""}
SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    "least": min,
    "greatest": max,
    "mean": fmean,
}
BY_ACE = (
    "The paper gives no order or smoother. Order 3 with ACE's smoother is the nearest of the "
    "forms that we tried, so its agreement is not an independent check."
)


def compute(progress: Progress) -> Findings:
    record = labelled(joined(load("maclulich"), load("regions")), table1())
    fits = {}
    for done, label in enumerate(record.names):
        progress(done / len(record.names), label)
        found = structure(record.select(label), order=_order(label), replicates=REPLICATES)
        fits[label] = found.series[label]
    rows = [row for label, fit in fits.items() for row in _table_rows(label, fit)]
    rows += [*_text_rows(fits), *_mackenzie_rows(record.select("L3")), *_figure_rows(fits)]
    return Findings(
        rows,
        list(_figures(fits)),
        f"{_agreement(fits, 'additivity', 'ace_additivity_p', 'additivity_p')} "
        f"{_agreement(fits, 'Hjellvik–Tjøstheim', 'hjellvik_p', 'hjellvik_p')}",
        _conclusions(fits, rows),
    )


def _agreement(fits: Structures, test: str, ours: str, column: str) -> str:
    """How a test's p-values follow the printed ones, where they do not match them."""
    both = np.array([(getattr(fit, ours), float(table1()[k][column])) for k, fit in fits.items()]).T
    ranks = np.min(np.corrcoef(both.argsort(axis=1).argsort(axis=1)))
    reversed_for = [k for k, (a, b) in zip(fits, both.T <= 0.05, strict=True) if a != b]
    return (
        f"Our {test} p-values have a rank correlation of {ranks:.2f} with the paper's, and the "
        f"verdict at 5% is reversed for {', '.join(reversed_for) or 'no series'}."
    )


def _conclusions(fits: Structures, rows: Sequence[Check]) -> list[Conclusion]:
    lynx = {label: fit for label, fit in fits.items() if label.startswith("L")}
    twos = [sum(fit.orders.best[m] == 2 for fit in lynx.values()) for m in METHODS[:2]]
    hare = {label: [str(fits[label].orders.best[m]) for m in METHODS] for label in ("H2", "H1")}
    tsay = {label: fit.tsay_p for label, fit in lynx.items()}
    nonlinear = [sum(p < 0.05 for p in each.values()) for each in (tsay, holm(tsay))]
    rejected = [label for label, fit in fits.items() if fit.ace_additivity_p < 0.05]
    others = [label for label in rejected if label != "H1"]
    return [
        Conclusion(
            "The lynx depends on two past years",
            2 * min(twos) > len(lynx),
            f"A kernel chooses 2 in {twos[0]} of {len(lynx)}, and a local plane in {twos[1]}.",
        ),
        Conclusion(
            "The hare depends on three",
            set(hare["H2"]) == {"3"},
            "It rests on one series of 31 years. The four methods choose {} for the "
            "questionnaires, and {} for the pelts.".format(*map(", ".join, hare.values())),
        ),
        Conclusion(
            "The lynx is nonlinear",
            nonlinear[1] > 0,
            f"Tsay's test rejects linearity in {nonlinear[0]} series. They are synchronous, and "
            f"{nonlinear[1]} remain under Holm's correction, which needs no independence.",
        ),
        Conclusion(
            "The lynx series and the hare questionnaires are additive, but for one",
            len(others) <= 1,
            f"Additivity is rejected for {', '.join(others) or 'none'}.",
        ),
        Conclusion(
            "The hare pelts are additive",
            "H1" not in rejected,
            f"Our p is {fits['H1'].ace_additivity_p:.1g}, against the paper's 0.11. Our pelts are "
            "not quite the paper's series.",
        ),
        Conclusion(
            "Without noise, every additive model settles by damped swings",
            all_match(rows, "damped oscillations"),
            "This is judged from its slopes at the equilibrium.",
        ),
        Conclusion(
            "The hare's three lags are plants, hares and predators",
            None,
            "An order does not say what causes it, and there are no counts of the plants.",
        ),
    ]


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

    def row(item: str, theirs: str | float, ours: float, reason: str = "", note: str = "") -> Check:
        tolerance = 0 if item.endswith("order") else LAST_DIGIT
        item, reason = f"Table 1: {label} {item}", OTHER_PELTS if label == "H1" else reason
        return Check(item, float(theirs), float(ours), command, tolerance, note, reason)

    for method in METHODS:
        name, reason, scores = method.replace("_", " "), REASONS[method], fit.orders.cv[method]
        yield row(f"{name} order", printed[f"{method}_order"], fit.orders.best[method], reason)
        yield row(f"{name} CV", printed[f"{method}_cv"], scores.min(), reason)
        if second := PRINTED["second_cv"].get(label, {}).get(method):
            yield row(f"{name} CV at order {fit.order}", second, scores[fit.order - 1], reason)
    yield row("Tsay p", printed["tsay_p"], fit.tsay_p)
    drawn = row("Hjellvik–Tjøstheim p", printed["hjellvik_p"], fit.hjellvik_p, NO_SETTINGS)
    # Three standard errors of the difference between two bootstraps.
    scatter = 3 * float(np.sqrt(2 * fit.hjellvik_p * (1 - fit.hjellvik_p) / REPLICATES))
    yield replace(drawn, scatter=max(scatter, LAST_DIGIT))
    yield row("additivity p", printed["additivity_p"], fit.ace_additivity_p, SMOOTHER, BY_ACE)
    for lag in range(1, fit.order + 1):
        ar, slope = fit.linear.coefficients[lag - 1], fit.additive.slopes[lag - 1]
        yield row(f"AR lag {lag}", printed[f"ar{lag}"], ar)
        yield row(f"additive slope, lag {lag}", printed[f"slope{lag}"], slope, SMOOTHER)
    yield row("2 s.e. of AR lag 1", printed["ar1_2se"], 2 * fit.linear.se[0], OTHER_ERRORS)


def _text_rows(fits: Structures) -> Iterator[Check]:
    command = "trapline structure regions --order 2"
    lynx = [fit for label, fit in fits.items() if label.startswith("L")]
    nonlinear, note = sum(fit.tsay_p < 0.05 for fit in lynx), "By Tsay's test, at 5%."
    yield Check("Text: lynx series that reject linearity", 5, nonlinear, command, note=note)
    additive = sum(fit.ace_additivity_p >= 0.05 for fit in fits.values())
    yield Check("Text: series that are additive", 15, additive, command, reason=OTHER_PELTS)
    damped = sum(fit.additive.damping < 1 and fit.additive.period > 0 for fit in fits.values())
    yield Check("Text: additive skeletons with damped oscillations", 16, damped, command)
    for item, (species, lag, quoted) in PRINTED["quoted"].items():
        labels = [label for label in fits if label[0] == species]
        found = [fits[label].linear.coefficients[lag - 1] for label in labels]
        tabled = [float(table1()[label][f"ar{lag}"]) for label in labels]
        opens = _command("H2") if species == "H" else command
        for (which, of), theirs in zip(SUMMARIES.items(), quoted, strict=True):
            ours, table = (float(of(each)) - (lag == 1) for each in (found, tabled))
            shown = abs(ours - table) <= LAST_DIGIT < abs(theirs - table) - 1e-9
            reason = OWN_TABLE if shown else OTHER_PELTS if species == "H" else ""
            name = f"Text: {which} {item}"
            yield Check(name, theirs, ours, opens, LAST_DIGIT, reason=reason, shown=shown)
    strengths = {"hh": -0.2, "hl": -0.5, "lh": 0.4, "ll": -0.2}
    signs = " ".join("+" if value > 0 else "−" for value in ar_coefficients(strengths))
    typed = ",".join(f"{name}={value}" for name, value in strengths.items())
    item = "Eq. 5: signs of β1 and β2 under weak self-regulation"
    note = "For example strengths; the paper gives none."
    yield Check(
        item, "+ −", signs, f"{_command('L13')} --strengths {typed}", note=note, from_data=False
    )


def _mackenzie_rows(record: Record) -> Iterator[Check]:
    order = structure(record, max_order=15, replicates=0).series["L3"].orders.best["aic"]
    command = f"{_command('L3')} --max-order 15"
    yield Check("Table 1, note: L3 order by AIC", 11, order, command, note="Among orders up to 15.")
    kind = threshold(record, replicates=0).series["L3"].skeleton.kind
    command = "trapline threshold regions --series mackenzie_river"
    yield Check("Text: skeleton of a threshold model of L3", "cycle", kind, command)


def _figure_rows(fits: Structures) -> Iterator[Check]:
    first, command = float(fits["H1"].time[0]), _command("H1")
    yield Check(
        "Fig. 1B: first year of the hare pelts",
        1844,
        first,
        command,
        reason="Our copy of the pelts begins later",
        shown=True,
        date=True,
    )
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
