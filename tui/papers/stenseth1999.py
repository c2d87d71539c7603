"""Stenseth et al. (1999): Table 1 and the findings in its text. Fig. 1 is three maps."""

from collections.abc import Iterator

import numpy as np

from trapline.data import load
from trapline.data.records.stenseth import GROUPED, GROUPINGS, labelled
from trapline.engine import Record, threshold
from trapline.engine.core.prepare import joined, shifted
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.threshold.threshold import TOGETHER, Threshold
from trapline.tui.papers.checks import Check, Findings
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Stenseth, N. C., Chan, K.-S., Tong, H., Boonstra, R., Boutin, S., Krebs, C. J., Post, E., "
    "O'Donoghue, M., Yoccoz, N. G., Forchhammer, M. C. and Hurrell, J. W. (1999). Common dynamic "
    "structure of Canada lynx populations within three climatic regions. Science 285: 1071–1073."
)
COMMAND = "trapline threshold regions --groups paper"
LAST_DIGIT = 0.01
OLD_ONLY = (
    "Ours is for the 12 old series that the paper groups. It prints neither its eight modern "
    "series nor its delays and thresholds"
)
MODERN = "It needs the Statistics Canada series, which the paper does not print."
OTHER_TESTS = "The paper's tests are unpublished, and ours are bootstrapped likelihood ratios"

OLD_AND_MODERN = -28.12
PRINTED = {"ecological": (-20.25, -28.75), "climatic": (-23.39, -32.14)}
"""AIC differences under constraint 1, and under each group's own constraint."""

PAIRS = (("L1", "L2"), ("L4", "L5"), ("L6", "L7"))
PACIFIC, CONTINENTAL, ATLANTIC = GROUPINGS["climatic"]
L3_MOVED = ((*PACIFIC, "L3"), CONTINENTAL[1:], ATLANTIC)


def compute(progress: Progress) -> Findings:
    record = labelled(load("regions"), GROUPED)
    progress(0.0, "groupings")
    panel = threshold(record, groupings={**GROUPINGS, "L3 moved": L3_MOVED}, replicates=0)
    progress(0.2, "tests of common structure")
    tests = [row for pair in PAIRS for row in _pair_rows(record.select(*pair))]
    progress(0.8, "the North Atlantic Oscillation")
    winters = joined(record, shifted(load("nao"), "nao", -1))
    climate = threshold(winters, covariate="nao", replicates=0)
    return Findings(
        [*_table_rows(panel), *_text_rows(panel), *tests, *_climate_rows(climate)],
        [_ranking_figure(panel)],
        "The paper's AIC differences cannot be matched, as it prints neither its modern series "
        "nor its thresholds. On the 12 old series, common slopes in the upper regime beat no "
        "grouping by nearly as much as printed. Neither the climatic nor the ecological grouping "
        "improves on that, which without the modern series neither confirms nor refutes the paper.",
    )


def _table_rows(panel: Threshold) -> Iterator[Check]:
    found = {grouping.name: grouping for grouping in panel.groupings}

    def row(item: str, printed: float, ours: float, note: str = "") -> Check:
        return Check(f"Table 1: {item}", printed, ours, COMMAND, LAST_DIGIT, note, OLD_ONLY)

    yield row("old and modern as two groups, AIC", OLD_AND_MODERN, found[TOGETHER].aic(1))
    yield Check("Table 1: old and modern together, AIC", -21.36, None, note=MODERN)
    for name, (upper, own) in PRINTED.items():
        yield row(f"{name}, upper slopes shared, AIC", upper, found[name].aic(1))
        for number in (2, 3):
            note = "Printed for a constraint for each group, which our copy shows only in part."
            yield row(f"{name}, constraint {number}, AIC", own, found[name].aic(number), note)
    yield Check("Table 1, note: eastern old and modern pooled, AIC", -3.39, None, note=MODERN)
    best = next(grouping.name for grouping in panel.groupings if grouping.name != "L3 moved")
    yield Check("Table 1: best grouping", "climatic", best, COMMAND, reason=OLD_ONLY)


def _text_rows(panel: Threshold) -> Iterator[Check]:
    aic = {grouping.name: grouping.aic(1) for grouping in panel.groupings}
    for item, printed, ours, other in (
        ("Text: climatic against ecological grouping", "better", "climatic", "ecological"),
        ("Note 21: L3 in the Pacific group", "worse", "L3 moved", "climatic"),
    ):
        gap = aic[ours] - aic[other]
        note = f"Under constraint 1, our difference in AIC is {gap:+.2f}."
        yield Check(
            item, printed, "better" if gap < 0 else "worse", COMMAND, note=note, reason=OLD_ONLY
        )
    yield Check("Note 21: Yukon in the Pacific group", "worse", None, note=MODERN)
    falls = [
        np.diff(each.values, prepend=np.nan)[each.fit.upper.used].mean() < 0
        for each in panel.series.values()
    ]
    phase = "decrease" if np.mean(falls) > 0.5 else "increase"
    note = f"The mean change there is negative in {sum(falls)} of {len(falls)} series."
    yield Check("Text: phase of the upper regime", "decrease", phase, COMMAND, note=note)


def _pair_rows(pair: Record) -> Iterator[Check]:
    (group,) = threshold(pair, replicates=999).groupings[0].groups
    p = {number: sharing.p_value for number, sharing in group.sharing.items()}
    claims = {"slopes": ("common", p[2]), "ratio of intercepts": ("common", group.ratio_p)}
    if pair.names == ("L6", "L7"):
        claims = {"upper slopes and lower lag 2": ("common", p[3]), "slopes": ("different", p[2])}
    command = f"{COMMAND} --groups pairs={'/'.join(map(','.join, PAIRS))}"
    for what, (printed, p_value) in claims.items():
        item = f"Note 18: {' and '.join(pair.names)}, {what}"
        ours = "common" if p_value > 0.05 else "different"
        yield Check(
            item, printed, ours, command, note=f"Our p is {p_value:.2f}.", reason=OTHER_TESTS
        )


def _climate_rows(climate: Threshold) -> Iterator[Check]:
    zones = (("Atlantic", ATLANTIC, "negative"), ("Continental", CONTINENTAL, "positive"))
    for zone, members, printed in (*zones, ("Pacific", PACIFIC, "none")):
        series = [climate.series[label] for label in members if label in climate.series]
        found = [each.covariate[each.covariate_lag or 0] for each in series]
        weights = np.array([each.se**-2 for each in found])
        effect = np.average([each.effect for each in found], weights=weights)
        se = weights.sum() ** -0.5
        yield Check(
            f"Text: effect of the NAO, {zone} series",
            printed,
            "none" if abs(effect) < 2 * se else "positive" if effect > 0 else "negative",
            f"{COMMAND} --covariate nao",
            note=f"Pooled over {len(found)} series, {effect:+.3f} with standard error {se:.3f}. "
            "The paper calls the effect not strong, and prints no figure.",
            reason=OLD_ONLY,
        )


def _ranking_figure(panel: Threshold) -> Figure:
    names = [TOGETHER, *PRINTED]
    ours = {grouping.name: grouping.aic(1) for grouping in panel.groupings}
    printed = [OLD_AND_MODERN, *(upper for upper, _ in PRINTED.values())]
    places = np.arange(3.0)
    return Figure(
        "Table 1: groupings that share the upper slopes",
        [
            Layer("points", places, printed, "printed, with the modern series", 0),
            Layer("points", places, [ours[name] for name in names], "ours, 12 old series", 1),
        ],
        Axis(limits=(-0.5, 2.5), ticks=dict(zip(places.tolist(), names, strict=True))),
        Axis("AIC less that of no grouping"),
    )
